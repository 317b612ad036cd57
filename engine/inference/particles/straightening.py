"""A map that straightens the thin, bent ridge which readings leave in the space of a panel's constants.

Each coordinate is a quadratic in the earlier ones' remainders, plus a remainder of its own. The map is fitted to
the samples so that the remainders are nearly independent standard normals, and its Jacobian is constant.

For coordinate j, terms[j, 0, 0] is a constant, terms[j, k + 1, 0] multiplies remainder k ≤ j, and
terms[j, k + 1, l + 1] multiplies the product of remainders l ≤ k < j.
"""

import math

import numpy as np

from striation.engine.basics.arrays import Array, Indices, kernel, long_kernel, summing_kernel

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


@summing_kernel
def _mean_product(one: Array, other: Array) -> float:
    total = 0.0
    for i in range(one.size):
        total += one[i] * other[i]
    return total / one.size


@kernel
def apply_map(terms: Array, given: Array, forwards: bool) -> Array:
    """Coordinates from remainders if `forwards`, and else remainders from coordinates."""
    size, count = given.shape
    out = np.empty((size, count))
    remainders = given if forwards else out
    for j in range(size):
        row, scale = out[j], terms[j, j + 1, 0]
        row[:] = terms[j, 0, 0]
        for k in range(j):
            for m in range(k + 2):
                if terms[j, k + 1, m] != 0.0:
                    add_product(row, terms[j, k + 1, m], remainders[k], remainders[max(m - 1, 0)], m > 0)
        for i in range(count):
            row[i] = row[i] + scale * given[j, i] if forwards else (given[j, i] - row[i]) * (1.0 / scale)
    return out


@long_kernel
def fit_map(coordinates: Array) -> Array:
    """The terms of `apply_map`, by least squares on some of the samples, which must weigh alike."""
    size, every = coordinates.shape[0], max(coordinates.shape[1] // _FITTED, 1)
    count, most = coordinates.shape[1] // every, size + _NEAREST * _NEAREST
    terms, remainders = np.zeros((size, size + 1, size + 1)), np.ones((size + 1, count))
    places, basis, recipe = np.zeros((most, 2), np.intp), np.empty((most, count)), np.zeros((most, most))
    for j in range(size):
        rest, linear_rest = remainders[j + 1], np.empty(count)
        for i in range(count):
            rest[i] = coordinates[j, i * every]
        features = _list_features(j, places)
        factors, linear_factors = np.zeros(most), np.zeros(most)
        for f in range(features if count > 10 * features else j + 1):
            _orthonormalise(f, remainders[places[f, 0]], remainders[places[f, 1]], basis, recipe)
            along = _mean_product(rest, basis[f])
            add_product(rest, -along, basis[f], rest, False)
            add_product(factors, along, recipe[f], factors, False)
            if f == j:
                linear_rest, linear_factors = rest.copy(), factors.copy()
        if _mean_product(rest, rest) > _CLEAR_GAIN * _mean_product(linear_rest, linear_rest):
            rest, factors = linear_rest, linear_factors
        scale = _WIDENED * math.sqrt(_mean_product(rest, rest)) + 1e-12 * abs(factors[0]) + 1e-100
        for f in range(features):
            terms[j, places[f, 0], places[f, 1]] = factors[f]
        terms[j, j + 1, 0] = scale
        for i in range(count):
            remainders[j + 1, i] = rest[i] / scale
    return terms


@kernel
def _list_features(j: int, places: Indices) -> int:
    """Writes the pairs of remainders whose products coordinate j may depend on, where 0 stands for the number 1."""
    for k in range(j + 1):
        places[k, 0], places[k, 1] = k, 0
    count, first = j + 1, max(j + 1 - _NEAREST, 1)
    for k in range(first, j + 1):
        for m in range(first, k + 1):
            places[count, 0], places[count, 1] = k, m
            count += 1
    return count


@kernel
def _orthonormalise(f: int, one: Array, other: Array, basis: Array, recipe: Array) -> None:
    """Gram-Schmidt: makes basis[f] from a product, and recipe[f], which writes it in terms of the features."""
    vector, parts = basis[f], recipe[f]
    vector[:], parts[:] = 0.0, 0.0
    add_product(vector, 1.0, one, other, True)
    parts[f] = 1.0
    for g in range(f):
        along = _mean_product(vector, basis[g])
        add_product(vector, -along, basis[g], one, False)
        add_product(parts, -along, recipe[g], recipe[g], False)
    length = math.sqrt(_mean_product(vector, vector))
    factor = 1.0 / length if length > 1e-6 else 0.0
    for i in range(vector.size):
        vector[i] *= factor
    for g in range(f + 1):
        parts[g] *= factor
