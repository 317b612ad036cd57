import csv
import re
from pathlib import Path

import pytest
from pydantic import ValidationError

from striation.files import FileTooLargeError, ReadOptions
from striation.files.grid import MAX_BYTES, MAX_ROWS
from tests.files.samples import CLEAN, panels, read, records, refusal

HEAD = "cycle,crack_mm\n"


@pytest.mark.parametrize(
    "text",
    [
        "Cycle;Length, mm\r\n500;9,25\r\n12.500;10,125",
        "N\tCrack length [mm]\r500\t9,25\r12\u202f500\t10,125\r",
        'sep=,\n"CRACK_MM", "Load (N)", "N"\n9.25, 7, 500.0\n1.0125e1, 7, "12,500"\n,,\n',
        "Test 4, B\nCycles:,12500\n\ncycles,crackLength\n-,(mm)\n500,9.25\n\n12500,10.125\nTotal,19.375\n",
        "kilocycles|a (µm)\n0.5|9250\n12.5|10125\nExported by the rig",
        "Cycles ×10³,Crack size in m\n0.5,0.00925\n# paused, for lunch\n12.5,0.010125",
        "# cycle crack_mm\n5.0e+02 9.25\n1.25e+04   10.125\n",
        "cycle\tcrack_mm\n500\t9.250\n12,500\t10.125",
        "Cycle no.   Crack length (mm)\n  500      9.25\n12500     10.125\n",
        "cycle,crack\n500,9.25 mm\ncycle,crack\n12.5k,1.0125cm\n",
        "Time,Cycles,Length (mm),Crack length (mm),Crack growth rate (mm/cycle)\n"
        "0.5,500,300,9.25,1\n99,12500,300,10.125,1\n",
        'cycle,crack_mm,note\n500,9.25,"two\nlines, quoted"\n12500,10.125\n',
    ],
)
def test_a_file_as_people_save_it_reads_as_the_clean_one(text):
    assert records(text) == CLEAN


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be", "cp1252", "cp850"]
)
def test_common_encodings_need_no_option(encoding):
    data = "Panel;Lastwechsel;Risslänge (µm)\nFlügel;500;9250\nGröße;12500;10125\n".encode(encoding)
    assert (panels(data), records(data)) == (["Flügel", "Größe"], CLEAN)


def test_a_header_that_is_legible_under_one_code_page_proves_it():
    assert panels("Образец;Циклы;Длина трещины, мм\nКрыло;500;9,25".encode("cp1251")) == ["Крыло"]


@pytest.mark.parametrize(
    ("name", "encoding"), [("Крыло", "cp1251"), ("Křídlo", "cp1250"), ("机翼", "gbk"), ("날개", "cp949")]
)
def test_a_name_in_an_undeclared_code_page_is_not_guessed(name, encoding):
    data = f"panel,cycle,crack_mm\n{name},1,2".encode(encoding)
    message = refusal(data)
    assert message.startswith("Row 2")
    assert name in message
    assert "Set encoding" in message
    assert panels(data, encoding=encoding) == [name]
    assert records(data.replace(b"panel", b"note")) == [{"cycle": 1, "crack_mm": 2}]


@pytest.mark.parametrize(
    ("text", "row", "options", "last"),
    [
        ("cycle,crack\n1,0.9", 2, {"length_unit": "in"}, (1, 22.86)),
        ("cycle,crack (?m)\n1,900", 1, {"crack_column": "2", "length_unit": "um"}, (1, 0.9)),
        ("cycle;crack_mm\n1;1.234", 2, {"decimal": "point"}, (1, 1.234)),
        ("cycle;crack (um)\n1;12,345", 2, {"decimal": "point"}, (1, 12.345)),
        ("cycle;crack_mm\n12.000;2", 2, {"decimal": "comma"}, (12000, 2)),
        ("cycle,crack_mm\n500,1.5\n12.000,2.5", 3, {"decimal": "point"}, (12, 2.5)),
        ("cycle;crack_mm\n1,036;14,25", 2, {"cycle_unit": "cycles"}, (1036, 14.25)),
        ("cycle;crack_mm\n1,036;14,25", 2, {"cycle_unit": "kilocycles"}, (1036, 14.25)),
        ("cycle,crack_mm\n1.5,2", 2, {"cycle_unit": "kilocycles"}, (1500, 2)),
        ("cycle,a (mm),2a (mm)\n1,2,4", 1, {"crack_column": "2A [mm]"}, (1, 4)),
        ("cycle,crack A (mm),crack B (mm)\n1,2,4", 1, {"crack_column": "3"}, (1, 4)),
        ("cycle,Crack,Length (mm)\n1,2,4", 1, {"crack_column": "Length (mm)"}, (1, 4)),
        ("cycle,gauge (mm)\n1,2", 1, {"crack_column": "gauge (mm)"}, (1, 2)),
        ("Load (N),crack_mm,step\n7,2,1", 1, {"cycle_column": "step"}, (1, 2)),
        ("ID,cycle,crack_mm\nA,1,2\nA,2,3", 3, {"panel_column": "ID"}, (2, 3)),
        ("Teil,cycle,crack_mm\nA,1,2\nA,5,3\nB,2,2\nB,6,3", 4, {"panel_column": "Teil"}, (6, 3)),
        ("Sample,cycle,crack_mm\n1,1,2\n2,5,3\n3,6,3", 2, {"panel_column": "none"}, (6, 3)),
        (f"{HEAD}5,2\n{HEAD}1,3", 4, {"panel_column": "none"}, (1, 3)),
        ("panel,cycle,crack_mm\nA,1,2\n,2,3", 3, {"fill_panels": True}, (2, 3)),
    ],
)
def test_an_ambiguous_file_is_refused_with_the_row_and_the_option_that_settles_it(text, row, options, last):
    message = refusal(text)
    assert message.startswith(f"Row {row}:")
    assert next(iter(options)) in message
    fields = records(text, **options)[-1]
    assert (fields["cycle"], fields["crack_mm"]) == last


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("2,NaN", "not a number"),
        ("2,<0.5", "not a number"),
        ("2,#DIV/0!", "not a number"),
        ("2,12²", "not a number"),
        ("2,1e999", "too large"),
        ("-2,3", "whole number"),
        (",not detected", "not a number"),
        ("2,12,5", "3 cells"),
        ('2,"12,5"', "decimal comma, unlike row 2"),
        ("2000;12.5;eddy", "not a number"),
        ('2,"3\n4,5\n6,7', "quote"),
    ],
)
def test_a_bad_row_stops_the_whole_file(rows, cause):
    message = refusal(f"{HEAD}1,2.5\n{rows}")
    assert message.startswith("Row 3:")
    assert cause in message


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("", {}, "empty"),
        (HEAD, {}, "no measurements"),
        (b"\x89PNG\r\n\x1a\n\x01\x02", {}, "neither text nor xlsx"),
        (b"\xd0\xcf\x11\xe0", {}, ".xls"),
        (b"cycle\n\xff", {"encoding": "utf-8"}, "Row 2: the text is not valid utf-8"),
        (HEAD + "1,2", {"length_unit": "in"}, "is in mm, but length_unit is in"),
        (HEAD + "1,2", {"panel_column": "wing"}, "panel_column is 'wing'"),
        (HEAD + "1,2.5", {"decimal": ","}, "does not fit decimal=comma"),
        ("cycle,a (0.01 mm)\n1,2", {"crack_column": "2"}, "unit of 'a (0.01 mm)' is not clear"),
        ("cycle,crack_mm,\n1,12,5", {}, "Row 2: split at each comma"),
        ("cycle,crack_mm,detected\n1,2,no", {}, "contradicts"),
        ("cycle,crack_mm,detected\n1,,yes", {}, "contradicts"),
    ],
)
def test_a_file_that_cannot_be_read_says_why(content, options, cause):
    assert cause in refusal(content, **options)


def test_every_field_of_a_record_is_read():
    table = read(
        "Rig 2\nID of panel,cycle,crack (in),SD (mm),Sensor,Record ID,Date,Operator\n"
        "007,1,0.9,0.1,eddy,r1,2026-01-31T10:00+05:30,x\n\n007,2,,0.1,,,,x\nB,3,Nothing detected,0.1,eddy,,,x"
    )
    assert [(row.number, row.panel) for row in table.rows] == [(3, "007"), (5, "007"), (6, "B")]
    first = {"cycle": 1, "crack_mm": 22.86, "sd_mm": 0.1, "sensor": "eddy", "id": "r1"}
    assert [row.fields for row in table.rows] == [
        first | {"observed_at": "2026-01-31T04:30:00Z"},
        {"cycle": 2},
        {"cycle": 3, "detected": False, "sensor": "eddy"},
    ]
    told = table.description
    assert (told.encoding, told.delimiter, told.length_unit, told.header_row) == ("utf-8", "comma", "in", 2)
    assert (told.ignored_columns, told.skipped_rows) == (["Operator"], [1])
    assert told.columns["panel"] == "ID of panel"


def test_counters_alone_and_a_detected_column_are_read():
    assert records("cycle\n5\n6") == [{"cycle": 5}, {"cycle": 6}]
    assert records("cycle,crack_mm,Crack detected\n5,,no\n6,2,yes") == [
        {"cycle": 5, "detected": False},
        {"cycle": 6, "crack_mm": 2},
    ]


def test_a_file_without_a_header_keeps_its_first_row():
    text = "500,9.25,ok\n12500,10.125,crack"
    assert "cycle_column" in refusal(text)
    assert records(text, cycle_column="1", crack_column="2", length_unit="mm") == CLEAN


@pytest.mark.parametrize(
    ("header", "measures"),
    [("2a (mm)", "total"), ("Total crack length mm", "total"), ("Half-length (mm)", "a"), ("crack_mm", None)],
)
def test_a_total_length_is_reported_and_not_halved(header, measures):
    table = read(f"cycle,{header}\n1,18")
    assert (table.description.measures, table.rows[0].fields["crack_mm"]) == (measures, 18)


@pytest.mark.parametrize(
    ("header", "cells", "options", "expected"),
    [
        ("Date", ["01/02/2026", "13/02/2026"], {}, "2026-02-01T00:00:00Z"),
        ("Date", ["01/02/2026", "02/13/2026"], {}, "2026-01-02T00:00:00Z"),
        ("Date", ["01.02.26"], {"date_order": "dmy"}, "2026-02-01T00:00:00Z"),
        ("Time (UTC)", ["Feb 1, 2026 12:05 AM"], {}, "2026-02-01T00:05:00Z"),
        ("Date;Time", ["1 July 2026;14:30"], {"time_zone": "Europe/Paris"}, "2026-07-01T12:30:00Z"),
        ("Timestamp", ["20260201T101500.5-0100"], {}, "2026-02-01T11:15:00.500000Z"),
        ("Date", ["whenever"], {"time_column": "none"}, None),
    ],
)
def test_times_are_given_in_utc(header, cells, options, expected):
    text = f"cycle;crack_mm;{header}\n" + "".join(f"1;2;{cell}\n" for cell in cells)
    assert records(text, **options)[0].get("observed_at") == expected


@pytest.mark.parametrize(
    ("cells", "options", "cause"),
    [
        (["01/02/2026"], {}, "date_order"),
        (["13/02/2026", "02/13/2026"], {}, "another order"),
        (["2026-02-01 10:00"], {}, "time_zone"),
        (["2026-10-25 02:30"], {"time_zone": "Europe/Paris"}, "clocks change"),
        (["2026-02-30"], {}, "not a date"),
        (["46024.5"], {}, "bare number"),
    ],
)
def test_a_doubtful_time_is_refused(cells, options, cause):
    assert cause in refusal("cycle;crack_mm;Time\n" + "".join(f"1;2;{cell}\n" for cell in cells), **options)


@pytest.mark.parametrize(
    "options",
    [{"encoding": "klingon"}, {"encoding": "zip"}, {"encoding": "punycode"}, {"time_zone": "Mars"}, {"x": 1}],
)
def test_a_bad_option_is_refused(options):
    with pytest.raises(ValidationError, match=next(iter(options))):
        ReadOptions(**options)


def test_too_many_bytes_or_rows_are_refused():
    for content in (bytes(MAX_BYTES + 1), HEAD + "1,2\n" * MAX_ROWS):
        with pytest.raises(FileTooLargeError):
            read(content)


@pytest.mark.parametrize(
    ("name", "delimiter"), [("virkler.csv", ","), ("alloy_a.csv", ","), ("compact_tension_lab.txt", "\t")]
)
def test_measured_files_read_as_they_are(data_folder, name, delimiter):
    data = (data_folder / name).read_bytes()
    _, *rows = csv.reader(data.decode().splitlines(), delimiter=delimiter)
    assert [(row.panel, row.fields) for row in read(data).rows] == [
        (panel[0] if panel else None, {"cycle": int(cycle), "crack_mm": float(size.replace(",", "."))})
        for *panel, cycle, size in rows
    ]


def test_the_examples_in_the_manual_hold():
    manual = (Path(__file__).parents[2] / "docs" / "files.md").read_text(encoding="utf-8")
    sample, message = re.findall(r"```text\n(.*?)\n```", manual, re.DOTALL)
    assert records(sample) == [{"cycle": 500, "detected": False}, CLEAN[1], {"cycle": 15000}, CLEAN[0]]
    assert refusal("cycle;crack_mm\n1;1.234") == message
