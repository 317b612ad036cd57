"""Giving a part-through crack the law and the load that shape it."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from striation.engine.basics.arrays import Array, Values, exp, log
from striation.engine.basics.distributions import drawn
from striation.engine.basics.parameters import Path
from striation.engine.physics.geometries.part_through import PartThrough, Shaping
from striation.engine.physics.laws.base import MPA_SQRT_M_PER_K_UNIT, Law
from striation.engine.physics.part import CrackedPart
from striation.engine.physics.spectrum import Spectrum

FIRST_CRACK: Path = ("first_crack_mm",)
"""A parameter that is no part of a model: the length at the panel's start, where `initial_crack_mm` is a later one.

A part-through crack has its `aspect_ratio` there.
"""


def shaped(model: CrackedPart, values: Mapping[Path, Values], load: Spectrum) -> PartThrough:
    """The geometry of a model that holds these draws, with the shapes that the declared load gives it."""
    geometry, law, initial = model.geometry, model.growth, drawn(model.initial_crack_mm)
    assert isinstance(geometry, PartThrough)
    first = np.minimum(values.get(FIRST_CRACK, initial), initial)
    if law.is_power:
        shaping = [law.exponent()]
    else:
        shaping = [load.high[0], *(value for path, value in values.items() if path[0] == "growth")]
    shaping += [first, *(value for path, value in values.items() if path[0] == "geometry")]
    return geometry.shaped(Shaping(first, lambda: _log_rate(law, load), max(map(np.size, shaping))))


def _log_rate(law: Law, load: Spectrum) -> Callable[[Array, Array], Array]:
    exponent = law.exponent()
    if law.is_power:
        return lambda log_k, log_size: exponent * log_k
    curve = law.rate_curve(load.ratio)
    log_high = load.log_high - math.log(MPA_SQRT_M_PER_K_UNIT[law.k_unit])

    def log_rate(log_k: Array, log_size: Array) -> Array:
        each = curve(log_high + log_k, exp(log_size))
        mean = each[0] if load.share.size == 1 else log((exp(each) * load.share[:, None]).sum(axis=0))
        # Where this load moves neither tip, another may. The law's straight stretch then gives the shape.
        return np.maximum(mean, exponent * log_k - 400.0)

    return log_rate
