"""How uncertain a law's parameters make da/dN at each ΔK (Corbetta et al., 2013, section 2).

The delta method takes ln(da/dN) to be linear in the parameters about their means:

    mean ≈ ln φ(μ),   variance ≈ gᵀ Σ g,   where g is the gradient of ln φ at μ.

The gradient is taken numerically, so one piece of code serves every law. For a law that is linear in ln c and
its exponent, with those two normal, this is the closed form (Eqs. 4, 5, 18, 19). Near the threshold and the
toughness the gradient has no bound and the method fails, so each point is also sampled and the two compared.
"""

import math
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy.special import ndtri

from striation.engine.basics.arrays import Array, dense
from striation.engine.basics.parameters import Path, substitute
from striation.engine.basics.pauses import pause_point
from striation.engine.basics.points import uniform_points
from striation.engine.basics.schema import Number, Section
from striation.engine.inference.context import Context
from striation.engine.model.definition import Model
from striation.engine.physics.laws import AnyLaw
from striation.engine.physics.laws.base import Law

_SAMPLES = 32_768
_LONG_CRACK_MM = 1e9
_STEP = 1e-3
"""Of the central differences, in standard deviations."""
_PAST_ASYMPTOTE = 1e-3
_LOG_TOLERANCE = math.log(1.1)
_LOG_RANGE = 150.0
"""A rate below e^−150 counts as none; none is reported above e^150."""

Failure = Literal["threshold", "toughness", "skew"]


class RateQuery(Section):
    """A law with uncertain parameters, and where to evaluate it. Its scatter and mean curve play no part."""

    growth: AnyLaw
    delta_k: Annotated[tuple[Annotated[Number, Field(ge=1e-6, le=1e6)], ...], Field(min_length=1, max_length=200)]
    """Kmax − Kmin, in the law's `k_unit`."""
    stress_ratio: Annotated[Number, Field(ge=-100, lt=1)]
    crack_mm: Annotated[Number, Field(ge=1e-6, le=1e6)] | None = None
    """For NASGRO's threshold, which is lower for a short crack. Left out, the crack is long."""
    confidence: Annotated[Number, Field(ge=0.5, le=0.999)] = 0.95
    """The probability that the band holds."""


@dataclass(frozen=True)
class RateMoments:
    """da/dN in the law's `rate_unit` a cycle. A value is None where it is undefined or has no bound."""

    mean: float | None
    variance: float | None
    log_mean: float | None
    """Of the natural logarithm."""
    log_variance: float | None
    low: float | None
    median: float | None
    high: float | None


@dataclass(frozen=True)
class RatePoint:
    delta_k: float
    delta_method: RateMoments | None
    """Of the lognormal rate that the method implies. None where the mean parameters lie past an asymptote."""
    sampled: RateMoments
    """Moments are over the draws that have not fractured; those of the logarithm, over the draws that grow."""
    probability_no_growth: float
    probability_fracture: float
    delta_method_fails: Failure | None
    """Why it is not to be trusted here: over 0.1% of draws lie past the `threshold` or the `toughness`, or
    `skew` puts an end of its band over 10% from the sampled one."""


@dataclass(frozen=True)
class RateUncertainty:
    rate_unit: str
    k_unit: str
    confidence: float
    points: tuple[RatePoint, ...]


def rate_uncertainty(query: RateQuery) -> RateUncertainty:
    """The mean, variance and band of the rate at each ΔK, by the delta method and by sampling."""
    context = Context(_bare_plate(query.growth), 0)
    prior, law = context.prior, context.model.growth
    draws = context.values(prior, prior.draw(uniform_points(prior.size, _SAMPLES, seed=0)))
    probes = _probes(context, draws)
    tail, points = (1.0 - query.confidence) / 2, []
    sampled, probed = (
        substitute(law, {path[1:]: value for path, value in values.items()}) for values in (draws, probes)
    )
    for delta_k in query.delta_k:
        pause_point()
        log_rates = _log_rates(sampled, query, delta_k, _SAMPLES)
        by_delta = _by_delta(_log_rates(probed, query, delta_k, 2 * len(probes) + 1), tail)
        by_sampling = _by_sampling(log_rates, tail)
        still, broken = float(np.mean(log_rates == -np.inf)), float(np.mean(log_rates == np.inf))
        failure = _failure(by_delta, by_sampling, still, broken)
        points.append(RatePoint(delta_k, by_delta, by_sampling, still, broken, failure))
    return RateUncertainty(law.rate_unit, law.k_unit, query.confidence, tuple(points))


def _bare_plate(law: Law) -> Model:
    """A model with nothing uncertain but the law, so that its draws are made exactly as a panel's are."""
    return Model.model_validate(
        {
            "geometry": {"kind": "center_crack"},
            "loading": {"kind": "stress", "max_mpa": 1, "min_mpa": 0},
            "growth": law.model_copy(update={"scatter": None, "mean_curve": None}),
            "initial_crack_mm": 1,
            "failure": {"crack_mm": 2},
            "sensors": {"default": {"kind": "gaussian", "sd_mm": 1}},
        }
    )


def _probes(context: Context, draws: dict[Path, Array]) -> dict[Path, Array]:
    """The parameters at their mean, then a small step to either side of it along each principal axis.

    A parameter that spans a wide range, or is lognormal, enters by its logarithm.
    """
    if not draws:
        return {}
    axes, paths = {axis.path: axis for axis in context.prior.axes if axis.marginal is None}, list(draws)
    logged = [
        axes[path].logged if path in axes else 0 < 2 * values.min() < values.max() for path, values in draws.items()
    ]
    rows = np.array([np.log(draws[p]) if is_log else draws[p] for p, is_log in zip(paths, logged, strict=True)])
    mean, sd, correlation = rows.mean(axis=1), rows.std(axis=1), np.eye(len(paths))
    if context.table is not None:
        standard = (rows - mean[:, None]) / np.maximum(sd, 1e-300)[:, None]
        correlation = standard @ standard.T / rows.shape[1]
    elif len(paths) > 1:
        correlation = context.prior.correlation
    for i, path in enumerate(paths):
        if (axis := axes.get(path)) and min(axis.centre - axis.low, axis.high - axis.centre) > 6 * axis.sd:
            mean[i], sd[i] = axis.centre, axis.sd
    variances, directions = np.linalg.eigh(correlation)
    steps = _STEP * sd[:, None] * directions * np.sqrt(np.maximum(variances, 0.0))
    probes = mean[:, None] + np.column_stack([np.zeros(len(paths)), steps, -steps])
    return {p: np.exp(row) if is_log else row for p, row, is_log in zip(paths, probes, logged, strict=True)}


def _log_rates(law: Law, query: RateQuery, delta_k: float, count: int) -> Array:
    """ln(da/dN) of each draw: −∞ where the crack does not grow, and +∞ where the part fractures."""
    k_max = delta_k / (1.0 - query.stress_ratio)
    curve = law.rate_curve(query.stress_ratio)
    log_rates = curve(dense(math.log(k_max), count), dense(query.crack_mm or _LONG_CRACK_MM, count))
    log_rates = np.where(log_rates < -_LOG_RANGE, -np.inf, np.minimum(log_rates, _LOG_RANGE))
    breaking = law.log_breaking_k_max(query.stress_ratio)
    return log_rates if breaking is None else np.where(math.log(k_max) >= breaking - 1e-11, np.inf, log_rates)


def _rate(log_rate: float) -> float | None:
    return math.exp(log_rate) if log_rate < 2 * _LOG_RANGE else None


def _by_delta(probed: Array, tail: float) -> RateMoments | None:
    if not np.isfinite(probed).all():
        return None
    above, below = np.split(probed[1:], 2)
    centre, spread = float(probed[0]), float((((above - below) / (2 * _STEP)) ** 2).sum())
    reach = -float(ndtri(tail)) * math.sqrt(spread)
    variance = _rate(2 * centre + 2 * spread + math.log(-math.expm1(-spread))) if spread else 0.0
    band = (_rate(centre + offset) for offset in (-reach, 0.0, reach))
    return RateMoments(_rate(centre + spread / 2), variance, centre, spread, *band)


def _moments(values: Array) -> tuple[float | None, float | None]:
    return (float(values.mean()), float(values.var())) if values.size else (None, None)


def _by_sampling(log_rates: Array, tail: float) -> RateMoments:
    band = np.quantile(log_rates, [tail, 0.5, 1.0 - tail], method="inverted_cdf")
    return RateMoments(
        *_moments(np.exp(log_rates[log_rates < np.inf])),
        *_moments(log_rates[np.isfinite(log_rates)]),
        *map(_rate, band.tolist()),
    )


def _failure(delta: RateMoments | None, sampled: RateMoments, still: float, broken: float) -> Failure | None:
    if delta is None or max(still, broken) > _PAST_ASYMPTOTE:
        return "toughness" if broken > still else "threshold"
    for claimed, found in ((delta.low, sampled.low), (delta.high, sampled.high)):
        if not claimed or not found or abs(math.log(claimed / found)) > _LOG_TOLERANCE:
            return "skew"
    return None
