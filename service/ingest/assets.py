"""Takes an asset's counter or load for each of its active panels. One that refuses a record holds back no other."""

import asyncio
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import orjson

from striation.engine import Notice, Record
from striation.service.callers.access import Caller, may_be_id
from striation.service.callers.problems import RefusalError, bare, shown
from striation.service.ingest.intake import Receipt
from striation.service.ingest.lanes import units_of
from striation.service.ingest.load_factors import scaled
from striation.service.ingest.parsing import INLINE_BYTES, load_json, require_batch, validated
from striation.service.ingest.runtime import Service
from striation.service.store import assets

MOST_PANEL_RECORDS = 200_000
# Panels that are queued together share a commit. More at once would keep other gateways' records waiting.
_PANELS_AT_ONCE = 128
_UNITS_AT_ONCE = 4_000
_CUT_SHORT = (
    "The load counts only from its reading at cycle {0}, and the cycles just before that count at its model's load. "
    "Send the asset's load for cycle {0} too."
)


@dataclass(slots=True)
class Share:
    """What one panel made of the records."""

    panel_id: str
    accepted: int = 0
    duplicates: int = 0
    prognosis: bytes | None = None
    refused: dict[int, RefusalError] = field(default_factory=dict)  # By the record's index.
    remarks: list[Notice] = field(default_factory=list)

    def add(self, receipt: Receipt) -> None:
        self.accepted += receipt.accepted
        self.duplicates += receipt.duplicates
        self.prognosis = receipt.prognosis
        self.remarks += receipt.remarks

    def refusal(self, index: int) -> RefusalError:
        """Of a record, with the panel's name."""
        own = self.refused[index]
        return RefusalError(own.status, f"For the panel {shown(self.panel_id)}: {own.detail}")


def asset_record(item: object, *within: int) -> Record:
    record = validated(Record, item, *within)
    if record.is_reading:
        raise RefusalError(
            422,
            f"The record at cycle {record.cycle} has crack_mm, tip_mm or detected, which belong to one crack. "
            "Send it to that panel, and only the counter and the load to the asset.",
        )
    return record


def asset_records_in(text: bytes) -> list[Record]:
    """One record, or a list of them."""
    value = load_json(text)
    if not isinstance(value, list):
        return [asset_record(value)]
    return [asset_record(item, index) for index, item in enumerate(require_batch(value))]


async def take(service: Service, caller: Caller, asset: str, records: Sequence[Record], size_bytes: int) -> list[Share]:
    """Raises a refusal that is worth a retry. Some panels may then have the records, and to send all again is safe."""
    members = await service.read(assets.members, asset) if caller.sees(asset) and may_be_id(asset) else []
    if not members:
        raise RefusalError(404, f"asset is {shown(asset)}, which names no asset with an active panel. Register one.")
    if len(records) > (most := max(MOST_PANEL_RECORDS // len(members), 1)):
        raise RefusalError(
            413, f"The list has {len(records)} records for {len(members)} panels. Send at most {most} at a time."
        )
    # A panel that is moved to another asset meanwhile must not get this one's load.
    caller = replace(caller, assets=frozenset([asset]))
    shares = [Share(member.id) for member in members]
    loaded = [record.cycle for record in records if record.load is not None]
    first = min(loaded, default=0)
    if suspects := [member for member in members if member.ends_in_reading and member.cycle < first]:
        cut_short = await service.read(assets.last_read_without_load, suspects)
        for share, member in zip(shares, members, strict=True):
            if member.id in cut_short:
                share.remarks.append(Notice("load_cut_short", _CUT_SHORT.format(member.cycle)))
    remaining = iter(zip(shares, (member.load_factor for member in members), strict=True))
    setbacks: list[RefusalError] = []

    async def take_panels() -> None:
        for share, factor in remaining:
            try:
                await _give(service, caller, share, dict(enumerate(records)), factor, size_bytes)
            except RefusalError as refusal:
                setbacks.append(bare(refusal))

    at_once = min(len(members), _PANELS_AT_ONCE, max(_UNITS_AT_ONCE // units_of(len(records), size_bytes), 1))
    await asyncio.gather(*(take_panels() for _ in range(at_once)))
    if setbacks:
        raise setbacks[0]
    return shares


async def _give(
    service: Service, caller: Caller, share: Share, records: dict[int, Record], factor: float | None, size_bytes: int
) -> None:
    """All at once if the panel takes them, and else by halves, down to the records that it refuses."""

    def own_records() -> list[Record]:
        return [scaled(record, factor) for record in records.values()]

    try:
        own = own_records() if size_bytes <= INLINE_BYTES // 8 else await service.compute(own_records)
        share.add(await service.ingest(caller, share.panel_id, own, size_bytes=size_bytes))
        return
    except RefusalError as refusal:
        if refusal.retry_after is not None:
            raise
        if len(records) <= 1:
            share.refused |= dict.fromkeys(records, bare(refusal))
            return
    pairs = list(records.items())
    for half in (pairs[: len(pairs) // 2], pairs[len(pairs) // 2 :]):
        await _give(service, caller, share, dict(half), factor, size_bytes // 2)


def receipt_of(shares: Sequence[Share]) -> dict[str, Any]:
    """Raises the first refusal where no panel took anything, since a gateway may look at the status alone."""
    refusing = [share for share in shares if share.refused]
    if refusing and not any(share.accepted or share.duplicates for share in shares):
        raise refusing[0].refusal(min(refusing[0].refused))
    return {
        "accepted": sum(share.accepted for share in shares),
        "duplicates": sum(share.duplicates for share in shares),
        "refused": sum(len(share.refused) for share in shares),
        "refusals": [
            {"panel_id": share.panel_id, "records": [*share.refused], "problem": share.refusal(first).problem()}
            for share in refusing
            for first in [min(share.refused)]
        ],
        "prognoses": [orjson.Fragment(share.prognosis) for share in shares if share.prognosis is not None],
        **({"remarks": remarks} if (remarks := _remarks(shares)) else {}),
    }


def _remarks(shares: Sequence[Share]) -> list[Notice]:
    """One of each kind, since the panels mostly have the same to say."""
    said: dict[str, dict[str, str]] = {}
    for share in shares:
        for remark in share.remarks:
            said.setdefault(remark.code, {}).setdefault(share.panel_id, remark.message)
    return [
        Notice(code, f"For the panel {shown(first)}{f' and {len(others)} more' if others else ''}: {messages[first]}")
        for code, messages in said.items()
        for first, *others in [messages]
    ]
