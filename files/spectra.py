"""Files that hold a load spectrum: AFGROW's sub-spectra, turning points, a table of cycles, or a rainflow matrix.

A row is left out only if it cannot hold a load: a title above the numbers, or words below them. A cycle that is
dropped would lengthen the life, so any other row that cannot be read stops the file.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Annotated, Literal, NamedTuple

from pydantic import Field, StringConstraints

from striation.files.errors import FileError, quote
from striation.files.grid import Cell, Line, as_text
from striation.files.number_rows import NumberRows, in_turns, is_words, read_number_rows
from striation.files.options import CellOptions

_HEADERS = {
    "max": re.compile(r"\b([sfpσ] ?)?max(imum)?\b|\b(peak|upper|high)\b"),
    "min": re.compile(r"\b([sfpσ] ?)?min(imum)?\b|\b(valley|trough|lower|low)\b"),
    "cycles": re.compile(r"\b(cycles?|counts?|occurrences?|repeats?|repetitions?)\b|^n$"),
}
_NO_COUNT = re.compile(r"cum|exceed|total|kilo|thousand|\bk ?cycles|10 ?(\^|[³⁶])|1000|%")
_UNITS = re.compile(r"(?<![a-z])([kmg]?pa|n/mm|ksi|psi|kn|kips?|lbf?)(?![a-z])")
_TOTAL = re.compile(r"(grand |sub-?)?totals?:?|sum:?", re.IGNORECASE)


class SpectrumOptions(CellOptions):
    """How to read a spectrum's file."""

    layout: Literal["sub", "turning_points", "table", "range_matrix", "amplitude_matrix"] = Field(
        description="AFGROW's sub-spectrum; a history; rows of max, min and cycles; or a rainflow matrix with its "
        "means across, and its ranges or its amplitudes down."
    )
    column: Annotated[str, StringConstraints(min_length=1, max_length=200)] | None = Field(
        default=None, description="For turning points beside other columns: theirs, by header or number from 1."
    )


class Level(NamedTuple):
    high: float
    low: float
    cycles: float


@dataclass(frozen=True)
class SpectrumFile:
    """Either counted `levels` or the `history` of the load, in the file's own unit."""

    skipped: list[Line]
    """Titles, headers, totals and footnotes."""
    levels: list[Level] = field(default_factory=list)
    in_order: bool = False
    history: list[float] = field(default_factory=list)
    heading: Sequence[Cell] = ()
    """The words that stand over the loads."""

    @property
    def unit(self) -> str | None:
        """The unit that the file names, in lower case."""
        found = _UNITS.search(" ".join(map(as_text, self.heading)).casefold())
        return found[1] if found else None


def read_spectrum(data: bytes, options: SpectrumOptions) -> SpectrumFile:
    """Every load in the file, or a `FileError`."""
    if options.column is not None and options.layout != "turning_points":
        raise FileError("column is for the layout turning_points. Leave it out.")
    loose = options.layout == "sub" or (options.layout == "turning_points" and options.column is None)
    rows = read_number_rows(data, options, loose=loose)
    match options.layout:
        case "sub":
            return _sub(rows)
        case "turning_points":
            return _history(rows, options.column)
        case "table":
            return _table(rows)
    return _matrix(rows, options.layout.removesuffix("_matrix"))


def _filled(line: Line) -> list[Cell]:
    return [cell for cell in line.cells if cell != ""]


def _is_prose(line: Line) -> bool:
    """A row that opens with a word, unless numbers follow that may be loads."""
    first, *rest = _filled(line)
    if _TOTAL.fullmatch(as_text(first)):
        return True
    numbers = [cell for cell in rest if not is_words(cell) and re.search(r"\d", as_text(cell))]
    return is_words(first) and (len(numbers) < 2 or len(numbers) < len(rest))


def _trimmed(lines: list[Line]) -> tuple[list[Line], list[Line], list[Line]]:
    """The words above the numbers, the numbers, and the words below."""
    numeric = [index for index, line in enumerate(in_turns(lines)) if not _is_prose(line)]
    if not numeric:
        raise FileError("The file holds no loads. Check the layout, and that this is the right file.")
    return lines[: numeric[0]], lines[numeric[0] : numeric[-1] + 1], lines[numeric[-1] + 1 :]


def _words(lines: list[Line]) -> list[Cell]:
    return [cell for line in lines for cell in line.cells]


def _level(row: int, high: float, low: float, cycles: float) -> Level:
    if high < low:
        raise FileError(f"the max, {high:g}, is below the min, {low:g}. Check the order of the columns.", row=row)
    if cycles < 0:
        raise FileError(f"{cycles:g} is no number of cycles. Check the order of the columns.", row=row)
    return Level(high, low, cycles)


def _sub(rows: NumberRows) -> SpectrumFile:
    above, body, below = _trimmed(rows.lines)
    number = rows.reader((line.number, cell) for line in body for cell in _filled(line))
    levels, due, opened = list[Level](), 0, 0
    for line in in_turns(body):
        values = [number(line.number, cell) for cell in _filled(line)]
        if due and len(values) == 3:
            levels.append(_level(line.number, *values))
            due -= 1
        elif not due and len(values) == 2 and all(each.is_integer() and each >= 0 for each in values):
            due, opened = int(values[1]), line.number
        elif due:
            raise FileError(
                f"the sub-spectrum of row {opened} has {due} more levels, each of max, min and cycles, but this row "
                f"has {len(values)} numbers. Correct the row, or that count.",
                row=line.number,
            )
        else:
            raise FileError(
                "a sub-spectrum must open here, with its number and its count of levels. Correct the count before "
                "it, or set layout to table if the file has none.",
                row=line.number,
            )
    if due:
        raise FileError(f"the file ends {due} levels short of this count. Send the whole file.", row=opened)
    return SpectrumFile(above + below, levels, in_order=True, heading=_words(above))


def _history(rows: NumberRows, column: str | None) -> SpectrumFile:
    above, body, below = _trimmed(rows.lines)
    heading = _words(above)
    if column is None:
        _check_no_columns(above, body)
        cells = [(line.number, cell) for line in body for cell in _filled(line)]
    else:
        header = above[-1].cells if above else []
        names = [as_text(cell).casefold() for cell in header]
        if column.casefold() not in names and not (column.isdecimal() and 0 < int(column) <= len(body[0].cells)):
            raise FileError(f"The file has no column {quote(column)}. Set column to a header, or a number from 1.")
        index = names.index(column.casefold()) if column.casefold() in names else int(column) - 1
        _check_widths(body, len(body[0].cells))
        cells, heading = [(line.number, line.at(index)) for line in body], header[index : index + 1]
    number = rows.reader(iter(cells))
    return SpectrumFile(above + below, history=[number(*each) for each in in_turns(cells)], heading=heading)


def _check_no_columns(above: list[Line], body: list[Line]) -> None:
    """A column of times or counts, taken for loads, would give a spectrum that looks sound."""
    widths = {len(_filled(line)) for line in body}
    if len(widths) > 1 or (width := widths.pop()) == 1:
        return
    headed = bool(above) and len(_filled(above[-1])) == width and len(body) > 1
    for values in zip(*map(_filled, body), strict=True) if len(body) > 3 else ():
        try:
            headed |= all(a < b for a, b in pairwise(float(as_text(each).replace(",", ".")) for each in values))
        except ValueError:
            continue
    if headed:
        raise FileError(
            f"the file seems to have {width} columns, which would be read across, as one history. Set column to the "
            "one that holds the load, or set layout to table; if all are loads, put one on each row.",
            row=body[0].number,
        )


def _check_widths(body: list[Line], width: int) -> None:
    for line in body:
        if any(cell != "" for cell in line.cells[width:]):
            raise FileError(
                f"it has more than {width} cells, so they may have slid under the wrong header. Check the "
                "delimiter, and put quotes round numbers that hold one.",
                row=line.number,
            )


def _columns_of(line: Line) -> dict[str, list[int]]:
    names = [re.sub(r"[_.]", " ", as_text(cell).casefold()) for cell in line.cells]
    found = {role: [i for i, name in enumerate(names) if header.search(name)] for role, header in _HEADERS.items()}
    loads = found["max"] + found["min"]
    return found | {"cycles": [i for i in found["cycles"] if i not in loads]}


def _table(rows: NumberRows) -> SpectrumFile:
    lines = rows.lines
    at = next((i for i, line in enumerate(lines[:200]) if all(_columns_of(line).values())), None)
    if at is None:
        above, body, below = _trimmed(lines)
        if len(_filled(body[0])) != 3 or (above and _is_header(above[-1], rows)):
            raise FileError(
                "the columns are not known. Head them max, min and cycles, or give just those three with no header.",
                row=(above[-1] if above else body[0]).number,
            )
        columns = [index for index, cell in enumerate(body[0].cells) if cell != ""]
        skipped, heading, width = above + below, _words(above), len(body[0].cells)
    else:
        header, columns = lines[at], _headed_columns(lines[at])
        for line in (each for each in lines[:at] if not _is_prose(each) and len(_filled(each)) > 2):
            raise FileError("these numbers stand above the header. Move the header up.", row=line.number)
        aside = {line.number for line in lines[at + 1 :] if line.cells == header.cells or _holds_no_load(line, columns)}
        body = [line for line in lines[at + 1 :] if line.number not in aside]
        skipped, width = lines[: at + 1] + [line for line in lines if line.number in aside], len(header.cells)
        heading = [line.at(index) for line in lines[at : at + 2] for index in columns[:2]]
    _check_widths(body, width)
    for line in (each for each in body if rows.delimiter == "space" and len(each.cells) != width):
        raise FileError(f"it has {len(line.cells)} cells for {width} columns. Fill each one.", row=line.number)
    number = rows.reader((line.number, line.at(index)) for line in body for index in columns)
    levels = [_level(line.number, *(number(line.number, line.at(index)) for index in columns)) for line in body]
    return SpectrumFile(skipped, levels, in_order=True, heading=heading)


def _is_header(line: Line, rows: NumberRows) -> bool:
    """Whether the words over three columns name them. Split at spaces, a title has cells too."""
    if rows.delimiter != "space":
        return len(_filled(line)) == 3
    return (
        re.search(r"range|mean|amp|max|min|ratio|cycles|count", " ".join(map(as_text, line.cells)).casefold())
        is not None
    )


def _headed_columns(header: Line) -> list[int]:
    found = _columns_of(header)
    for role, places in found.items():
        if len(places) > 1 or (role != "cycles" and found["max"] == found["min"]):
            names = " and ".join(quote(header.cells[index]) for index in places[:4])
            raise FileError(f"{names} may be the {role}. Head one column {role}, and no other.", row=header.number)
    if _NO_COUNT.search(name := as_text(header.cells[found["cycles"][0]]).casefold()):
        raise FileError(f"{quote(name)} is not each row's own cycles. Give those, headed cycles.", row=header.number)
    units = {unit for role in ("max", "min") for unit in _UNITS.findall(str(header.cells[found[role][0]]).casefold())}
    if len(units) > 1:
        raise FileError("max and min have different units. Give both in one.", row=header.number)
    return [places[0] for places in found.values()]


def _holds_no_load(line: Line, columns: list[int]) -> bool:
    """A row of units, a heading, a note or a total."""
    cells = [line.at(index) for index in columns]
    if _TOTAL.fullmatch(as_text(_filled(line)[0])):
        return True
    blank = all(is_words(cell) or as_text(cell).strip("-–[]() ") == "" for cell in cells)
    return blank and (_is_prose(line) or any(map(is_words, cells)))


def _matrix(rows: NumberRows, down: str) -> SpectrumFile:
    lines = [line for line in rows.lines if not _TOTAL.fullmatch(as_text(_filled(line)[0]))]
    counted = [index for index, line in enumerate(lines) if not is_words(_filled(line)[0]) and len(line.cells) > 1]
    left = min((lines[index].cells.index(_filled(lines[index])[0]) for index in counted), default=0)
    labelled = [index for index in counted if lines[index].cells[left] != ""]
    bare = (
        rows.delimiter == "space"
        and len(labelled) > 1
        and len(lines[labelled[0]].cells) < len(lines[labelled[1]].cells)
    )
    if not labelled or not (first := labelled[0] + bare):
        raise FileError(f"The matrix needs a first row of means, with a word in its corner, and then its {down}s.")
    header, body = lines[first - 1], lines[first : labelled[-1] + 1]
    body += [line for line in lines[labelled[-1] + 1 :] if not _is_prose(line)]
    # Split at spaces, the corner may be several cells, or none.
    start = len(header.cells) - len(body[0].cells) if rows.delimiter == "space" else 0
    corner, means = header.cells[: max(left + start + 1, 0)], header.cells[max(left + start + 1, 0) :]
    _check_corner(header.number, " ".join(map(as_text, corner)).casefold(), down)
    width = left + 1 + len(means)
    while means and (means[-1] == "" or _TOTAL.fullmatch(as_text(means[-1]))):
        means = means[:-1]
    _check_widths(body, width)
    for line in (each for each in body if rows.delimiter and len(each.cells) < left + 1 + len(means)):
        raise FileError(f"it has fewer counts than the {len(means)} means. Fill each one.", row=line.number)
    cells = [
        [(line.number, line.at(left)), (header.number, mean), (line.number, line.at(left + 1 + index))]
        for line in body
        for index, mean in enumerate(means)
        if line.at(left + 1 + index) != ""
    ]
    number, levels = rows.reader(each for three in cells for each in three), []
    for three in in_turns(cells):
        size, mean, cycles = (number(*each) for each in three)
        if size < 0:
            raise FileError(f"{size:g} is no {down}. The means go across, and the {down}s down.", row=three[0][0])
        half = size / 2 if down == "range" else size
        levels.append(_level(three[0][0], mean + half, mean - half, cycles))
    used = {line.number for line in body}
    return SpectrumFile([line for line in rows.lines if line.number not in used], levels, heading=_words(lines[:first]))


def _check_corner(row: int, corner: str, down: str) -> None:
    named = re.findall(r"range|amp|mean|from", corner)
    if "from" in named or (named[:1] == ["mean"] and len(named) > 1):
        raise FileError(
            f"the corner {quote(corner)} shows another kind of matrix. Give means across, and {down}s down.", row=row
        )
    if (other := "amp" if down == "range" else "range") in named:
        layout = "amplitude_matrix" if other == "amp" else "range_matrix"
        raise FileError(f"the corner says {quote(corner)}. Set layout to {layout}, or correct the corner.", row=row)
