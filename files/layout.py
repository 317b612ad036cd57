"""Find the header among a grid's first rows, and give each column its role."""

import re
from dataclasses import dataclass, field
from datetime import timedelta

from striation.files.date_columns import holds_dates, names_another_event
from striation.files.errors import FileError, quote
from striation.files.grid import HEADER_COLUMNS, HEADER_ROWS, Cell, Line, as_text
from striation.files.headers import ROLES, Header, parse_header
from striation.files.numbers import looks_numeric
from striation.files.options import NO_COLUMN, ReadOptions
from striation.files.times import is_clock

OPTION_OF_ROLE = {
    "cycle": "cycle_column",
    "crack_mm": "crack_column",
    "panel": "panel_column",
    "sensor": "sensor_column",
    "sd_mm": "sd_column",
    "observed_at": "time_column",
    "id": "id_column",
}
_LONGEST_HEADER = 200


@dataclass(frozen=True)
class Column:
    index: int
    name: str

    @property
    def header(self) -> Header:
        return parse_header(self.name[:_LONGEST_HEADER])

    @property
    def label(self) -> str:
        return self.name or f"column {self.index + 1}"

    def error(self, line: Line, cause: str) -> FileError:
        return FileError(f"{quote(as_text(line.at(self.index)))} under {quote(self.label)} {cause}", row=line.number)


@dataclass
class Layout:
    header: Line | None
    body: list[Line]
    columns: list[Column]
    used: dict[str, Column] = field(default_factory=dict)
    clock: Column | None = None

    @property
    def header_row(self) -> int | None:
        return self.header.number if self.header else None

    @property
    def ignored(self) -> list[Column]:
        taken = {*self.used.values(), self.clock}
        return [column for column in self.columns if column not in taken]

    def holds_dates(self, column: Column) -> bool:
        return holds_dates(column.header, (line.at(column.index) for line in self.body))


def locate_header(lines: list[Line], options: ReadOptions) -> tuple[int, int]:
    """(score, position) of the likeliest header. From 4 up, it names both cycles and crack sizes."""
    best = (0, 0)
    for position, line in enumerate(lines[:HEADER_ROWS]):
        columns = _columns(line)
        found = sum(bool(_candidates(role, columns, options, by_number=False)) for role in ("cycle", "crack_mm"))
        # A title such as "Cycles: 5000" has the words of a header, but values beside them.
        only_words = not any(looks_numeric(cell) for cell in line.cells[:HEADER_COLUMNS])
        score = 2 * found + only_words if found else 0
        if score == 3 and len(columns) == 1:
            score = 1
        if score > best[0]:
            best = (score, position)
        if score == 5:
            break
    return best


def find_layout(lines: list[Line], options: ReadOptions) -> Layout:
    if not lines:
        raise FileError("The file is empty. It needs a header and at least one row of measurements.")
    score, position = locate_header(lines, options)
    if score >= (3 if (options.cycle_column or "").isdecimal() else 1):
        layout = Layout(lines[position], lines[position + 1 :], _columns(lines[position]))
    else:
        layout = _layout_by_number(lines, options)
    _assign_roles(layout, options)
    _join_units_row(layout)
    return layout


def _columns(line: Line) -> list[Column]:
    return [Column(index, as_text(cell)) for index, cell in enumerate(line.cells[:HEADER_COLUMNS])]


def _layout_by_number(lines: list[Line], options: ReadOptions) -> Layout:
    """With no header that is known, the table starts at the first number in the numbered cycle column."""
    wish = options.cycle_column or ""
    if wish.isdecimal() and int(wish) > 0:
        index = int(wish) - 1
        for position, line in enumerate(lines[:HEADER_ROWS]):
            if not looks_numeric(line.at(index)):
                continue
            above = lines[position - 1] if position else None
            if above and above.at(index) != "" and len(above.cells) >= len(line.cells):
                return Layout(above, lines[position:], _columns(above))
            return Layout(None, lines[position:], [Column(c.index, "") for c in _columns(line)])
    widest = max(lines[:HEADER_ROWS], key=lambda line: sum(cell != "" for cell in line.cells))
    raise FileError(
        f"no header names the cycles and the crack sizes; this row holds {_listed(_columns(widest))}. "
        "Head the columns 'cycle' and 'crack_mm', or set cycle_column and crack_column to their headers "
        "or numbers.",
        row=widest.number,
    )


def _wish(role: str, options: ReadOptions) -> str | None:
    return getattr(options, OPTION_OF_ROLE[role]) if role in OPTION_OF_ROLE else None


def _candidates(role: str, columns: list[Column], options: ReadOptions, *, by_number: bool) -> list[Column]:
    wish = _wish(role, options)
    if wish == NO_COLUMN:
        return []
    if wish is None or (wish.isdecimal() and not by_number):
        known = [column for column in columns if column.header.role == role]
        known = [column for column in known if not column.header.is_last_resort] or known
        # Beside "Crack length (mm)", "Length (mm)" is the specimen's. Beside a bare "Crack" it may not be.
        firm = [column for column in known if column.header.firm]
        if role == "crack_mm" and not any(column.header.units for column in firm):
            return [column for column in known if column.header.firm or column.header.units] or known
        return firm or known
    if wish.isdecimal():
        return [column for column in columns if column.index + 1 == int(wish)]
    exact = [column for column in columns if column.name == wish.strip()]
    words = parse_header(wish).words
    return exact or [column for column in columns if words and column.header.words == words]


def _assign_roles(layout: Layout, options: ReadOptions) -> None:
    row = layout.header_row
    for role in sorted(ROLES, key=lambda role: _wish(role, options) is None):
        wish, option = _wish(role, options), OPTION_OF_ROLE.get(role)
        found = _candidates(role, layout.ignored, options, by_number=True)
        if wish is None and role == "observed_at":
            found = _date_columns(layout)
        if wish is None and role != "cycle":
            found = [c for c in found if role == "crack_mm" or _first_value(layout, c) != ""]
        if len(found) > 1:
            mend = f"Set {option} to the header or number of the right one." if option else "Delete one."
            raise FileError(f"{role} could be in any of {_listed(found)}. {mend}", row=row)
        if found:
            layout.used[role] = found[0]
        elif wish not in (None, NO_COLUMN):
            raise FileError(
                f"{option} is {quote(wish)}, but the columns left are {_listed(layout.ignored)}. "
                "Give one of these headers, or its number.",
                row=row,
            )
    if "cycle" not in layout.used:
        raise FileError(
            f"none of {_listed(layout.columns)} is known to hold cycles. Set cycle_column to its header or "
            "number, and cycle_unit if it counts in thousands.",
            row=row,
        )
    # Taking such a file for counters alone would lose every reading in it.
    unexplained = [column for column in layout.ignored if _first_value(layout, column) != ""]
    if "crack_mm" not in layout.used and options.crack_column is None and unexplained:
        raise FileError(
            f"none of {_listed(unexplained)} is known to hold crack sizes. Set crack_column to its header or "
            "number, or to 'none' for a file of cycle counts alone.",
            row=row,
        )
    if options.time_column is None:
        _ask_about_dates(layout)
    if "observed_at" in layout.used:
        clocks = [
            column
            for column in layout.ignored
            if column.header.role == "observed_at" and is_clock(_first_value(layout, column))
        ]
        layout.clock = clocks[0] if len(clocks) == 1 else None


def _ask_about_dates(layout: Layout) -> None:
    """Dates may be ignored only beside those of the observations, and under a header that says what else they are."""
    used = [layout.used["observed_at"]] if "observed_at" in layout.used else []
    doubtful = [column for column in layout.ignored if not (used and names_another_event(column.header))]
    if dated := [column for column in doubtful if layout.holds_dates(column)]:
        raise FileError(
            f"there are dates under {_listed([*used, *dated])}. Set time_column to the header or number of those that "
            "say when each row was observed, or to 'none' to import without times.",
            row=layout.header_row,
        )


def _date_columns(layout: Layout) -> list[Column]:
    """Columns of dates. One headed "Time" may instead hold the time of day, or seconds since the start."""

    def is_dated(column: Column) -> bool:
        if column.header.is_last_resort:
            return layout.holds_dates(column)
        value = _first_value(layout, column)
        if is_clock(value) or isinstance(value, timedelta):
            return False
        # A stopwatch starts near zero; a spreadsheet's day number or a Unix time has five digits or more.
        return not re.fullmatch(r"(\d+:[\d:]+|\d{1,4})([.,]\d*)?([eE][+-]?0*\d)?", as_text(value))

    return [c for c in layout.ignored if c.header.role == "observed_at" and is_dated(c)]


def _first_value(layout: Layout, column: Column) -> Cell:
    """The first value with a digit in it, which passes over a row of units; failing that, any value."""
    fallback: Cell = ""
    for line in layout.body:
        if (cell := line.at(column.index)) != "":
            if re.search(r"\d", as_text(cell)):
                return cell
            fallback = cell
    return fallback


def _join_units_row(layout: Layout) -> None:
    """Read a row of units below the header as part of the header."""
    if not layout.body:
        return
    line = layout.body[0]
    below = {
        role: Column(column.index, as_text(line.at(column.index)))
        for role, column in layout.used.items()
        if as_text(line.at(column.index)) != column.name
    }
    measured = [below[role] for role in ("cycle", "crack_mm", "sd_mm") if role in below]
    if not any(c.name for c in measured) or not all(_is_unit(column) for column in measured):
        return
    layout.body = layout.body[1:]
    for role, unit in below.items():
        if unit.header.words and role in ("cycle", "crack_mm", "sd_mm", "observed_at"):
            joined = Column(unit.index, f"{layout.used[role].name} {unit.name}".strip())
            layout.used[role] = layout.columns[unit.index] = joined


def _is_unit(column: Column) -> bool:
    header = column.header
    if looks_numeric(column.name):
        return False
    return bool(header.units or header.role) or set(header.words) <= {"count", "counts", "no", "1"}


def _listed(columns: list[Column]) -> str:
    shown = ", ".join(f"{quote(column.name)} (column {column.index + 1})" for column in columns[:12])
    return (shown or "none") + (", ..." if len(columns) > 12 else "")
