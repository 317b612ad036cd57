from datetime import date, datetime, time

import pytest

from striation.files import FileTooLargeError
from striation.files.grid import MAX_UNPACKED_BYTES
from tests.files.samples import CLEAN, ROWS, panels, read, records, refusal, rewrite, workbook

SHEET = "xl/worksheets/sheet1.xml"


def test_the_table_is_found_behind_notes_and_below_a_title():
    rows = [["Rig 2"], [], *[[None, *row] for row in ROWS], [None, "Total", 19.375]]
    table = read(workbook(Notes=[["Cycles were counted by the rig"]], Data=rows, Empty=[]))
    assert [(row.number, row.fields) for row in table.rows] == list(zip((4, 5), CLEAN, strict=True))
    assert (table.description.sheet, table.description.skipped_rows) == ("Data", [1, 6])


def test_several_sheets_of_measurements_need_a_choice():
    data = workbook(Left=ROWS[:2], Right=ROWS)
    assert "'Left', 'Right' all hold measurements. Set sheet" in refusal(data)
    assert records(data, sheet="right") == records(data, sheet="2") == CLEAN
    assert "no sheet 'Top'" in refusal(data, sheet="Top")


def test_a_merged_specimen_number_names_each_of_its_rows():
    rows = [["Specimen", *ROWS[0]], [7, *ROWS[1]], [None, *ROWS[2]], ["007", 1, 2]]
    assert panels(workbook(lambda sheet: sheet.merge_cells("A2:A3"), Data=rows)) == ["7", "7", "007"]


def test_date_and_time_cells_are_read_in_the_given_zone():
    rows = [
        [*ROWS[0], "Date", "Time"],
        [1, 2, date(2026, 3, 4), time(8, 30)],
        [2, 2, datetime(2026, 3, 5, 9), None],
    ]
    assert "time_zone" in refusal(workbook(Data=rows))
    times = [fields["observed_at"] for fields in records(workbook(Data=rows), time_zone="+01:00")]
    assert times == ["2026-03-04T07:30:00Z", "2026-03-05T08:00:00Z"]


@pytest.mark.parametrize("cell", ["#DIV/0!", "=B2*2", date(2026, 5, 12), True])
def test_a_size_cell_without_a_number_is_not_taken_for_an_empty_one(cell):
    message = refusal(workbook(Data=[*ROWS, [13000, cell]]))
    assert message.startswith("Row 4")
    assert "not a number" in message


def test_a_small_workbook_that_would_fill_memory_is_refused():
    padded = rewrite(workbook(Data=ROWS), SHEET, lambda xml: xml + b" " * MAX_UNPACKED_BYTES)
    far_cell = workbook(lambda sheet: sheet.cell(200_000, 16_000, "x"), Data=ROWS)
    for data in (padded, far_cell):
        assert len(data) < 100_000
        with pytest.raises(FileTooLargeError):
            read(data)


def test_a_damaged_workbook_is_refused():
    data = workbook(Data=ROWS)
    with_entities = rewrite(data, SHEET, lambda xml: b'<!DOCTYPE x [<!ENTITY a "b">]>' + xml)
    for damaged in (data[:-100], rewrite(data, SHEET, lambda xml: xml[:-60]), with_entities):
        assert "damaged" in refusal(damaged)
