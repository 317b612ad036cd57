"""Whether a column holds dates, whatever its header. Without their dates, old readings would pass for fresh ones."""

import re
from collections.abc import Iterable
from itertools import islice

from striation.files.grid import Cell, as_text
from striation.files.headers import Header
from striation.files.times import parse_days, split_stamp

_LOOKED_AT = 200
_YEARS = range(1970, 2050)
"""Outside these, three numbers are more likely a code, such as the ATA chapter 53-10-01."""
_YEAR, _MONTH, _WORD = r"(?:19[7-9]|20[0-4])\d", r"(?:0?[1-9]|1[0-2])", r"[^\W\d_]{3,10}\.?"
# Dates that the reader would not take, but a person would: a month alone, a week, or a month in another language.
_ROUGH_DATE = re.compile(
    rf"{_YEAR}[-/]{_MONTH}|{_MONTH}/{_YEAR}|{_YEAR}-?w\d\d?"
    rf"|(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?[ '/-](?:{_YEAR}|\d\d)"
    rf"|[0-3]?\d\.?[ /-](?:de )?{_WORD}(?: de)?(?:[ /-]{_YEAR}|[/-]\d\d)(?: г\.?)?"
)
_DATE_WORD = re.compile(r"on|dates?|dated|fecha|дата|timestamp|.*datum")
_OTHER_EVENT = re.compile(
    r"next|due|until|limit|previous|prev|first|start|built|(instal|manufactur|deliver|repair|replac|expir|calibrat"
    r"|print|export|report|creat|updat|modif|approv|sign|enter|receiv|plan|schedul)\w*"
)


def names_another_event(header: Header) -> bool:
    """Whether a header says that its dates are not those of the observations, as "Next due" does."""
    return any(map(_OTHER_EVENT.fullmatch, header.words))


def holds_dates(header: Header, cells: Iterable[Cell]) -> bool:
    """True where at least half of the first cells with a digit in them are dates."""
    texts = list(islice((text for text in map(as_text, cells) if re.search(r"\d", text[:80])), _LOOKED_AT))
    if not texts:
        return False
    # Under such a header, a bare number is a spreadsheet's day number or a Unix time.
    is_named = any(map(_DATE_WORD.fullmatch, header.words)) or (header.role == "observed_at" and header.is_last_resort)
    dates = sum(_is_date(text) or (is_named and bool(re.fullmatch(r"\d{5,}([.,]\d+)?", text))) for text in texts)
    return 2 * dates >= len(texts)


def _is_date(text: str) -> bool:
    day = split_stamp(text)[0]
    return any(each.year in _YEARS for each in parse_days(day, None).values()) or bool(
        _ROUGH_DATE.fullmatch(day.casefold())
    )
