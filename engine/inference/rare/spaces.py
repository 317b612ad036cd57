"""Each estimator's belief as a density that can be evaluated anywhere, with the future that each point leads to."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from striation.engine.basics.arrays import Array, Indices
from striation.engine.inference.context import Context
from striation.engine.inference.estimator import Estimator, Samples
from striation.engine.inference.filtering import Filter
from striation.engine.inference.futures import RESERVED_DIMENSIONS, futures
from striation.engine.inference.grid.estimator import Grid
from striation.engine.inference.history import History
from striation.engine.inference.metropolis.estimator import Metropolis, released
from striation.engine.inference.particles.straightening import apply_map, fit_map
from striation.engine.inference.paths.estimator import Paths
from striation.engine.inference.prior import IMPOSSIBLE, ROW
from striation.engine.inference.regression.estimator import EXTRA_DRAWS, Regression
from striation.engine.inference.reweighted import Weighted, is_exact
from striation.engine.inference.sample_set import CrackState, SampleSet
from striation.engine.inference.weights import Weights
from striation.engine.physics.spectrum import Spectrum

TAIL_SAMPLES, _COLLAPSED = 30, 100
_CHAIN_FLOOR = 1e-7
"""A reading chain knows a size to 5.5 standard deviations, beyond which lies 2e-8."""
_ABSURD = 200.0
"""A point whose log prior density is this far below the samples' has no weight, and may overflow the physics."""


class Space(NamedTuple):
    """Points have `size` rows, in which the belief is roughly standard normal."""

    context: Context
    size: int
    at: Callable[[Array], tuple[Array, Samples]]
    """The log density of each point, up to a constant, and their futures."""
    floor: float = 0.0
    """The probability below which the belief itself says nothing."""

    def then(self, change: Callable[[Samples, Array], Samples], rows: int = 0) -> "Space":
        """With the futures changed by a function that takes so many more rows of standard normal draws."""

        def at(points: Array) -> tuple[Array, Samples]:
            density, samples = self.at(points[: self.size])
            return density + _standard(points[self.size :]), change(samples, points[self.size :])

        return Space(self.context, self.size + rows, at, self.floor)


class _Present(NamedTuple):
    log_density: Array
    samples: SampleSet
    state: CrackState
    then: Callable[[Samples], Samples] = lambda futures: futures


class _Presents(NamedTuple):
    """As a `Space`, up to the cracks at the last reading."""

    size: int
    at: Callable[[Array], _Present]
    history: History
    floor: float = 0.0


def space_of(context: Context, estimator: Estimator, load: Spectrum | None) -> Space:
    """The estimator's futures under this load, or under the declared one."""
    presents = _presents(context, estimator)
    shuffled = (load or context.typical.load).shuffled
    rows = RESERVED_DIMENSIONS if context.model.growth.scatter is not None else int(shuffled)
    heavy = _heavy_loads(context, presents.history)

    def at(points: Array) -> tuple[Array, Samples]:
        density, samples, state, then = presents.at(np.ascontiguousarray(points[: presents.size]))
        normals, alike = np.zeros((RESERVED_DIMENSIONS, samples.count)), Weights(np.zeros(samples.count))
        normals[RESERVED_DIMENSIONS - rows :] = points[presents.size :]
        found = then(futures(samples, state, alike, presents.history, load, normals))
        for history in heavy:
            broken = then(futures(samples, state, alike, history, history.legs[-1].load, normals)).rul <= 0.0
            found = replace(found, rul=np.where(broken, np.minimum(found.rul, 0.0), found.rul))
        return density + _standard(normals), found

    return Space(context, presents.size + rows, at, presents.floor)


def _heavy_loads(context: Context, history: History) -> list[History]:
    """The history up to each load since the last reading that may have broken what no later load would."""
    seen = history.observations[-1].clock if history.observations else history.origin
    found, peak = [], float(context.typical.load.peak)
    for index, leg in reversed(list(enumerate(history.legs))):
        if leg.end > seen and leg.load is not None and float(leg.load.peak) > peak:
            found.append(history._replace(legs=history.legs[: index + 1]))
            peak = float(leg.load.peak)
    return found


def _standard(points: Array) -> Array:
    return np.asarray(-0.5 * np.einsum("jn,jn->n", points, points))


def _shares(points: Array) -> Array:
    return np.asarray(ndtr(points.clip(-8.0, 8.0)))


def _presents(context: Context, estimator: Estimator) -> _Presents:
    if isinstance(estimator, Grid):
        return _of_grid(estimator)
    if isinstance(estimator, Regression):
        return _of_regression(estimator)
    if isinstance(estimator, Metropolis):
        return _of_metropolis(estimator)
    filtered = estimator.general() if isinstance(estimator, Paths) else estimator
    assert isinstance(filtered, Filter)
    weighted = filtered.weighted
    if is_exact(context, weighted.sample_set.prior):
        return _own_samples(weighted, 0.0)
    if context.model.estimator.method == "paths" and not _is_replayable(weighted):
        return _own_samples(weighted, min(TAIL_SAMPLES / weighted.weights.effective, 0.5))
    return _replayed(weighted)


def _replayed(weighted: Weighted) -> _Presents:
    """The prior times the likelihood of the history, through the map that straightens the samples."""
    context, prior, history = weighted.sample_set.context, weighted.sample_set.prior, weighted.history
    own, generator = weighted.sample_set.coordinates, np.random.default_rng(0)
    typical = own.take(generator.permutation(weighted.weights.resample(0.5)), axis=1)
    if context.table is not None and ROW in prior.paths:
        edges, row = np.append(0.0, context.table.edges), typical[prior.paths.index(ROW)]
        row[:] = np.interp(context.table.row_of(row) + generator.random(row.size), np.arange(edges.size), edges)
    terms, usual = fit_map(typical), float(np.median(prior.log_density(typical)))

    def at(points: Array) -> _Present:
        coordinates = apply_map(terms, points, True)
        density = prior.log_density(coordinates)
        possible = density > usual - _ABSURD
        samples = SampleSet(context, prior, np.where(possible, coordinates, typical[:, :1]))
        past, latest, state = samples.replay(history)
        return _Present(np.where(possible, density + past + latest, IMPOSSIBLE), samples, state)

    return _Presents(prior.size, at, history)


def _is_replayable(weighted: Weighted) -> bool:
    """Whether the history accounts for the weights. The quick form of `paths` keeps none of its readings."""
    if weighted.weights.effective < min(_COLLAPSED, weighted.sample_set.count / 2):
        return False
    past, latest, _ = weighted.sample_set.replay(weighted.history)
    unexplained = (weighted.weights.log - past - latest)[weighted.weights.log > weighted.weights.log.max() - 30.0]
    return bool(np.ptp(unexplained) < 1e-3 or not weighted.sample_set.context.is_smooth)


def _own_samples(weighted: Weighted, floor: float) -> _Presents:
    """One row picks among the estimator's samples, in the order of their lives."""
    samples, state, weights = weighted.sample_set, weighted.state, weighted.weights
    order = np.argsort(futures(samples, state, weights, weighted.history, None).rul, kind="stable")
    reached = np.cumsum(weights.linear[order])

    def at(points: Array) -> _Present:
        chosen = order[np.searchsorted(reached, _shares(points[0]) * reached[-1])]
        return _Present(_standard(points), samples.take(chosen), _taken(state, chosen))

    return _Presents(1, at, weighted.history, floor)


def _taken(part: Any, chosen: Indices) -> Any:
    if isinstance(part, tuple):
        return type(part)(*(_taken(each, chosen) for each in part))
    return part.take(chosen, axis=-1) if isinstance(part, np.ndarray) else part


def _of_metropolis(estimator: Metropolis) -> _Presents:
    weighted = estimator.filter.weighted
    chains, context = _replayed(weighted), weighted.sample_set.context
    if not getattr(context.model.estimator, "only_sampled", ()):
        return chains

    def at(points: Array) -> _Present:
        density, samples, state, _ = chains.at(points[: chains.size])
        fresh = points[chains.size :]
        return _Present(density + _standard(fresh), *released(samples, state, _shares(fresh)))

    return _Presents(chains.size + context.prior.size, at, chains.history)


def _of_grid(grid: Grid) -> _Presents:
    context = grid.context

    def at(points: Array) -> _Present:
        shares = _shares(points)
        values = context.values(context.prior, context.prior.draw(shares[1:]))
        return _Present(
            _standard(points) + grid.log_likelihood(shares[1:]), *grid.chain.placed(context, values, shares[0])
        )

    return _Presents(1 + context.prior.size, at, grid.chain.history, _CHAIN_FLOOR)


def _of_regression(regression: Regression) -> _Presents:
    def at(points: Array) -> _Present:
        shares = _shares(points)
        return _Present(_standard(points), *regression.presents(shares[EXTRA_DRAWS:], shares[:EXTRA_DRAWS]))

    return _Presents(EXTRA_DRAWS + regression.context.prior.size, at, regression.chain.history, _CHAIN_FLOOR)
