"""From a file's bytes to records."""

from collections.abc import Mapping
from typing import Any

from striation.files.body import check_one_panel, select_records
from striation.files.dates import Times, read_times
from striation.files.fields import check_ids, is_missing, read_names, read_panels, undetected_rows
from striation.files.grid import Grid, Line
from striation.files.layout import Layout, find_layout
from striation.files.options import ReadOptions
from striation.files.quantities import Quantity, choose_mark, convert, parse_quantity
from striation.files.table import Description, Row, Table
from striation.files.text import read_text
from striation.files.workbook import is_workbook, read_workbook

_DEFAULTS = ReadOptions()


def read_table(data: bytes, options: ReadOptions = _DEFAULTS) -> Table:
    """Read CSV, TSV or xlsx into records in mm, whole cycles and UTC: every row, or a `FileError`."""
    grid = read_grid(data, options)
    layout = find_layout(grid.lines, options)
    lines = select_records(layout, grid)
    used = layout.used

    undetected = undetected_rows(lines, layout)
    quantities = _parse_quantities(layout, lines, undetected, options)
    marks = _choose_marks(quantities, grid, options)
    values: dict[str, Mapping[int, Any]] = {role: convert(quantities[role], marks[role]) for role in quantities}
    check_one_panel(lines, values["cycle"], layout, options)
    values["detected"] = dict.fromkeys(undetected, False)
    values |= {role: read_names(used[role], lines, grid) for role in ("sensor", "id") if role in used}
    times = Times({}, None, None, [])
    if column := used.get("observed_at"):
        dated = [line for line in lines if not is_missing(line.at(column.index))]
        times = read_times(column, layout.clock, dated, options)
    values["observed_at"] = times.values
    panels = read_panels(used["panel"], lines, grid, options) if "panel" in used else {}

    rows = [
        Row(
            number,
            panels.get(number),
            {name: by_row[number] for name, by_row in values.items() if number in by_row},
        )
        for number, _ in lines
    ]
    if "id" in used:
        check_ids(rows, used["id"])
    mark = marks.get("crack_mm") or next(filter(None, marks.values()), None)
    return Table(rows, _describe(grid, layout, rows, quantities, mark, times))


def read_grid(data: bytes, options: ReadOptions) -> Grid:
    return read_workbook(data, options) if is_workbook(data) else read_text(data, options)


def _parse_quantities(
    layout: Layout, lines: list[Line], undetected: set[int], options: ReadOptions
) -> dict[str, Quantity]:
    row = layout.header_row
    quantities = {"cycle": parse_quantity(layout.used["cycle"], lines, options, counts=True, header_row=row)}
    # A standard deviation filled down the whole column says nothing in rows that have no size.
    lines = [line for line in lines if line.number not in undetected and "crack_mm" in layout.used]
    for role in ("crack_mm", "sd_mm"):
        if column := layout.used.get(role):
            lines = [line for line in lines if not is_missing(line.at(column.index))]
            quantities[role] = parse_quantity(column, lines, options, counts=False, header_row=row)
    return quantities


def _choose_marks(quantities: dict[str, Quantity], grid: Grid, options: ReadOptions) -> dict[str, str | None]:
    """Lengths come first: they say more about the decimal mark than whole numbers of cycles do."""
    hints = {quantity.proven_mark for quantity in quantities.values() if quantity.proven_mark}
    marks = {}
    for role, quantity in sorted(quantities.items(), key=lambda item: item[1].counts):
        marks[role] = mark = choose_mark(quantity, hints or _delimiter_hint(grid, quantity), options)
        if mark:
            hints.add(mark)
    return marks


def _delimiter_hint(grid: Grid, quantity: Quantity) -> set[str]:
    """Where commas separate the cells and no number holds one, the decimal mark is the point."""
    commas = ("," in str(line.at(quantity.column.index)) for line, _, _ in quantity.entries)
    return {"point"} if grid.delimiter == "comma" and not any(commas) else set()


def _describe(
    grid: Grid,
    layout: Layout,
    rows: list[Row],
    quantities: dict[str, Quantity],
    mark: str | None,
    times: Times,
) -> Description:
    size = quantities.get("crack_mm")
    columns = {role: column.label for role, column in layout.used.items()}
    if layout.clock:
        columns["observed_at"] += f" + {layout.clock.label}"
    notes = list(times.notes)
    if grid.encoding_assumed:
        notes.append(f"The file is not UTF-8 and declares no encoding. It was read as {grid.encoding}.")
    if counters := [row.number for row in rows if not {"crack_mm", "detected"} & row.fields.keys()]:
        notes.append(f"Rows with a cycle count but no reading: {len(counters)}, from row {counters[0]}.")
    if undetected := [row.number for row in rows if "detected" in row.fields]:
        notes.append(f"Rows read as 'nothing detected': {len(undetected)}, from row {undetected[0]}.")
    read = {row.number for row in rows} | {layout.header_row}
    return Description(
        format="text" if grid.sheet is None else "xlsx",
        encoding=grid.encoding,
        delimiter=grid.delimiter,
        sheet=grid.sheet,
        header_row=layout.header_row,
        columns=columns,
        ignored_columns=[column.label for column in layout.ignored if column.name or not layout.header],
        skipped_rows=[line.number for line in grid.lines if line.number not in read],
        decimal=mark,
        length_unit=size.unit if size else None,
        cycle_unit=quantities["cycle"].unit or "cycles",
        measures=size.column.header.measures if size else None,
        date_order=times.order,
        time_zone=times.zone,
        notes=notes,
    )
