"""A user's table of K against crack size."""

import math
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from striation.engine.basics.arrays import Array, Values
from striation.engine.basics.distributions import Positive, drawn
from striation.engine.basics.schema import Number, PositiveNumber, Section
from striation.engine.physics.geometries.curve import Curve, Tabulated
from striation.engine.physics.laws.base import MPA_SQRT_M_PER_K_UNIT, KUnit

Size = Annotated[Number, Field(ge=1e-6, le=1e6)]
"""A crack size in mm."""


class Intensities(Section):
    """Values of K, with the one load at which they all hold."""

    k: Annotated[tuple[PositiveNumber, ...], Field(min_length=2, max_length=500)]
    k_unit: KUnit
    stress_mpa: PositiveNumber | None = None
    force_kn: PositiveNumber | None = None

    @model_validator(mode="after")
    def _one_load(self) -> Self:
        if (self.stress_mpa is None) == (self.force_kn is None):
            raise ValueError("give exactly one of stress_mpa and force_kn: the load at which k holds")
        return self

    @property
    def takes(self) -> Literal["stress", "force"]:
        return "stress" if self.force_kn is None else "force"

    def log_unit_k(self) -> Array:
        """ln(K in MPa√m for 1 MPa or 1 kN), since K is proportional to the load."""
        load = self.stress_mpa or self.force_kn or 1.0
        return np.log(self.k) + math.log(MPA_SQRT_M_PER_K_UNIT[self.k_unit]) - math.log(load)


def check_rising(sizes: list[float] | tuple[float, ...]) -> None:
    for one, following in pairwise(sizes):
        if following <= one * (1 + 1e-9):
            raise ValueError(
                f"crack_mm must rise from each entry to the next, but {following:g} follows {one:g}; "
                "sort the entries, and give each size once"
            )


class Table(Intensities, Tabulated):
    """K at a row of crack sizes, for one stress or force. Between them, ln K is straight in ln a.

    K may fall as well as rise, as it does near a stringer. The last size counts as failure.
    """

    source = "Your own values of K"

    kind: Literal["table"] = "table"
    crack_mm: Annotated[tuple[Size, ...], Field(min_length=2, max_length=500)]
    k_factor: Positive = 1.0
    """Multiplies every K. As a distribution, it is the table's uncertainty."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(self.crack_mm) != len(self.k):
            raise ValueError(
                f"crack_mm has {len(self.crack_mm)} entries and k has {len(self.k)}; give one k for each size"
            )
        check_rising(self.crack_mm)
        _ = self.curve  # Copies that hold draws then share it.
        return self

    @cached_property
    def curve(self) -> Curve:
        sizes = self.crack_mm
        return Curve(sizes[0], sizes[-1], np.log(sizes), self.log_unit_k(), np.ones(len(sizes)))

    def departure(self) -> Values:
        return np.log(drawn(self.k_factor))
