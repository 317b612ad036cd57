import json
import math

import numpy as np
import pytest

from striation.engine import Record, start
from striation.engine.physics.laws.nasgro import Nasgro
from tests.engine.physics.reference_cases import CASES, LAWS, NASGRO_2024, RATES, SI, model_of


def life_of(case, **sections):
    return start(model_of(case, **sections)).prognosis().rul.median


@pytest.mark.parametrize("name", CASES)
def test_a_new_panels_rul_is_the_reference_life(name):
    rul = start(model_of(CASES[name])).prognosis().rul
    assert [rul.median, rul.r95, rul.r99] == pytest.approx([CASES[name].life] * 3, rel=1e-3)


@pytest.mark.parametrize("name", CASES)
def test_a_crack_grown_by_records_or_forecast_has_the_rest_of_the_reference_life(name):
    case = CASES[name]
    belief = fresh = start(model_of(case))
    for share in (0.1, 0.5, 0.9):
        # A reading makes the estimator move its cracks, and with nothing uncertain it cannot shift them.
        cycle = round(share * case.life, -3)
        forecast = fresh.forecast(2, cycle).points[1].crack_mm.median
        belief = belief.update(Record(cycle=cycle, crack_mm=forecast))
        now = belief.prognosis()
        assert cycle + now.rul.median == pytest.approx(case.life, rel=1e-3)
        for size in (forecast, now.crack_mm.median):
            assert cycle + life_of(case, initial_crack_mm=size) == pytest.approx(case.life, rel=1e-3)


@pytest.mark.parametrize("name", RATES)
def test_nasgro_gives_the_reference_rate(name):
    ratio, delta_k, size, expected = RATES[name]
    curve = Nasgro.model_validate(SI | NASGRO_2024).rate_curve(ratio)
    assert np.exp(curve(np.log([delta_k / (1 - ratio)]), np.array([size]))) == pytest.approx(expected, rel=1e-9)


def test_these_are_all_the_reference_cases_without_retardation(data_folder):
    cases = json.loads((data_folder / "reference_lives.json").read_text())["cases"]
    expected = {case["id"]: case["expected"] for case in cases if "retardation" not in case["inputs"]}
    held = {name: case.life for name, case in CASES.items()} | {name: row[3] for name, row in RATES.items()}
    assert {name: held.get(name) for name in expected} == pytest.approx(expected, rel=1e-7)


def converted(law, metres, mpa_sqrt_m):
    """The law for a unit of length and a unit of K of these sizes."""
    changed = {name: law[name] / mpa_sqrt_m for name in ("threshold", "dk0", "kc") if name in law}
    for c, power in (("c", "m"), ("c", "n"), ("c_a", "m_a"), ("c_b", "m_b")):
        if power in law:
            changed[c] = law[c] / metres * mpa_sqrt_m ** (law[power] - (law["law"] == "forman"))
    if law["law"] == "table":
        changed = {"rate": [r / metres for r in law["rate"]], "delta_k": [k / mpa_sqrt_m for k in law["delta_k"]]}
    return law | changed


@pytest.mark.parametrize("name", LAWS)
def test_a_material_has_the_same_life_in_every_system_of_units(name):
    case = CASES["walker_MT_R0.1"]._replace(law=LAWS[name])
    lives = [
        life_of(case._replace(law=converted(case.law, length, k) | {"rate_unit": rate_unit, "k_unit": k_unit}))
        for rate_unit, length in (("m", 1), ("mm", 1e-3), ("in", 0.0254))
        for k_unit, k in (
            ("mpa_sqrt_m", 1),
            ("mpa_sqrt_mm", 1 / math.sqrt(1000)),
            ("ksi_sqrt_in", 1.09884349),
        )
    ]
    assert lives == pytest.approx([life_of(case)] * 9, rel=1e-7)
