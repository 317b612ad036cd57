"""Cells that are words: names, "nothing detected" and "no reading"."""

import re

from striation.files.errors import FileError, quote
from striation.files.grid import Cell, Grid, Line, as_text
from striation.files.layout import Column, Layout
from striation.files.options import ReadOptions
from striation.files.table import Row
from striation.files.text import check_name

_MISSING = {"", "-", "--", "–", "—", "na", "n/a", "n.a.", "null", "no reading", "n/i", "no access"} | {
    f"not {done}" for done in ("measured", "inspected", "checked", "done", "accessible")
}
# Only what says that someone looked and found nothing. "None", "OK" and "no change" may hide a crack.
_UNDETECTED = re.compile(
    r"(nd|ndd|ncd|ncf|ndf|nff|nri|nsi|nil|undetected|kein riss|ohne befund)"
    r"|(not|none|nothing|nil) (detected|found)"
    r"|(no|nil) ((relevant|recordable|reportable) )?(crack|cracking|indication|defect|flaw|finding|detection)s?"
    r"( (detected|found|noted))?"
)
_TRUTH = dict.fromkeys(("true", "yes", "y", "1"), True) | dict.fromkeys(("false", "no", "n", "0"), False)
_SPREADSHEET_ERROR = re.compile(r"#(N/A|(REF|VALUE|DIV/0|NUM|NULL|SPILL)!|NAME\?|FORMULA WITHOUT A SAVED VALUE)")


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.casefold() in _MISSING


def _plain(text: str) -> str:
    """Without the points of N.C.F., and with one space between words."""
    return re.sub(r"[\s_-]+", " ", text.casefold().replace(".", ""))


def undetected_rows(lines: list[Line], layout: Layout) -> set[int]:
    """Rows that say "nothing detected", in the size cell or in a column `detected`."""
    size, flag = layout.used.get("crack_mm"), layout.used.get("detected")
    rows = set()
    for line in lines:
        cell = line.at(size.index) if size else ""
        in_words = isinstance(cell, str) and bool(_UNDETECTED.fullmatch(_plain(cell)))
        if in_words:
            rows.add(line.number)
        if flag is None or is_missing(line.at(flag.index)):
            continue
        detected = _TRUTH.get(as_text(line.at(flag.index)).casefold())
        if detected is None:
            raise flag.error(line, "is neither yes nor no. Correct the cell.")
        if detected == (in_words or is_missing(cell)):
            raise flag.error(
                line,
                f"contradicts the crack size {quote(as_text(cell))}. Give a size where a crack was detected, "
                "and none where it was not.",
            )
        if not detected:
            rows.add(line.number)
    return rows


def read_names(column: Column, lines: list[Line], grid: Grid) -> dict[int, str]:
    """The column's text by row number. It stays text: specimen 007 is not specimen 7."""
    names = {}
    for line in lines:
        if name := as_text(line.at(column.index)):
            if _SPREADSHEET_ERROR.fullmatch(name):
                raise column.error(line, "is a spreadsheet error. Correct the cell.")
            check_name(name, grid, line.number)
            names[line.number] = name
    return names


def read_panels(column: Column, lines: list[Line], grid: Grid, options: ReadOptions) -> dict[int, str]:
    panels = read_names(column, lines, grid)
    if options.panel_column is None and not column.header.firm and 2 < len(lines) == len(set(panels.values())):
        raise column.error(
            lines[0],
            "may number the rows or name a panel, as no value repeats. Set panel_column to this column, or to 'none'.",
        )
    above = None
    for line in lines:
        if line.number not in panels:
            if above is None or not options.fill_panels:
                other = ", or set fill_panels if it is the panel of the row above" if above else ""
                raise FileError(f"{quote(column.label)} is empty. Name the panel{other}.", row=line.number)
            panels[line.number] = above
        above = panels[line.number]
    return panels


def check_ids(rows: list[Row], column: Column) -> None:
    """A column headed "ID" often names the specimen, and then it repeats."""
    seen: dict[tuple[str | None, str], Row] = {}
    for row in rows:
        if "id" in row.fields:
            first = seen.setdefault((row.panel, row.fields["id"]), row)
            if first.fields != row.fields:
                raise FileError(
                    f"{quote(row.fields['id'])} under {quote(column.label)} is also in row {first.number}, "
                    "so it cannot identify a record. Set panel_column to this column if it names the panel, "
                    "or id_column to 'none'.",
                    row=row.number,
                )
