"""How a real crack departs from its law: a mean curve that a fleet shares, and scatter of its own.

Scatter multiplies the cycles that each bit of growth takes by a lognormal factor of mean one. The factor's
logarithm is an Ornstein-Uhlenbeck process over ln(crack size). It belongs to the material that the tip passes
through, so it does not depend on how often a sensor reports, and it scales with the crack.
"""

from itertools import pairwise
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from striation.engine.basics.arrays import Array, exp1, inlined
from striation.engine.basics.distributions import Quantity, within
from striation.engine.basics.schema import Number, PositiveNumber, Section


class Scatter(Section):
    """The wander of the growth rate along the crack."""

    log_sd: Annotated[Quantity, within(0.0, 1.5)] = 0.35
    """The standard deviation of ln(da/dN) about the law."""
    correlation_growth: Annotated[Quantity, within(1e-4, 100.0)] = 0.2
    """The growth in ln(crack size) over which the correlation of the rate falls to 1/e."""


class MeanCurve(Section):
    """A known departure of ln(da/dN) from the law: linear in ln(size) between points, level beyond them."""

    crack_mm: Annotated[tuple[PositiveNumber, ...], Field(min_length=2, max_length=200)]
    log_factor: tuple[Annotated[Number, Field(ge=-10, le=10)], ...]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(self.crack_mm) != len(self.log_factor):
            raise ValueError("crack_mm and log_factor need the same number of entries")
        if any(a >= b for a, b in pairwise(self.crack_mm)):
            raise ValueError("crack_mm must rise from each entry to the next")
        return self

    def at(self, log_size: Array) -> Array:
        return np.asarray(np.interp(log_size, np.log(self.crack_mm), self.log_factor))


@inlined
def averaged(lengths: float) -> tuple[float, float, float]:
    """A unit Ornstein-Uhlenbeck process over a stretch of so many correlation lengths.

    Returns the correlation of its two ends; the covariance of its average with either end; and the variance of
    its average that is left once the start is known.
    """
    ends = exp1(-lengths)
    inverse = 1.0 / lengths
    with_end = (1.0 - ends) * inverse
    left = 2.0 * (1.0 - with_end) * inverse - with_end * with_end
    # Over a short stretch those differences cancel, and their series take over.
    short = lengths < 0.02
    with_end_series = 1.0 - lengths * (1 / 2 - lengths * (1 / 6 - lengths * (1 / 24)))
    left_series = lengths * (2 / 3 - lengths * (1 / 2 - lengths * (7 / 30)))
    return ends, with_end_series if short else with_end, left_series if short else left
