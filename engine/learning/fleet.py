"""From panels' histories to the model for a new panel."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from pydantic import ValidationError
from scipy.special import ndtri

from striation.engine.basics.arrays import Array
from striation.engine.basics.distributions import typical
from striation.engine.basics.errors import InputError
from striation.engine.basics.pauses import pause_point
from striation.engine.basics.points import uniform_points
from striation.engine.inference.context import Context, context_of
from striation.engine.learning.constants import Constants
from striation.engine.learning.departures import Dwells, dwell_of, law_error_of, leading
from striation.engine.learning.intervals import Fleet, Intervals, Setting
from striation.engine.learning.knots import Knots, knots_of
from striation.engine.learning.mixed import MixedModel
from striation.engine.learning.predictive import Predictive, predictive_of, shared_moments
from striation.engine.learning.readings import PanelHistory, Quiet, initial_of, last_miss_of, quiet_of, readings_of
from striation.engine.learning.spreads import SpreadPrior, integrate
from striation.engine.learning.timeline import Timeline
from striation.engine.model.definition import Model
from striation.engine.model.records import Record
from striation.engine.physics.scatter import MeanCurve

_CELLS = 40
_CURVE_STEP, _CURVE_POINTS, _POINTS_BEYOND = 0.05, 24, 4
_UNKNOWN_SPREAD = 0.7
"""Of ln(rate) among panels, before any is seen. It counts as one panel."""
_HOPELESS = 8.0
"""A log ratio of cycles that no scatter explains."""


Panel = tuple[Knots, Timeline]


class Lesson(NamedTuple):
    model: Model
    used: list[int]
    """The positions of the histories that taught something: of growth, or of a dwell."""


def learn(model: Model, histories: Iterable[PanelHistory | Sequence[Record]]) -> Model:
    """The model with its growth learnt from these panels: the prior for a new panel of the same fleet.

    The law's uncertain constants become `growth.joint`, and `growth.scatter` and `growth.mean_curve` are set. So
    are `growth.dwell` and `growth.law_error`. Whichever of these the model turns off stays off.
    Raises `InputError` if no panel shows growth, or the law cannot follow it.
    """
    return lesson_of(model, histories).model


def lesson_of(model: Model, histories: Iterable[PanelHistory | Sequence[Record]]) -> Lesson:
    """As `learn`, and says which histories it learnt from."""
    context = context_of(model)
    (panels, quiet, used), constants = _panels_of(model, histories), Constants.of(context)
    departures: dict[str, Any] = {}
    if (dwell := model.growth.dwell) is not None:
        panels, dwells, still = _without_dwells(context, constants, panels, quiet)
        departures["dwell"], used = dwells.learnt(dwell), sorted(used + still)
    fleet = Fleet.of(panels)
    reached = float(fleet.intervals.low.min()), float(fleet.intervals.high.max())
    cells = _cells(context, reached)
    points = _curve_points(reached, cells)
    origin = np.append(constants.centre, np.zeros(points.size))

    mixed, prior = _settled(fleet, constants, points, origin)
    posterior = integrate(mixed, prior)
    departure, doubt = shared_moments(posterior)
    mean = constants.held_in_range(origin + departure, doubt)
    law = cells.expand(constants, points, mean)
    new = predictive_of(posterior, cells, law, reached, scattered=model.growth.scatter is not None)
    if (error := model.growth.law_error) is not None:
        departures["law_error"] = law_error_of(error, fleet, mixed, posterior)
    return Lesson(_written(model, constants, points, mean, new, departures), used)


def _panels_of(
    model: Model, histories: Iterable[PanelHistory | Sequence[Record]]
) -> tuple[list[Panel], dict[int, tuple[Quiet, Context]], list[int]]:
    """The cracks that grew, those that did not by their positions, and the positions of the first."""
    panels, quiet, used = {}, {}, []
    for index, each in enumerate(histories):
        history = each if isinstance(each, PanelHistory) else PanelHistory(each)
        readings, timeline = readings_of(context := _context_for(model, history.model), history)
        miss = last_miss_of(context, history, timeline) if model.growth.dwell else None
        if (knots := knots_of(readings, initial_of(context.model), miss)) is not None:
            # The same readings twice are one crack entered twice, not proof that cracks are alike.
            panels[knots.clock.tobytes(), knots.size.tobytes()] = knots, timeline
            used.append(index)
        elif (still := quiet_of(context, history, readings, timeline)) is not None:
            quiet[index] = still, context
    if not panels:
        raise InputError(
            "histories",
            "no panel's crack has grown clearly more than its sensor's noise, so there is nothing to learn from; "
            "add panels whose readings lie above their initial crack.",
        )
    # The order in which panels are named must not show even in the rounding.
    return [panels[key] for key in sorted(panels)], quiet, used


def _without_dwells(
    context: Context, constants: Constants, panels: list[Panel], quiet: dict[int, tuple[Quiet, Context]]
) -> tuple[list[Panel], Dwells, list[int]]:
    """The panels without the stretches in which they dwelt; the dwells; and the quiet panels that show one."""
    later = [(_from(knots, leading(knots)), timeline) for knots, timeline in panels if knots.size.size > 2]
    growing, whole = Fleet.of(later or panels), Fleet.of(panels)
    points = np.array([growing.intervals.low.min(), growing.intervals.high.max()])
    origin = np.append(constants.centre, np.zeros(2))
    mixed, prior = _settled(growing, constants, points, origin)
    fit = mixed.fit(prior.at(np.zeros(prior.size)))
    at = constants.held_in_range(origin + fit.mean, fit.covariance)
    speeds = np.add.reduceat(growing.compared(growing.intervals.expand(constants, points, at))[0], growing.starts[:-1])
    speeds /= np.diff(growing.starts)
    fleet_sd = math.sqrt(((speeds**2).sum() + _UNKNOWN_SPREAD**2) / (speeds.size + 1))

    (log_ratio, noise), kept, ended = whole.compared(whole.intervals.expand(constants, points, at)), [], []
    for (knots, timeline), first, end in zip(panels, whole.starts[:-1], whole.starts[1:], strict=True):
        if dwelt := dwell_of(knots, log_ratio[first:end], noise[first:end], fleet_sd):
            ended.append(dwelt)
            knots = _from(knots, leading(knots))
        kept += [(knots, timeline)] * (knots.size.size > 1)

    lasting = {}
    for index, ((clock, unseen_mm), own) in quiet.items():
        start = math.log(typical(own.model.initial_crack_mm))
        ends = np.array([start]), np.array([max(math.log(unseen_mm), start + 0.01)])
        needed = float(Intervals(*ends, [Setting(own, None, np.arange(1))]).expand(constants, points, at).cycles[0])
        if clock > needed * math.exp(2 * fleet_sd):
            lasting[index] = clock - needed
    return kept or panels, Dwells(ended, list(lasting.values()), len(panels) - len(ended)), list(lasting)


def _from(knots: Knots, first: int) -> Knots:
    return Knots(*(column[first:] for column in knots))


def _context_for(model: Model, own: Model | None) -> Context:
    """A panel's own part, load and sensors, under the law that is being learnt."""
    if own is None:
        return context_of(model)
    shared = {"growth": model.growth, "retardation": model.retardation, "estimator": model.estimator}
    try:
        return context_of(own.model_copy(update=shared))
    except ValidationError as error:
        raise InputError(
            "histories",
            f"a panel's own model does not suit the law ({error.errors()[0]['msg']}); leave it out.",
        ) from error


def _cells(context: Context, reached: tuple[float, float]) -> Intervals:
    """Even steps of ln(size) over a new panel's life."""
    first = math.log(typical(context.model.initial_crack_mm))
    last = min(math.log(context.typical.critical[0]), max(first, reached[1]) + 3.0)
    edges = np.linspace(min(first, last - 0.1), last, _CELLS + 1)
    return Intervals(edges[:-1], edges[1:], [Setting(context, None, np.arange(_CELLS))])


def _curve_points(reached: tuple[float, float], cells: Intervals) -> Array:
    """Where in ln(size) the shared curve is given: closely over the sizes reached, and sparsely beyond them."""
    least, most = reached
    points = [np.linspace(least, most, min(2 + int((most - least) / _CURVE_STEP), _CURVE_POINTS))]
    for end, room, sign in ((least, least - cells.low[0], -1), (most, cells.high[-1] - most, 1)):
        if (count := min(int(room / _CURVE_STEP), _POINTS_BEYOND)) > 0:
            points.append(end + sign * room * (np.arange(1, count + 1) / count) ** 1.5)
    return np.sort(np.concatenate(points))


def _settled(fleet: Fleet, constants: Constants, points: Array, origin: Array) -> tuple[MixedModel, SpreadPrior]:
    """The mixed model, expanded about the fleet's mean. Gauss-Newton steps find that, with typical spreads."""
    count = len(constants.fields)

    def compared(at: Array) -> tuple[Array, Array, Array]:
        law = fleet.intervals.expand(constants, points, at)
        return law.design, *fleet.compared(law)

    at, root = origin, np.linalg.cholesky(constants.covariance)
    design, log_ratio, noise = compared(at)
    # Below a threshold the law has no slope to follow, so look for a start at which every crack grows.
    for scores in ndtri(uniform_points(count, 64, seed=0)).T:
        if log_ratio.max() < 3 * _HOPELESS:
            break
        at = np.append(np.clip(constants.centre + root @ scores, constants.low, constants.high), origin[count:])
        design, log_ratio, noise = compared(at)

    for _ in range(25):
        pause_point()
        mixed = MixedModel(fleet, np.column_stack([design, log_ratio + design @ (at - origin)]), noise)
        prior = SpreadPrior.of(constants, design, points)
        fit = mixed.fit(prior.at(np.zeros(prior.size)))
        step = constants.held_in_range(origin + fit.mean, fit.covariance) - at
        if np.abs(design @ step).max() < 0.01:
            break
        for _ in range(8):
            trial = compared(at + step)
            if np.mean(trial[1] ** 2) < 1.1 * np.mean(log_ratio**2) + 0.01:
                break
            step /= 2
        else:
            break
        at, (design, log_ratio, noise) = at + step, trial
    if abs(log_ratio[worst := int(np.argmax(np.abs(log_ratio)))]) > _HOPELESS:
        low, high = np.exp([fleet.intervals.low[worst], fleet.intervals.high[worst]])
        raise InputError(
            "histories",
            f"a crack grew from {low:.4g} to {high:.4g} mm at a rate that the law cannot come near; check the "
            "units, the loads and any threshold, and that the panels are of one kind.",
        )
    return mixed, prior


def _written(
    model: Model, constants: Constants, points: Array, mean: Array, new: Predictive, departures: dict[str, Any]
) -> Model:
    count, definition = len(constants.fields), model.model_dump()
    growth: dict[str, Any] = {
        name: value for name, value in definition["growth"].items() if name not in constants.fields
    }
    if count:
        covariance = constants.narrowed_to_range(mean, new.covariance)
        sd = np.sqrt(covariance.diagonal())
        correlation = (covariance + covariance.T) / (2 * np.outer(sd, sd)) * (1 - 1e-8)
        np.fill_diagonal(correlation, 1.0)
        growth["joint"] = {
            "kind": "normal",
            "parameters": constants.names,
            "mean": mean[:count].tolist(),
            "sd": sd.tolist(),
            "correlation": correlation.tolist(),
        }
    if growth["scatter"] is not None:
        growth["scatter"] = {
            "log_sd": _scatter_sd(new),
            "correlation_growth": float(f"{new.correlation_growth:.3g}"),
        }
    growth["mean_curve"] = _curve(model.growth.mean_curve, points, mean[count:])
    try:
        return Model.model_validate(definition | {"growth": growth | departures})
    except ValidationError as error:
        raise InputError(
            "histories",
            f"what these panels show does not fit this model ({error.errors()[0]['msg']}); check the units and "
            "the loads, and widen the law's prior.",
        ) from error


def _scatter_sd(new: Predictive) -> float | dict[str, Any]:
    """A lognormal distribution, as wide as the limit on `log_sd` allows."""
    room = math.log(1.49 / new.log_sd) / 3.1
    if room < 0.05:
        return min(round(new.log_sd, 4), 1.5)
    spread = min(new.log_sd_spread, room)
    return {"kind": "lognormal", "median": float(f"{new.log_sd:.3g}"), "log_sd": round(spread - 0.002, 3)}


def _curve(given: MeanCurve | None, points: Array, heights: Array) -> dict[str, list[float]]:
    """The learnt curve, on top of the one that the model had."""
    at = points
    if given is not None:
        at = np.union1d(points.round(3), np.log(given.crack_mm).round(3))
        at = at if at.size <= 200 else np.linspace(at[0], at[-1], 200)
    total = np.interp(at, points, heights) + (0.0 if given is None else given.at(at))
    return {"crack_mm": [float(f"{size:.7g}") for size in np.exp(at)], "log_factor": total.round(4).tolist()}
