"""What is learnt from simulated fleets, against their known truth."""

import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from striation.engine import InputError, Model, Record, simulate, start
from striation.engine.learning import PanelHistory, learn
from striation.engine.learning.backtest import replay
from striation.engine.learning.backtest_scores import scores_of
from tests.engine.learning.fleets import WIDE, fleet, level_sd, lives, model, population, watched
from tests.engine.models import gaussian, paris, stress, uniform

TRUTH = model(population())
SAME = model(population(level_sd=0.02, m_sd=0.02, log_sd=0.03))
"""Panels so alike that a few of them settle the median life."""


@pytest.fixture(scope="module")
def histories():
    return fleet(TRUTH, 100)


@pytest.fixture(scope="module")
def learnt(histories):
    return learn(model(), histories)


def median_life(of):
    return lives(of)[0]


def test_a_large_fleet_gives_its_spread_and_scatter_and_not_a_point(learnt):
    joint, scatter = learnt.growth.joint, learnt.growth.scatter
    assert joint.parameters == ("ln_c", "m")
    assert joint.mean[1] == pytest.approx(3.2, abs=0.15)
    assert joint.sd[1] == pytest.approx(0.15, rel=0.5)
    assert 0.18 < level_sd(learnt) < 0.26
    assert 0.12 < scatter.log_sd.median < 0.2
    assert 0.05 < scatter.correlation_growth < 0.2
    assert np.ptp(learnt.growth.mean_curve.log_factor) < 0.15
    assert lives(learnt) == pytest.approx(lives(TRUTH), rel=0.1)
    assert Model.model_validate_json(learnt.model_dump_json()) == learnt


def test_the_bounds_hold_on_new_panels_and_are_sharper_than_before(learnt):
    panels = [simulate(TRUTH, seed) for seed in range(1000, 1020)]
    after, before = (
        scores_of([replay(each, str(n), watched(panel, 900), panel.life) for n, panel in enumerate(some)]).overall
        for each, some in ((learnt, panels), (model(), panels[:4]))
    )
    assert after.before_r95.low < 0.05
    assert after.before_r99.low < 0.01
    assert after.r95_share > before.r95_share + 0.08


def test_few_panels_leave_the_prior_wide(histories, learnt):
    fives = [level_sd(learn(model(), histories[first : first + 5])) for first in (0, 5, 10)]
    assert level_sd(learn(model(), histories[:1])) > np.mean(fives) > 1.2 * level_sd(learnt)


def test_a_departure_that_all_panels_share_is_learnt():
    bump = {"crack_mm": [10, 15, 22, 45], "log_factor": [0.0, 0.5, -0.2, 0.2]}
    truth = model(population(level_sd=0.05, m_sd=0.05, log_sd=0.08, mean_curve=bump))
    learnt = learn(model(), fleet(truth, 20, every=200))
    for size in (10, 15, 22, 33):
        true, found = (each.model_copy(update={"initial_crack_mm": float(size)}) for each in (truth, learnt))
        assert median_life(found) == pytest.approx(median_life(true), rel=0.05)


@pytest.mark.parametrize(("growth", "bias"), [(WIDE, 0.0), (WIDE | {"law_error": None}, 0.05)], ids=["default", "law"])
def test_sizes_that_no_panel_has_reached_stay_uncertain(growth, bias):
    hidden = {"crack_mm": [16, 45], "log_factor": [0.0, 0.4]}
    truth = model(population(level_sd=0.05, m_sd=0.02, log_sd=0.05, mean_curve=hidden))
    learnt = learn(model(growth), fleet(truth, 30, until=0.35, every=200))
    panels = [simulate(truth, seed) for seed in range(100, 106)]
    scores = scores_of([replay(learnt, str(n), watched(p, 600), p.life) for n, p in enumerate(panels)])
    assert scores.stages[0.4].median_bias > bias
    assert scores.overall.before_r99.failures == 0


def test_a_fleet_outside_the_prior_is_followed():
    truth = model(population(level_sd=0.03, m=5.5, m_sd=0.05, log_sd=0.05))
    learnt = learn(model(), fleet(truth, 12))
    assert learnt.growth.joint.mean[1] > 5
    assert median_life(learnt) == pytest.approx(median_life(truth), rel=0.04)


def test_order_and_a_panel_entered_twice_change_nothing(histories):
    shuffler = random.Random(1)
    shuffled = [shuffler.sample(each, len(each)) for each in reversed(histories[:4])]
    assert learn(model(), [*shuffled, histories[0]]) == learn(model(), histories[:4])


@pytest.mark.parametrize(("every", "sd_mm", "declared_mm"), [(2500, 0.1, 0.1), (20, 1.5, 1.5), (100, 0.6, 0.1)])
def test_sparse_dense_and_understated_sensors_teach_the_same(every, sd_mm, declared_mm):
    truth = SAME.model_copy(update={"sensors": model(sensors=gaussian(sd_mm)).sensors})
    learnt = learn(model(sensors=gaussian(declared_mm)), fleet(truth, 10, every=every))
    assert median_life(learnt) == pytest.approx(median_life(SAME), rel=0.03)
    assert lives(learnt)[1] > 0.8 * lives(SAME)[1]


def test_wild_readings_hardly_change_what_is_learnt(histories):
    generator = np.random.default_rng(0)

    def spoilt(record, sure):
        wild = sure or generator.random() < 0.05
        return record.model_copy(update={"crack_mm": generator.uniform(0, 140)}) if wild else record

    wild = [[spoilt(each, n % 4 == 0 and each is h[-1]) for each in h] for n, h in enumerate(histories[:20])]
    clean, dirty = (learn(model(estimator={"samples": 16_384}), each) for each in (histories[:20], wild))
    assert lives(dirty) == pytest.approx(lives(clean), rel=0.03)
    assert dirty.growth.scatter.log_sd.median < 1.3 * clean.growth.scatter.log_sd.median


def test_a_biased_monitor_of_the_total_length_is_set_right_by_inspections():
    def sensors(bias):
        return gaussian(0.05) | {"monitor": {"kind": "gaussian", "sd_mm": 0.5, "measures": "total", "bias_mm": bias}}

    truth = SAME.model_copy(update={"sensors": model(sensors=sensors(4.0)).sensors})
    panels = [simulate(truth, seed) for seed in range(8)]
    histories = [watched(each, 100, sensor="monitor") + watched(each, 3001) for each in panels]
    learnt = learn(model(sensors=sensors(uniform(-6, 6))), histories)
    for size in (10.0, 20.0):
        true, found = (each.model_copy(update={"initial_crack_mm": size}) for each in (SAME, learnt))
        assert median_life(found) == pytest.approx(median_life(true), rel=0.03)


def test_each_panel_is_judged_by_its_own_part_loads_and_start():
    narrow = {"geometry": {"kind": "center_crack", "width_mm": 120}, "initial_crack_mm": 6}
    law = SAME.growth.model_dump()
    heavy = fleet(model(law, loading=stress(110.0)), 4, every=100)
    histories = [[each.model_copy(update={"load": model(loading=stress(110.0)).loading}) for each in h] for h in heavy]
    for records in fleet(model(law, **narrow), 4, first_seed=4):
        later = [each.model_copy(update={"cycle": each.cycle + 70_000}) for each in records]
        histories.append(PanelHistory(later, 70_000, model(**narrow)))
    learnt = learn(model(), histories)
    assert median_life(learnt) == pytest.approx(median_life(SAME), rel=0.03)
    assert level_sd(learnt) < 0.08


def test_retardation_is_not_learnt_as_a_slow_material():
    wheeler = {"kind": "wheeler", "yield_mpa": 300, "exponent": 1.5}
    truth = model(paris(1.4e-10, 3.2, scatter=None), retardation=wheeler, estimator={"samples": 100})
    belief, records = start(truth), []
    while belief.prognosis().crack_mm.median < 40:
        cycle = belief.cycle + 500
        for record in [Record(cycle=cycle)] + [Record(cycle=cycle + 1, load=stress(150.0))] * (cycle % 4001 == 4000):
            belief = belief.update(record)
            records.append(record.model_copy(update={"crack_mm": belief.prognosis().crack_mm.median}))
    assert belief.cycle > 1.3 * median_life(truth)
    learnt = learn(model(retardation=wheeler), [records])
    assert median_life(learnt) == pytest.approx(median_life(truth), rel=0.1)


UNITS = {"rate_unit": "m", "k_unit": "mpa_sqrt_m"}
NASGRO = {
    "p": 0.5,
    "q": uniform(0.3, 1),
    "alpha": 2,
    "smax_over_flow": 0.3,
    "cth_plus": 1.5,
    "cth_minus": 0.1,
}
C = WIDE["c"]
LAWS = {
    "walker": {"law": "walker", "c": C, "m": uniform(2, 4), "gamma": uniform(0.1, 0.9)},
    "forman": {"law": "forman", "c": uniform(1e-9, 1e-7), "n": uniform(2, 4), "kc": uniform(60, 120)},
    "nasgro": {"law": "nasgro", "c": C, "n": uniform(2, 4), "dk0": uniform(2, 30), "kc": 90, **NASGRO},
    "two stages": {"law": "two_stage_paris", "c_a": 1e-14, "m_a": 8, "c_b": C, "m_b": uniform(2, 4)},
    "one constant": {"law": "paris", "c": C, "m": 3},
    "no constant": {"law": "paris", "c": 2e-10, "m": 3},
    "table": {
        "law": "paris",
        "joint": {"kind": "table", "parameters": ["c", "m"], "rows": [[1e-10, 3], [3e-11, 4]]},
    },
}


@pytest.mark.parametrize("law", LAWS.values(), ids=LAWS)
def test_every_law_learns_the_fleets_life(law):
    learnt = learn(model(UNITS | law), fleet(SAME, 6))
    assert median_life(learnt) == pytest.approx(median_life(SAME), rel=0.05)
    assert 0.7 * lives(SAME)[1] < lives(learnt)[1] < 1.01 * lives(SAME)[1]


def test_learning_again_from_a_learnt_model_keeps_its_life(histories, learnt):
    assert lives(learn(learnt, histories[:40])) == pytest.approx(lives(learnt), rel=0.1)


def test_a_model_without_scatter_stays_without(histories):
    assert learn(model(estimator={"method": "paths"}), histories[:3]).growth.scatter is None


@pytest.mark.parametrize(
    "records",
    [
        [],
        [Record(cycle=500)],
        [Record(cycle=n, crack_mm=10 + 0.1 * (-1) ** n) for n in range(1, 30)],
        [Record(cycle=100 * n, crack_mm=10 - n) for n in range(1, 6)],
        [Record(cycle=0, crack_mm=20)],
    ],
    ids=["none", "counter", "noise", "shrinking", "no cycles"],
)
def test_records_without_growth_are_refused(records):
    with pytest.raises(InputError, match="nothing to learn from"):
        learn(model(), [records])


def test_growth_that_the_law_forbids_is_refused(histories):
    stalled = UNITS | LAWS["two stages"] | {"threshold": 25}
    with pytest.raises(InputError, match="cannot come near"):
        learn(model(stalled), histories[:3])


@settings(max_examples=8)
@given(
    st.lists(
        st.dictionaries(st.integers(0, 10**5), st.floats(0, 140), min_size=1, max_size=8),
        min_size=1,
        max_size=3,
    )
)
def test_any_readings_give_a_usable_model_or_a_refusal(panels):
    try:
        learnt = learn(model(), [[Record(cycle=n, crack_mm=a) for n, a in each.items()] for each in panels])
    except InputError:
        return
    median, r95 = lives(learnt)
    assert 0 <= r95 < median
