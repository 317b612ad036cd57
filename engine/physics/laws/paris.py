"""Paris' law, with one stage or two, and Walker's correction of it for the stress ratio."""

from typing import ClassVar, Literal

import numpy as np

from striation.engine.basics.arrays import Array, Values, log
from striation.engine.basics.distributions import Fraction, NonNegative, Positive, drawn
from striation.engine.physics.laws.base import NO_GROWTH, Exponent, Law, RateCurve, log_open_range


class Paris(Law):
    """da/dN = c ΔK^m."""

    source = "Paris and Erdogan (1963)"
    required = ("c", "m")
    exponent_field = "m"
    is_power: ClassVar[bool] = True
    depends_on_ratio: ClassVar[bool] = False

    law: Literal["paris"] = "paris"
    c: Positive | None = None
    m: Exponent | None = None

    def rate_curve(self, ratio: Values) -> RateCurve:
        m = drawn(self.m)
        intercept = log(drawn(self.c)) + m * log_open_range(ratio)
        return lambda log_k_max, size: intercept + m * log_k_max


class Walker(Law):
    """da/dN = c [ΔK / (1−R)^(1−γ)]^m."""

    source = "Walker (1970)"
    required = ("c", "m", "gamma")
    exponent_field = "m"
    is_power: ClassVar[bool] = True

    law: Literal["walker"] = "walker"
    c: Positive | None = None
    m: Exponent | None = None
    gamma: Fraction | None = None

    def rate_curve(self, ratio: Values) -> RateCurve:
        m = drawn(self.m)
        intercept = log(drawn(self.c)) + m * drawn(self.gamma) * log_open_range(ratio)
        intercept = np.where(np.less(ratio, 1.0), intercept, NO_GROWTH)
        return lambda log_k_max, size: intercept + m * log_k_max


class TwoStageParis(Law):
    """da/dN = min(c_a ΔK^m_a, c_b ΔK^m_b) above `threshold`, and zero at or below it."""

    source = "BS 7910"
    required = ("c_a", "m_a", "c_b", "m_b")
    exponent_field = "m_b"
    depends_on_ratio: ClassVar[bool] = False

    law: Literal["two_stage_paris"] = "two_stage_paris"
    c_a: Positive | None = None
    m_a: Exponent | None = None
    c_b: Positive | None = None
    m_b: Exponent | None = None
    threshold: NonNegative = 0.0

    def rate_curve(self, ratio: Values) -> RateCurve:
        log_c_a, log_c_b = log(drawn(self.c_a)), log(drawn(self.c_b))
        log_threshold, log_share = log(drawn(self.threshold)), log_open_range(ratio)

        def curve(log_k_max: Array, size: Array) -> Array:
            log_range = log_k_max + log_share
            slower = np.minimum(log_c_a + drawn(self.m_a) * log_range, log_c_b + drawn(self.m_b) * log_range)
            return np.where(log_range > log_threshold, slower, NO_GROWTH)

        return curve
