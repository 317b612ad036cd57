"""What must hold whichever method computes the belief."""

import dataclasses
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from striation.engine import Model, Record, restore, start
from striation.engine.catalogue import ready_template
from tests.engine.inference.cases import NEW_METHODS, noisy_readings, panel
from tests.engine.models import (
    HOOP_MPA,
    codes,
    fed,
    fuselage,
    fuselage_law,
    gaussian,
    paris,
    stress,
    true_life,
    true_readings,
    true_size,
    uniform,
)

each_method = pytest.mark.parametrize("method", NEW_METHODS)
SHARP = {"sensors": gaussian(0.05)}
WHEELER = {"kind": "wheeler", "yield_mpa": 400, "exponent": 1.5}


def all_finite(belief):
    for part in (belief.prognosis([0.9]), belief.posterior(), belief.forecast(points=3)):
        json.dumps(dataclasses.asdict(part), allow_nan=False)
    return True


@pytest.mark.parametrize("method", ["particles", "paths", *NEW_METHODS])
@pytest.mark.parametrize("scheduled", [True, False])
def test_an_overload_past_the_toughness_leaves_no_life_until_the_crack_is_read_again(method, scheduled):
    overloads = {"kind": "scheduled", "cycles": [1900], "load": stress(140)}
    model = panel(method, {"future": {"overloads": overloads}} if scheduled else {})
    overload = [] if scheduled else [{"cycle": 1899}, {"cycle": 1900, "load": stress(140)}]
    belief = fed(model, [*true_readings(1800, 300), *overload, {"cycle": 1950}])
    belief = restore(model, belief.to_bytes())
    assert belief.rul().median == 0
    assert "critical" in codes(belief)
    assert fed(belief, [{"cycle": 2000, "crack_mm": true_size(2000)}]).rul().r95 > 0


@each_method
def test_the_method_alone_gives_a_bound_just_below_the_true_life(method):
    belief = fed(fuselage(estimator={"method": method}), true_readings())
    rul, truth = belief.rul(), true_life() - 2400
    assert 0.5 * truth < rul.r95 < truth
    assert rul.median == pytest.approx(truth, rel=0.15)
    assert not codes(belief)


@each_method
def test_a_checkpoint_goes_on_to_the_same_bits(method):
    records = [
        *noisy_readings(0.05, last=800),
        Record(cycle=801, load=stress(1.5 * HOOP_MPA)),
        Record(cycle=850),
        Record(cycle=900, crack_mm=40.0),
        *noisy_readings(0.05, last=1500)[9:],
    ]
    model = panel(method, SHARP)
    straight = restored = start(model)
    for record in records:
        straight, restored = straight.update(record), restore(model, restored.to_bytes()).update(record)
    assert restored.to_bytes() == straight.to_bytes()
    assert restored.prognosis() == straight.prognosis()


@each_method
def test_the_counter_alone_uses_up_life_and_a_load_uses_it_by_its_damage(method):
    belief = fed(panel(method, SHARP), true_readings(1500))
    median = belief.rul().median
    assert fed(belief, [{"cycle": 1700}]).rul().median == pytest.approx(median - 200, abs=1)
    lighter = fed(belief, [{"cycle": 2500, "load": stress(0.8 * HOOP_MPA)}])
    assert lighter.rul().median == pytest.approx(median - 1000 * 0.8**3.8, rel=0.06)


@each_method
def test_rates_are_learnt_under_the_load_that_was_reported(method):
    # At 0.8 of the load, the crack needs 0.8^-m times the cycles for each size.
    records = [
        {"cycle": round(n / 0.8**3.8), "crack_mm": true_size(n), "load": stress(0.8 * HOOP_MPA)}
        for n in range(100, 1901, 100)
    ]
    assert fed(panel(method, SHARP), records).rul().median == pytest.approx(true_life() - 1900, rel=0.08)


@each_method
def test_a_what_if_load_shortens_life_as_the_closed_form_says(method):
    belief = fed(panel(method, SHARP), true_readings(1500))
    critical_mm = 1e3 * (30 / (1.1 * HOOP_MPA)) ** 2 / np.pi
    expected = (true_life(true_size(1500)) - true_life(critical_mm)) / 1.1**3.8
    assert belief.what_if(stress(1.1 * HOOP_MPA)).rul.median == pytest.approx(expected, rel=0.08)


@each_method
@pytest.mark.parametrize("sensor", [{"kind": "gaussian", "sd_mm": 0.3}, {"kind": "uniform", "half_width_mm": 0.5}])
@pytest.mark.parametrize("reading_mm", [21.0, 45.0, 400.0])
def test_a_high_reading_that_nothing_explains_gives_a_warning(method, sensor, reading_mm):
    belief = fed(panel(method, {"sensors": {"default": sensor}}), true_readings(1000))
    belief = fed(belief, [{"cycle": 1100, "crack_mm": reading_mm}])
    assert "unexplained_high_reading" in codes(belief)
    assert all_finite(belief)


@each_method
def test_close_readings_that_outrun_the_whole_prior_give_a_warning_or_a_safe_bound(method):
    slow = {"growth": paris(uniform(1e-11, 3e-11), uniform(3.7, 3.9)), "sensors": gaussian(0.3)}
    belief = fed(panel(method, slow, samples=200), noisy_readings(0.3, last=1500, every=15))
    assert codes(belief) or belief.rul().r95 < true_life() - 1500


@pytest.mark.parametrize("method", ["grid", "regression"])
def test_a_sensor_that_drops_to_zero_does_not_lengthen_the_life(method):
    belief = fed(panel(method, SHARP), true_readings(1500))
    dead = fed(belief, [{"cycle": n, "crack_mm": 0.0} for n in range(1510, 1601, 10)])
    assert dead.rul() == fed(belief, [{"cycle": 1600}]).rul()
    assert "unexplained_low_reading" in codes(dead)
    assert dead.verdicts == ((24, True),)


@pytest.mark.parametrize("method", ["grid", "regression"])
def test_one_wild_reading_is_forgotten(method):
    records = true_readings(2000)
    records[11] = Record(cycle=1200, crack_mm=35.0)
    belief = fed(panel(method, SHARP), records)
    assert belief.rul().median == pytest.approx(true_life() - 2000, rel=0.05)
    assert "unexplained_high_reading" not in codes(belief)


@each_method
@settings(max_examples=12)
@given(
    steps=st.lists(
        st.tuples(
            st.sampled_from([0, 1, 100, 10**7]),
            st.sampled_from([None, 0.0, 1e-6, 10.0, 10.4, 30.0, 450.0]),
            st.sampled_from([None, 0.0, 60.0, 160.0]),
        ),
        max_size=6,
    )
)
def test_no_records_give_nan(method, steps):
    belief, cycle = start(panel(method, {"sensors": gaussian(0.2)}, samples=100)), 0
    for cycles, reading, peak in steps:
        cycle += cycles
        belief = fed(belief, [{"cycle": cycle, "crack_mm": reading, "load": None if peak is None else stress(peak)}])
    assert all_finite(belief)


@each_method
def test_a_learnt_form_of_law_is_served(method):
    joint = {"kind": "normal", "parameters": ["ln_c", "m"], "mean": [-22.6, 3.8], "sd": [0.8, 0.28]}
    law = {
        "law": "paris",
        "rate_unit": "m",
        "k_unit": "mpa_sqrt_m",
        "joint": joint | {"correlation": [[1, -0.98], [-0.98, 1]]},
        "scatter": {"log_sd": 0.1},
        "mean_curve": {"crack_mm": [10, 50], "log_factor": [0.02, -0.02]},
    }
    sections = {"growth": law, "sensors": gaussian(0.2, outlier_rate=0.01)}
    rul = fed(panel(method, sections, samples=400), true_readings(1800, 200)).rul()
    assert 0.6 * (true_life() - 1800) < rul.r95 < true_life() - 1800 < 1.15 * rul.median


@pytest.mark.parametrize("method", ["particles", "paths", *NEW_METHODS])
def test_the_laboratory_file_runs_through(method, data_folder):
    lines = (data_folder / "compact_tension_lab.txt").read_text(encoding="utf-8").replace(",", ".").splitlines()
    records = [Record(cycle=int(n), crack_mm=float(a)) for n, a in map(str.split, lines[1:])]
    peak_kn = 650 * 9.80665e-3
    size = {"grid": {"points": 40}, "metropolis": {"burn_in": 1, "thinning": 1}}.get(method, {})
    sections = {
        "geometry": {"kind": "compact_tension", "width_mm": 40.37, "thickness_mm": 10.06},
        "loading": {"kind": "force", "max_kn": peak_kn, "min_kn": peak_kn / 10},
        "initial_crack_mm": uniform(14.0, 14.2),
        "failure": {"crack_mm": records[-1].crack_mm},
        "estimator": {"method": method, "samples": 200, **size},
    }
    model = Model.model_validate(ready_template("virkler-panel").model | sections)
    belief = fed(model, records[:500])
    left = records[-1].cycle - belief.cycle
    assert 0.5 * left < belief.rul().r95 < left or codes(belief) & {"poor_fit", "weights_collapsed"}
    belief = fed(belief, records[500:])
    assert belief.records == 622
    assert belief.rul().r95 < 400
    assert all_finite(belief)


MCEVILY = {"law": "mcevily", "rate_unit": "m", "k_unit": "mpa_sqrt_m", "modulus_mpa": 7e4, "threshold": 2}
TABLE = {"kind": "table", "parameters": ["c"], "rows": [[1e-10], [2e-10]]}


@pytest.mark.parametrize(
    ("estimator", "sections", "reason"),
    [
        ({"method": "grid"}, {"growth": paris(1e-10, 3.8)}, "0 are uncertain"),
        ({"method": "grid"}, {"growth": fuselage_law(law="walker", gamma=uniform(0.4, 0.6))}, "c, m, gamma"),
        ({"method": "grid"}, {"growth": paris(None, uniform(3, 4), joint=TABLE)}, "rows of growth.joint"),
        ({"method": "grid"}, {"retardation": WHEELER}, "cannot remember an overload"),
        ({"method": "grid", "points": 201}, {}, "at most 200"),
        ({"method": "grid"}, {"sensors": gaussian(uniform(0.5, 1))}, "sensors.default.sd_mm"),
        ({"method": "regression"}, {"sensors": gaussian(uniform(0.5, 1))}, "sensors.default.sd_mm"),
        ({"method": "regression"}, {"growth": MCEVILY}, "mcevily"),
        ({"method": "metropolis"}, {"growth": paris(1e-10, 3.8), "initial_crack_mm": 10}, "no uncertain"),
        ({"method": "metropolis", "only_sampled": ["dk0"]}, {}, "'dk0'"),
        ({"method": "metropolis", "chains": 1}, {}, "above the limit"),
        ({"method": "metropolis", "chains": 200, "samples": 100}, {}, "above samples"),
    ],
)
def test_a_combination_that_cannot_work_is_refused_with_the_reason(estimator, sections, reason):
    with pytest.raises(ValidationError, match=reason):
        fuselage(estimator=estimator, **sections)
