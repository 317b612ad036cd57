"""A declared spectrum of counted cycles, times a scale."""

import pytest
from pydantic import ValidationError

from striation.engine import start
from tests.engine.models import fed, uniform
from tests.engine.physics.reference_cases import CASES, LAWS, model_of

CASE = CASES["block_walker_MT"]
LOW, HIGH, CYCLES = map(list, zip(*CASE.levels, strict=True))
SPECTRUM = {
    "kind": "spectrum",
    "max": [each / 120 for each in HIGH],
    "min": [each / 120 for each in LOW],
    "cycles": CYCLES,
    "scale_mpa": 120,
}


def life(case=CASE, **changes):
    return start(model_of(case, loading=SPECTRUM | changes)).rul().median


def test_the_life_is_that_of_the_reference_blocks():
    assert life() == pytest.approx(CASE.life, rel=1e-3)


@pytest.mark.parametrize("law", LAWS)
def test_every_law_lives_as_long_as_under_the_same_blocks(law):
    case = CASE._replace(law=LAWS[law])
    assert life(case) == pytest.approx(start(model_of(case)).rul().median, rel=1e-3)


def test_the_counter_may_count_flights():
    assert life(counter_per_pass=4) == pytest.approx(CASE.life * 4 / 200, rel=1e-3)


def test_long_rows_in_order_keep_their_timing():
    case = CASE._replace(levels=[(10, 120, 30_000), (30, 60, 900_000)])
    rows = {"max": [120, 60], "min": [10, 30], "cycles": [30_000, 900_000], "scale_mpa": 1}
    in_turn = start(model_of(case)).rul().median
    assert life(case, **rows, in_order=True) == pytest.approx(in_turn, rel=1e-3)
    assert life(case, **rows) > 1.3 * in_turn


def test_readings_teach_an_uncertain_scale():
    points = start(model_of(CASE)).forecast(6, 0.8 * CASE.life).points[1:]
    model = model_of(CASE, loading=SPECTRUM | {"scale_mpa": uniform(90, 140)}, estimator={"samples": 500})
    belief = fed(model, [{"cycle": round(each.cycle), "crack_mm": each.crack_mm.median} for each in points])
    assert belief.posterior().parameters["loading.scale_mpa"].median == pytest.approx(120, rel=0.01)


def test_a_record_and_a_what_if_take_a_spectrum_too():
    heavier = SPECTRUM | {"scale_mpa": 150}
    assert start(model_of(CASE)).what_if(heavier).rul.median == pytest.approx(life(scale_mpa=150), rel=1e-6)
    reported = fed(model_of(CASE), [{"cycle": 100_000, "load": heavier}]).prognosis()
    declared = fed(model_of(CASE, loading=heavier), [{"cycle": 100_000}]).prognosis()
    assert reported.crack_mm.median == pytest.approx(declared.crack_mm.median, rel=1e-3)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"cycles": [1, 2]}, "one of each for every row"),
        ({"scale_mpa": None}, "exactly one of scale_mpa and scale_kn"),
        ({"scale_mpa": None, "scale_kn": 1}, "takes a stress"),
        ({"min": [0, 2, 0]}, "max in row 2"),
        ({"max": [-1, -1, -1], "min": [-2, -2, -2]}, "no cycle opens the crack"),
        ({"scale_mpa": 1e7}, "check the scale"),
    ],
)
def test_a_spectrum_that_cannot_be_meant_is_refused(changes, reason):
    with pytest.raises(ValidationError, match=reason):
        life(**changes)
