"""Who changed what, and what the service said when."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from sqlalchemy import Connection, select

from striation.service.basics.times import now
from striation.service.store.database import AnyRow
from striation.service.store.panels import within
from striation.service.store.tables import changes, panels, statements


class Event(NamedTuple):
    kind: str
    author: str | None
    detail: dict[str, Any]


def add(connection: Connection, event: Event, *, panel_pk: int | None = None) -> None:
    connection.execute(changes.insert(), {"panel_pk": panel_pk, "at": now(), **event._asdict()})


def page(
    connection: Connection, *, assets: Collection[str] | None, panel_pk: int | None, after: int, limit: int
) -> Sequence[AnyRow]:
    query = (
        select(changes, panels.c.id.label("panel_id"))
        .outerjoin(panels, panels.c.pk == changes.c.panel_pk)
        .where(within(assets), changes.c.pk > after)
    )
    if panel_pk is not None:
        query = query.where(changes.c.panel_pk == panel_pk)
    return connection.execute(query.order_by(changes.c.pk).limit(limit)).all()


def made_elsewhere(connection: Connection, rows: Sequence[AnyRow], assets: Collection[str]) -> set[int]:
    """The keys of changes to these rows' panels that left the panel on none of the assets."""
    trail = select(changes.c.pk, changes.c.panel_pk, changes.c.detail).where(
        changes.c.panel_pk.in_({row.panel_pk for row in rows}), changes.c.pk <= max((row.pk for row in rows), default=0)
    )
    asset_of: dict[int, str | None] = {}
    found = set()
    for pk, panel_pk, detail in connection.execute(trail.order_by(changes.c.pk)):
        asset_of[panel_pk] = detail.get("asset", asset_of.get(panel_pk))
        if asset_of[panel_pk] not in assets:
            found.add(pk)
    return found


def said(connection: Connection, panel_pk: int, at: float) -> bytes | None:
    """The prognosis that was current at a past time."""
    query = select(statements.c.prognosis).where(statements.c.panel_pk == panel_pk, statements.c.at <= at)
    return connection.execute(query.order_by(statements.c.at.desc()).limit(1)).scalar()
