"""The prior over a model's uncertain quantities, in the coordinates that samples move in.

A coordinate is a quantity, or its logarithm where it spans a wide range: the ridge that readings leave between
`c` and `m` is nearly straight in ln c. Every form of distribution is then one family: inside a box, the log
density is linear plus quadratic. A Weibull or Gumbel quantity joins it through its standard normal score.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from pydantic import TypeAdapter
from scipy.special import ndtr, ndtri

from striation.engine.basics.arrays import Array, exp, kernel
from striation.engine.basics.checkpoint import stored
from striation.engine.basics.distributions import (
    Distribution,
    Extreme,
    Gumbel,
    JointNormal,
    JointTable,
    LogNormal,
    LogUniform,
    Normal,
    Uniform,
    Weibull,
)
from striation.engine.basics.lazy import cached
from striation.engine.basics.parameters import Path, uncertain
from striation.engine.model.definition import Model

ROW: Path = ("growth", "joint", "row")
"""The coordinate, uniform from 0 to 1, that picks a row of a joint table."""
INITIAL_CRACK: Path = ("initial_crack_mm",)
C: Path = ("growth", "c")
M: Path = ("growth", "m")
IMPOSSIBLE = -1e30
"""The log density outside the box."""
_PINNED_LAST = ("initial_crack_mm", "m", "n", "m_a", "m_b", "c_a", "c_b", "c", "log_rate_shift")


class Axis(NamedTuple):
    """One coordinate of a prior. An infinite `sd` makes it flat, but for a density of exp(tilt × coordinate)."""

    path: Path
    logged: bool
    low: float = -math.inf
    high: float = math.inf
    tilt: float = 0.0
    centre: float = 0.0
    sd: float = math.inf
    marginal: str | None = None
    """The JSON of the quantity's distribution, if the coordinate is its standard normal score."""

    def value(self, coordinate: Array) -> Array:
        if self.marginal is not None:
            return _marginal(self.marginal).at_score(coordinate)
        return exp(coordinate) if self.logged else coordinate


@lru_cache(maxsize=256)
def _marginal(definition: str) -> Extreme:
    return TypeAdapter[Extreme](Weibull | Gumbel).validate_json(definition)


stored(Axis)


@stored
@dataclass(frozen=True, eq=False)
class Prior:
    """Axes, and the correlation among those that are normal."""

    axes: tuple[Axis, ...]
    correlation: Array

    @staticmethod
    def of(axes: list[Axis], correlated: Array | None = None) -> "Prior":
        """From axes in any order, of which the first have this correlation matrix."""
        correlation = np.eye(len(axes))
        if correlated is not None:
            correlation[: len(correlated), : len(correlated)] = correlated
        # A move draws each coordinate given the earlier ones, so those that the data pin down go last.
        ranks = [_PINNED_LAST.index(str(axis.path[-1])) if axis.path[-1] in _PINNED_LAST else -1 for axis in axes]
        order = np.argsort(ranks, kind="stable")
        return Prior(tuple(axes[i] for i in order), correlation[np.ix_(order, order)])

    @property
    def size(self) -> int:
        return len(self.axes)

    @cached
    def paths(self) -> tuple[Path, ...]:
        return tuple(axis.path for axis in self.axes)

    def draw(self, uniforms: Array) -> Array:
        """Coordinates from uniform points. Correlated ones may leave the box: weigh them by `log_density`."""
        alone = np.count_nonzero(self.correlation, axis=0) == 1
        normals = np.zeros_like(uniforms)
        normals[~alone] = ndtri(uniforms[~alone])
        normals = np.einsum("jk,kn->jn", np.linalg.cholesky(self.correlation), normals)
        rows = [
            _quantile(axis, uniforms[j]) if alone[j] else axis.centre + axis.sd * normals[j]
            for j, axis in enumerate(self.axes)
        ]
        return np.array(rows).reshape(uniforms.shape)

    def clip(self, coordinates: Array) -> Array:
        clipped = coordinates.copy()
        for axis, row in zip(self.axes, clipped, strict=True):
            if axis.low > -math.inf or axis.high < math.inf:
                row.clip(axis.low, axis.high, row)
        return clipped

    def log_density(self, coordinates: Array) -> Array:
        """Up to a constant; `IMPOSSIBLE` outside the box."""
        return _log_density(coordinates, *self._terms)

    @cached
    def _terms(self) -> tuple[Array, Array]:
        table = np.array([axis[2:7] for axis in self.axes], dtype=np.float64).reshape(-1, 5)
        return table, np.array(np.linalg.inv(self.correlation), dtype=np.float64, order="C")

    def values(self, coordinates: Array) -> dict[Path, Array]:
        return {axis.path: axis.value(row) for axis, row in zip(self.axes, coordinates, strict=True)}


def _quantile(axis: Axis, probability: Array) -> Array:
    if axis.sd < math.inf:
        below, above = (float(ndtr((bound - axis.centre) / axis.sd)) for bound in (axis.low, axis.high))
        return axis.centre + axis.sd * np.asarray(ndtri(below + (above - below) * probability))
    if axis.tilt:
        return np.log(math.exp(axis.low) + (math.exp(axis.high) - math.exp(axis.low)) * probability)
    return axis.low + (axis.high - axis.low) * probability


@kernel
def _log_density(coordinates: Array, table: Array, precision: Array) -> Array:
    out = np.zeros(coordinates.shape[1])
    for j in range(coordinates.shape[0]):
        row, low, high, tilt = coordinates[j], table[j, 0], table[j, 1], table[j, 2]
        for i in range(out.size):
            out[i] += tilt * row[i] if (row[i] >= low) & (row[i] <= high) else IMPOSSIBLE
        for k in range(j + 1):
            factor = precision[j, k] / (table[j, 4] * table[k, 4]) * (0.5 if j == k else 1.0)
            if factor != 0.0:
                other, centre, other_centre = coordinates[k], table[j, 3], table[k, 3]
                for i in range(out.size):
                    out[i] -= factor * (row[i] - centre) * (other[i] - other_centre)
    return out


def _axis(path: Path, each: Distribution) -> Axis:
    match each:
        case Uniform() if each.low > 0 and each.high > 2 * each.low:
            return Axis(path, True, math.log(each.low), math.log(each.high), tilt=1.0)
        case Uniform():
            return Axis(path, False, each.low, each.high)
        case LogUniform():
            return Axis(path, True, math.log(each.low), math.log(each.high))
        case Normal():
            return Axis(path, False, *each.bounds, centre=each.mean, sd=each.sd)
        case Extreme():
            return Axis(path, False, sd=1.0, marginal=each.model_dump_json())
    assert isinstance(each, LogNormal)
    return Axis(path, True, centre=math.log(each.median), sd=each.log_sd)


def prior_of(model: Model) -> Prior:
    """The prior over everything in the model that shapes a crack or its readings."""
    # The outlier rate is learnt by counting, apart from the samples.
    axes = [_axis(path, each) for path, each in uncertain(model) if path[-1] != "outlier_rate"]
    joint = model.growth.joint
    if isinstance(joint, JointNormal):
        together = [
            Axis(("growth", field), name != field, centre=mean, sd=sd)
            for name, field, mean, sd in zip(joint.parameters, joint.fields, joint.mean, joint.sd, strict=True)
        ]
        return Prior.of(together + axes, np.array(joint.correlation))
    return Prior.of(axes if joint is None else [*axes, Axis(ROW, False, 0.0, 1.0)])


@dataclass(frozen=True, eq=False)
class RowTable:
    """A joint table, with its rows ordered so that neighbours along `ROW` grow alike."""

    columns: dict[Path, Array]
    edges: Array
    """The cumulative weight at the end of each row."""

    @staticmethod
    def of(model: Model) -> "RowTable | None":
        joint = model.growth.joint
        if not isinstance(joint, JointTable):
            return None
        weights = np.ones(len(joint.rows)) if joint.weights is None else np.array(joint.weights)
        columns: dict[Path, Array] = {
            ("growth", field): column if name == field else np.exp(column)
            for name, field, column in zip(joint.parameters, joint.fields, np.array(joint.rows).T, strict=True)
        }
        # Roughly the log rate at a K of e^2.5 MPa√m, which is typical.
        speed = sum(2.5 * v if path[-1] in ("m", "n") else np.log(np.abs(v) + 1e-300) for path, v in columns.items())
        order = np.argsort(speed, kind="stable")
        order = order[weights[order] > 0]
        return RowTable({path: v[order] for path, v in columns.items()}, np.cumsum(weights[order]) / weights.sum())

    def row_of(self, coordinate: Array) -> np.ndarray:
        return np.minimum(np.searchsorted(self.edges, coordinate), self.edges.size - 1)

    def expand(self, values: dict[Path, Array]) -> dict[Path, Array]:
        """The values with each sample's row in place of `ROW`."""
        rows = self.row_of(values[ROW])
        others = {path: value for path, value in values.items() if path != ROW}
        return others | {path: column[rows] for path, column in self.columns.items()}

    def enumerated(self, count: int) -> tuple[Array, Array]:
        """`ROW` coordinates that visit every row alike, and the log weights that make them exact."""
        widths = np.diff(self.edges, prepend=0.0)
        rows = np.arange(count) % widths.size
        return (self.edges - widths / 2)[rows], np.log(np.maximum(widths / np.bincount(rows), 1e-300))[rows]
