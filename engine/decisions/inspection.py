"""The value of one more inspection, by preposterior analysis.

Each sample is given the reading that the sensor would take of it, and the repair is then planned from the
reading alone. With g the cost a cycle of the best plan without the inspection, the value is

    g·E[cycles of service] − E[cost of repair or failure]

under the best plan with it: the outlay at which the two plans cost the same for each cycle.

A repair cycle chosen freely for each reading would slip between the few samples that share the reading, and
claim a saving that is not there. So the plan is n = centre(reading) + z·spread(reading), with two smooth curves
fitted to the lives, and one z chosen on all the samples together.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from striation.engine.basics.arrays import Array, dense
from striation.engine.basics.distributions import drawn
from striation.engine.basics.errors import InputError
from striation.engine.basics.notices import Notice
from striation.engine.basics.parameters import substitute, uncertain
from striation.engine.basics.pauses import pause_point
from striation.engine.decisions.failures import Failures, failing_cycles, failures_of, shares_of, unresolved
from striation.engine.decisions.repair import Costs, age_of, fixed_plans, latest_repair, plan_repair
from striation.engine.inference.context import model_of
from striation.engine.inference.estimator import Samples
from striation.engine.model.sensors import GaussianSensor, Sensor
from striation.engine.prognosis.belief import Belief, samples_of

_READINGS = 40_000
_SAMPLES_A_KNOT = 100
_CENTRE_KNOTS, _SPREAD_KNOTS = 9, 5
_TRIALS = 60


@dataclass(frozen=True)
class InspectionValue:
    """What it saves to inspect at `inspection_cycle`, and to plan the repair only then."""

    cycle: int
    inspection_cycle: int
    value: float
    """The expected saving over the cheapest repair without it. Negative where the wait risks more than that."""
    net_value: float
    """Less the cost of the inspection, which is paid if the panel lasts until then. Inspect if it is positive."""
    repair_cycle: int
    """The cheapest without the inspection."""
    probability_of_failure: float
    """Before the inspection."""
    probability_of_detection: float
    resolved: bool
    warnings: tuple[Notice, ...]


class _Terms(NamedTuple):
    """What a plan is judged by. Cycles count from now."""

    failure: float  # Over and above a repair.
    cycle: float  # The worth of one cycle of service.
    earliest: float
    latest: float


def value_of_inspection(
    belief: Belief,
    costs: Costs,
    cycle: int,
    sensor: str | Sensor = "default",
    *,
    horizon_cycles: float | None = None,
) -> InspectionValue:
    """The worth of a reading at this count, from one of the panel's sensors by name or from any other."""
    samples = samples_of(belief)
    failures = failures_of(samples)
    latest = latest_repair(failures, horizon_cycles)
    if not 0 <= (wait := float(cycle - belief.cycle)) <= latest:
        raise InputError(
            "cycle",
            f"{cycle} is out of range; give a count from the panel's, {belief.cycle}, to the end of its "
            f"service or life, {belief.cycle + latest:.0f}.",
        )
    plan = plan_repair(belief, failures, costs, latest)
    terms = _Terms(costs.failure - costs.repair, plan.cost_per_cycle, wait, latest)

    readings = _readings(samples, sensor, wait, belief.model.estimator.seed)
    lives, shares = (np.resize(each, readings.size) for each in (failing_cycles(samples), shares_of(samples)))
    shares = shares / shares.sum()
    inspected = (lives > wait) & (shares > 0)
    found = inspected & np.isfinite(readings)
    _, probability, flown = fixed_plans(failures, wait, latest)
    gain = terms.cycle * float(shares[~inspected] @ np.minimum(lives[~inspected], wait))
    gain -= terms.failure * probability[0]
    resolved = plan.resolved
    for group in (found, inspected & ~found):
        if (share := float(shares[group].sum())) > 0:
            outcome = readings[group], lives[group], shares[group] / share, share * failures.effective
            best, is_resolved = _best_gain(*outcome, terms)
            gain, resolved = gain + share * best, resolved and (is_resolved or share < 0.1)
    # A reading can always be ignored.
    gain = max(gain, float((terms.cycle * flown - terms.failure * probability).max()))
    value = float(gain + terms.cycle * age_of(belief) - costs.repair)

    notices = [] if resolved else [unresolved(failures, "the risk that the plans run")]
    if cycle > plan.repair_cycle:
        message = (
            f"Without a reading the panel is best repaired at cycle {plan.repair_cycle}, before this "
            "inspection. The value counts the risk of waiting for it; try an earlier cycle."
        )
        notices.append(Notice("inspection_after_repair", message))
    return InspectionValue(
        belief.cycle,
        cycle,
        value,
        value - costs.inspection * (1.0 - float(probability[0])),
        plan.repair_cycle,
        float(probability[0]),
        min(float(shares[found].sum() / max(shares[inspected].sum(), 1e-300)), 1.0),
        resolved,
        (*belief.prognosis().warnings, *notices),
    )


def _readings(samples: Samples, sensor: str | Sensor, wait: float, seed: int) -> Array:
    """Several rounds of one reading a sample, end to end. Minus infinity where nothing is detected."""
    count, generator = samples.rul.size, np.random.default_rng((seed, 0x1A5))
    if isinstance(sensor, str):
        # These hold each sample's own bias and noise, and so what the records have taught of them.
        if sensor not in (sensors := model_of(samples.growth).sensors):
            raise InputError(
                "sensor",
                f"{sensor!r} is not a sensor of this panel; name one of {sorted(sensors)}, or define one.",
            )
        gauge: Sensor = sensors[sensor]
    else:
        draws = {path: each.quantile(generator.uniform(1e-6, 1 - 1e-6, count)) for path, each in uncertain(sensor)}
        gauge = substitute(sensor, draws)
        if (crack := samples.growth.crack) is not None:
            gauge = gauge.watching(crack)
        elif gauge.measures == "depth":
            raise InputError("sensor.measures", "this panel's crack runs through the thickness; measure a or total.")
    length = gauge.measured(dense(samples.size_after(wait), count))
    rounds = []
    for _ in range(min(math.ceil(_READINGS / count), 16)):
        reading = np.maximum(length + drawn(gauge.bias_mm) + gauge.draw_error(generator, count), 0.0)
        # The plateau of a Gaussian sensor stands for a bias anywhere within it.
        if isinstance(gauge, GaussianSensor) and gauge.slack():
            reading = reading + generator.uniform(-gauge.b2_mm, gauge.b1_mm, count)
        if (detection := gauge.detection) is not None:
            least = drawn(detection.a50_mm) * np.exp(detection.log_sd * generator.standard_normal(count))
            reading = np.where(length < least, -np.inf, reading)
        rounds.append(reading)
    return np.concatenate(rounds)


def _best_gain(readings: Array, lives: Array, shares: Array, effective: float, terms: _Terms) -> tuple[float, bool]:
    """The worth of the cycles flown less that of the failures under the best z, and whether samples resolve it."""
    centre, spread = _fit(readings, np.log(np.minimum(lives, 4.0 * terms.latest)), shares, effective)
    margins = Failures(np.where(lives > terms.latest, np.inf, (lives - centre) / spread), shares, effective)

    def gain(z: float) -> float:
        pause_point()
        planned = np.clip(centre + z * spread, terms.earliest, terms.latest)
        # A panel that is repaired straight after its inspection cannot fail.
        exposed = float(shares @ (planned > terms.earliest))
        probability = min(float(margins.probability(np.array(z))), exposed)
        return terms.cycle * float(shares @ np.minimum(lives, planned)) - terms.failure * probability

    at_once, at_last = float(((terms.earliest - centre) / spread).min()), float((terms.latest / spread).max())
    trials = [at_once, at_last]
    if margins.moments.size:
        start, scale = margins.tail
        levels = np.geomspace(min(float(margins.sampled(start)), 0.999), 0.999, _TRIALS)
        trials += (np.minimum(margins.moment_of(levels), at_last) - 1e-9).tolist()
        trials += (start - scale * np.geomspace(0.05, 60.0, _TRIALS)).tolist() if math.isfinite(scale) else []
    best, z = max((gain(z), z) for z in trials)
    return best, bool(margins.resolves(z + 1e-9))


def _fit(readings: Array, log_lives: Array, shares: Array, effective: float) -> tuple[Array, Array]:
    """Each sample's typical life given its reading, and the typical shortfall from that, in cycles."""
    _, which = np.unique(readings, return_inverse=True)
    held = np.bincount(which, shares)
    scores = np.asarray(ndtri(np.clip(np.cumsum(held) - held / 2, 1e-4, 1 - 1e-4)))[which]
    most = int(effective / _SAMPLES_A_KNOT)
    middle = _smooth(scores, log_lives, shares, min(_CENTRE_KNOTS, most))
    shortfall = 2.0 * np.maximum(middle - log_lives, 0.0)
    width = _smooth(scores, shortfall, shares, min(_SPREAD_KNOTS, most))
    width = np.maximum(width, 0.2 * float(shares @ shortfall) + 1e-9)
    return np.exp(middle), -np.exp(middle) * np.expm1(-width)


def _smooth(scores: Array, values: Array, shares: Array, knots: int) -> Array:
    """The weighted least-squares broken line through the values, at each score."""
    mean = float(shares @ values)
    if knots < 2:
        return np.full(values.size, mean)
    places = np.linspace(-3.0, 3.0, knots)
    hats = np.stack([np.interp(scores, places, row) for row in np.eye(knots)])
    weighted = hats * shares
    heights = np.linalg.lstsq(weighted @ hats.T, weighted @ (values - mean), rcond=1e-6)[0]
    return np.asarray(mean + heights @ hats)
