"""Paris' law on an infinite plate, for every peer and baseline: a^p falls by a constant each cycle, p = 1 − m/2."""

import numpy as np

RELIABILITIES = (0.95, 0.99, 0.5)
FAILED_MM = 1e3
"""The size given to a crack that has run away, which no reading can then support."""


def draw_prior(problem, count, generator):
    return {name: generator.uniform(*ends, count) for name, ends in problem["prior"].items()}


def power_and_pace(problem, c, m):
    """p, and the change of a^p in one cycle, with a in mm."""
    power = 1 - m / 2
    return power, 1e3 * c * power * (problem["hoop_mpa"] * np.sqrt(np.pi / 1e3)) ** m


def size_from(powered, power):
    """a, from a^p."""
    return np.minimum(np.maximum(powered, 1e-9) ** (1 / power), FAILED_MM)


def cycles_left(problem, powered, power, pace):
    return (problem["critical_mm"] ** power - powered) / pace


def sorted_rul(rul, weights):
    """r95, r99 and the median of weighted lives that are in rising order."""
    total = np.cumsum(weights)
    return np.maximum(rul[np.searchsorted(total, (1 - np.array(RELIABILITIES)) * total[-1])], 0.0)


def weighted_rul(rul, weights):
    order = np.argsort(rul)
    return sorted_rul(rul[order], weights[order])
