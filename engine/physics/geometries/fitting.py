"""Fitting a map to finite-element results, and measuring it on results that it has not seen."""

import math
import warnings
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, ValidationError, model_validator

from striation.engine.basics.arrays import Array
from striation.engine.basics.errors import InputError
from striation.engine.basics.pauses import pause_point
from striation.engine.physics.geometries import regressions
from striation.engine.physics.geometries.crack_path import PathPoints, Position, coordinates
from striation.engine.physics.geometries.maps import LeaveOneOut, Map
from striation.engine.physics.geometries.surfaces import MAX_POINTS, Kernel, KernelSum, Network
from striation.engine.physics.geometries.table import Intensities, Size

_MOST_LEFT_OUT = 40
_COUNT = Field(min_length=6, max_length=MAX_POINTS)


class MapFit(Intensities):
    """Finite-element results, as `k` at each of `crack_mm` or of `tip_mm`, and how to fit a map to them."""

    method: Literal["rvm", "lasso", "neural_network"] = "rvm"
    kernel: Kernel | None = None
    """For `rvm` and `lasso`. Left out, it is `summed`: the Gaussian kernel plus the exponential one."""
    crack_mm: Annotated[tuple[Size, ...], _COUNT] | None = None
    tip_mm: Annotated[tuple[Position, ...], _COUNT] | None = None
    path: PathPoints | None = None
    """With `tip_mm`: where the tip is expected to run."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.crack_mm is None) == (self.tip_mm is None):
            raise ValueError("give exactly one of crack_mm and tip_mm: where each k holds")
        if (self.tip_mm is None) != (self.path is None):
            raise ValueError("tip_mm and path, along which the tip is expected to run, go together")
        if self.method == "neural_network" and self.kernel is not None:
            raise ValueError("a neural_network has no kernel; leave kernel out")
        name, points = "tip_mm" if self.crack_mm is None else "crack_mm", self.points()
        if len(points) != len(self.k):
            raise ValueError(f"{name} has {len(points)} entries and k has {len(self.k)}; give one k for each")
        # A twin that stayed in the fit would hide the error of the point that is left out.
        if len(np.unique(points.round(7), axis=0)) < len(points):
            raise ValueError(f"{name} holds the same entry twice; give each once")
        extents = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
        if extents[-1] < 1e-6 * extents[0]:
            raise ValueError("tip_mm lie on one straight line; give the results by crack_mm")
        return self

    def points(self) -> Array:
        """What the map's surface is a function of."""
        return np.sqrt(self.crack_mm or ())[:, None] if self.tip_mm is None else coordinates(self.tip_mm)


def fit_map(request: MapFit) -> Map:
    """The geometry that the results give. It takes seconds, and the same request gives the same map."""
    from sklearn.exceptions import ConvergenceWarning

    points, values = request.points(), request.log_unit_k()
    if request.crack_mm is not None:
        values = values - np.log(points[:, 0])
    try:
        with warnings.catch_warnings():
            # However far a solver got, the leave-one-out error tells what its result is worth.
            warnings.simplefilter("ignore", ConvergenceWarning)
            errors, sds = _left_out(request, points, values)
            surface = _as_wide_as(_regress(request, points, values), errors, sds)
        relative = np.abs(np.expm1(np.minimum(errors, 60.0)))
        return Map(
            load=request.takes,
            surface=surface,
            crack_mm=(min(request.crack_mm), max(request.crack_mm)) if request.crack_mm else None,
            hull=_hull(request.tip_mm) if request.tip_mm else None,
            path=request.path,
            leave_one_out=LeaveOneOut(
                points=errors.size,
                median=float(np.median(relative)),
                rms=_rms(relative),
                worst=float(relative.max()),
            ),
        )
    except ValidationError as error:
        message = "these values give no usable map; check their unit, and that each belongs to its position."
        raise InputError("k", message) from error


def _regress(request: MapFit, points: Array, values: Array) -> KernelSum | Network:
    pause_point()
    if request.method == "lasso":
        return regressions.lasso(points, values, request.kernel or "summed")
    if request.method == "rvm":
        return regressions.relevance_vectors(points, values, request.kernel or "summed")
    return regressions.network(points, values)


def _left_out(request: MapFit, points: Array, values: Array) -> tuple[Array, Array]:
    """The error of ln K at each point under a fit to the others, and the sd that this fit claimed for it."""
    spread = np.linspace(0, len(points) - 1, min(len(points), _MOST_LEFT_OUT)).round().astype(int)
    found = []
    for i in np.lexsort(points.T)[spread]:
        surface = _regress(request, np.delete(points, i, axis=0), np.delete(values, i))
        found.append((surface.at(points[[i]])[0] - values[i], surface.sd_at(points[[i]])[0]))
    errors, sds = np.array(found).T
    return errors, sds


def _as_wide_as(surface: KernelSum | Network, errors: Array, sds: Array) -> KernelSum | Network:
    """The surface, with whatever variance the left-out errors show beyond that which their fits claimed.

    LASSO and the network claim none, and a relevance vector machine on few points claims too little.
    """
    missing = max(_rms(errors) ** 2 - _rms(sds) ** 2, 0.0)
    return type(surface).model_validate(dict(surface) | {"log_sd": math.sqrt(surface.log_sd**2 + missing)})


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _hull(tips: tuple[Position, ...]) -> tuple[Position, ...]:
    from scipy.spatial import ConvexHull

    return tuple(tips[i] for i in ConvexHull(coordinates(tips)).vertices)
