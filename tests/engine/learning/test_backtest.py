"""Back-testing: its replays, its scores against hand calculations, and its command."""

import json

import numpy as np
import pytest
from scipy.stats import binomtest

from harness.servers import command
from striation.backtesting.specimens import specimens_in
from striation.engine import InputError, Notice, Record, simulate
from striation.engine.learning import learn
from striation.engine.learning.backtest import STAGES, Replay, backtest, end_of, replay
from striation.engine.learning.backtest_scores import failure_rate, failures_of, scores_of
from striation.files import read_table
from striation.studies.real_cracks import VIRKLER, model_of, monitored
from tests.engine.learning.fleets import model, population, watched
from tests.engine.models import fed

MODEL = model(estimator={"samples": 200})


@pytest.fixture(scope="module")
def specimens():
    """Three that fail, and one that is still running."""
    panels = [simulate(model(population()), seed) for seed in range(4)]
    ends = [[Record(cycle=round(each.life), crack_mm=45.0)] for each in panels[:3]] + [[]]
    return {f"s{n}": watched(each, 1500, 0.9) + ends[n] for n, each in enumerate(panels)}


def readings(*sizes):
    return [Record(cycle=1000 * n, crack_mm=size) for n, size in enumerate(sizes, 1)]


@pytest.mark.parametrize(
    ("sizes", "life"),
    [
        ((14, 20, 30, 40, 50), 4500),
        ((14, 20, 30, 45), 4000),
        ((14, 20, 34.9, 44.9), 4010),
        ((14, 20, 30, 43), None),
        ((11, 12, 13, 90, 15, 16, 17), None),
        ((11, 12, 13, 14, 15, 16, 90), None),
    ],
    ids=["crossing", "exactly", "within noise", "censored", "a wild reading", "a wild last reading"],
)
def test_life_ends_where_the_readings_reach_the_critical_size(sizes, life):
    end = end_of(MODEL, readings(*sizes))
    assert (end and end.life) == pytest.approx(life)


def test_a_stage_is_scored_by_the_records_up_to_it_and_no_later(specimens):
    records = specimens["s0"]
    life = records[-1].cycle
    replayed = replay(MODEL, "s0", records[::-1], life)
    belief, index = (
        fed(MODEL, [each for each in records if each.cycle <= 0.6 * life]),
        replayed.staged[STAGES.index(0.6)],
    )
    assert (replayed.r95[index], replayed.true_rul[index]) == (belief.rul().r95, life - belief.cycle)


def test_a_specimen_is_predicted_from_all_the_others_and_a_censored_one_only_teaches(specimens):
    steps = []
    replays = backtest(MODEL, specimens, progress=lambda *step: steps.append(step))
    assert [each.specimen for each in replays] == ["s0", "s1", "s2"]
    assert steps == [(1, 3), (2, 3), (3, 3)]
    taught = learn(MODEL, [specimens[name] for name in ("s0", "s2", "s3")])
    assert np.array_equal(replays[1].median, replay(taught, "s1", specimens["s1"], replays[1].life).median)
    with pytest.raises(InputError, match="none reaches"):
        backtest(MODEL, {"s3": specimens["s3"]})


def test_scores_match_a_hand_calculation():
    cycles, true = np.array([10.0, 20, 40, 60, 80, 90]), np.array([90.0, 80, 60, 40, 20, 10])
    median = true * [1.4, 1.1, 1.3, 0.9, 1.0, 0.5]
    warnings = tuple((Notice("poor_fit", ""),) * each for each in (1, 0, 0, 1, 1, 0))
    replays = [Replay("one", 100.0, cycles, 0.95 * median, 0.8 * median, median, warnings)]
    scores = scores_of(replays)
    overall = scores.overall
    assert (overall.before_r95.failures, overall.before_r99.failures) == (3, 2)
    assert (overall.median_error, overall.median_bias, overall.r95_share) == pytest.approx((1.4 / 6, 0.2 / 6, 5.89 / 6))
    assert {stage: each.alpha_lambda for stage, each in scores.stages.items()} == dict(
        zip((0.1, 0.2, 0.4, 0.6, 0.8, 0.9), (0, 1, 0, 1, 1, 0), strict=True)
    )
    assert scores.horizon == 0.4
    assert scores.cumulative_relative_accuracy == pytest.approx(1 - 1.4 / 6)
    assert (overall.unwarned, overall.warned) == (2, 0.5)
    assert [(each.stage, each.warnings) for each in failures_of(replays)] == [
        (0.4, ()),
        (0.2, ()),
        (0.1, ("poor_fit",)),
    ]


def test_a_replay_keeps_the_warnings_of_each_prognosis():
    records = readings(10.5, 11, 11.6, 40, 13, 14, 15, 16, 17, 18)
    replayed = replay(MODEL, "one", records, 10_500)
    assert replayed.warnings == tuple(fed(MODEL, records[:count]).prognosis().warnings for count in range(11))
    assert "unexplained_high_reading" in replayed.codes_at(4)


def test_a_specimen_learns_only_from_its_own_set(specimens):
    replays = backtest(MODEL, specimens, sets={"s0": "a", "s1": "b", "s2": "a", "s3": "a"})
    taught = learn(MODEL, [specimens["s2"], specimens["s3"]])
    for each, own in zip(replays, (taught, MODEL), strict=False):
        assert np.array_equal(each.r95, replay(own, each.specimen, specimens[each.specimen], each.life).r95)


@pytest.mark.parametrize("failures", [0, 3, 20])
def test_points_that_fail_together_count_as_one_specimen(failures):
    failed = np.repeat(np.arange(20)[:, None] < failures, 5, axis=1)
    exact = binomtest(failures, 20).proportion_ci()
    for copies in (1, 3):
        rate = failure_rate(np.tile(failed, (copies, 1)), list(map(str, range(20))) * copies)
        assert (rate.low, rate.high) == pytest.approx(exact)


def test_the_interval_covers_the_true_rate_when_stages_are_correlated():
    generator, names = np.random.default_rng(0), list(map(str, range(30)))
    draws = 0.8 * generator.normal(size=(400, 30, 1)) + 0.6 * generator.normal(size=(400, 30, 5))
    rates = [failure_rate(each > 1.6449, names) for each in draws]
    assert np.mean([each.low <= 0.05 <= each.high for each in rates]) >= 0.95


@pytest.fixture
def run(tmp_path, specimens):
    rows = "".join(f"{name},{r.cycle},{r.crack_mm:.2f}\n" for name, each in specimens.items() for r in each)

    def run(*flags, header="specimen,cycle,crack_mm", more="", definition=None):
        (tmp_path / "tests.csv").write_text(f"{header}\n{rows}{more}")
        body = {"id": "one", "model": MODEL.model_dump(mode="json")}
        (tmp_path / "model.json").write_text(definition or json.dumps(body))
        files = tmp_path / "tests.csv", "--model", tmp_path / "model.json", "--out", tmp_path / "out"
        return command("backtest", *files, *flags)

    return run


def test_the_command_reports_and_draws(run, tmp_path):
    result = run("--folds", 2)
    assert result.exit_code == 0, result.output
    for words in ("3 of 4 specimens", "Failed before r95", "α-λ", "Prognostic horizon", "relative accuracy"):
        assert words in result.stdout
    assert (tmp_path / "out" / "rul.png").read_bytes().startswith(b"\x89PNG")
    saved = json.loads((tmp_path / "out" / "backtest.json").read_text())
    assert (saved["scores"]["overall"]["before_r95"]["points"], len(saved["replays"])) == (18, 3)


def test_the_command_says_when_a_bound_does_not_hold(run):
    slow = MODEL.model_dump(mode="json") | {
        "failure": {"crack_mm": 140},
        "growth": population(m=1.0, m_sd=0.01),
    }
    flags = "--no-learn", "--failed-at-end", "--read", "length_unit=mm"
    result = run(*flags, header="specimen,cycle,crack", definition=json.dumps(slow))
    assert "4 of 4 specimens" in result.stdout
    assert "r95 does not hold" in result.stdout


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"header": "specimen,cycle,crack"}, "--read length_unit="),
        ({"header": "specimen,cycle,2a (mm)"}, "total length"),
        ({"more": "s3,99000,4000\n"}, "outside the part"),
        ({"more": "s3,1500,12.5\n"}, "same cycle"),
        ({"definition": "{"}, "not JSON"),
        ({"definition": "{}"}, "model.geometry is missing"),
    ],
)
def test_the_command_refuses_bad_input_and_writes_nothing(run, tmp_path, given, cause):
    result = run(**given)
    assert result.exit_code == 1
    assert cause in result.stderr
    assert not (tmp_path / "out").exists()


def test_bounds_learnt_from_half_of_virklers_specimens_hold_on_the_other_half(data_folder):
    virkler = model_of(VIRKLER, 0.1)
    exact = specimens_in(read_table((data_folder / "virkler.csv").read_bytes()), virkler)
    lives = {name: records[-1].cycle for name, records in exact.items()}
    virkler = virkler.model_copy(update={"estimator": model(estimator={"samples": 512}).estimator})
    score = scores_of(backtest(virkler, monitored(exact, 5000, 0.1, seed=0), lives=lives, folds=2)).overall
    assert score.before_r95.share <= 0.06
    assert score.before_r99.share <= 0.015
    assert score.r95_share > 0.82
    assert score.median_error < 0.08
