"""Spectra from files: each layout, as people save it, and what cannot be read without a guess."""

import io
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import Workbook

from harness.cases import unique
from harness.servers import command
from striation.engine.physics.loads import CountedLoad
from striation.service.callers.problems import RefusalError
from striation.service.planning.spectra import SpectrumRequest, read_loading
from tests.engine.physics.reference_cases import CASES, model_of

SAMPLES = Path(__file__).parents[2] / "files" / "spectra"
ROWS = [(100.5, -20, 1), (80, 40.25, 1200)]


def read(data, layout, **options):
    asked = SpectrumRequest(**{"layout": layout, "scale_mpa": 1} | options)
    return read_loading(data.encode() if isinstance(data, str) else data, asked)


def rows_of(data, layout, **options):
    loading = read(data, layout, **options)["loading"]
    return list(zip(loading["max"], loading["min"], loading["cycles"], strict=True))


def test_a_sub_spectrum_keeps_its_levels_in_order():
    found = read((SAMPLES / "demo01.sub").read_bytes(), "sub", scale_mpa=200)
    assert found["loading"] == {
        "kind": "spectrum",
        "max": [1, 0.8, 0.6, 0.9, 0.7],
        "min": [-0.2, 0.4, 0.2, 0, 0.3],
        "cycles": [1, 12, 30, 1, 20],
        "scale_mpa": 200,
        "in_order": True,
    }
    assert (found["cycles"], found["highest"], found["lowest"]) == (64, 200, -40)


def test_turning_points_are_counted_as_a_history_that_repeats():
    expected = [(120, -20, 1), (100, 20, 1), (100, 0, 1), (80, 40, 1), (60, 20, 1)]
    assert rows_of((SAMPLES / "history.seq").read_bytes(), "turning_points") == expected


def test_a_matrix_holds_ranges_or_amplitudes_as_the_reader_is_told():
    text = (SAMPLES / "matrix.csv").read_text()
    expected = [(120, 0, 0.5), (120, -20, 0.5), (100, 20, 1), (100, 0, 0.5), (100, -20, 0.5), (80, 40, 1), (60, 20, 1)]
    assert rows_of(text, "range_matrix") == expected
    assert rows_of("amplitude\\mean,40,60\n20,1,\n", "amplitude_matrix") == [(60, 20, 1)]


@pytest.mark.parametrize(
    ("text", "layout"),
    [
        ("100.5 -20 1\n80 40.25 1200", "table"),
        ("Wing root, rev 2\n\nCycles;Smin [MPa];Smax [MPa];Note\r\n1;-20;100,5;gust\r\n1 200;40,25;80;\r\n", "table"),
        (
            'segment,max,min,count\n-,MPa,MPa,-\ntaxi;\tout,100.5,−20,1\ncruise,80,40.25,"1,200"\nTotal,,,1201\n',
            "table",
        ),
        ("# max min n\n1.005e+02 -2.0e+01 1.0e+00\n8.0e+01 4.025e+01 1.2e+03\n", "table"),
        ("max\tmin\tcycles\n100.5\t-20\t1\n0\t0\t0\nmax\tmin\tcycles\n80\t40.25\t1200\nChecked by QA\n", "table"),
        ("Mission 4\n1\t1\n100,5  -20 1 # gust\n\n2 1\r80 40,25 1200\x1a", "sub"),
        ("1,2,\n100.5,-20,1\n80,40.25,1200\n", "sub"),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_is_read_as_people_save_it(text, layout, encoding):
    assert rows_of(text.encode(encoding), layout) == ROWS


@pytest.mark.parametrize(
    "text", ["40 60\n40 1 2", "Range / mean 40 60\n40 1 2", "Flight 7\n;40;60;Total\n40;1;2;3\nTotal;1;2;3"]
)
def test_a_matrix_may_have_any_corner_and_totals(text):
    assert rows_of(text, "range_matrix") == [(80, 40, 2), (60, 20, 1)]


def test_a_history_is_taken_from_the_column_that_is_named():
    text = "time,Stress\n0,0\n1,50\n2,100\n3,20\n"
    for column in ("stress", "2"):
        assert rows_of(text, "turning_points", column=column) == [(100, 0, 1)]


def test_a_workbook_gives_its_one_sheet_of_numbers_or_the_one_that_is_named():
    book, saved = Workbook(), io.BytesIO()
    for row in [("max", "min", "cycles"), *ROWS]:
        book.active.append(row)
    book.create_sheet("Other").append([1, 0, 1])
    book.save(saved)
    with pytest.raises(RefusalError, match="Set sheet"):
        read(saved.getvalue(), "table")
    assert rows_of(saved.getvalue(), "table", sheet="1") == ROWS


@pytest.mark.parametrize(
    ("text", "layout", "reason"),
    [
        ("", "table", "holds no loads"),
        ("1 3\n1 0 1\n0.5 0 2\n", "sub", "Row 1: the file ends 1 levels short"),
        ("1 1\n1 0 1\n0.5 0 2\n", "sub", "Row 3: a sub-spectrum must open here"),
        ("1 2\n1 0 1\n2 1\n1 0 1", "sub", "Row 3: the sub-spectrum of row 1 has 1 more"),
        ("1 1\n1.000 0 1\n", "sub", "may be decimal"),
        ("max,min,cycles\n1O0,0,1\n80,0,5", "table", "Row 2: '1O0' is not a number"),
        ("l00 0 1\n80 0 5", "table", "Row 1: 'l00' is not a number"),
        ("max,min,cycles\n80,0,5\n#REF!,0,1", "table", "Row 3: '#REF!' is not a number"),
        ("max,min,cycles\n100,0,\n", "table", "an empty cell"),
        ("max,min,cycles\n100,0,1,200\n", "table", "more than 3 cells"),
        ("max,min,cycles\n0,100,1\n", "table", "below the min"),
        ("max,min,cycles\n100,0,-1\n", "table", "no number of cycles"),
        ("max,min,cumulative cycles\n100,0,1\n", "table", "not each row's own cycles"),
        ("range,mean,count\n100,50,1\n", "table", "columns are not known"),
        ("range mean count\n100 50 1\n", "table", "columns are not known"),
        ("max (ksi),min (ksi),cycles\n15,0,1\n", "table", "set scale_mpa to 6.895"),
        ("max_kn,min_kn,cycles\n15,0,1\n", "table", "set scale_kn to 1"),
        ("max,min,cycles\n-5,-50,1\n", "table", "no cycle opens the crack"),
        ("0\n100\nnan\n", "turning_points", "Row 3: 'nan' is not a number"),
        ("0\n100\ndropout\n50", "turning_points", "Row 3: 'dropout' is not a number"),
        ("0,5\n100,5\n", "turning_points", "one number or two"),
        ("0.1 0\n0.2 90\n0.3 10\n0.4 80\n", "turning_points", "Set column"),
        ("5\n5\n", "turning_points", "no load cycle"),
        ("amplitude\\mean,40\n20,1", "range_matrix", "Set layout to amplitude_matrix"),
        ("mean\\range,40\n20,1", "range_matrix", "another kind of matrix"),
        ("range\\mean,40,50\n20,1,1\n30,1", "range_matrix", "Row 3: it has fewer counts"),
        ("20,1,1\n30,1,2", "range_matrix", "first row of means"),
    ],
)
def test_what_would_need_a_guess_is_refused_with_its_row_and_the_mend(text, layout, reason):
    with pytest.raises(RefusalError, match=reason):
        read(text, layout)


def cycles_by_three_points(history):
    """ASTM E1049's rule for a history that repeats."""
    start = history.index(max(history))
    stack, found = [], []
    for value in history[start:] + history[: start + 1]:
        if len(stack) > 1 and (value - stack[-1]) * (stack[-1] - stack[-2]) >= 0:
            stack.pop()
        stack += [value] if stack[-1:] != [value] else []
        while len(stack) > 2 and abs(stack[-1] - stack[-2]) >= abs(stack[-2] - stack[-3]):
            found.append((max(stack[-3:-1]), min(stack[-3:-1])))
            del stack[-3:-1]
    return sorted(found)


@settings(max_examples=100, derandomize=True, deadline=None)
@given(st.lists(st.integers(-9, 9), min_size=1, max_size=30))
def test_any_history_gives_the_cycles_of_the_standards_rule(history):
    rows = rows_of("\n".join(map(str, [*history, 10])), "turning_points")
    assert sorted(row[:2] for row in rows for _ in range(round(row[2]))) == cycles_by_three_points([*history, 10])


@settings(max_examples=300, derandomize=True, deadline=None)
@given(
    st.lists(st.sampled_from([*'012,;.-#"|\t\n\n  ', "max", "min", "cycles", "Total", "e9"]), max_size=30).map("".join),
    st.sampled_from(["sub", "turning_points", "table", "range_matrix"]),
)
def test_any_text_is_read_or_refused(text, layout):
    try:
        assert read(text, layout)["cycles"] > 0
    except RefusalError as refusal:
        assert refusal.status == 422  # noqa: PT017


def test_a_long_history_is_binned_without_losing_its_damage_or_its_peak():
    generator = np.random.default_rng(0)
    low, high = generator.uniform(0, 40, 25_000).round(4), generator.uniform(50, 120, 25_000).round(4)
    found = read("\n".join(f"{a} {b} 2" for a, b in zip(high, low, strict=True)), "table", decimal="point")
    spectrum = CountedLoad(**found["loading"]).spectrum(4.0)
    assert (found["cycles"], spectrum.peak, len(found["notes"])) == (50_000, high.max(), 2)
    assert spectrum.damage(4.0) == pytest.approx(np.mean((high - low) ** 4), rel=1e-3)


def test_the_route_and_the_command_give_a_loading_that_a_panel_takes_as_it_is(server, tmp_path):
    case, file = CASES["block_walker_MT"], tmp_path / "blocks.csv"
    file.write_text("min,max,cycles\n" + "\n".join(f"{low / 2},{high / 2},{n}" for low, high, n in case.levels))
    route = "/v1/spectra/read?layout=table"
    loading = server.client.post(f"{route}&scale_mpa=2", content=file.read_bytes()).json()["loading"]
    assert json.loads(command("read-spectrum", file, "--layout", "table", "--scale-mpa", 2).stdout) == loading
    model = model_of(case).model_dump(mode="json") | {"loading": loading}
    panel_id = server.client.post("/v1/panels", json={"id": unique(), "model": model}).json()["id"]
    assert server.client.get(f"/v1/panels/{panel_id}/rul").json()["rul"]["median"] == pytest.approx(case.life, rel=1e-3)
    refused, failed = server.client.post(route, content=b"1 0 1"), command("read-spectrum", file, "--layout", "table")
    assert (refused.status_code, failed.exit_code) == (422, 1)
    assert all("scale_mpa and scale_kn" in told for told in (refused.text, failed.stderr))
