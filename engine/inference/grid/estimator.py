"""The estimator `grid`: Bayes' rule on a grid of the law's parameters (Coppe, Haftka and Kim).

The likelihood is their appendix's. The crack starts from the previous reading, with that reading's noise, and is
grown with each grid point's parameters; the new reading's density is averaged over where it ends (Eq. 19). They
average by Monte Carlo. Here the start is cut into cells, and each cell's image is integrated exactly.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from striation.engine.basics.arrays import Array
from striation.engine.basics.checkpoint import stored
from striation.engine.basics.distributions import typical
from striation.engine.basics.notices import Notice
from striation.engine.basics.parameters import name_of
from striation.engine.inference.context import Context
from striation.engine.inference.estimator import Samples, Step, Verdicts
from striation.engine.inference.prior import ROW, Axis
from striation.engine.inference.reading_chain import LEVELS, SCOUTS, Fix, ReadingChain, points_for
from striation.engine.inference.sample_set import CrackState, SampleSet
from striation.engine.inference.weights import Weights
from striation.engine.model.methods import GridMethod
from striation.engine.physics.spectrum import Spectrum

_FLOOR = 1e-6
"""Of a likelihood, against a perfect fit. With none, one reading outside a bounded noise would empty the grid."""
_KNOTS = (0, 52, 64, 76, 128)
"""The quantiles of the previous reading that are grown, with lines in between. A sharp one needs only its ends."""
_CELL_EDGES = np.r_[0, 16:113:4, 128]


class _Layout(NamedTuple):
    """The cells, as shares of the prior along each of its gridded axes."""

    rows: list[int]
    edges: list[Array]
    centres: SampleSet
    """One sample in each cell. What is not on the grid stands at its median."""

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(each.size - 1 for each in self.edges)


def _edges(axis: Axis, points: int) -> Array:
    """Evenly spaced in the coordinate, so that ln c is as finely cut at its low end, and a normal in its tails."""
    along = np.linspace(0.0, 1.0, points + 1)
    if axis.sd < math.inf:
        return np.asarray(ndtr(9.0 * along - 4.5))
    return np.expm1(along * (axis.high - axis.low)) / math.expm1(axis.high - axis.low) if axis.tilt else along


@lru_cache(maxsize=16)
def _layout(context: Context) -> _Layout:
    prior, settings = context.prior, context.model.estimator
    assert isinstance(settings, GridMethod)
    if context.table is not None:
        rows, edges = [prior.paths.index(ROW)], [np.append(0.0, context.table.edges)]
    else:
        rows = [j for j, path in enumerate(prior.paths) if path[0] == "growth" and len(path) == 2]
        edges = [_edges(prior.axes[j], settings.points or (1000 if len(rows) == 1 else 100)) for j in rows]
    middles = np.meshgrid(*((each[1:] + each[:-1]) / 2 for each in edges), indexing="ij")
    shares = np.full((prior.size, middles[0].size), 0.5)
    shares[rows] = [each.ravel() for each in middles]
    return _Layout(rows, edges, SampleSet(context, prior, prior.draw(shares)))


@stored
class Grid(NamedTuple):
    context: Context
    weights: Weights
    """Of the cells."""
    chain: ReadingChain

    @staticmethod
    def begin(context: Context) -> "Grid":
        widths = np.meshgrid(*map(np.diff, _layout(context).edges), indexing="ij")
        weights = Weights(np.log(np.maximum(np.prod(widths, axis=0).ravel(), 1e-300)))
        return Grid(context, weights, ReadingChain.begin(context))

    @property
    def verdicts(self) -> Verdicts:
        return self.chain.verdicts

    def update(self, step: Step) -> "Grid":
        context, weights = self.context, self.weights
        chain = self.chain.flown(context, step)
        if (fix := chain.sighted(context, step)) is None:
            return Grid(context, weights, chain)
        explained = True
        if chain.follows(fix):
            fit = likelihood(_layout(context).centres, chain, fix) * math.hypot(fix.noise, chain.fix.noise)
            explained = weights.mean(fit) > _FLOOR
            # A wild reading falls anywhere in a range of about a hundred times the noise.
            wild = 0.01 * typical(context.model.sensors[step.record.sensor].outlier_rate)
            weights = weights.times(np.log(fit + max(wild, _FLOOR)))
            weights = Weights(weights.log - weights.log_total)
        return Grid(context, weights, chain.read(step, fix, self._drawn(SCOUTS), explained=explained))

    def _drawn(self, count: int) -> tuple[SampleSet, CrackState]:
        """Each sample picks a cell by its weight, and a place in that cell by the prior."""
        context, layout = self.context, _layout(self.context)
        shares, (sizes, picks) = points_for(context, count, 2)
        cumulative = np.cumsum(self.weights.linear)
        cells = np.unravel_index(np.searchsorted(cumulative, picks * cumulative[-1]), layout.shape)
        for row, edges, cell in zip(layout.rows, layout.edges, cells, strict=True):
            shares[row] = edges[cell] + shares[row] * (edges[cell + 1] - edges[cell])
        return self.chain.placed(context, context.values(context.prior, context.prior.draw(shares)), sizes)

    def log_likelihood(self, shares: Array) -> Array:
        """Of the readings, up to a constant, at these shares of the prior. The outermost cells hold beyond the grid."""
        layout = _layout(self.context)
        pairs = zip(layout.rows, layout.edges, strict=True)
        cells = tuple(np.searchsorted(edges[1:-1], shares[row]) for row, edges in pairs)
        widths = np.prod([np.diff(edges)[cell] for edges, cell in zip(layout.edges, cells, strict=True)], axis=0)
        return np.asarray(self.weights.log.reshape(layout.shape)[cells] - np.log(np.maximum(widths, 1e-300)))

    def samples(self, load: Spectrum | None) -> Samples:
        return self.chain.futures(*self._drawn(self.context.model.estimator.samples), load)

    def notices(self) -> tuple[Notice, ...]:
        found, layout = list(self.chain.notices()), _layout(self.context)
        if self.context.table is not None:
            return tuple(found)
        shares = self.weights.linear.reshape(layout.shape) / self.weights.total
        pressed = []
        for index, row in enumerate(layout.rows):
            along = np.moveaxis(shares, index, 0).reshape(layout.shape[index], -1).sum(axis=1)
            rim = max(along.size // 20, 1)
            if max(along[:rim].sum(), along[-rim:].sum()) > 0.5:
                pressed.append(name_of(self.context.prior.paths[row]))
        if pressed:
            message = (
                f"The readings press {' and '.join(pressed)} against the edge of the grid, so the truth may lie "
                "outside it. Register the panel again with a wider prior."
            )
            found.append(Notice("prior_edge", message))
        elif (effective := self.weights.effective) < 3.0 ** len(layout.rows):
            message = (
                f"Only {effective:.1f} grid points still carry weight, so the bounds may not hold. Raise "
                "estimator.points, narrow the prior, or use the method particles."
            )
            found.append(Notice("weights_collapsed", message))
        return tuple(found)

    def diagnostics(self) -> dict[str, float]:
        return {"effective_grid_points": self.weights.effective}


def likelihood(centres: SampleSet, chain: ReadingChain, fix: Fix) -> Array:
    """The density, per mm of a, of a reading at each grid point, for a crack grown from the chain's reading."""
    starts = chain.fix.quantiles
    knots = starts[list(_KNOTS)] if starts[-1] > 1.1 * starts[0] else starts[[0, -1]]
    images = [chain.grown(centres, centres.growth.start(float(knot)), fix) for knot in knots]
    places = np.interp(starts[_CELL_EDGES], knots, np.arange(knots.size))
    # A start that is known exactly has cells of no width. These slivers turn their mean density into the density.
    sliver = 1e-6 * fix.noise
    total, below, lower = np.zeros(centres.count), np.zeros(0), np.zeros(0)
    for index, place in enumerate(places):
        k = min(int(place), knots.size - 2)
        upper = images[k] + (place - k) * (images[k + 1] - images[k])
        upper = np.maximum(upper, lower + sliver) if index else upper
        reached = np.interp(upper, fix.quantiles, LEVELS)
        if index:
            share = LEVELS[_CELL_EDGES[index]] - LEVELS[_CELL_EDGES[index - 1]]
            total += share * (reached - below) / np.maximum(upper - lower, sliver)
        lower, below = upper, reached
    return total
