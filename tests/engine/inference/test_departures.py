"""A crack that has not started, and a law that is wrong."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq

from striation.engine import Model, Record, start
from striation.engine.inference.departures import Dwelling, steepened
from striation.engine.physics.departures import LawError
from striation.studies.hard_cracks import scored, specimens_of
from tests.engine.models import (
    codes,
    fed,
    fuselage,
    fuselage_law,
    gaussian,
    known,
    paris,
    stress,
    true_life,
    true_readings,
    true_size,
)

WIDE = {"kind": "log_uniform", "low": 1e-12, "high": 1e-9}


def slow_starter(**more):
    sections = {"loading": stress(80), "initial_crack_mm": {"kind": "uniform", "low": 4.5, "high": 5.5}}
    return fuselage(growth=paris(WIDE, 3, **more), failure={"crack_mm": 40}, sensors=gaussian(0.05), **sections)


def test_the_share_awake_is_that_of_the_dwells_clock():
    length, creep = np.array([0.0, 500.0, 500.0, 1e6]), np.array([10.0, 1e-3, 40.0, 0.5])
    for start_at, end_at in ((0.0, 100.0), (400.0, 900.0), (2000.0, 2001.0)):
        early, late = (
            np.array(
                [
                    brentq(lambda x, d=d, c=c, t=t: x + d * x / (x + c) - t, 0, 1e4, xtol=1e-15)
                    for d, c in zip(length, creep, strict=True)
                ]
            )
            for t in (start_at, end_at)
        )
        assert Dwelling(length, creep).awake(start_at, end_at) == pytest.approx(
            (late - early) / (end_at - start_at), rel=1e-5
        )


@pytest.mark.parametrize("slope", [0.0, 0.5, 2.0])
@pytest.mark.parametrize("beyond_mm", [None, 20.0, 80.0])
def test_the_life_that_steepening_leaves_is_that_of_quadrature(slope, beyond_mm):
    left, point = math.log(4.0), 0.02
    stretch = min(max(math.log(40 / (beyond_mm or 10)), 0.0), left)
    rise = math.log(0.25 / point) * 1.5**2 * stretch / (stretch + 0.1)
    plain, steep = (
        quad(lambda g, r=r: math.exp(-slope * g - r * max(g - left + stretch, 0) / (stretch or 1)), 0, left)[0]
        for r in (0, rise)
    )
    arrays = (np.array([each]) for each in (1.5, 10.0, 40.0, plain, math.log(point)))
    assert steepened(LawError(beyond_mm=beyond_mm), *arrays)[0] == pytest.approx(steep / plain, rel=0.06)


def test_a_slow_start_earns_no_long_life():
    sizes = {1000: 5.0, 50_000: 5.03, 100_000: 5.05, 101_000: 5.15, 102_000: 5.26, 103_000: 5.37}
    records = [Record(cycle=cycle, crack_mm=size) for cycle, size in sizes.items()]
    assert (
        fed(slow_starter(), records).rul().r95
        < 60_641
        < fed(slow_starter(dwell=None, law_error=None), records).rul().r95
    )


def test_a_run_of_misses_earns_no_long_life():
    detection = {"a50_mm": 1.0, "a90_mm": 1.5}
    sections = {"initial_crack_mm": 0.3, "sensors": gaussian(0.1, detection=detection), "loading": stress(80)}
    misses = [Record(cycle=cycle, detected=False) for cycle in range(100_000, 2_000_001, 100_000)]
    models = [fuselage(growth=paris(WIDE, 3, **more), **sections) for more in ({}, {"dwell": None})]
    before, after, believed = start(models[0]).rul().r95, *(fed(each, misses).rul().r95 for each in models)
    assert 0.5 * before < after < 4 * before < 0.5 * believed


def test_a_stated_dwell_explains_the_quiet_and_adds_nothing_to_the_life():
    law = fuselage_law(scatter=None, dwell={"probability": 1, "cycles": 5000})
    dwelling, plain = fuselage(growth=law, sensors=gaussian(0.3)), fuselage(sensors=gaussian(0.3))
    assert start(dwelling).rul().median == pytest.approx(start(plain).rul().median, rel=0.03)
    records = [Record(cycle=cycle, crack_mm=true_size(max(cycle - 5000, 0))) for cycle in range(200, 6801, 200)]
    assert fed(dwelling, records).rul().median == pytest.approx(true_life() - 1800, rel=0.1)


def test_growth_that_keeps_to_the_law_earns_tight_bounds_back():
    model = known(growth=paris(1.5e-10, 3.8), sensors=gaussian(0.05), estimator={"samples": 2048})
    shares = [fed(model, true_readings(last, 50)).rul().r95 / (true_life() - last) for last in (0, 600, 1800)]
    assert shares[0] + 0.15 < shares[1] < shares[2] < 1
    assert shares[2] > 0.7


def test_a_crack_that_outruns_every_law_of_the_prior_is_warned_of_and_bounded():
    model = fuselage(growth=paris({"kind": "uniform", "low": 5e-11, "high": 2e-10}, 3.8), sensors=gaussian(0.3))
    belief = fed(model, true_readings(330, 30, c=8e-10))
    assert codes(belief) & {"ahead_of_law", "belief_restarted"}
    assert belief.rul().r95 < true_life(c=8e-10) - 330


def test_the_forecast_fails_when_the_rul_says():
    belief = fed(fuselage(growth=fuselage_law(), sensors=gaussian(0.3)), true_readings(1000))
    at_r95 = belief.forecast(2, belief.rul().r95).points[-1]
    assert at_r95.survival == pytest.approx(0.95, abs=0.002)
    assert at_r95.crack_mm.p95 == pytest.approx(46.3, rel=0.1)


@pytest.mark.parametrize(
    ("growth", "method", "on"),
    [
        ({}, "particles", {"dwell", "law_error"}),
        ({"scatter": {"log_sd": 0.2}}, "particles", {"dwell", "law_error"}),
        ({"dwell": None}, "particles", {"law_error"}),
        ({"scatter": None}, "particles", set()),
        ({"scatter": None, "dwell": {"cycles": 100}}, "particles", {"dwell"}),
        ({"scatter": {}, "joint": None, "mean_curve": None}, "particles", set()),
        ({"scatter": {}, "joint": None, "mean_curve": None, "dwell": {}}, "particles", {"dwell"}),
        ({"scatter": {}, "dwell": {}}, "paths", set()),
    ],
)
def test_a_model_shows_which_departures_it_has_and_keeps_them_when_read_back(growth, method, on):
    model = fuselage(growth=fuselage_law(**growth), estimator={"method": method})
    assert model.model_dump()["growth"].keys() & {"dwell", "law_error"} == on
    assert Model.model_validate_json(model.model_dump_json()).model_dump() == model.model_dump()


def test_the_bounds_hold_on_hard_measured_cracks(data_folder):
    count, before_r95, before_r99, *_ = scored(specimens_of((data_folder / "hard_cracks.json").read_text()))
    assert (before_r95 / count <= 0.07, before_r99 / count <= 0.025) == (True, True)
