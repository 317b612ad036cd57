"""Metropolis moves, which spread resampled copies apart again without changing their distribution.

Readings leave a thin, bent ridge in the space of a panel's constants. The samples themselves give a map that
straightens it: each coordinate is a quadratic in the earlier ones, plus an independent normal remainder. In the
remainders, a move is a preconditioned Crank-Nicolson step. At full stride that is an independent draw, and the
stride shortens by itself where the map fits badly.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from striation.engine.arrays import Array, Indices, kernel, log
from striation.engine.inference.ensemble import Ensemble, Track
from striation.engine.inference.prior import IMPOSSIBLE
from striation.engine.physics.growth import Front
from striation.engine.points import normal_points, uniform_points

MIXED = 0.2
"""Moves go on until about this share of where the samples started is left."""
_MOST_STEPS = 24
_FITTED = 1024
_WIDENED = 1.08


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

    def where(self, accepted: np.ndarray, other: "Population") -> "Population":
        """The other's samples where they are accepted, and these elsewhere."""

        def pick(own: Array, others: Array) -> Array:
            return _pick(accepted, own.reshape(-1, accepted.size), others.reshape(-1, accepted.size)).reshape(
                own.shape
            )

        ensemble = self.ensemble
        return Population(
            Ensemble(
                ensemble.context, ensemble.prior, pick(ensemble.coordinates, other.ensemble.coordinates)
            ),
            _track_of(list(map(pick, _arrays_of(self.track), _arrays_of(other.track))), other.track),
            pick(self.past, other.past),
            pick(self.latest, other.latest),
        )


def _arrays_of(track: Track) -> list[Array]:
    return [array for array in (*track.front, track.wander) if array is not None]


def _track_of(arrays: list[Array], like: Track) -> Track:
    parts = iter(arrays)
    front = Front(*(None if array is None else next(parts) for array in like.front))  # type: ignore[arg-type]
    return Track(like.clock, front, like.load, next(parts, None))


@kernel
def _pick(accepted: np.ndarray, own: Array, others: Array) -> Array:
    out = np.empty(own.shape)
    for j in range(own.shape[0]):
        for i in range(own.shape[1]):
            mine, theirs = own[j, i], others[j, i]
            out[j, i] = theirs if accepted[i] else mine
    return out


def move(
    population: Population,
    power: float,
    evaluate: Callable[[Ensemble], Population],
    generator: np.random.Generator,
) -> tuple[Population, float]:
    """Move equally weighted samples under prior × past × latest^power.

    Also returns the share of their starting points that is left, which is at most `MIXED` if all went well.
    """
    context, prior, count = population.ensemble.context, population.ensemble.prior, population.ensemble.count
    coordinates = population.ensemble.coordinates
    terms = _fit_map(coordinates[:, :: max(count // _FITTED, 1)].copy())
    remainders = _apply_map(terms, coordinates, False)
    score = _score(prior.log_density(coordinates), population.past, population.latest, power, remainders)
    normals, thresholds = normal_points(prior.size, count), _thresholds(prior.size, count)
    stride, left = 1.0, 1.0
    for _ in range(_MOST_STEPS):
        # One fixed set of evenly spread points serves every step: turned at random, and dealt out anew.
        turn, upper = np.linalg.qr(generator.standard_normal((prior.size, prior.size)))
        deal, stay = int(generator.integers(count)), math.sqrt(1.0 - stride**2)
        proposed = _step(remainders, stay, turn * (stride * np.sign(upper.diagonal())), normals, deal)
        coordinates = _apply_map(terms, proposed, True)
        density = prior.log_density(coordinates)
        coordinates = _pick(density > IMPOSSIBLE / 2, population.ensemble.coordinates, coordinates)
        candidates = evaluate(Ensemble(context, prior, coordinates))
        new_score = _score(density, candidates.past, candidates.latest, power, proposed)
        accepted = new_score - score > np.roll(thresholds, -deal)
        population = population.where(accepted, candidates)
        rate = np.count_nonzero(accepted) / count
        left *= 1.0 - rate * (1.0 - stay)
        if left <= MIXED:
            break
        remainders, score = _pick(accepted, remainders, proposed), np.where(accepted, new_score, score)
        stride = (
            stride * (0.4 + 2.0 * rate) if rate < 0.2 else min(stride * 1.3, 1.0) if rate > 0.4 else stride
        )
    return population, left


def _thresholds(dimensions: int, count: int) -> Array:
    return log(uniform_points(dimensions + 1, count, seed=0)[-1])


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
            _add_product(head, turn[j, k], normals[k, deal:], normals[k, deal:], False)
            _add_product(tail, turn[j, k], normals[k, :deal], normals[k, :deal], False)
    return out


@kernel
def _add_product(total: Array, factor: float, one: Array, other: Array, both: bool) -> None:
    for i in range(total.size):
        total[i] += factor * one[i] * (other[i] if both else 1.0)


@kernel
def _apply_map(terms: Array, given: Array, forwards: bool) -> Array:
    """Coordinates from remainders if `forwards`, and else remainders from coordinates.

    For coordinate j, terms[j, 0, 0] is a constant, terms[j, k + 1, 0] multiplies remainder k ≤ j, and
    terms[j, k + 1, l + 1] multiplies the product of remainders l ≤ k < j.
    """
    size, count = given.shape
    out = np.empty((size, count))
    remainders = given if forwards else out
    for j in range(size):
        row, scale = out[j], terms[j, j + 1, 0]
        row[:] = terms[j, 0, 0]
        for k in range(j):
            for m in range(k + 2):
                if terms[j, k + 1, m] != 0.0:
                    _add_product(row, terms[j, k + 1, m], remainders[k], remainders[max(m - 1, 0)], m > 0)
        for i in range(count):
            row[i] = row[i] + scale * given[j, i] if forwards else (given[j, i] - row[i]) * (1.0 / scale)
    return out


def _fit_map(coordinates: Array) -> Array:
    """The terms of `_apply_map`, by least squares. Products are kept only where they clearly help."""
    size, count = coordinates.shape
    terms, remainders = np.zeros((size, size + 1, size + 1)), np.ones((size + 1, count))
    for j in range(size):
        fits = []
        linear = [(k, 0) for k in range(j + 1)]
        products = [(k, m) for k in range(max(j - 5, 1), j + 1) for m in range(max(j - 5, 1), k + 1)]
        for places in (
            [linear, linear + products] if products and count > 10 * len(linear + products) else [linear]
        ):
            rows, columns = np.array(places).T
            features = remainders[rows] * remainders[columns]
            gram = np.einsum("in,jn->ij", features, features) + 1e-9 * np.eye(len(places))
            centre = coordinates[j].mean()
            factors = np.linalg.solve(gram, np.einsum("in,n->i", features, coordinates[j] - centre))
            rest = coordinates[j] - centre - np.einsum("i,in->n", factors, features)
            factors[0] += centre
            variance = float(np.einsum("n,n", rest, rest)) / max(count - len(places), 1)
            fits.append((variance * (1.15 if fits else 1.0), variance, rows, columns, factors, rest))
        _, variance, rows, columns, factors, rest = min(fits, key=lambda fit: fit[0])
        scale = _WIDENED * math.sqrt(variance) + 1e-12 * abs(factors[0]) + 1e-100
        terms[j, rows, columns], terms[j, j + 1, 0] = factors, scale
        remainders[j + 1] = rest / scale
    return terms
