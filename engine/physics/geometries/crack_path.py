"""The line along which a crack's tip is expected to run, and the region in which K is known."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, ClassVar

import numpy as np
from pydantic import AfterValidator, Field

from striation.engine.basics.arrays import Array
from striation.engine.basics.schema import Number, Section
from striation.engine.physics.geometries.table import check_rising

_Coordinate = Annotated[Number, Field(ge=-1e6, le=1e6)]


class Position(Section):
    """A place in the plane of the part, in mm."""

    inferred: ClassVar[bool] = False

    x: _Coordinate
    y: _Coordinate


class PathPoint(Position):
    """A place that the tip passes."""

    crack_mm: Annotated[Number, Field(ge=0, le=1e6)] | None = None
    """The size a when the tip is here. Left out, it starts at 0 and grows by the distance covered."""


def coordinates(positions: tuple[Position, ...]) -> Array:
    return np.array([[each.x, each.y] for each in positions])


def _sizes(points: tuple[PathPoint, ...]) -> list[float]:
    sizes = [points[0].crack_mm or 0.0]
    for one, following in pairwise(points):
        if (step := math.hypot(following.x - one.x, following.y - one.y)) < 1e-6:
            raise ValueError(f"the point ({one.x:g}, {one.y:g}) is given twice in a row; give it once")
        sizes.append(sizes[-1] + step if following.crack_mm is None else following.crack_mm)
    return sizes


def _checked(points: tuple[PathPoint, ...]) -> tuple[PathPoint, ...]:
    check_rising(_sizes(points))
    return points


PathPoints = Annotated[tuple[PathPoint, ...], Field(min_length=2, max_length=100), AfterValidator(_checked)]


@dataclass(frozen=True, eq=False)
class CrackPath:
    """Straight stretches between corners, with the crack's size at each corner."""

    corners: Array
    sizes: Array

    @staticmethod
    def of(points: tuple[PathPoint, ...]) -> "CrackPath":
        return CrackPath(coordinates(points), np.array(_sizes(points)))

    @property
    def length(self) -> float:
        return float(np.linalg.norm(np.diff(self.corners, axis=0), axis=1).sum())

    def tips(self, sizes: Array) -> Array:
        return np.column_stack([np.interp(sizes, self.sizes, axis) for axis in self.corners.T])

    def locate(self, tip: Array) -> tuple[float, float]:
        """The size at the path's nearest point, continued past either end, and the distance to it."""
        steps, from_corner = np.diff(self.corners, axis=0), tip - self.corners[:-1]
        along = (from_corner * steps).sum(axis=1) / (steps**2).sum(axis=1)
        distances = np.linalg.norm(from_corner - np.clip(along, 0.0, 1.0)[:, None] * steps, axis=1)
        i = int(distances.argmin())
        share = np.clip(along[i], 0.0 if i else -np.inf, 1.0 if i < len(steps) - 1 else np.inf)
        return float(self.sizes[i] + share * (self.sizes[i + 1] - self.sizes[i])), float(distances[i])


def distance_outside(hull: Array, points: Array) -> Array:
    """How far each point lies beyond the sides of a convex, anticlockwise polygon; negative inside it."""
    sides, from_corner = np.roll(hull, -1, axis=0) - hull, points[:, None] - hull
    outward = from_corner[..., 0] * sides[:, 1] - from_corner[..., 1] * sides[:, 0]
    return np.asarray((outward / np.maximum(np.linalg.norm(sides, axis=1), 1e-12)).max(axis=1))
