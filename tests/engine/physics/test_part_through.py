"""Surface and corner cracks and loaded holes: against reference values, and against both tips integrated plainly."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from striation.engine import Model, Record, start
from striation.engine.physics.geometries import newman_raju
from striation.engine.physics.geometries.handbook import HoleCrack
from striation.studies import crack_shapes
from striation.studies._two_tips import Crack, grow
from tests.engine.models import codes, fed, gaussian, stress, uniform
from tests.engine.physics import formulas
from tests.engine.physics.reference_cases import LAWS, SI

REFERENCE = json.loads(Path(__file__).with_name("reference_parts.json").read_text())
PARIS = {"law": "paris", **REFERENCE["life_inputs"]["paris"]}
SURFACE = {"kind": "surface_crack", "thickness_mm": 10, "width_mm": 100, "aspect_ratio": 0.4}
CORNER = {"kind": "corner_crack", "thickness_mm": 8, "width_mm": 60, "aspect_ratio": 1.5}
AT_HOLE = {
    "kind": "hole_corner_crack",
    "thickness_mm": 6,
    "width_mm": 50,
    "radius_mm": 3,
    "cracks": 1,
    "aspect_ratio": 1,
}
PARTS = {
    "surface": SURFACE,
    "surface, bent": SURFACE | {"tension_ratio": 0.4, "bending_ratio": 0.9},
    "corner": CORNER,
    "corner, bent": CORNER | {"bending_ratio": 0.5},
    "one at a hole": AT_HOLE,
    "two at a hole": AT_HOLE | {"cracks": 2, "aspect_ratio": 0.5},
    "one at a pin": AT_HOLE | {"tension_ratio": 0.5, "bearing_ratio": 2},
}


def model_of(geometry, law=PARIS, high=120, initial=1.5, failure=None, **sections):
    definition = {
        "geometry": geometry,
        "loading": stress(high, 0.1 * high),
        "growth": SI | {"scatter": None} | law,
        "initial_crack_mm": initial,
        "failure": failure or {"toughness_mpa_sqrt_m": 40},
        "sensors": gaussian(0.05),
        "estimator": {"samples": 100},
    }
    return Model.model_validate(definition | sections)


def plainly(geometry, law=PARIS, high=120, initial=1.5, failure=None, cycles=1e13, crack=None):
    def rate(k, size):
        return 1e3 * formulas.rate(law, min(high * k, 0.999 * law.get("kc", math.inf)), 0.1, size / 1e3)

    crack = crack or Crack(initial, initial * geometry["aspect_ratio"])
    return grow(geometry, rate, crack, cycles, failure or {"toughness_mpa_sqrt_m": 40}, high)


@pytest.mark.parametrize("row", REFERENCE["F"], ids=lambda row: row["kind"])
def test_the_factors_are_the_reference_ones_around_the_front(row):
    a, c, t, b = (row[f"{name}_mm"] for name in "actb")
    shape = a / c, min(a / c, c / a), a / t
    assert newman_raju.shape_factor(math.log(a / c)) == pytest.approx(row["Q"], rel=1e-5)
    for degrees, s, k in ((0, 0.0, 1.0), (45, math.sqrt(0.5), math.sqrt(0.5)), (90, 1.0, 0.0)):
        if row["kind"] == "hole":
            r, k85 = row["r_mm"], math.cos(0.85 * math.radians(degrees))
            found = newman_raju.hole_factor(*shape, s, k, k85, c / r, r / (2 * b), float(row["cracks"]))
        else:
            surface = row["kind"] == "surface"
            factor = newman_raju.surface_factor if surface else newman_raju.corner_factor
            found = factor(*shape, s, k, c / (2 * b if surface else b))
            bending = newman_raju.bending_factor(*shape, s, 0.55 if surface else 0.64)
            assert bending == pytest.approx(row[f"H_{degrees}"], abs=1e-5)
        assert found == pytest.approx(row[f"F_{degrees}"], rel=1e-5)


def reference_model(row, failure):
    geometry = {
        "kind": {"hole": "hole_corner_crack"}.get(row["kind"], f"{row['kind']}_crack"),
        "thickness_mm": row["t_mm"],
        "width_mm": row["b_mm"] * (1 if row["kind"] == "corner" else 2),
        "aspect_ratio": row["a0_mm"] / row["c0_mm"],
    }
    if row["kind"] == "hole":
        geometry |= {"radius_mm": row["r_mm"], "cracks": row["cracks"]}
    else:
        geometry["bending_ratio"] = row["bending_max_mpa"] / row["tension_max_mpa"]
    return model_of(geometry, high=row["tension_max_mpa"], initial=row["c0_mm"], failure=failure)


@pytest.mark.parametrize("row", REFERENCE["lives"], ids=lambda row: row["id"])
def test_lives_and_final_lengths_are_the_reference_ones(row):
    belief = start(reference_model(row, {"depth_mm": row["a_end_mm"]}))
    life, forecast = belief.rul().median, belief.forecast(2)
    print(life / row["cycles"] - 1, forecast.critical_crack_mm.median / row["c_end_mm"] - 1)
    assert life == pytest.approx(row["cycles"], rel=1e-3)
    assert forecast.critical_crack_mm.median == pytest.approx(row["c_end_mm"], rel=1e-3)
    assert [point.depth_mm.median for point in forecast.points] == pytest.approx([row["a0_mm"], row["a_end_mm"]], 1e-4)
    if after := row.get("then_through"):
        life = start(reference_model(row, {"crack_mm": after["c_end_mm"]})).rul().median
        print(life / after["total_cycles"] - 1)
        assert life == pytest.approx(after["total_cycles"], rel=1e-3)


def factor_at_hole(row, **more):
    length = np.array([10.0 * row["c_over_D"]])
    hole = HoleCrack(radius_mm=5, cracks=1, width_mm=10 / row["D_over_W"], **more)
    return math.exp(hole.log_k(length, np.log(length))[0]) / math.sqrt(math.pi * length[0] / 1e3)


@pytest.mark.parametrize("row", REFERENCE["pin_load"], ids=lambda row: str(row["c_over_D"]))
def test_one_crack_at_a_hole_has_the_reference_factors_with_a_pin_and_is_near_finite_elements_without(row):
    assert factor_at_hole(row, bearing_ratio=0) == pytest.approx(row["F0"], abs=1e-5)
    assert factor_at_hole(row, bearing_ratio=1, tension_ratio=0) == pytest.approx(row["F3"], abs=1e-5)
    print(factor_at_hole(row) / row["F0_fe"] - 1)
    assert factor_at_hole(row) == pytest.approx(row["F0_fe"], rel=0.022)


def test_a_hole_near_an_edge_raises_k_and_ends_the_part_sooner():
    row = {"c_over_D": 0.45, "D_over_W": 0.1}
    assert factor_at_hole(row, edge_distance_mm=50) == pytest.approx(factor_at_hole(row))
    beta = 10 / 20 - 2 * 10 / 100
    widths = (1 / math.cos(math.pi * 14.5 / (2 * (2 * to_edge - 4.5))) for to_edge in (20, 50))
    expected = math.sqrt(next(widths) / next(widths) * math.sin(beta) / beta)
    assert factor_at_hole(row, edge_distance_mm=20) / factor_at_hole(row) == pytest.approx(expected)
    assert HoleCrack(radius_mm=5, cracks=1, width_mm=100, edge_distance_mm=20).limits().edge == 15


@pytest.mark.parametrize("part", PARTS)
@pytest.mark.parametrize("law", LAWS)
def test_every_law_grows_every_part_as_its_two_tips_do(law, part):
    belief, end = start(model_of(PARTS[part], LAWS[law])), plainly(PARTS[part], LAWS[law])
    assert belief.rul().median == pytest.approx(end.cycles, rel=3e-3)
    assert belief.forecast(2).critical_crack_mm.median == pytest.approx(end.length, rel=5e-3)
    cycle = int(0.6 * end.cycles)
    now, then = belief.update(Record(cycle=cycle)).prognosis(), plainly(PARTS[part], LAWS[law], cycles=cycle)
    assert (now.crack_mm.median, now.depth_mm.median) == pytest.approx(then[:2], rel=5e-3)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    st.sampled_from(list(PARTS.values())),
    st.floats(-2.3, 1.0).map(math.exp),
    st.floats(-3.0, 0.7).map(math.exp),
    st.floats(2.0, 5.0),
    st.floats(8.0, 45.0),
)
def test_any_start_and_either_tips_toughness_give_the_life_of_the_two_tips(part, aspect_ratio, initial, m, toughness):
    case = part | {"aspect_ratio": aspect_ratio}, PARIS | {"m": m}, 120, initial, {"toughness_mpa_sqrt_m": toughness}
    end = plainly(*case)
    assert start(model_of(*case)).rul().median == pytest.approx(end.cycles, rel=0.01, abs=10)


def test_the_deepest_tip_breaks_a_shallow_crack_whose_other_tip_is_far_from_the_toughness():
    case = SURFACE | {"aspect_ratio": 0.2}, PARIS, 120, 10, {"toughness_mpa_sqrt_m": 13}
    end, belief = plainly(*case), start(model_of(*case))
    assert end.length < 10.3
    assert belief.rul().median == pytest.approx(end.cycles, rel=5e-3)


def test_a_crack_whose_length_is_below_the_threshold_still_grows_by_its_depth():
    case = SURFACE | {"aspect_ratio": 0.2}, LAWS["mcevily"] | {"threshold": 4.5}, 120, 5
    early = plainly(*case, cycles=30_000)
    assert early.length == pytest.approx(5)
    assert early.depth > 1.2
    belief = start(model_of(*case))
    assert belief.rul().median == pytest.approx(plainly(*case).cycles, rel=0.02)
    assert belief.update(Record(cycle=30_000)).prognosis().depth_mm.median == pytest.approx(early.depth, rel=0.02)


def test_a_crack_that_has_broken_through_is_as_deep_as_the_plate_and_grows_as_a_through_crack():
    cycle = int(plainly(AT_HOLE, failure={"crack_mm": 7}).cycles)
    now = fed(model_of(AT_HOLE), [{"cycle": cycle}]).prognosis()
    assert now.depth_mm.median == 6
    assert now.crack_mm.median == pytest.approx(7, rel=3e-3)
    hole = {"kind": "hole_crack", "radius_mm": 3, "cracks": 1, "width_mm": 50}
    through = start(model_of(hole, initial=now.crack_mm.median)).prognosis()
    assert now.rul.median == pytest.approx(through.rul.median, rel=1e-3)
    assert through.depth_mm is None


@pytest.mark.parametrize(
    ("geometry", "limit"),
    [
        (SURFACE | {"aspect_ratio": 3}, "a/c above 2"),
        (SURFACE | {"aspect_ratio": uniform(0.5, 2.1)}, "a/c above 2"),
        (SURFACE | {"width_mm": 30}, "2c above half of the width"),
        (SURFACE | {"tension_ratio": 0, "bending_ratio": 1, "width_mm": 2000}, "a/t above 1.25"),
        (CORNER | {"aspect_ratio": 0.1}, "a/c below 0.2"),
        (CORNER | {"width_mm": 10}, "c above half of the width"),
        (AT_HOLE | {"radius_mm": 1}, "r/t outside"),
        (AT_HOLE | {"width_mm": 20}, "r + c above a quarter"),
    ],
)
def test_a_crack_that_will_leave_its_equations_range_is_reported(geometry, limit):
    warnings = start(model_of(geometry, failure={"toughness_mpa_sqrt_m": 500})).prognosis().warnings
    assert [each.code for each in warnings if limit in each.message] == ["extrapolation"]


@pytest.mark.parametrize("geometry", [SURFACE, CORNER, AT_HOLE, CORNER | {"aspect_ratio": 0.2}])
def test_a_crack_within_range_draws_no_warning(geometry):
    assert codes(start(model_of(geometry))) == set()


HOLE = {"kind": "hole_crack", "radius_mm": 3, "cracks": 1, "width_mm": 50}


@pytest.mark.parametrize(
    ("geometry", "sections", "reason"),
    [
        (HOLE, {"failure": {"depth_mm": 3}}, "failure.depth_mm needs a crack with a depth"),
        (HOLE, {"sensors": gaussian(0.1, measures="depth")}, "sensors.default.measures needs a crack with a depth"),
        (SURFACE, {"failure": {"depth_mm": 11}}, "above geometry.thickness_mm"),
        (SURFACE, {"initial": 30}, "through the thickness"),
        (SURFACE, {"loading": {"kind": "force", "max_kn": 1, "min_kn": 0}}, "takes a stress"),
        (SURFACE | {"tension_ratio": 0}, {}, "bears no load"),
        (SURFACE | {"bending_ratio": -1}, {}, "at least 0"),
        (AT_HOLE | {"bending_ratio": 1}, {}, "no equation at a hole"),
        (AT_HOLE | {"cracks": 2, "bearing_ratio": 1}, {}, "one crack only"),
        (AT_HOLE | {"radius_mm": 25}, {}, "no material beside the hole"),
        (HOLE | {"edge_distance_mm": 30}, {}, "nearer edge"),
        (HOLE | {"edge_distance_mm": 3}, {}, "from the hole's centre"),
    ],
)
def test_what_has_no_meaning_or_no_equation_is_refused_with_the_reason(geometry, sections, reason):
    with pytest.raises(ValidationError, match=reason):
        model_of(geometry, **sections)


@pytest.mark.parametrize("aspect_ratio", [0.2, 0.5, 1, 2])
def test_an_overload_earns_most_of_the_delay_that_a_zone_at_each_tip_gives_and_no_more(aspect_ratio):
    delay, life = crack_shapes.overload_errors(SURFACE | {"aspect_ratio": aspect_ratio})
    assert -0.25 < delay < 0
    assert -0.03 < life < 0


@pytest.mark.parametrize(("law", "within"), [("walker", 0.002), ("nasgro", 0.02), ("table", 0.02)])
def test_the_shapes_of_the_declared_load_serve_under_a_lighter_one(law, within):
    life, depth = crack_shapes.load_errors(SURFACE | {"aspect_ratio": 0.5}, law, (72.0, 7.2))
    assert abs(life) < within
    assert abs(depth) < 2 * within
