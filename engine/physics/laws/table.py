"""A user's table of growth rates, with Walker's correction for the stress ratio made row by row."""

from functools import cached_property
from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from striation.engine.basics.arrays import Array, Values, kernel, log, over_samples
from striation.engine.basics.distributions import Positive, drawn
from striation.engine.basics.schema import Number, PositiveNumber
from striation.engine.physics.laws.base import MM_PER_RATE_UNIT, NO_GROWTH, Law, RateCurve, log_open_range
from striation.engine.physics.spectrum import Spectrum

_Column = Field(min_length=2, max_length=200)
_FASTEST_MM = 1000.0
"""No table reaches so much growth in one cycle, unless its unit is wrong or its columns are swapped."""


class _Rows:
    """ln(rate), ln ΔK0 and 1 − γ. Sections compare what they hold, which an array would not allow."""

    def __init__(self, law: "TableLaw") -> None:
        self.log_rate, self.log_k, self.lean = np.log(law.rate), np.log(law.delta_k), 1.0 - np.array(law.gamma)


class TableLaw(Law):
    """Each row's `rate` holds at ΔK = delta_k (1−R)^(1−γ) for R ≥ 0, and at Kmax = delta_k (1−R)^(γ−1) below.

    There R is held between `r_low` and `r_high`. Between rows, ln(rate) is straight in ln K. Nothing grows below the
    first row, and passing the last is failure.
    """

    source = "Your own rates, shifted by Walker's (1970) equation"
    required = ()
    exponent_field = None

    law: Literal["table"] = "table"
    rate: Annotated[tuple[PositiveNumber, ...], _Column]
    delta_k: Annotated[tuple[PositiveNumber, ...], _Column]
    """At R = 0."""
    gamma: Annotated[tuple[Annotated[Number, Field(ge=0, le=1)], ...], _Column]
    r_low: Annotated[Number, Field(ge=-100, lt=1)]
    r_high: Annotated[Number, Field(ge=-100, lt=1)]
    rate_factor: Positive = 1.0
    """Multiplies every rate. As a distribution, it is the table's uncertainty."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not len(self.rate) == len(self.delta_k) == len(self.gamma):
            raise ValueError(
                f"rate, delta_k and gamma have {len(self.rate)}, {len(self.delta_k)} and {len(self.gamma)} entries; "
                "give one of each for every row"
            )
        for name in ("rate", "delta_k"):
            for one, following in pairwise(getattr(self, name)):
                if following <= one * (1 + 1e-9):
                    raise ValueError(f"{name} must rise from row to row, but {following:g} follows {one:g}; sort them")
        if self.rate[-1] * MM_PER_RATE_UNIT[self.rate_unit] > _FASTEST_MM:
            raise ValueError(
                f"rate reaches {self.rate[-1]:g} {self.rate_unit} a cycle; check rate_unit, and that rate and "
                "delta_k are not swapped"
            )
        if self.r_low > self.r_high:
            raise ValueError(f"r_low ({self.r_low:g}) is above r_high ({self.r_high:g}); swap them")
        for name, ratio in (("r_low", self.r_low), ("r_high", self.r_high)):
            gaps = np.diff(self._rows.log_k + self._rows.lean * self._shift(ratio))
            if gaps.min() < 1e-9:
                row = int(gaps.argmin()) + 1
                raise ValueError(
                    f"at {name} = {ratio:g}, gamma moves row {row + 1} to a lower K than row {row}; bring the gamma "
                    f"of those rows closer together, or {name} nearer to zero"
                )
        return self

    @cached_property
    def _rows(self) -> _Rows:
        return _Rows(self)

    def _shift(self, ratio: Values) -> Array:
        """ln(a row's K over its ΔK0), for γ = 0."""
        held = np.clip(ratio, self.r_low, self.r_high)
        return -np.abs(log(1.0 - held))

    def exponent(self) -> float:
        """The slope over the middle half of the rates' logarithms."""
        rows = self._rows
        rates = np.interp([0.25, 0.75], [0.0, 1.0], rows.log_rate[[0, -1]])
        return min(float(np.ptp(rates) / np.ptp(np.interp(rates, rows.log_rate, rows.log_k))), 20.0)

    def rate_curve(self, ratio: Values) -> RateCurve:
        rows = self._rows

        def loop(log_k_max: Array, size: Array, entry: Array, shift: Array, factor: Array) -> Array:
            return _log_rate(log_k_max + entry, shift, factor, rows.log_rate, rows.log_k, rows.lean)

        return over_samples(loop, log_open_range(ratio), self._shift(ratio), log(drawn(self.rate_factor)))

    def log_breaking_k_max(self, ratio: Values) -> Array:
        rows = self._rows
        return np.asarray(rows.log_k[-1] + rows.lean[-1] * self._shift(ratio) - log_open_range(ratio))

    def log_breaking_k(self, load: Spectrum) -> Array:
        """The level that passes the last row first. A peak above all levels is taken as a cycle like the highest."""
        highest = load.high == load.high.max(axis=0)
        each = self.log_breaking_k_max(load.ratio) - log(np.where(highest, np.maximum(load.peak, load.high), load.high))
        return np.asarray(np.minimum(each.min(axis=0), 100.0))


@kernel
def _log_rate(log_entry: Array, shift: Array, factor: Array, log_rate: Array, log_k: Array, lean: Array) -> Array:
    """Past the last row the part has failed; the last stretch goes on, so that such a crack can still be weighed."""
    out = np.empty(log_entry.size)
    for i in range(out.size):
        j, left = 0, log_k.size - 1
        while left > 1:
            half = left >> 1
            j += half * (log_k[j + half] + lean[j + half] * shift[i] <= log_entry[i])
            left -= half
        low, high = log_k[j] + lean[j] * shift[i], log_k[j + 1] + lean[j + 1] * shift[i]
        rate = log_rate[j] + (log_entry[i] - low) / (high - low) * (log_rate[j + 1] - log_rate[j])
        out[i] = min(rate + factor[i], 100.0) if log_entry[i] > low - 1e-11 else NO_GROWTH
    return out
