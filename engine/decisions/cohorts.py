"""The risk between two inspections, summed over the parts that may then be in service.

An inspection multiplies each draw's weight by the chance that its crack is missed. What it finds becomes a new cohort:
the draws of a repaired part, born at that cycle with that weight. Nothing is sampled here, so a miss may be very rare.
Cycles count from now.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from striation.engine.basics.arrays import Array
from striation.engine.basics.lazy import cached
from striation.engine.basics.pauses import pause_point
from striation.engine.inference.rare.draws import NOW, Draws
from striation.engine.inference.rare.rates import rates_at
from striation.engine.inference.rare.spaces import TAIL_SAMPLES

_WIDEST = 1 / 56
"""The share of the draws on either side of a cycle. It is more where they stand for only a few samples."""
_RESOLVED = 0.25
"""The greatest standard error, as a share of the risk."""
_SCANNED, _AT_ONCE = 768, 12
_OVERHANG = 0.25
"""How far past a stretch's end its windows reach, as a share of its length."""
_NEGLIGIBLE = 1e-10


@dataclass(frozen=True, eq=False)
class Cohort:
    """The draws from `first` on, which have not failed yet, with the weights that inspections have left them."""

    draws: Draws
    born: float
    first: int
    weights: Array

    @cached
    def lives(self) -> Array:
        return self.draws.lives[self.first :]

    @cached
    def _lasting(self) -> Array:
        """The weight from each draw on."""
        return np.append(np.cumsum(self.weights[::-1])[::-1], 0.0)

    def alive(self, cycles: Array) -> Array:
        """At the start of each of these cycles."""
        return np.asarray(self._lasting[np.searchsorted(self.lives, cycles - self.born - 1.0, side="right")])

    def failing(self, cycles: Array) -> Array:
        """Rows of the probability of failing in each of these cycles, and of its standard error."""
        ages, draws = cycles - self.born, self.draws
        low, high = np.searchsorted(self.lives, [NOW, np.finfo(float).max], side="right")
        grain = draws.floor / TAIL_SAMPLES
        widest = math.ceil(min(max(_WIDEST, 500.0 * grain), 0.2) * draws.lives.size)
        rate, error = rates_at(self.lives[low:high], self.weights[low:high], ages, widest, grain)
        if (edge := draws.edge - self.first) > low:
            before, scale = self.lives[edge - 1] - ages, draws.edge_scale
            level = 1.0 / self.lives[edge - 1] if math.isinf(scale) else -math.expm1(-1.0 / scale)
            extended = self.weights[low:edge].sum() * level * np.exp(-np.maximum(before, 0.0) / scale)
            rate = np.where(before > 0.0, np.maximum(rate, extended), rate)
            error = np.where(before > 0.0, rate, error)
        critical = self.weights[:low]
        return np.array([rate, error]) + np.outer([critical.sum(), np.linalg.norm(critical)], ages == 1.0)


class Estimate(NamedTuple):
    risk: Array
    error: Array

    @property
    def resolved(self) -> np.ndarray:
        return self.error < _RESOLVED * self.risk


class Stretch(NamedTuple):
    """The cycles after `start`, for as long as nothing is inspected."""

    start: float
    cohorts: tuple[Cohort, ...]

    @staticmethod
    def of(draws: Draws) -> "Stretch":
        return Stretch(0.0, (Cohort(draws, 0.0, 0, draws.weights),))

    def risk(self, cycles: Array) -> Estimate:
        """In each of these cycles. Cohorts share their draws, so their errors are added as they are."""
        pause_point()
        rate, error = np.sum([each.failing(cycles) for each in self.cohorts], axis=0)
        alive = np.sum([each.alive(cycles) for each in self.cohorts], axis=0)
        # The weights were scaled by their own sum, which has an error too.
        error = np.hypot(error, rate * np.linalg.norm(self.cohorts[0].draws.weights))
        gone, alive = alive < 1e-9, np.maximum(alive, 1e-9)
        return Estimate(*np.where(gone, 1.0, np.minimum([rate / alive, error / alive], 1.0)))

    def first_above(self, limit: float, errors: float, end: float = math.inf) -> float | None:
        """The first cycle, up to `end`, whose risk passes the limit once so many standard errors are added."""

        def passes(cycles: Array) -> np.ndarray:
            risk, error = self.risk(cycles)
            return np.asarray(risk + errors * error > limit)

        low = self.start
        for cycles in self._scanned(end):
            if (above := passes(cycles)).any():
                index = int(above.argmax())
                low, high = cycles[index - 1] if index else low, cycles[index]
                while high - low > 1.0:
                    between = np.unique(np.linspace(low, high, 6).round())
                    index = int(np.append(passes(between[1:-1]), True).argmax())
                    low, high = between[index : index + 2]
                return float(high)
            low = cycles[-1]
        return None

    def _scanned(self, end: float) -> list[Array]:
        """Groups of rising cycles, closest where the draws are, so that no burst of failures is passed over."""
        found = [np.array([self.start + 1.0, end])]
        for each in self.cohorts:
            lives, step = each.lives, math.ceil(each.draws.lives.size * len(self.cohorts) / _SCANNED)
            found += [each.born + np.ceil(some) for some in (lives[::step], lives[8:][lives[8:] == lives[:-8]])]
        cycles = np.unique(np.concatenate(found))
        cycles = cycles[(cycles > self.start) & (cycles <= end) & np.isfinite(cycles)]
        return [cycles[at : at + _AT_ONCE] for at in range(0, cycles.size, _AT_ONCE)]

    def wanted(self, draws: Draws, end: float) -> Array:
        """How much each of these draws matters to the risk up to `end`: its weight over all that has failed by then."""
        length = (end - self.start) * (1.0 + _OVERHANG)
        marks = self.start + np.linspace(0.0, length, 129)
        counts = [np.searchsorted(each.lives, marks - each.born, side="right") for each in self.cohorts]
        failed = _NEGLIGIBLE * length / 4 + sum(
            np.append(0.0, np.cumsum(each.weights[: count[-1]]))[count]
            for each, count in zip(self.cohorts, counts, strict=True)
        )
        wanted = np.zeros(draws.lives.size)
        for each, count in zip(self.cohorts, counts, strict=True):
            if each.draws is draws:
                by_then = np.repeat(np.asarray(failed), np.diff(count, prepend=0))
                wanted[each.first : each.first + count[-1]] += each.weights[: count[-1]] / by_then
        return wanted
