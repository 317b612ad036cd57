"""Files in the words of aircraft maintenance, and dates under headers of every kind."""

import re
from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.cases import register, unique
from tests.files.samples import CLEAN, ROWS, read, records, refusal, rewrite, workbook

DATED = [CLEAN[0] | {"observed_at": "2025-12-01T00:00:00Z"}, CLEAN[1] | {"observed_at": "2026-03-13T00:00:00Z"}]


def with_column(header, first="2025-12-01", second="2026-03-13"):
    return f"Cycles;Crack length (mm);{header}\n500;9.25;{first}\n12500;10.125;{second}\n"


@pytest.mark.parametrize(
    "header",
    [
        *("Landings", "Total landings", "LDGS", "No. of landings", "CSN", "TAC", "TFC", "Cycles since new"),
        *("Cycles (CSN)", "A/C cycles", "Airframe cycles", "Total aircraft cycles", "Landings since new"),
        "Cycles at inspection",
    ],
)
def test_an_aircrafts_count_is_its_cycles(header):
    assert records(f"{header},crack_mm\n500,9.25\n12500,10.125") == CLEAN


@pytest.mark.parametrize(
    "header",
    ["CSO", "Cycles since overhaul", "Cycles since inspection", "Landings remaining", "TSN", "A/C", "Aircraft"],
)
def test_another_count_is_not_taken_for_the_cycles(header):
    assert "cycle_column" in refusal(f"{header},crack_mm\n500,9.25\n12500,10.125")


@pytest.mark.parametrize(
    "header",
    ["Indication (in)", "Indication length, inches", "Defect size [in]", "NDT indication (in)", "Finding (in)"],
)
def test_an_indication_is_a_size(header):
    assert records(f"CSN;{header}\n500;0.25") == [{"cycle": 500, "crack_mm": 6.35}]


@pytest.mark.parametrize("header", ["Indication (% FSH)", "Indication position (in)", "Allowable defect (in)"])
def test_another_property_of_an_indication_is_no_size(header):
    assert "crack_column" in refusal(f"CSN;{header}\n500;40")


def test_the_plain_words_come_before_those_of_the_trade():
    text = "Landings,Flights,Indication (mm),Crack (mm)\n1,500,2,9.25\n3,12500,4,10.125"
    assert records(text) == CLEAN
    assert "could be in any of" in refusal("Landings,CSN,crack_mm\n1,2,3")


@pytest.mark.parametrize(
    "cell", ["NCF", "N.C.F.", "NIL", "nil", "Nil defects", "No cracks found", "No defects noted", "NRI", "no  findings"]
)
def test_an_inspectors_word_for_nothing_found_is_no_detection(cell):
    assert records(f"cycle,crack_mm\n500,{cell}") == [{"cycle": 500, "detected": False}]


@pytest.mark.parametrize("cell", ["none", "OK", "no change", "NC", "no growth", "crack found"])
def test_a_word_that_may_hide_a_crack_is_refused(cell):
    assert "not a number" in refusal(f"cycle,crack_mm\n500,{cell}\n600,2")


def test_an_inspection_that_was_not_made_detects_nothing_either_way():
    assert records("cycle,crack_mm\n500,Not inspected") == [{"cycle": 500}]


@pytest.mark.parametrize(
    "header",
    [
        "Insp. date",
        "NDT date",
        "Inspected on",
        "Date inspected",
        "Checked",
        "Date (yyyy-mm-dd)",
        "Prüfdatum",
        "InspDate",
    ],
)
def test_the_date_of_an_inspection_is_when_it_was_observed(header):
    assert records(with_column(header)) == DATED


def test_a_logbooks_dates_are_read():
    assert records(with_column("Insp date", "01DEC25", "13MAR2026")) == DATED


@pytest.mark.parametrize("header", ["Next due", "Due date", "Installed", "Wann", "x", "Report date"])
def test_dates_under_any_other_header_bring_a_question_that_an_option_answers(header):
    assert re.search(f"dates under '{header}'.*time_column", refusal(with_column(header)))
    assert records(with_column(header), time_column=header) == DATED
    assert records(with_column(header), time_column="none") == CLEAN


@given(
    st.dates(date(1975, 1, 1), date(2045, 1, 1)),
    st.sampled_from(["%Y-%m-%d", "%d/%m/%y", "%m/%d/%Y %H:%M", "%d.%m.%Y", "%d %b %Y", "%Y%m%d", "%b %Y", "%Y-%m"]),
    st.sampled_from(["", "n/a", "unknown", "see card 7"]),
)
def test_dates_are_noticed_however_they_are_written(day, form, other):
    assert "time_column" in refusal(with_column("Stand", other, day.strftime(form)))


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Stand", "1. Dez. 2025"),
        ("Job date", "45992"),
        ("Insp. date", "45992"),
        ("Inspected on", "45992"),
        ("Checked", "45992"),
    ],
)
def test_dates_that_cannot_be_read_are_noticed_too(header, cell):
    assert "time_column" in refusal(with_column(header, cell, cell))


def test_date_cells_of_a_workbook_are_noticed():
    assert "time_column" in refusal(workbook(Data=[[*ROWS[0], "Visit"], [*ROWS[1], date(2025, 12, 1)]]))


@pytest.mark.parametrize(
    ("header", "cell"),
    [("ATA", "53-10-01"), ("Version", "1.2.3"), ("Inspected", "yes"), ("Inspection", "12"), ("Hours", "45992.5")],
)
def test_codes_and_numbers_are_no_dates(header, cell):
    assert records(with_column(header, cell, cell)) == CLEAN


def test_beside_the_date_of_observation_only_dates_of_a_named_event_are_ignored():
    table = read(with_column("Date;Next due", "2025-12-01;2026-06-01", "2026-03-13;2026-09-01"))
    assert ([row.fields for row in table.rows], table.description.ignored_columns) == (DATED, ["Next due"])
    for headers in ("Date;Insp. date", "Date;Last NDT"):
        assert "time_column" in refusal(with_column(headers, *["2025-12-01;2025-11-01"] * 2))


@pytest.mark.parametrize("link", ['r:id=""', "", 'r:id="rId99"'], ids=["empty", "missing", "dangling"])
def test_a_hidden_sheet_without_a_part_is_passed_over(link):
    def with_sheet(state):
        sheet = f'<sheets><sheet xmlns:r="urn:r" name="Module1" sheetId="9" state="{state}" {link}/>'
        return rewrite(workbook(Data=ROWS), "xl/workbook.xml", lambda xml: xml.replace(b"<sheets>", sheet.encode()))

    assert records(with_sheet("veryHidden")) == records(with_sheet("hidden")) == CLEAN
    assert "damaged" in refusal(with_sheet("visible"))


def test_an_imported_panel_is_due_by_the_date_of_its_last_inspection(server):
    client, panel_id = server.client, unique()
    register(client, id=panel_id, template="karandikar-fuselage", cycles_per_day=6)
    text = (
        f"Panel,Cycles,Crack length (mm),Insp. date\n{panel_id},500,12.1,2025-12-01\n{panel_id},1000,14.6,2026-03-01\n"
    )
    assert client.post("/v1/imports", content=text).status_code == 200
    (item,) = client.get("/v1/fleet", params={"panel_id": panel_id}).json()["items"]
    assert (date.fromisoformat(item["due_at"][:10]) - date(2026, 3, 1)).days == int(item["rul"]["r95"] / 6)
