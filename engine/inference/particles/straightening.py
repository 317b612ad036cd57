"""A map that straightens the thin, bent ridge which readings leave in the space of a panel's constants.

Each coordinate is a quadratic in the earlier ones' remainders, plus a remainder of its own. The map is fitted to
the samples so that the remainders are nearly independent standard normals, and its Jacobian is constant.

For coordinate j, terms[j, 0, 0] is a constant, terms[j, k + 1, 0] multiplies remainder k ≤ j, and
terms[j, k + 1, l + 1] multiplies the product of remainders l ≤ k < j.
"""

import math
from functools import cache

import numpy as np

from striation.engine.basics.arrays import Array, Indices, kernel, summing_kernel

_FITTED = 1024
_WIDENED = 1.08
_NEAREST = 6
"""How many of the preceding remainders may enter a coordinate's products."""
_CLEAR_GAIN = 0.87
"""Products are kept only where they leave less than this share of the variance."""


@kernel
def add_product(total: Array, factor: float, one: Array, other: Array, both: bool) -> None:
    """Adds factor × one, times `other` if `both`."""
    for i in range(total.size):
        total[i] += factor * one[i] * (other[i] if both else 1.0)


@kernel
def apply_map(terms: Array, given: Array, forwards: bool) -> Array:
    """Coordinates from remainders if `forwards`, and else remainders from coordinates."""
    size, count = given.shape
    out = np.empty((size, count))
    remainders = given if forwards else out
    for j in range(size):
        row, scale = out[j], terms[j, j + 1, 0]
        for i in range(count):
            row[i] = terms[j, 0, 0]
        for k in range(j):
            for m in range(k + 2):
                if terms[j, k + 1, m] != 0.0:
                    add_product(row, terms[j, k + 1, m], remainders[k], remainders[max(m - 1, 0)], m > 0)
        for i in range(count):
            row[i] = row[i] + scale * given[j, i] if forwards else (given[j, i] - row[i]) * (1.0 / scale)
    return out


def fit_map(coordinates: Array) -> Array:
    """The terms of `apply_map`, by least squares on some of the samples, which must weigh alike."""
    size, every = coordinates.shape[0], max(coordinates.shape[1] // _FITTED, 1)
    some = np.ascontiguousarray(coordinates[:, ::every])
    terms, remainders = np.zeros((size, size + 1, size + 1)), np.ones((size + 1, some.shape[1]))
    means = some.mean(axis=1)
    for j, (row, mean) in enumerate(zip(some - means[:, None], means.tolist(), strict=True)):
        one, other = _features(j, row.size)
        rest, factors, squares = _regress(remainders, one, other, row, j + 1)
        scale = _WIDENED * math.sqrt(squares / row.size) + 1e-12 * abs(mean) + 1e-100
        terms[j, one, other] = factors
        terms[j, 0, 0] += mean
        terms[j, j + 1, 0], remainders[j + 1] = scale, rest / scale
    return terms


@cache
def _features(j: int, count: int) -> tuple[Indices, Indices]:
    """The pairs of remainders whose products coordinate j may depend on, where 0 stands for the number 1."""
    linear, near = [(k, 0) for k in range(j + 1)], range(max(j + 1 - _NEAREST, 1), j + 1)
    pairs = linear + [(k, m) for k in near for m in near if m <= k]
    one, other = np.array(pairs if count > 10 * len(pairs) else linear).T.copy()
    return one, other


@summing_kernel
def _regress(rows: Array, one: Indices, other: Indices, values: Array, linear: int) -> tuple[Array, Array, float]:
    """What is left of the values, each feature's factor, and the squares left, by Gram-Schmidt. Writes over the values.

    A feature is the product of two rows. Those beyond the first `linear` get no factor, unless they clearly gain.
    """
    size, count = one.size, values.size
    features = np.empty((size, count))
    recipe, factors, linear_factors = np.zeros((size, size)), np.zeros(size), np.zeros(size)
    linear_rest, squares, linear_squares = np.zeros(count), 0.0, 0.0
    for f in range(size):
        vector, recipe[f, f], first, second = features[f], 1.0, rows[one[f]], rows[other[f]]
        for i in range(count):
            vector[i] = first[i] * second[i]
        for g in range(f + 1):
            earlier, along = features[g], 0.0
            for i in range(count):
                along += vector[i] * earlier[i]
            # The last pass takes a multiple of the vector itself away, which leaves it of unit length.
            along = along if g < f else 1.0 - (1.0 / math.sqrt(along) if along > 1e-12 * count else 0.0)
            for i in range(count):
                vector[i] -= along * earlier[i]
            for k in range(g + 1):
                recipe[f, k] -= along * recipe[g, k]
        along, squares = 0.0, 0.0
        for i in range(count):
            along += values[i] * vector[i]
        for i in range(count):
            values[i] -= along * vector[i]
            squares += values[i] * values[i]
        for k in range(f + 1):
            factors[k] += along * recipe[f, k]
        if f == linear - 1:
            linear_squares = squares
            for i in range(count):
                linear_rest[i] = values[i]
            for k in range(linear):
                linear_factors[k] = factors[k]
    if squares > _CLEAR_GAIN * linear_squares:
        return linear_rest, linear_factors, linear_squares
    return values, factors, squares
