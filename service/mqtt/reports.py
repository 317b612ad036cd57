"""The message that tells a gateway of a refusal, cut down to what the broker will carry."""

from collections.abc import Iterator
from typing import Any

import orjson

from striation.service.callers.problems import RefusalError

# A broker may have a limit that it does not announce, and gateways have little memory.
_MOST_BYTES = 16 * 1024
_NAMING_FIELDS = ("id", "panel_id", "cycle", "sensor")


def report(item: Any, refusal: RefusalError, room_bytes: int) -> bytes:
    """The fullest report that fits, or else the shortest."""
    for text in _ever_shorter(item, refusal.problem()):
        if len(text) <= min(room_bytes, _MOST_BYTES):
            break
    return text


def _ever_shorter(item: Any, problem: dict[str, Any]) -> Iterator[bytes]:
    yield _dumped(item, problem)
    if isinstance(item, dict):
        yield _dumped({name: value for name, value in item.items() if _is_small(value)}, problem, truncated=True)
        item = {name: item[name] for name in _NAMING_FIELDS if name in item and _is_small(item[name])}
    else:
        item = item[:100] if isinstance(item, str) else None
    yield _dumped(item, problem, truncated=True)
    yield _dumped(item, problem | {"detail": problem["detail"][:100]}, truncated=True)
    yield _dumped(None, {"status": problem["status"]}, truncated=True)


def _is_small(value: object) -> bool:
    return len(value) <= 200 if isinstance(value, str) else not isinstance(value, list | dict)


def _dumped(item: Any, problem: dict[str, Any], **marks: bool) -> bytes:
    try:
        return orjson.dumps({"record": item, "problem": problem, **marks})
    except orjson.JSONEncodeError:
        return orjson.dumps({"record": ascii(item)[:1000], "problem": problem, **marks})
