"""Records on their way: written as JSON once, and sent in batches that any server and proxy will take."""

import json
import time
from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, date, datetime
from typing import Any, Literal, NamedTuple, Protocol

BATCH_RECORDS = 500
_BATCH_BYTES = 500_000
_LATE_SECONDS = 3600.0
_CLOCK_IS_SET = datetime(2025, 1, 1, tzinfo=UTC).timestamp()


class Dumpable(Protocol):
    """Such as the engine's `Record`."""

    def model_dump(self, *, mode: Literal["json"], exclude_none: bool) -> dict[str, Any]: ...


AnyRecord = Mapping[str, Any] | Dumpable
Records = AnyRecord | Iterable[AnyRecord]


class Target(NamedTuple):
    kind: Literal["panels", "assets"]
    name: str


class Entry(NamedTuple):
    number: int
    text: str
    spooled_at: float | None = None

    def dated(self) -> str:
        """With the time at which it was spooled, if it has waited long and has none of its own.

        The service would count the due date from its arrival, and so put it later by the length of the outage.
        """
        if self.spooled_at is None or not _CLOCK_IS_SET < self.spooled_at < time.time() - _LATE_SECONDS:
            return self.text
        fields = json.loads(self.text)
        if fields.get("observed_at") is not None:
            return self.text
        return _written(fields | {"observed_at": datetime.fromtimestamp(self.spooled_at, UTC)})


def texts_of(records: Records) -> list[str]:
    """Their values are left for the service to judge, so that a bad one holds back no other."""
    listed: Any = [records] if isinstance(records, Mapping | str | bytes) or hasattr(records, "model_dump") else records
    texts = []
    for record in listed:
        fields = record.model_dump(mode="json", exclude_none=True) if hasattr(record, "model_dump") else record
        if not isinstance(fields, Mapping):
            raise TypeError(f"A record is of the type {type(record).__name__}. Give a dict, such as {{'cycle': 100}}.")
        texts.append(_written(fields))
    return texts


def batches(entries: Iterable[Entry]) -> Iterator[list[Entry]]:
    batch: list[Entry] = []
    size = 0
    for entry in entries:
        if batch and (len(batch) == BATCH_RECORDS or size + len(entry.text) > _BATCH_BYTES):
            yield batch
            batch, size = [], 0
        batch.append(entry)
        size += len(entry.text)
    if batch:
        yield batch


def _written(fields: Mapping[str, Any]) -> str:
    return json.dumps(fields, separators=(",", ":"), default=_plain)


def _plain(value: Any) -> Any:
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, Mapping):
        return dict(value)
    if hasattr(value, "tolist"):  # NumPy's numbers and arrays.
        return value.tolist()
    raise TypeError(f"A record holds a value of the type {type(value).__name__}, which JSON cannot carry.")
