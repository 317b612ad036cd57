"""The tabular law: its reference rates and life, its two ends, and its uncertain factor."""

import numpy as np
import pytest
from pydantic import ValidationError

from striation.engine import learn, simulate, start
from striation.engine.inference.rate_uncertainty import RateQuery, rate_uncertainty
from striation.engine.physics.laws.table import TableLaw
from tests.engine.models import fed, stress
from tests.engine.physics.reference_cases import CASES, PLATE, SI, WALKER, Case, model_of
from tests.engine.physics.test_part_through import REFERENCE

GIVEN = REFERENCE["tabular_law"]
RATE, DELTA_K, GAMMA = map(list, zip(*GIVEN["rows"], strict=True))
LAW = {
    "law": "table",
    "rate": RATE,
    "delta_k": DELTA_K,
    "gamma": GAMMA,
    "r_low": GIVEN["R_lo"],
    "r_high": GIVEN["R_hi"],
}
UNSURE = LAW | {"rate_factor": {"kind": "lognormal", "median": 1, "log_sd": 0.5}}


def plate(law=LAW, high=80, ratio=-0.2, end_mm=40, **sections):
    return model_of(Case(law, PLATE, [(ratio * high, high, 1)], 1, {"crack_mm": end_mm}, 0), **sections)


@pytest.mark.parametrize("row", GIVEN["rates"], ids=str)
def test_the_rates_are_the_reference_ones(row):
    found = TableLaw(**SI, **LAW).rate_curve(row["R"])(np.log([float(row["k_max"])]), np.ones(1))
    assert np.exp(found[0]) == pytest.approx(row["rate"], rel=1e-5)


def test_the_life_is_the_reference_one():
    (row,) = GIVEN["lives"]
    life = start(plate(LAW, row["max_mpa"], row["R"], row["a_end_mm"])).rul().median
    print(life / row["cycles"] - 1)
    assert life == pytest.approx(row["cycles"], rel=2e-3)


def test_a_straight_table_is_walkers_law_in_any_units():
    case, k = CASES["walker_MT_R0.1"], np.array([1.0, 200.0])
    rows = {"rate": (WALKER["c"] * k ** WALKER["m"] / 0.0254).tolist(), "delta_k": (k / 1.098843).tolist()}
    law = LAW | rows | {"gamma": [WALKER["gamma"]] * 2, "rate_unit": "in", "k_unit": "ksi_sqrt_in"}
    model = model_of(case._replace(law=law))
    assert model.typical_exponent == pytest.approx(WALKER["m"])
    assert start(model).rul().median == pytest.approx(case.life, rel=1e-4)


def test_nothing_grows_below_the_first_row():
    assert start(plate(high=35, ratio=0)).rul().median is None
    assert start(plate(high=36, ratio=0)).rul().median > 0


@pytest.mark.parametrize(("ratio", "k_max"), [(0, 52), (0.5, 52 * 0.5**0.25 / 0.5), (-1, 52 * 1.3**-0.25)])
def test_passing_the_last_row_is_failure(ratio, k_max):
    critical = start(plate(high=200, ratio=ratio, end_mm=1000)).forecast(2).critical_crack_mm.median
    assert 200 * np.sqrt(np.pi * critical / 1e3) == pytest.approx(k_max)
    ranges = [share * k_max * (1 - ratio) for share in (0.99, 1.01)]
    points = rate_uncertainty(RateQuery(growth=SI | UNSURE, delta_k=ranges, stress_ratio=ratio)).points
    assert [point.probability_fracture for point in points] == [0, 1]


def test_of_several_levels_the_one_with_the_widest_range_passes_the_last_row_first():
    blocks = [stress(200, 140) | {"cycles": 5}, stress(150) | {"cycles": 1}]
    belief = start(plate(end_mm=1000, loading={"kind": "blocks", "blocks": blocks}))
    assert 150 * np.sqrt(np.pi * belief.forecast(2).critical_crack_mm.median / 1e3) == pytest.approx(52)


def readings_of(seed):
    truth = simulate(plate(LAW | {"rate_factor": 2.0}), seed)
    return [truth.record(int(share * truth.life)) for share in np.arange(1, 9) / 10]


@pytest.mark.parametrize("method", ["particles", "paths", "grid", "metropolis"])
def test_readings_teach_the_factor_on_the_rate(method):
    belief = fed(plate(UNSURE, estimator={"method": method, "samples": 1000}), readings_of(0))
    factor = belief.posterior().parameters["rate_factor"]
    assert factor.median == pytest.approx(2, rel=0.15)
    assert factor.sd < 0.25


def test_a_fleet_teaches_the_factor_on_the_rate():
    learnt = learn(plate(UNSURE), [readings_of(seed) for seed in range(6)])
    assert start(learnt).rul().median == pytest.approx(GIVEN["lives"][0]["cycles"] / 2, rel=0.15)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"gamma": GAMMA[1:]}, "one of each for every row"),
        ({"rate": RATE[::-1]}, "rate must rise"),
        ({"delta_k": [2, 2, *DELTA_K[2:]]}, "delta_k must rise"),
        ({"rate": DELTA_K, "delta_k": RATE}, "not swapped"),
        ({"r_low": 0.8}, "swap them"),
        ({"r_high": 1}, "less than 1"),
        ({"gamma": [1, 0, *GAMMA[2:]]}, "moves row 2 to a lower K than row 1"),
    ],
)
def test_a_table_that_cannot_be_meant_is_refused(change, reason):
    with pytest.raises(ValidationError, match=reason):
        plate(LAW | change)


def test_regression_has_no_line_to_fit_to_a_table():
    with pytest.raises(ValidationError, match="which the law table does not have"):
        plate(UNSURE, estimator={"method": "regression"})
