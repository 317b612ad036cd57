"""The loads that a panel has borne, laid along one clock."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from striation.engine.basics.arrays import Array
from striation.engine.inference.context import Context
from striation.engine.inference.load_history import LoadHistory, Stretch
from striation.engine.model.records import Record
from striation.engine.physics.spectrum import Spectrum, mixture, same_load

_LONGEST_DELAY = 1e4


@dataclass(frozen=True, eq=False)
class Timeline:
    """The clock ticks once for the damage of one cycle of the declared load."""

    context: Context
    legs: list[Stretch]
    edges: Array
    """The clock at the start of each leg, and at the end of the last."""
    clocks: Array
    """The clock at each record."""

    @staticmethod
    def of(context: Context, records: Sequence[Record], start_cycle: int) -> "Timeline":
        loads, legs, edges, clocks = LoadHistory.begin(context, start_cycle), list[Stretch](), [0.0], []
        for record in records:
            # Cycles put in for too light a load would teach a slow material if the part was truly idle.
            loads, stretches = loads.until(record.cycle, record.load, trusting=True)
            for cycles, load in stretches:
                clock = edges[-1] + cycles * (1.0 if load is None else max(context.severity(load), 0.0))
                if legs and same_load(load, legs[-1][1]):
                    legs[-1], edges[-1] = (legs[-1][0] + cycles, legs[-1][1]), clock
                else:
                    legs.append((cycles, load))
                    edges.append(clock)
            clocks.append(edges[-1])
        return Timeline(context, legs, np.array(edges), np.array(clocks))

    def _between(self, start: float, end: float) -> Iterator[tuple[Spectrum | None, float, float]]:
        """Each load that acted between two clocks, with its cycles and its ticks."""
        first = int(np.searchsorted(self.edges, start, side="right")) - 1
        for index in range(first, min(int(np.searchsorted(self.edges, end)), len(self.legs))):
            (cycles, load), (begins, ends) = self.legs[index], self.edges[index : index + 2]
            ticks = min(ends, end) - max(begins, start)
            yield load, cycles * (ticks / (ends - begins) if ends > begins else 1.0), ticks

    def load_between(self, start: float, end: float) -> Spectrum | None:
        """The load in one tick of the clock, on average. None for the declared load."""
        legs, declared = list(self._between(start, end)), self.context.typical.load
        if all(load is None for load, _, _ in legs):
            return None
        parts = [(load or declared, cycles) for load, cycles, _ in legs]
        return mixture(parts, end - start, self.context.exponent)

    def delays(self, clock: Array, size: Array) -> Array:
        """The factor by which overloads lengthened each interval between these points of the crack's curve.

        Without it their retardation would be learnt as a slow material, and a new panel credited with it twice.
        """
        typical, factors = self.context.typical, np.ones(clock.size - 1)
        if self.context.model.retardation is None or all(load is None for _, load in self.legs):
            return factors
        cracks = typical.start(float(size[0]))
        for index, (start, end) in enumerate(pairwise(clock)):
            slowed = 0.0
            for load, _, ticks in self._between(start, end):
                if ticks <= 0:
                    continue
                share = ticks / (end - start)
                growth = typical if load is None else typical.under(load)
                step = share * math.log(size[index + 1] / size[index])
                cracks = growth.moved(cracks, cracks.size)
                budget, to_size = _LONGEST_DELAY * step / cracks.pace, cracks.size * math.exp(step)
                plain = budget - growth.advance_until(growth.start(cracks.size), budget, to_size)[1]
                cracks, unused = growth.advance_until(cracks, budget, to_size)
                slowed += share * float((budget - unused)[0] / plain[0] if plain[0] > 0 else 1.0)
            factors[index] = max(slowed, 1.0)
        return factors
