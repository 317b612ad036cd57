"""The load cycle that a table gives in each row, as its maximum and minimum, or as either's ratio with a range."""

from decimal import Decimal
from typing import Any, NamedTuple

from striation.files.body import select_records
from striation.files.errors import FileError, quote
from striation.files.fields import is_missing
from striation.files.grid import Line, as_text
from striation.files.headers import split_words
from striation.files.layout import Column, Layout, find_layout
from striation.files.numbers import MARKS, parse_number
from striation.files.options import ReadOptions
from striation.files.reader import read_grid

# Each unit's quantity, and its size in MPa or kN.
_UNITS = {
    "mpa": ("stress", 1.0),
    "ksi": ("stress", 6.894757293168361),
    "psi": ("stress", 6.894757293168361e-3),
    "kn": ("force", 1.0),
    "n": ("force", 1e-3),
    "kgf": ("force", 9.80665e-3),
    "lbf": ("force", 4.4482216152605e-3),
    "kip": ("force", 4.4482216152605),
    "kips": ("force", 4.4482216152605),
}
_NAMES = {
    "max": "max maximum peak smax σmax pmax fmax",
    "min": "min minimum valley smin σmin pmin fmin",
    "range": "range delta δ δs δσ δp δf",
    "ratio": "r ratio",
}
_BESIDE = set("stress load force s σ sigma p f applied remote gross nominal".split())  # noqa: SIM905
_ENOUGH = (("max", "min"), ("max", "ratio"), ("range", "ratio"))


class Loads(NamedTuple):
    by_row: dict[int, dict[str, Any]]
    """Each row's `load`, where it has one."""
    note: str | None
    """Which columns were read, or why those that look like loads were not."""


class _LoadColumn(NamedTuple):
    column: Column
    gives: str | None
    factor: float


def read_loads(data: bytes, options: ReadOptions, takes: str) -> Loads:
    """The loads of a file that `read_table` reads. `takes` is "stress" or "force"; columns of the other are left."""
    grid = read_grid(data, options)
    layout = find_layout(grid.lines, options)
    lines = select_records(layout, grid)
    filled = [column for column in layout.ignored if not all(is_missing(line.at(column.index)) for line in lines)]
    found = [(name, each) for column in filled for name, each in _understood(column, layout, grid.lines)]
    suited = [(name, each) for name, each in found if each.gives == takes or name == "ratio"]
    columns = dict(suited)
    names = next((pair for pair in _ENOUGH if set(pair) <= columns.keys()), None)
    if names is None or len(columns) < len(suited):
        labels = ", ".join(quote(each.column.label) for _, each in found)
        wanted = f"one maximum {takes} with its unit, and one minimum or ratio R"
        return Loads({}, f"No loads were read from {labels}: that takes {wanted}." if found else None)
    mark = options.decimal or ("point" if grid.delimiter == "comma" else None)
    first, second = (_numbers(columns[name], lines, mark) for name in names)
    unit, by_row = "mpa" if takes == "stress" else "kn", {}
    for row in sorted(first.keys() | second.keys()):
        if row not in first or row not in second:
            raise FileError("half of the load is missing. Fill in both of its cells, or neither.", row=row)
        if names[1] == "ratio" and second[row] >= 1:
            raise FileError(f"the ratio R is {second[row]:g}. Give minimum over maximum, which is below 1.", row=row)
        high = first[row] / (1 - second[row]) if names[0] == "range" else first[row]
        low = high * second[row] if names[1] == "ratio" else second[row]
        by_row[row] = {"kind": takes, f"max_{unit}": high, f"min_{unit}": low}
    return Loads(by_row, f"Loads were read from {' and '.join(quote(columns[name].column.label) for name in names)}.")


def _understood(column: Column, layout: Layout, lines: list[Line]) -> list[tuple[str, _LoadColumn]]:
    """What the column gives, if every word of its header, and of a row of units below that, is known."""
    between = (line for line in lines if (layout.header_row or 0) < line.number < layout.body[0].number)
    words = set(split_words(" ".join([column.name, *(as_text(line.at(column.index)) for line in between)])[:200]))
    units = words & _UNITS.keys()
    gives, factor = _UNITS[min(units)] if len(units) == 1 else (None, 1.0)
    rest = words - units - _BESIDE
    names = [name for name, known in _NAMES.items() if rest and rest <= set(known.split())]
    return [(name, _LoadColumn(column, gives, factor)) for name in names if name != "ratio" or not units]


def _numbers(load: _LoadColumn, lines: list[Line], mark: str | None) -> dict[int, float]:
    """By row, in MPa or kN. One decimal mark must fit the whole column."""
    column, marks, values = load.column, {mark} if mark else set(MARKS), dict[int, tuple[Line, dict[str, Decimal]]]()
    for line in lines:
        if not is_missing(cell := line.at(column.index)):
            number = parse_number(cell)
            if number is None or number.suffix or not (marks := marks & number.values.keys()):
                raise column.error(line, "is not a number like those above it. Correct the cell, or leave it empty.")
            values[line.number] = line, number.values
    for line, readings in values.values():
        if len({readings[each] for each in marks}) > 1:
            raise column.error(line, "could have either decimal mark. Set decimal to point or comma.")
    return {row: float(readings[min(marks)]) * load.factor for row, (_, readings) in values.items()}
