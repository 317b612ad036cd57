"""Stretches of growth, and what a law makes of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from striation.engine.basics.arrays import Array, Indices
from striation.engine.basics.parameters import Path
from striation.engine.inference.context import Context
from striation.engine.learning.constants import Constants
from striation.engine.learning.knots import Knots
from striation.engine.learning.timeline import Timeline
from striation.engine.physics.spectrum import Spectrum

_ROOTS, _WEIGHTS = np.polynomial.legendre.leggauss(5)
_ALONG = np.concatenate([[0.0], (_ROOTS + 1) / 2, [1.0]])
"""An interval's two ends, and the quadrature nodes between them."""
_SHARES = np.concatenate([[0.0], _WEIGHTS / 2, [0.0]])


class Setting(NamedTuple):
    """The intervals that share a geometry and a load."""

    context: Context
    load: Spectrum | None
    rows: Indices


class Expansion(NamedTuple):
    """The law over each interval, and how it changes with the constants and the shared curve."""

    cycles: Array
    design: Array
    """d(mean log rate)/d(each constant, then the curve's height at each of its points)."""
    end_paces: Array
    """d(ln size)/dN at the start and at the end."""


@dataclass(frozen=True, eq=False)
class Intervals:
    """Stretches of ln(size)."""

    low: Array
    high: Array
    settings: list[Setting]

    def expand(self, constants: Constants, points: Array, coefficients: Array) -> Expansion:
        """`coefficients` holds the constants, then the shared curve's height at `points` of ln(size)."""
        count = len(constants.fields)
        log_size = self.low[:, None] + (self.high - self.low)[:, None] * _ALONG
        steps = 1e-3 * np.sqrt(constants.covariance.diagonal())
        trials = coefficients[:count, None] + np.hstack([np.zeros((count, 1)), np.diag(steps)])
        log_pace = np.empty((count + 1, *log_size.shape))
        for context, load, rows in self.settings:
            sizes = np.tile(np.exp(log_size[rows]).ravel(), count + 1)
            values = constants.values(np.repeat(trials, rows.size * _ALONG.size, axis=1))
            growth = context.growth({**_medians(context), **values}, sizes.size)
            growth = growth if load is None else growth.under(load)
            pace = growth.pace(np.minimum(sizes, growth.cap))
            log_pace[:, rows] = np.log(pace).reshape(count + 1, rows.size, -1)
        pace = np.exp(log_pace[0] + np.interp(log_size, points, coefficients[count:]))
        spent = _SHARES / pace
        shares = spent / spent.sum(axis=1, keepdims=True)
        by_constant = ((log_pace[1:] - log_pace[0]) * shares).sum(axis=2).T / steps
        by_point = [(np.interp(log_size, points, unit) * shares).sum(axis=1) for unit in np.eye(points.size)]
        cycles = spent.sum(axis=1) * (self.high - self.low)
        return Expansion(cycles, np.column_stack([by_constant, *by_point]), pace[:, [0, -1]])


@lru_cache(maxsize=16)
def _medians(context: Context) -> dict[Path, float]:
    middle = context.values(context.prior, context.prior.draw(np.full((context.prior.size, 1), 0.5)))
    return {path: float(value[0]) for path, value in middle.items()}


@dataclass(frozen=True, eq=False)
class Fleet:
    """Every panel's intervals, one panel after another."""

    intervals: Intervals
    starts: Indices
    """The row of each panel's first interval, and then the count of rows."""
    ticks: Array
    """The cycles that each interval took on its panel's clock, less any delay by overloads."""
    end_noise: Array
    """The standard deviation of ln(size) at each interval's start and end."""

    @staticmethod
    def of(panels: Sequence[tuple[Knots, Timeline]]) -> "Fleet":
        columns, declared = [], dict[Context, list[int]]()
        starts, settings = [0], []
        for (clock, size, sd), timeline in panels:
            ends = np.log(size), sd / size
            ticks = np.diff(clock) / timeline.delays(clock, size)
            columns.append([ticks, *(part for end in ends for part in (end[:-1], end[1:]))])
            for index in range(clock.size - 1):
                row = starts[-1] + index
                if (load := timeline.load_between(clock[index], clock[index + 1])) is None:
                    declared.setdefault(timeline.context, []).append(row)
                else:
                    settings.append(Setting(timeline.context, load, np.array([row])))
            starts.append(starts[-1] + clock.size - 1)
        settings += [Setting(context, None, np.array(rows)) for context, rows in declared.items()]
        ticks, low, high, *noise = np.hstack(columns)
        return Fleet(Intervals(low, high, settings), np.array(starts), ticks, np.column_stack(noise))

    def compared(self, law: Expansion) -> tuple[Array, Array]:
        """ln(the law's cycles / the cycles taken), and the standard deviation that each end's noise gives it."""
        log_ratio = np.log(law.cycles / self.ticks)
        # Were an interval weighed by its own measured growth, those that noise lengthens would count for more.
        first, counts = self.starts[:-1], np.diff(self.starts)
        speed = np.repeat(np.add.reduceat(law.cycles, first) / np.add.reduceat(self.ticks, first), counts)
        noise = np.minimum(self.end_noise / (law.end_paces * (speed * self.ticks)[:, None]), 0.5)
        return log_ratio, noise
