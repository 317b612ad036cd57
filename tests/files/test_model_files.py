"""The file that `striation backtest --model` reads."""

import json

import pytest
from pydantic import TypeAdapter

from harness.servers import command
from striation.engine.catalogue import ReadyTemplate
from striation.service.api.routes.learning import LearntTemplate
from striation.service.api.routes.saved_priors import SavedPosterior
from striation.service.api.schemas import Panel

MODEL = {
    "geometry": {"kind": "center_crack"},
    "loading": {"kind": "stress", "max_mpa": 80, "min_mpa": 0},
    "growth": {"law": "paris", "rate_unit": "m", "k_unit": "mpa_sqrt_m", "c": 1.5e-10, "m": 3.8},
    "initial_crack_mm": 10,
    "failure": {"crack_mm": 40},
    "sensors": {"default": {"kind": "gaussian", "sd_mm": 1}},
}


def refusal_of(folder, body):
    (folder / "tests.csv").write_text("specimen,cycle,crack_mm\na,500,12.1\n")
    (folder / "model.json").write_text(json.dumps(body | {"model": MODEL}))
    result = command("backtest", folder / "tests.csv", "--model", folder / "model.json", "--out", folder / "out")
    assert result.exit_code == 1
    return result.stderr


@pytest.mark.parametrize("stray", [{"start_cyle": 400}, {"estimator": {"samples": 500}}])
def test_a_misspelt_or_misplaced_field_is_refused(tmp_path, stray):
    (name,) = stray
    assert f"{name} (given" in refusal_of(tmp_path, stray)


@pytest.mark.parametrize("answer", [Panel, LearntTemplate, SavedPosterior, ReadyTemplate])
def test_a_panel_or_template_is_read_as_the_service_gave_it(tmp_path, answer):
    body = dict.fromkeys(TypeAdapter(answer).json_schema()["properties"]) | {"tags": {}, "start_cycle": 0}
    # This refusal comes only after both files have been read.
    assert "holds one specimen" in refusal_of(tmp_path, body)
