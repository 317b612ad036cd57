"""From the bytes of a request, socket message or MQTT message to records."""

import json
from typing import Any, TypeVar

import numpy as np
import orjson
from pydantic import BaseModel, ValidationError

from striation.engine import Record
from striation.service.basics import limits
from striation.service.callers.problems import RefusalError, invalid, shown

M = TypeVar("M", bound=BaseModel)

# Anything larger is parsed on a worker thread.
INLINE_BYTES = 32 * 1024

_NOT_STRUCTURE = bytes(set(range(256)) - set(b"[]{}:"))
_STEPS = bytes.maketrans(b"[{]}:", b"\x01\x01\xff\xff\x00")


def require_modest(text: bytes) -> None:
    """Refuse JSON that is too deep or too wide, in linear time and before any parser sees it.

    A parser would recurse into the one, and hold the interpreter for seconds to list the faults of the other.
    """
    if text.count(b"[") + text.count(b"{") <= limits.NESTING and text.count(b":") <= limits.FIELDS:
        return
    outside_strings = b"".join(text.replace(b"\\\\", b"").replace(b'\\"', b"").split(b'"')[::2])
    steps = np.frombuffer(outside_strings.translate(_STEPS, _NOT_STRUCTURE), dtype=np.int8)
    depths = steps.cumsum(dtype=np.int32)
    if (depth := int(depths.max(initial=0))) > limits.NESTING:
        raise RefusalError(422, f"The JSON is nested {depth} deep. The limit is {limits.NESTING}.")
    # Sorted by depth, and without the closing brackets, each object's colons follow its opening one in a row.
    kept = (steps >= 0) & (depths > 0)
    by_depth = steps[kept][np.argsort(depths[kept].astype(np.int8), kind="stable")]
    openings = np.flatnonzero(by_depth)
    if (fields := int(np.diff(openings, append=len(by_depth)).max(initial=1)) - 1) > limits.FIELDS:
        raise RefusalError(
            422, f"An object has {fields} fields, and the limit is {limits.FIELDS}. Send records as a list."
        )


def load_json(text: bytes) -> Any:
    require_modest(text)
    try:
        return orjson.loads(text)
    except orjson.JSONDecodeError as error:
        # The lenient parser reads NaN and Infinity, so that validation can name the field that holds one.
        try:
            return json.loads(text.decode("utf-8-sig"))
        except ValueError:
            raise RefusalError(422, f"The body is not JSON in UTF-8: {error}.") from None


def validated(schema: type[M], value: object, *within: str | int) -> M:
    try:
        return schema.model_validate(value)
    except ValidationError as error:
        raise invalid(error.errors(include_url=False), value, within=within) from None


def require_batch(items: object) -> list[Any]:
    if not isinstance(items, list):
        raise RefusalError(422, f"The body is {shown(items)}. Send a list of records.")
    if len(items) > limits.BATCH_RECORDS:
        raise RefusalError(413, f"The list has {len(items)} records. Send at most {limits.BATCH_RECORDS} at a time.")
    return items


def records_in(text: bytes) -> list[Record]:
    """One record, or a list of them."""
    value = load_json(text)
    if not isinstance(value, list):
        return [validated(Record, value)]
    return [validated(Record, item, index) for index, item in enumerate(require_batch(value))]
