"""Forman's law."""

from typing import Literal

import numpy as np

from striation.engine.basics.arrays import Array, Values, exp, log
from striation.engine.basics.distributions import Positive, drawn
from striation.engine.physics.laws.base import NO_GROWTH, Exponent, Law, RateCurve, log_margin, log_open_range


class Forman(Law):
    """da/dN = c ΔK^n / ((1−R) kc − ΔK)."""

    source = "Forman, Kearney and Engle (1967)"
    required = ("c", "n", "kc")
    exponent_field = "n"

    law: Literal["forman"] = "forman"
    c: Positive | None = None
    n: Exponent | None = None
    kc: Positive | None = None

    def rate_curve(self, ratio: Values) -> RateCurve:
        n, kc = drawn(self.n), drawn(self.kc)
        # The denominator is (1−R) kc (1 − Kmax/kc).
        intercept = log(drawn(self.c) / kc) + (n - 1.0) * log_open_range(ratio)
        intercept = np.where(np.less(ratio, 1.0), intercept, NO_GROWTH)

        def curve(log_k_max: Array, size: Array) -> Array:
            return intercept + n * log_k_max - log_margin(exp(log_k_max) / kc)

        return curve

    def toughness(self) -> Values:
        return drawn(self.kc)
