"""Alerts, and the rules that raise them."""

from collections.abc import Sequence
from datetime import datetime
from functools import partial
from typing import Annotated, Any

import orjson
from fastapi import APIRouter, Path, Query, Response
from pydantic import BaseModel, Field
from sqlalchemy import Connection

from striation.service.api.dependencies import Admin, Reader, Running
from striation.service.api.pages import Cursor, Limit, Page, answer, key_in, page
from striation.service.basics.times import rfc3339
from striation.service.callers.access import Caller
from striation.service.callers.definitions import TEXT_PATTERN, Body, Name
from striation.service.callers.problems import RefusalError, shown
from striation.service.ingest.runtime import Service
from striation.service.planning import alerting
from striation.service.planning.rules import AlertKind, AnyRule, rule_of
from striation.service.store import alerts, audit
from striation.service.store.audit import Event
from striation.service.store.database import AnyRow

router = APIRouter(prefix="/v1", tags=["Alerts"])

MOST_RULES = 100
AlertId = Annotated[int, Path(ge=1, le=10**15)]


class Alert(BaseModel):
    id: int
    revision: int = Field(description="Rises when the alert is acknowledged, and when it clears.")
    panel_id: str
    asset: str | None
    rule: str
    kind: AlertKind
    message: str = Field(description="What held when it was raised.")
    raised_at: datetime
    cleared_at: datetime | None = Field(description="Null while it is open.")
    acknowledged_at: datetime | None
    acknowledged_by: str | None
    note: str | None


class Acknowledgement(Body):
    note: str | None = Field(None, max_length=500, pattern=TEXT_PATTERN)


class AlertRule(BaseModel):
    name: str
    rule: AnyRule
    updated_at: datetime
    updated_by: str | None


def install(service: Service) -> None:
    service.hooks.append(alerting.settle)
    service.chores.append(partial(alerting.keep_sweeping, service))


def _alert(row: AnyRow) -> dict[str, Any]:
    return alerting.alert_of(row, row.panel_id, row.asset)


def _rule(row: AnyRow) -> dict[str, Any]:
    stamps = {"updated_at": rfc3339(row.updated_at), "updated_by": row.updated_by}
    return {"name": row.name, "rule": orjson.Fragment(row.body), **stamps}


@router.get("/alerts", response_model=Page[Alert])
async def list_alerts(
    caller: Reader,
    service: Running,
    state: alerts.State = "open",
    acknowledged: bool | None = None,
    asset: str | None = None,
    panel_id: Annotated[Sequence[str], Query(max_length=200, description="Only these panels. Repeatable.")] = (),
    limit: Limit = 100,
    cursor: Cursor = None,
) -> Response:
    """Alerts, newest first."""
    (before,) = key_in(cursor, int) or (None,)
    filters: dict[str, Any] = {"state": state, "acknowledged": acknowledged, "panel_ids": panel_id}
    rows = await service.read(alerts.page, assets=caller.narrowed(asset), before=before, limit=limit + 1, **filters)
    return page(rows, limit, _alert, lambda row: [row.pk])


@router.post("/alerts/{alert_id}/acknowledge", response_model=Alert)
async def acknowledge_alert(
    caller: Admin, service: Running, alert_id: AlertId, acknowledgement: Acknowledgement | None = None
) -> Response:
    """Say that an alert has been seen. It stays open until its cause has gone."""
    note = None if acknowledgement is None else acknowledgement.note
    return answer(await service.write(alerting.acknowledge, caller, alert_id, note))


@router.get("/alert-rules", response_model=Page[AlertRule])
async def list_alert_rules(caller: Reader, service: Running, limit: Limit = 100, cursor: Cursor = None) -> Response:
    """The rules that can bear on the caller's panels, by name."""
    (after,) = key_in(cursor, str) or ("",)
    rows = [
        row
        for row in await service.read(alerts.rules)
        if row.name > after and ((asset := rule_of(row.body).asset) is None or caller.sees(asset))
    ]
    return page(rows, limit, _rule, lambda row: [row.name])


@router.put("/alert-rules/{name}", response_model=AlertRule, responses={201: {"model": AlertRule}})
async def save_alert_rule(caller: Admin, service: Running, name: Name, rule: AnyRule) -> Response:
    """201 for a new name, 200 where a rule is replaced. It applies to panels as they stand, too."""
    caller.require_whole_fleet()
    row, is_new = await service.write(_save, caller, name, rule.model_dump_json().encode())
    await alerting.sweep(service)
    return answer(_rule(row), 201 if is_new else 200)


@router.delete("/alert-rules/{name}", status_code=204)
async def delete_alert_rule(caller: Admin, service: Running, name: str) -> None:
    """Its open alerts clear, and stay on file."""
    caller.require_whole_fleet()
    await service.write(_delete, caller, name)
    await alerting.sweep(service)


def _save(connection: Connection, caller: Caller, name: str, body: bytes) -> tuple[AnyRow, bool]:
    known = {row.name: row for row in alerts.rules(connection)}
    if name in known and known[name].body == body:
        return known[name], False
    if name not in known and len(known) >= MOST_RULES:
        raise RefusalError(422, f"There are {MOST_RULES} rules, which is the limit. Delete one first.")
    audit.add(connection, Event("alert_rule_saved", caller.name, {"name": name, "rule": orjson.loads(body)}))
    return alerts.save_rule(connection, name, body, caller.name), name not in known


def _delete(connection: Connection, caller: Caller, name: str) -> None:
    if not alerts.delete_rule(connection, name):
        raise RefusalError(404, f"name is {shown(name)}, which names no rule. GET /v1/alert-rules lists them.")
    audit.add(connection, Event("alert_rule_deleted", caller.name, {"name": name}))
