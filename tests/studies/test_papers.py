import csv

import pytest
from typer.testing import CliRunner

from striation.cli import build


def study(*arguments):
    return CliRunner().invoke(build(), ["study", *map(str, arguments)], env={"STRIATION_TEST_DATA": None})


def tables_of(name, folder):
    outcome = study(name, "--quick", "--out", folder)
    assert outcome.exit_code == 0, outcome.output
    report = (folder / "report.md").read_text(encoding="utf-8")
    assert any(f"({plot.name})" in report for plot in folder.glob("*.png"))
    files = {path.stem: path.read_text(encoding="utf-8").splitlines() for path in folder.glob("*.csv")}
    return {stem: list(csv.DictReader(lines)) for stem, lines in files.items()}


def test_the_studies_are_listed_and_a_wrong_name_or_folder_is_refused(tmp_path):
    assert "Karandikar et al." in study().output
    wrong = study("_streams", "--out", tmp_path / "unmade")
    assert (wrong.exit_code, "karandikar" in wrong.output) == (1, True)
    assert not (tmp_path / "unmade").exists()
    (tmp_path / "file").touch()
    assert "Give another --out" in study("coppe", "--out", tmp_path / "file").output


def test_karandikars_study_gives_the_papers_bounds(tmp_path):
    tables = tables_of("karandikar", tmp_path)
    bounds = [float(row["paths"]) for row in tables["single"] if row["Quantity"] == "95% RUL"]
    assert bounds[:2] == pytest.approx([300.6, 713.6], rel=0.03)
    assert len(tables["cases"]) == 7


def test_in_coppes_study_m_makes_up_for_the_wrong_c(tmp_path):
    right, wrong, _ = (float(row["Mean of m"]) for row in tables_of("coppe", tmp_path)["posterior"])
    assert (right, wrong) == pytest.approx((3.82, 3.95), abs=0.04)


def test_corbettas_study_finds_the_failure_cycle_and_the_delta_methods_limits(tmp_path):
    tables = tables_of("corbetta", tmp_path)
    life = float(tables["cost"][0]["True life"])
    assert abs(float(tables["plate"][4]["Mean error of the failure cycle"])) < 0.05 * life
    assert {row["Delta method fails"] for row in tables["rate-bands"]} >= {"", "threshold", "toughness"}


def test_neerukattis_study_sets_the_method_beside_its_baselines(tmp_path):
    errors = {row["Prediction"]: float(row["Median error, %"]) for row in tables_of("neerukatti", tmp_path)["lug"]}
    assert errors["the last reading, repeated"] == pytest.approx(5.7, abs=0.05)
    assert errors["regression, readings taken as exact"] < errors["Paris from the first reading"] / 3


def test_the_comparison_goes_on_without_measured_data(tmp_path):
    rows = tables_of("methods", tmp_path)["methods"]
    assert [row["Method"] for row in rows] == ["particles", "paths", "grid", "metropolis", "regression"]
    assert "virkler.csv was not found" in (tmp_path / "report.md").read_text(encoding="utf-8")
