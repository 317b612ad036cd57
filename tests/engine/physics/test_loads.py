import math
from collections import Counter

import numpy as np
import pytest
import rainflow
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from striation.engine import InputError, Record, restore, start
from striation.engine.physics.rainflow import MAX_RESIDUE, count_cycles
from tests.engine.models import (
    HOOP_MPA,
    codes,
    fed,
    fuselage,
    gaussian,
    known,
    paris,
    stress,
    true_life,
    true_size,
    uniform,
)

ASTM_EXAMPLE = [-2, 1, -3, 5, -1, 3, -4, 4, -2]


def ranges(pieces):
    totals, residue = Counter(), np.zeros(0)
    for piece in pieces:
        high, low, count, residue = count_cycles(residue, np.array(piece, dtype=float))
        for extent, times in zip(high - low, count, strict=True):
            totals[round(float(extent), 9)] += times
    return {extent: times for extent, times in totals.items() if times}


def peer_ranges(series):
    totals = Counter()
    for extent, times in rainflow.count_cycles(series):
        totals[round(float(extent), 9)] += times
    return {extent: times for extent, times in totals.items() if extent}


def sampled(cycle, series):
    return {"cycle": cycle, "load": {"kind": "samples", "stress_mpa": list(series)}}


def worth(high):
    """The cycles of the declared load that one cycle from zero to this stress is worth."""
    return (high / HOOP_MPA) ** 3.8


def test_the_standards_example_counts_alike_however_it_is_split():
    for cuts in range(256):
        pieces = np.split(ASTM_EXAMPLE, [k + 1 for k in range(8) if cuts >> k & 1])
        assert ranges(pieces) == {3: 0.5, 4: 1.5, 6: 0.5, 8: 1, 9: 0.5}


@given(st.lists(st.integers(-9, 9), min_size=3, max_size=60), st.lists(st.integers(0, 60), max_size=6))
def test_any_series_in_any_pieces_counts_as_the_rainflow_package_does(series, cuts):
    assert ranges(np.split(series, sorted(cuts))) == peer_ranges(series)


@pytest.mark.parametrize("name", ["load_blade.csv", "load_truck.csv"])
def test_measured_loads_count_as_the_rainflow_package_does(data_folder, name):
    series = np.loadtxt(data_folder / name, delimiter=",", skiprows=1)[:, 1]
    assert ranges(np.array_split(series, 37)) == peer_ranges(series)


def test_the_residue_of_a_long_decay_stays_bounded_and_loses_no_half_cycle():
    series = np.arange(20_000, 0, -1.0) * np.tile([1, -1], 10_000)
    counted = count_cycles(np.zeros(0), series)
    assert counted.residue.size <= MAX_RESIDUE
    assert counted.times.sum() == (series.size - 1) / 2


@pytest.mark.parametrize("series", [[], [1], [5, 5, 5]])
def test_samples_without_a_cycle_are_harmless(series):
    assert fed(known(), [sampled(1, series)]).rul().median == pytest.approx(true_life())


def test_one_excursion_grows_the_crack_and_a_repeated_end_value_adds_nothing():
    once = fed(known(), [sampled(0, [0, 100, 0])])
    assert true_life() - once.rul().median == pytest.approx(worth(100), rel=1e-6)
    assert fed(once, [sampled(1, [0, 0])]).rul().median == pytest.approx(once.rul().median)


def test_nan_among_samples_is_refused():
    with pytest.raises(ValidationError, match="stress_mpa"):
        Record.model_validate(sampled(1, [0, math.nan]))


@pytest.mark.parametrize("pieces", [1, 7, 300])
def test_a_streamed_load_does_the_damage_of_its_counted_cycles_across_checkpoints(pieces):
    series = np.random.default_rng(1).uniform(0, 100, 3000)
    model = known()
    belief = start(model)
    for cycle, piece in enumerate(np.array_split(series, pieces), 1):
        belief = fed(restore(model, belief.to_bytes()), [sampled(cycle, piece)])
    damage = sum(times * worth(extent) for extent, times in rainflow.count_cycles(series))
    assert true_life() - belief.rul().median == pytest.approx(damage, rel=1e-6)


def test_pooled_levels_keep_the_damage_under_another_law():
    series = np.random.default_rng(2).uniform(20, 100, 4000)
    walker = paris(1.5e-10, uniform(3.0, 4.2), law="walker", gamma=0.6, scatter=None)
    after = fed(known(growth=walker, estimator={"samples": 4096}), [sampled(1, series)]).prognosis().crack_mm.p95
    m, cycles = 4.14, list(rainflow.extract_cycles(series))
    damage = sum(n * ((mid + span / 2) ** 0.4 * span**0.6 / HOOP_MPA) ** m for span, mid, n, _, _ in cycles)
    assert after - 10 == pytest.approx(true_size(damage, m=m) - 10, rel=0.01)


def test_a_load_acts_since_the_previous_record_only():
    belief = fed(known(), [{"cycle": 100}, {"cycle": 300, "load": stress(100)}, {"cycle": 350}])
    assert belief.rul().median == pytest.approx(true_life() - 150 - 200 * worth(100))
    assert "load_above_declared" in codes(belief)


def test_the_timing_of_long_blocks_is_kept():
    blocks = [stress(100) | {"cycles": 1500}, stress(40) | {"cycles": 20_000}]
    model = known(loading={"kind": "blocks", "blocks": blocks}, failure={"crack_mm": 46.337})
    assert start(model).rul().median == pytest.approx(true_life() / worth(100), rel=1e-4)
    assert fed(model, [{"cycle": 400}]).prognosis().crack_mm.median == pytest.approx(true_size(400 * worth(100)))


def test_a_random_spectrum_gives_the_lives_of_cycle_by_cycle_draws():
    loading = {"kind": "random", "cycle": stress({"kind": "lognormal", "median": 100, "log_sd": 0.2})}
    rul = start(known(loading=loading, failure={"crack_mm": 46.337}, estimator={})).rul()
    damage = worth(np.random.default_rng(3).lognormal(math.log(100), 0.2, (2000, 1000))).cumsum(axis=1)
    lives = (damage < true_life()).sum(axis=1)
    assert [rul.r95, rul.median] == pytest.approx(np.quantile(lives, [0.05, 0.5]), rel=0.01)


def test_an_uncertain_pressure_is_learnt():
    loading = {
        "kind": "pressure",
        "pressure_mpa": uniform(0.05, 0.07),
        "radius_mm": 3250,
        "thickness_mm": 2.48,
    }
    belief = fed(known(loading=loading, estimator={}), [{"cycle": 2000, "crack_mm": true_size(2000)}])
    assert belief.posterior().parameters["loading.pressure_mpa"].mean == pytest.approx(0.06, rel=0.005)


def test_the_future_load_follows_the_recent_history_and_says_so():
    model = known(future={"load": "recent", "window_cycles": 200}, failure={"crack_mm": 46.337})
    light = fed(model, [{"cycle": 50, "load": stress(60)}])
    assert light.prognosis().future_load == "declared"
    settled = fed(light, [{"cycle": 400, "load": stress(60)}]).prognosis()
    assert settled.future_load == "recent"
    assert settled.rul.median == pytest.approx(true_life() / worth(60) - 400)
    assert fed(model, [{"cycle": 5, "load": stress(100)}]).prognosis().future_load == "recent"


def test_a_what_if_load_changes_the_life_and_the_critical_size_but_not_the_belief():
    belief = fed(known(), [{"cycle": 1000}])
    size, critical = true_size(1000) / 1e3, (30 / 100) ** 2 / math.pi
    expected = (critical**-0.9 - size**-0.9) / (1.5e-10 * -0.9 * (100 * math.sqrt(math.pi)) ** 3.8)
    assert belief.what_if(stress(100)).rul.median == pytest.approx(expected)
    assert belief.rul().median == pytest.approx(true_life() - 1000)
    with pytest.raises(InputError, match="force"):
        belief.what_if({"kind": "force", "max_kn": 1, "min_kn": 0})


def test_hundreds_of_changing_loads_and_readings_still_find_the_life():
    generator, belief, damage = np.random.default_rng(4), start(fuselage(sensors=gaussian(0.2))), 0.0
    for cycle in range(5, 1500, 5):
        high = generator.uniform(60, 100)
        damage += 5 * worth(high)
        belief = fed(
            belief,
            [
                {
                    "cycle": cycle,
                    "load": stress(high),
                    "crack_mm": true_size(damage) + 0.2 * generator.normal(),
                }
            ],
        )
    assert belief.rul().median == pytest.approx(true_life() - damage, rel=0.06)
    assert belief.rul().r99 < true_life() - damage
