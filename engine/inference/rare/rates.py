"""The probability of failing in one cycle, and its error, from weighted lives.

Around the cycle, a density whose logarithm is straight is fitted to the nearest lives (local likelihood; Loader, 1996).
That is exact for a risk that rises exponentially, and holds at the ends of the range too. The window is the widest
over which the density changes little, unless a narrower one shows a burst of failures that it would average away.
"""

import math

import numpy as np

from striation.engine.basics.arrays import Array, kernel, summing_kernel

_NARROWING, _FEWEST = 2.5, 30
_STEEPEST = 1.5
"""Half the change in ln(density) across a window."""
_BURST = 3.5
"""In standard errors of the narrower window."""


@summing_kernel
def _sums(lives: Array, weights: Array, middle: float, half: float) -> tuple[float, float, float, float, float]:
    mass, moment, squares, first, second = 0.0, 0.0, 0.0, 0.0, 0.0
    for i in range(lives.size):
        place, weight = (lives[i] - middle) * (1.0 / half), weights[i]
        mass += weight
        moment += weight * place
        squares += weight * weight
        first += weight * weight * place
        second += weight * weight * place * place
    return mass, moment, squares, first, second


@kernel
def _fit(lives: Array, weights: Array, cycle: float, grain: float) -> tuple[float, float, float]:
    """The cycle's probability, its standard error, and the window's steepness."""
    low, high = min(lives[0], cycle - 1.0), max(lives[-1], cycle)
    middle, half = 0.5 * (low + high), 0.5 * (high - low)
    mass, moment, squares, first, second = _sums(lives, weights, middle, half)
    if mass < 1e-140:
        return 0.0, 0.0, 0.0
    mean, place = moment / mass, (cycle - 0.5 - middle) / half
    y = min(max(abs(mean), 1e-4), 1.0 - 1e-13)
    # The inverse of coth(s) − 1/s, within 0.3% (Kröger, 2015).
    steep = y * (3.0 - 0.2 * y * y * (6.0 + y * y - 2.0 * y**4)) / (1.0 - y * y)
    from_top = max(1.0 - (place if mean > 0.0 else -place) - 0.5 / half, 0.0)
    share = math.exp(-steep * from_top) * math.expm1(-steep / half) / math.expm1(-2.0 * steep)
    lever = (place - mean) / (1.0 - y * y - 2.0 * y / steep if steep < 5.0 else 1.0 / steep**2)
    level = 1.0 - lever * mean
    variance = level * level * squares + 2.0 * level * lever * first + lever * lever * second + grain * mass
    return mass * share, share * min(math.sqrt(max(variance, 0.0)), mass), steep


@kernel
def rates_at(lives: Array, weights: Array, cycles: Array, widest: int, grain: float) -> Array:
    """Rows of the probability in each cycle, and of its standard error. The lives are finite.

    `grain` is the weight of one independent sample, where the lives were drawn again from a few.
    """
    out = np.zeros((2, cycles.size))
    for index in range(cycles.size if lives.size else 0):
        cycle = cycles[index]
        begins = np.searchsorted(lives, cycle - 1.0, side="right")
        ends = np.searchsorted(lives, cycle, side="right")
        reach, best, chosen = widest, (0.0, 0.0, 0.0), False
        while True:
            low, high = max(begins - reach, 0), min(ends + reach, lives.size)
            if high > low:
                found = _fit(lives[low:high], weights[low:high], cycle, grain)
                if (not chosen and reach > 0) or found[0] - _BURST * found[1] > best[0]:
                    best, chosen = found, found[2] <= _STEEPEST
            if reach == 0:
                break
            reach = int(reach / _NARROWING) if reach > _NARROWING * _FEWEST else 0
        out[0, index], out[1, index] = best[0], best[1]
    return out
