"""Noticing a sensor that has stopped seeing the crack. It needs no model of growth, so it serves every method.

A sensor has stalled if growth that it showed has stopped while the loads went on, or if it repeats one value
more often than its own noise allows. A sensor that never showed growth is not suspected of the first: that cannot be
told from a crack that has not started. A stall is settled by the sensor's own renewed growth, or by another sensor.
"""

import math
from typing import NamedTuple

import numpy as np

from striation.engine.basics.arrays import Array, kernel
from striation.engine.basics.checkpoint import stored
from striation.engine.basics.notices import Notice

_CLOCK, _CYCLE, _SIZE, _COUNT, _VARIANCE = range(5)
_MOST_POINTS, _AFTER_POOLING = 32, 24
_EVIDENCE = 6.0
"""The log likelihood ratio at which "stopped" overrules "goes on, at whatever rate fits best"."""
_RATES = (0.1, 0.17, 0.27, 0.42, 0.65, 1.0, 1.6, 2.6)
_SPEEDING, _RATE_LOG_SD = 2.0, 0.5
"""A sound crack's next rate over its last is about lognormal: it speeds up as its size squared, and it scatters."""
_LEAST_GROWTH = 0.02
"""As a share of the size: less than this, seen or missed, is a step or a pause of ordinary growth."""
_UNEVEN = 0.003
"""The standard deviation of a real crack about a smooth curve, as a share of its size."""
_FROZEN_CHANCE = 1e-6
_CLEAR = 3.0
"""Standard deviations by which a reading must pass a level."""
_NOISE_MEMORY = 40
_SHRUNK = -2.0
_OPEN, _CONFIRMED, _PERSISTS = range(3)


class Reading(NamedTuple):
    source: str
    """The sensor. One that gives its own standard deviation on some readings only is two sources."""
    sensor: str
    clock: float
    cycle: int
    size: float
    """In mm of a, as is the next."""
    sd: float
    offset_sd: float
    """How far all of the sensor's readings may be off together."""


@stored
class Stall(NamedTuple):
    clock: float
    cycle: float
    level: float
    rate: float
    """Of the growth before, in mm for a tick of the clock."""
    frozen: bool
    """Whether it is a repeated value, which any other value thaws."""
    status: int = _OPEN
    moved: int = 0
    """Readings in a row that have left the level."""
    others: int = 0
    """Readings of other sensors since this one's last."""


@stored
class Source(NamedTuple):
    """What one sensor has read."""

    name: str
    sensor: str
    points: Array
    """A row for each reading or pool of readings: clock, cycle, size, count, and the declared variance of one."""
    last: float
    run: int = 0
    """How often in a row `last` has been repeated."""
    run_from: tuple[float, float] = (0.0, 0.0)
    """The clock and cycle at which `last` first came."""
    change_gap: float = 0.0
    """The clock between the last two changes of value."""
    resolution: float = 0.0
    """The largest step that divides every change."""
    noise: float = 1.0
    """The variance that the readings show, over the declared one."""
    noise_count: int = 0
    live_noise: float = 0.0
    """Their standard deviation when the value last changed."""
    stall: Stall | None = None

    @property
    def scale(self) -> float:
        """The factor on the declared variance. The estimate is rough, so that stands unless it is clearly off."""
        if self.noise_count < 3:
            return 1.0
        return min(max(1.0, self.noise / 1.5), (2.5 + 25 / (self.noise_count + 1)) * self.noise)

    def sd(self, reading: Reading) -> float:
        return math.sqrt(self.scale * reading.sd**2 + (_UNEVEN * reading.size) ** 2)

    def noting(self, reading: Reading) -> "Source":
        row = (reading.clock, float(reading.cycle), reading.size, 1.0, reading.sd**2)
        points, off_line = _extended(self.points, row, 4.0 * self.sd(reading) + self.resolution)
        if off_line == _SHRUNK:
            return self
        if change := abs(reading.size - self.last):
            live = math.sqrt(min(self.noise, 1.0)) * reading.sd if self.noise_count >= 4 else 0.0
            gap, resolution = reading.clock - self.run_from[0], _common_step(self.resolution, change, reading.size)
            runs = 0, (reading.clock, float(reading.cycle)), gap, resolution
        else:
            live, runs = self.live_noise, (self.run + 1, self.run_from, self.change_gap, self.resolution)
        noise, count = self.noise, self.noise_count
        if off_line >= 0.0:
            count = min(count + 1, _NOISE_MEMORY)
            noise += (min(off_line, 9.0 * max(noise, 1.0)) - noise) / (count + 0.02)
        points = _pooled(points) if len(points) > _MOST_POINTS else points
        return Source(self.name, self.sensor, points, reading.size, *runs, noise, count, live, self.stall)

    def stalled(self, reading: Reading) -> Stall | None:
        evidence, at, level, rate = _stopped(self.points, self.scale, self.resolution)
        if evidence > _EVIDENCE:
            return Stall(float(self.points[at, _CLOCK]), float(self.points[at, _CYCLE]), level, rate, False)
        if self.run < 2 or not self.live_noise or reading.clock - self.run_from[0] < 2.9 * self.change_gap:
            return None
        # Noise repeats a value no more often than it falls in the likeliest step of the resolution.
        chance = min(self.resolution / (2.5 * self.live_noise), 1.0) ** self.run
        return Stall(*self.run_from, self.last, 0.0, True) if chance < _FROZEN_CHANCE else None

    def following(self, reading: Reading) -> "Source":
        """With its own next reading."""
        stall, after = self.stall, self.noting(reading)
        if stall is not None:
            above = reading.size - stall.level - max(_CLEAR * self.sd(reading), self.resolution / 2)
            moved = stall.moved + 1 if (reading.size != stall.level if stall.frozen else above > 0) else 0
            # One reading may be wild.
            if moved < 2:
                status = _OPEN if stall.status == _OPEN else _PERSISTS
                return after._replace(noise=self.noise, stall=stall._replace(status=status, moved=moved, others=0))
            after = after if stall.frozen else after._replace(points=after.points[-4:].copy())
        return after._replace(stall=after.stalled(reading))

    def judged_by(self, other: Reading, sd: float) -> "Source":
        """With a sound reading of another sensor, of this standard deviation."""
        if (stall := self.stall) is None:
            return self
        own = math.sqrt(self.scale * self.points[-1, _VARIANCE]) if len(self.points) else 0.0
        above, margin = (
            other.size - stall.level,
            _CLEAR * math.hypot(sd, other.offset_sd, own if stall.frozen else own / 2),
        )
        stall = stall._replace(others=stall.others + 1)
        if above > margin:
            stall = stall._replace(status=max(stall.status, _CONFIRMED))
        elif above > -margin and (stall.frozen or stall.rate * (other.clock - stall.clock) - above > _CLEAR * sd):
            # The crack has truly stopped, so no growth is in sight whose end could be doubted.
            return self._replace(points=self.points[:0], run=0, live_noise=0.0, stall=None)
        return self._replace(stall=stall)


@stored
class Watch(NamedTuple):
    clock: float = 0.0
    """As `History.clock`."""
    sources: tuple[Source, ...] = ()

    def forgetting_growth(self) -> "Watch":
        """After a change of load that may rightly stop a crack."""
        return self._replace(sources=tuple(each._replace(points=each.points[:0]) for each in self.sources))

    def reading(self, reading: Reading) -> tuple["Watch", float | None, bool]:
        """The watch after a reading; for how long its sensor has stalled, if it has; and whether it settles a stall."""
        others = [each for each in self.sources if each.name != reading.source]
        own = next((each for each in self.sources if each.name == reading.source), None)
        if own is None:
            own = Source(
                reading.source, reading.sensor, np.empty((0, 5)), reading.size, -1, (reading.clock, reading.cycle)
            )
        own = own.following(reading)
        # A value that is merely repeated may come from a gateway that has frozen as a whole.
        if own.stall is None and not (own.run and own.live_noise > own.resolution):
            others = [
                each.judged_by(reading, math.hypot(own.sd(reading), own.resolution / 3.5 * bool(own.run)))
                for each in others
            ]
        after = Watch(self.clock, (*others, own))
        stalled_for = None if own.stall is None else reading.clock - own.stall.clock
        return after, stalled_for, own.stall is None and after._stalls < self._stalls

    @property
    def _stalls(self) -> int:
        return sum(each.stall is not None for each in self.sources)

    def notices(self, covered: frozenset[str]) -> list[Notice]:
        """`covered` names the sensors whose readings the estimator sets aside while they are stalled."""
        found = []
        for each in self.sources:
            if (stall := each.stall) is None or stall.status == _CONFIRMED:
                continue
            if stall.status == _PERSISTS and stall.others > 10:
                continue
            what = "has repeated one value" if stall.frozen else "has shown no growth"
            unlike = "which its noise would not do" if stall.frozen else "though it grew before and the loads went on"
            effect = (
                "Its readings are set aside, and the RUL assumes that the crack has gone on unseen."
                if each.sensor in covered
                else "This model believes its readings, so the RUL may be far too long."
            )
            mend = (
                "Inspect the crack" if stall.status == _OPEN else "Another sensor found the crack larger; mend this one"
            )
            message = (
                f"Sensor {each.sensor!r} {what} since cycle {stall.cycle:.0f}, at {stall.level:.4g} mm, {unlike}. "
                f"{effect} {mend}."
            )
            found.append(Notice("sensor_stalled", message))
        return found[:1]


def _common_step(step: float, change: float, size: float) -> float:
    """Euclid's algorithm, to the digits that a reading has."""
    least = 1e-7 * max(abs(size), change)
    if 0.0 < step <= 10 * least:
        return step
    while step > least:
        change, step = step, abs(math.remainder(change, step))
    return change


def _pooled(points: Array) -> Array:
    """Neighbours are pooled where they are few against the readings that came after them."""
    rows = points.tolist()
    while len(rows) > _AFTER_POOLING:
        counts = np.array([row[_COUNT] for row in rows])
        at = int(np.argmin((counts[:-4] + counts[1:-3]) / np.cumsum(counts[::-1])[::-1][2:-2]))
        both = counts[at] + counts[at + 1]
        rows[at : at + 2] = [
            [(counts[at] * a + counts[at + 1] * b) / both for a, b in zip(*rows[at : at + 2], strict=True)]
        ]
        rows[at][_COUNT] = both
    return np.array(rows)


@kernel
def _extended(points: Array, row: tuple[float, float, float, float, float], far: float) -> tuple[Array, float]:
    """With a new point, and without one that is `far` out of order, since a crack does not shrink.

    Also returns the square of the last but one's distance from its neighbours' line, in its declared variances: −1
    if it has none, and `_SHRUNK` if the new point was left out.
    """
    count, size = points.shape[0], row[_SIZE]
    if count >= 3 and size < min(points[-1, _SIZE], points[-2, _SIZE], points[-3, _SIZE]) - far:
        return points, _SHRUNK
    if count and points[-1, _SIZE] > max(size, points[-2, _SIZE] if count > 1 else size) + far:
        count -= 1
    out = np.empty((count + 1, 5))
    for j in range(5):
        out[count, j] = row[j]
        for i in range(count):
            out[i, j] = points[i, j]
    if count < 2 or out[-1, _CLOCK] <= out[-3, _CLOCK]:
        return out, -1.0
    along = (out[-2, _CLOCK] - out[-3, _CLOCK]) / (out[-1, _CLOCK] - out[-3, _CLOCK])
    off = out[-2, _SIZE] - (1 - along) * out[-3, _SIZE] - along * size
    return out, off * off / (out[-2, _VARIANCE] + (1 - along) ** 2 * out[-3, _VARIANCE] + along**2 * row[_VARIANCE])


@kernel
def _stopped(points: Array, noise: float, resolution: float) -> tuple[float, int, float, float]:
    """The best evidence that growth stopped at one of the points; that point; the level; and the rate before.

    Each account is a line with a kink at the point, fitted over the readings after it and three times as long before.
    """
    count, best, best_at, best_level, best_rate = points.shape[0], 0.0, 0, 0.0, 0.0
    for at in range(2, count - 3):
        quiet, first = points[-1, _CLOCK] - points[at, _CLOCK], at - 2
        while first > 0 and points[at, _CLOCK] - points[first - 1, _CLOCK] <= 3.0 * quiet:
            first -= 1
        # Weighted sums of 1 and y, and of t, t² and t y before the kink and after it.
        total, ys, sums = 0.0, 0.0, np.zeros((2, 3))
        for i in range(first, count):
            t, y, side = points[i, _CLOCK] - points[at, _CLOCK], points[i, _SIZE] - points[at, _SIZE], int(i > at)
            uneven = (_UNEVEN * points[i, _SIZE]) ** 2 + resolution**2 / 12 + 1e-18
            weight = 1.0 / (noise * points[i, _VARIANCE] / points[i, _COUNT] + uneven)
            total, ys = total + weight, ys + weight * y
            sums[side, 0] += weight * t
            sums[side, 1] += weight * t * t
            sums[side, 2] += weight * t * y
        spread, along = sums[0, 1] - sums[0, 0] ** 2 / total, sums[0, 2] - sums[0, 0] * ys / total
        if spread <= 0.0 or along <= 0.0:
            continue
        rate = along / spread
        level = points[at, _SIZE] + (ys - rate * sums[0, 0]) / total
        seen = rate * (points[at, _CLOCK] - points[first, _CLOCK])
        # A rounded value can step after next to no growth, and then rightly stand for a whole step.
        missed = rate * quiet * (1.0 - resolution / seen)
        if seen < _LEAST_GROWTH * level or missed < max(1.5 * resolution, _LEAST_GROWTH * level):
            continue
        going_on = 0.0
        for ratio in _RATES:
            ts = sums[0, 0] + ratio * sums[1, 0]
            explained = max(sums[0, 2] + ratio * sums[1, 2] - ts * ys / total, 0.0) ** 2
            explained /= sums[0, 1] + ratio**2 * sums[1, 1] - ts * ts / total
            going_on = max(going_on, explained - ((math.log(ratio) - _SPEEDING * seen / level) / _RATE_LOG_SD) ** 2)
        evidence = 0.5 * (along * rate - going_on)
        if evidence > best:
            best, best_at, best_level, best_rate = evidence, at, level, rate
    return best, best_at, best_level, best_rate
