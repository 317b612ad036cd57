"""Geometries with a closed formula. For those under stress, K = F S √(πa)."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, Strict, model_validator

from striation.engine.basics.arrays import Array, Values, exp, log, sin
from striation.engine.basics.distributions import Positive, drawn, span
from striation.engine.basics.schema import Whole
from striation.engine.physics.geometries.base import LARGEST_MM, Geometry, Limits

_LOG_ROOT_PI = 0.5 * math.log(math.pi * 1e-3)  # with a in mm and K in MPa√m
_SECANT_RANGE = 0.95
_NO_LIMITS = Limits(0.0, LARGEST_MM, LARGEST_MM)


def _log_plate(log_size: Array) -> Array:
    return 0.5 * log_size + _LOG_ROOT_PI


def _log_secant(half_length: Array, width: Values) -> Array:
    """ln √sec(πa/W): Feddersen's correction for a finite width."""
    return -0.5 * log(sin(np.pi / 2 - half_length * (np.pi / width)))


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


class HoleCrack(Geometry):
    """One or two through cracks of length a from the wall of a hole of radius r (fits to Bowie's solution).

    One: F = 0.6762 + 0.8734/(0.3246 + a/r). Two: F = 0.9439 + 0.6865/(0.2772 + a/r).
    In a plate of full width W, F is multiplied by √sec(π(r + a)/W): the correction for two cracks, which errs
    on the safe side for one.
    """

    source = "Fits to Bowie's (1956) solution"

    kind: Literal["hole_crack"] = "hole_crack"
    radius_mm: Positive
    cracks: Annotated[int, Strict(), Field(ge=1, le=2), Whole]
    width_mm: Positive | None = None

    @model_validator(mode="after")
    def _hole_fits(self) -> Self:
        if self.width_mm is not None and 2 * span(self.radius_mm)[1] >= _SECANT_RANGE * span(self.width_mm)[0]:
            raise ValueError("radius_mm leaves no material beside the hole; width_mm is the plate's full width")
        return self

    def log_k(self, size: Array, log_size: Array) -> Array:
        radius = drawn(self.radius_mm)
        far, near, offset = (0.6762, 0.8734, 0.3246) if self.cracks == 1 else (0.9439, 0.6865, 0.2772)
        wide = _log_plate(log_size) + log(far + near / (offset + size / radius))
        return wide if self.width_mm is None else wide + _log_secant(radius + size, drawn(self.width_mm))

    def limits(self) -> Limits:
        if self.width_mm is None:
            return _NO_LIMITS
        half, radius = drawn(self.width_mm) / 2, drawn(self.radius_mm)
        return Limits(0.0, _SECANT_RANGE * half - radius, half - radius)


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
