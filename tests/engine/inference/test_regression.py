import math

import numpy as np
import pytest

from striation.engine import Model, Record
from striation.engine.catalogue import ready_template
from striation.engine.inference.regression.fit import Anchors, fit_line
from striation.studies._neerukatti_plate import OverloadedPlate
from tests.engine.inference.cases import noisy_readings, panel
from tests.engine.models import codes, fed, gaussian, paris, stress, true_life, true_readings, true_size

FINE = {"sensors": gaussian(0.001), "initial_crack_mm": 10}


def diagnostics(belief):
    return belief.prognosis().diagnostics


def test_without_anchors_the_line_is_that_of_least_squares():
    x = np.linspace(2.0, 3.0, 30)
    y = -22 + 3.5 * x + 0.1 * np.random.default_rng(0).standard_normal(30)
    anchors = Anchors(np.array([2.0, 3.0]), np.array([0.0, 0.0]), 1e12 * np.eye(2))
    line = fit_line(anchors, np.column_stack([x, y, np.zeros(30)]), 5.0)
    (slope, intercept), covariance = np.polyfit(x, y, 1, cov=True)
    assert line.coefficients == pytest.approx([intercept, slope])
    assert 1.0 <= line.covariance[1, 1] / covariance[0, 0] < 2.5


def test_exact_readings_give_back_the_true_law_from_a_wrong_one():
    found = diagnostics(fed(panel("regression", FINE | {"growth": paris(3.3e-10, 2.3)}), true_readings(every=50)))
    for delta_k in (14, 28):
        assert math.exp(found["c1"]) * delta_k ** found["c2"] == pytest.approx(1.5e-10 * delta_k**3.8, rel=0.005)
    assert (found["fitted_points"], found["anchor_weight"]) == (48, pytest.approx(5 / 53))


def test_the_anchors_hold_the_line_at_first_and_then_fade():
    def exponent(last, **settings):
        model = panel("regression", FINE | {"growth": paris(1.5e-10, 3.0)}, **settings)
        return diagnostics(fed(model, true_readings(last)))["c2"]

    assert exponent(200) == pytest.approx(3.0, abs=0.1)
    assert exponent(800, anchor_fade=1e6) < exponent(800) < exponent(2400) == pytest.approx(3.8, abs=0.03)


def test_the_last_points_follow_a_change_of_rate_that_all_points_lag():
    later = [
        Record(cycle=1500 + n, crack_mm=true_size(n, c=2.4e-10, initial_mm=true_size(1500))) for n in range(30, 181, 30)
    ]
    truth = true_life(later[-1].crack_mm, c=2.4e-10)
    records = true_readings(1500, 30) + later
    assert fed(panel("regression", FINE, last_points=5), records).rul().median == pytest.approx(truth, rel=0.02)
    assert abs(fed(panel("regression", FINE), records).rul().median / truth - 1) > 0.05


def test_readings_that_mostly_stall_or_shrink_give_an_unbiased_line_and_no_warning():
    errors = []
    for seed in range(3):
        records = noisy_readings(0.2, every=10, seed=seed)
        assert np.mean(np.diff([each.crack_mm for each in records]) <= 0) > 0.3
        belief = fed(panel("regression", {"sensors": gaussian(0.2)}, samples=200), records)
        assert not codes(belief)
        errors.append(belief.rul().median / (true_life() - 2000) - 1)
    assert abs(np.mean(errors)) < 0.08


def test_a_line_that_flattens_gives_a_warning():
    steady = [Record(cycle=n, crack_mm=10 + n / 200) for n in range(100, 2001, 100)]
    assert "flat_fit" in codes(fed(panel("regression", FINE), steady))


def test_the_maps_uncertainty_widens_the_interval():
    def spread(**geometry):
        lug = ready_template("neerukatti-lug-joint").model
        sections = {"geometry": lug["geometry"] | geometry, "growth": paris(1e-8, 2.3)}
        model = Model.model_validate(lug | sections | {"estimator": {"method": "regression"}})
        rul = fed(model, []).rul()
        return rul.median / rul.r95

    assert spread() > 1.03 * spread(deviation=0)


@pytest.fixture(scope="module")
def plate():
    return OverloadedPlate()


def test_slow_rates_after_an_overload_get_their_own_line(plate):
    model, records = plate.model(retardation=False), plate.records(seed=0)
    first = plate.overload_cycles[0]
    before = fed(model, [each for each in records if each.cycle < first])
    belief, points = before, diagnostics(before)["fitted_points"]
    later = iter(records[before.records :])
    while belief.prognosis().crack_mm.median < plate.crack_mm(first) + 0.6:
        belief = belief.update(next(later))
    assert (diagnostics(belief)["after_overload"], diagnostics(belief)["fitted_points"]) == (1, points)
    # The delay that is left is credited, though the model knows of no retardation.
    once = OverloadedPlate(overload_sizes=plate.overload_sizes[:1])
    left, plain = (
        once.life - belief.cycle,
        OverloadedPlate(overload_sizes=()).life_from(once.crack_mm(belief.cycle)),
    )
    assert abs(belief.rul().median - left) < 0.6 * (left - plain)
    belief = fed(belief, [each for each in later if each.cycle < plate.overload_cycles[1]])
    assert diagnostics(belief)["after_overload"] == 0
    assert diagnostics(belief)["c2"] == pytest.approx(plate.m, abs=0.15)


def test_known_future_overloads_are_credited_their_delay(plate):
    records = [each for each in plate.records(seed=0) if each.cycle < plate.overload_cycles[0]]
    future = {
        "kind": "scheduled",
        "cycles": plate.overload_cycles,
        "load": stress(plate.overload_mpa, plate.min_mpa),
    }
    belief, left = fed(plate.model(overloads=future), records), plate.life - records[-1].cycle
    assert belief.rul().median == pytest.approx(left, rel=0.1)
    assert fed(plate.model(), records).rul().median < 0.8 * left
