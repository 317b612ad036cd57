"""From the bytes of a request, socket message or MQTT message to records."""

import json
from typing import Any, TypeVar

import orjson
from pydantic import BaseModel, ValidationError

from striation.engine import Record
from striation.engine.basics.pauses import pause_point
from striation.service.basics import limits
from striation.service.callers.problems import RefusalError, invalid, shown
from striation.service.ingest.json_shape import shape_of

M = TypeVar("M", bound=BaseModel)

# Anything larger is parsed on a worker thread.
INLINE_BYTES = 32 * 1024


def require_modest(text: bytes, *, may_be_batch: bool = True) -> int:
    """Refuse JSON that is too deep, wide or long, before it is parsed. Returns the memory that parsing may take."""
    is_small = len(text) <= min(INLINE_BYTES, 2 * limits.BATCH_RECORDS)
    if is_small and text.count(b"[") + text.count(b"{") <= limits.NESTING and text.count(b":") <= limits.FIELDS:
        return 0
    shape = shape_of(text)
    over = "" if shape.is_whole else "over "
    if shape.depth > limits.NESTING:
        raise RefusalError(422, f"The JSON is nested {over}{shape.depth} deep. The limit is {limits.NESTING}.")
    if shape.fields > limits.FIELDS:
        raise RefusalError(
            422, f"An object has {shape.fields} fields, and the limit is {limits.FIELDS}. Send records as a list."
        )
    if shape.items > limits.BATCH_RECORDS:
        if may_be_batch:
            raise _too_many(f"{over}{shape.items}")
        raise RefusalError(422, f"The body is a list of {over}{shape.items} items. Send a JSON object.")
    most = limits.CONTAINERS_IN_A_LIST if shape.items and may_be_batch else limits.CONTAINERS
    if shape.containers > most:
        raise RefusalError(
            413, f"The JSON holds {over}{shape.containers} objects and lists. Send at most {most} at a time."
        )
    if shape.values > limits.VALUES and not (shape.items and may_be_batch):
        raise RefusalError(413, f"The JSON holds {shape.values} values. Send at most {limits.VALUES} at a time.")
    return shape.weight


def _too_many(count: int | str) -> RefusalError:
    return RefusalError(413, f"The list has {count} records. Send at most {limits.BATCH_RECORDS} at a time.")


def load_json(text: bytes) -> Any:
    require_modest(text)
    try:
        return orjson.loads(text)
    except orjson.JSONDecodeError as error:
        # The lenient parser reads NaN and Infinity, so that validation can name the field that holds one.
        try:
            return json.loads(text.decode("utf-8-sig"))
        except ValueError:
            raise RefusalError(
                422, f"The body is not JSON in UTF-8: see line {error.lineno}, column {error.colno}."
            ) from None


def validated(schema: type[M], value: object, *within: str | int) -> M:
    pause_point()
    try:
        return schema.model_validate(value)
    except ValidationError as error:
        raise invalid(error.errors(include_url=False), value, within=within) from None


def require_batch(items: object) -> list[Any]:
    if not isinstance(items, list):
        raise RefusalError(422, f"The body is {shown(items)}. Send a list of records.")
    if len(items) > limits.BATCH_RECORDS:
        raise _too_many(len(items))
    return items


def records_in(text: bytes) -> list[Record]:
    """One record, or a list of them."""
    value = load_json(text)
    if not isinstance(value, list):
        return [validated(Record, value)]
    return [validated(Record, item, index) for index, item in enumerate(require_batch(value))]
