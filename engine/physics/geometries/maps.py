"""K from finite-element results, through a fitted map. `fitting.fit_map` makes one.

The map is evaluated once, along the crack's path, and the estimators read that table. A map of sizes gives
ln(K/√a) from √a, which leaves the fit only the slowly changing factor; a map of tips gives ln K from (x, y).
"""

import math
from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, Strict, model_validator

from striation.engine.basics.arrays import Array, Values
from striation.engine.basics.distributions import Normal, Quantity, drawn, within
from striation.engine.basics.errors import InputError
from striation.engine.basics.notices import Notice
from striation.engine.basics.schema import NonNegativeNumber, Section, Whole
from striation.engine.physics.geometries.crack_path import (
    CrackPath,
    PathPoints,
    Position,
    coordinates,
    distance_outside,
)
from striation.engine.physics.geometries.curve import Curve, Tabulated
from striation.engine.physics.geometries.surfaces import MAX_POINTS, AnySurface
from striation.engine.physics.geometries.table import Size, check_rising

_KNOTS = 96
_HULL_MARGIN = 0.02
"""As a share of the hull's extent: a tip is not measured more finely than that."""
_HIGHER_K = 1.03
"""At an exponent of 3, this much more K takes a tenth off the life."""


class LeaveOneOut(Section):
    """The relative error of K at results that were left out of the fit, one at a time. 0.05 is 5%."""

    points: Annotated[int, Strict(), Field(ge=1, le=MAX_POINTS), Whole]
    median: NonNegativeNumber
    rms: NonNegativeNumber
    worst: NonNegativeNumber


class Map(Tabulated):
    """K per unit load from the crack's size, or from its tip's position along `path`, fitted to known values."""

    source = "Neerukatti et al. (LASSO, relevance vector machine); Corbetta et al., 2013 (neural network)"

    kind: Literal["map"] = "map"
    load: Literal["stress", "force"]
    surface: AnySurface
    crack_mm: tuple[Size, Size] | None = None
    """For a map of sizes: the least and the greatest that it was fitted to."""
    hull: Annotated[tuple[Position, ...], Field(min_length=3, max_length=MAX_POINTS)] | None = None
    """For a map of tips: the convex hull of those that it was fitted to, anticlockwise."""
    path: PathPoints | None = None
    leave_one_out: LeaveOneOut
    deviation: Annotated[Quantity, within(-10.0, 10.0, closed=True)] = Normal(mean=0.0, sd=1.0, low=-10.0, high=10.0)
    """How many predictive standard deviations the true ln K lies above the map. 0 takes the map as exact."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.hull is None) != (self.path is None) or (self.path is None) == (self.crack_mm is None):
            raise ValueError("give either crack_mm, for a map of sizes, or hull and path, for a map of tips")
        if any(len(row) != (1 if self.path is None else 2) for row in self.surface.rows()):
            raise ValueError("surface was fitted to other inputs than this map has; fit the map again")
        check_rising(self.crack_mm or ())
        # Working the curve out here also lets the copies that hold draws share it.
        if np.abs(self.curve.log_k).max() > 70 or self.curve.log_sd.max() > 10:
            raise ValueError("surface gives no plausible K along the crack; fit the map again, to more results")
        return self

    @property
    def takes(self) -> Literal["stress", "force"]:
        return self.load

    @cached_property
    def _track(self) -> CrackPath:
        assert self.path is not None
        return CrackPath.of(self.path)

    @cached_property
    def curve(self) -> Curve:
        corners = self._track.sizes if self.crack_mm is None else np.array(self.crack_mm)
        first, last = float(corners[0]), float(corners[-1])
        even = np.linspace(math.sqrt(first or 1e-4 * corners[1]), math.sqrt(last), _KNOTS) ** 2
        log_size = np.unique(np.log(np.append(even, corners[corners > 0])).round(12))
        if self.crack_mm is None:
            points, log_root = self._track.tips(np.exp(log_size)), np.zeros(1)
        else:
            points, log_root = np.exp(log_size / 2)[:, None], log_size / 2
        return Curve(first, last, log_size, self.surface.at(points) + log_root, self.surface.sd_at(points))

    def departure(self) -> Values:
        return drawn(self.deviation)

    def size_at_tip(self, tip: tuple[float, float]) -> float:
        if self.path is None:
            return super().size_at_tip(tip)
        size, distance = self._track.locate(np.array(tip))
        if distance > self._track.length:
            cause = f"lies {distance:.4g} mm from the crack's path, which is more than the path's length"
        elif size < 0:
            cause = "lies behind the start of the crack"
        else:
            return size
        raise InputError("tip_mm", f"({tip[0]:g}, {tip[1]:g}) {cause}; check the unit and the axes.")

    def notices(self, size_mm: float, critical_mm: float, tip: tuple[float, float] | None) -> tuple[Notice, ...]:
        outside = super().notices(size_mm, critical_mm, tip)
        if self.path is None:
            return outside
        ahead = self._track.tips(np.linspace(size_mm, max(size_mm, critical_mm), 16))
        if tip is None:
            return outside or self._beyond_hull(ahead)
        return (*(outside or self._beyond_hull(np.vstack([tip, ahead]))), *self._strayed(tip, critical_mm))

    def _beyond_hull(self, tips: Array) -> tuple[Notice, ...]:
        assert self.hull is not None
        hull = coordinates(self.hull)
        distances = distance_outside(hull, tips)
        if distances.max() <= _HULL_MARGIN * np.ptp(hull, axis=0).max():
            return ()
        x, y = tips[distances.argmax()]
        message = (
            f"The crack's tip reaches ({x:.4g}, {y:.4g}), {distances.max():.2g} mm outside the region "
            "that the map was fitted to. K is extrapolated, and may be too low. Add results there, and fit "
            "the map again."
        )
        return (Notice("extrapolation", message),)

    def _strayed(self, tip: tuple[float, float], critical_mm: float) -> tuple[Notice, ...]:
        """Compares K on the path with K beside it: at the tip, and on average if the tip keeps its offset."""
        size, distance = self._track.locate(np.array(tip))
        ahead = self._track.tips(np.linspace(size, max(size, critical_mm), 16))
        excess = self.surface.at(ahead + (np.array(tip) - ahead[0])) - self.surface.at(ahead)
        if (factor := math.exp(min(max(excess[0], excess.mean()), 70.0))) <= _HIGHER_K:
            return ()
        message = (
            f"The crack's tip is {distance:.2g} mm off the path that the RUL assumes, where K is "
            f"{factor - 1:.0%} higher. The RUL may be too long. Give the map the path that it is taking."
        )
        return (Notice("tip_off_path", message),)
