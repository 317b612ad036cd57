"""Surface cracks, corner cracks, and corner cracks at a hole (Newman and Raju, NASA TM-85793).

    K = (St + H Sb) F √(πa/Q)

a is the depth, c the length along the face, and t the thickness. The angle φ is 0 at the tip on the face and 90°
at the deepest. The formulas are written in x = a/c, y = min(a/c, c/a), v = a/t, s = sin φ and k = cos φ.
"""

import math
from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, Strict, model_validator

from striation.engine.basics.arrays import Array, Values, dense, exp1, greater, inlined, kernel, lesser, log1
from striation.engine.basics.distributions import Positive, drawn
from striation.engine.basics.schema import Whole
from striation.engine.physics.geometries.base import Geometry, StressRatio, check_loaded
from striation.engine.physics.geometries.handbook import CenterCrack, EdgeCrack, HoleCrack, check_hole, pin_factor
from striation.engine.physics.geometries.part_through import Beyond, PartThrough
from striation.engine.physics.geometries.shapes import Tips

_SOURCE = "Newman and Raju (1984), NASA TM-85793"
_COS_OF_085_RIGHT_ANGLE = math.cos(0.85 * math.pi / 2)
_ROUNDING = 1e-6


@inlined
def shape_factor(log_x: float) -> float:
    """Q = 1 + 1.464 y^1.65."""
    return 1.0 + 1.464 * exp1(-1.65 * abs(log_x))


@inlined
def _cos(angle: float) -> float:
    """For the secants of the width factors, which are held finite past the end of the part."""
    g = lesser(angle * angle, 2.46)
    return 1 - g * (1 / 2) * (1 - g * (1 / 12) * (1 - g * (1 / 30) * (1 - g * (1 / 56) * (1 - g * (1 / 92)))))


@inlined
def _around_front(x: float, y: float, s: float, k: float) -> float:
    """fφ."""
    if s == 0.0 or k == 0.0:
        return math.sqrt(y) if (x <= 1.0) == (s == 0.0) else 1.0
    return math.sqrt(math.sqrt(x * x * k * k + s * s if x <= 1.0 else y * y * s * s + k * k))


@inlined
def _half_ellipse(x: float, y: float, v: float, s: float, k: float) -> float:
    """M g fφ of a surface crack."""
    m1 = 1.13 - 0.09 * y if x <= 1.0 else math.sqrt(y) * (1.0 + 0.04 * y)
    m2 = -0.54 + 0.89 / (0.2 + y) if x <= 1.0 else 0.2 * y**4
    m3 = 0.5 - 1.0 / (0.65 + y) + 14.0 * (1.0 - y) ** 24 if x <= 1.0 else -0.11 * y**4
    g = 1.0 + (0.1 + 0.35 * (1.0 if x <= 1.0 else y) * v * v) * (1.0 - s) ** 2
    return (m1 + m2 * v**2 + m3 * v**4) * g * _around_front(x, y, s, k)


@inlined
def bending_factor(x: float, y: float, v: float, s: float, g: float) -> float:
    """H, with G = 0.55 for a surface crack and 0.64 for a corner crack."""
    z = math.sqrt(y) * math.sqrt(math.sqrt(y))
    shallow = 1.0 - (0.34 + 0.11 * y) * v, 1.0 - (1.22 + 0.12 * y) * v + (g - 1.05 * z + 0.47 * z * z) * v * v
    deep = (
        1.0 - (0.04 + 0.41 * y) * v + (0.55 - 1.93 * z + 1.38 * z * z) * v * v,
        1.0 + (0.77 * y - 2.11) * v + (g - 0.72 * z + 0.14 * z * z) * v * v,
    )
    h1, h2 = shallow if x <= 1.0 else deep
    return h1 + (h2 - h1) * (s if s == 0.0 or s == 1.0 else s ** (0.2 + y + 0.6 * v))


@inlined
def surface_factor(x: float, y: float, v: float, s: float, k: float, c_over_width: float) -> float:
    """F of a surface crack."""
    return _half_ellipse(x, y, v, s, k) / math.sqrt(_cos(math.pi * c_over_width * math.sqrt(v)))


@inlined
def corner_factor(x: float, y: float, v: float, s: float, k: float, c_over_width: float) -> float:
    """F of a corner crack."""
    m1 = 1.08 - 0.03 * y if x <= 1.0 else math.sqrt(y) * (1.08 - 0.03 * y)
    m2 = -0.44 + 1.06 / (0.3 + y) if x <= 1.0 else 0.375 * y * y
    m3 = -0.5 + 0.25 * y + 14.8 * (1.0 - y) ** 15 if x <= 1.0 else -0.25 * y * y
    u, reach = v if x <= 1.0 else v * y, c_over_width * math.sqrt(v)
    g1, g2 = 1.0 + (0.08 + 0.4 * u * u) * (1.0 - s) ** 3, 1.0 + (0.08 + 0.15 * u * u) * (1.0 - k) ** 3
    fw = 1.0 + reach * (-0.2 + reach * (9.4 + reach * (-19.4 + reach * 27.1)))
    return (m1 + m2 * v**2 + m3 * v**4) * g1 * g2 * _around_front(x, y, s, k) * fw


@inlined
def hole_factor(
    x: float, y: float, v: float, s: float, k: float, k85: float, c_over_r: float, r_over_width: float, n: float
) -> float:
    """F of n corner cracks at a hole. `k85` is cos 0.85φ."""
    z = 1.0 / (1.0 + c_over_r * k85)
    g2 = (1.0 + z * (0.358 + z * (1.425 + z * (-1.578 + z * 2.156)))) / (1.0 + 0.13 * z * z)
    g3 = 1.0 + 0.04 * y if x <= 1.0 else 1.13 - 0.09 * y
    g3 *= (1.0 + 0.1 * (1.0 - k) ** 2) * (0.85 + 0.15 * math.sqrt(math.sqrt(v)))
    g4 = 1.0 - 0.7 * (1.0 - v) * (y - 0.2) * (1.0 - y) if x <= 1.0 else 1.0
    c_over_width, area = c_over_r * r_over_width, v * c_over_r
    reach = (2.0 * r_over_width + n * c_over_width) / (2.0 + (2.0 * n - 4.0) * c_over_width)
    per_fw_squared = _cos(math.pi * r_over_width) * _cos(math.pi * reach * math.sqrt(v))
    # The numerator of fn² is its denominator where n = 2.
    fw_fn = math.sqrt((4.0 / math.pi + 0.5 * n * area) / ((4.0 / math.pi + area) * per_fw_squared))
    return _half_ellipse(x, y, v, s, k) * g2 * g3 * g4 * fw_fn


@kernel
def _sizes(log_c: Array, log_a: Array, per_thickness: Array) -> tuple[Array, Array, Array, Array, Array]:
    """c, x, y, v, and √(πa/Q) with a in metres. Short loops keep the processor busier than one long one."""
    count = log_c.size
    c, x, y, v, root = np.empty(count), np.empty(count), np.empty(count), np.empty(count), np.empty(count)
    for i in range(count):
        c[i], x[i] = exp1(log_c[i]), exp1(log_a[i] - log_c[i])
    for i in range(count):
        y[i], v[i] = lesser(x[i], 1.0 / x[i]), x[i] * c[i] * per_thickness[i]
    for i in range(count):
        root[i] = math.sqrt(1e-3 * math.pi * x[i] * c[i] / shape_factor(log_a[i] - log_c[i]))
    return c, x, y, v, root


@kernel
def _logarithms(root: Array, on_face: Array, deepest: Array) -> tuple[Array, Array]:
    """A tip that bending holds shut is given next to no K."""
    for i in range(root.size):
        on_face[i] = log1(root[i] * greater(on_face[i], 1e-12))
    for i in range(root.size):
        deepest[i] = log1(root[i] * greater(deepest[i], 1e-12))
    return on_face, deepest


@kernel
def _plate_tips(
    log_c: Array, log_a: Array, per_thickness: Array, per_width: Array, tension: Array, bending: Array, corner: Array
) -> tuple[Array, Array]:
    c, x, y, v, root = _sizes(log_c, log_a, per_thickness)
    on_face, deepest, g = np.empty(c.size), np.empty(c.size), 0.64 if corner[0] else 0.55
    if corner[0]:
        for i in range(c.size):
            on_face[i] = corner_factor(x[i], y[i], v[i], 0.0, 1.0, c[i] * per_width[i])
            deepest[i] = corner_factor(x[i], y[i], v[i], 1.0, 0.0, c[i] * per_width[i])
    else:
        for i in range(c.size):
            on_face[i] = surface_factor(x[i], y[i], v[i], 0.0, 1.0, c[i] * per_width[i])
            deepest[i] = surface_factor(x[i], y[i], v[i], 1.0, 0.0, c[i] * per_width[i])
    for i in range(c.size if bending.size else 0):
        on_face[i] *= tension[i] + bending[i] * bending_factor(x[i], y[i], v[i], 0.0, g)
        deepest[i] *= tension[i] + bending[i] * bending_factor(x[i], y[i], v[i], 1.0, g)
    for i in range(0 if bending.size else c.size):
        root[i] *= tension[i]
    return _logarithms(root, on_face, deepest)


@kernel
def _hole_tips(
    log_c: Array,
    log_a: Array,
    per_thickness: Array,
    per_radius: Array,
    r_over_width: Array,
    n: Array,
    tension: Array,
    bearing: Array,
) -> tuple[Array, Array]:
    c, x, y, v, root = _sizes(log_c, log_a, per_thickness)
    on_face, deepest = np.empty(c.size), np.empty(c.size)
    for i in range(c.size):
        far = c[i] * per_radius[i]
        on_face[i] = hole_factor(x[i], y[i], v[i], 0.0, 1.0, 1.0, far, r_over_width[i], n[i])
        deepest[i] = hole_factor(x[i], y[i], v[i], 1.0, 0.0, _COS_OF_085_RIGHT_ANGLE, far, r_over_width[i], n[i])
    for i in range(c.size if bearing.size else 0):
        on_face[i] *= tension[i] + bearing[i] * pin_factor(c[i] * per_radius[i], r_over_width[i])
        deepest[i] *= tension[i] + bearing[i] * pin_factor(0.0, r_over_width[i])
    for i in range(0 if bearing.size else c.size):
        root[i] *= tension[i]
    return _logarithms(root, on_face, deepest)


def _with(loop: Callable[..., Any], count: int, *constants: Values | None) -> Tips:
    """A stress that is None reaches the kernel as an empty array, and costs it nothing."""
    each = [np.zeros(0) if constant is None else dense(constant, count) for constant in constants]
    return lambda log_c, log_a: loop(log_c, log_a, *each)


def _per(width: Any) -> Values:
    return 0.0 if width is None else 1.0 / drawn(width)


def _out_of_shape(length: Array, depth: Array, least: float) -> Beyond:
    limits = {"a/c above 2": depth > (2.0 + _ROUNDING) * length}
    return limits | ({f"a/c below {least:g}": depth < (least - _ROUNDING) * length} if least else {})


class _InPlate(PartThrough):
    source = _SOURCE

    tension_ratio: StressRatio = 1.0
    """The tension, as a multiple of the load's stress."""
    bending_ratio: StressRatio = 0.0
    """The bending stress at the cracked face, likewise."""

    @model_validator(mode="after")
    def _loaded(self) -> Self:
        check_loaded(tension_ratio=self.tension_ratio, bending_ratio=self.bending_ratio)
        return self

    @property
    def _at_face(self) -> Values:
        """Once through, the crack is given the stress of the cracked face over the whole thickness, which is safe."""
        return drawn(self.tension_ratio) + drawn(self.bending_ratio)

    def _plate_tips(self, count: int, width: Any, *, corner: bool) -> Tips:
        stresses = drawn(self.tension_ratio), bending if np.any(bending := drawn(self.bending_ratio)) else None
        return _with(_plate_tips, count, _per(self.thickness_mm), _per(width), *stresses, float(corner))


class SurfaceCrack(_InPlate):
    """Half an ellipse, of depth a and length 2c, in the middle of a plate's face. It becomes a centre crack."""

    kind: Literal["surface_crack"] = "surface_crack"
    width_mm: Positive | None = None

    def tips(self, count: int) -> Tips:
        return self._plate_tips(count, self.width_mm, corner=False)

    def broken_through(self) -> tuple[Geometry, Values]:
        return CenterCrack.model_construct(width_mm=self.width_mm), self._at_face

    def outside_range(self, length: Array, depth: Array) -> Beyond:
        x, v = depth / length, depth / drawn(self.thickness_mm)
        return _out_of_shape(length, depth, 0.0) | {
            "a/t above 1.25 (a/c + 0.6) with a/c below 0.2": (x < 0.2) & (v > 1.25 * (x + 0.6)),
            "a length 2c above half of the width": length * _per(self.width_mm) > 0.25,
        }


class CornerCrack(_InPlate):
    """A quarter of an ellipse, of depth a and length c, at the edge of a plate. It becomes an edge crack."""

    kind: Literal["corner_crack"] = "corner_crack"
    width_mm: Positive

    def tips(self, count: int) -> Tips:
        return self._plate_tips(count, self.width_mm, corner=True)

    def broken_through(self) -> tuple[Geometry, Values]:
        return EdgeCrack.model_construct(width_mm=self.width_mm), self._at_face

    def outside_range(self, length: Array, depth: Array) -> Beyond:
        too_long = length * _per(self.width_mm) > 0.5
        return _out_of_shape(length, depth, 0.2) | {"a length c above half of the width": too_long}


class HoleCornerCrack(PartThrough):
    """One or two corner cracks at a central hole: c runs from its wall, and a along its bore. It becomes a hole crack.

    A pin adds the share of K that it adds to a through crack: one of length c at the tip on the face, and a very
    short one at the tip in the bore.
    """

    source = _SOURCE

    kind: Literal["hole_corner_crack"] = "hole_corner_crack"
    radius_mm: Positive
    cracks: Annotated[int, Strict(), Field(ge=1, le=2), Whole]
    width_mm: Positive | None = None
    tension_ratio: StressRatio = 1.0
    """The stress that bypasses the hole, as a multiple of the load's stress."""
    bearing_ratio: StressRatio | None = None
    """A pin's bearing stress P/(2rt), likewise."""

    @model_validator(mode="before")
    @classmethod
    def _no_bending(cls, given: Any) -> Any:
        if isinstance(given, dict) and "bending_ratio" in given:
            raise ValueError(
                "bending_ratio has no equation at a hole; add the bending stress to tension_ratio, which is safe"
            )
        return given

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        check_hole(self._hole())
        return self

    def _hole(self) -> HoleCrack:
        names = "radius_mm", "cracks", "width_mm", "tension_ratio", "bearing_ratio"
        return HoleCrack.model_construct(**{name: getattr(self, name) for name in names})

    def tips(self, count: int) -> Tips:
        sizes = _per(self.thickness_mm), _per(self.radius_mm), drawn(self.radius_mm) * _per(self.width_mm)
        bearing = None if self.bearing_ratio is None else drawn(self.bearing_ratio)
        return _with(_hole_tips, count, *sizes, float(self.cracks), drawn(self.tension_ratio), bearing)

    def broken_through(self) -> tuple[Geometry, Values]:
        return self._hole(), 1.0

    def outside_range(self, length: Array, depth: Array) -> Beyond:
        radius = drawn(self.radius_mm)
        stoutness = dense(radius / drawn(self.thickness_mm), length.size)
        return _out_of_shape(length, depth, 0.2) | {
            "r/t outside 0.5 to 2": (stoutness < 0.5 - _ROUNDING) | (stoutness > 2.0 + _ROUNDING),
            "r + c above a quarter of the width": (radius + length) * _per(self.width_mm) > 0.25,
        }
