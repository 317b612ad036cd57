"""Risk per cycle: the probability of failing in one cycle, having survived all those before it.

This is the single-flight probability of failure, h(n) = P(N = n | N ≥ n), from the draws of `inference.rare`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from striation.engine.basics.arrays import Array
from striation.engine.basics.errors import InputError
from striation.engine.basics.notices import Notice
from striation.engine.basics.schema import MAX_CYCLE
from striation.engine.decisions.cohorts import Stretch
from striation.engine.decisions.failures import Failures, check_horizon, failures_of
from striation.engine.decisions.plans import Inspections, Plan, plan_of
from striation.engine.inference.rare.peaks import Peak
from striation.engine.prognosis.belief import Belief, draws_of, samples_of

MOST_POINTS = 1000
_Z_95 = 1.645


@dataclass(frozen=True)
class RiskPoint:
    cycle: int
    """On the panel's counter."""
    risk: float
    resolved: bool
    """False where the standard error is over a quarter of the risk, as where that is extrapolated."""
    standard_error: float = 0.0
    """Of the sampling alone. It says nothing of whether the model's tails are right."""


@dataclass(frozen=True)
class Inspection:
    cycle: int
    probability_of_find: float
    """That it finds a crack, in a panel that has lasted until then."""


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
    inspections: tuple[Inspection, ...] = ()
    """Those that the risk counts on."""


def risk_per_cycle(
    belief: Belief,
    risk_limit: float = 1e-7,
    *,
    points: int = 50,
    horizon_cycles: float | None = None,
    cycles: Sequence[int] | None = None,
    peak: Peak | None = None,
    inspections: Inspections | None = None,
) -> Risk:
    """The risk at these counts or at evenly spaced ones, by default up to the median life; and `last_cycle`.

    With `inspections` that have no cycles, it plans the fewest that keep the risk under the limit up to the horizon.
    """
    listed = () if inspections is None else inspections.cycles or ()
    _check(belief, risk_limit, points, cycles, listed)
    notices, failures = list(belief.prognosis().warnings), failures_of(samples_of(belief))
    if peak is not None:
        peak.check(samples_of(belief).growth)
        notices += _peak_notices(belief, peak)
    if horizon_cycles is None:
        horizon_cycles = max(cycles) - belief.cycle if cycles else _usual_horizon(failures, belief.cycle, listed)
    check_horizon(horizon_cycles)

    if inspections is None or inspections.cycles == ():
        plan = Plan((Stretch.of(draws_of(belief, peak)),))
    else:
        furthest = max(cycles) - belief.cycle if cycles and listed else 0
        plan = plan_of(belief, peak, inspections, risk_limit, max(math.floor(horizon_cycles), furthest))
    ahead = _spaced(plan, horizon_cycles, points) if cycles is None else np.array(cycles, float) - belief.cycle
    found = plan.risk(ahead)
    rows = zip(ahead.tolist(), found.risk.tolist(), found.resolved.tolist(), found.error.tolist(), strict=True)

    first = plan.first_above(risk_limit, _Z_95)
    # Where the lives have a sharp edge, the risk leaps from nothing, and the place of the leap is what matters.
    resolved = first is not None and bool(plan.risk(np.ceil([first, 1.005 * first])).resolved.any())
    if not plan.cycles and (end := _end_of_lives(failures)) < (first or math.inf):
        first, resolved = end, False
    last_cycle = None if first is None else belief.cycle + int(first) - 1
    if not resolved:
        notices.append(_unresolved(belief, risk_limit))
    if inspections is not None and inspections.cycles is None and (first or math.inf) <= horizon_cycles:
        message = (
            f"No plan of these inspections was found that keeps the risk under {risk_limit:g} beyond cycle "
            f"{last_cycle}. Repair the panel by then, or use a method that finds smaller cracks."
        )
        notices.append(Notice("no_safe_plan", message))
    return Risk(
        belief.cycle,
        risk_limit,
        last_cycle,
        resolved,
        tuple(RiskPoint(belief.cycle + int(further), *rest) for further, *rest in rows),
        tuple(notices),
        tuple(Inspection(belief.cycle + int(at), find) for at, find in zip(plan.cycles, plan.finds, strict=True)),
    )


def _check(belief: Belief, limit: float, points: int, cycles: Sequence[int] | None, listed: Sequence[int]) -> None:
    if not 0.0 < limit < 1.0:
        raise InputError("risk_limit", f"{limit:g} is no probability; give one such as 1e-7.")
    if not 2 <= points <= MOST_POINTS:
        raise InputError("points", f"{points} is out of range; ask for 2 to {MOST_POINTS}.")
    if cycles is not None and len(cycles) > MOST_POINTS:
        raise InputError("cycles", f"{len(cycles)} are too many; ask for at most {MOST_POINTS}.")
    for cycle in cycles or ():
        if not belief.cycle < cycle <= MAX_CYCLE or cycle % 1:
            raise InputError("cycles", f"{cycle} is no coming cycle; give counts after the panel's, {belief.cycle}.")
    if listed and listed[0] < belief.cycle:
        raise InputError(
            "inspections.cycles",
            f"{listed[0]} is before the panel's count, {belief.cycle}; leave it out, and post what that inspection "
            "found as a record.",
        )


def _usual_horizon(failures: Failures, now: int, listed: Sequence[int]) -> float:
    """The median life, or else one more interval after the last inspection."""
    median = min(float(failures.moment_of(0.5)), float(failures.moments.max(initial=1.0)))
    before, last = (now, now, *listed)[-2:]
    return min(max(median, 2 * last - before - now), MAX_CYCLE)


def _end_of_lives(failures: Failures) -> float:
    """The cycle in which the last sample fails. A loose limit may never be passed, but no panel outlasts this."""
    return float(failures.moments[-1]) if failures.failed[-1] > 1.0 - 1e-9 else math.inf


def _spaced(plan: Plan, horizon: float, points: int) -> Array:
    """Evenly spaced cycles, with the top and the foot of each tooth."""
    teeth = np.add.outer(plan.cycles, [0.0, 1.0]).ravel()
    return np.unique(np.append(np.linspace(1.0, horizon, points).round(), teeth[(teeth >= 1.0) & (teeth <= horizon)]))


def _peak_notices(belief: Belief, peak: Peak) -> list[Notice]:
    if (usual := float(np.median(samples_of(belief).growth.load.peak))) <= peak.location_mpa + 3.0 * peak.scale_mpa:
        return []
    message = (
        f"The peak, about {peak.location_mpa:g} MPa, lies below the {usual:g} MPa of the panel's own load, and so adds "
        "next to no risk. Give the whole stress, in MPa."
    )
    return [Notice("peak_below_load", message)]


def _unresolved(belief: Belief, limit: float) -> Notice:
    method = belief.model.estimator.method
    mend = "" if method in ("particles", "metropolis") else f" The method particles reaches further than {method}."
    message = (
        f"The samples cannot resolve the last cycle under a risk of {limit:g}: too few of them fail by then. It comes "
        f"from a cautious extension of their tail.{mend}"
    )
    return Notice("risk_unresolved", message)
