"""The spellings of one date or one time of day. A date may have several readings; none is preferred."""

import re
import unicodedata
from contextlib import suppress
from datetime import date, time
from functools import lru_cache

from striation.files.grid import Cell, as_text
from striation.files.options import parse_zone

# Not taken from `calendar`, whose names follow the locale of the process.
_MONTHS = "january february march april may june july august september october november december"
_MONTH_OF_WORD = {
    name[:length]: number for number, name in enumerate(_MONTHS.split(), 1) for length in (3, 4, len(name))
}
_CLOCK = re.compile(
    r"(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)? ?(?:([ap])\.?m\.?)? ?"
    r"(z|utc|gmt|(?:utc|gmt)?[+-]\d\d?(?::?\d\d)?)?",
    re.IGNORECASE | re.ASCII,
)


def split_stamp(text: str) -> tuple[str, str]:
    """The date and the time of day, which may be empty."""
    text = unicodedata.normalize("NFKC", text[:80])
    if basic := re.fullmatch(r"(\d{8})T(\d\d)(\d\d)(\d\d.*)", text):
        return basic[1], ":".join(basic.groups()[1:])
    parts = re.fullmatch(r"(.*?\d\.?)(?:[Tt_]|,? +)(\d\d?:\d\d.*)", text)
    return (parts[1], parts[2]) if parts else (text, "")


def parse_clock(text: str) -> time | None:
    match = _CLOCK.fullmatch(unicodedata.normalize("NFKC", text))
    if not match:
        return None
    hour, minute, second, fraction, half, zone = match.groups()
    if half and not 1 <= int(hour) <= 12:
        return None
    hours = int(hour) % 12 + 12 * (half.lower() == "p") if half else int(hour)
    microseconds = int((fraction or "").ljust(6, "0")[:6])
    try:
        return time(hours, int(minute), int(second or 0), microseconds, parse_zone(zone) if zone else None)
    except ValueError:
        return None


def is_clock(cell: Cell) -> bool:
    return parse_clock(as_text(cell)) is not None


@lru_cache(maxsize=1024)
def parse_days(text: str, order: str | None) -> dict[str, date]:
    """The date under each order that fits, or under the key "" where its spelling fixes the order."""
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text.casefold())
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b|^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ", "", text)
    text = re.sub(r"^(\d\d?)([a-z]{3})(\d\d|\d{4})$", r"\1-\2-\3", text)  # 01DEC25
    parts = re.findall(r"[^\s,./年月日-]+", text)
    if len(parts) != 3:
        return {}
    if len(parts[0]) == 4 and parts[0].isdecimal():
        orders = {"": "ymd"}
    elif parts[0] in _MONTH_OF_WORD:
        orders = {"": "mdy"}
    elif parts[1] in _MONTH_OF_WORD and order != "ymd":
        orders = {"": "dmy"}
    else:
        orders = {name: name for name in ([order] if order else ["dmy", "mdy", "ymd"])}
    days = {}
    for key, letters in orders.items():
        year, month, day = (parts[letters.index(letter)] for letter in "ymd")
        with suppress(ValueError):
            number = int(year)
            if len(year) == 2:
                number += 2000 if number < 69 else 1900  # the POSIX rule
            if 1900 <= number <= 2999 and len(day) <= 2 and len(month) <= (2 if month.isdecimal() else 9):
                days[key] = date(number, _MONTH_OF_WORD.get(month) or int(month), int(day))
    return days
