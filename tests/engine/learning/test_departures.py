"""Learning from panels that were seen once, started late, or never cracked."""

import math

import numpy as np
import pytest

from striation.engine import Record, simulate, start
from striation.engine.learning.fleet import lesson_of
from tests.engine.learning.fleets import fleet, lives, model, population, watched
from tests.engine.models import gaussian, paris, stress, uniform

TRUTH = model(population())


@pytest.mark.parametrize("initial", [uniform(4.5, 5.5), uniform(3.5, 6.5)], ids=["narrow", "wide"])
def test_the_fastest_cracks_count_although_they_were_seen_only_once(initial):
    law = paris({"kind": "lognormal", "median": 1e-10, "log_sd": 0.5}, 3)
    sections = {"geometry": {"kind": "center_crack"}, "loading": stress(80), "failure": {"crack_mm": 40}}
    template = model(law, initial_crack_mm=initial, sensors=gaussian(0.2), **sections)
    true_lives, histories = np.geomspace(125_000, 31_000, 16), []
    for life in true_lives:
        cycles = [cycle for cycle in (25_000, 50_000, 75_000) if cycle < life]
        sizes = [(5**-0.5 - (5**-0.5 - 40**-0.5) * cycle / life) ** -2 for cycle in cycles]
        histories.append([Record(cycle=cycle, crack_mm=size) for cycle, size in zip(cycles, sizes, strict=True)])
    learnt, used = lesson_of(template, histories)
    assert used == list(range(16))
    assert 0.5 * true_lives[-1] < start(learnt).rul().r95 < true_lives[-2]


@pytest.mark.parametrize("dwelling", [6, 20])
def test_dwells_are_learnt_and_not_taken_for_a_slow_material(dwelling):
    generator, histories = np.random.default_rng(0), []
    for seed in range(20):
        panel, dwell = simulate(TRUTH, seed), 8000 * math.exp(0.4 * generator.normal()) * (seed < dwelling)
        cycles = range(400, int(panel.life + dwell), 400)
        histories.append(
            [Record(cycle=n, crack_mm=panel.crack_mm(n - dwell) + 0.1 * generator.normal()) for n in cycles]
        )
    learnt = lesson_of(model(), histories).model
    assert learnt.growth.dwell.probability == pytest.approx(dwelling / 20, abs=0.1)
    assert learnt.growth.dwell.cycles.median == pytest.approx(8000, rel=0.3)
    assert lives(learnt)[0] == pytest.approx(lives(lesson_of(model(), fleet(TRUTH, 20, every=400)).model)[0], rel=0.05)


def test_panels_that_never_cracked_raise_the_dwell_and_leave_the_life():
    grown, noise = fleet(TRUTH, 10), np.random.default_rng(0)
    still = [[Record(cycle=n, crack_mm=10 + 0.1 * noise.normal()) for n in range(1000, 20_001, 1000)] for _ in range(5)]
    young = [Record(cycle=20, crack_mm=10.05)]
    (before, _), (after, used) = lesson_of(model(), grown), lesson_of(model(), [*grown, *still, young])
    assert used == list(range(15))
    assert before.growth.dwell.probability < 0.1 < 0.3 < after.growth.dwell.probability
    assert after.growth.dwell.cycles.median > 20_000
    assert lives(after) == pytest.approx(lives(before), rel=0.04)


def test_the_laws_error_is_what_the_fleet_leaves_open():
    alike = lesson_of(model(), fleet(TRUTH, 16, until=0.6)).model.growth.law_error
    truths = [model(population(log_sd=0.5 if seed % 2 else 0.05), sensors=gaussian(0.02)) for seed in range(16)]
    mixed = lesson_of(model(sensors=gaussian(0.02)), [watched(simulate(each, n), 100) for n, each in enumerate(truths)])
    assert alike.roughness_log_sd < 0.4 < 0.7 < mixed.model.growth.law_error.roughness_log_sd
    assert 17 < alike.beyond_mm < 27


def test_a_stalled_sensors_plateau_is_not_learnt_as_slow_growth():
    panels, noise = [simulate(TRUTH, seed) for seed in range(8)], np.random.default_rng(0)
    stuck = [
        [Record(cycle=n, crack_mm=each.crack_mm(min(n, 7000)) + 0.1 * noise.normal()) for n in range(400, 50_000, 400)]
        for each in panels
    ]
    assert lives(lesson_of(model(), stuck).model)[1] < lives(TRUTH)[1]


def test_misses_before_a_single_size_are_a_dwell_and_not_slow_growth():
    template, histories = model(sensors=gaussian(0.1, detection={"a50_mm": 11, "a90_mm": 12})), []
    for seed in range(8):
        misses = [Record(cycle=cycle, detected=False) for cycle in range(5000, 40_001, 5000)]
        histories.append([*misses, Record(cycle=47_000, crack_mm=simulate(TRUTH, seed).crack_mm(7000))])
    learnt = lesson_of(template, histories).model
    assert learnt.growth.dwell.probability > 0.7
    assert lives(learnt)[1] < lives(TRUTH)[1]
