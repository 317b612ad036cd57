"""Answers as JSON. orjson writes NaN as null, which in an answer means "never", so none may reach it."""

import dataclasses
import math
from typing import Any

import numpy as np
import orjson


def json_of(content: object) -> bytes:
    """Raises `FloatingPointError` rather than write a number that could not be worked out."""
    body = orjson.dumps(content, option=orjson.OPT_SERIALIZE_NUMPY)
    if b"null" in body and _holds_nan(content):
        raise FloatingPointError("An answer holds a value that is not a number.")
    return body


def _holds_nan(content: object) -> bool:
    waiting: list[Any] = [content]
    for part in waiting:
        if isinstance(part, float | np.floating):
            if not part > -math.inf:
                return True
        elif isinstance(part, list | tuple):
            waiting += part
        elif isinstance(part, dict):
            waiting += part.values()
        elif isinstance(part, np.ndarray):
            waiting.append(float(part.min(initial=0)))
        elif dataclasses.is_dataclass(part):
            waiting += [getattr(part, name) for name in part.__dataclass_fields__]
    return False
