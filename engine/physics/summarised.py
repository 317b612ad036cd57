"""A load that stands for many past ones, together with the retardation that they met."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from striation.engine.basics.arrays import Array, Values
from striation.engine.basics.checkpoint import stored
from striation.engine.physics.spectrum import Spectrum

_ALIKE = 2e-3
"""Samples whose values differ by less than this are given one value."""
_FEWEST = 16
_BEYOND = 0.5
"""How many standard deviations a trend is followed past the samples that it was fitted to."""


@stored
class Trend(NamedTuple):
    """How a number of the order of one differs among samples: as a cubic in one weighted sum of their traits."""

    terms: tuple[float, ...]
    """From the highest power down. One alone is a constant."""
    weights: tuple[float, ...] = ()
    offset: float = 0.0
    ends: tuple[float, ...] = ()
    """Of the sum. The trend is level beyond them."""

    @staticmethod
    def fit(traits: Array, values: Array) -> "Trend":
        """`traits` has a row for each trait, and a column for each of `values`."""
        level = Trend((float(values.mean()),))
        if values.size < _FEWEST or values.std() < _ALIKE:
            return level
        centre, scale = traits.mean(axis=1), traits.std(axis=1) + 1e-9
        scaled = (traits.T - centre) / scale
        weights = np.linalg.lstsq(scaled, values - values.mean(), rcond=1e-4)[0]
        if (spread := (scaled @ weights).std()) < _ALIKE:
            return level
        index, weights = scaled @ weights / spread, weights / scale / spread
        terms = np.linalg.lstsq(np.vander(index, 4), values, rcond=1e-6)[0]
        ends = float(index.min()) - _BEYOND, float(index.max()) + _BEYOND
        return Trend(tuple(terms.tolist()), tuple(weights.tolist()), -float(weights @ centre), ends)

    def at(self, traits: list[Values]) -> Values:
        if not self.weights:
            return self.terms[0]
        index = sum((weight * trait for weight, trait in zip(self.weights, traits, strict=True)), self.offset)
        low, high = self.ends
        within: Array = np.clip(np.asarray(index), low, high)
        values: Array = np.polyval(np.array(self.terms, dtype=float), within)
        return values


@stored
@dataclass(frozen=True, eq=False)
class Summarised(Spectrum):
    """Its shares are the cycles that retardation left of each level, so it is not retarded again."""

    size: float = 1.0
    """The crack size in mm at which a sample's pace is taken as a trait."""
    unit: float = 1.0
    factor: Trend = Trend((0.0,))  # noqa: RUF009
    """ln of what a sample's own retardation multiplies the shares by."""
    shield: Trend = Trend((0.0,))  # noqa: RUF009
    """The load whose plastic zone lies ahead of the crack afterwards, as a multiple of `unit`."""
