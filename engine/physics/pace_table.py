"""The shape of the growth curve that all samples share, where they differ only in a power law's two constants.

    ln(pace) = the sample's level + m × ln K(size) + the mean curve(size) − ln(size)

The last three terms are read from one table over ln(size), so a kernel can follow a crack without calling the geometry.
"""

import math
from typing import NamedTuple

import numpy as np

from striation.engine.basics.arrays import Array, exp, exp1, greater, inlined, kernel, lesser, log
from striation.engine.physics import stepping
from striation.engine.physics.geometries.base import Geometry, crowded_nodes
from striation.engine.physics.growth import NEVER, Cracks, Growth

_CELLS = 4096
_NODES, _WEIGHTS = (np.array(each) for each in zip(*crowded_nodes(20), strict=True))
_BENT = 2e-3
"""How far ln(pace) may leave its chord within one stretch. The cycles are then off by two thirds of that."""
_REACHES = (1.0, 0.5, 0.25, 0.12, 0.06, 0.03, 0.015)


class PaceTable(NamedTuple):
    first: float
    """ln(size) at the first row."""
    density: float
    """Rows for each unit of ln(size); 0 where the curve is straight, and one row serves."""
    rows: Array
    """ln K and its slope; the rest of ln(pace) and its slope; and the longest stretch that may start here."""

    @staticmethod
    def of(typical: Growth, smallest_mm: float) -> "PaceTable | None":
        """None if the geometry's K has corners, at which stretches must end."""
        geometry, mean_curve = typical.model.geometry, typical.model.growth.mean_curve
        if type(geometry).short_of_corner is not Geometry.short_of_corner:
            return None
        if typical.is_closed_form:
            return PaceTable(0.0, 0.0, np.array([[0.0, 0.5, 0.0, -1.0, 1e3]]))
        at, step = np.linspace(math.log(smallest_mm / 100), math.log(typical.cap[0]), _CELLS + 1, retstep=True)
        log_k, rest = geometry.log_k(exp(at), at), (0.0 if mean_curve is None else mean_curve.at(at)) - at
        shape, reach = typical.model.growth.exponent() * log_k + rest, np.full(at.size, _REACHES[-1] / 2)
        for length in reversed(_REACHES):
            end = np.minimum(at + length, at[-1])
            rise = np.interp(end, at, shape) - shape
            off = [np.interp(at + part * (end - at), at, shape) - shape - part * rise for part in (0.25, 0.5, 0.75)]
            reach = np.where((np.abs(off).max(axis=0) < _BENT) & (reach > 0.45 * length), length, reach)
        # Past failure the curve only has to be followed roughly.
        reach = np.where(at > math.log(1.5 * typical.critical[0]), np.maximum(reach, 0.12), reach)
        columns = log_k[:-1], np.diff(log_k) / step, rest[:-1], np.diff(rest) / step, reach[:-1]
        return PaceTable(float(at[0]), float(1 / step), np.ascontiguousarray(np.array(columns).T))

    def levels(self, cracks: Cracks, exponents: Array) -> Array:
        return log(cracks.pace) - _shapes(*self, log(cracks.size), exponents)[0]

    def start(self, size: Array, levels: Array, exponents: Array) -> Cracks:
        """As `Growth.start`."""
        shape, slope = _shapes(*self, log(size), exponents)
        return Cracks(size, stepping.pace_of(shape, -levels), slope)

    def life(self, cracks: Cracks, levels: Array, exponents: Array, critical: Array) -> Array:
        """As `Growth.life`."""
        life = _life(*self, log(cracks.size), log(critical), levels, exponents)
        return stepping.bounded_life(life, cracks.size, cracks.pace, critical, 1e3 * NEVER)


@inlined
def shape_at(first: float, density: float, rows: Array, log_size: float, m: float) -> tuple[float, float, float]:
    """ln(pace) less the level, its slope, and the longest stretch. Beyond the table its end rows go on straight."""
    place = lesser(greater((log_size - first) * density, 0.0), rows.shape[0] - 1.0)
    row = np.uint32(place)
    slope = m * rows[row, 1] + rows[row, 3]
    beyond = log_size - first - row / greater(density, 1e-30)
    return m * rows[row, 0] + rows[row, 2] + slope * beyond, slope, rows[row, 4]


@kernel
def _shapes(first: float, density: float, rows: Array, log_size: Array, m: Array) -> tuple[Array, Array]:
    shape, slope = np.empty(m.size), np.empty(m.size)
    for i in range(m.size if density else 0):
        shape[i], slope[i], _ = shape_at(first, density, rows, log_size[i], m[i])
    for i in range(0 if density else m.size):
        slope[i] = 0.5 * m[i] - 1.0
        shape[i] = slope[i] * log_size[i]
    return shape, slope


@kernel
def _life(first: float, density: float, rows: Array, start: Array, end: Array, level: Array, m: Array) -> Array:
    life, shape = np.zeros(m.size), np.empty(m.size)
    for node in range(_NODES.size):
        along, weight = _NODES[node], _WEIGHTS[node]
        for i in range(m.size):
            shape[i] = shape_at(first, density, rows, start[i] + along * (end[i] - start[i]), m[i])[0]
        for i in range(m.size):
            life[i] += weight * (end[i] - start[i]) * exp1(-level[i] - shape[i])
    return life
