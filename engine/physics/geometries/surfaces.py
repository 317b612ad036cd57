"""Fitted functions as plain data: a weighted sum of kernels, or of a neural network's hidden units."""

from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from striation.engine.basics.arrays import Array
from striation.engine.basics.schema import Number, Section

MAX_POINTS = 200
Kernel = Literal["gaussian", "exponential", "summed"]
_Row = Annotated[tuple[Number, ...], Field(max_length=MAX_POINTS + 1)]
_Rows = Annotated[tuple[_Row, ...], Field(max_length=MAX_POINTS + 1)]


def kernel_basis(kernel: Kernel, width: float, points: Array, centres: Array) -> Array:
    """exp(−d²/2), exp(−d) or their sum, where d is the distance in widths (Neerukatti et al., III D2)."""
    distance = np.linalg.norm(points[:, None] - centres[None], axis=2) / width
    gaussian = 0.0 if kernel == "exponential" else np.exp(-0.5 * distance**2)
    return np.asarray(gaussian + (0.0 if kernel == "gaussian" else np.exp(-distance)))


class Surface(Section):
    """`intercept` plus a weighted sum of basis functions."""

    inferred: ClassVar[bool] = False

    intercept: Number
    weights: _Row
    log_sd: Annotated[Number, Field(ge=0, le=10)]
    """The standard deviation of a true value about the surface, where the weights are known."""

    def rows(self) -> tuple[tuple[float, ...], ...]:
        """For each basis function, one number for each coordinate of a point."""
        raise NotImplementedError

    def basis(self, points: Array) -> Array:
        raise NotImplementedError

    def at(self, points: Array) -> Array:
        """The value at each row of `points`."""
        return np.asarray(self.intercept + self.basis(points) @ np.array(self.weights))

    def sd_at(self, points: Array) -> Array:
        return np.full(len(points), self.log_sd)


class KernelSum(Surface):
    """Kernels about `centres`, as LASSO or a relevance vector machine leaves them."""

    kind: Literal["kernels"] = "kernels"
    kernel: Kernel
    width: Annotated[Number, Field(ge=1e-12)]
    centres: _Rows
    covariance_root: _Rows = ()
    """A matrix L such that LᵀL is the covariance of the intercept and the weights."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        count = len(self.weights)
        if len(self.centres) != count or any(len(row) != count + 1 for row in self.covariance_root):
            raise ValueError("weights, centres and covariance_root differ in size; fit the map again")
        return self

    def rows(self) -> tuple[tuple[float, ...], ...]:
        return self.centres

    def basis(self, points: Array) -> Array:
        return kernel_basis(self.kernel, self.width, points, np.reshape(self.centres, (-1, points.shape[1])))

    def sd_at(self, points: Array) -> Array:
        """σ*² = σ² + φᵀΣφ (Neerukatti et al., Eq. 19)."""
        basis = np.column_stack([np.ones(len(points)), self.basis(points)])
        spread = basis @ np.reshape(self.covariance_root, (-1, basis.shape[1])).T
        return np.asarray(np.sqrt(self.log_sd**2 + (spread**2).sum(axis=1)))


class Network(Surface):
    """One hidden layer, whose units are tanh(slopes · point + bias)."""

    kind: Literal["network"] = "network"
    slopes: _Rows
    biases: _Row

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not len(self.weights) == len(self.slopes) == len(self.biases):
            raise ValueError("weights, slopes and biases differ in size; fit the map again")
        return self

    def rows(self) -> tuple[tuple[float, ...], ...]:
        return self.slopes

    def basis(self, points: Array) -> Array:
        slopes = np.reshape(self.slopes, (-1, points.shape[1]))
        return np.asarray(np.tanh(points @ slopes.T + np.array(self.biases)))


AnySurface = Annotated[KernelSum | Network, Field(discriminator="kind")]
