"""Each sample's dwell and its error of the law, so that only growth that has been seen earns a longer bound.

Three standard normal coordinates join the model's own, and are inferred with them.

Dwell. Let T = 1/pace be the crack's time of growth at its first size. After τ cycles of the law, the clock reads

    t = τ + D τ / (τ + θ)

with θ = (δT)²/(D + δT). So a dwell of D cycles is spent while the crack creeps by about δ in ln(size). A small δ is a
crack that sleeps and then wakes, and a larger one a slow start. Both explain quiet readings without a slow material.
A future starts from the crack's present size at the law's full rate: what is left of a dwell is never credited.

Error of the law. A crack's roughness multiplies its scatter, so readings that keep to the law make it small, and
readings that stray make it large. Beyond the sizes seen, ln(da/dN) may rise above the law, by the square of the
roughness. It never falls, because real departures, from the threshold and towards fracture, nearly always steepen.
For the same reason a crack that is far ahead of the law is not expected to fall back to it, as scatter would.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from striation.engine.basics.arrays import Array, exp, exp1, greater, inlined, kernel, lesser, log
from striation.engine.basics.distributions import Distribution
from striation.engine.basics.parameters import Path
from striation.engine.inference.prior import Axis, Prior
from striation.engine.physics.departures import Dwell, LawError
from striation.engine.physics.laws.base import Law

DWELL: Path = ("departure", "dwell")
CREEP: Path = ("departure", "creep")
ROUGHNESS: Path = ("departure", "roughness")

_DWELLS = 0.03, 300.0
"""In times of growth. A shorter dwell is lost in the scatter, and a longer one outlasts any service."""
_CREEPS = 0.003, 0.3
"""In ln(size): from under any sensor's noise, to a slow start that takes up a good part of a short life."""
_SMOOTHEST, _ROUGHEST = 1 / 3, 4.0
"""A third of the default scatter is that of a laboratory's specimens, and no run of readings proves less."""
_MOST_STEEPENING_ROUGHNESS = 2.0
_NEAR = 0.1
"""The growth in ln(size) that is left when half of the steepening can still build up."""


def with_departures(prior: Prior, law: Law) -> Prior:
    """The prior with fresh coordinates for the law's dwell and error, where it lacks them."""
    paths = (DWELL, CREEP) * (law.dwell is not None)
    paths += (ROUGHNESS,) * (law.law_error is not None and law.law_error.roughness_log_sd > 0)
    fresh = [Axis(path, False, sd=1.0) for path in paths if path not in prior.paths]
    return Prior.of([*prior.axes, *fresh], prior.correlation) if fresh else prior


def is_departure(path: Path) -> bool:
    return path[0] == "departure"


class Dwelling(NamedTuple):
    """Each sample's D and θ, on the history's clock."""

    length: Array
    creep: Array

    @staticmethod
    def of(dwell: Dwell, scores: Mapping[Path, Array], first_pace: Array) -> "Dwelling":
        along, length, waking = _dwells(scores[DWELL], scores[CREEP], first_pace, dwell.probability)
        if isinstance(dwell.cycles, Distribution):
            length = np.where(along > 0.0, dwell.cycles.quantile(along.clip(1e-9, 1 - 1e-9)), 0.0)
        elif dwell.cycles is not None:
            length = np.where(along > 0.0, dwell.cycles, 0.0)
        return Dwelling(length, waking * (waking / (length + waking)))

    def awake(self, start: float, end: float) -> Array:
        """The share of the clock between these times, counted from the history's origin, that went into growth."""
        return _awake(self.length, self.creep, start, end)


@inlined
def _above(z: float) -> float:
    """1 − Φ(z), to within 0.0002, in a form that vectorises."""
    return 1.0 / (1.0 + exp1(z * (1.5976 + 0.070566 * z * z)))


@kernel
def _dwells(dwell: Array, creep: Array, pace: Array, probability: float) -> tuple[Array, Array, Array]:
    """Each dwell's quantile among those that dwell, which is negative for none; its default length; and δT."""
    along, length, waking = np.empty(pace.size), np.empty(pace.size), np.empty(pace.size)
    for i in range(pace.size):
        along[i] = 1.0 - _above(dwell[i]) / probability
        length[i] = _DWELLS[0] * exp1(along[i] * math.log(_DWELLS[1] / _DWELLS[0])) / pace[i] if along[i] > 0.0 else 0.0
    for i in range(pace.size):
        waking[i] = _CREEPS[1] * exp1(_above(creep[i]) * math.log(_CREEPS[0] / _CREEPS[1])) / pace[i]
    return along, length, waking


@inlined
def awake_share(length: float, creep: float, start: float, end: float) -> float:
    """Δτ/Δt, in a form that keeps its digits over a short stretch."""
    early, late = start - length + creep, end - length + creep
    roots = math.sqrt(early * early + 4.0 * length * creep) + math.sqrt(late * late + 4.0 * length * creep)
    return greater(0.5 + 0.5 * (early + late) / roots, 1e-12)


@kernel
def _awake(length: Array, creep: Array, start: float, end: float) -> Array:
    out = np.empty(length.size)
    for i in range(out.size):
        out[i] = awake_share(length[i], creep[i], start, end)
    return out


def roughness_of(error: LawError, scores: Array) -> Array:
    """The factor on each sample's scatter. Its median is 1."""
    return np.minimum(_SMOOTHEST + (1.0 - _SMOOTHEST) * exp(error.roughness_log_sd * scores), _ROUGHEST)


def lasting(x: Array, log_sd: Array, roughness: Array) -> Array:
    """The part of each crack's present lead over the law that its stated scatter does not explain, and so will stay."""
    return np.maximum(x - log_sd / roughness, 0.0)


def steepened(
    error: LawError, roughness: Array, size: Array, critical: Array, reach: Array, log_points: Array
) -> Array:
    """The share of its law's life that each sample keeps.

    `reach` is that life times the present pace, and `log_points` holds the logarithms of uniform points.
    """
    constants = error.steepening, math.log(error.probability), math.log(error.beyond_mm or 1e-30)
    return _steepened(roughness, log(size), log(critical), reach, log_points, *constants)


@inlined
def _mean_slowing(x: float) -> float:
    """(1 − e^−x)/x: the mean of a slowness whose logarithm falls evenly by x."""
    return 1.0 - 0.5 * x if x < 1e-4 else (1.0 - exp1(-x)) / x


@kernel
def _steepened(
    roughness: Array,
    log_size: Array,
    log_critical: Array,
    reach: Array,
    log_points: Array,
    mean: float,
    log_chance: float,
    log_seen: float,
) -> Array:
    out = np.empty(reach.size)
    for i in range(out.size):
        left = greater(log_critical[i] - log_size[i], 1e-9)
        stretch = lesser(greater(log_critical[i] - log_seen, 0.0), left)
        rise = greater(log_chance - log_points[i], 0.0)
        rise *= mean * lesser(roughness[i], _MOST_STEEPENING_ROUGHNESS) ** 2 * stretch / (stretch + _NEAR)
        # The fall of ln(slowness) under the law alone: a close inverse of `_mean_slowing`.
        share = lesser(greater(reach[i] / left, 1e-3), 1.0)
        fall = (1.0 - share) * (1.0 + share * (1.45 - 0.45 * share)) / share
        part = stretch / left
        lost = part * exp1((part - 1.0) * fall) * (_mean_slowing(part * fall) - _mean_slowing(part * fall + rise))
        out[i] = 1.0 - lost / _mean_slowing(fall)
    return out
