"""The constants of a law that a model leaves uncertain, as coordinates in which a fleet is normal."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np
from pydantic import TypeAdapter, ValidationError

from striation.engine.basics.arrays import Array
from striation.engine.basics.parameters import Path
from striation.engine.basics.points import uniform_points
from striation.engine.inference.context import Context
from striation.engine.physics.laws.base import Law

_DRAWS = 1024
_FAR = 1e6


@dataclass(frozen=True, eq=False)
class Constants:
    """A coordinate is a constant's logarithm if it may be any positive number, and otherwise the constant."""

    fields: tuple[str, ...]
    logged: tuple[bool, ...]
    centre: Array
    covariance: Array
    """With `centre`, the moments of the model's own prior."""
    low: Array
    high: Array
    """The range in which the law takes each coordinate."""

    @classmethod
    def of(cls, context: Context) -> Self:
        prior, law = context.prior, context.model.growth
        values = context.values(prior, prior.draw(uniform_points(prior.size, _DRAWS, seed=0)))
        fields = tuple(name for name in type(law).model_fields if ("growth", name) in values)
        ranges = [_range(type(law), name) for name in fields]
        logged = tuple(each is None for each in ranges)
        draws = np.array([values["growth", name] for name in fields]).reshape(len(fields), _DRAWS)
        draws[list(logged)] = np.log(np.maximum(draws[list(logged)], 1e-300))
        centre = draws.mean(axis=1)
        off = draws - centre[:, None]
        # A table of rows may leave some direction with no width at all.
        covariance = off @ off.T / _DRAWS + 1e-8 * np.eye(len(fields))
        low, high = np.array([each or (-600.0, 69.0) for each in ranges]).reshape(-1, 2).T
        return cls(fields, logged, centre, covariance, low, high)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple("ln_" * logged + name for name, logged in zip(self.fields, self.logged, strict=True))

    def values(self, coordinates: Array) -> dict[Path, Array]:
        """The law's fields, from one row of coordinates each."""
        return {
            ("growth", name): np.exp(row) if logged else row
            for name, logged, row in zip(self.fields, self.logged, coordinates, strict=True)
        }

    def held_in_range(self, mean: Array, covariance: Array) -> Array:
        """The mean with each constant inside its range. What is correlated with it makes up for the move."""
        for _ in range(3):
            for j in range(len(self.fields)):
                margin = min(0.5 * np.sqrt(self.covariance[j, j]), 0.25 * (self.high[j] - self.low[j]))
                inside = np.clip(mean[j], self.low[j] + margin, self.high[j] - margin)
                mean = mean + covariance[j] / covariance[j, j] * (inside - mean[j])
        return mean

    def narrowed_to_range(self, mean: Array, covariance: Array) -> Array:
        """The covariance with three standard deviations of each constant in range, and its ridges kept."""
        for j in range(len(self.fields)):
            room = (min(mean[j] - self.low[j], self.high[j] - mean[j]) / 3.01) ** 2
            if (variance := covariance[j, j]) > room:
                covariance = covariance - np.outer(covariance[j], covariance[j]) * (variance - room) / variance**2
        return covariance


@cache
def _range(law: type[Law], name: str) -> tuple[float, float] | None:
    """The least and greatest value that the field takes; None if that is every positive number."""
    field = TypeAdapter[object](law.model_fields[name].rebuild_annotation())

    def takes(value: float) -> bool:
        try:
            field.validate_python(value)
        except ValidationError:
            return False
        return True

    if takes(_FAR) and not takes(0.0):
        return None
    inside = next(value for value in (0.5, 2.0, 0.0, 10.0, -1.0) if takes(value))
    return _end(takes, inside, -_FAR), _end(takes, inside, _FAR)


def _end(takes: Callable[[float], bool], inside: float, outside: float) -> float:
    for _ in range(50):
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if takes(middle) else (inside, middle)
    return inside
