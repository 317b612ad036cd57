import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError
from scipy import stats

from harness import brute_force
from striation.engine import LIFE_PROBABILITIES, InputError, start
from striation.engine.decisions import (
    Costs,
    cheapest_repair,
    probability_any,
    probability_critical_within,
    risk_per_cycle,
    value_of_inspection,
)
from striation.engine.model.sensors import GaussianSensor
from tests.engine.models import fed, fuselage, known, paris, stress, true_life, true_readings

with_and_without_scatter = pytest.mark.parametrize("scatter", [False, True], ids=["smooth", "scatter"])
COSTS = Costs(repair=1, failure=10, inspection=0.05)


def codes(answer):
    return {warning.code for warning in answer.warnings}


@with_and_without_scatter
def test_the_risk_per_cycle_follows_a_simulated_fleet(scatter):
    fleet, points = brute_force.fleet(scatter), risk_per_cycle(brute_force.belief(scatter)).points
    ratios = [point.risk / fleet.risk(point.cycle) for point in points if point.risk > 1e-6]
    assert len(ratios) > 20
    assert 0.8 < min(ratios) <= max(ratios) < 1.25
    assert np.median(ratios) == pytest.approx(1, abs=0.04)


@with_and_without_scatter
@pytest.mark.parametrize("limit", [1e-5, 1e-7])
def test_the_last_cycle_under_a_limit_is_the_simulated_one(scatter, limit):
    fleet, risk = brute_force.fleet(scatter), risk_per_cycle(brute_force.belief(scatter), limit)
    assert risk.last_cycle == pytest.approx(fleet.first_above(limit), rel=0.03)
    assert risk.resolved
    assert not codes(risk)


def test_a_known_panel_runs_no_risk_and_is_repaired_in_its_last_cycle():
    belief, last = start(known()), math.ceil(true_life()) - 1
    assert risk_per_cycle(belief).last_cycle == last
    plan = cheapest_repair(belief, COSTS)
    assert (plan.repair_cycle, plan.cost_per_cycle) == (last, pytest.approx(1 / last))
    assert value_of_inspection(belief, COSTS, 1000).value == pytest.approx(0, abs=1e-3)


def test_a_critical_panel_has_no_cycle_left_and_is_repaired_at_once():
    belief = fed(known(), [{"cycle": 5000}])
    assert risk_per_cycle(belief).last_cycle == cheapest_repair(belief, COSTS).repair_cycle == 5000
    assert "critical" in codes(cheapest_repair(belief, COSTS))


def test_a_crack_that_may_never_fail_needs_a_horizon():
    belief = start(fuselage(loading=stress(0.001), failure={"crack_mm": 50}))
    assert (risk_per_cycle(belief).last_cycle, risk_per_cycle(belief).resolved) == (None, False)
    with pytest.raises(InputError, match="horizon_cycles: is missing"):
        cheapest_repair(belief, COSTS)
    assert cheapest_repair(belief, COSTS, horizon_cycles=9000).repair_cycle == 9000
    assert value_of_inspection(belief, COSTS, 10, horizon_cycles=9000).value == pytest.approx(0, abs=1e-9)


@with_and_without_scatter
@pytest.mark.parametrize("failure", [3, 10, 100, 1000])
def test_the_cheapest_repair_is_nearly_the_cheapest_on_a_simulated_fleet(scatter, failure):
    fleet, costs = brute_force.fleet(scatter), Costs(repair=1, failure=failure)
    plan = cheapest_repair(brute_force.belief(scatter), costs)
    true = fleet.cost_per_cycle(costs, plan.repair_cycle)
    assert true < (1.01 if plan.resolved else 1.06) * fleet.cheapest(costs)[0]
    assert 0.98 < plan.cost_per_cycle / true < (1.02 if plan.resolved else 1.2)
    assert plan.resolved is (failure <= 10)


def test_a_repair_planned_past_r95_is_warned_of():
    assert "repair_after_r95" in codes(cheapest_repair(brute_force.belief(False), Costs(repair=1, failure=1.5)))
    assert not codes(cheapest_repair(brute_force.belief(False), COSTS))


@with_and_without_scatter
@pytest.mark.parametrize(("sensor", "read"), brute_force.SENSORS.values(), ids=brute_force.SENSORS)
def test_the_value_of_an_inspection_is_what_a_simulated_fleet_saves(scatter, sensor, read):
    fleet = brute_force.fleet(scatter)
    readings = read(fleet.sizes(35_000), np.random.default_rng(2))
    worth = value_of_inspection(brute_force.belief(scatter), COSTS, 35_000, sensor)
    assert 0.87 < worth.value / fleet.value_of(COSTS, 35_000, readings) < 1.04
    assert worth.probability_of_detection == pytest.approx(np.isfinite(readings).mean(), abs=0.01)
    assert worth.net_value == pytest.approx(worth.value - 0.05, abs=1e-3)


def test_a_useless_sensor_is_worth_nothing_and_a_late_inspection_less():
    belief, fleet = brute_force.belief(False), brute_force.fleet(False)
    assert -1e-9 <= value_of_inspection(belief, COSTS, 20_000, GaussianSensor(sd_mm=1e4)).value < 0.01
    late = value_of_inspection(belief, COSTS, 75_000, "eddy")
    true = fleet.value_of(COSTS, 75_000, brute_force.eddy(fleet.sizes(75_000), np.random.default_rng(3)))
    assert late.value == pytest.approx(true, rel=0.1)
    assert late.value < 0
    assert "inspection_after_repair" in codes(late)


@pytest.mark.parametrize(
    "sections",
    [
        *(
            {"estimator": {"method": method}, "initial_crack_mm": 10}
            for method in ("paths", "grid", "metropolis", "regression")
        ),
        {"loading": {"kind": "blocks", "blocks": [stress(70) | {"cycles": 90}, stress(85) | {"cycles": 10}]}},
    ],
    ids=["paths", "grid", "metropolis", "regression", "blocks"],
)
def test_every_estimator_and_a_schedule_of_blocks_can_be_decided_on(sections):
    belief = fed(fuselage(**sections), true_readings(1500, 300))
    median, plan = belief.cycle + belief.rul().median, cheapest_repair(belief, COSTS)
    assert belief.cycle <= risk_per_cycle(belief).last_cycle <= plan.repair_cycle < median
    assert 0 < value_of_inspection(belief, COSTS, (belief.cycle + plan.repair_cycle) // 2).value < 1


def test_bad_questions_name_their_field():
    belief = brute_force.belief(False)
    with pytest.raises(InputError, match=r"sensor: 'x-ray' .* \['default', 'eddy'\]"):
        value_of_inspection(belief, COSTS, 9000, "x-ray")
    with pytest.raises(InputError, match="cycle: 10 is out of range"):
        value_of_inspection(belief, COSTS, 10)
    with pytest.raises(InputError, match="risk_limit: 2 is no probability"):
        risk_per_cycle(belief, 2)
    with pytest.raises(ValidationError, match="must exceed repair"):
        Costs(repair=5, failure=5)


def test_a_limit_that_is_never_passed_gives_no_endless_life_to_a_crack_that_fails():
    law = paris({"kind": "lognormal", "median": 1.5e-10, "log_sd": 0.5}, 3.8, scatter=None)
    risk = risk_per_cycle(fed(known(growth=law), []), 0.01)
    assert risk.last_cycle < stats.lognorm(0.5, scale=2489).isf(1e-6)
    assert not risk.resolved


@given(
    spread=st.floats(1e-3, 2),
    flown=st.integers(0, 5000),
    failure=st.floats(1.01, 1e9),
    limit=st.floats(1e-12, 0.5),
)
def test_decisions_are_finite_and_in_order_for_any_belief(spread, flown, failure, limit):
    law = paris({"kind": "lognormal", "median": 1.5e-10, "log_sd": spread}, 3.8, scatter=None)
    belief, costs = fed(known(growth=law), [{"cycle": flown}]), Costs(repair=1, failure=failure)
    risk, plan = risk_per_cycle(belief, limit), cheapest_repair(belief, costs)
    assert all(0 <= point.risk <= 1 for point in risk.points)
    assert flown <= risk_per_cycle(belief, limit / 10).last_cycle <= (risk.last_cycle or math.inf)
    assert flown <= cheapest_repair(belief, Costs(repair=1, failure=10 * failure)).repair_cycle <= plan.repair_cycle
    assert -1e-6 * failure <= value_of_inspection(belief, costs, flown).value < math.inf


@pytest.mark.parametrize(
    "life", [stats.norm(1e5, 2e4), stats.lognorm(0.8, scale=1e3), stats.weibull_min(3), stats.uniform(5, 10)]
)
def test_stored_quantiles_give_a_close_upper_bound_on_failure(life):
    levels = np.concatenate([np.geomspace(1e-6, 0.05, 200), np.linspace(0.05, 0.99999, 400)])
    bound = probability_critical_within(life.ppf(LIFE_PROBABILITIES)[None], life.ppf(levels)[None])[0]
    in_tails = (levels < 0.1) | (levels > 0.9)
    assert np.all(bound[in_tails] >= levels[in_tails] * (1 - 1e-9))
    assert np.all(np.diff(bound) >= 0)
    assert -1e-4 < (bound - levels).min() <= (bound - levels).max() < 0.02


def test_stored_quantiles_cover_critical_and_arrested_cracks():
    partly = np.where(LIFE_PROBABILITIES <= 0.4, 1000 * LIFE_PROBABILITIES, np.inf)
    quantiles = np.stack([0 * LIFE_PROBABILITIES, np.inf * LIFE_PROBABILITIES, partly])
    found = probability_critical_within(quantiles, np.tile([0.0, 1e15], (3, 1)))
    assert found[:2].tolist() == [[1, 1], [0, 0]]
    assert found[2, 1] == pytest.approx(0.45)


def test_the_chance_that_any_panel_fails_matches_counting():
    probabilities = np.array([0.01, 0.2, 0.05, 0.0])
    counted = (np.random.default_rng(0).random((200_000, 4)) < probabilities).any(axis=1).mean()
    assert probability_any(probabilities) == pytest.approx(counted, abs=0.004)
    assert probability_any(np.full(10, 1e-20)) == pytest.approx(1e-19, rel=1e-9, abs=0)
    assert probability_any(np.array([0.5, 1.0])) == 1
