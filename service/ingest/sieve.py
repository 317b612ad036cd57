"""Tells new records from duplicates, amendments and conflicts, among those stored and those just taken."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from striation.engine import InputError, Notice, Record, check_record
from striation.engine.basics.pauses import pause_point
from striation.engine.basics.schema import MAX_CYCLE
from striation.service.basics.times import now
from striation.service.callers.access import Caller, no_such_panel
from striation.service.callers.problems import RefusalError, shown
from striation.service.ingest.counters import counter_of, offset_of, restarts_of
from striation.service.ingest.filing import Filed, filed, identity_of, is_heartbeat, place_for
from striation.service.ingest.folding import Held, model_of
from striation.service.ingest.lives import life_at, require_active
from striation.service.ingest.witness import DECLARE
from striation.service.store import records as store
from striation.service.store.database import Database

AMENDABLE = ("observed_at", "note")

_REMARKS = {
    "retracted_record": "was retracted before, and so is left out. Give it an id of its own if it is right after all.",
    "taken_as_resent": "equals one from before the counter's restart, and so counts as a duplicate. If it is new, give "
    "it a time or an id.",
    "counter_restarted": "is filed at cycle {}, for the counter's declared restart.",
    "reading_in_earlier_life": "lies before the panel's last repair, so it does not bear on the prognosis. If it is "
    f"newer than the repair, correct the repair's cycle. {DECLARE}.",
    "behind_counter": f"lies behind a count that the panel has reached, and is filed as a late record. {DECLARE}.",
    "load_given_twice": "has a load, and so has another record at that cycle. Retract one if both are the same load.",
}


class Delivery(NamedTuple):
    """Records for one panel that are taken all or not at all."""

    caller: Caller
    records: Sequence[Record]


class Sifted(NamedTuple):
    taken: list[Filed]  # Each is new, or amends the one that has its place.
    remarks: list[Notice]


class _Head(NamedTuple):
    """The highest count so far, and when it was reached."""

    cycle: int
    at: float


class Sieve:
    def __init__(self, database: Database, held: Held, deliveries: Sequence[Delivery]) -> None:
        self._database = database
        self._held = held
        self._restarts = restarts_of(held.panel)
        self._received_at = now()
        self._head = _Head(held.panel.cycle, held.panel.last_record_at or 0.0)
        self._known: dict[bytes, list[Filed]] = defaultdict(list)
        # A record known by its cycle cannot have come before if no record reached that cycle.
        doubtful = {
            identity
            for delivery in deliveries
            for record in delivery.records
            if record.id is not None or record.cycle <= held.panel.highest_cycle or self._restarts
            for identity in self._identities(record)
        }
        if doubtful:
            with database.read() as connection:
                for row in store.with_identities(connection, held.panel, sorted(doubtful)):
                    self._known[row.identity].append(filed(row, stands=row.stands))

    def _identities(self, record: Record) -> set[bytes]:
        """Under which it may be on file: as it is sent, or, if it comes from an export, with a restart's offset off."""
        counts = {record.cycle - restart.offset for restart in self._restarts}
        forms = [record, *(record.model_copy(update={"cycle": cycle}) for cycle in counts)]
        return {identity for form in forms for identity in (form.identity.encode(), identity_of(form))}

    def sift(self, delivery: Delivery) -> Sifted:
        panel, records = self._held.panel, delivery.records
        if not delivery.caller.sees(panel.asset):
            raise no_such_panel(panel.id)
        turn = _Turn(self._head, records)
        mine: dict[bytes, list[Filed]] = {}
        taken: list[Filed] = []
        for index, record in enumerate(records):
            pause_point()
            known = [each for name in self._identities(record) for each in mine.get(name, self._known.get(name, ()))]
            try:
                if (new := self._judged(record, known, turn, is_ahead=index < turn.ahead)) is None:
                    continue
            except RefusalError as refusal:
                where = f"Record [{index}], at cycle {record.cycle}: " if len(records) > 1 else ""
                raise RefusalError(refusal.status, where + refusal.detail) from None
            require_active(panel)
            name = identity_of(new.sent)
            others = mine.get(name, self._known.get(name, ()))
            mine[name] = [*(each for each in others if not (each.stands and each.place == new.place)), new]
            taken.append(new)
        self._known.update(mine)
        for record in (each.record for each in taken if each.record.cycle > self._head.cycle):
            at = self._received_at if record.observed_at is None else record.observed_at.timestamp()
            self._head = _Head(record.cycle, min(at, self._received_at))
        return Sifted(taken, turn.remarks())

    def _judged(self, record: Record, known: list[Filed], turn: "_Turn", *, is_ahead: bool) -> Filed | None:
        """The record as it is to be filed, or None where it brings nothing new."""
        restarts = self._restarts
        is_first_since = bool(restarts) and self._head.cycle <= restarts[-1].cycle
        counter = counter_of(restarts, record, is_old=is_ahead and is_first_since)
        standing = [each for each in known if each.stands]
        kin = [
            each
            for each in standing
            if each.sent.identity == record.identity and (each.counter == counter or record.id is not None)
        ]
        if any(each.sent == record for each in kin):
            return None
        # A gateway that sends a retracted record once more must not bring it back.
        if any(record in (each.sent, each.record) for each in known if not each.stands):
            turn.remark("retracted_record", record)
            return None
        # A count alone may well come again from a new counter. A size, a time or an id does not.
        if record.crack_mm is not None or record.observed_at or record.id or is_ahead:
            for each in standing:
                if record in (each.sent, each.record):
                    if each.counter != counter and not (record.observed_at or record.id or is_ahead):
                        turn.remark("taken_as_resent", record)
                    return None
        rivals = [each for each in kin if not _stands_beside(record, each.sent, turn)]
        for rival in rivals:
            if not _contradictions(record, rival):
                gained = {name: getattr(record, name) for name in AMENDABLE if getattr(rival.record, name) is None}
                amended = rival.record.model_copy(update=gained)
                return None if amended == rival.record else rival._replace(record=amended)
        if rivals:
            raise _conflict(record, rivals[0], is_behind=turn.is_behind(rivals[0].record.cycle))
        return self._new(record, counter, kin, turn)

    def _new(self, sent: Record, counter: int, kin: list[Filed], turn: "_Turn") -> Filed:
        require_active(self._held.panel)
        record, cycle = sent, sent.cycle + offset_of(self._restarts, counter)
        if cycle != sent.cycle:
            if not 0 <= cycle <= MAX_CYCLE:
                raise RefusalError(422, f"cycle: the declared restart turns it into {cycle}; send the counter's value.")
            record = sent.model_copy(update={"cycle": cycle})
            turn.remark("counter_restarted", sent, cycle)
        life = life_at(self._held.lives, cycle)
        try:
            check_record(model_of(self._database, life.model_digest), record, life.start_cycle)
        except InputError as error:
            raise RefusalError(422, f"{error} {DECLARE}." if cycle < life.start_cycle else str(error)) from None
        if life is not self._held.lives[-1]:
            if record.is_reading:
                turn.remark("reading_in_earlier_life", sent)
        elif turn.may_be_restarted(record):
            turn.remark("behind_counter", sent)
        if record.load is not None and any(each.record.load is not None for each in kin):
            turn.remark("load_given_twice", sent)
        return Filed(place_for(sent, cycle, counter, kin), record, sent, counter, self._received_at)


class _Turn:
    """What one delivery shows as a whole, and what its sender is to be told."""

    def __init__(self, head: _Head, records: Sequence[Record]) -> None:
        self._head = head
        self._records = records
        self._remarks: dict[str, tuple[str, int]] = {}
        self._peaks: list[tuple[float, int]] | None = None
        self._reached = 0
        falls = [index for index, (a, b) in enumerate(pairwise(records), 1) if b.cycle < a.cycle]
        self.ahead = falls[0] if len(falls) == 1 and records[falls[0]].cycle < records[falls[0] - 1].cycle / 2 else 0
        """How many records stand before the one deep fall in a list that otherwise rises, as a logger's file does."""
        if self.ahead < 2:
            self.ahead = 0

    def is_behind(self, cycle: int) -> bool:
        return cycle < max(self._head.cycle, self._records[self.ahead - 1].cycle if self.ahead else 0)

    def may_be_restarted(self, record: Record) -> bool:
        """Whether a new record is behind the counter, with no time to show that it is merely late."""
        reached, self._reached = self._reached, max(self._reached, record.cycle)
        if record.cycle < self._head.cycle:
            return record.observed_at is None or record.observed_at.timestamp() > self._head.at
        return bool(self.ahead) and record.cycle < reached and record.observed_at is None

    def went_higher_between(self, one: Record, other: Record) -> bool:
        """Whether the times show that the counter passed the count of these two, and came back to it."""
        if one.observed_at is None or other.observed_at is None:
            return False
        if self._peaks is None:
            timed = sorted((each.observed_at.timestamp(), each.cycle) for each in self._records if each.observed_at)
            self._peaks = [a for a, b in pairwise(timed) if b[1] < a[1]]
            self._peaks.append((self._head.at, self._head.cycle))
        early, late = sorted((one, other), key=lambda each: each.observed_at or 0)
        begin, end = sorted((one.observed_at.timestamp(), other.observed_at.timestamp()))
        has_grown = (late.crack_mm or 0.0) > (early.crack_mm or 0.0) or late.load != early.load
        return has_grown and any(begin < at < end and cycle > one.cycle for at, cycle in self._peaks)

    def remark(self, code: str, record: Record, *values: object) -> None:
        first, count = self._remarks.get(code) or (
            f"The record at cycle {record.cycle} {_REMARKS[code].format(*values)}",
            0,
        )
        self._remarks[code] = first, count + 1

    def remarks(self) -> list[Notice]:
        return [
            Notice(code, first if count == 1 else f"{first} This concerns {count} records.")
            for code, (first, count) in self._remarks.items()
        ]


def _stands_beside(record: Record, other: Record, turn: _Turn) -> bool:
    """Whether two records of one cycle and sensor tell of different things, and so are both kept."""
    if record.id is not None:
        return False
    if is_heartbeat(record) and is_heartbeat(other):
        return record.observed_at != other.observed_at
    if is_heartbeat(record) or is_heartbeat(other) or record.is_reading != other.is_reading:
        return True
    return turn.went_higher_between(record, other)


def _contradictions(record: Record, rival: Filed) -> list[str]:
    """To leave out a time or a note, or to add one, contradicts nothing. Nor does what a user has since corrected."""
    found = []
    for name in Record.model_fields:
        ours, sent, stored = (getattr(each, name) for each in (record, rival.sent, rival.record))
        if ours != sent and not (name in AMENDABLE and (ours is None or stored in (None, ours))):
            theirs = stored if name in AMENDABLE else sent
            found.append(f"{name} is {shown(ours)}, not {shown(theirs)}")
    return found


def _conflict(record: Record, rival: Filed, *, is_behind: bool) -> RefusalError:
    identity = f"cycle {record.cycle} and sensor {shown(record.sensor)}"
    if record.id is not None:
        identity = f"id {shown(record.id)}"
    other = "sent just before it" if rival.number is None else f"stored as record {rival.number}"
    detail = (
        f"The record with {identity} differs from the one {other}: {'; '.join(_contradictions(record, rival))}. "
        "Retract that one if it is wrong, or give this one an id of its own."
    )
    return RefusalError(409, f"{detail} {DECLARE}, and send it again." if is_behind else detail)
