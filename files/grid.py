"""Cells as a file holds them, before any has a meaning, and the limits on their number."""

import unicodedata
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import date, time, timedelta
from typing import NamedTuple

from striation.files.errors import FileTooLargeError

MAX_BYTES = 32 * 2**20
MAX_UNPACKED_BYTES = 64 * 2**20
MAX_ROWS = 250_000
MAX_CELLS = 4_000_000
HEADER_ROWS = 200
HEADER_COLUMNS = 256

Cell = str | int | float | date | time | timedelta

# Called at least every few rows, in every pass over a file. A server sets it to hold up the reading, or to end it.
between_rows: ContextVar[Callable[[], None]] = ContextVar("between_rows", default=lambda: None)


class Line(NamedTuple):
    """A row that is not blank. `number` counts from 1, as an editor or a spreadsheet shows it."""

    number: int
    cells: list[Cell]

    def at(self, column: int) -> Cell:
        if not self.number % 64:
            between_rows.get()()
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Grid:
    lines: list[Line]
    sheet: str | None = None
    delimiter: str | None = None
    encoding: str | None = None
    encoding_assumed: bool = False


def tidy(text: str) -> str:
    """Drop padding, and compose accents so that names that look the same are the same."""
    between_rows.get()()
    return unicodedata.normalize("NFC", text.strip().strip("\0\ufeff\u200b").strip())


def as_text(cell: Cell) -> str:
    """The cell as a spreadsheet shows it: specimen 7 is stored as 7.0, and has 15 digits at most."""
    return format(cell, ".15g") if isinstance(cell, float) else str(cell)


def check_extent(rows: int, cells: int) -> None:
    if rows > MAX_ROWS or cells > MAX_CELLS:
        raise FileTooLargeError(
            f"The file spans more than {MAX_ROWS:,} rows or {MAX_CELLS:,} cells. "
            "Split it, or delete the rows and columns that are not needed."
        )
