"""Metropolis moves, which spread resampled copies apart again without changing their distribution.

A move is a preconditioned Crank-Nicolson step in the remainders of the map in `straightening`. At full stride that
is an independent draw, and the stride shortens by itself where the map fits badly.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from striation.engine.basics.arrays import Array, Indices, kernel, log
from striation.engine.basics.caching import kept
from striation.engine.basics.pauses import pause_point
from striation.engine.basics.points import uniform_points
from striation.engine.inference.history import History
from striation.engine.inference.particles.straightening import add_product, apply_map, fit_map
from striation.engine.inference.prior import IMPOSSIBLE
from striation.engine.inference.sample_set import SampleSet

MIXED = 0.3
"""Moves go on until about this share of where the samples started is left."""
_MOST_STEPS = 24


class Population(NamedTuple):
    """Samples with what is known of their fit."""

    samples: SampleSet
    past: Array
    """The log likelihood of the readings that are fully taken in."""
    latest: Array
    """The log likelihood of the reading that is being taken in."""

    def take(self, chosen: Indices) -> "Population":
        return Population(self.samples.take(chosen), self.past[chosen], self.latest[chosen])


class Moved(NamedTuple):
    population: Population
    terms: Array
    """Of the map that the moves were made through."""
    remainders: Array
    """The samples, as that map has them."""
    width: float
    """About how thin the posterior is in those remainders, from 0 to 1."""
    unmixed: float
    """The share of their starting points that is left, which is at most `MIXED` if all went well."""


@kernel
def _overwrite(chosen: np.ndarray, own: Array, others: Array) -> None:
    """In place, for the chosen samples. The last axis runs over the samples."""
    rows, other_rows = own.reshape(-1, chosen.size), others.reshape(-1, chosen.size)
    for j in range(rows.shape[0]):
        row, other_row = rows[j], other_rows[j]
        for i in range(chosen.size):
            mine, theirs = row[i], other_row[i]
            row[i] = theirs if chosen[i] else mine


def move(population: Population, history: History, power: float, generator: np.random.Generator) -> Moved:
    """Move equally weighted samples under prior × past × latest^power. The given arrays are written over."""
    context, prior, count = population.samples.context, population.samples.prior, population.samples.count
    coordinates = population.samples.coordinates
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
        past, latest = _fits(SampleSet(context, prior, places), density > IMPOSSIBLE / 2, history)
        new_score = _score(density, past, latest, power, proposed)
        accepted = new_score - score > thresholds[deal : deal + count]
        present = coordinates, remainders, score, population.past, population.latest
        for own, new in zip(present, (places, proposed, new_score, past, latest), strict=True):
            _overwrite(accepted, own, new)
        rate = np.count_nonzero(accepted) / count
        width = stride * min(rate / 0.2, 1.0)
        left *= 1.0 - rate * (1.0 - stay)
        if left <= MIXED:
            break
        stride = stride * (0.4 + 2.0 * rate) if rate < 0.2 else min(stride * 1.3, 1.0) if rate > 0.4 else stride
    return Moved(population._replace(samples=SampleSet(context, prior, coordinates)), terms, remainders, width, left)


def _fits(candidates: SampleSet, are_possible: np.ndarray, history: History) -> Array:
    """The rows `past` and `latest`. A quarter of the candidates may lie outside a flat prior, and cost nothing."""
    fits, possible = np.zeros((2, candidates.count)), np.flatnonzero(are_possible)
    if possible.size:
        fits[0][possible], fits[1][possible], _ = candidates.take(possible).replay(history)
    return fits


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
