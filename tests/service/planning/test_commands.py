import inspect
import json

import pytest
from typer.testing import CliRunner

from harness.cases import every_item, get, register, unique
from harness.servers import free_port
from striation.cli import build
from striation.cli.imports import import_file
from striation.service.planning.importing import ImportOptions


@pytest.fixture
def site(sqlite_site):
    return sqlite_site


@pytest.fixture
def run(site):
    app, variables = build(), {"STRIATION_URL": site.url, "STRIATION_KEY": site.key}
    return lambda *words, **env: CliRunner().invoke(app, list(map(str, words)), env=variables | env)


def test_import_has_a_flag_for_every_option():
    assert ImportOptions.model_fields.keys() <= inspect.signature(import_file).parameters.keys()


def test_import_names_an_ambiguity_rehearses_and_then_stores(run, client, tmp_path):
    panel_id, file = register(client), tmp_path / "rig.csv"
    file.write_text("Cycles;Crack\n100;0,4\n200;0,41\n")
    refused = run("import", file, "--panel", panel_id)
    assert (refused.exit_code, refused.stdout, "length_unit" in refused.stderr) == (1, "", True)
    settled = ("import", file, "--panel", panel_id, "--length-unit", "in")
    assert "crack_mm 10.16" in run(*settled, "--dry-run").stdout
    assert get(client, panel_id)["revision"] == 0
    assert json.loads(run(*settled, "--json").stdout)["prognosis"] == get(client, panel_id)

    file.write_text(f"panel,cycle,crack_mm\n{panel_id},300,10.7\n")
    assert "Records stored: 1." in run("import", file).stdout


def test_rul_and_fleet_show_what_the_service_says_with_text_kept_as_text(run, client):
    asset = unique("[red]<b>\u009b2J[/nope]")
    ids = [register(client, asset=asset, stale_after_seconds=1e-3) for _ in range(3)]
    prognosis = get(client, ids[0])
    assert json.loads(run("rul", ids[0], "--json").stdout) == prognosis
    shown = run("rul", ids[0], "--reliability", 0.999).stdout
    for words in (f"{int(prognosis['rul']['r95']):,} cycles", "RUL at 99.9%", "stale"):
        assert words in shown
    assert "cannot resolve" in run("rul", ids[0], "--reliability", 0.001).stdout

    listed = run("fleet", "--asset", asset, "--stale", "--limit", 2)
    assert listed.stdout.count(asset.replace("\u009b", "\\x9b")) == 2
    assert "--all" in listed.stderr
    everything = json.loads(run("fleet", "--asset", asset, "--all", "--json").stdout)
    assert everything["items"] == every_item(client, "/v1/fleet", asset=asset)
    assert run("fleet", "--asset", asset, "--csv").stdout.count(asset) == 3
    assert run("fleet", "--asset", asset, "--fresh").stdout == "No panel matches.\n"


def test_a_failure_is_one_line_that_names_the_mend(run, tmp_path):
    for result, words in [
        (run("rul", "nobody"), "names no panel"),
        (run("fleet", STRIATION_KEY=None), "STRIATION_KEY"),
        (run("fleet", "--key", "sec\nret"), "--key"),
        (run("fleet", "--sort", "size"), "sort is 'size'"),
        (run("fleet", "--url", f"http://127.0.0.1:{free_port()}"), "striation serve"),
        (run("fleet", "--url", "nonsense"), "--url"),
        (run("import", tmp_path / "missing.csv"), "cannot be read"),
    ]:
        assert (result.exit_code, result.stderr.count("\n"), words in result.stderr) == (1, 1, True), result.stderr
