"""A file that is mostly numbers, as rows of cells under one decimal mark. It need not have a header."""

import csv
import math
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import TypeVar

from striation.files.errors import FileError, FileTooLargeError, quote
from striation.files.grid import Cell, Line, as_text, between_rows, tidy
from striation.files.numbers import MARKS, parse_number
from striation.files.options import DELIMITERS, CellOptions
from striation.files.text import decoded
from striation.files.workbook import is_workbook, read_sheets

MAX_NUMBERS = 1_000_000
_Item = TypeVar("_Item")
_STARTS_AS_NUMBER = re.compile(r"""[\s"'(|]*[-+−]?[.,]?\d""")
# A row that opens with a number, or has two cells that are numbers after its label.
_HOLDS_LOADS = re.compile(r"""^[\s"',;|]*[-+−]?[.,]?\d|[,;|\t ]"?[-+−]?\d[\d.]{0,30}"?[,;|\t] ?"?[-+−]?\d""")
_VALUE = re.compile(r"[^\s,;|]+(?:,\d+(?![\d,.]))?")
_NO_NUMBER = re.compile(r"[-+]?(nan|inf(inity)?|n/?a|null|none|#.*)", re.IGNORECASE)
# A mark that starts a comment, as against a spreadsheet's #N/A or ####, which stands where a number should.
_COMMENT = re.compile(r"(?<![^\s,;|])#(?![A-Z/0]+[!?]|N/A|#+\s*(?:[,;|\t]|$))")
# What most cells are: a number that has no comma, and whose point cannot separate thousands.
_PLAIN = re.compile(r"[-+]?(\d{1,30}|0?\.\d{1,30}|\d{1,30}\.(\d{0,2}|\d{4,30}))([eE][-+]?\d\d?)?", re.ASCII)


@dataclass(frozen=True)
class NumberRows:
    lines: list[Line]
    sheet: str | None
    delimiter: str | None
    options: CellOptions

    def reader(self, cells: Iterator[tuple[int, Cell]]) -> Callable[[int, Cell], float]:
        """What turns (row, cell) into its number, under the one decimal mark that explains all of these."""
        marks, doubtful = [self.options.decimal] if self.options.decimal else list(MARKS), None
        for row, cell in in_turns(cells):
            text = as_text(cell)
            if not isinstance(cell, str) or _PLAIN.fullmatch(text):
                numeric = isinstance(cell, str | int | float)
                possible = [] if not numeric else ["point"] if isinstance(cell, str) and "." in text else list(MARKS)
            elif (number := parse_number(cell)) is None or number.suffix:
                possible = []
            else:
                possible, doubtful = list(number.values), doubtful or ((row, cell) if number.ambiguous else None)
            if not possible:
                raise FileError(f"{quote(text) if text else 'an empty cell'} is not a number. Correct it.", row=row)
            if not (left := [mark for mark in marks if mark in possible]):
                raise FileError(f"{quote(text)} does not have the decimal {marks[0]} of the file. Correct it.", row=row)
            marks = left
        if doubtful and len(marks) > 1 and not (self.delimiter == "comma" and "," not in str(doubtful[1])):
            raise FileError(
                f"the mark in {quote(doubtful[1])} may be decimal, or may separate thousands. Set decimal to point "
                "or comma.",
                row=doubtful[0],
            )
        return lambda row, cell: _value(row, cell, marks[0])


def in_turns(items: Iterable[_Item]) -> Iterator[_Item]:
    """The items, with a pause for a server's other work every so often."""
    for index, item in enumerate(items):
        if not index % 256:
            between_rows.get()()
        yield item


def _value(row: int, cell: Cell, mark: str) -> float:
    if isinstance(cell, int | float) or (isinstance(cell, str) and _PLAIN.fullmatch(cell)):
        value = float(cell)
    else:
        number = parse_number(cell)
        assert number is not None
        value = float(number.values[mark])
    if not math.isfinite(value) or abs(value) > 1e12:
        raise FileError(f"{quote(cell)} is too large for a load or a count. Correct it.", row=row)
    return value


def is_words(cell: Cell) -> bool:
    """Whether a cell is a label, and not a number, a mistyped one, or a mark that one is missing."""
    if not isinstance(cell, str) or _STARTS_AS_NUMBER.match(cell) or _NO_NUMBER.fullmatch(cell):
        return False
    return re.search(r"[^\W\d_]", cell) is not None and re.fullmatch(r"[-+]?[OolI][\d.,]+", cell) is None


def read_number_rows(data: bytes, options: CellOptions, *, loose: bool) -> NumberRows:
    """With `loose`, the numbers are not in columns, so any white space sets them apart."""
    if is_workbook(data):
        grids = [grid for grid in read_sheets(data, options) if any(map(_has_number, grid.lines))]
        if len(grids) > 1:
            names = ", ".join(quote(grid.sheet) for grid in grids[:12])
            raise FileError(f"The sheets {names} all hold numbers. Set sheet to the one to read.")
        lines = [line for grid in grids for line in grid.lines if not _COMMENT.match(as_text(line.cells[0]))]
        return NumberRows(lines, grids[0].sheet if grids else None, None, options)
    text = decoded(data, options)
    blanks = max(text.count("\n"), text.count("\r"), sum(map(text.count, ",;|\t")))
    if blanks > 2 * MAX_NUMBERS or next(islice(in_turns(_VALUE.finditer(text)), MAX_NUMBERS, None), None):
        raise FileTooLargeError(f"The file holds more than {MAX_NUMBERS:,} values. Count its cycles into a table.")
    rows = [
        (number, row)
        for number, found in enumerate(in_turns(re.finditer(r"([^\r\n]*)(?:\r\n?|\n|$)", text)), 1)
        if found[1] and (row := _uncommented(found[1])).strip()
    ]
    delimiter = options.delimiter or _delimiter_of(rows, options, loose=loose)
    split = (Line(number, _cells(number, row, delimiter)) for number, row in in_turns(rows))
    return NumberRows([line for line in split if any(line.cells)], None, delimiter, options)


def _has_number(line: Line) -> bool:
    return any(parse_number(cell) for cell in line.cells)


def _uncommented(row: str) -> str:
    row = row.strip("\ufeff\0")
    is_rule = not row.strip("-=|:+ ") and ("---" in row or "===" in row)
    if is_rule or re.fullmatch(r"sep=.|```\w*", row.strip()):
        return ""
    # numpy writes its header as a comment.
    if re.match(r"# ?(s_?)?(max|min)\w*\W+(s_?)?(max|min)", row, re.IGNORECASE):
        return row[1:]
    return row[: comment.start()] if "#" in row and (comment := _COMMENT.search(row)) else row


def _delimiter_of(rows: list[tuple[int, str]], options: CellOptions, *, loose: bool) -> str:
    numeric = [(number, row) for number, row in in_turns(rows) if _HOLDS_LOADS.search(row)] or rows
    bare = [re.sub(r'"[^"]*"', "0", row).strip(" ") for _, row in in_turns(numeric)]
    text = "\n".join(bare)
    for name in ("semicolon", "pipe", "tab"):
        # A label may hold any of them, but a delimiter is in most rows.
        if 2 * sum(DELIMITERS[name] in row for row in bare) > len(bare):
            return "space" if name == "tab" and loose else name
    if "," not in text or (re.search(r"\d +[-+−]?\d", text) and not re.search(r",\D|,\d+,", text)):
        return "space"
    if not loose or re.search(r"\.|,\D|\D,|,\d+,", text):
        return "comma"
    if options.decimal:
        return "space"
    number, row = next((number, row) for number, row in numeric if "," in row)
    raise FileError(
        f"{quote(row.strip())} may be one number or two. Set decimal to comma, or delimiter to comma.", row=number
    )


def _cells(number: int, row: str, delimiter: str) -> list[Cell]:
    if delimiter == "space":
        return [tidy(cell).strip('"') for cell in re.findall(r"[^\s(\[]+(?:\s{0,3}[(\[][^)\]]{0,30}[)\]])?|\S+", row)]
    row = row.strip().removeprefix("|").removesuffix("|") if delimiter == "pipe" else row
    try:
        return [tidy(cell) for cell in next(csv.reader([row], delimiter=DELIMITERS[delimiter], skipinitialspace=True))]
    except csv.Error:
        raise FileError("a cell is too long, or holds a character that is no text. Correct it.", row=number) from None
