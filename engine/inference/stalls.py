"""Noticing a sensor that has stopped seeing the crack. It needs no model of growth, so it serves every method.

A sensor has stalled if growth that it showed has stopped while the loads went on, if it repeats one value more often
than its own noise allows, or if it keeps missing a crack that it has measured. One that never showed growth is not
suspected of the first: that cannot be told from a crack that has not started. A stall is settled by the sensor's own
renewed growth, or by another sensor.
"""

import math
from typing import NamedTuple

import numpy as np

from striation.engine.basics.arrays import Array
from striation.engine.basics.checkpoint import stored
from striation.engine.basics.notices import Notice
from striation.engine.inference import growth_seen
from striation.engine.inference.growth_seen import CLOCK, COUNT, CYCLE, LEFT_OUT, SIZE, UNEVEN, VARIANCE

_EVIDENCE = 6.0
"""The log likelihood ratio at which "stopped" overrules "goes on, at whatever rate fits best"."""
_FROZEN_CHANCE, _MISSING_CHANCE = 1e-6, 1e-3
_CLEAR = 3.0
"""Standard deviations by which a reading must pass a level."""
_NOISE_MEMORY, _QUIET = 40, 0.3
_STOPPED, _FROZEN, _MISSING = range(3)
_OPEN, _CONFIRMED, _PERSISTS = range(3)
_SYMPTOMS = (
    "has shown no growth since cycle {:.0f}, at {:.4g} mm, though it grew before and the loads went on",
    "has repeated one value since cycle {:.0f}, at {:.4g} mm, which its noise would not do",
    "has detected nothing since cycle {:.0f}, when it measured {:.4g} mm",
)


class Reading(NamedTuple):
    source: str
    """The sensor. One that gives its own standard deviation on some readings only is two sources."""
    sensor: str
    clock: float
    cycle: int
    size: float
    """In mm of a, as are the next three."""
    sd: float
    offset_sd: float
    """How far all of the sensor's readings may be off together."""
    value: float
    """As the sensor gave it, with its bias and its drift."""


@stored
class Stall(NamedTuple):
    kind: int
    clock: float
    cycle: float
    level: float
    rate: float = 0.0
    """Of the growth before, in mm for a tick of the clock."""
    status: int = _OPEN
    """Confirmed once another sensor has seen the crack, until this one reports again."""
    moved: int = 0
    """Readings in a row that have shown life."""
    others: int = 0
    """Readings of other sensors since this one's last."""

    def persisting(self, moved: int) -> "Stall":
        return self._replace(status=_OPEN if self.status == _OPEN else _PERSISTS, moved=moved, others=0)


@stored
class Repeats(NamedTuple):
    """How a sensor's values change, and how they stand still."""

    last: float
    since: tuple[float, float]
    """The clock and the cycle at which that value first came."""
    run: int = 0
    """How often in a row it has been repeated."""
    held: int = 0
    """The same for the value before."""
    gap: float = 0.0
    """How long that one stood."""
    changes: int = 0
    step: float = 0.0
    """The largest that divides every change."""
    live_noise: float = 0.0
    """The readings' standard deviation when the value last changed."""

    @property
    def resolution(self) -> float:
        """One or two changes may be whole strides of growth, so until then the value's own digits count too."""
        return self.step if self.changes > 2 else _common_step(self.step, abs(self.last) or self.step, self.last)

    def noting(self, reading: Reading, noise: float) -> "Repeats":
        if not (change := abs(reading.value - self.last)):
            return self._replace(run=self.run + 1)
        since, step = (reading.clock, float(reading.cycle)), _common_step(self.step, change, reading.value)
        return Repeats(reading.value, since, 0, self.run, reading.clock - self.since[0], self.changes + 1, step, noise)

    def is_frozen(self, clock: float) -> bool:
        if self.run < 2 or not self.live_noise or clock - self.since[0] < 2.9 * self.gap:
            return False
        # Noise repeats a value no more often than it falls in the likeliest step of the resolution.
        return bool(min(self.resolution / (2.5 * self.live_noise), 1.0) ** self.run < _FROZEN_CHANCE)


@stored
class Source(NamedTuple):
    """What one sensor has read."""

    name: str
    sensor: str
    points: Array
    repeats: Repeats
    noise: float = 1.0
    """The variance that the readings show, over the declared one."""
    noise_count: int = 0
    misses: tuple[int, float] = (0, 1.0)
    """How many in a row, and the chance of that."""
    stall: Stall | None = None

    @staticmethod
    def first_giving(reading: Reading) -> "Source":
        repeats = Repeats(reading.value, (reading.clock, float(reading.cycle)), run=-1)
        return Source(reading.source, reading.sensor, np.empty((0, 5)), repeats)

    @property
    def scale(self) -> float:
        """The factor on the declared variance. The estimate is rough, so that stands unless it is clearly off."""
        if self.noise_count < 3:
            return 1.0
        at_most = (2.5 + 25 / (self.noise_count + 1)) * self.noise
        return at_most if at_most < _QUIET else max(1.0, self.noise / 1.5)

    def sd(self, reading: Reading) -> float:
        return math.sqrt(self.scale * reading.sd**2 + (UNEVEN * reading.size) ** 2)

    def following(self, reading: Reading) -> "Source":
        """With its own next reading."""
        stall, after = self.stall, self._noting(reading)
        if stall is not None:
            if stall.kind == _STOPPED:
                lives = reading.size - stall.level > max(_CLEAR * self.sd(reading), self.repeats.resolution / 2)
                stall = stall._replace(kind=_FROZEN) if after.repeats.is_frozen(reading.clock) else stall
            else:
                lives = stall.kind == _MISSING or not after.repeats.run
            # One reading may be wild.
            if (moved := stall.moved + 1 if lives else 0) < 2:
                return after._replace(noise=self.noise, stall=stall.persisting(moved))
            after = after._resumed(stall) if stall.kind == _STOPPED else after
        stall = after._stalled(reading)
        return after if stall is after.stall else after._replace(stall=stall)

    def expected(self, clock: float) -> float | None:
        """The size now, had the growth that it has shown gone on evenly. None before its second reading."""
        if len(self.points) < 2:
            return None
        (began, _, first, *_), (ended, _, last, *_) = self.points[[0, -1]].tolist()
        return float(last + max(last - first, 0.0) * (clock - ended) / max(ended - began, 1e-9))

    def missing(self, chance: float) -> "Source":
        """With a miss that a sound sensor would have with this chance."""
        misses, stall = (self.misses[0] + 1, self.misses[1] * chance), self.stall
        if stall is not None:
            return self._replace(misses=misses, stall=stall.persisting(0))
        if misses[0] >= 3 and misses[1] < _MISSING_CHANCE:
            stall = Stall(_MISSING, *self.points[-1, [CLOCK, CYCLE, SIZE]].tolist())
        return self._replace(misses=misses, stall=stall)

    def judged_by(self, other: "Source", reading: Reading) -> "Source":
        """With a reading of another sensor, which has not stalled."""
        if (stall := self.stall) is None:
            return self
        sd = math.hypot(other.sd(reading), other.repeats.resolution / 3.5 * bool(other.repeats.run))
        own = math.sqrt(self.scale * self.points[-1, VARIANCE]) if len(self.points) else 0.0
        above, margin = reading.size - stall.level, _CLEAR * math.hypot(sd, reading.offset_sd, own / 2)
        stall, unseen = stall._replace(others=stall.others + 1), stall.rate * (reading.clock - stall.clock)
        # A monitor that has been as quiet all along may share the fault.
        is_fresh = other._count_since(stall.clock) < max(3.0, self._count_since(stall.clock) / 4)
        confirmed = stall._replace(status=max(stall.status, _CONFIRMED))
        if above > margin or (is_fresh and stall.kind == _MISSING):
            return self._replace(stall=confirmed)
        if is_fresh and stall.kind == _FROZEN:
            # It stays frozen. Should it thaw, the crack may well be where it was.
            return self._replace(points=self.points[:0], stall=confirmed)
        if is_fresh and -margin < above < min(unseen / 2, unseen - _CLEAR * sd):
            # The crack has truly stopped, so no growth is in sight whose end could be doubted.
            return self._replace(points=self.points[:0], stall=None)
        return self._replace(stall=stall)

    def _count_since(self, clock: float) -> float:
        return float(self.points[self.points[:, CLOCK] > clock, COUNT].sum())

    def _noting(self, reading: Reading) -> "Source":
        noise, count = self.noise, self.noise_count
        repeats = self.repeats.noting(reading, math.sqrt(min(noise, 1.0)) * reading.sd if count >= 4 else 0.0)
        # A value that is held for several reports is one reading.
        row = (reading.clock, float(reading.cycle), reading.size, 1.0 / (1 + max(repeats.held, 0)), reading.sd**2)
        points, off_line = growth_seen.extended(self.points, row, 4.0 * self.sd(reading) + self.repeats.resolution)
        if off_line == LEFT_OUT:
            return self
        if off_line >= 0.0 and not repeats.run:
            count = min(count + 1, _NOISE_MEMORY)
            noise += (min(off_line, 9.0 * max(noise, 1.0)) - noise) / (count + 0.02)
        return Source(self.name, self.sensor, growth_seen.pooled(points), repeats, noise, count, (0, 1.0), self.stall)

    def _stalled(self, reading: Reading) -> Stall | None:
        evidence, at, level, rate = growth_seen.stopped(self.points, self.scale, self.repeats.resolution)
        if self.repeats.is_frozen(reading.clock):
            return Stall(_FROZEN, *self.repeats.since, reading.size)
        # Growth between the first two readings alone may be one wild reading.
        if evidence > _EVIDENCE * (1.0 if at > 1 else 1.5):
            return Stall(_STOPPED, float(self.points[at, CLOCK]), float(self.points[at, CYCLE]), level, rate)
        return None

    def _resumed(self, stall: Stall) -> "Source":
        """With the quiet cut out, and the growth before it leading up to now. So one step of an offset ends nothing."""
        before = self.points[self.points[:, CLOCK] <= stall.clock]
        if len(before) < 2 or len(self.points) < len(before) + 3:
            return self._replace(points=self.points[-4:].copy())
        before[:, :SIZE] += self.points[-3, :SIZE] - before[-1, :SIZE]
        return self._replace(points=np.vstack([before, self.points[-2:]]))


@stored
class Watch(NamedTuple):
    clock: float = 0.0
    """As `History.clock`."""
    sources: tuple[Source, ...] = ()

    def source(self, name: str) -> Source | None:
        for each in self.sources:
            if each.name == name:
                return each
        return None

    def forgetting_growth(self) -> "Watch":
        """After a change of load that may rightly stop a crack."""
        return self._replace(sources=tuple(each._replace(points=each.points[:0]) for each in self.sources))

    def reading(self, reading: Reading) -> tuple["Watch", Stall | None, bool]:
        """The watch after a reading; its sensor's stall, if it has one; and whether the reading settles a stall."""
        before = self.source(reading.source) or Source.first_giving(reading)
        own, others = before.following(reading), [each for each in self.sources if each is not before]
        if others and own.stall is None:
            others = [each.judged_by(own, reading) for each in others]
        after, may_settle = Watch(self.clock, (*others, own)), own.stall is None and bool(others or before.stall)
        return after, own.stall, may_settle and after._doubts < self._doubts

    def missing(self, source: Source, chance: float) -> tuple["Watch", Stall | None]:
        own = source.missing(chance)
        return Watch(self.clock, (*(each for each in self.sources if each is not source), own)), own.stall

    @property
    def _doubts(self) -> int:
        return sum(each.stall is not None and each.stall.status != _CONFIRMED for each in self.sources)

    def notices(self, covered: frozenset[str]) -> list[Notice]:
        """`covered` names the sensors whose readings the estimator sets aside while they are stalled."""
        for each in self.sources:
            stall = each.stall
            if stall is None or stall.status == _CONFIRMED or (stall.status == _PERSISTS and stall.others > 10):
                continue
            effect = (
                "Its readings are set aside, and the RUL assumes that the crack has gone on unseen."
                if each.sensor in covered
                else "This model believes its readings, so the RUL may be far too long."
            )
            mend = "Inspect the crack" if stall.status == _OPEN else "Another sensor sees the crack; mend this one"
            symptom = _SYMPTOMS[stall.kind].format(stall.cycle, stall.level)
            return [Notice("sensor_stalled", f"Sensor {each.sensor!r} {symptom}. {effect} {mend}.")]
        return []


def _common_step(step: float, change: float, size: float) -> float:
    """Euclid's algorithm, to the digits that a reading has."""
    least = 1e-7 * max(abs(size), change)
    if 0.0 < step <= 10 * least:
        return step
    while step > least:
        change, step = step, abs(math.remainder(change, step))
    return change
