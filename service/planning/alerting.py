"""Raises and clears alerts.

`settle` is the only judge. It runs inside each transaction that changes a panel, so an alert commits with the
prognosis that caused it. What no record sets off (a panel turning stale, a wait running out, a changed rule) is
found by `sweep`, which hands those panels to `settle` too. Both hold the panel's row lock, so any number of
processes raise an alert once.
"""

import asyncio
import time
from collections.abc import Sequence
from typing import Any

import orjson
from sqlalchemy import Connection

from striation.service.basics.times import now
from striation.service.callers.access import Caller
from striation.service.callers.problems import RefusalError
from striation.service.ingest.runtime import Service
from striation.service.planning.rules import rule_of
from striation.service.planning.standing import date_of
from striation.service.store import alerts, audit, fleet
from striation.service.store.audit import Event
from striation.service.store.database import AnyRow
from striation.service.store.panels import Panel
from striation.service.store.pushes import Push, announce
from striation.service.webhooks import outbox

_PANELS_A_SWEEP = 200
_SWEEP_SECONDS = 1.0
_REST = 50  # With very many alerts, looking for work takes at most one part in so many of the time.


def alert_of(row: AnyRow, panel_id: str, asset: str | None) -> dict[str, Any]:
    return {
        "id": row.pk,
        "revision": row.revision,
        "panel_id": panel_id,
        "asset": asset,
        **{name: getattr(row, name) for name in ("rule", "kind", "message", "acknowledged_by", "note")},
        **{name: date_of(getattr(row, name)) for name in ("raised_at", "cleared_at", "acknowledged_at")},
    }


def _tell(connection: Connection, events: Sequence[tuple[str, dict[str, Any]]]) -> None:
    """Subscribers and webhooks hear of these once, and only if, the transaction commits."""
    for _, alert in events:
        message = orjson.dumps({"type": "alert", "alert": alert}).decode()
        announce(
            connection, Push(alert["panel_id"], alert["asset"], f"alert {alert['id']}", message, alert["revision"])
        )
    outbox.enqueue(connection, events)


def settle(connection: Connection, panels: Sequence[Panel], *, even_without_rules: bool = False) -> None:
    """Bring these panels' alerts into line with the rules. The caller holds the panels' locks."""
    rules = {row.name: row for row in alerts.rules(connection)}
    if not (rules or even_without_rules):
        return
    at, by_pk = now(), {panel.pk: panel for panel in panels}
    standing, events = set(), []
    for alert in alerts.open_for(connection, list(by_pk)):
        panel = by_pk[alert.panel_pk]
        if _stays(connection, alert, rules.get(alert.rule), panel, at):
            standing.add((panel.pk, alert.rule))
        elif (cleared := alerts.revise(connection, alert.pk, "cleared_at", cleared_at=at)) is not None:
            events.append(("alert.cleared", alert_of(cleared, panel.id, panel.asset)))
    raised = [
        {
            "panel_pk": panel.pk,
            "life": panel.life,
            "rule": name,
            "rule_updated_at": row.updated_at,
            "kind": rule.kind,
            "message": rule.message(panel),
            "revision": 1,
            "raised_at": at,
        }
        for name, row in rules.items()
        for rule in [rule_of(row.body)]
        for panel in panels
        if (panel.pk, name) not in standing and rule.covers(panel) and rule.raises(panel, at)
    ]
    for alert in alerts.add(connection, raised):
        panel = by_pk[alert.panel_pk]
        events.append(("alert.raised", alert_of(alert, panel.id, panel.asset)))
    _tell(connection, events)


def _stays(connection: Connection, alert: AnyRow, stored: AnyRow | None, panel: Panel, at: float) -> bool:
    """Whether an open alert stays open. Starts, or calls off, the wait before it clears."""
    if stored is None:
        return False
    rule = rule_of(stored.body)
    # A repair, a retirement and a new rule are deliberate, so they are not waited out.
    if not rule.covers(panel) or panel.life != alert.life or rule.kind != alert.kind:
        return False
    is_new_rule = stored.updated_at != alert.rule_updated_at
    clears_at = None
    if not rule.sustains(panel, at):
        clears_at = alert.clears_at or at + rule.clear_after_seconds
        if is_new_rule or clears_at <= at:
            return False
    if is_new_rule or clears_at != alert.clears_at:
        alerts.change(connection, alert.pk, clears_at=clears_at, rule_updated_at=stored.updated_at)
    return True


def _unsettled(connection: Connection) -> set[int]:
    at = now()
    found = set(alerts.overtaken(connection, at, _PANELS_A_SWEEP))
    for row in alerts.rules(connection):
        if (room := _PANELS_A_SWEEP - len(found)) > 0:
            found.update(alerts.unalerted(connection, row.name, rule_of(row.body).raising(at), room))
    return found


def _settle_locked(connection: Connection, pks: set[int]) -> None:
    settle(connection, [Panel(*row) for row in fleet.locked(connection, pks)], even_without_rules=True)


async def sweep(service: Service) -> bool:
    """Settle some of the panels that need it, and say whether there were any."""
    if pks := await service.read(_unsettled):
        await service.write(_settle_locked, pks)
    return bool(pks)


async def keep_sweeping(service: Service) -> None:
    while True:
        began = time.monotonic()
        was_busy = await sweep(service)
        took = time.monotonic() - began
        # With work in hand it still rests, so that records get their turn to commit.
        await asyncio.sleep(max(took, 0.05) if was_busy else min(max(_SWEEP_SECONDS, _REST * took), 30.0))


def find(connection: Connection, caller: Caller, alert_id: int) -> AnyRow:
    if (alert := alerts.find(connection, alert_id, caller.assets)) is None:
        raise RefusalError(404, f"alert_id is {alert_id}, which names no alert. GET /v1/alerts lists them.")
    return alert


def acknowledge(connection: Connection, caller: Caller, alert_id: int, note: str | None) -> dict[str, Any]:
    """Mark an alert as seen. The first acknowledgement stands."""
    alert = find(connection, caller, alert_id)
    seen = {"acknowledged_at": now(), "acknowledged_by": caller.name, "note": note}
    if (revised := alerts.revise(connection, alert_id, "acknowledged_at", **seen)) is not None:
        event = Event("alert_acknowledged", caller.name, {"alert_id": alert_id, "note": note})
        audit.add(connection, event, panel_pk=alert.panel_pk)
        _tell(connection, [("alert.acknowledged", alert_of(revised, alert.panel_id, alert.asset))])
    return alert_of(revised or find(connection, caller, alert_id), alert.panel_id, alert.asset)
