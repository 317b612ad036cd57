"""Tells the wrong times on a life's records from the right ones, so that one of them cannot move the due date.

The due date rests on the two ends of the life: the pace between its first and last times, and the last time itself. So
a few times are kept from each end, and each is judged by the others.
"""

from collections.abc import Sequence
from datetime import UTC, datetime
from functools import lru_cache
from itertools import combinations, pairwise
from statistics import median
from typing import NamedTuple

from striation.service.basics.times import DAY_SECONDS

_KEPT = 6  # At each end.
_AHEAD_SECONDS = 3_600.0
_JITTER_SECONDS = 60.0
# Where clocks start when they have not been set: NTP, Unix, GPS and FAT, and most real-time clocks.
_EPOCHS = tuple(datetime(year, 1, 1, tzinfo=UTC).timestamp() for year in (1900, 1970, 1980, 2000))
_UNSET_SECONDS = 365 * DAY_SECONDS
# An end is wrong if the cycles next to it took this many times too long: as judged by one other step, and by several.
_SLOWNESS = (100.0, 10.0)


class Stamp(NamedTuple):
    cycle: int
    at: float
    received_at: float
    sensor: str

    @property
    def is_date(self) -> bool:
        """A date without a time may be off by a day."""
        return self.at % DAY_SECONDS == 0

    @property
    def is_ahead(self) -> bool:
        """Whether it lay in the future when its record came."""
        return self.at > self.received_at + (DAY_SECONDS if self.is_date else _AHEAD_SECONDS)

    @property
    def is_unset(self) -> bool:
        return self.at < _EPOCHS[-1] + _UNSET_SECONDS and any(
            -DAY_SECONDS <= self.at - epoch < _UNSET_SECONDS for epoch in _EPOCHS
        )

    def slack(self, other: "Stamp") -> float:
        """How far it may lie before another, at a lower count, and both be right."""
        is_one_clock = self.sensor == other.sensor and not (self.is_date or other.is_date)
        return _JITTER_SECONDS if is_one_clock else DAY_SECONDS


class Clock(NamedTuple):
    ends: tuple[Stamp, ...] = ()
    passed: tuple[Stamp, ...] = ()  # The last few wrong ones that have left `ends`.
    passed_count: int = 0

    def after(self, stamp: Stamp) -> "Clock":
        ends = tuple(sorted((*self.ends, stamp)))
        if len(ends) <= 2 * _KEPT:
            return Clock(ends, self.passed, self.passed_count)
        leaving, kept = ends[_KEPT], ends[:_KEPT] + ends[_KEPT + 1 :]
        if leaving in _sound(self.ends) and not leaving.is_ahead:
            return Clock(kept, self.passed, self.passed_count)
        return Clock(kept, (*self.passed[1 - _KEPT :], leaving), self.passed_count + 1)

    @property
    def sound(self) -> tuple[Stamp, ...]:
        return _sound(self.ends)

    def wrong(self) -> list[Stamp]:
        sound = self.sound
        flagged = [each for each in self.ends if each.is_ahead or (len(sound) < len(self.ends) and each not in sound)]
        return sorted([*self.passed, *flagged])

    def pace(self) -> float | None:
        """Cycles a day, between the first and the last time that can be right."""
        if len(sound := self.sound) < 2:
            return None
        cycles, seconds = sound[-1].cycle - sound[0].cycle, sound[-1].at - sound[0].at
        return cycles / seconds * DAY_SECONDS if cycles > 0 and seconds > 0 else None

    def time_of(self, stamp: Stamp, pace: float | None) -> float:
        """When a record was made. For a wrong time, that is reckoned from the nearest right one, at `pace` a day."""
        at = stamp.at
        if (sound := self.sound) and stamp not in sound and stamp in self.wrong():
            nearest = min(sound, key=lambda each: abs(each.cycle - stamp.cycle))
            at = nearest.at + ((stamp.cycle - nearest.cycle) / pace * DAY_SECONDS if pace else 0.0)
        # A clock that runs ahead must not keep a silent panel looking fresh.
        return min(at, stamp.received_at)


@lru_cache(maxsize=64)
def _sound(stamps: tuple[Stamp, ...]) -> tuple[Stamp, ...]:
    sound = [each for each in stamps if not each.is_ahead]
    if len(sound) < 2 <= len(stamps) - len(sound):
        sound = [each for each in stamps if each.is_ahead]  # A clock that is set ahead still tells the pace.
    if unset := [each for each in sound if each.is_unset]:
        later = min((each.at for each in sound if not each.is_unset), default=0.0)
        sound = [each for each in sound if each not in unset or later - each.at < 10 * _UNSET_SECONDS]
    while pair := next(((a, b) for a, b in pairwise(sound) if b.at < a.at and a.at - b.at > b.slack(a)), None):
        sound.remove(_farther(pair, sound))
    if len(sound) > 2 and _lags(sound[0], sound[1], sound[1:]):
        del sound[0]
    if len(sound) > 2 and _lags(sound[-2], sound[-1], sound[:-1]):
        del sound[-1]
    return tuple(sound)


def _farther(pair: tuple[Stamp, Stamp], stamps: Sequence[Stamp]) -> Stamp:
    """The one that lies farther from the line through most of the times (Theil and Sen's, of rising pairs)."""
    slopes = [
        (b.at - a.at) / (b.cycle - a.cycle) for a, b in combinations(stamps, 2) if b.cycle > a.cycle and b.at > a.at
    ]
    slope, others = median(slopes or [0.0]), [each for each in stamps if each not in pair]
    if not others:
        return pair[0]  # That keeps the earlier time, and so the earlier due date.
    origin = median(each.at - slope * each.cycle for each in others)
    return max(pair, key=lambda each: abs(each.at - slope * each.cycle - origin))


def _lags(earlier: Stamp, later: Stamp, rest: Sequence[Stamp]) -> bool:
    """Whether the step at one end is far slower than the rest, and long enough to cut the whole life's pace by a third.

    A real pause looks the same until the next record bears it out. Until then, doubting it gives the earlier due date.
    """
    cycles, seconds = rest[-1].cycle - rest[0].cycle, rest[-1].at - rest[0].at
    step, took = later.cycle - earlier.cycle, later.at - earlier.at
    if min(cycles, seconds, step) <= 0 or took <= max(seconds / 2, DAY_SECONDS):
        return False
    return took / step > _SLOWNESS[len(rest) > 2] * seconds / cycles
