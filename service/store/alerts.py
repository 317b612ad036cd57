"""Alert rules and alerts."""

from collections.abc import Collection, Sequence
from typing import Any, Literal

from sqlalchemy import (
    BigInteger,
    Column,
    Connection,
    Double,
    Index,
    Integer,
    LargeBinary,
    Table,
    Text,
    exists,
    or_,
    select,
    text,
)

from striation.service.basics.times import now
from striation.service.store import fleet
from striation.service.store.database import AnyRow, upsert
from striation.service.store.panels import within
from striation.service.store.tables import Name, Serial, metadata, panels

State = Literal["open", "cleared", "all"]

_OPEN = text("cleared_at IS NULL")

alert_rules = Table(
    "alert_rules",
    metadata,
    Column("name", Name, primary_key=True),
    Column("updated_at", Double, nullable=False),
    Column("updated_by", Text),
    Column("body", LargeBinary, nullable=False),
)

alerts = Table(
    "alerts",
    metadata,
    Column("pk", Serial, primary_key=True),
    Column("panel_pk", BigInteger, nullable=False),
    Column("life", Integer, nullable=False),
    Column("rule", Name, nullable=False),
    Column("rule_updated_at", Double, nullable=False),  # Of the rule as the alert was last judged by it.
    Column("kind", Text, nullable=False),
    Column("message", Text, nullable=False),
    Column("revision", Integer, nullable=False),
    Column("raised_at", Double, nullable=False),
    Column("clears_at", Double),  # Set while the cause is away: when the alert clears, unless it comes back.
    Column("cleared_at", Double),
    Column("acknowledged_at", Double),
    Column("acknowledged_by", Text),
    Column("note", Text),
    Index("alerts_by_panel", "panel_pk", "pk"),
    Index("alerts_open", "pk", sqlite_where=_OPEN, postgresql_where=_OPEN),
    Index("alerts_open_once", "panel_pk", "rule", unique=True, sqlite_where=_OPEN, postgresql_where=_OPEN),
)

_IS_OPEN = alerts.c.cleared_at.is_(None)
_RULES = select(alert_rules).order_by(alert_rules.c.name)
_WITH_PANEL = select(alerts, panels.c.id.label("panel_id"), panels.c.asset).join_from(
    alerts, panels, panels.c.pk == alerts.c.panel_pk
)


def rules(connection: Connection) -> Sequence[AnyRow]:
    return connection.execute(_RULES).all()


def save_rule(connection: Connection, name: str, body: bytes, author: str | None) -> AnyRow:
    values = {"body": body, "updated_at": now(), "updated_by": author}
    statement = upsert(connection, alert_rules).values(name=name, **values)
    statement = statement.on_conflict_do_update(index_elements=["name"], set_=values)
    return connection.execute(statement.returning(alert_rules)).one()


def delete_rule(connection: Connection, name: str) -> bool:
    return connection.execute(alert_rules.delete().where(alert_rules.c.name == name)).rowcount > 0


def open_for(connection: Connection, panel_pks: Collection[int]) -> Sequence[AnyRow]:
    return connection.execute(select(alerts).where(_IS_OPEN, alerts.c.panel_pk.in_(panel_pks))).all()


def add(connection: Connection, rows: Sequence[dict[str, Any]]) -> Sequence[AnyRow]:
    return connection.execute(alerts.insert().returning(alerts), rows).all() if rows else []


def change(connection: Connection, pk: int, **values: Any) -> None:
    """A change that nobody is told of."""
    connection.execute(alerts.update().where(alerts.c.pk == pk).values(values))


def revise(connection: Connection, pk: int, unset: str, **values: Any) -> AnyRow | None:
    """Give an alert these values under a new revision, unless its column `unset` is set already."""
    statement = alerts.update().where(alerts.c.pk == pk, alerts.c[unset].is_(None))
    statement = statement.values(revision=alerts.c.revision + 1, **values)
    return connection.execute(statement.returning(alerts)).first()


def unalerted(connection: Connection, rule: str, selection: fleet.Selection, limit: int) -> list[int]:
    """The `pk` of selected panels that have no open alert of this rule, or one that is about to clear."""
    standing = exists().where(
        alerts.c.panel_pk == panels.c.pk, alerts.c.rule == rule, _IS_OPEN, alerts.c.clears_at.is_(None)
    )
    query = select(panels.c.pk).where(*fleet.matching(selection), ~standing)
    return list(connection.execute(query.limit(limit)).scalars())


def overtaken(connection: Connection, at: float, limit: int) -> list[int]:
    """The `pk` of panels with an open alert that is due to clear, or whose rule has changed or gone."""
    same_rule = exists().where(
        alert_rules.c.name == alerts.c.rule, alert_rules.c.updated_at == alerts.c.rule_updated_at
    )
    query = select(alerts.c.panel_pk).where(_IS_OPEN, or_(alerts.c.clears_at <= at, ~same_rule))
    return list(connection.execute(query.limit(limit)).scalars())


def find(connection: Connection, pk: int, assets: Collection[str] | None) -> AnyRow | None:
    """An alert with its panel's `panel_id` and `asset`."""
    return connection.execute(_WITH_PANEL.where(alerts.c.pk == pk, within(assets))).first()


def page(
    connection: Connection,
    *,
    assets: Collection[str] | None,
    panel_ids: Collection[str],
    state: State,
    acknowledged: bool | None,
    before: int | None,
    limit: int,
) -> Sequence[AnyRow]:
    """As `find`, newest first."""
    query = _WITH_PANEL.where(within(assets))
    if panel_ids:
        query = query.where(panels.c.id.in_(sorted(panel_ids)))
    if state != "all":
        query = query.where(_IS_OPEN if state == "open" else ~_IS_OPEN)
    if acknowledged is not None:
        is_new = alerts.c.acknowledged_at.is_(None)
        query = query.where(~is_new if acknowledged else is_new)
    if before is not None:
        query = query.where(alerts.c.pk < before)
    return connection.execute(query.order_by(alerts.c.pk.desc()).limit(limit)).all()
