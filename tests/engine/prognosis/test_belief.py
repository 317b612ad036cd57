import math

import numpy as np
import orjson
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import striation.engine
from striation.engine import CheckpointError, InputError, Record, check_record, restore, start
from striation.engine.inference.history import History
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
    uniform,
)

PLATE = {"kind": "center_crack", "width_mm": 300}
VARIANTS = {
    "paper": {},
    "scatter": {"growth": fuselage_law(), "sensors": gaussian(1.0)},
    "finite plate": {"geometry": PLATE},
    "paths": {"estimator": {"method": "paths", "samples": 2048}},
}
each_variant = pytest.mark.parametrize("sections", VARIANTS.values(), ids=VARIANTS)


@each_variant
def test_a_counter_only_record_lowers_the_rul_by_the_cycles_flown(sections):
    before = fed(fuselage(**sections), true_readings(1000))
    after = before.update(Record(cycle=1150)).prognosis()
    assert after.rul.r95 == pytest.approx(before.rul().r95 - 150)
    assert after.rul.median == pytest.approx(before.rul().median - 150)
    assert after.crack_mm.median > before.prognosis().crack_mm.median
    assert (after.cycle, after.measurements) == (1150, 11)


@each_variant
def test_a_counter_that_starts_in_the_millions_changes_nothing(sections):
    model, offset = fuselage(**sections), 987_654_321_000
    shifted = [record.model_copy(update={"cycle": record.cycle + offset}) for record in true_readings(800)]
    assert fed(start(model, offset), shifted).rul() == fed(model, true_readings(800)).rul()


@pytest.mark.parametrize("m", [2.0, 2.0 + 1e-9, 1.5])
def test_an_exponent_of_two_or_less_has_its_closed_form(m):
    stress_root_pi, critical = 100 * math.sqrt(math.pi), 0.09 / math.pi
    integral = math.log(critical / 0.01) if m >= 2 else (critical**0.25 - 0.01**0.25) / 0.25
    belief = fed(known(growth=paris(1e-9, m, scatter=None), loading=stress(100)), [{"cycle": 1000}])
    assert belief.rul().median + 1000 == pytest.approx(integral / (1e-9 * stress_root_pi**m), rel=1e-7)


def test_a_fixed_parameter_stays_out_of_the_posterior():
    belief = fed(fuselage(growth=paris(uniform(5e-11, 5e-10), 3.8, scatter=None)), true_readings())
    assert set(belief.posterior().parameters) == {"c", "initial_crack_mm"}
    assert belief.posterior().parameters["c"].mean == pytest.approx(1.5e-10, rel=0.02)


@pytest.mark.parametrize("every", [100, 4])
def test_a_very_sharp_sensor_pins_the_life_without_collapse(every):
    belief = fed(fuselage(sensors=gaussian(0.001)), true_readings(2000, every))
    rul = belief.rul()
    assert rul.r99 < true_life() - 2000 < rul.r99 + 1
    assert belief.posterior().parameters["m"].mean == pytest.approx(3.8, abs=0.002)
    assert belief.prognosis().effective_samples > 0.3 * 2048
    assert codes(belief) == set()


@each_variant
def test_a_crack_that_is_already_critical_has_no_life_left(sections):
    belief = start(fuselage(**sections | {"initial_crack_mm": uniform(50, 60)}))
    for each in (belief, belief.update(Record(cycle=0, crack_mm=55)), belief.update(Record(cycle=10**12))):
        prognosis = each.prognosis()
        assert (prognosis.rul.r95, prognosis.rul.median, prognosis.probability_critical) == (0, 0, 1)
        assert "critical" in codes(each)
        assert each.forecast().points[-1].survival == 0


def test_a_trusted_reading_beyond_the_critical_size_is_believed_at_once():
    prognosis = fed(fuselage(), [*true_readings(500), {"cycle": 510, "crack_mm": 60}]).prognosis()
    assert prognosis.rul.r95 == 0
    assert prognosis.crack_mm.median == pytest.approx(60, abs=1)


@each_variant
def test_no_load_gives_a_null_rul_and_a_tiny_one_a_vast_life(sections):
    idle = fed(fuselage(**sections | {"loading": stress(0)}), [{"cycle": 10**9, "crack_mm": 10}])
    assert (idle.rul().r99, idle.rul().median) == (None, None)
    assert idle.forecast().points[-1].survival == 1
    assert fed(fuselage(**sections | {"loading": stress(0.01)}), [{"cycle": 10**9, "crack_mm": 10}]).rul().r99 > 1e14


def test_the_end_of_a_formulas_range_is_failure_and_is_reported():
    belief = start(known(geometry=PLATE, failure={"crack_mm": 149}))
    assert belief.forecast().critical_crack_mm.median == pytest.approx(142.5)
    assert "geometry_range" in codes(belief)


def test_a_reliability_beyond_the_samples_is_given_with_a_warning():
    belief = fed(fuselage(estimator={"method": "paths"}), true_readings(300))
    prognosis = belief.prognosis([0.95, 0.99999])
    assert prognosis.rul_at[0].cycles == prognosis.rul.r95 > prognosis.rul_at[1].cycles
    assert [warning.code for warning in prognosis.warnings] == ["reliability_unsupported"]
    with pytest.raises(InputError, match="reliability"):
        belief.prognosis([1.0])


@each_variant
def test_the_forecast_agrees_with_the_prognosis(sections):
    belief = fed(fuselage(**sections), true_readings(1000))
    prognosis, forecast = belief.prognosis(), belief.forecast(5, belief.rul().r95)
    assert forecast.points[0].crack_mm == prognosis.crack_mm
    assert forecast.points[-1].survival == pytest.approx(0.95, abs=0.01)
    assert forecast.points[-1].crack_mm.p95 == pytest.approx(forecast.critical_crack_mm.median, rel=0.08)


def test_the_summary_of_a_long_stream_gives_the_posterior_of_every_reading(monkeypatch):
    noise = np.random.default_rng(0).normal(0, 1, 400)
    records = [{"cycle": 5 * k, "crack_mm": true_size(5 * k) + error} for k, error in enumerate(noise, 1)]
    model = fuselage(sensors=gaussian(uniform(0.5, 3), outlier_rate=0), estimator={"samples": 4096})
    summarised = fed(model, records)
    monkeypatch.setattr(History, "shortened", lambda self, *_: self)
    whole = fed(model, records)
    spread = whole.rul().median - whole.rul().r95
    assert summarised.rul().median == pytest.approx(whole.rul().median, abs=0.1 * spread)
    assert summarised.rul().r95 == pytest.approx(whole.rul().r95, abs=0.15 * spread)
    assert len(summarised.to_bytes()) < len(whole.to_bytes()) - 15_000


_RECORDS = st.lists(
    st.fixed_dictionaries(
        {"cycle": st.integers(0, 4000)},
        optional={"crack_mm": st.floats(0, 140), "load": st.builds(stress, st.just(0.0) | st.floats(1e-9, 300))},
    ),
    max_size=9,
)


@settings(max_examples=25)
@given(st.sampled_from(list(VARIANTS.values())), _RECORDS, st.integers(0, 9))
def test_any_records_give_a_sound_prognosis_that_a_checkpoint_does_not_change(sections, records, pause):
    model = fuselage(**sections | {"estimator": sections.get("estimator", {}) | {"samples": 200}})
    records = sorted(map(Record.model_validate, records), key=lambda record: record.order)
    straight = fed(model, records)
    resumed = fed(restore(model, fed(model, records[:pause]).to_bytes()), records[pause:])
    prognosis = straight.prognosis()
    assert resumed.prognosis() == prognosis
    assert 0 <= prognosis.rul.r99 <= prognosis.rul.r95 <= prognosis.rul.median
    assert 0 < prognosis.crack_mm.p05 <= prognosis.crack_mm.p95 < math.inf
    assert b"null" not in orjson.dumps([straight.posterior(), straight.forecast(3)])


@each_variant
def test_a_checkpoint_in_the_midst_of_a_repeated_load_changes_no_bit(sections):
    model = fuselage(**sections)
    records = [record.model_dump() | {"load": stress(79)} for record in true_readings(1200)]
    resumed = fed(restore(model, fed(model, records[:9]).to_bytes()), records[9:])
    assert resumed.to_bytes() == fed(model, records).to_bytes()


def test_an_update_leaves_the_earlier_belief_as_it_was():
    belief = fed(fuselage(**VARIANTS["scatter"]), true_readings(300))
    stored = belief.to_bytes()
    fed(belief, true_readings()[3:]).prognosis()
    assert belief.to_bytes() == stored


def test_a_damaged_or_foreign_checkpoint_is_refused():
    model = fuselage()
    stored = start(model).to_bytes()
    for damaged in (b"", stored[:-1], stored[:-9] + b"x" + stored[-8:], stored[:4] + b"\xff" + stored[5:]):
        with pytest.raises(CheckpointError):
            restore(model, damaged)
    with pytest.raises(CheckpointError, match="another model"):
        restore(known(), stored)


@pytest.mark.parametrize(
    ("sections", "record", "field", "cause"),
    [
        ({}, {"crack_mm": 16_200}, "crack_mm", "ten times the critical size"),
        ({"geometry": PLATE}, {"crack_mm": 151}, "crack_mm", "outside the part"),
        ({}, {"crack_mm": 10, "sensor": "eddy"}, "sensor", "default"),
        ({}, {"detected": False}, "detected", "a50_mm"),
        ({}, {"tip_mm": {"x": 1, "y": 2}}, "tip_mm", "crack_mm"),
        ({}, {"load": {"kind": "force", "max_kn": 1, "min_kn": 0}}, "load", "stress"),
        ({}, {"cycle": 3}, "cycle", "start_cycle"),
    ],
)
def test_a_record_that_cannot_belong_to_the_panel_is_refused(sections, record, field, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        check_record(fuselage(**sections), Record.model_validate({"cycle": 100} | record), start_cycle=50)
    assert refusal.value.field == field


def test_every_exported_name_exists_and_is_documented():
    exported = [getattr(striation.engine, name) for name in striation.engine.__all__]
    assert all(each.__doc__ for each in exported)
