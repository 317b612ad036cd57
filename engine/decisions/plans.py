"""A plan of inspections: what each one finds, the risk that is left, and the fewest that keep it under a limit."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import Field, ValidationError, model_validator
from scipy.special import ndtr

from striation.engine.basics.arrays import Array
from striation.engine.basics.distributions import Positive
from striation.engine.basics.errors import InputError
from striation.engine.basics.pauses import pause_point
from striation.engine.basics.schema import Cycle, Number, PositiveNumber, Section
from striation.engine.decisions.cohorts import Cohort, Estimate, Stretch
from striation.engine.inference.rare.draws import Draws, Sampler
from striation.engine.inference.rare.peaks import Peak
from striation.engine.model.definition import Model
from striation.engine.model.methods import ParticlesMethod
from striation.engine.model.sensors import Detection, GaussianSensor
from striation.engine.physics.usage import RandomOverloads, ScheduledOverloads
from striation.engine.prognosis.belief import Belief, sampler_of

MOST_INSPECTIONS = 100
_PLANNING_ERRORS = 4.0
"""A plan keeps so many standard errors under its limit, so that it still holds when it is worked out afresh."""
_GONE = 1e-14
_LEARNING = (2, 1), (2, 1)
_ANSWERING = 12, 6
"""The batches of the present part's draws, and of a repaired one's, in each round."""


class Inspections(Section):
    """Each follows its cycle, and finds a crack of size a with probability Φ(ln(a/a50)/σ), which is 0.9 at a90."""

    cycles: Annotated[tuple[Cycle, ...], Field(max_length=MOST_INSPECTIONS)] | None = None
    """On the panel's counter. Left out, the fewest that keep the risk under its limit up to the horizon."""
    a50_mm: PositiveNumber
    a90_mm: PositiveNumber
    probability_done: Annotated[Number, Field(ge=0, le=1)] = 1.0
    """That an inspection is carried out as it should be. It multiplies the probability of detection."""
    repair_crack_mm: Positive | None = None
    """The flaw that a repair leaves. Left out, the model's `initial_crack_mm`."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.a90_mm <= self.a50_mm:
            raise ValueError("a90_mm must lie above a50_mm, since a larger crack is found more often")
        if any(a >= b for a, b in pairwise(self.cycles or ())):
            raise ValueError("cycles must rise from each entry to the next")
        return self

    def missed(self, log_sizes: Array) -> Array:
        log_sd = Detection(a50_mm=self.a50_mm, a90_mm=self.a90_mm).log_sd
        unseen = ndtr((math.log(self.a50_mm) - log_sizes) / log_sd)
        return np.asarray(1.0 - self.probability_done + self.probability_done * unseen)


class Plan(NamedTuple):
    """A stretch from now, and one after each inspection. Cycles count from now."""

    stretches: tuple[Stretch, ...]
    finds: tuple[float, ...] = ()
    """For each inspection, the chance that it finds a crack in a part that has lasted until then."""

    @property
    def cycles(self) -> list[float]:
        return [each.start for each in self.stretches[1:]]

    def risk(self, cycles: Array) -> Estimate:
        found, which = np.zeros((2, cycles.size)), np.searchsorted(self.cycles, cycles)
        for index in np.unique(which):
            found[:, which == index] = self.stretches[index].risk(cycles[which == index])
        return Estimate(*found)

    def first_above(self, limit: float, errors: float) -> float | None:
        spans = zip(self.stretches, [*self.cycles, math.inf], strict=True)
        return next(filter(None, (stretch.first_above(limit, errors, end) for stretch, end in spans)), None)

    def inspected(self, cycle: float, how: Inspections, repaired: Draws) -> "Plan":
        """With one more inspection."""
        cohorts, alive, found = list[Cohort](), 0.0, 0.0
        for each in self.stretches[-1].cohorts:
            pause_point()
            assert each.draws.tracks is not None
            failed = int(np.searchsorted(each.lives, cycle - each.born, side="right"))
            before, first = each.weights[failed:], each.first + failed
            missed = how.missed(each.draws.tracks.log_sizes_at(cycle - each.born, first))
            alive, found = alive + float(before.sum()), found + float(before @ (1.0 - missed))
            if (after := before * missed).sum() > _GONE:
                cohorts.append(Cohort(each.draws, each.born, first, after))
        cohorts.append(Cohort(repaired, cycle, 0, found * repaired.weights))
        return Plan((*self.stretches, Stretch(cycle, tuple(cohorts))), (*self.finds, found / max(alive, 1e-300)))

    def wanted(self, draws: Draws, horizon: float) -> Array:
        """How much each draw matters to this plan's risk. A part goes to the life as such, in case the plan changes."""
        ends = [*self.cycles, max(horizon, 1.25 * self.stretches[-1].start, 1.0)]
        spans = [(stretch, end) for stretch, end in zip(self.stretches, ends, strict=True) if end > stretch.start]
        wanted = np.sum([stretch.wanted(draws, end) for stretch, end in spans], axis=0)
        return np.asarray(wanted + 3.0 * draws.wanted() + 3.0 * draws.weights)


def plan_of(belief: Belief, peak: Peak | None, how: Inspections, limit: float, horizon: float) -> Plan:
    """The given plan, or else the one with the fewest inspections. The draws are first steered to what it misses."""
    samplers = sampler_of(belief, peak), sampler_of(belief, peak, _repaired(belief, how))
    given = None if how.cycles is None else [float(each - belief.cycle) for each in how.cycles]

    def tried(samplers: Sequence[Sampler], batches: Sequence[int]) -> tuple[Plan, list[Draws]]:
        present, repaired = draws = [each.draw(n, tracked=True) for each, n in zip(samplers, batches, strict=True)]
        plan = Plan((Stretch.of(present),))
        if given is None:
            return _fewest(plan, how, repaired, limit, horizon), draws
        for cycle in given:
            plan = plan.inspected(cycle, how, repaired)
        return plan, draws

    for batches in _LEARNING:
        plan, draws = tried(samplers, batches)
        present, repaired = (s.refitted(d, plan.wanted(d, horizon)) for s, d in zip(samplers, draws, strict=True))
        samplers = present, repaired
    return tried(samplers, _ANSWERING)[0]


def _fewest(plan: Plan, how: Inspections, repaired: Draws, limit: float, horizon: float) -> Plan:
    """Each inspection comes as late as the limit allows, when it also finds the most. Stops where that cannot go on."""
    while (first := plan.stretches[-1].first_above(limit, _PLANNING_ERRORS, horizon)) is not None:
        cycle, count = first - 1.0, len(plan.finds)
        interval = cycle - plan.stretches[-1].start
        hopeless = count > 3 and 4.0 * interval * (MOST_INSPECTIONS - count) < horizon - cycle
        if hopeless or count == MOST_INSPECTIONS or (count and not interval):
            break
        plan = plan.inspected(cycle, how, repaired)
    return plan


def _repaired(belief: Belief, how: Inspections) -> Model:
    """The model of a part after its repair, which starts from the prior as a recorded repair does."""
    model, future = belief.model, belief.model.future
    if isinstance(overloads := future.overloads, ScheduledOverloads):
        # One set of draws serves a repair at any cycle, so it takes them at random, at their closest spacing.
        gaps = np.diff([belief.cycle, *(each for each in overloads.cycles if each > belief.cycle)])
        often = RandomOverloads(load=overloads.load, per_cycle=min(1.0 / gaps.min(), 0.1)) if gaps.size else None
        future = future.model_copy(update={"overloads": often})
    changes = {
        "initial_crack_mm": how.repair_crack_mm or model.initial_crack_mm,
        "growth": model.growth.model_copy(update={"dwell": None}),
        "sensors": {"default": GaussianSensor(sd_mm=1.0)},
        "future": future,
        "estimator": ParticlesMethod(samples=1024, seed=model.estimator.seed ^ 1),
    }
    try:
        return Model.model_validate(dict(model) | changes)
    except ValidationError as error:
        reason = error.errors()[0]["msg"].removeprefix("Value error, ")
        raise InputError("inspections.repair_crack_mm", f"does not fit as the part's first crack: {reason}.") from error
