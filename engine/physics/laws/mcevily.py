"""McEvily's law for the lower part of the growth curve."""

import math
from typing import ClassVar, Literal

import numpy as np

from striation.engine.basics.arrays import Array, Values, exp, log
from striation.engine.basics.distributions import NonNegative, Positive, drawn
from striation.engine.physics.laws.base import (
    MM_PER_RATE_UNIT,
    MPA_SQRT_M_PER_K_UNIT,
    NO_GROWTH,
    Law,
    RateCurve,
    log_open_range,
)


class McEvily(Law):
    """da/dN = 8/(πE²) (ΔK² − threshold²), with Young's modulus E."""

    source = "McEvily, as Corbetta et al. (2013) give it in Eq. 11"
    required = ("modulus_mpa", "threshold")
    exponent_field = None
    depends_on_ratio: ClassVar[bool] = False

    law: Literal["mcevily"] = "mcevily"
    modulus_mpa: Positive | None = None
    threshold: NonNegative | None = None

    def rate_curve(self, ratio: Values) -> RateCurve:
        # (K/E)² is a length in metres when K is in MPa√m.
        units = MPA_SQRT_M_PER_K_UNIT[self.k_unit] ** 2 * 1000.0 / MM_PER_RATE_UNIT[self.rate_unit]
        intercept = log(8.0 * units / (math.pi * drawn(self.modulus_mpa) ** 2))
        log_share = log_open_range(ratio)

        def curve(log_k_max: Array, size: Array) -> Array:
            excess = exp(2.0 * (log_k_max + log_share)) - drawn(self.threshold) ** 2
            return np.where(excess > 0.0, intercept + log(excess), NO_GROWTH)

        return curve
