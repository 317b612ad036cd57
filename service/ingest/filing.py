"""A record as it is filed: where it stands among the others, and what was sent for it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import orjson

from striation.engine import Record
from striation.service.ingest.folding import Entry
from striation.service.store.database import AnyRow
from striation.service.store.records import place_of


class Filed(NamedTuple):
    place: bytes
    record: Record  # At its true count, and with any amendment.
    sent: Record  # As it came.
    counter: int
    received_at: float
    number: int | None = None  # None until it is stored.
    stands: bool = True

    @property
    def entry(self) -> Entry:
        return Entry(self.place, self.record, self.received_at)

    def columns(self) -> dict[str, Any]:
        """Those of its row that a correction may change."""
        body, sent = self.record.model_dump(mode="json", exclude_none=True), None
        if self.sent is not self.record:
            fields = self.sent.model_dump(mode="json", include={"cycle", "observed_at", "note"})
            sent = {name: value for name, value in fields.items() if value != body.get(name)}
        return {
            "place": self.place,
            "body": orjson.dumps(body),
            "counter": self.counter or None,
            "sent": orjson.dumps(sent) if sent else None,
        }

    def moved(self, counter: int, offset: int) -> "Filed":
        cycle = self.sent.cycle + offset
        # The mark keeps it apart from a record of another counter that has the same true count.
        mark = _mark(counter) if counter > self.counter else b""
        place = place_of((cycle, "")) + self.place[8:] + mark
        return self._replace(place=place, record=self.record.model_copy(update={"cycle": cycle}), counter=counter)


def filed(row: AnyRow, *, stands: bool = True) -> Filed:
    record = sent = Record.model_validate_json(row.body)
    if row.sent is not None:
        sent = Record.model_validate(orjson.loads(row.body) | orjson.loads(row.sent))
    return Filed(row.place, record, sent, row.counter or 0, row.received_at, row.number, stands)


def is_heartbeat(record: Record) -> bool:
    """The counter alone, known by its count and its time. A machine that stands still sends many at one count."""
    return record.id is None and record.load is None and not record.is_reading


def identity_of(sent: Record) -> bytes:
    identity = sent.identity.encode()
    return identity + b"\x01" + _time(sent) if is_heartbeat(sent) and sent.observed_at else identity


def place_for(sent: Record, cycle: int, counter: int, kin: Sequence[Filed]) -> bytes:
    """Its place by `Record.order`, or right beside that. `kin` are the standing records of its identity and counter.

    Records that share a place go by their times, with a reading last, whichever of them came first.
    """
    home, mark = place_of((cycle, sent.order[1])), _mark(counter)
    before = home[:-1] + bytes([home[-1] - 1, 0xFF])  # UTF-8 has no such byte, so no other record lies between.
    if is_heartbeat(sent):
        return before + _rank(sent) + mark
    holder = next((each for each in kin if each.place == home + mark), None)
    if holder is None:
        return home + mark
    return (before if _rank(sent) < _rank(holder.sent) else home + b"\x03") + _rank(sent) + mark


def _mark(counter: int) -> bytes:
    return b"\x02" + counter.to_bytes(2, "big") if counter else b""


def _rank(record: Record) -> bytes:
    return bytes([record.is_reading + (not is_heartbeat(record))]) + _time(record)


def _time(record: Record) -> bytes:
    return b"" if record.observed_at is None else record.observed_at.isoformat(timespec="microseconds").encode()
