"""What the columns of a spreadsheet of panels mean: a field of the panel, a tag, or a number in its model."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any, NamedTuple

from striation.files import FileError
from striation.files.errors import quote
from striation.files.sheets import Heading, Sheet
from striation.files.units import MILLIMETRES, UNIT_OF_WORD
from striation.service.basics.times import DAY_SECONDS
from striation.service.callers.definitions import NewPanel

Path = tuple[str | int, ...]

ID_NAMES = ("id", "panel", "panel_id", "panel_name")
TEXTS = dict.fromkeys(ID_NAMES, "id") | {"template": "template", "asset": "asset"}
NUMBERS = {
    **{name: (name, 1.0) for name in NewPanel.model_fields if name not in ("model", "tags", *TEXTS)},
    "stale_after_days": ("stale_after_seconds", DAY_SECONDS),
    "cycles_a_day": ("cycles_per_day", 1.0),
}
"""By a header's name, the panel's field and the factor to its unit."""

_MPA_PER_KSI = Decimal("6.894757293168361")
# By the ending of a field's name, the factor from each unit that a header may give. The longest ending comes first.
_UNITS: dict[str, Mapping[str, Decimal]] = {
    "_mpa_sqrt_m": {"mpa√m": Decimal(1), "mpa sqrt m": Decimal(1), "ksi√in": Decimal("1.0988434941087547")},
    "_mm": {word: MILLIMETRES[unit] for word, unit in UNIT_OF_WORD.items() if unit in MILLIMETRES},
    "_mpa": {"mpa": Decimal(1), "ksi": _MPA_PER_KSI},
    "_kn": {"kn": Decimal(1)},
}
_IN_THE_QUANTITYS_UNIT = ("low", "high", "mean", "sd", "median", "mode")


class ModelColumn(NamedTuple):
    path: Path
    values: dict[int, int | float]  # By row, in the field's unit.


def tag_of(heading: Heading) -> str | None:
    word, colon, name = heading.label.partition(":")
    return name.strip() if colon and word.strip().casefold() == "tag" else None


def plain_numbers(sheet: Sheet, heading: Heading, factor: float = 1.0) -> dict[int, int | float]:
    return _converted(sheet, heading, {}, Decimal(factor))


def model_column(sheet: Sheet, heading: Heading, model: dict[str, Any], length_unit: str | None) -> ModelColumn | None:
    """The number of the model that a header names: by its path, or by the end of its path where that is enough."""
    found = [(path, spelt) for path in _paths(model) for spelt in _spellings(path, heading.name)]
    if not found:
        return None
    if len(found) > 1:
        paths = " or ".join(".".join(map(str, path)) for path, _ in found[:4])
        raise FileError(f"The column {quote(heading.label)} may mean {paths}. Head it with one of these.")
    path, spelt = found[0]
    units = _UNITS.get(_ending(path), {})
    if heading.unit is not None and heading.unit not in units:
        offered = "none" if not units else "mm, cm, m, um, in or mil" if "in" in units else " or ".join(units)
        raise FileError(f"The column {quote(heading.label)} cannot be in that unit; it takes {offered}.")
    unit = heading.unit or spelt
    if spelt and heading.unit and units[spelt] != units[heading.unit]:
        raise FileError(f"The column {quote(heading.label)} names two units. Leave one out.")
    if unit is None and length_unit in units:
        unit = length_unit
    return ModelColumn(path, _converted(sheet, heading, units, units.get(unit or "") if units else Decimal(1)))


def _paths(part: Any, path: Path = ()) -> Iterator[Path]:
    """Of everything that a number can stand in for: a number, a distribution, or a field that is not set."""
    is_distribution = isinstance(part, dict) and "kind" in part and not part.keys().isdisjoint(_IN_THE_QUANTITYS_UNIT)
    if is_distribution or part is None or type(part) in (int, float):
        yield path
    if isinstance(part, dict):
        for name, each in part.items():
            yield from _paths(each, (*path, name))
    elif isinstance(part, list) and part and isinstance(part[0], dict):
        for index, each in enumerate(part):
            yield from _paths(each, (*path, index))


def _ending(path: Path) -> str:
    """That of the name which gives the unit."""
    name = str(path[-2] if path[-1] in _IN_THE_QUANTITYS_UNIT and len(path) > 1 else path[-1])
    return next((ending for ending in _UNITS if name.endswith(ending)), "")


def _spellings(path: Path, name: str) -> Iterator[str | None]:
    """Once if the name is one for this path: with the unit that the name spells out, if any."""
    written, ending = "." + ".".join(map(str, path)).casefold(), _ending(path)
    # A short word such as "low" or "n" says too little by itself.
    if path[-1] in _IN_THE_QUANTITYS_UNIT and "." not in name:
        return
    name, (before, _, after) = f".{name.removeprefix('model.')}", written.rpartition(ending or "\0")
    if written.endswith(name):
        yield next((word for word, factor in _UNITS.get(ending, {}).items() if factor == 1), None)
    elif ending and (before + after).endswith(name):
        yield None
    elif ending:
        yield from [word for word in _UNITS[ending] if f"{before}_{word}{after}".endswith(name)]


def _converted(
    sheet: Sheet, heading: Heading, units: Mapping[str, Decimal], factor: Decimal | None
) -> dict[int, int | float]:
    values: dict[int, int | float] = {}
    for row, (value, typed) in sheet.numbers(heading).items():
        own = units.get(typed) if typed else factor
        if own is None:
            mend = f"{quote(typed)} is no unit for it" if typed else "put its unit in brackets in the header"
            raise FileError(f"the unit of the number under {quote(heading.label)} is not known: {mend}.", row=row)
        value *= own
        values[row] = int(value) if value == value.to_integral_value() and abs(value) < 2**53 else float(value)
    return values
