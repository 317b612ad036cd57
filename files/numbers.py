"""Numbers as people write them, under either decimal mark."""

import re
import unicodedata
from collections.abc import Callable
from decimal import Decimal
from typing import NamedTuple

from striation.files.grid import Cell, as_text

MARKS = ("point", "comma")


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{other} '’])\d{{3}}(?:(?P=gap)\d{{3}})*"
    lakhs = rf"[1-9]\d?(?:[{other}]\d\d)+[{other}]\d{{3}}"
    return re.compile(
        rf"(?P<sign>[+-]?)(?:(?P<grouped>{grouped}|{lakhs})(?![\d]|[eE])|(?P<whole>\d*))"
        rf"(?:[{mark}](?P<fraction>\d*))?(?P<exponent>[eE][+-]?\d{{1,3}})?",
        re.ASCII,
    )


_PATTERNS: dict[str, Callable[[str], re.Match[str] | None]] = {
    "point": _pattern(".", ",").fullmatch,
    "comma": _pattern(",", ".").fullmatch,
}
# Most cells: a whole number, or one whose point cannot separate thousands.
_PLAIN = re.compile(r"\d+(\.(?:\d\d?|\d{4,}))?", re.ASCII)
_WITH_UNIT = re.compile(r'(.*[\d.,]) ?([^\W\d]+|")\.?')


class Number(NamedTuple):
    """A cell's value under each decimal mark that can explain it, and the word typed after it."""

    values: dict[str, Decimal]
    suffix: str = ""

    @property
    def ambiguous(self) -> bool:
        return len(self.values) == 2 and self.values["point"] != self.values["comma"]


def parse_number(cell: Cell) -> Number | None:
    text = as_text(cell)
    if len(text) > 60:
        return None
    if not isinstance(cell, str):
        value = _value(text, "point") if isinstance(cell, int | float) else None
        return None if value is None else Number(dict.fromkeys(MARKS, value))
    if plain := _PLAIN.fullmatch(text):
        return Number(dict.fromkeys(("point",) if plain[1] else MARKS, Decimal(text)))
    # NFKC would turn 10³ into 103, and a footnote mark into a further digit.
    if not text.isascii() and any(unicodedata.category(character) == "No" for character in text):
        return None
    text = unicodedata.normalize("NFKC", text.replace("″", '"')).replace("−", "-")
    suffix = ""
    if with_unit := _WITH_UNIT.fullmatch(text):
        text, suffix = with_unit[1], with_unit[2].casefold()
    values = {mark: value for mark in MARKS if (value := _value(text, mark)) is not None}
    return Number(values, suffix) if values else None


def _value(text: str, mark: str) -> Decimal | None:
    match = _PATTERNS[mark](text)
    if not match:
        return None
    whole = re.sub(r"\D", "", match["grouped"]) if match["grouped"] else match["whole"]
    if not whole and not match["fraction"]:
        return None
    return Decimal(f"{match['sign']}{whole or 0}.{match['fraction'] or 0}{match['exponent'] or ''}")


def looks_numeric(cell: Cell) -> bool:
    return parse_number(cell) is not None and as_text(cell).casefold() != "2a"
