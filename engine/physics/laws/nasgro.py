"""The NASGRO equation, with Newman's crack closure, a short-crack threshold and thickness-dependent toughness."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import model_validator

from striation.engine.basics.arrays import Array, Values, exp, exp1, greater, kernel, log, log1, over_samples
from striation.engine.basics.distributions import NonNegative, Positive, Quantity, drawn, within
from striation.engine.physics.laws.base import (
    LEAST_MARGIN,
    MPA_SQRT_M_PER_K_UNIT,
    NO_GROWTH,
    Exponent,
    Law,
    RateCurve,
)

_Shape = Annotated[Quantity, within(0.0, 5.0, closed=True)]
_Spread = Annotated[Quantity, within(-5.0, 5.0, closed=True)]


def opening(ratio: Values, alpha: Values, smax_over_flow: Values) -> tuple[Array, Array]:
    """Newman's (1984) opening function f = Kopen/Kmax, at this stress ratio and at R = 0."""
    # A joint normal prior has no ends, and a rare draw past the flow stress must not give NaN.
    cosine = np.maximum(np.cos(np.pi * smax_over_flow / 2), 0.0)
    a0 = (0.825 - 0.34 * alpha + 0.05 * alpha**2) * cosine ** (1 / alpha)
    a1 = (0.415 - 0.071 * alpha) * smax_over_flow
    a3 = 2 * a0 + a1 - 1
    a2 = 1 - a0 - a1 - a3
    tensile = np.maximum(ratio, a0 + ratio * (a1 + ratio * (a2 + ratio * a3)))
    return np.where(np.greater_equal(ratio, 0.0), tensile, a0 + a1 * np.maximum(ratio, -2.0)), a0


class Nasgro(Law):
    """da/dN = c [ΔK (1−f)/(1−R)]^n (1 − ΔKth/ΔK)^p / (1 − Kmax/Kc)^q, over the full range ΔK = Kmax − Kmin.

    ΔKth = ΔK0 √(a/(a + a_i)) / [(1−f) / ((1−f(0))(1−R))]^(1 + Cth R). Give `dk0`, the threshold at R = 0, or
    `dk1`, that as R → 1. Give `kc`, or `k1c` with `yield_mpa`, `thickness_mm`, `ak` and `bk`.
    """

    source = "NASGRO 3, with the opening function of Newman (1984)"
    required = ("c", "n", "p", "q", "alpha", "smax_over_flow", "cth_plus", "cth_minus")
    exponent_field = "n"

    law: Literal["nasgro"] = "nasgro"
    c: Positive | None = None
    n: Exponent | None = None
    p: _Shape | None = None
    q: _Shape | None = None
    dk0: NonNegative | None = None
    dk1: NonNegative | None = None
    cth_plus: _Spread | None = None
    cth_minus: _Spread | None = None
    alpha: Annotated[Quantity, within(1.0, 3.0, closed=True)] | None = None
    smax_over_flow: Annotated[Quantity, within(0.0, 0.99, closed=True)] | None = None
    intrinsic_crack_mm: NonNegative = 0.0381
    kc: Positive | None = None
    k1c: Positive | None = None
    yield_mpa: Positive | None = None
    thickness_mm: Positive | None = None
    ak: NonNegative | None = None
    bk: NonNegative | None = None

    @model_validator(mode="after")
    def _one_form_each(self) -> Self:
        if self.gives("dk0") == self.gives("dk1"):
            raise ValueError("give exactly one threshold: dk0 (at R = 0) or dk1 (as R approaches 1)")
        by_thickness = [self.gives(name) for name in ("k1c", "yield_mpa", "thickness_mm", "ak", "bk")]
        if any(by_thickness) if self.gives("kc") else not all(by_thickness):
            raise ValueError("give either kc, or all of k1c, yield_mpa, thickness_mm, ak and bk")
        return self

    def toughness(self) -> Values:
        """Kc = KIc (1 + Bk exp(−(Ak t/t0)²)), with t0 = 2.5 (KIc/Sy)²."""
        if self.kc is not None:
            return drawn(self.kc)
        k1c = drawn(self.k1c)
        plane_strain_mm = 2500.0 * (k1c * MPA_SQRT_M_PER_K_UNIT[self.k_unit] / drawn(self.yield_mpa)) ** 2
        thickness = drawn(self.ak) * drawn(self.thickness_mm) / plane_strain_mm
        return k1c * (1.0 + drawn(self.bk) * exp(-(thickness**2)))

    def long_crack_threshold(self, ratio: Values, f: Values, f_at_zero: Values) -> Array:
        """ΔKth of a crack much longer than the intrinsic one, in `k_unit`."""
        open_at_zero = 1.0 - f_at_zero
        dk0 = drawn(self.dk1) / open_at_zero ** (1.0 + drawn(self.cth_plus)) if self.dk0 is None else drawn(self.dk0)
        spread = np.where(np.greater_equal(ratio, 0.0), drawn(self.cth_plus), drawn(self.cth_minus))
        log_base = log((1.0 - f) / open_at_zero) - log(1.0 - ratio)
        return dk0 * exp(np.minimum(-(1.0 + spread * ratio) * log_base, 100.0))

    def rate_curve(self, ratio: Values) -> RateCurve:
        n, p, q, kc = drawn(self.n), drawn(self.p), drawn(self.q), self.toughness()
        f, f_at_zero = opening(ratio, drawn(self.alpha), drawn(self.smax_over_flow))
        intercept = log(drawn(self.c)) + n * log(1.0 - f)
        least_k_max = self.long_crack_threshold(ratio, f, f_at_zero) / np.maximum(1.0 - ratio, 1e-12)

        return over_samples(_log_rate, intercept, n, p, q, least_k_max, drawn(self.intrinsic_crack_mm), 1.0 / kc)


@kernel
def _log_rate(
    log_k_max: Array,
    size: Array,
    intercept: Array,
    n: Array,
    p: Array,
    q: Array,
    least_k_max: Array,
    intrinsic: Array,
    per_kc: Array,
) -> Array:
    k_max, excess, rate = np.empty(size.size), np.empty(size.size), np.empty(size.size)
    for i in range(size.size):
        k_max[i] = exp1(greater(log_k_max[i], -100.0))
    for i in range(size.size):
        excess[i] = 1.0 - least_k_max[i] * size[i] / (math.sqrt(size[i] * (size[i] + intrinsic[i])) * k_max[i])
    for i in range(size.size):
        rate[i] = intercept[i] + n[i] * log_k_max[i] + p[i] * log1(excess[i]) if excess[i] > 0.0 else NO_GROWTH
    for i in range(size.size):
        rate[i] -= q[i] * log1(greater(1.0 - k_max[i] * per_kc[i], LEAST_MARGIN))
    return rate
