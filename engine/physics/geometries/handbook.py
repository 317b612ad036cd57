"""Geometries with a closed formula. For those under stress, K = F S √(πa)."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, Strict, model_validator

from striation.engine.basics.arrays import Array, Values, elementwise, exp, inlined, kernel, log, log1, sin, sin1
from striation.engine.basics.distributions import Positive, drawn, span, typical
from striation.engine.basics.schema import Whole, added
from striation.engine.physics.geometries.base import LARGEST_MM, Geometry, Limits, StressRatio, check_loaded

_LOG_ROOT_PI = 0.5 * math.log(math.pi * 1e-3)  # with a in mm and K in MPa√m
_SECANT_RANGE = 0.95
_NO_LIMITS = Limits(0.0, LARGEST_MM, LARGEST_MM)


def _log_plate(log_size: Array) -> Array:
    return 0.5 * log_size + _LOG_ROOT_PI


def _log_secant(half_length: Array, width: Values) -> Array:
    """ln √sec(πa/W): Feddersen's correction for a finite width."""
    return elementwise(_log_root_secant, half_length * (np.pi / width))


@kernel
def _log_root_secant(angle: Array) -> Array:
    out = np.empty(angle.size)
    for i in range(out.size):
        out[i] = sin1(np.pi / 2 - angle[i])
    for i in range(out.size):
        out[i] = -0.5 * log1(out[i])
    return out


class CenterCrack(Geometry):
    """A through crack of half length a in the middle of a plate: F = 1, or √sec(πa/W) with a full width W."""

    source = "Irwin's infinite plate, with Feddersen's secant for a finite width"

    kind: Literal["center_crack"] = "center_crack"
    width_mm: Positive | None = None

    @property
    def is_infinite_plate(self) -> bool:
        return self.width_mm is None

    def log_k(self, size: Array, log_size: Array) -> Array:
        plate = _log_plate(log_size)
        return plate if self.width_mm is None else plate + _log_secant(size, drawn(self.width_mm))

    def limits(self) -> Limits:
        if self.width_mm is None:
            return _NO_LIMITS
        return Limits(0.0, _SECANT_RANGE * drawn(self.width_mm) / 2, drawn(self.width_mm) / 2)

    def size_at(self, log_k: Values, beyond: Values = 0.0) -> Array:
        return exp(2.0 * (log_k - _LOG_ROOT_PI)) if self.width_mm is None else super().size_at(log_k)


class EdgeCrack(Geometry):
    """A crack of length a from one edge of a strip in tension (Tada, Paris and Irwin).

    F = √(tan h / h) (0.752 + 2.02x + 0.37(1 − sin h)³) / cos h, with x = a/W and h = πx/2.
    """

    source = "Tada, Paris and Irwin, The Stress Analysis of Cracks Handbook"

    kind: Literal["edge_crack"] = "edge_crack"
    width_mm: Positive

    def log_k(self, size: Array, log_size: Array) -> Array:
        x = np.minimum(size / drawn(self.width_mm), 1.0 - 1e-9)
        h = np.pi / 2 * x
        sine, cosine = sin(h), sin(np.pi / 2 - h)
        rest = 1.0 - sine
        factor = np.sqrt(sine / (cosine * h)) * (0.752 + 2.02 * x + 0.37 * rest * rest * rest) / cosine
        return _log_plate(log_size) + log(factor)

    def limits(self) -> Limits:
        return Limits(0.0, 0.99 * drawn(self.width_mm), drawn(self.width_mm))


@inlined
def _bypass(z: float) -> float:
    """f0, with z = 1/(1 + a/r)."""
    return 0.7071 + z * (0.7548 + z * (0.3415 + z * (0.642 + z * 0.9196)))


@inlined
def pin_factor(a_over_r: float, r_over_width: float) -> float:
    """F3/F0 = r/W + f1/f0: the K that a bearing stress gives, over that of an equal bypass stress."""
    z = 1.0 / (1.0 + a_over_r)
    return r_over_width + z * (0.078 + z * (0.7588 + z * (-0.4293 + z * (0.0644 + z * 0.651)))) / _bypass(z)


@kernel
def _pinned(a_over_r: Array, r_over_width: Array, tension: Array, bearing: Array) -> Array:
    out = np.empty(a_over_r.size)
    for i in range(out.size):
        stress = tension[i] + bearing[i] * pin_factor(a_over_r[i], r_over_width[i])
        out[i] = _bypass(1.0 / (1.0 + a_over_r[i])) * stress
    return out


class HoleCrack(Geometry):
    """One or two through cracks of length a from the wall of a hole of radius r (fits to Bowie's solution).

    One: F = 0.6762 + 0.8734/(0.3246 + a/r). Two: F = 0.9439 + 0.6865/(0.2772 + a/r).
    In a plate of full width W, F is multiplied by √sec(π(r + a)/W) for two cracks, and for one by
    √[sec(π(2r + a)/(4B − 2a)) sin β/β], with B from the hole's centre to the edge and β = 2r/B − 4r/W.
    With a pin, K = (F0 S0 + F3 S3) √(πa), by the Handbook's own fits for the bypass and the bearing stress.
    """

    source = "Fits to Bowie's (1956) solution; USAF Damage Tolerance Design Handbook, section 11.3"

    kind: Literal["hole_crack"] = "hole_crack"
    radius_mm: Positive
    cracks: Annotated[int, Strict(), Field(ge=1, le=2), Whole]
    width_mm: Positive | None = None
    edge_distance_mm: Positive | None = added()
    """B. Left out, the hole is central."""
    tension_ratio: StressRatio = added(1.0)
    """The stress S0 that bypasses the hole, as a multiple of the load's stress."""
    bearing_ratio: StressRatio | None = added()
    """A pin's bearing stress S3 = P/(2rt), likewise."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        check_hole(self)
        return self

    def _to_edge(self) -> Values:
        half = drawn(self.width_mm) / 2
        return half if self.edge_distance_mm is None else np.minimum(drawn(self.edge_distance_mm), half)

    def log_k(self, size: Array, log_size: Array) -> Array:
        radius, tension = drawn(self.radius_mm), drawn(self.tension_ratio)
        if self.bearing_ratio is None:
            far, near, offset = (0.6762, 0.8734, 0.3246) if self.cracks == 1 else (0.9439, 0.6865, 0.2772)
            factor = tension * far + tension * near / (offset + size / radius)
        else:
            r_over_width = 0.0 if self.width_mm is None else radius / drawn(self.width_mm)
            terms = np.broadcast_arrays(size / radius, r_over_width, tension, drawn(self.bearing_ratio))
            factor = _pinned(*(each.flatten() for each in terms)).reshape(terms[0].shape)
        wide = _log_plate(log_size) + log(factor)
        if self.width_mm is None:
            return wide
        if self.cracks == 2:
            return wide + _log_secant(radius + size, drawn(self.width_mm))
        to_edge = self._to_edge()
        # The hole and its crack count as one crack, whose middle moves towards the edge.
        central = wide + _log_secant(2 * radius + size, 4 * to_edge - 2 * size)
        if self.edge_distance_mm is None:
            return central
        return central + 0.5 * log(np.sinc((2 * radius / to_edge - 4 * radius / drawn(self.width_mm)) / np.pi))

    def limits(self) -> Limits:
        if self.width_mm is None:
            return _NO_LIMITS
        to_edge, radius = self._to_edge(), drawn(self.radius_mm)
        return Limits(0.0, _SECANT_RANGE * to_edge - radius, to_edge - radius)


def check_hole(hole: HoleCrack) -> None:
    """Raise `ValueError` unless the hole fits in its plate, and its load has an equation."""
    radius = span(hole.radius_mm)[1]
    if hole.width_mm is not None and 2 * radius >= _SECANT_RANGE * span(hole.width_mm)[0]:
        raise ValueError("radius_mm leaves no material beside the hole; width_mm is the plate's full width")
    check_loaded(tension_ratio=hole.tension_ratio, bearing_ratio=hole.bearing_ratio)
    for name in ("bearing_ratio", "edge_distance_mm"):
        if hole.cracks == 2 and getattr(hole, name) is not None:
            raise ValueError(f"{name} has an equation for one crack only; leave it out, or give K as a table")
    if hole.edge_distance_mm is None:
        return
    if hole.width_mm is None or typical(hole.edge_distance_mm) > typical(hole.width_mm) / 2:
        raise ValueError("edge_distance_mm is to the nearer edge, so it needs a width_mm of at least twice as much")
    if radius >= _SECANT_RANGE * span(hole.edge_distance_mm)[0]:
        raise ValueError("edge_distance_mm leaves no material beside the hole; measure it from the hole's centre")


class CompactTension(Geometry):
    """The C(T) specimen of ASTM E647, with a and W measured from the load line, for x = a/W ≥ 0.2.

    K = P/(B√W) (2 + x)/(1 − x)^1.5 (0.886 + 4.64x − 13.32x² + 14.72x³ − 5.6x⁴).
    """

    source = "ASTM E647"

    kind: Literal["compact_tension"] = "compact_tension"
    width_mm: Positive
    thickness_mm: Positive

    @property
    def takes(self) -> Literal["force"]:
        return "force"

    def log_k(self, size: Array, log_size: Array) -> Array:
        width = drawn(self.width_mm)
        x = np.minimum(size / width, 1.0 - 1e-9)
        shape = (2.0 + x) * (0.886 + x * (4.64 + x * (-13.32 + x * (14.72 - 5.6 * x))))
        return log(shape / ((1.0 - x) * np.sqrt((1.0 - x) * width * 1e-3) * drawn(self.thickness_mm)))

    def limits(self) -> Limits:
        width = drawn(self.width_mm)
        return Limits(0.2 * width, 0.99 * width, width)
