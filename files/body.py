"""Tell the records below a header from comments, repeated headers, totals and footnotes.

A row is left out only if it cannot hold a reading. Any other row that is not a record is an error.
"""

import re
from collections.abc import Mapping
from itertools import pairwise

from striation.files.errors import FileError, quote
from striation.files.grid import Grid, Line, as_text
from striation.files.layout import Layout
from striation.files.numbers import looks_numeric
from striation.files.options import ReadOptions

_SUMMARY = re.compile(r"((grand |sub-?)?totals?|sum|summe|gesamt|mean|average|итого):?", re.IGNORECASE)


def select_records(layout: Layout, grid: Grid) -> list[Line]:
    lines = [line for line in layout.body if not _is_aside(line, layout)]
    while lines and _is_footer(lines, layout):
        lines.pop()
    if not lines:
        raise FileError("the header has no measurements below it. Add at least one.", row=layout.header_row)
    if grid.delimiter:
        _check_widths(lines, layout, grid.delimiter)
    return lines


def _is_aside(line: Line, layout: Layout) -> bool:
    if layout.header and line.cells == layout.header.cells:
        return True
    if all(line.at(column.index) == "" for column in layout.used.values()):
        return not any(looks_numeric(cell) for cell in line.cells[len(layout.columns) :])
    if not isinstance(line.cells[0], str) or not line.cells[0].startswith(("#", "```", "--", "==")):
        return False
    return not _has_numbers(line, layout) and not re.fullmatch(r"#[A-Z/0]+[!?]?|#+", line.cells[0])


def _has_numbers(line: Line, layout: Layout) -> bool:
    columns = [layout.used[role] for role in ("cycle", "crack_mm") if role in layout.used]
    return any(looks_numeric(line.at(column.index)) for column in columns)


def _is_footer(lines: list[Line], layout: Layout) -> bool:
    line = lines[-1]
    index, label = next((index, cell) for index, cell in enumerate(line.cells) if cell != "")
    # A sensor may well be called "total", and so may a panel that has other rows.
    if _SUMMARY.fullmatch(as_text(label)) and not ("sensor" in layout.used and layout.used["sensor"].index == index):
        return len(lines) < 2 or lines[-2].at(index) != label
    alone = sum(cell != "" for cell in line.cells) == 1
    # A last row with the wrong delimiter is one cell too, but starts with a number or has two in it.
    is_prose = re.search(r"[^\W\d]{3}", as_text(label)) and not re.search(r"^\d|\d[,;\t|] ?\d", as_text(label))
    is_size = "crack_mm" in layout.used and layout.used["crack_mm"].index == index > 0
    return alone and bool(is_prose) and not is_size


def _check_widths(lines: list[Line], layout: Layout, delimiter: str) -> None:
    """Refuse rows whose cells may have slid under the wrong header."""
    width = len(layout.header.cells if layout.header else lines[0].cells)
    named = max((column.index + 1 for column in layout.columns if column.name), default=width)
    for line in lines:
        too_long = any(cell != "" for cell in line.cells[width:])
        split_number = (
            delimiter == "comma" and named < width <= len(layout.columns) and as_text(line.at(named)).isdecimal()
        )
        if too_long or split_number or (delimiter == "space" and len(line.cells) != width):
            mend = {
                "comma": "Put quotes round numbers and text that hold a comma, or save with semicolons.",
                "space": "Spaces cannot mark an empty cell: save the file with commas or tabs.",
            }.get(delimiter, "Give every column a header, or set delimiter if it is another.")
            raise FileError(
                f"split at each {delimiter}, it has {len(line.cells)} cells, but the header names {named}. " + mend,
                row=line.number,
            )


def check_one_panel(lines: list[Line], cycles: Mapping[int, float], layout: Layout, options: ReadOptions) -> None:
    """Refuse a file that has no panel column, but shows signs of holding several panels."""
    if "panel" in layout.used or options.panel_column is not None:
        return
    steps = list(pairwise(lines))
    restarts = [(a, b) for a, b in steps if cycles[b.number] < cycles[a.number]]
    mend = "or set panel_column to 'none' if all rows are of one panel."
    kept = {line.number for line in lines}
    breaks = {b.number for a, b in pairwise(layout.body) if a.number not in kept}
    for _, line in restarts:
        if line.number in breaks:
            raise FileError(
                f"the cycles start again under a new heading. Add a 'panel' column, {mend}", row=line.number
            )
    if not restarts or len(restarts) > len(steps) / 2:
        return
    for column in layout.ignored:
        if all((a.at(column.index) != b.at(column.index)) == (cycles[b.number] < cycles[a.number]) for a, b in steps):
            raise FileError(
                f"the cycles start again wherever {quote(column.label)} changes. Set panel_column to it "
                f"if it names the panel, {mend}",
                row=restarts[0][1].number,
            )
