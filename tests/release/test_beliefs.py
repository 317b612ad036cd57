"""Checkpoints that the release wrote still restore, say what they said, and go on."""

import pytest

from striation.engine import CheckpointError, Model, Record, restore, start
from tests.release import stored
from tests.release.write_fixtures import figures, folded

CASES = stored.beliefs()
LASTING = {"belief_restarted", "unexplained_high_reading", "critical"}


def assert_agrees(belief, said):
    """Within four standard deviations of the difference between two seeds, and 1% for figures that no seed moves."""
    for name, figure in figures(belief).items():
        expected = said["figures"][name]
        assert figure == pytest.approx(expected, abs=4 * 2**0.5 * said["sd"][name] + 0.01 * expected), name
    assert LASTING & set(said["warnings"]) <= {each.code for each in belief.prognosis().warnings}


@pytest.mark.parametrize("form", ["written", "body"], ids=["model as written out", "model as the user wrote it"])
@pytest.mark.parametrize("name", CASES)
def test_a_checkpoint_restores_and_goes_on(name, form):
    case = CASES[name]
    model = Model.model_validate(case[form])
    belief = restore(model, case["checkpoint"])
    assert belief.records == len(case["records"])
    assert belief.cycle == max((record["cycle"] for record in case["records"]), default=0)
    assert_agrees(belief, case["then"])
    assert belief.posterior().parameters
    assert belief.forecast(points=3).points
    later = folded(belief, case["later"])
    assert_agrees(later, case["after"])
    again = folded(restore(model, belief.to_bytes()), case["later"])
    assert again.prognosis() == later.prognosis()


@pytest.mark.parametrize("name", CASES)
def test_a_stored_model_is_written_out_as_it_was(name):
    assert Model.model_validate(CASES[name]["written"]).model_dump(mode="json") == CASES[name]["written"]


@pytest.mark.parametrize("name", [name for name in CASES if "long" not in name])
def test_a_replay_under_a_stored_model_agrees_with_the_release(name):
    case = CASES[name]
    assert_agrees(folded(start(Model.model_validate(case["written"])), case["records"]), case["then"])


@pytest.mark.parametrize("form", ["written", "body"])
def test_a_checkpoint_is_refused_for_another_model(form):
    other = CASES["particles"][form] | {"loading": {"kind": "stress", "max_mpa": 81, "min_mpa": 0}}
    with pytest.raises(CheckpointError):
        restore(Model.model_validate(other), CASES["particles"]["checkpoint"])


def test_the_cases_hold_the_states_that_they_are_named_for():
    assert "belief_restarted" in CASES["particles-restarted"]["then"]["warnings"]
    assert "unexplained_high_reading" in CASES["particles-outlier"]["then"]["warnings"]
    assert len(CASES["particles-long"]["records"]) > 48


def test_a_belief_that_has_moved_on_does_not_pass_for_agreement():
    case = CASES["particles"]
    belief = restore(Model.model_validate(case["written"]), case["checkpoint"])
    with pytest.raises(AssertionError):
        assert_agrees(belief.update(Record(cycle=belief.cycle + 900)), case["then"])
