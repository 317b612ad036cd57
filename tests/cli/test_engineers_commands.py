"""What the engineer's guide does not go through."""

import json
from importlib.metadata import version

import pytest

from harness.cases import get, model, post, register, unique
from harness.servers import command


@pytest.fixture
def run(server):
    return lambda *arguments: command(*map(str, arguments), "--url", server.url)


def test_the_version_is_printed():
    result = command("--version")
    assert (result.exit_code, result.stdout) == (0, f"striation {version('striation')}\n")


def test_a_model_file_may_be_a_bare_model_a_body_or_an_answer(server, run, tmp_path):
    panel = get(server.client, register(server.client), "")
    for form in (model(), {"model": model()}, panel):
        (file := tmp_path / "model.json").write_text(json.dumps(form), encoding="utf-16")
        name, panel_id = unique("skin"), unique()
        assert "Saved" in run("templates", "save", name, file).stdout
        assert json.loads(run("templates", "show", name).stdout) == {"model": panel["model"]}
        assert "nothing was stored" in run("register", file, "--id", panel_id, "--dry-run").stdout
        assert "registered: 1" in run("register", file, "--id", panel_id).stdout
        assert get(server.client, panel_id, "")["model"] == panel["model"]
    assert "Already there: 1" in run("register", file, "--id", panel_id).stdout
    assert name in run("templates", "list").stdout
    assert run("templates", "delete", name).exit_code == 0
    assert "names no template" in run("templates", "show", name).stderr


@pytest.mark.parametrize(
    ("text", "flags", "told"),
    [
        ('{"geometry": ', ("--id", "a"), "line 1, column 14"),
        (json.dumps(model()), (), "Add --id"),
        (json.dumps(model(failure={})), ("--id", "a"), "model.failure"),
        ("id\na\n", ("--asset", "b"), "--asset is for one panel"),
        ("id\na\n", (), "no template is named"),
    ],
)
def test_a_registration_that_cannot_be_made_says_why(run, tmp_path, text, flags, told):
    (file := tmp_path / "file").write_text(text)
    result = run("register", file, *flags)
    assert (result.exit_code, told in result.stderr) == (1, True), result.stderr


def test_applying_exits_1_and_says_why_where_a_panel_refuses(server, run):
    name, panel_id = unique("skin"), register(server.client)
    server.client.put(f"/v1/templates/{name}", json={"model": model(sensors={"one": {"kind": "gaussian", "sd_mm": 1}})})
    post(server.client, panel_id, {"cycle": 9, "crack_mm": 10})
    result = run("apply", name, panel_id, "--section", "sensors")
    assert (result.exit_code, "Refused: 1" in result.stdout, "'default'" in result.stdout) == (1, True, True)
    assert "No panel has the template" in run("apply", name).stderr
