"""A random highest stress in each cycle, which may break a crack but does not grow it."""

import math
from typing import Literal

import numpy as np
from scipy.special import log_ndtr

from striation.engine.basics.arrays import Array, Values, dense, exp, log
from striation.engine.basics.distributions import drawn
from striation.engine.basics.errors import InputError
from striation.engine.basics.schema import PositiveNumber, Section
from striation.engine.inference.rare.tracks import Tracks, cycles_to_gather
from striation.engine.physics.growth import Growth
from striation.engine.physics.laws.base import MPA_SQRT_M_PER_K_UNIT


class Peak(Section):
    """The highest stress of one cycle, such as a flight: P(below S) = exp(−exp(−(S − location)/scale))."""

    kind: Literal["gumbel"] = "gumbel"
    location_mpa: PositiveNumber
    scale_mpa: PositiveNumber

    def check(self, growth: Growth) -> None:
        """Raise `InputError` if it cannot act on this panel."""
        if growth.model.geometry.takes != "stress":
            raise InputError("peak", "is a stress, but the panel's geometry takes a force; leave it out.")
        if _log_toughness(growth) is None:
            raise InputError(
                "peak", "breaks a crack by its toughness, and the model has none; give failure.toughness_mpa_sqrt_m."
            )

    def lives(self, growth: Growth, tracks: Tracks, normals: Array) -> Array:
        """The cycles until a peak breaks each crack. A low normal draw makes that early.

        A crack outlasts a cycle with probability exp(−r), where r = exp(−(its strength − location)/scale). So it
        breaks once the sum of r has reached a unit exponential draw.
        """
        toughness = _log_toughness(growth)
        assert toughness is not None
        unit_k = [growth.model.geometry.leading_tip(exp(np.ascontiguousarray(each)))[0] for each in tracks.log_sizes.T]
        strengths = dense(exp(toughness), growth.count) / np.maximum(unit_k, 1e-30)
        log_rates = np.clip((self.location_mpa - strengths) / self.scale_mpa, -300.0, 30.0)
        return cycles_to_gather(tracks.spans, np.ascontiguousarray(log_rates.T), -log_ndtr(-normals))


def _log_toughness(growth: Growth) -> Values | None:
    """In MPa√m: the lesser of the model's and the law's own."""
    law, given = growth.model.growth, growth.model.failure.toughness_mpa_sqrt_m
    if (own := law.log_breaking_k(growth.load)) is None:
        return None if given is None else log(drawn(given))
    own = own + log(growth.load.peak) + math.log(MPA_SQRT_M_PER_K_UNIT[law.k_unit])
    return own if given is None else np.minimum(own, log(drawn(given)))
