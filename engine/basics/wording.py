"""Values and validation faults in the caller's own terms, which are JSON's: no class, no `None`, no pattern."""

import math
import reprlib
from collections.abc import Mapping
from datetime import date, datetime
from typing import Any

from pydantic import BaseModel


class _AsJson(reprlib.Repr):
    def repr1(self, x: Any, level: int) -> str:
        if isinstance(x, BaseModel):
            x = x.model_dump(mode="json", exclude_none=True)
        if x is None or isinstance(x, bool):
            return {None: "null", True: "true", False: "false"}[x]
        if isinstance(x, datetime | date):
            x = x.isoformat().replace("+00:00", "Z")
        if isinstance(x, float):
            return (
                repr(float(x)) if math.isfinite(x) else repr(float(x)).replace("inf", "Infinity").replace("nan", "NaN")
            )
        if isinstance(x, bytes):
            x = x[:1000].decode(errors="replace")
        return super().repr1(list(x) if isinstance(x, tuple | set | frozenset) else x, level)


_short = _AsJson()
_short.maxstring = _short.maxother = 140
_short.maxlevel = 2


def shown(value: object) -> str:
    """A caller's value, quoted and cut short for a message."""
    return _short.repr(value)


_TIME = "give an RFC 3339 time with its offset, such as 2026-03-01T12:00:00Z"
_BY_TYPE = {
    **dict.fromkeys(("dict_type", "model_type", "model_attributes_type", "dataclass_type"), "give a JSON object"),
    **dict.fromkeys(("list_type", "tuple_type", "set_type", "frozen_set_type"), "give a list"),
    **dict.fromkeys(("float_type", "float_parsing"), "give a number"),
    **dict.fromkeys(("int_type", "int_parsing", "int_parsing_size", "int_from_float"), "give a whole number"),
    **dict.fromkeys(("bool_type", "bool_parsing"), "give true or false"),
    **dict.fromkeys(("datetime_type", "datetime_parsing", "datetime_from_date_parsing", "timezone_aware"), _TIME),
    "string_type": "give text, in quotes",
    "string_unicode": "give text that is valid Unicode",
    "finite_number": "give a finite number",
    "greater_than": "give a number greater than {gt}",
    "greater_than_equal": "give a number greater than or equal to {ge}",
    "less_than": "give a number less than {lt}",
    "less_than_equal": "give a number less than or equal to {le}",
    "too_short": "it has {actual_length} items; give at least {min_length}",
    "too_long": "it has too many items; give at most {max_length}",
    "string_too_short": "it is too short; give at least {min_length} character",
    "string_too_long": "it is too long; give at most {max_length} characters",
    "literal_error": "give {expected}",
    "union_tag_not_found": "add {discriminator}, which says what this is",
    "union_tag_invalid": "its {discriminator} is not known; give one of {expected_tags}",
}
_BY_PATTERN = {
    r"^\w[\w.:@-]*$": "use only letters, digits and _ . : @ -, and start with a letter, a digit or _",
    r"^[^\x00-\x1f\x7f]*$": "leave out line breaks, tabs and other control characters",
    r"^[^\x00-\x1f\x7f=:]*$": "leave out = and :, and line breaks, tabs and other control characters",
    r"^[^\x00]*$": "leave out the null character",
    r"^[a-z][a-z0-9_]*$": "use only small letters, digits and _, and start with a letter",
    r"^[\w.-]+(/[\w.-]+)*$": "use only letters, digits and _ . -, with / between levels",
}


def mend_of(fault: Mapping[str, Any]) -> str:
    """What to do about one of pydantic's faults, without a full stop."""
    context = fault.get("ctx") or {}
    if fault["type"] == "string_pattern_mismatch":
        return _BY_PATTERN.get(context["pattern"], "it holds a character that is not allowed here")
    if fault["type"] in _BY_TYPE:
        values = {name: f"{each:.12g}" if isinstance(each, float) else each for name, each in context.items()}
        return _BY_TYPE[fault["type"]].format_map(values)
    return str(fault["msg"]).removeprefix("Value error, ").rstrip(".")[:1000]
