"""A panel's loads and readings, summarised to a bounded length so that replaying them has a bounded cost.

Time runs on a clock that counts cycles of the declared load: a cycle twice as damaging counts for two. The crack
is then a smooth function of the clock even under changing loads, and readings that lie close together say nearly
all that they have to say through their mean. Old readings are pooled most; the newest stay as they are.
"""

import math
from bisect import bisect_right
from collections.abc import Iterator, Mapping
from operator import attrgetter
from typing import NamedTuple

from striation.engine.basics.checkpoint import stored
from striation.engine.model.observation import Observation
from striation.engine.physics.spectrum import Spectrum, mixture, same_load

_MOST, _AFTER_POOLING, _NEWEST = 48, 32, 4
_END = attrgetter("end")


def _held(severity: float) -> float:
    return min(max(severity, 1e-6), 1e6)


def clock_after(clock: float, cycles: float, severity: float) -> float:
    return clock + max(cycles * _held(severity), 1e-12 * clock) if cycles > 0.0 else clock


@stored
class Leg(NamedTuple):
    """A stretch of the clock under one load: the declared one, where `load` is None."""

    end: float
    cycles: float
    load: Spectrum | None
    rate: float = 0.0
    """Cycles for each tick of the clock, for a leg that may be lengthened. Its earlier part must replay to the bit."""


@stored
class History(NamedTuple):
    origin: float = 0.0
    """The clock at which the initial crack holds."""
    legs: tuple[Leg, ...] = ()
    observations: tuple[Observation, ...] = ()
    settled: int = 0
    """So many of the first observations are never pooled with the later ones."""
    pooled_to: int = 0
    """How many observations the last pooling left."""

    @property
    def clock(self) -> float:
        return self.legs[-1].end if self.legs else self.origin

    def flown(self, cycles: float, load: Spectrum | None, severity: float) -> "History":
        """With more cycles of a load, each of which does `severity` times the declared load's damage."""
        if cycles <= 0.0:
            return self
        legs, end = self.legs, clock_after(self.clock, cycles, severity)
        rate = 1.0 / _held(severity) if end == self.clock + cycles * _held(severity) else 0.0
        if legs and rate and legs[-1].rate == rate and same_load(legs[-1].load, load):
            legs, cycles, load = legs[:-1], legs[-1].cycles + cycles, legs[-1].load
        legs = (*legs, Leg(end, cycles, load, rate))
        return History(self.origin, legs, self.observations, self.settled, self.pooled_to)

    def observed(self, observation: Observation) -> "History":
        return History(self.origin, self.legs, (*self.observations, observation), self.settled, self.pooled_to)

    def between(self, start: float, end: float) -> Iterator[tuple[Spectrum | None, float, float]]:
        """Each load that acted between two clocks, with its cycles and the time on the clock that they took."""
        return ((load, cycles, ends - begins) for load, cycles, begins, ends in self.spans(start, end))

    def spans(self, start: float, end: float) -> Iterator[tuple[Spectrum | None, float, float, float]]:
        """As `between`, with the clocks at which each began and ended."""
        for index in range(bisect_right(self.legs, start, key=_END), len(self.legs)):
            leg, began = self.legs[index], self.legs[index - 1].end if index else self.origin
            begins, ends = max(began, start), min(leg.end, end)
            if ends <= begins:
                return
            yield leg.load, (ends - begins) * (leg.rate or leg.cycles / (leg.end - began)), begins, ends

    def declared_cycles(self, start: float, end: float) -> float | None:
        """Those of `spans` in the commonest case, that only the declared load has acted since `start`; else None."""
        if not (legs := self.legs) or (last := legs[-1]).load is not None or last.rate != 1.0:
            return None
        return end - start if (legs[-2].end if len(legs) > 1 else self.origin) <= start < end <= last.end else None

    def since(self, clock: float) -> "History":
        """The loads from this clock on, without any reading."""
        return History(clock, tuple(Leg(end, cycles, load) for load, cycles, _, end in self.spans(clock, math.inf)))

    def shortened(self, declared: Spectrum | None, exponent: float) -> "History":
        """Itself while it is short, and otherwise a summary. Legs are mixed only if a `declared` load is given."""
        if len(self.observations) >= max(_MOST + 1, self.pooled_to + _MOST - _AFTER_POOLING):
            return self._pooled()
        if len(self.legs) > _MOST and declared is not None:
            return self._replace(legs=self._mixed_legs(declared, exponent))
        return self

    def coarsened(self, spans: Mapping[str, float]) -> "History":
        """With runs of readings pooled that lie within their sensor's span of the clock. The newest two stay."""
        pooled: list[Observation] = []
        for each in self.observations[:-2]:
            near = len(pooled) > 1 and pooled[-1].kind == each.kind and each.if_wild is pooled[-1].if_wild is None
            if near and each.last - pooled[-1].first <= spans.get(each.sensor, -1.0) and each.sd is None:
                pooled[-1] = pooled[-1].pooled(each)
            else:
                pooled.append(each)
        return self._replace(observations=(*pooled, *self.observations[-2:]), pooled_to=0)

    def _coarseness(self, first: float, last: float) -> float:
        """The cost of treating a stretch as one. The crack is fastest, and matters most, in the recent past."""
        return (last - first) / math.sqrt(self.clock - first + 1e-9)

    def _pooled(self) -> "History":
        """The last settled observation stays as it is, and nothing is pooled across it."""
        count, kinds = len(self.observations), dict[tuple[str, bool, bool], list[tuple[int, Observation]]]()
        sided = [((n > self.settled) - (n < self.settled), each) for n, each in enumerate(self.observations, 1)]
        for side, each in sided[:-_NEWEST]:
            kinds.setdefault(each.kind, []).append((side, each))
        pooled = []
        for series in kinds.values():

            def cost(i: int, series: list[tuple[int, Observation]] = series) -> float:
                (side, one), (next_side, other) = series[i : i + 2]
                return self._coarseness(one.first, other.last) if side == next_side else math.inf

            costs = [cost(i) for i in range(len(series) - 1)]
            # A rare sensor, such as an inspection, keeps its readings apart.
            for _ in range(min(math.ceil((count - _AFTER_POOLING) * len(series) / count), len(series) - 8)):
                i = costs.index(min(costs))
                series[i : i + 2] = [(series[i][0], series[i][1].pooled(series[i + 1][1]))]
                del costs[i]
                for j in (i - 1, i):
                    if 0 <= j < len(costs):
                        costs[j] = cost(j)
            pooled += series
        pooled = [*sorted(pooled, key=lambda each: (each[0], each[1].clock)), *sided[-_NEWEST:]]
        settled = sum(side <= 0 for side, _ in pooled)
        return History(self.origin, self.legs, tuple(each for _, each in pooled), settled, len(pooled))

    def _mixed_legs(self, declared: Spectrum, exponent: float) -> tuple[Leg, ...]:
        groups = [[leg] for leg in self.legs[:-_NEWEST]]
        while len(groups) > _AFTER_POOLING - _NEWEST:
            edges = [self.origin, *(group[-1].end for group in groups)]
            i = min(range(len(groups) - 1), key=lambda i: self._coarseness(edges[i], edges[i + 2]))
            groups[i : i + 2] = [groups[i] + groups[i + 1]]

        def mixed(group: list[Leg]) -> Leg:
            cycles = sum(leg.cycles for leg in group)
            return Leg(
                group[-1].end,
                cycles,
                mixture([(leg.load or declared, leg.cycles) for leg in group], cycles, exponent),
            )

        return (*(group[0] if len(group) == 1 else mixed(group) for group in groups), *self.legs[-_NEWEST:])
