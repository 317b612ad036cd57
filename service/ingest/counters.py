"""A panel's counters: the first, and one more for each declared restart. Records are kept at their true counts."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from pydantic import TypeAdapter

from striation.engine import Record
from striation.service.store.panels import Panel


class Restart(NamedTuple):
    cycle: int  # The panel's true count when it happened.
    counter: int  # What the counter showed just after.
    sensors: tuple[str, ...] | None  # Whose records carry that counter; None for all.
    note: str | None
    created_at: float
    created_by: str | None
    old_times: tuple[float, float] | None = None  # Of the first and last records before it.
    resumed: tuple[float, int] | None = None  # The time and the count as sent of the first record after it.

    @property
    def offset(self) -> int:
        return self.cycle - self.counter

    def covers(self, record: Record) -> bool:
        return self.sensors is None or record.sensor in self.sensors

    def came_after(self, record: Record) -> bool:
        """Whether a record's time shows it to be a late one of the counter before."""
        if record.observed_at is None:
            return False
        at = record.observed_at.timestamp()
        if self.old_times is not None and at <= self.old_times[1]:
            # A time before all others is more likely from a clock that was reset along with the counter.
            return at >= self.old_times[0]
        return self.resumed is not None and at < self.resumed[0] and record.cycle > self.resumed[1]


_JSON = TypeAdapter(tuple[Restart, ...])
_parsed = lru_cache(maxsize=256)(_JSON.validate_json)


def restarts_of(panel: Panel) -> tuple[Restart, ...]:
    return () if panel.restarts is None else _parsed(panel.restarts)


def written(restarts: tuple[Restart, ...]) -> bytes | None:
    return _JSON.dump_json(restarts) if restarts else None


def offset_of(restarts: Sequence[Restart], counter: int) -> int:
    return restarts[counter - 1].offset if counter else 0


def newest_counter(restarts: Sequence[Restart], record: Record) -> int:
    """The number of the last of these restarts that concerns a record's sensor, from 1; or 0."""
    return next((number for number in range(len(restarts), 0, -1) if restarts[number - 1].covers(record)), 0)


def counter_of(restarts: Sequence[Restart], record: Record, *, is_old: bool = False) -> int:
    """The counter that a record was read from: the newest, unless its time, or `is_old`, puts it before that."""
    counter = newest_counter(restarts, record)
    while counter:
        restart, before = restarts[counter - 1], newest_counter(restarts[: counter - 1], record)
        if not (is_old or restart.came_after(record)) or record.cycle + offset_of(restarts, before) > restart.cycle:
            break
        counter, is_old = before, False
    return counter
