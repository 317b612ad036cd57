"""Columns of cycles and lengths: one unit and one decimal mark a column, neither of them guessed."""

from dataclasses import dataclass
from decimal import Decimal

from striation.files.errors import FileError, quote
from striation.files.grid import Line
from striation.files.layout import Column
from striation.files.numbers import MARKS, Number, parse_number
from striation.files.options import ReadOptions
from striation.files.units import CYCLES, MILLIMETRES, UNIT_OF_WORD

# Where 12.345 could be 12,345, a crack of more than two metres is no second reading.
_LONGEST_CRACK_MM = 2_000
_LARGEST = 2**53


@dataclass
class Quantity:
    """A column's numbers, each with its row and its factor to mm or cycles."""

    column: Column
    counts: bool
    unit: str | None
    entries: list[tuple[Line, Number, Decimal]]
    proven_mark: str | None = None


def parse_quantity(
    column: Column, lines: list[Line], options: ReadOptions, *, counts: bool, header_row: int | None
) -> Quantity:
    factors, option = (CYCLES, "cycle_unit") if counts else (MILLIMETRES, "length_unit")
    unit = _column_unit(column, factors, option, getattr(options, option), header_row)
    quantity = Quantity(column, counts, unit or ("cycles" if counts else None), [])
    default = quantity.unit
    proof: dict[str, Line] = {}
    for line in lines:
        number = parse_number(line.at(column.index))
        if number is None or (number.suffix and UNIT_OF_WORD.get(number.suffix) not in factors):
            other = "" if counts else ", leave it empty for no reading, or write 'not detected'"
            raise column.error(line, f"is not a number. Correct the cell{other}.")
        own = UNIT_OF_WORD.get(number.suffix, default)
        if own is None:
            raise column.error(
                line,
                "has no unit. Put it in the header, as in 'crack (mm)', or set length_unit to one of "
                f"{', '.join(factors)}.",
            )
        if options.decimal and options.decimal not in number.values:
            raise column.error(line, f"does not fit decimal={options.decimal}. Correct the cell, or change the option.")
        if len(number.values) == 1:
            (mark,) = number.values
            proof.setdefault(mark, line)
            if len(proof) == 2:
                raise column.error(
                    line,
                    f"needs a decimal {mark}, unlike row {min(first.number for first in proof.values())}. "
                    "Use one decimal mark throughout the column.",
                )
            quantity.proven_mark = mark
        quantity.unit = quantity.unit or own
        quantity.entries.append((line, number, factors[own]))
    return quantity


def _column_unit(
    column: Column, factors: dict[str, Decimal], option: str, wish: str | None, row: int | None
) -> str | None:
    header = column.header
    if header.has_unknown_factor or len(header.units) > 1 or not header.units <= factors.keys():
        if wish:
            return wish
        raise FileError(
            f"the unit of {quote(column.label)} is not clear. Set {option} to one of {', '.join(factors)}.",
            row=row,
        )
    stated = next(iter(header.units), None)
    if stated and wish and stated != wish:
        raise FileError(
            f"{quote(column.label)} is in {stated}, but {option} is {wish}. Leave the option out, or correct "
            "the header.",
            row=row,
        )
    return stated or wish


def choose_mark(quantity: Quantity, hints: set[str], options: ReadOptions) -> str | None:
    """The column's decimal mark, or None where both give the same values.

    `hints` are the marks that the rest of the file points to.
    """
    if mark := options.decimal or quantity.proven_mark:
        return mark
    doubtful = [entry for entry in quantity.entries if entry[1].ambiguous]
    if not doubtful:
        return None

    def is_possible(value: Decimal) -> bool:
        return value == value.to_integral_value() if quantity.counts else abs(value) <= _LONGEST_CRACK_MM

    possible = {
        mark for mark in MARKS if all(is_possible(number.values[mark] * factor) for _, number, factor in doubtful)
    }
    marks = possible & hints if hints else possible
    line, number, factor = doubtful[0]
    if possible and not marks and quantity.counts and factor == 1:
        # `decimal` cannot settle this, since the other columns need the other mark.
        if options.cycle_unit == "cycles":
            return possible.pop()
        raise quantity.column.error(
            line,
            "is not whole under the decimal mark of the rest of the file. Set cycle_unit to cycles if its mark "
            "sets thousands apart, or else to the unit in which the column counts.",
        )
    if len(marks) == 1:
        (mark,) = marks
        # Nobody writes 12 cycles as 12.000, whatever mark the other columns use.
        if not (quantity.counts and factor == 1 and number.values[mark] < max(number.values.values())):
            return mark
    point, comma = (format(number.values[mark].normalize(), "f") for mark in MARKS)
    raise quantity.column.error(
        line,
        f"is {point} with a decimal point, but {comma} with a decimal comma. Set decimal to point or comma.",
    )


def convert(quantity: Quantity, mark: str | None) -> dict[int, int | float]:
    """Whole cycles or millimetres, by row number."""
    values: dict[int, int | float] = {}
    for line, number, factor in quantity.entries:
        value = number.values[mark or "point"] * factor
        if abs(value) > _LARGEST:
            raise quantity.column.error(line, "is too large to be a measurement. Correct the cell.")
        if quantity.counts and (value < 0 or value != value.to_integral_value()):
            raise quantity.column.error(
                line,
                "is not a whole number of cycles from 0 up. Correct the cell, or set cycle_unit if the "
                "column counts in thousands.",
            )
        values[line.number] = int(value) if quantity.counts else float(value)
    return values
