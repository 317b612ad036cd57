"""Rollouts: a template's sections on their way to many panels, and how far each has got."""

from collections.abc import Collection, Sequence
from typing import Any, Literal, NamedTuple

from sqlalchemy import (
    BigInteger,
    Column,
    ColumnElement,
    Connection,
    Double,
    Index,
    LargeBinary,
    Table,
    Text,
    exists,
    func,
    literal_column,
    select,
    text,
    true,
)

from striation.service.store.database import AnyRow, insert_many
from striation.service.store.panels import within
from striation.service.store.tables import Name, Serial, metadata, panels

Status = Literal["pending", "changed", "unchanged", "refused"]

rollouts = Table(
    "rollouts",
    metadata,
    Column("pk", Serial, primary_key=True),
    Column("template", Name, nullable=False),
    # The template's whole model, and the sections to give, as they were when this was asked for.
    Column("model", LargeBinary, nullable=False),
    Column("sections", LargeBinary, nullable=False),
    Column("note", Text),
    Column("created_at", Double, nullable=False),
    Column("created_by", Text),
)

_IS_PENDING = text("status = 'pending'")
items = Table(
    "rollout_panels",
    metadata,
    Column("rollout_pk", BigInteger, primary_key=True),
    Column("panel_id", Name, primary_key=True),
    Column("status", Name, nullable=False),
    Column("detail", Text),
    Column("r95_before", Double),
    Column("r95_after", Double),
    Index("rollout_panels_pending", "panel_id", "rollout_pk", sqlite_where=_IS_PENDING, postgresql_where=_IS_PENDING),
)
# Spelt as in the partial index, which a bound parameter would not be seen to match.
_PENDING: ColumnElement[str] = literal_column("'pending'")


class Rollout(NamedTuple):
    pk: int
    template: str
    model: bytes
    sections: bytes
    note: str | None
    created_at: float
    created_by: str | None


class Item(NamedTuple):
    """What became of one panel."""

    panel_id: str
    status: Status
    detail: str | None = None
    r95_before: float | None = None
    r95_after: float | None = None


def add(connection: Connection, rollout: Rollout, panel_ids: Sequence[str]) -> Rollout:
    values = rollout._asdict()
    del values["pk"]
    pk = connection.execute(rollouts.insert().returning(rollouts.c.pk), values).scalar_one()
    rows = [{"rollout_pk": pk, "panel_id": panel_id, "status": "pending"} for panel_id in panel_ids]
    if rows:
        insert_many(connection, items.insert(), rows)
    return rollout._replace(pk=pk)


def _seen_by(assets: Collection[str] | None) -> ColumnElement[bool]:
    return true() if assets is None else exists().where(panels.c.id == items.c.panel_id, within(assets))


def page(connection: Connection, assets: Collection[str] | None, *conditions: Any, limit: int) -> list[Rollout]:
    """Newest first. A key that is limited to assets sees those that have one of its panels."""
    query = select(rollouts).where(*conditions)
    if assets is not None:
        query = query.where(exists().where(items.c.rollout_pk == rollouts.c.pk, _seen_by(assets)))
    return [Rollout(*row) for row in connection.execute(query.order_by(rollouts.c.pk.desc()).limit(limit))]


def find(connection: Connection, assets: Collection[str] | None, pk: int) -> Rollout | None:
    return next(iter(page(connection, assets, rollouts.c.pk == pk, limit=1)), None)


def counts(connection: Connection, assets: Collection[str] | None, pk: int) -> dict[str, int]:
    query = select(items.c.status, func.count()).where(items.c.rollout_pk == pk, _seen_by(assets))
    return {row[0]: row[1] for row in connection.execute(query.group_by(items.c.status))}


def items_of(connection: Connection, assets: Collection[str] | None, pk: int, limit: int) -> list[Item]:
    """The refused ones first."""
    query = select(*(items.c[name] for name in Item._fields)).where(items.c.rollout_pk == pk, _seen_by(assets))
    query = query.order_by(items.c.status != "refused", items.c.panel_id).limit(limit)
    return [Item(*row) for row in connection.execute(query)]


def is_pending(connection: Connection, pk: int, panel_id: str | None = None) -> bool:
    """Whether this panel still waits, or with None, whether any does."""
    query = select(items.c.panel_id).where(items.c.rollout_pk == pk, items.c.status == _PENDING)
    if panel_id is not None:
        query = query.where(items.c.panel_id == panel_id)
    return connection.execute(query.limit(1)).first() is not None


def next_panels(connection: Connection, limit: int) -> Sequence[AnyRow]:
    """Some `rollout_pk` and `panel_id` that wait. Each panel takes its rollouts in the order they were asked for.

    The newest rollout goes first, so that a small one does not wait for a large one to end.
    """
    first = func.min(items.c.rollout_pk).label("rollout_pk")
    query = select(first, items.c.panel_id).where(items.c.status == _PENDING).group_by(items.c.panel_id)
    return connection.execute(query.order_by(first.desc(), items.c.panel_id).limit(limit)).all()


def settle(connection: Connection, pk: int, item: Item) -> None:
    """The first outcome stands."""
    waiting = items.c.rollout_pk == pk, items.c.panel_id == item.panel_id, items.c.status == _PENDING
    connection.execute(items.update().where(*waiting).values(item._asdict()))
