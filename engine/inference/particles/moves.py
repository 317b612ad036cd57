"""Metropolis moves, which spread resampled copies apart again without changing their distribution.

A move is a preconditioned Crank-Nicolson step in the remainders of the map in `straightening`. At full stride that
is an independent draw, and the stride shortens by itself where the map fits badly.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from striation.engine.basics.arrays import Array, Indices, kernel, log
from striation.engine.basics.caching import kept
from striation.engine.basics.pauses import pause_point
from striation.engine.basics.points import uniform_points
from striation.engine.inference.particles.straightening import add_product, apply_map, fit_map
from striation.engine.inference.prior import IMPOSSIBLE
from striation.engine.inference.sample_set import Ensemble, Track
from striation.engine.physics.growth import Front

MIXED = 0.3
"""Moves go on until about this share of where the samples started is left."""
_MOST_STEPS = 24


class Population(NamedTuple):
    """Samples with what is known of their fit."""

    ensemble: Ensemble
    track: Track
    past: Array
    """The log likelihood of the readings that are fully taken in."""
    latest: Array
    """The log likelihood of the reading that is being taken in."""

    def take(self, chosen: Indices) -> "Population":
        track = _track_of([array.take(chosen, axis=-1) for array in _arrays_of(self.track)], self.track)
        return Population(self.ensemble.take(chosen), track, self.past[chosen], self.latest[chosen])

    def overwrite(self, chosen: np.ndarray, others: "Population") -> None:
        """In place, where `chosen` is true."""
        for own, theirs in zip(self.arrays(), others.arrays(), strict=True):
            _overwrite(chosen, own, theirs)

    def arrays(self) -> list[Array]:
        return [self.ensemble.coordinates, self.past, self.latest, *_arrays_of(self.track)]


def _arrays_of(track: Track) -> list[Array]:
    return [array for array in (*track.front, track.wander) if array is not None]


def _track_of(arrays: list[Array], like: Track) -> Track:
    parts = iter(arrays)
    front = Front(*(None if array is None else next(parts) for array in like.front))  # type: ignore[arg-type]
    return Track(like.clock, front, like.load, next(parts, None))


@kernel
def _overwrite(chosen: np.ndarray, own: Array, others: Array) -> None:
    """In place, for the chosen samples. The last axis runs over the samples."""
    rows, other_rows = own.reshape(-1, chosen.size), others.reshape(-1, chosen.size)
    for j in range(rows.shape[0]):
        row, other_row = rows[j], other_rows[j]
        for i in range(chosen.size):
            mine, theirs = row[i], other_row[i]
            row[i] = theirs if chosen[i] else mine


def move(
    population: Population,
    power: float,
    evaluate: Callable[[Ensemble], Population],
    generator: np.random.Generator,
) -> tuple[Population, float]:
    """Move equally weighted samples under prior × past × latest^power. The given arrays are written over.

    Also returns the share of their starting points that is left, which is at most `MIXED` if all went well.
    """
    context, prior, count = population.ensemble.context, population.ensemble.prior, population.ensemble.count
    coordinates = population.ensemble.coordinates
    terms = fit_map(coordinates)
    remainders = apply_map(terms, coordinates, False)
    score = _score(prior.log_density(coordinates), population.past, population.latest, power, remainders)
    normals, thresholds = _deck(prior.size, count)
    stride, left = 1.0, 1.0
    for _ in range(_MOST_STEPS):
        pause_point()
        # One fixed set of evenly spread points serves every step: turned at random, and dealt out anew.
        turn = _rotation(generator.standard_normal((prior.size, prior.size)), stride)
        deal, stay = int(generator.random() * count), math.sqrt(1.0 - stride**2)
        proposed = _step(remainders, stay, turn, normals, deal)
        places = apply_map(terms, proposed, True)
        density = prior.log_density(places)
        _overwrite(density <= IMPOSSIBLE / 2, places, coordinates)
        candidates = evaluate(Ensemble(context, prior, places))
        new_score = _score(density, candidates.past, candidates.latest, power, proposed)
        accepted = new_score - score > thresholds[deal : deal + count]
        _overwrite(accepted, remainders, proposed)
        _overwrite(accepted, score, new_score)
        population.overwrite(accepted, candidates)
        rate = np.count_nonzero(accepted) / count
        left *= 1.0 - rate * (1.0 - stay)
        if left <= MIXED:
            break
        stride = stride * (0.4 + 2.0 * rate) if rate < 0.2 else min(stride * 1.3, 1.0) if rate > 0.4 else stride
    return population._replace(ensemble=Ensemble(context, prior, coordinates)), left


@kept(16, lambda deck, *_: deck[0].nbytes + deck[1].nbytes)
def _deck(dimensions: int, count: int) -> tuple[Array, Array]:
    """Normal steps and log-uniform thresholds that together fill their space evenly.

    They are shuffled, because a Sobol sequence is strongly correlated with itself at every lag.
    """
    points = uniform_points(dimensions + 1, count, seed=0)[:, np.random.default_rng(0).permutation(count)]
    return np.ascontiguousarray(ndtri(points[:-1])), np.tile(log(points[-1]), 2)


@kernel
def _rotation(normals: Array, scale: float) -> Array:
    """A uniformly random orthogonal matrix, by Gram-Schmidt on a normal one, times a scale."""
    for j in range(normals.shape[0]):
        for k in range(j + 1):
            along = 0.0
            for i in range(normals.shape[1]):
                along += normals[j, i] * normals[k, i]
            factor = -along / scale**2 if k < j else scale / math.sqrt(along) - 1.0
            add_product(normals[j], factor, normals[k], normals[k], False)
    return normals


@kernel
def _score(density: Array, past: Array, latest: Array, power: float, remainders: Array) -> Array:
    """The log of the target's density over the map's."""
    out = np.empty(density.size)
    for i in range(out.size):
        out[i] = density[i] + past[i] + power * latest[i]
    for j in range(remainders.shape[0]):
        for i in range(out.size):
            out[i] += 0.5 * remainders[j, i] ** 2
    return out


@kernel
def _step(remainders: Array, stay: float, turn: Array, normals: Array, deal: int) -> Array:
    size, count = remainders.shape
    out = np.empty((size, count))
    for j in range(size):
        for i in range(count):
            out[j, i] = stay * remainders[j, i]
        for k in range(size):
            head, tail = out[j, : count - deal], out[j, count - deal :]
            add_product(head, turn[j, k], normals[k, deal:], normals[k, deal:], False)
            add_product(tail, turn[j, k], normals[k, :deal], normals[k, :deal], False)
    return out
