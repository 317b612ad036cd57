"""Takes the records in one message, which is for a panel or for a whole asset."""

from typing import Any
from urllib.parse import unquote

from striation.engine import Record
from striation.service.basics import limits
from striation.service.callers.access import Caller, Role
from striation.service.callers.problems import RefusalError, bare
from striation.service.ingest import assets, many_panels
from striation.service.ingest.parsing import INLINE_BYTES, load_json, require_batch, require_modest
from striation.service.ingest.runtime import Service

# The broker decides who may publish; the service cannot tell one publisher from another.
_CALLER = Caller("mqtt:broker", Role.gateway)

Refused = list[tuple[Any, RefusalError]]


def weigh(payload: bytes) -> int:
    if len(payload) > limits.BODY_BYTES:
        raise RefusalError(413, f"The message is over {limits.BODY_BYTES >> 20} MiB. Send it in smaller parts.")
    return require_modest(payload)


async def take_for_panel(service: Service, panel_id: str, payload: bytes) -> Refused:
    def parse() -> tuple[list[Any], list[many_panels.Addressed | RefusalError]]:
        return (items := _items(payload)), many_panels.address_each(items, panel_id)

    items, parsed = parse() if len(payload) <= INLINE_BYTES else await service.compute(parse)
    outcomes = await many_panels.take_each(service, _CALLER, parsed, len(payload))
    return [(item, each) for item, each in zip(items, outcomes, strict=True) if isinstance(each, RefusalError)]


async def take_for_asset(service: Service, level: str, payload: bytes) -> Refused:
    """`level` is the asset's name in the topic, where a `/`, `+`, `#` or `%` is written as in a URL."""
    refused: Refused = []
    items: list[Any] = []
    records: list[Record] = []

    def parse() -> None:
        for item in _items(payload):
            try:
                records.append(assets.asset_record(item))
                items.append(item)
            except RefusalError as refusal:
                refused.append((item, bare(refusal)))

    parse() if len(payload) <= INLINE_BYTES else await service.compute(parse)
    try:
        shares = await assets.take(service, _CALLER, unquote(level), records, len(payload))
    except RefusalError as refusal:
        return refused + [(item, bare(refusal)) for item in items]
    return refused + [(items[index], share.refusal(index)) for share in shares for index in share.refused]


def _items(payload: bytes) -> list[Any]:
    value = load_json(payload)
    return require_batch(value) if isinstance(value, list) else [value]
