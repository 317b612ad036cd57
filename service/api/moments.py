"""A time in a query: RFC 3339, or a plain date, which stands for its start in UTC wherever the caller is."""

import re
from typing import Annotated, Any

from pydantic import AwareDatetime, BeforeValidator, WithJsonSchema

_FORMS = "give a date such as 2027-01-31, or a time with its offset such as 2027-01-31T08:00:00Z"


def _from_date(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    if re.fullmatch(r"\d{4}-\d\d-\d\d", value):
        return f"{value}T00:00:00Z"
    if re.fullmatch(r"\d{4}|\d{6}|\d{8}|\d+[./]\d+[./]\d+", value):
        # 20270131 would be read as seconds since 1970, and leave an empty list that looks like good news.
        raise ValueError(_FORMS)
    return value


Moment = Annotated[
    AwareDatetime,
    BeforeValidator(_from_date),
    WithJsonSchema({"type": "string", "anyOf": [{"format": "date-time"}, {"format": "date"}]}),
]
