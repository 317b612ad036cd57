"""Which uncertain inputs matter most to the life.

An input's share is its first-order sensitivity index: the part of the variance that knowing the input alone would
remove. It is taken of the life's rank, which a long tail or an endless life does not upset, and estimated from the
belief's own samples, by sorting them into bins of equal weight along the input.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from striation.engine.basics.arrays import Array, dense
from striation.engine.prognosis.belief import Belief, samples_of

_MOST_BINS = 20


@dataclass(frozen=True)
class Influence:
    input: str
    """Its path in the model, such as `growth.c`."""
    share: float
    """Of the spread in life, from 0 to 1. What the shares leave is scatter, and inputs that act together."""
    effect: Literal["shortens", "lengthens"]
    """What a higher value does to the life."""


def influences(belief: Belief) -> list[Influence]:
    """One for each uncertain input, the greatest first."""
    samples = samples_of(belief)
    weights = samples.weights.linear / samples.weights.linear.sum()
    life = _ranks(np.maximum(samples.rul, 0.0), weights) - 0.5
    spread, effective = float(weights @ life**2), samples.weights.effective
    bins = int(min(max(effective**0.5 / 2, 2), _MOST_BINS))
    chance = min((bins - 1) / effective, 0.5)  # What an input with no effect at all would seem to explain.
    found = []
    for path, values in samples.values.items():
        rank = _ranks(dense(values, life.size), weights)
        where = np.minimum((rank * bins).astype(int), bins - 1)
        mass, total = np.bincount(where, weights), np.bincount(where, weights * life)
        explained = float((total[mass > 0] ** 2 / mass[mass > 0]).sum()) / spread if spread > 1e-12 else 0.0
        share = round(max(explained - chance, 0.0) / (1 - chance), 3)
        rises = weights @ (life * rank) > 0
        found.append(Influence(".".join(map(str, path)), share, "lengthens" if rises else "shortens"))
    return sorted(found, key=lambda each: (-each.share, each.input))


def _ranks(values: Array, weights: Array) -> Array:
    """The weight below each value, with half of that at it."""
    _, where = np.unique(values, return_inverse=True)
    mass = np.bincount(where, weights)
    return np.asarray((np.cumsum(mass) - mass / 2)[where])
