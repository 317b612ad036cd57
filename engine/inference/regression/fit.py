"""The line ln(da/dN) = C1 + C2 ln ΔK, from measured growth rates and two anchor points (Neerukatti et al., Eq. 2).

For Paris' law, C1 is ln c and C2 is m. For another law or a mixed load, ΔK is the range that the law raises to its
exponent, and the rate is divided by the law's other factors; the same line then gives the same two parameters.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from striation.engine.basics.arrays import Array, dense
from striation.engine.basics.parameters import Path
from striation.engine.inference.context import Context
from striation.engine.inference.reading_chain import points_for
from striation.engine.physics.spectrum import Spectrum

COEFFICIENT: Path = ("growth", "c")
_ROOTS, _ROOT_WEIGHTS = np.polynomial.legendre.leggauss(6)
_NUDGE = 1e-3
_ANCHOR_DOUBT = 0.4**2 + 0.2**2 * np.eye(2)
"""Added to the covariance that the prior gives the anchors, so that rates can move a law given as plain numbers."""
_USUAL_SCATTER, _USUAL_SCATTER_POINTS = 0.15, 2.0
"""The scatter of ln(rate) about the line that is assumed at first, and how many points that assumption is worth."""


class Line(NamedTuple):
    coefficients: Array
    """C1 and C2."""
    covariance: Array
    scatter: float
    """The standard deviation of one true rate about the line."""
    anchor_weight: float

    def at(self, log_range: float) -> tuple[float, float]:
        """ln(rate), and the variance of a true rate there."""
        row = np.array([1.0, log_range])
        return float(row @ self.coefficients), float(row @ self.covariance @ row) + self.scatter**2


def exponent_path(context: Context) -> Path:
    assert context.model.growth.exponent_field is not None
    return "growth", context.model.growth.exponent_field


@lru_cache(maxsize=16)
def _medians(context: Context) -> dict[Path, float]:
    law, middle = context.typical.model.growth, context.prior.draw(np.full((context.prior.size, 1), 0.5))
    values = {path: float(value[0]) for path, value in context.values(context.prior, middle).items()}
    return values | {path: getattr(law, str(path[1])) for path in (COEFFICIENT, exponent_path(context))}


def point_of(
    context: Context, start: float, end: float, cycles: float, load: Spectrum | None
) -> tuple[float, float] | None:
    """ln ΔK and ln(rate) for a crack that grew from one size to another. None where the law lets it not grow.

    The cycles that the prior's median law needs are integrated, so a long step has no error from taking its middle.
    How they fall as the exponent rises gives the mean of ln ΔK.
    """
    values, path, nodes = _medians(context), exponent_path(context), _ROOTS.size
    exponents = values[path] + np.repeat([0.0, _NUDGE], nodes)
    growth = context.growth({**values, path: exponents}, 2 * nodes).under(load or context.typical.load)
    sizes = np.minimum(np.tile(start * (end / start) ** ((_ROOTS + 1) / 2), 2), growth.cap)
    slowness = (_ROOT_WEIGHTS / 2 / growth.pace(sizes).reshape(2, nodes)).sum(axis=1)
    if slowness.max() > 1e30:
        return None
    log_range = math.log(slowness[0] / slowness[1]) / _NUDGE
    faster = math.log(slowness[0] * math.log(end / start) / cycles)
    return log_range, math.log(values[COEFFICIENT]) + values[path] * log_range + faster


class Anchors(NamedTuple):
    """What the prior says of ln(rate) at the initial and at the critical size."""

    log_ranges: Array
    log_rates: Array
    covariance: Array


@lru_cache(maxsize=16)
def anchors_of(context: Context) -> Anchors:
    count, medians = 1024, _medians(context)
    values = medians | context.values(context.prior, context.prior.draw(points_for(context, count, 0)[0]))
    last = float(context.typical.critical[0])
    first = min(float(context.typical.model.initial_crack_mm), last)  # type: ignore[arg-type]
    # Below a threshold there is no rate, so the first anchor is at the least size that has one.
    points = (point_of(context, size / 1.001, size, 1.0, None) for size in np.geomspace(first, last, 12))
    found = [point[0] for point in points if point is not None] or [1.0]
    log_ranges = np.array([min(found), max(*found, min(found) + 0.3)])
    log_c, exponent = (dense(values[path], count) for path in (COEFFICIENT, exponent_path(context)))
    log_rates = np.log(np.maximum(log_c, 1e-300)) + exponent * log_ranges[:, None]
    return Anchors(log_ranges, log_rates.mean(axis=1), np.cov(log_rates) + _ANCHOR_DOUBT)


def fit_line(anchors: Anchors, points: Array, fade: float) -> Line:
    """Weighted least squares. The rows of `points` are ln ΔK, ln(rate), and the variance that sensor noise gives it."""
    count, centre = len(points), anchors.log_ranges.mean()
    anchor_weight = fade / (fade + count)
    held = np.column_stack([np.ones(2), anchors.log_ranges - centre])
    design, (_, log_rates, noise) = np.array([np.ones(count), points[:, 0] - centre]), points.T
    # Anchors that are off in level would tilt the line, so they are let shift together by as much as they are off.
    offsets = log_rates - np.interp(points[:, 0], anchors.log_ranges, anchors.log_rates)
    pull = anchor_weight * held.T @ np.linalg.inv(anchors.covariance + (offsets.sum() / max(count, 1)) ** 2)
    variance = _USUAL_SCATTER**2
    for _ in range(5):
        weights = 1.0 / (variance + noise)
        information = np.einsum("jn,kn,n->jk", design, design, weights)
        covariance = np.linalg.inv(pull @ held + information)
        line = covariance @ (pull @ anchors.log_rates + np.einsum("jn,n->j", design, weights * log_rates))
        residuals = log_rates - line[0] - line[1] * design[1]
        # One step of restricted maximum likelihood for the scatter, in which noisy points count for little.
        leverage, trust = np.einsum("jn,jk,kn->n", design, covariance, design), (variance * weights) ** 2
        excess = (trust * (residuals**2 + leverage - noise)).sum() + _USUAL_SCATTER_POINTS * _USUAL_SCATTER**2
        variance = max(excess / (trust.sum() + _USUAL_SCATTER_POINTS), 0.02**2)
    # Real rates wander, and neighbours that err alike are worth fewer points.
    scaled = residuals * np.sqrt(weights)
    alike = min(max((scaled[1:] * scaled[:-1]).sum() / ((scaled**2).sum() + 1.0), 0.0), 0.9)
    covariance = np.linalg.inv(pull @ held + information * (1 - alike) / (1 + alike))
    shift = np.array([[1.0, -centre], [0.0, 1.0]])
    return Line(shift @ line, shift @ covariance @ shift.T, math.sqrt(variance), anchor_weight)
