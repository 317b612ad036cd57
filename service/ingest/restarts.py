"""Plans the declaring of a counter's restart, and its undoing. Either moves records to their true counts."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from striation.engine import Notice
from striation.engine.basics.pauses import pause_point
from striation.engine.basics.schema import MAX_CYCLE
from striation.service.basics.times import now
from striation.service.callers.access import Caller
from striation.service.callers.corrections import NewRestart
from striation.service.callers.problems import RefusalError, shown
from striation.service.ingest import counters
from striation.service.ingest.counters import Restart, newest_counter, offset_of, restarts_of
from striation.service.ingest.filing import Filed, filed
from striation.service.ingest.folding import Held, model_of
from striation.service.ingest.intake import Plan, refile
from striation.service.ingest.lives import life_at, require_active, require_fit
from striation.service.store import records
from striation.service.store.audit import Event
from striation.service.store.commits import Change
from striation.service.store.database import Database
from striation.service.store.panels import Panel
from striation.service.store.records import Span

MOST_RESTARTS = 10_000
_EVERYWHERE = Span(b"", b"\xff")


class Moved(NamedTuple):
    before: Panel
    after: Panel
    records: int
    is_new: bool = True
    remarks: Sequence[Notice] = ()


class Suggestion(NamedTuple):
    cycle: int
    first_record: int | None
    records: int


def suggestion(database: Database, held: Held) -> Suggestion | None:
    """The first deep fall in the counts. Its `cycle` is the least that can be, which errs towards a short life."""
    ordered = _as_they_happened(_of_newest_counter(database, held, None))
    if not (falls := _falls(ordered)):
        return None
    depths = {at: ordered[at - 1].record.cycle - ordered[at].record.cycle for at in falls}
    at = next(at for at in falls if 2 * depths[at] >= max(depths.values()))
    return Suggestion(max(each.record.cycle for each in ordered[:at]), ordered[at].number, len(ordered) - at)


def plan_restart(database: Database, held: Held, *, caller: Caller, new: NewRestart) -> Plan:
    """Its outcome is a `Moved`."""
    before, known = held.panel, restarts_of(held.panel)
    sensors = None if new.sensors is None else tuple(sorted(set(new.sensors)))
    restart = Restart(new.cycle, new.counter, sensors, new.note, now(), caller.name)
    if any(each[:3] == restart[:3] for each in known):
        return Plan(None, held, [Moved(before, before, 0, is_new=False)])
    require_active(before)
    if known and new.cycle <= known[-1].cycle:
        detail = (
            f"cycle is {new.cycle}, but a restart is declared at {known[-1].cycle}. Give a higher count, or undo that."
        )
        raise RefusalError(409, detail)
    if len(known) >= MOST_RESTARTS:
        raise RefusalError(409, f"The panel has {MOST_RESTARTS} restarts. Have its gateway send the cumulative count.")

    ordered = _as_they_happened(_of_newest_counter(database, held, restart))
    if unknown := set(new.sensors or ()) - {each.record.sensor for each in ordered} - _sensors(database, held):
        raise RefusalError(422, f"sensors has {shown(min(unknown))}, which is no sensor of this panel. Leave it out.")
    numbers = _numbers_after(ordered, new)
    old, later = ([each for each in ordered if (each.number in numbers) == wanted] for wanted in (False, True))
    top = max(old, key=lambda each: each.record.cycle, default=None)
    if top is not None and top.record.cycle > new.cycle:
        raise RefusalError(
            409,
            f"cycle is {new.cycle}, but record {top.number} is at {top.record.cycle} and would lie before the restart. "
            "Give the panel's true count at the restart, or name the first record after it as first_record.",
        )
    restart = _timed(restart, old, later)
    remarks = []
    if top is not None and new.cycle > 2 * top.record.cycle:
        message = (
            f"The restart at cycle {new.cycle} lies far beyond the last count before it, {top.record.cycle}. A count "
            "that is too high makes the growth look slow, and the life long. Undo it if it is wrong."
        )
        remarks.append(Notice("restart_beyond_counter", message))
    detail_of = {"cycle": new.cycle, "counter": new.counter, "records": len(later), "note": new.note}
    event = Event("restart_declared", caller.name, detail_of)
    return _plan_moves(database, held, (*known, restart), later, event, remarks)


def plan_restart_undone(database: Database, held: Held, *, caller: Caller, cycle: int, reason: str | None) -> Plan:
    """The records that it moved, and those filed under it since, go back to the counter before."""
    known = restarts_of(held.panel)
    if cycle not in (cycles := [each.cycle for each in known]):
        listed = f"Its restarts are at {shown(cycles[::-1])}." if cycles else "It has none."
        raise RefusalError(404, f"cycle is {cycle}, which names no restart of this panel's counter. {listed}")
    if cycle != cycles[-1]:
        raise RefusalError(409, f"cycle is {cycle}, but the restart at {cycles[-1]} builds on it. Undo that one first.")
    require_active(held.panel)
    moving = [each for each in _standing(database, held.panel) if each.counter == len(known)]
    event = Event("restart_undone", caller.name, {"cycle": cycle, "records": len(moving), "reason": reason})
    return _plan_moves(database, held, known[:-1], moving, event)


def _plan_moves(
    database: Database,
    held: Held,
    restarts: tuple[Restart, ...],
    moving: Sequence[Filed],
    event: Event,
    remarks: Sequence[Notice] = (),
) -> Plan:
    before, moves = held.panel, []
    for each in moving:
        counter = newest_counter(restarts, each.record)
        if not 0 <= (cycle := each.sent.cycle + offset_of(restarts, counter)) <= MAX_CYCLE:
            raise RefusalError(409, f"Record {each.number} would move to cycle {cycle}. Check cycle and counter.")
        moved, life = each.moved(counter, offset_of(restarts, counter)), life_at(held.lives, cycle)
        model = model_of(database, life.model_digest)
        require_fit([moved.entry], model, life, subject="the life that it would move to", mend="mend the request")
        moves.append((each.place, moved))
    after = before._replace(
        revision=before.revision + 1,
        restarts=counters.written(restarts),
        highest_cycle=max([before.highest_cycle, *(moved.record.cycle for _, moved in moves)]),
    )
    change = Change(before, after, event=event)
    held = refile(database, held, change, rewritten=moves)
    return Plan(change, held, [Moved(before, held.panel, len(moves), remarks=remarks)])


def _numbers_after(ordered: Sequence[Filed], new: NewRestart) -> set[int | None]:
    """Of the stored records that were made after the restart."""
    numbers = [each.number for each in ordered]
    for name, given in (("records", new.records or ()), ("first_record", filter(None, [new.first_record]))):
        if unknown := set(given).difference(numbers):
            detail = f"{name} names {min(unknown)}, which is no record of the counter that restarted"
            raise RefusalError(422, f"{detail}. Give a record's number, as the panel's measurements list it.")
    if new.records is not None:
        return set(new.records)
    if new.first_record is not None:
        return set(numbers[numbers.index(new.first_record) :])
    if not (falls := _falls(ordered)):
        # Either none has come yet, or the counter leapt forward.
        return {each.number for each in ordered if each.record.cycle > new.cycle and each.sent.cycle >= new.counter > 0}
    at = falls[0]
    was_late = at + 1 < len(ordered) and ordered[at + 1].record.cycle > ordered[at - 1].record.cycle
    if len(falls) > 1 or was_late:
        raise RefusalError(
            422,
            f"first_record is missing, and it cannot be told: the count falls back at the records "
            f"{shown([numbers[at] for at in falls])}, of which some may only be late. Name the first one after the "
            "restart, or list all of them as records.",
        )
    return set(numbers[at:])


def _timed(restart: Restart, old: Sequence[Filed], later: Sequence[Filed]) -> Restart:
    """With the times by which a late record of the old counter will be known."""

    def times(found: Sequence[Filed]) -> list[tuple[float, int]]:
        return [
            (min(at.timestamp(), each.received_at), each.sent.cycle)
            for each in sorted(found, key=lambda each: each.place)
            if (at := each.record.observed_at) is not None
        ]

    before, after = times(old), times(later)
    if before and after and after[0][0] <= before[-1][0]:
        return restart  # The clock cannot be trusted.
    return restart._replace(
        old_times=(before[0][0], before[-1][0]) if before else None, resumed=after[0] if after else None
    )


def _sensors(database: Database, held: Held) -> set[str]:
    return {"default", *model_of(database, held.lives[-1].model_digest).sensors}


def _standing(database: Database, panel: Panel) -> Iterator[Filed]:
    for row in records.standing(database, panel, _EVERYWHERE, whole=True):
        pause_point()
        yield filed(row)


def _of_newest_counter(database: Database, held: Held, restart: Restart | None) -> list[Filed]:
    known = restarts_of(held.panel)
    return [
        each
        for each in _standing(database, held.panel)
        if each.counter == newest_counter(known, each.record) and (restart is None or restart.covers(each.record))
    ]


def _as_they_happened(found: Sequence[Filed]) -> list[Filed]:
    """By their times, or by their arrival where times are missing or explain less."""
    by_arrival = sorted(found, key=lambda each: each.number or 0)
    if not all(each.record.observed_at for each in found):
        return by_arrival
    by_time = sorted(by_arrival, key=lambda each: (each.record.observed_at, each.record.cycle))
    return by_time if len(_falls(by_time)) <= max(len(_falls(by_arrival)), 1) else by_arrival


def _falls(ordered: Sequence[Filed]) -> list[int]:
    return [at for at, (a, b) in enumerate(pairwise(ordered), 1) if b.record.cycle < a.record.cycle]
