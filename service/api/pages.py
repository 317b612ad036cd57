"""JSON answers, and lists as `{"items": [...], "next": cursor}`."""

import base64
from collections.abc import Callable, Sequence
from typing import Annotated, Any, Generic, Literal, TypeVar

import orjson
from fastapi import Query, Response
from pydantic import BaseModel, Field

from striation.service.basics.encoding import json_of
from striation.service.callers.problems import RefusalError, shown

T = TypeVar("T")

Cursor = Annotated[str | None, Query(max_length=4096, description="The `next` of the page before.")]
Limit = Annotated[int, Query(ge=1, le=1000)]
LongLimit = Annotated[int, Query(ge=1, le=10_000)]
Order = Annotated[Literal["asc", "desc"], Query(description="By cycle.")]


class Page(BaseModel, Generic[T]):
    items: list[T]
    next: str | None = Field(description="Pass as `cursor` for the next page; null on the last.")


def answer(content: object, status: int = 200, headers: dict[str, str] | None = None) -> Response:
    """Bytes are sent as they are. Stored JSON goes inside other content as an `orjson.Fragment`."""
    body = content if isinstance(content, bytes) else json_of(content)
    return Response(body, status, headers, "application/json")


def page(rows: Sequence[T], limit: int, item: Callable[[T], object], key: Callable[[T], Sequence[Any]]) -> Response:
    """One page from `limit + 1` rows, the last of which only shows that there are more."""
    cursor = None
    if len(rows) > limit:
        parts = [part.hex() if isinstance(part, bytes) else part for part in key(rows[limit - 1])]
        cursor = base64.urlsafe_b64encode(orjson.dumps(parts)).rstrip(b"=").decode()
    return answer({"items": [item(row) for row in rows[:limit]], "next": cursor})


def key_in(cursor: str | None, *kinds: type) -> Any:
    """The key that `page` put into a cursor, as a tuple of these types; None without a cursor."""
    if cursor is None:
        return None
    try:
        parts = orjson.loads(base64.urlsafe_b64decode(cursor + "==="))
        return tuple(_part(part, kind) for part, kind in zip(parts, kinds, strict=True))
    except (ValueError, TypeError):
        raise RefusalError(422, f"cursor is {shown(cursor)}. Pass this list's `next` as it came.") from None


def _part(part: Any, kind: type) -> Any:
    if kind is bytes:
        return bytes.fromhex(part)
    is_storable = not ((isinstance(part, str) and "\0" in part) or (isinstance(part, int) and abs(part) >= 2**63))
    if type(part) is not kind or not is_storable:
        raise ValueError(part)
    return part
