"""Counted cycles with too little load. The true crack follows Paris' law from 5 mm, and fails at cycle 64,133."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from striation.engine import Model, ready_template, restore
from tests.engine.models import codes, fed, gaussian, paris, stress, uniform

METHODS = ("particles", "paths", "grid", "metropolis", "regression")
RATE = 0.5 * 1e-10 * (80 * math.sqrt(math.pi)) ** 3
LIFE = (0.005**-0.5 - 0.04**-0.5) / RATE
READINGS = [{"cycle": n, "crack_mm": round(1e3 / (0.005**-0.5 - RATE * n) ** 2, 2)} for n in range(2000, 20_001, 2000)]
NOISE = np.random.default_rng(0).normal(0, 0.5, 15_000).tolist()


def panel(method="particles", **sections):
    template = {
        "geometry": {"kind": "center_crack"},
        "loading": stress(80),
        "growth": paris({"kind": "lognormal", "median": 1e-10, "log_sd": 0.5}, 3),
        "initial_crack_mm": uniform(4.5, 5.5),
        "failure": {"crack_mm": 40},
        "sensors": gaussian(0.2),
        "estimator": {"method": method, "samples": 600},
    }
    return Model.model_validate(template | sections)


def known(**sections):
    return panel(**{"growth": paris(1e-10, 3, scatter=None), "initial_crack_mm": 5} | sections)


def samples(series):
    return {"kind": "samples", "stress_mpa": list(series)}


def cycles(high, count):
    return [0, high] * count + [0]


FAULTY = {
    "dead": samples([0, 0, 0, 0]),
    "empty": samples([]),
    "noise": samples([0, 0.3, 0.1, 0.4, 0]),
    "dense noise": samples(NOISE),
    "stuck": samples([55.0] * 40),
    "ksi": samples(cycles(80 / 6.895, 5000)),
    "scaled to 1": samples(cycles(1, 5000)),
    "wrong sign": samples(cycles(-80, 5000)),
    "one cycle for all": samples(cycles(80, 1)),
    "a level of nothing": stress(0),
    "a level in ksi": stress(11.6),
    "blocks in ksi": {"kind": "blocks", "blocks": [stress(11.6) | {"cycles": 900}, stress(9) | {"cycles": 100}]},
}


def flown(load):
    return [{"cycle": cycle, "load": load} for cycle in range(25_000, 55_001, 5000)]


@pytest.mark.parametrize("future", ["declared", "recent"])
@pytest.mark.parametrize("fault", FAULTY)
def test_a_faulty_gauge_leaves_the_life_of_the_declared_load_and_warns(fault, future):
    belief = fed(known(future={"load": future}), [{"cycle": 20_000}, *flown(FAULTY[fault])])
    assert belief.rul().median == pytest.approx(LIFE - 55_000, rel=1e-6)
    assert codes(belief) == {"load_implausible"}
    assert "35000 counted cycles" in belief.prognosis().warnings[0].message


@pytest.mark.parametrize("method", METHODS)
def test_every_method_takes_a_dead_gauge_as_it_takes_the_counter_alone(method):
    model = panel(method)
    read = fed(model, READINGS)
    belief = read
    for record in flown(FAULTY["noise"]):
        belief = fed(restore(model, belief.to_bytes()), [record])
    assert belief.rul().r95 == pytest.approx(fed(read, flown(None)).rul().r95)
    assert belief.rul().r95 < LIFE - 55_000
    assert "load_implausible" in codes(belief)


def size_at(cycle):
    return 1e3 / (0.005**-0.5 - RATE * cycle) ** 2


def watched(load, flown_by, last, every, seed=0):
    """From cycle 20,000 on, records with this load and a noisy reading. `flown_by` gives the cycles truly flown."""
    noise = np.random.default_rng(seed)
    return [
        {"cycle": n, "load": load, "crack_mm": size_at(flown_by(n)) + noise.normal(0, 0.2)}
        for n in range(20_000 + every, last + 1, every)
    ]


@pytest.mark.parametrize("method", METHODS)
def test_a_part_that_is_seen_to_be_idle_is_not_learnt_as_a_slow_one(method):
    read = fed(panel(method), READINGS)
    idle = fed(read, watched(stress(0), lambda _: 20_000, 56_000, 2000))
    assert 0.7 * read.rul().median < idle.rul().median < 1.15 * read.rul().median
    assert idle.prognosis().crack_mm.median == pytest.approx(size_at(20_000), abs=1.0)
    assert codes(idle) - codes(read) == {"load_implausible"}


@pytest.mark.parametrize("method", METHODS)
def test_readings_that_go_on_growing_behind_a_dead_gauge_count_in_full(method):
    model, records = panel(method), watched(FAULTY["dead"], lambda cycle: cycle, 50_000, 2000)
    belief = fed(model, READINGS)
    sound = fed(belief, [record | {"load": None} for record in records])
    for record in records:
        belief = fed(restore(model, belief.to_bytes()), [record])
    assert belief.rul().r95 == pytest.approx(sound.rul().r95)


def test_the_first_inspection_after_a_long_rest_takes_the_doubted_cycles_back():
    rested = fed(panel(), [*READINGS, *flown(stress(0)), {"cycle": 58_000, "load": stress(80)}])
    assert rested.prognosis().crack_mm.median > 20
    inspected = fed(rested, [{"cycle": 58_000, "crack_mm": size_at(23_000), "id": "inspection"}])
    assert inspected.prognosis().crack_mm.median == pytest.approx(size_at(23_000), abs=0.3)
    assert inspected.rul().r95 < LIFE - 23_000 < 1.2 * inspected.rul().median
    assert codes(inspected) == {"load_implausible"}


@pytest.mark.parametrize("rest", [[0] * 50, NOISE], ids=["flat", "noise"])
@pytest.mark.parametrize("sound", [100, 2500, 3500])
def test_a_gauge_that_dies_within_a_record_loses_no_cycles(sound, rest):
    belief = fed(known(), [{"cycle": 5000, "load": samples(cycles(80, sound) + rest)}])
    assert LIFE - belief.rul().median == pytest.approx(5000, rel=0.01)
    assert "load_implausible" in codes(belief)


@given(st.lists(st.integers(1, 14), min_size=5, max_size=30))
def test_a_dead_gauge_is_caught_however_few_cycles_each_record_counts(steps):
    counts = np.cumsum([*steps, 10]).tolist()
    belief = fed(known(), [{"cycle": cycle, "load": FAULTY["dead"]} for cycle in counts])
    assert LIFE - belief.rul().median == pytest.approx(counts[-1], abs=1e-3)
    assert "load_implausible" in codes(belief)


@pytest.mark.parametrize("high", [20, 40, 70])
@pytest.mark.parametrize("form", [stress, lambda high: samples(cycles(high, 5000))], ids=["level", "samples"])
def test_an_honestly_lighter_load_is_believed(high, form):
    belief = fed(known(), [{"cycle": 5000, "load": form(high)}])
    assert LIFE - belief.rul().median == pytest.approx(5000 * (high / 80) ** 3, rel=1e-6)
    assert codes(belief) == set()


def test_quiet_samples_that_count_no_cycles_do_nothing():
    parked = [{"cycle": 100, "id": f"parked-{n:02}", "load": FAULTY["noise"]} for n in range(30)]
    belief = fed(known(), [{"cycle": 100}, *parked])
    assert LIFE - belief.rul().median == pytest.approx(100, rel=1e-4)
    assert codes(belief) == set()


def test_a_flight_may_come_in_pieces_of_which_the_one_that_counts_it_is_quiet():
    belief = known()
    for flight in range(40):
        in_the_air = {"cycle": flight, "id": f"take-off {flight}", "load": samples(cycles(80, 1))}
        belief = fed(belief, [in_the_air, {"cycle": flight + 1, "load": samples([0, 0])}])
    assert LIFE - belief.rul().median == pytest.approx(40, rel=1e-4)
    assert codes(belief) == set()


def test_a_declared_light_block_may_be_reported():
    blocks = {"kind": "blocks", "blocks": [stress(80) | {"cycles": 1000}, stress(4) | {"cycles": 1000}]}
    belief = fed(known(loading=blocks), [{"cycle": 1000, "load": stress(80)}, {"cycle": 2000, "load": stress(4)}])
    assert "load_implausible" not in codes(belief)
    assert "load_implausible" in codes(fed(belief, [{"cycle": 3000, "load": stress(4)}]))


def test_a_gauge_that_dies_under_heavier_loads_does_not_lengthen_the_life():
    heavy = fed(known(future={"load": "recent"}), [{"cycle": 5000, "load": stress(100)}])
    dead = fed(heavy, [{"cycle": 7000, "load": FAULTY["dead"]}, {"cycle": 9000, "load": FAULTY["dead"]}])
    assert dead.rul().median == pytest.approx(heavy.rul().median - 4000)


def test_the_peak_of_a_gauge_that_then_died_still_breaks_the_part():
    belief = fed(known(failure={"toughness_mpa_sqrt_m": 30}), [{"cycle": 9000, "load": samples([0, 240, 0, 0])}])
    assert {"critical", "load_implausible"} <= codes(belief)


def test_the_warning_goes_once_sound_loads_have_lasted_as_long():
    belief = fed(known(), [{"cycle": 5000, "load": FAULTY["dead"]}, {"cycle": 9000, "load": stress(80)}])
    assert "load_implausible" in codes(belief)
    assert codes(fed(belief, [{"cycle": 10_000, "load": stress(80)}])) == set()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("believed", [{}, {"min_load_ratio": 0}], ids=["by default", "believed"])
def test_an_unloaded_crack_is_not_critical(method, believed):
    idle = [{"cycle": cycle, "load": stress(0)} for cycle in (21_000, 22_000, 23_000)]
    belief = fed(panel(method, future={"load": "recent"} | believed), [*READINGS, *idle])
    assert belief.prognosis().probability_critical < 1e-3
    assert (belief.rul().r99 is None) == bool(believed)
    assert ("load_implausible" in codes(belief)) != bool(believed)
    assert belief.what_if(stress(0)).probability_critical == 0


def test_a_small_crack_below_or_near_the_threshold_is_not_critical():
    model = panel(growth=ready_template("al-2024-t3-nasgro").model["growth"])
    belief = fed(model, [{"cycle": 3000, "crack_mm": 5.5}, {"cycle": 6000, "crack_mm": 6.0}])
    prognoses = [belief.what_if(stress(high)) for high in range(4, 32, 2)]
    assert {each.probability_critical for each in prognoses} == {0}
    assert (prognoses[0].rul.r99, prognoses[-1].rul.r99 > 10_000) == (None, True)
