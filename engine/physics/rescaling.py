"""Under a power law, another load only rescales the clock: each of its cycles counts for so many declared ones."""

import numpy as np

from striation.engine.basics.arrays import Array, Values, dense, exp, exp1, fma, kernel, log
from striation.engine.physics.laws.base import Law
from striation.engine.physics.spectrum import Spectrum

_NODES = np.cos(np.pi * (np.arange(8) + 0.5) / 8)
_TO_POWERS = np.linalg.inv(np.vander(_NODES))


def worth_of(law: Law, declared: Spectrum, load: Spectrum) -> Array:
    """The declared cycles that one cycle of the load is worth, for a law that holds draws."""
    return exp(_log_rate(law, load) - _log_rate(law, declared))


def _log_rate(law: Law, load: Spectrum) -> Array:
    each = law.rate_curve(load.ratio)(load.log_high, np.ones(1))
    return each[0] if load.share.size == 1 and load.share[0] == 1.0 else log(load.share @ exp(each))


class Rescaling:
    """`worth_of` where samples differ in the exponent alone, at a cost that does not grow with the load's levels.

    Its logarithm is nearly straight in the exponent, so a polynomial through eight exponents serves for all.
    """

    def __init__(self, law: Law, declared: Spectrum, least: float, most: float) -> None:
        self._middle, self._half = (least + most) / 2, max((most - least) / 2, 1e-3 * most)
        self._law = law.model_copy(update={"c": 1.0, "m": self._middle + self._half * _NODES})
        self._declared = _log_rate(self._law, declared)

    def covers(self, exponents: Values) -> bool:
        return bool(np.abs(exponents - self._middle).max() <= self._half)

    def terms(self, load: Spectrum) -> Array | None:
        """The middle and the inverse half width of the exponents, then the polynomial. None where it would not fit."""
        terms: Array | None
        owner, terms = load.__dict__.get("_rescaling", (None, None))
        if owner is not self:
            powers = _TO_POWERS @ (_log_rate(self._law, load) - self._declared)
            terms = np.append((self._middle, 1 / self._half), powers) if np.abs(powers[:2]).sum() < 0.01 else None
            # A history's loads are replayed many times, and go when the history does.
            load.__dict__["_rescaling"] = self, terms
        return terms


def worth_by(terms: Array, exponents: Values, count: int) -> Array:
    return _worth(terms, dense(exponents, count))


@kernel
def _worth(terms: Array, exponents: Array) -> Array:
    out = np.empty(exponents.size)
    middle, scale, a, b, c, d, e, f, g, h = terms
    for i in range(out.size):
        x = (exponents[i] - middle) * scale
        out[i] = exp1(fma(fma(fma(fma(fma(fma(fma(a, x, b), x, c), x, d), x, e), x, f), x, g), x, h))
    return out
