import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import TypeAdapter, ValidationError

from striation.engine import Record, start
from striation.engine.physics.laws import AnyLaw
from striation.engine.physics.laws.nasgro import opening
from tests.engine.physics import formulas
from tests.engine.physics.reference_cases import CASES, LAWS, NASGRO_2024, SI, model_of

_LAW = TypeAdapter(AnyLaw)
PANEL = CASES["walker_MT_R0.1"]


def law_of(law, without=(), **changes):
    return _LAW.validate_python(SI | {k: v for k, v in law.items() if k not in without} | changes)


def rul_under(name, low, high):
    return start(model_of(PANEL._replace(law=LAWS[name], levels=[(low, high, 1)]))).prognosis().rul


@pytest.mark.parametrize("name", LAWS)
@given(k_max=st.floats(0.01, 70), ratio=st.floats(-5, 0.99), size=st.floats(0.01, 100))
def test_a_rate_follows_its_formula_and_is_zero_below_the_threshold(name, k_max, ratio, size):
    found = np.exp(law_of(LAWS[name]).rate_curve(ratio)(np.log([k_max]), np.array([size])))[0]
    assert found == pytest.approx(formulas.rate(LAWS[name], k_max, ratio, size / 1e3), rel=1e-7, abs=0)


def test_newmans_opening_function_has_its_published_values():
    found, _ = opening(np.array([-1, 0, 0.1, 0.5]), 2.0, 0.3)
    assert found == pytest.approx([0.243756, 0.325656, 0.342172, 0.548066], abs=1e-6)


def test_dk1_is_the_threshold_as_the_ratio_approaches_one():
    law = law_of(NASGRO_2024, ["dk0"], dk1=1.3)
    closure = opening(0.99999, law.alpha, law.smax_over_flow)
    assert law.long_crack_threshold(0.99999, *closure) == pytest.approx(1.3, rel=1e-4)


@pytest.mark.parametrize(("k_unit", "scale"), [("mpa_sqrt_m", 1), ("mpa_sqrt_mm", math.sqrt(1000))])
def test_toughness_falls_with_thickness_to_that_in_plane_strain(k_unit, scale):
    def kc(thickness_mm):
        given = {"k1c": 33 * scale, "yield_mpa": 365, "thickness_mm": thickness_mm, "ak": 1, "bk": 1.5}
        return law_of(NASGRO_2024, ["kc"], k_unit=k_unit, **given).toughness() / scale

    plane_strain_mm = 2500 * (33 / 365) ** 2
    assert [kc(1e-3), kc(plane_strain_mm), kc(500)] == pytest.approx([82.5, 33 * (1 + 1.5 / math.e), 33])


@pytest.mark.parametrize("name", ["walker", "forman", "nasgro"])
def test_the_same_range_at_a_higher_ratio_gives_a_shorter_life(name):
    def life(low):
        case = PANEL._replace(law=LAWS[name], levels=[(low, low + 60, 1)], failure={"crack_mm": 20})
        return start(model_of(case)).prognosis().rul.median

    assert life(0) > 1.1 * life(20) > 1.1**2 * life(60)


@pytest.mark.parametrize("name", LAWS)
@pytest.mark.parametrize("ends", [(-100, -10), (0, 0), (50, 50)], ids=["compressed", "unloaded", "steady"])
def test_a_load_that_does_not_cycle_the_crack_open_gives_a_null_rul(name, ends):
    rul = rul_under(name, *ends)
    assert (rul.r99, rul.r95, rul.median) == (None, None, None)


@pytest.mark.parametrize("name", ["two_stage_paris", "mcevily", "nasgro"])
def test_a_crack_below_the_threshold_has_a_null_rul_and_keeps_its_size(name):
    belief = start(model_of(PANEL._replace(law=LAWS[name], levels=[(1, 15, 1)])))
    for each in (belief, belief.update(Record(cycle=10**12, crack_mm=3.0))):
        assert each.prognosis().rul.r99 is None
        assert each.prognosis().crack_mm.p95 == pytest.approx(3.0)
    assert rul_under(name, 1, 40).median > 0


def test_samples_below_an_uncertain_threshold_stay_in_the_distribution():
    # ΔK is 8.75, so a quarter of the samples grow.
    law = LAWS["two_stage_paris"] | {"threshold": {"kind": "uniform", "low": 7.75, "high": 11.75}}
    rul = start(model_of(PANEL._replace(law=law))).prognosis().rul
    assert rul.median is None
    assert rul.r95 == pytest.approx(rul_under("two_stage_paris", 10, 100).median)


@pytest.mark.parametrize(
    ("without", "changes", "told"),
    [
        (["dk0"], {}, "exactly one threshold"),
        ([], {"dk1": 1.2}, "exactly one threshold"),
        ([], {"k1c": 33}, "either kc"),
        (["kc"], {"k1c": 33}, "either kc"),
        (["n"], {}, "n is missing"),
        ([], {"c": -1}, "above 0"),
        ([], {"joint": {"kind": "table", "parameters": ["m"], "rows": [[3]]}}, "not one of"),
        ([], {"joint": {"kind": "table", "parameters": ["n"], "rows": [[3]]}}, "given twice"),
        (["c"], {"joint": {"kind": "table", "parameters": ["c"], "rows": [[-23]]}}, "give ln_c"),
    ],
)
def test_a_faulty_law_is_refused_with_its_mend(without, changes, told):
    with pytest.raises(ValidationError, match=told):
        law_of(NASGRO_2024, without, **changes)
