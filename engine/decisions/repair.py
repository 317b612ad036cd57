"""The cheapest cycle to repair, by the age-replacement rule of Barlow and Proschan (1965).

A repair planned n cycles ahead costs, for each cycle of the panel's present life,

    g(n) = (repair + (failure − repair)·F(n)) / (age + E[min(N, n)])

where N is the remaining life, F its distribution, and age the cycles flown since the life began.
"""

import math
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from striation.engine.basics.arrays import Array
from striation.engine.basics.errors import InputError
from striation.engine.basics.notices import Notice
from striation.engine.basics.schema import NonNegativeNumber, Number, Section
from striation.engine.decisions.failures import Failures, check_horizon, failures_of, unresolved
from striation.engine.prognosis.belief import Belief, samples_of

_CANDIDATES = 2000
_USUAL_RISK = 0.05


class Costs(Section):
    """In any one currency."""

    repair: Annotated[Number, Field(ge=1e-12, description="Of a planned repair.")]
    failure: Annotated[Number, Field(description="Of a failure, with the repair that follows it.")]
    inspection: NonNegativeNumber = 0.0

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.failure <= self.repair:
            raise ValueError(
                f"failure ({self.failure:g}) must exceed repair ({self.repair:g}); count in it the repair that "
                "follows a failure"
            )
        return self

    def expected(self, probability_of_failure: Array) -> Array:
        return self.repair + (self.failure - self.repair) * probability_of_failure


@dataclass(frozen=True)
class RepairPlan:
    """The repair that costs least for each cycle of service."""

    cycle: int
    repair_cycle: int
    """On the panel's counter."""
    cost_per_cycle: float
    probability_of_failure: float
    """Before the repair."""
    resolved: bool
    """False where failure by then is too rare for the samples, and the plan is a cautious extrapolation."""
    warnings: tuple[Notice, ...]


def cheapest_repair(belief: Belief, costs: Costs, *, horizon_cycles: float | None = None) -> RepairPlan:
    """The plan of least cost a cycle. The panel is repaired after `horizon_cycles` more at the latest."""
    failures = failures_of(samples_of(belief))
    return plan_repair(belief, failures, costs, latest_repair(failures, horizon_cycles))


def age_of(belief: Belief) -> int:
    return belief.cycle - belief._loads.start_cycle


def latest_repair(failures: Failures, horizon_cycles: float | None) -> float:
    if horizon_cycles is not None:
        check_horizon(horizon_cycles)
        return float(math.floor(horizon_cycles))
    if math.isinf(latest := float(failures.moment_of(0.999))):
        raise InputError(
            "horizon_cycles",
            f"is missing, and this crack never becomes critical with a probability of "
            f"{1 - failures.failed[-1]:.1%}, so endless service would outweigh any failure; give the cycles of "
            "service that are left.",
        )
    return latest


def fixed_plans(failures: Failures, earliest: float, latest: float) -> tuple[Array, Array, Array]:
    """Further cycles at which a repair is worth trying; for each, F(n) and E[min(N, n)]."""
    # The cost falls until the cycle before each sample fails. In the tail it is smooth.
    smooth = np.linspace(0.0, min(failures.tail[0], latest), _CANDIDATES).round()
    cycles = np.unique(np.clip(np.concatenate([smooth, failures.moments - 1.0, [latest]]), earliest, latest))
    return cycles, np.where(cycles > 0, failures.probability(cycles), 0.0), failures.mean_until(cycles)


def plan_repair(belief: Belief, failures: Failures, costs: Costs, latest: float) -> RepairPlan:
    age = age_of(belief)
    cycles, probability, flown = fixed_plans(failures, 0.0 if age else 1.0, latest)
    rates = costs.expected(probability) / (age + flown)
    best = int(np.argmin(rates))
    # A repair at once runs no risk; it is sure if the samples show the very next cycle to be too risky.
    resolved = bool(failures.resolves(cycles[best] + 1.0))
    notices = [] if resolved else [unresolved(failures, "the cheapest cycle to repair")]
    if probability[best] > _USUAL_RISK:
        message = (
            f"At these costs the panel fails before its repair with a probability of {probability[best]:.0%}. "
            "The cheapest cycle is no safety limit: check the cost of failure, and the risk per cycle."
        )
        notices.append(Notice("repair_after_r95", message))
    return RepairPlan(
        belief.cycle,
        belief.cycle + int(cycles[best]),
        float(rates[best]),
        float(probability[best]),
        resolved,
        (*belief.prognosis().warnings, *notices),
    )
