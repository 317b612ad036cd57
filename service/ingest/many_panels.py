"""Takes a gateway's records for many panels, each on its own, so that a bad one holds back no other."""

import asyncio
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from striation.engine import Record
from striation.service.basics import limits
from striation.service.callers.access import Caller, may_be_id, no_such_panel
from striation.service.callers.problems import RefusalError, bare, shown
from striation.service.ingest.intake import Receipt
from striation.service.ingest.parsing import validated
from striation.service.ingest.runtime import Service


class Addressed(NamedTuple):
    panel_id: str
    record: Record


class Turnstile:
    """Lets one connection keep only a few panels busy, so that costly ones cannot take every thread."""

    def __init__(self) -> None:
        self._busy: Counter[str] = Counter()
        self._freed = asyncio.Event()

    async def enter(self, panel_id: str) -> None:
        while panel_id not in self._busy and len(self._busy) >= limits.PANELS_AT_ONCE:
            self._freed.clear()
            await self._freed.wait()
        self._busy[panel_id] += 1

    def leave(self, panel_id: str) -> None:
        self._busy[panel_id] -= 1
        if not self._busy[panel_id]:
            del self._busy[panel_id]
            self._freed.set()


def addressed(item: object, panel_id: str | None = None) -> Addressed:
    """A record that names its panel in `panel_id`, unless the caller knows the panel already."""
    if not isinstance(item, dict):
        raise RefusalError(422, f"The record is {shown(item)}. Send a JSON object.")
    fields = dict(item)
    named = fields.pop("panel_id", panel_id)
    if not isinstance(named, str):
        what = "missing" if named is None else shown(named)
        raise RefusalError(422, f"panel_id is {what}: give the id of the record's panel, as text.")
    if panel_id is not None and named != panel_id:
        raise RefusalError(422, f"panel_id is {shown(named)}, but was sent for {shown(panel_id)}. Leave it out.")
    if not may_be_id(named):
        raise no_such_panel(named)
    return Addressed(named, validated(Record, fields))


def address_each(items: Sequence[Any], panel_id: str | None = None) -> list[Addressed | RefusalError]:
    parsed: list[Addressed | RefusalError] = []
    for item in items:
        try:
            parsed.append(addressed(item, panel_id))
        except RefusalError as refusal:
            parsed.append(bare(refusal))
    return parsed


async def take_each(
    service: Service, caller: Caller, parsed: Sequence[Addressed | RefusalError], size_bytes: int
) -> list[Receipt | RefusalError]:
    """Ingest each record, a few panels at a time, and return what became of it."""
    outcomes: dict[int, Receipt | RefusalError] = {}
    by_panel: dict[str, dict[int, Record]] = {}
    for index, each in enumerate(parsed):
        if isinstance(each, RefusalError):
            outcomes[index] = each
        else:
            by_panel.setdefault(each.panel_id, {})[index] = each.record
    remaining = iter(by_panel.items())
    share = size_bytes // max(1, len(parsed))

    async def take_panels() -> None:
        for panel_id, batch in remaining:
            answers = [service.ingest(caller, panel_id, [each], size_bytes=share) for each in batch.values()]
            for index, answer in zip(batch, answers, strict=True):
                try:
                    outcomes[index] = await answer
                except RefusalError as refusal:
                    outcomes[index] = bare(refusal)

    await asyncio.gather(*(take_panels() for _ in range(min(len(by_panel), limits.PANELS_AT_ONCE))))
    return [outcomes[index] for index in range(len(parsed))]
