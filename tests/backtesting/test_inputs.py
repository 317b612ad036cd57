"""`striation backtest` on specimens that differ. Their cracks follow Paris' law, so a right model has no error."""

import json
import math

import pytest

from harness.servers import command
from striation.files import FileError, ReadOptions
from striation.files.load_columns import read_loads
from tests.engine.models import gaussian, paris, stress

MODEL = {
    "geometry": {"kind": "center_crack"},
    "loading": stress(80),
    "growth": paris(1e-10, 3, scatter=None),
    "initial_crack_mm": 5,
    "failure": {"crack_mm": 40},
    "sensors": gaussian(0.2),
    "estimator": {"samples": 100},
}


def history(loads, size=5.0, step=1000):
    """(cycle, size, load) until the crack has passed 40 mm. The loads take turns."""
    rows = []
    while size < 40:
        high = loads[len(rows) % len(loads)]
        size = 1e3 / ((size / 1e3) ** -0.5 - 0.5e-10 * (high * math.sqrt(math.pi)) ** 3 * step) ** 2
        rows.append((step * (len(rows) + 1), round(size, 4), high))
    return rows


@pytest.fixture
def run(tmp_path):
    def run(text, definition, *flags, encoding="utf-8"):
        (tmp_path / "tests").write_text(text, encoding=encoding)
        (tmp_path / "model.json").write_text(json.dumps(definition))
        model = ("--model", tmp_path / "model.json") if definition is not None else ()
        result = command("backtest", tmp_path / "tests", *model, "--no-learn", "--out", tmp_path / "out", *flags)
        if result.exit_code == 0:
            result.saved = json.loads((tmp_path / "out" / "backtest.json").read_text())
            result.error = result.saved["scores"]["overall"]["median_error"]
            result.report = (tmp_path / "out" / "report.md").read_text()
        return result

    return run


def table(header="", load=lambda high: "", **specimens):
    rows = (f"{name},{cycle},{size}{load(high)}" for name, each in specimens.items() for cycle, size, high in each)
    return "\n".join([f"specimen,cycle,crack_mm{header}", *rows])


def test_each_specimen_may_have_sections_of_its_own(run):
    text = table(a=history([80]), b=history([100], size=8))
    own = {"b": {"loading": stress(100), "initial_crack_mm": 8}}
    assert run(text, {"model": MODEL, "specimens": own}).error < 0.002
    assert "'c', which FILE lacks" in run(text, MODEL | {"specimens": {"c": {}}}).stderr
    assert "b.model.initial_crack_mm" in run(text, MODEL | {"specimens": {"b": {"initial_crack_mm": -1}}}).stderr


def test_a_specimens_one_load_is_taken_from_the_file_and_silent_failures_are_listed(run, tmp_path):
    text = table(",Max stress (MPa),R,Tested", lambda high: f",{high},0,2025-01-02", a=history([80]), b=history([83]))
    assert run(text, MODEL, "--no-loads").error > 0.02
    rows = (tmp_path / "out" / "failures.csv").read_text().splitlines()
    assert any(row.startswith("b,10%") and row.endswith(",none") for row in rows)
    assert "failures before r95 came with no warning" in (tmp_path / "out" / "report.md").read_text()
    result = run(text, MODEL)
    assert result.error < 0.002
    assert "Loads were read from 'Max stress (MPa)' and 'R'" in result.report


def test_loads_that_change_act_row_by_row(run):
    text = table(",Smax (MPa),Smin (MPa)", lambda high: f",{high},0", a=history([60, 100]))
    (replay,) = run(text, MODEL).saved["replays"]
    sizes = {0: 5.0} | {cycle: size for cycle, size, _ in history([60, 100])}
    declared = [((sizes[n] / 1e3) ** -0.5 - 5) / (0.5e-10 * (80 * math.sqrt(math.pi)) ** 3) for n in replay["cycles"]]
    assert replay["median"] == pytest.approx(declared, rel=1e-3)
    assert {"load_above_declared"} == {each["code"] for warnings in replay["warnings"] for each in warnings}


def test_an_extrapolated_failure_is_named(run):
    short = [*history([80])[:-1], (64_100, 39.9, 80)]
    result = run(table(a=history([80]), b=short), MODEL)
    assert [each["extrapolated"] for each in result.saved["replays"]] == [False, True]
    assert "extrapolated from the last two readings for b (cycle 64" in result.report


def listed(name, high, **more):
    records = [{"cycle": 500 + cycle, "crack_mm": size} for cycle, size, _ in history([high])[:-3]]
    life = (0.005**-0.5 - 5) / (0.5e-10 * (high * math.sqrt(math.pi)) ** 3)
    model = MODEL | {"loading": stress(high)}
    return {
        "specimen": name,
        "model": model,
        "records": records,
        "start_cycle": 500,
        "failure_cycle": 500 + life,
    } | more


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_json_file_holds_models_and_failures_itself(run, encoding):
    items = [listed(1, 80, set="thin"), listed(1, 120, set="thick"), listed("running", 90, failure_cycle=None)]
    result = run(json.dumps(items, indent=1), None, encoding=encoding)
    assert [each["specimen"] for each in result.saved["replays"]] == ["thin/1", "thick/1"]
    assert result.error < 1e-6


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (table(a=history([80])), "--model is missing"),
        (json.dumps([listed("a", 80)])[:-9], "not valid JSON"),
        (json.dumps(listed("a", 80)), "must be a list"),
        (json.dumps([listed("a", 80)] * 2), "'a' twice"),
        (json.dumps([listed("a", 80, failure_cyle=9)]), "FILE[0].failure_cyle"),
        (json.dumps([listed("a", 80, failure_cycle=400)]), "not after its start_cycle"),
        (json.dumps([listed("a", 80, model={})]), "model.geometry is missing"),
        (json.dumps([listed("a", 80, records=[{"cycle": 600, "crack_mm": 4000}])]), "FILE[0].records[0].crack_mm"),
    ],
    ids=lambda value: value[:24],
)
def test_bad_input_is_refused_by_name(run, tmp_path, text, cause):
    result = run(text, None)
    assert (result.exit_code, (tmp_path / "out").exists()) == (1, False)
    assert cause in result.stderr


def loads(header, cells, takes="stress", units=""):
    return read_loads(f"cycle;crack_mm;{header}\n{units}10;5.5;{cells}\n20;6.5".encode(), ReadOptions(), takes)


@pytest.mark.parametrize(
    ("header", "cells", "takes", "ends"),
    [
        ("max_mpa;min_mpa", "80;-8", "stress", (80, -8)),
        ("σmax [ksi];Stress ratio R", "10;0,1", "stress", (68.9476, 6.89476)),
        ("Δσ (MPa);R", "48;0.2", "stress", (60, 12)),
        ("Max load (N);Min load (N);Max stress (MPa)", "4500;900;7", "force", (4.5, 0.9)),
    ],
)
def test_a_load_is_read_in_its_unit(header, cells, takes, ends):
    ((row, load),) = loads(header, cells, takes).by_row.items()
    assert (row, load.pop("kind"), tuple(load.values())) == (2, takes, pytest.approx(ends, rel=1e-5))


def test_a_loads_unit_may_stand_below_its_header():
    assert loads("Pmax;Pmin", "4;1", "force", "-;mm;kN;kN\n").by_row[3]["max_kn"] == 4


@pytest.mark.parametrize("header", ["Max stress;Min stress", "Max stress (MPa);x", "Pmax (kN);Pmin (kN)"])
def test_a_load_that_would_take_a_guess_is_not_read_and_the_note_says_so(header):
    by_row, note = loads(header, "80;8")
    assert loads("Max stress (MPa);R", "80;").by_row == {}
    assert (by_row, note[:18]) == ({}, "No loads were read")


@pytest.mark.parametrize("cells", ["80;0\n15;6;80;", "high;0", "1.234;0", "80;1"])
def test_a_bad_load_is_refused_with_its_row(cells):
    with pytest.raises(FileError, match=r"Row [23]"):
        loads("Max stress (MPa);R", cells)
