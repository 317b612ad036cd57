"""From readings to growth rates.

A rate needs growth that stands clear of the noise. Readings are averaged until theirs does, so those that stall or
shrink count like any other, and no rate is ever zero or negative. Clear readings each give one rate, as in the paper.
"""

import math
from typing import NamedTuple

from striation.engine.basics.checkpoint import stored
from striation.engine.inference.context import Context
from striation.engine.inference.history import History
from striation.engine.inference.reading_chain import Fix
from striation.engine.inference.regression.fit import point_of
from striation.engine.physics.spectrum import mixture

_CLEAR = 4.0
"""In standard deviations of the noise."""
_LEAST_GROWTH = 1.005
"""This bounds the number of rates in a life, however fine the sensor."""


@stored
class Station(NamedTuple):
    """The weighted mean of one or more readings."""

    clock: float
    size: float
    variance: float

    @staticmethod
    def of(fix: Fix) -> "Station":
        return Station(fix.clock, fix.size, fix.noise**2 + 1e-30)

    def above(self, other: "Station") -> bool:
        clear = _CLEAR * math.sqrt(self.variance + other.variance)
        return self.size > max(other.size + clear, _LEAST_GROWTH * other.size)

    def pooled(self, other: "Station") -> "Station":
        share = self.variance / (self.variance + other.variance)
        clock, size = (mine + share * (theirs - mine) for mine, theirs in zip(self[:2], other[:2], strict=True))
        return Station(clock, size, share * other.variance)


class Rate(NamedTuple):
    start: Station
    point: tuple[float, float, float]
    """ln ΔK, ln(rate), and the variance that the sensor's noise gives the latter."""


@stored
class Gauge(NamedTuple):
    """The station at which the next rate starts, the readings since, and the loads since."""

    base: Station
    history: History
    waiting: Station | None = None

    def read(self, context: Context, fix: Fix) -> tuple["Gauge", Rate | None]:
        base, waiting, reading = self.base, self.waiting, Station.of(fix)
        if base.above(reading) or reading.clock <= base.clock:
            agrees = not base.above(reading) and not reading.above(base)
            return Gauge(base.pooled(reading) if agrees else reading, History(reading.clock)), None
        # After a long stall, the mean would hide that the crack grows again.
        station = reading if waiting is None or reading.above(waiting) else waiting.pooled(reading)
        legs = list(self.history.between(base.clock, station.clock))
        if not station.above(base) or not legs:
            return self._replace(waiting=station), None
        cycles, load = sum(leg[1] for leg in legs), legs[0][0]
        if len(legs) > 1:
            parts = [(each or context.typical.load, count) for each, count, _ in legs]
            load = mixture(parts, cycles, context.exponent)
        gauge = Gauge(station, self.history.since(station.clock))
        if (point := point_of(context, base.size, station.size, cycles, load)) is None:
            return gauge, None
        noise = (base.variance + station.variance) / (station.size - base.size) ** 2
        # The logarithm of a noisy growth is low by half its variance.
        return gauge, Rate(base, (point[0], point[1] + noise / 2, noise))
