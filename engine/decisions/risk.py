"""Risk per cycle: the probability of failing in one cycle, having survived all those before it.

This is the single-flight probability of failure, h(n) = P(N = n | N ≥ n). It is estimated as failures over
cycles at risk, in a window that begins at n. A window that only looks ahead errs high wherever the risk rises.
"""

import math
from dataclasses import dataclass

import numpy as np

from striation.engine.basics.arrays import Array
from striation.engine.basics.errors import InputError
from striation.engine.basics.notices import Notice
from striation.engine.decisions.failures import (
    FEWEST_SAMPLES,
    TAIL_SAMPLES,
    Failures,
    check_horizon,
    failures_of,
    unresolved,
)
from striation.engine.prognosis.belief import Belief, samples_of

_WINDOW_SHARE = 0.2
_NARROWER = (1 / 4, 1 / 16)
_EVIDENCE = 14.0
"""The log likelihood ratio by which a narrow window overrules the wide one: one false alarm in a million."""


@dataclass(frozen=True)
class RiskPoint:
    cycle: int
    """On the panel's counter."""
    risk: float
    resolved: bool
    """False where too few samples fail nearby, and the risk is extrapolated."""


@dataclass(frozen=True)
class Risk:
    """The risk in each coming cycle, and how long it stays under a limit."""

    cycle: int
    risk_limit: float
    last_cycle: int | None
    """The last count at which the risk has not passed the limit; `cycle` if the next does, None if none does."""
    resolved: bool
    """Whether the samples resolve the limit. If not, `last_cycle` is a cautious extrapolation."""
    points: tuple[RiskPoint, ...]
    warnings: tuple[Notice, ...]


def risk_per_cycle(
    belief: Belief, risk_limit: float = 1e-7, *, points: int = 50, horizon_cycles: float | None = None
) -> Risk:
    """The risk at evenly spaced cycles, by default up to the median life, and the last cycle under the limit."""
    if not 0.0 < risk_limit < 1.0:
        raise InputError("risk_limit", f"{risk_limit:g} is no probability; give one such as 1e-7.")
    if not 2 <= points <= 1000:
        raise InputError("points", f"{points} is out of range; ask for 2 to 1000.")
    failures = failures_of(samples_of(belief))
    if horizon_cycles is None:
        horizon_cycles = min(float(failures.moment_of(0.5)), float(failures.moments.max(initial=1.0)))
    check_horizon(horizon_cycles)
    ahead = np.unique(np.linspace(1.0, horizon_cycles, points).round())
    rows = zip(ahead.tolist(), hazard(failures, ahead).tolist(), _resolves(failures, ahead), strict=True)
    first = first_above(failures, risk_limit)
    resolved = first is not None and _resolves(failures, np.array([float(first)]))[0]
    notices = () if resolved else (unresolved(failures, f"the last cycle under a risk of {risk_limit:g}"),)
    return Risk(
        belief.cycle,
        risk_limit,
        None if first is None else belief.cycle + first - 1,
        resolved,
        tuple(RiskPoint(belief.cycle + int(cycles), risk, known) for cycles, risk, known in rows),
        (*belief.prognosis().warnings, *notices),
    )


def hazard(failures: Failures, cycles: Array) -> Array:
    """The risk in each of these further cycles, counted from 1."""
    if not failures.moments.size:
        return np.zeros(cycles.size)
    wide = _window(failures, cycles, 1.0)[0]
    start, scale = failures.tail
    risk = wide
    if math.isfinite(scale):
        at_start = _window(failures, np.array([start]), 1.0)[0]
        risk = np.where(cycles < start, at_start * failures.thinning(cycles), wide)
    # A burst of early failures, as from a second mode of the belief, must not be averaged away.
    for width in _NARROWER:
        narrow, count = _window(failures, cycles, width)
        ratio = np.clip(wide / np.maximum(narrow, 1e-300), 1e-300, 1.0)
        # One failure is no evidence, since the window may have been laid to begin at it.
        is_burst = (count - 1.0) * (ratio - 1.0 - np.log(ratio)) > _EVIDENCE
        risk = np.where(is_burst, np.maximum(risk, narrow), risk)
    return np.where(cycles == 1.0, np.maximum(risk, failures.sampled(1.0)), risk)


def _window(failures: Failures, cycles: Array, width: float) -> tuple[Array, Array]:
    """Failures a cycle at risk from each of these cycles on, and the effective number of them in the window."""
    before = failures.sampled(cycles - 1.0)
    share = np.maximum(TAIL_SAMPLES / failures.effective, _WINDOW_SHARE * np.minimum(before, 1.0 - before))
    share = width * np.minimum(share, 0.5 * (1.0 - before))
    end = np.maximum(np.minimum(failures.moment_of(before + share), failures.moments[-1]), cycles)
    failed = failures.sampled(end) - before
    at_risk = failures.mean_until(end) - failures.mean_until(cycles - 1.0)
    # Rounding must not make less of it than the one cycle that every failure has begun.
    rate = np.where(1.0 - before < 1e-9, 1.0, failed / np.maximum(np.maximum(at_risk, failed), 1e-300))
    # Copies of one sample fail together, and count once.
    firsts = np.flatnonzero(np.diff(failures.moments, prepend=0.0))
    squares = np.append(0.0, np.cumsum(np.add.reduceat(failures.weights, firsts) ** 2))
    low, high = (np.searchsorted(failures.moments[firsts], at, side="right") for at in (cycles - 1.0, end))
    return rate, failed**2 / np.maximum(squares[high] - squares[low], failed / failures.effective + 1e-300)


def first_above(failures: Failures, limit: float) -> int | None:
    """The first further cycle whose risk passes the limit."""
    # Between two samples the estimate only rises, so its peaks are at the samples.
    peaks = np.unique(np.append(1.0, failures.moments))
    above = np.flatnonzero(hazard(failures, peaks) > limit)
    if not above.size:
        return None
    low, high = float(peaks[above[0] - 1]) if above[0] else 0.0, float(peaks[above[0]])
    while high - low > 1.0:
        between = np.unique(np.linspace(low, high, 1001).round())
        first = 1 + int(np.argmax(hazard(failures, between[1:]) > limit))
        low, high = float(between[first - 1]), float(between[first])
    return int(high)


def _resolves(failures: Failures, cycles: Array) -> list[bool]:
    still_to_fail = (failures.failed[-1] - failures.sampled(cycles - 1.0)) * failures.effective
    return list((failures.resolves(cycles) & (still_to_fail >= FEWEST_SAMPLES)).tolist())
