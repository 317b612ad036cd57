import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from striation.engine import InputError, Record, start
from striation.engine.physics.geometries.table import Table
from tests.engine.models import codes, fed, uniform
from tests.engine.physics import formulas
from tests.engine.physics.reference_cases import CASES, LAWS, PANEL, Case, model_of

# K at 100 MPa, with a deep and narrow dip at a stringer.
SIZES, K = [2, 10, 19, 20, 21, 30, 60], [8, 18, 24, 4, 20, 30, 50]


def table(sizes=SIZES, k=K, **more):
    return {"kind": "table", "crack_mm": sizes, "k": k, "k_unit": "mpa_sqrt_m", "stress_mpa": 100} | more


def panel(law="paris", geometry=None, initial_mm=3, **failure):
    case = Case(LAWS.get(law), geometry or table(), [(0, 100, 1)], initial_mm, failure or {"crack_mm": 50}, 0)
    return start(model_of(case))


def exact_life(law, first, last, sizes=SIZES, k=K):
    def k_at(a):
        return math.exp(np.interp(math.log(a * 1e3), np.log(sizes), np.log(k)))

    return formulas.life(LAWS[law], k_at, 0.0, first, last, sizes)


@pytest.mark.parametrize(
    ("k_unit", "scale"), [("mpa_sqrt_m", 1), ("mpa_sqrt_mm", 1000**0.5), ("ksi_sqrt_in", 1 / 1.0988435)]
)
def test_a_table_of_a_handbook_geometry_gives_its_life_in_any_unit_and_at_any_load(k_unit, scale):
    case, sizes = CASES["paris_MT"], np.linspace(5, 60, 80).tolist()
    k = [37 * scale * formulas.unit_k(PANEL, size / 1e3) for size in sizes]
    belief = start(model_of(case, geometry=table(sizes, k, k_unit=k_unit, stress_mpa=37)))
    assert belief.prognosis().rul.median == pytest.approx(case.life, rel=1e-3)


@pytest.mark.parametrize("law", LAWS)
def test_a_dip_in_k_holds_the_crack_back_by_the_exact_number_of_cycles(law):
    assert panel(law).prognosis().rul.median == pytest.approx(exact_life(law, 3, 50), rel=1e-3)


@pytest.mark.parametrize("size", [15, 19.5, 20.5, 25])
def test_a_crack_is_grown_through_a_dip_on_time(size):
    forecast = panel().forecast(2, exact_life("paris", 3, size)).points[1].crack_mm.median
    assert exact_life("paris", 3, forecast) == pytest.approx(exact_life("paris", 3, size), rel=1e-3)


@given(st.lists(st.floats(3, 60), min_size=2, max_size=12))
def test_any_table_gives_the_life_of_quadrature(k):
    sizes = np.linspace(3, 50, len(k)).tolist()
    found = panel(geometry=table(sizes, k)).prognosis().rul.median
    assert found == pytest.approx(exact_life("paris", 3, 50, sizes, k), rel=2e-3)


def test_a_crack_arrests_where_k_dips_below_the_threshold():
    belief = panel("nasgro", table(k=[8, 18, 24, 2, 20, 30, 50]))
    assert belief.prognosis().rul.r99 is None
    assert 19 < belief.forecast(2, 1e9).points[1].crack_mm.median <= 20.5


def test_the_part_fails_where_k_first_reaches_the_toughness_ahead_of_the_crack():
    def critical(initial_mm):
        return panel(initial_mm=initial_mm, toughness_mpa_sqrt_m=22).forecast(2).critical_crack_mm.median

    assert critical(3) == pytest.approx(10 * 1.9 ** (math.log(22 / 18) / math.log(24 / 18)))
    assert critical(20) == pytest.approx(21 * (30 / 21) ** (math.log(22 / 20) / math.log(30 / 20)))


def test_an_uncertain_factor_scales_k_for_both_growth_and_fracture():
    def rul(**given):
        return panel(geometry=table(**given), toughness_mpa_sqrt_m=40).prognosis().rul

    assert rul(k_factor=1.2).median == pytest.approx(rul(k=[1.2 * k for k in K]).median)
    assert rul(k_factor=uniform(0.8, 1.2)).r95 == pytest.approx(rul(k_factor=1.18).median, rel=0.02)


def test_the_end_of_the_table_is_failure_and_a_crack_beyond_it_is_warned_of():
    belief = panel(geometry=table(SIZES[:2], K[:2]))
    assert belief.prognosis().rul.median == pytest.approx(exact_life("paris", 3, 10), rel=1e-3)
    assert codes(belief) == {"geometry_range"}
    late = belief.update(Record(cycle=int(1.1 * exact_life("paris", 3, 10))))
    assert {"critical", "extrapolation"} <= codes(late)


def test_a_crack_that_starts_before_the_table_or_a_tip_is_refused():
    with pytest.raises(ValidationError, match="known only from 2 mm"):
        panel(initial_mm=1)
    with pytest.raises(InputError, match="send crack_mm"):
        fed(panel(), [{"cycle": 1, "tip_mm": {"x": 1, "y": 2}}])


@pytest.mark.parametrize(
    ("changes", "told"),
    [
        ({"k": K[1:]}, "one k for each size"),
        ({"crack_mm": SIZES[::-1]}, "30 follows 60"),
        ({"force_kn": 1}, "exactly one of stress_mpa and force_kn"),
        ({"stress_mpa": None}, "exactly one of stress_mpa and force_kn"),
        ({"k": [0, *K[1:]]}, "greater than 0"),
    ],
)
def test_a_faulty_table_is_refused_with_its_mend(changes, told):
    with pytest.raises(ValidationError, match=told):
        Table.model_validate(table() | changes)
