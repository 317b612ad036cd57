"""Taking, listing, amending and retracting records."""

from typing import Annotated, Any

import orjson
from fastapi import APIRouter, Path, Query, Request, Response
from sqlalchemy import Connection

from striation.engine import Record
from striation.service.api import schemas
from striation.service.api.busy import BusyRoute
from striation.service.api.dependencies import (
    Admin,
    Gateway,
    LifeNumber,
    Reader,
    Running,
    life_number,
    service_of,
)
from striation.service.api.openapi import json_body
from striation.service.api.pages import Cursor, LongLimit, Order, Page, answer, key_in, page
from striation.service.api.remarks import remarked
from striation.service.basics import limits
from striation.service.basics.times import rfc3339
from striation.service.callers.access import may_be_id
from striation.service.callers.corrections import RecordAmendment
from striation.service.ingest import edits, many_panels
from striation.service.ingest.intake import Receipt
from striation.service.ingest.parsing import INLINE_BYTES, load_json, records_in, require_batch
from striation.service.store import records
from striation.service.store.database import AnyRow
from striation.service.store.panels import Panel
from striation.service.store.records import Span

router = APIRouter(prefix="/v1", tags=["Measurements"])
busy = APIRouter(prefix=router.prefix, tags=router.tags, route_class=BusyRoute)


_Number = Annotated[int, Path(ge=1, le=10**15, description="The record's `number` in the list.")]


@busy.post(
    "/panels/{panel_id}/measurements",
    response_model=schemas.Receipt,
    openapi_extra=json_body(Record | list[Record]),
)
async def add_measurements(caller: Gateway, request: Request, panel_id: str) -> Response:
    """One record or a list, all or nothing. The answer comes once they are durable."""
    service, body = service_of(request), await request.body()
    batch = records_in(body) if len(body) <= INLINE_BYTES else await service.compute(records_in, body)
    return answer(b"{%b}" % (await service.ingest(caller, panel_id, batch, size_bytes=len(body))).members())


@router.post(
    "/measurements",
    response_model=schemas.FleetReceipt,
    openapi_extra=json_body(list[schemas.AddressedRecord]),
)
async def add_fleet_measurements(caller: Gateway, service: Running, request: Request) -> Response:
    """Records for many panels. Each is taken or refused on its own, and reported on in the order sent."""
    body = await request.body()
    items = await service.compute(lambda: require_batch(load_json(body)))
    outcomes = await many_panels.take_each(
        service, caller, await service.compute(many_panels.address_each, items), len(body)
    )

    reports, prognoses = [], {}
    for item, outcome in zip(items, outcomes, strict=True):
        named = item.get("panel_id") if isinstance(item, dict) else None
        report: dict[str, Any] = {"panel_id": named if isinstance(named, str) and may_be_id(named) else None}
        if isinstance(outcome, Receipt):
            report["status"] = "accepted" if outcome.accepted else "duplicate"
            report = remarked(report, outcome.remarks)
            prognoses[named] = orjson.Fragment(outcome.prognosis)
        elif outcome.retry_after is not None:
            # A gateway would drop a record reported as refused. Sending all again is harmless.
            raise outcome
        else:
            report |= {"status": "refused", "problem": outcome.problem()}
        reports.append(report)
    statuses = [report["status"] for report in reports]
    counts = {"accepted": "accepted", "duplicates": "duplicate", "refused": "refused"}
    totals = {name: statuses.count(status) for name, status in counts.items()}
    return answer({**totals, "items": reports, "prognoses": list(prognoses.values())})


@router.get("/panels/{panel_id}/measurements", response_model=Page[schemas.StoredRecord])
async def list_measurements(
    caller: Reader,
    service: Running,
    panel_id: str,
    life: LifeNumber = None,
    retracted: Annotated[bool, Query(description="List retracted records too.")] = False,
    order: Order = "asc",
    limit: LongLimit = 1000,
    cursor: Cursor = None,
) -> Response:
    """A life's records in cycle order. A page ends early where load samples make it very large."""
    held = await service.panel(caller, panel_id)
    span = records.span_of(held.lives, life_number(held, life))
    options = {"after": key_in(cursor, bytes, int), "descending": order == "desc", "retracted": retracted}
    return await service.read(_listing, held.panel, span, limit, options)


def _listing(connection: Connection, panel: Panel, span: Span, limit: int, options: dict[str, Any]) -> Response:
    rows: list[AnyRow] = []
    size = 0
    for row in records.listing(connection, panel, span, limit=limit + 1, **options):
        rows.append(row)
        size += len(row.body)
        if size > limits.BODY_BYTES and len(rows) > 1:
            limit = len(rows) - 1
            break
    first = min((row.place for row in rows), default=span.high)
    outliers = records.outliers(connection, panel, Span(first, span.high))

    def item(row: AnyRow) -> orjson.Fragment:
        stored = {
            "number": row.number,
            "outlier": row.position in outliers,
            "retracted": row.retracted_in is not None,
            "received_at": rfc3339(row.received_at),
            "received_by": row.received_by,
        }
        if row.sent is not None and "cycle" in (sent := orjson.loads(row.sent)):
            stored["sent_cycle"] = sent["cycle"]
        return orjson.Fragment(row.body[:-1] + b"," + orjson.dumps(stored)[1:])

    return page(rows, limit, item, lambda row: [row.place, row.number])


@router.patch("/panels/{panel_id}/measurements/{number}", response_model=schemas.Prognosis)
async def amend_measurement(
    caller: Admin, service: Running, panel_id: str, number: _Number, amendment: RecordAmendment
) -> Response:
    """Add or correct a stored record's time or note. To add a missing one, a gateway may also send the record again."""
    fields = amendment.model_dump(exclude_unset=True)
    return answer(await service.edit(caller, panel_id, edits.plan_amendment, number=number, fields=fields))


@router.delete("/panels/{panel_id}/measurements/{number}", response_model=schemas.Prognosis)
async def retract_measurement(
    caller: Admin,
    service: Running,
    panel_id: str,
    number: _Number,
    reason: Annotated[str | None, Query(max_length=2000, description="Kept in the audit trail.")] = None,
) -> Response:
    """Take back a wrong record. It stays on file, and the prognosis is as if it had never come."""
    return answer(await service.edit(caller, panel_id, edits.plan_retraction, number=number, reason=reason))
