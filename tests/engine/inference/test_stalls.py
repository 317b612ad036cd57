"""A sensor that freezes or goes blind."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from striation.engine import Model, Record, ready_template, restore
from striation.studies.stalled_sensors import SENSORS, outcome
from tests.engine.models import codes, fed, fuselage, fuselage_law, gaussian, stress, true_life, true_size

INSPECTION = {"inspection": {"kind": "gaussian", "sd_mm": 0.1}}
METHODS = ["particles", "paths", "grid", "metropolis", "regression"]


def panel(sd=0.3, law=None, **sections):
    sections = {"estimator": {"samples": 1000}} | sections
    return fuselage(growth=law or fuselage_law(), sensors=gaussian(sd) | INSPECTION, **sections)


def read(cycles, *, stalls_at=np.inf, sd=0.3, frozen=False):
    sizes = [
        true_size(min(n, stalls_at)) + sd * np.random.default_rng(min(n, stalls_at) if frozen else n).normal()
        for n in cycles
    ]
    return [Record(cycle=n, crack_mm=size) for n, size in zip(cycles, sizes, strict=True)]


def stalled(model=None, **how):
    return fed(model or panel(), read(range(50, 2001, 50), stalls_at=1200, **how))


def test_rounded_readings_that_stick_leave_no_more_life_than_there_is():
    sizes = [10.3, 10.7, 11.1, 11.5] + [12.0] * 20
    model = Model.model_validate(ready_template("karandikar-fuselage").model)
    belief = fed(model, [Record(cycle=100 * n, crack_mm=size) for n, size in enumerate(sizes, 1)])
    assert belief.rul().r95 < 89
    assert "sensor_stalled" in codes(belief)


@pytest.mark.parametrize("frozen", [True, False], ids=["frozen", "blind"])
@pytest.mark.parametrize("law", [None, fuselage_law(dwell=None, law_error=None)], ids=["default", "as stored before"])
def test_the_bound_covers_the_crack_that_went_on_unseen(frozen, law):
    belief = stalled(panel(law=law), frozen=frozen)
    assert belief.verdicts == ((39, True),)
    assert belief.rul().r95 < true_life() - 2000
    band = belief.prognosis().crack_mm
    assert band.p05 < true_size(2000) < band.p95
    assert (
        "gone on unseen" in next(each for each in belief.prognosis().warnings if each.code == "sensor_stalled").message
    )


@pytest.mark.parametrize("frozen", [True, False], ids=["frozen", "blind"])
@pytest.mark.parametrize("method", METHODS)
def test_every_method_warns_and_says_where_its_bound_does_not_cover_it(method, frozen):
    estimator = {"method": method, "samples": 300} | ({"points": 20} if method == "grid" else {})
    belief = stalled(fuselage(sensors=gaussian(0.3, outlier_rate=0), estimator=estimator), frozen=frozen)
    (warning,) = (each for each in belief.prognosis().warnings if each.code == "sensor_stalled")
    assert "far too long" in warning.message


def test_an_inspection_that_finds_the_crack_grown_settles_it_and_the_sensor_stays_ignored():
    belief = stalled().update(Record(cycle=2000, sensor="inspection", crack_mm=true_size(2000)))
    assert codes(belief) == set()
    assert belief.rul().median == pytest.approx(true_life() - 2000, rel=0.2)
    later = fed(belief, read(range(2010, 2101, 10), stalls_at=1200))
    assert later.rul().r95 == pytest.approx(belief.rul().r95 - 100)
    assert "sensor_stalled" in codes(later)


@pytest.mark.parametrize("frozen", [True, False], ids=["frozen", "blind"])
def test_an_inspection_that_finds_it_arrested_gives_the_life_of_that_size_and_no_more(frozen):
    belief = stalled(frozen=frozen).update(Record(cycle=2000, sensor="inspection", crack_mm=true_size(1200)))
    assert codes(belief) == set()
    left = true_life() - 1200
    assert 0.1 * left < belief.rul().r95 < left
    still = fed(belief, read(range(2050, 6001, 50), stalls_at=1200))
    assert "sensor_stalled" not in codes(still)
    assert 0.1 * left < still.rul().r95 < left


def test_renewed_growth_settles_it_but_one_wild_reading_does_not():
    once = stalled().update(Record(cycle=2020, crack_mm=true_size(2020)))
    assert "sensor_stalled" in codes(fed(once, read([2040], stalls_at=1200)))
    mended = fed(once, read([2040, 2060, 2080]))
    assert "sensor_stalled" not in codes(mended)
    assert mended.prognosis().crack_mm.median == pytest.approx(true_size(2080), abs=0.6)


def test_two_sensors_that_freeze_together_do_not_vouch_for_each_other():
    records = read(range(50, 2001, 50), stalls_at=1200, frozen=True)
    twins = [each.model_copy(update={"sensor": "twin", "crack_mm": each.crack_mm + 0.01}) for each in records]
    model = fuselage(growth=fuselage_law(), sensors=gaussian(0.3) | {"twin": gaussian(0.3)["default"]})
    belief = fed(model, sorted(records + twins, key=lambda each: each.order))
    assert "sensor_stalled" in codes(belief)
    assert belief.rul().r95 < true_life() - 2000


def test_two_monitors_that_go_blind_together_do_not_vouch_for_each_other():
    records = read(range(50, 2001, 25), stalls_at=1200)
    both = [each.model_copy(update={"sensor": "inspection"}) if n % 2 else each for n, each in enumerate(records)]
    model = fuselage(growth=fuselage_law(), sensors=gaussian(0.3) | {"inspection": gaussian(0.3)["default"]})
    belief = fed(model, both)
    assert "sensor_stalled" in codes(belief)
    assert belief.rul().r95 < true_life() - 2000


@pytest.mark.parametrize(("at", "sd_mm"), [(1410, 0.5), (1710, 4.0)], ids=["early", "coarse"])
def test_an_inspection_does_not_thaw_a_frozen_sensor(at, sd_mm):
    records = [
        *read(range(50, 2201, 50), stalls_at=1200, frozen=True),
        Record(cycle=at, crack_mm=true_size(at), sd_mm=sd_mm),
    ]
    belief = fed(panel(), sorted(records, key=lambda each: each.order))
    assert "sensor_stalled" in codes(belief)
    assert belief.rul().r95 < true_life() - 2200


@pytest.mark.parametrize("until", [1725, np.inf], ids=["two spikes", "a step"])
def test_a_blind_sensor_whose_offset_jumps_stalls_again(until):
    records = read(range(25, 2301, 25), stalls_at=1200)
    jumped = [Record(cycle=each.cycle, crack_mm=each.crack_mm + 2 * (1700 <= each.cycle <= until)) for each in records]
    assert "sensor_stalled" in codes(fed(panel(), jumped))


def test_misses_of_a_crack_that_was_measured_are_a_stall_and_do_not_shrink_it():
    model = fuselage(growth=fuselage_law(), sensors=gaussian(0.3, detection={"a50_mm": 15, "a90_mm": 22}))
    misses = [Record(cycle=cycle, detected=False) for cycle in range(1250, 2201, 50)]
    seen = fed(model, read(range(50, 1201, 50)))
    assert fed(seen, misses[:2]).prognosis().crack_mm.median > true_size(1200) - 0.4
    belief = fed(seen, misses)
    assert "sensor_stalled" in codes(belief)
    assert belief.rul().r95 < true_life() - 2200


def test_growth_that_only_two_readings_showed_is_watched():
    records = [Record(cycle=600, crack_mm=12.4), *(Record(cycle=n, crack_mm=16.37) for n in range(1200, 2201, 50))]
    assert "sensor_stalled" in codes(fed(panel(), records))


def test_a_gateway_that_holds_each_value_for_several_reports_is_no_fault():
    belief = fed(panel(estimator={"samples": 100}), [])
    for cycle in range(80, 2200, 10):
        belief = belief.update(Record(cycle=cycle, crack_mm=read([cycle // 80 * 80])[0].crack_mm))
        assert "sensor_stalled" not in codes(belief)


@pytest.mark.parametrize("sd", [0.0, 0.3], ids=["repeated", "noisy"])
def test_a_crack_that_never_grew_is_no_fault_and_keeps_a_life(sd):
    belief = fed(panel(), read(range(500, 30_001, 500), stalls_at=0, sd=sd))
    assert codes(belief) <= {"prior_edge"}
    assert 0.05 * true_life() < belief.rul().r95 < true_life()


@pytest.mark.parametrize("step", [0.254, 1.0, 2.0])
@pytest.mark.parametrize("sd", [0.1, 1.0])
def test_a_coarse_sensor_that_rightly_repeats_its_value_is_no_fault(step, sd):
    belief = fed(panel(sd, estimator={"samples": 100}), [])
    for cycle in range(20, 2200, 20):
        belief = belief.update(Record(cycle=cycle, crack_mm=step * round(true_size(cycle) / step)))
        assert "sensor_stalled" not in codes(belief)


def test_growth_that_stops_with_the_load_is_no_fault():
    light = [each.model_dump() | {"load": stress(25)} for each in read(range(1250, 3001, 50), stalls_at=1200)]
    assert "sensor_stalled" not in codes(fed(panel(), [*read(range(50, 1201, 50)), *light]))


def test_a_drift_that_is_admitted_is_not_taken_for_slow_growth():
    records = [
        each.model_copy(update={"crack_mm": each.crack_mm - 0.002 * each.cycle}) for each in read(range(50, 1501, 50))
    ]
    law, drift = fuselage_law(scatter=None), {"kind": "normal", "mean": 0, "sd": 0.002}
    ignored, known, doubted = (
        fed(fuselage(growth=law, sensors=gaussian(0.3, **more) | INSPECTION), records)
        for more in ({}, {"drift_mm_per_cycle": -0.002}, {"drift_mm_per_cycle": drift})
    )
    sound = fed(fuselage(growth=law, sensors=gaussian(0.3)), read(range(50, 1501, 50)))
    assert known.rul().r95 == pytest.approx(sound.rul().r95, rel=0.02)
    assert doubted.rul().r99 < true_life() - 1500 < ignored.rul().r99
    inspected = doubted.update(Record(cycle=1500, sensor="inspection", crack_mm=true_size(1500)))
    assert inspected.posterior().parameters["sensors.default.drift_mm_per_cycle"].mean == pytest.approx(
        -0.002, abs=3e-4
    )


def test_wild_readings_that_were_set_aside_are_still_named_after_a_sound_one():
    records = read(range(50, 1001, 50))
    for index, size in ((14, 40.0), (17, 2.0)):
        records[index] = Record(cycle=records[index].cycle, crack_mm=size)
    assert codes(fed(panel(), records)) == {"readings_set_aside"}


@pytest.mark.parametrize(
    ("name", "least", "most"), [("frozen", 100, 100), ("blind, with noise", 80, 100), ("sound", 0, 14)]
)
def test_simulated_panels_are_warned_of_when_their_sensor_fails(name, least, most):
    found = outcome(
        fuselage(growth=fuselage_law(), sensors=gaussian(1.0), estimator={"samples": 500}), SENSORS[name], range(15)
    )
    assert least <= found.warned <= most
    assert found.before_r95 <= 20


@settings(max_examples=12)
@given(cut=st.integers(1, 119), stalls_at=st.sampled_from([600, 1500, np.inf]), loaded=st.booleans())
def test_a_checkpoint_goes_on_to_the_same_bits_through_stalls_and_poolings(cut, stalls_at, loaded):
    model = panel(0.1, geometry={"kind": "center_crack", "width_mm": 2000}, estimator={"samples": 200})
    records = [
        each.model_dump() | {"load": stress(78 + index % 3 * 0.5) if loaded and index % 7 else None}
        for index, each in enumerate(read(range(18, 2161, 18), stalls_at=stalls_at, sd=0.1))
    ]
    half = fed(model, records[:cut])
    live, resumed = (fed(each, records[cut:]) for each in (half, restore(model, half.to_bytes())))
    assert (resumed.prognosis(), resumed.to_bytes()) == (live.prognosis(), live.to_bytes())
