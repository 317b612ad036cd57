"""A plain table under one row of headers, such as a list of panels. What the columns mean is the caller's to say."""

import re
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from striation.files.errors import FileError, quote
from striation.files.grid import HEADER_COLUMNS, HEADER_ROWS, Grid, Line, as_text
from striation.files.numbers import MARKS, parse_number
from striation.files.options import CellOptions, ReadOptions
from striation.files.text import check_name, read_text
from striation.files.workbook import is_workbook, read_sheets

_UNIT = re.compile(r"(.*?) ?[(\[]([^()\[\]]*)[)\]]")


class Heading(NamedTuple):
    column: int
    label: str
    name: str  # In lower case, with _ between its words, and without the unit.
    unit: str | None  # What stands in brackets at its end, in lower case.


@dataclass(frozen=True)
class Sheet:
    headings: list[Heading]
    lines: list[Line]
    grid: Grid
    decimal: str | None

    def text(self, line: Line, heading: Heading) -> str:
        check_name(text := as_text(line.at(heading.column)), self.grid, line.number)
        return text

    def numbers(self, heading: Heading) -> dict[int, tuple[Decimal, str]]:
        """By row, each cell that is not empty: its value, and the unit typed after it. One decimal mark fits all."""
        parsed, marks = {}, set(MARKS) if self.decimal is None else {self.decimal}
        for line in self.lines:
            if (cell := line.at(heading.column)) == "":
                continue
            where = f"{quote(cell)} under {quote(heading.label)}"
            if (number := parse_number(cell)) is None:
                raise FileError(f"{where} is not a number. Correct the cell, or leave it empty.", row=line.number)
            if not (marks := marks & number.values.keys()):
                raise FileError(f"{where} has another decimal mark than the rest. Correct the cell.", row=line.number)
            parsed[line.number] = number
        for row, number in parsed.items():
            if len(marks) > 1 and number.ambiguous:
                # Where commas set the cells apart, they are no decimal mark.
                if self.grid.delimiter == "comma":
                    marks = {"point"}
                    break
                point, comma = (format(number.values[mark].normalize(), "f") for mark in MARKS)
                raise FileError(
                    f"the number under {quote(heading.label)} is {point} with a decimal point, but {comma} with a "
                    "decimal comma. Set decimal to point or comma.",
                    row=row,
                )
        return {row: (number.values[min(marks)], number.suffix) for row, number in parsed.items()}


def read_sheet(data: bytes, options: CellOptions, *, key_names: tuple[str, ...]) -> Sheet:
    """The table below the first row that has one of `key_names` as a header."""
    grids = read_sheets(data, options) if is_workbook(data) else [_text_grid(data, options)]
    tables = [(grid, *found) for grid in grids if (found := _header(grid, key_names))]
    if not tables:
        raise FileError(f"No column is headed {key_names[0]!r}. Add a row of headers that has one.")
    if len(tables) > 1:
        names = ", ".join(quote(grid.sheet) for grid, _, _ in tables[:12])
        raise FileError(f"The sheets {names} all have a column of ids. Set sheet to the one to read.")
    grid, header, headings = tables[0]
    lines = [line for line in grid.lines if line.number > header.number and line.cells != header.cells]
    _check_rows(lines, headings, header)
    return Sheet(headings, lines, grid, options.decimal)


def _text_grid(data: bytes, options: CellOptions) -> Grid:
    grid = read_text(data, ReadOptions(encoding=options.encoding, delimiter=options.delimiter))
    if grid.delimiter == "space" and options.delimiter is None:  # One column, whose header has two words.
        return read_text(data, ReadOptions(encoding=options.encoding, delimiter="comma"))
    return grid


def _header(grid: Grid, key_names: tuple[str, ...]) -> tuple[Line, list[Heading]] | None:
    for line in grid.lines[:HEADER_ROWS]:
        cells = enumerate(line.cells[:HEADER_COLUMNS])
        headings = [_heading(column, as_text(cell)) for column, cell in cells if cell != ""]
        if any(heading.name in key_names for heading in headings):
            return line, headings
    return None


def _heading(column: int, label: str) -> Heading:
    words, unit = found.groups() if len(label) < 300 and (found := _UNIT.fullmatch(label)) else (label, None)
    return Heading(
        column, label, "_".join(words.casefold().replace("-", " ").split()), unit and unit.casefold().strip()
    )


def _check_rows(lines: list[Line], headings: list[Heading], header: Line) -> None:
    if not lines:
        raise FileError("the header has no rows below it. Add at least one.", row=header.number)
    headed = {heading.column for heading in headings}
    for line in lines:
        for column, cell in enumerate(line.cells):
            if cell != "" and column not in headed:
                raise FileError(
                    f"{quote(cell)} stands under no header. Give its column one, or put quotes round a cell that "
                    "holds the delimiter.",
                    row=line.number,
                )
