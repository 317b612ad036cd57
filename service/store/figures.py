"""Counts over the whole fleet."""

from sqlalchemy import Connection, func, select

from striation.service.store.alerts import alerts
from striation.service.store.panels import ACTIVE
from striation.service.store.tables import NEVER, panels

_ACTIVE = select(func.count()).where(panels.c.status == ACTIVE)


def due_before(connection: Connection, at: float) -> int:
    return connection.execute(_ACTIVE.where(panels.c.due_at < at)).scalar_one()


def undated(connection: Connection) -> int:
    """Active panels whose life has an end, but no pace to turn that into a date."""
    no_pace = (panels.c.cycles_per_day.is_(None), panels.c.estimated_cycles_per_day.is_(None))
    return connection.execute(_ACTIVE.where(panels.c.due_at >= NEVER, panels.c.r95 < NEVER, *no_pace)).scalar_one()


def open_alerts(connection: Connection) -> dict[tuple[str, bool], int]:
    """By kind, and by whether they are acknowledged."""
    groups = (alerts.c.kind, alerts.c.acknowledged_at.is_not(None))
    query = select(*groups, func.count()).where(alerts.c.cleared_at.is_(None)).group_by(*groups)
    return {(kind, bool(is_seen)): count for kind, is_seen, count in connection.execute(query)}
