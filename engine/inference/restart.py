"""The prior from which a belief starts again, once readings have left the model."""

import math

import numpy as np

from striation.engine.inference.departures import CREEP, DWELL
from striation.engine.inference.prior import INITIAL_CRACK, Axis, Prior
from striation.engine.inference.sample_set import SampleSet
from striation.engine.inference.screening import Assessment
from striation.engine.inference.weights import Weights
from striation.engine.physics.growth import RATE_SHIFT
from striation.engine.physics.shaping import FIRST_CRACK

_LEAST_RATE_SD = 0.5
_WIDENED = 1.25


def restart_prior(
    sample_set: SampleSet, weights: Weights | None, size_before: float, readings: tuple[Assessment, ...]
) -> Prior:
    """A prior for the time of the first of these readings.

    The size is set free. So is the rate, by a shift that no box confines: the readings may show a jump, or a crack
    that grows faster than the prior allows, and the shift's spread covers both. What was learnt of a dwell is dropped.
    The other constants keep what was learnt of them, unless `weights` is None because too little was.
    """
    first, last = readings[0], readings[-1]
    expected_growth = max(last.expected - size_before, 1e-9)
    faster = min(math.log(max((last.size - size_before) / expected_growth, 1.0)), 4.5)
    axes, correlation = list(sample_set.prior.axes), sample_set.prior.correlation
    if weights is not None and axes:
        axes, correlation = _fitted(sample_set, weights)
    model = sample_set.context.model
    lacks_first = model.has_depth and FIRST_CRACK not in sample_set.prior.paths
    if lacks_first:
        # The crack's shapes still begin where it began.
        axes = [axis._replace(path=FIRST_CRACK) if axis.path == INITIAL_CRACK else axis for axis in axes]
    kept = [j for j, axis in enumerate(axes) if axis.path not in (INITIAL_CRACK, DWELL, CREEP)]
    axes, correlation = [axes[j] for j in kept], correlation[np.ix_(kept, kept)]
    if RATE_SHIFT not in sample_set.prior.paths:
        axes.append(Axis(RATE_SHIFT, False, sd=0.0))
    j = next(j for j, axis in enumerate(axes) if axis.path == RATE_SHIFT)
    sd = math.hypot(axes[j].sd, faster / 3, _LEAST_RATE_SD)
    if j < len(kept):
        shrink = np.where(np.arange(len(kept)) == j, axes[j].sd / sd, 1.0)
        correlation = correlation * np.outer(shrink, shrink)
        correlation[j, j] = 1.0
    axes[j] = axes[j]._replace(centre=axes[j].centre + faster / 3, sd=sd)
    if lacks_first and isinstance(known := model.initial_crack_mm, float):
        axes.append(Axis(FIRST_CRACK, True, centre=math.log(known), sd=1e-3))
    size = max(first.size, first.noise)
    return Prior.of(
        [*axes, Axis(INITIAL_CRACK, False, low=0.05 * size, centre=size, sd=5 * first.noise + 0.1 * size)],
        correlation,
    )


def _fitted(sample_set: SampleSet, weights: Weights) -> tuple[list[Axis], np.ndarray]:
    """The belief as a normal distribution, a little wider, inside the prior's box."""
    centres = np.array([weights.mean(row) for row in sample_set.coordinates])
    offsets = sample_set.coordinates - centres[:, None]
    covariance = np.einsum("jn,kn->jk", offsets * weights.linear, offsets) / weights.total
    sds = np.sqrt(covariance.diagonal()) + 1e-9 * np.abs(centres) + 1e-100
    correlation = 0.9999 * covariance / np.outer(sds, sds)
    np.fill_diagonal(correlation, 1.0)
    axes = [
        axis._replace(tilt=0.0, centre=float(centre), sd=_WIDENED * float(sd))
        for axis, centre, sd in zip(sample_set.prior.axes, centres, sds, strict=True)
    ]
    return axes, correlation
