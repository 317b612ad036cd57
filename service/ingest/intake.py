"""Plans what new records do to a panel. Nothing here writes: the lane commits the plan, or drops it."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import orjson

from striation.engine import Notice
from striation.service.callers.access import Caller
from striation.service.callers.problems import RefusalError
from striation.service.ingest.filing import Filed, identity_of
from striation.service.ingest.folding import Entry, Held, refold
from striation.service.ingest.lives import conclude, life_at
from striation.service.ingest.sieve import AMENDABLE, Delivery, Sieve
from striation.service.ingest.summary import stamped
from striation.service.store.audit import Event
from striation.service.store.commits import Change
from striation.service.store.corrections import rewrite_records
from striation.service.store.database import Database
from striation.service.store.panels import Panel
from striation.service.store.records import cycle_of

_AMENDMENTS_LISTED = 100


class Receipt(NamedTuple):
    accepted: int
    duplicates: int
    prognosis: bytes  # JSON.
    remarks: Sequence[Notice] = ()

    def members(self) -> bytes:
        """As JSON, without the braces."""
        members = b'"accepted":%d,"duplicates":%d,"prognosis":%b' % self[:3]
        return members + b',"remarks":' + orjson.dumps(self.remarks) if self.remarks else members


class Plan(NamedTuple):
    change: Change | None
    held: Held  # As it will be once the change is committed.
    outcomes: Sequence[Any]  # One for each job: its result, or the RefusalError that it gets.


def rehearsed(database: Database, held: Held, delivery: Delivery) -> Receipt:
    """What a delivery would bring, with the prognosis that stands."""
    taken, remarks = Sieve(database, held, [delivery]).sift(delivery)
    return Receipt(len(taken), len(delivery.records) - len(taken), held.panel.prognosis, remarks)


def plan_deliveries(database: Database, held: Held, deliveries: Sequence[Delivery]) -> Plan:
    before = held.panel
    sieve = Sieve(database, held, deliveries)
    added: dict[bytes, tuple[Filed, Caller]] = {}
    amended: dict[bytes, tuple[Filed, Caller]] = {}
    taken: list[tuple[int, int, Sequence[Notice]] | RefusalError] = []  # How many each brought, and the total up to it.
    brought = 0
    for delivery in deliveries:
        try:
            new, remarks = sieve.sift(delivery)
        except RefusalError as refusal:
            taken.append(refusal)
            continue
        for each in new:
            (added if each.number is None else amended)[each.place] = each, delivery.caller
        brought += len(new)
        taken.append((len(new), len(added), remarks))

    change = None
    if brought:
        highest_cycle = max([before.highest_cycle, *map(cycle_of, added)])
        after = before._replace(revision=before.revision + len(added) + bool(amended), highest_cycle=highest_cycle)
        rows = [_row(before, each, number, by) for number, (each, by) in enumerate(added.values(), before.revision + 1)]
        change = Change(before, after, records=rows, event=_amendments(list(amended.values())))
        rewritten = [(place, each) for place, (each, _) in amended.items()]
        held = refile(database, held, change, added=[each.entry for each, _ in added.values()], rewritten=rewritten)

    # Where the records simply extend the life, each delivery hears the prognosis as of its own last one.
    extends = (
        change is not None
        and len(deliveries) > 1
        and brought == len(added)
        and life_at(held.lives, cycle_of(next(iter(added)))) is held.lives[-1]
        and [row["place"] for row in change.history] == list(added)
        and held.panel.prognosis == stamped(change.history[-1]["prognosis"], held.panel)
    )

    def receipt(delivery: Delivery, accepted: int, total: int, remarks: Sequence[Notice]) -> Receipt:
        prognosis = held.panel.prognosis
        if extends and change is not None and total:
            prognosis = stamped(change.history[total - 1]["prognosis"], held.panel, before.revision + total)
        return Receipt(accepted, len(delivery.records) - accepted, prognosis, remarks)

    outcomes = [
        each if isinstance(each, RefusalError) else receipt(delivery, *each)
        for delivery, each in zip(deliveries, taken, strict=True)
    ]
    return Plan(change, held, outcomes)


def refile(
    database: Database,
    held: Held,
    change: Change,
    *,
    added: Sequence[Entry] = (),
    rewritten: Sequence[tuple[bytes, Filed]] = (),
) -> Held:
    """Refold each life that gains or loses a record. `rewritten` has stored records' places, and what they become."""
    gained: dict[int, list[Entry]] = defaultdict(list)
    lost: dict[int, set[bytes]] = defaultdict(set)
    for entry in sorted([*added, *(each.entry for _, each in rewritten)], key=lambda entry: entry.place):
        gained[life_at(held.lives, entry.record.cycle).number].append(entry)
    for place, _ in rewritten:
        lost[life_at(held.lives, cycle_of(place)).number].add(place)
    if rewritten:
        rows = [{"old_place": place, "old_number": each.number, **each.columns()} for place, each in rewritten]
        change.rewrites.append(partial(rewrite_records, panel_pk=held.panel.pk, rows=rows))
    folds = {}
    for number in sorted({*gained, *lost}):
        since = min([*lost[number], *(entry.place for entry in gained[number][:1])])
        folds[number] = refold(database, held, number, change, since=since, added=gained[number], without=lost[number])
    return conclude(database, held, change, folds)


def _amendments(amended: Sequence[tuple[Filed, Caller]]) -> Event | None:
    if not amended:
        return None
    listed = [
        {"number": each.number, **each.record.model_dump(mode="json", include=set(AMENDABLE))}
        for each, _ in amended[:_AMENDMENTS_LISTED]
    ]
    return Event("record_amended", amended[0][1].name, {"count": len(amended), "records": listed})


def _row(panel: Panel, new: Filed, number: int, caller: Caller) -> dict[str, Any]:
    return {
        "panel_pk": panel.pk,
        "number": number,
        "identity": identity_of(new.sent),
        "received_at": new.received_at,
        "received_by": caller.name,
        **new.columns(),
    }
