"""Webhooks, and the outbox of what is to be delivered to them."""

from collections.abc import Sequence
from typing import Any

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
    func,
    select,
    text,
)

from striation.service.store.database import AnyRow, upsert
from striation.service.store.tables import Name, Serial, metadata

_PENDING: dict[str, Any] = dict.fromkeys(("sqlite_where", "postgresql_where"), text("delivered_at IS NULL"))

webhooks = Table(
    "webhooks",
    metadata,
    Column("name", Name, primary_key=True),
    Column("url", Text, nullable=False),
    Column("secret", Text),  # None for mail and chat, which are not signed.
    Column("asset", Name),
    Column("updated_at", Double, nullable=False),
    Column("updated_by", Text),
    Column("busy_until", Double, nullable=False),  # Until then some process is sending, or the receiver is let rest.
    Column("last_delivered_at", Double),
    Column("last_error", Text),
    Column("last_error_at", Double),
)

deliveries = Table(
    "deliveries",
    metadata,
    Column("pk", Serial, primary_key=True),
    Column("webhook", Name, nullable=False),
    Column("message_id", Text, nullable=False),
    Column("alert_pk", BigInteger, nullable=False),
    Column("type", Text, nullable=False),
    Column("body", LargeBinary, nullable=False),
    Column("created_at", Double, nullable=False),
    Column("attempts", Integer, nullable=False),
    Column("next_attempt_at", Double, nullable=False),
    Column("last_error", Text),
    Column("delivered_at", Double),
    Index("deliveries_by_webhook", "webhook", "pk"),
    Index("deliveries_due", "webhook", "next_attempt_at", "pk", **_PENDING),
    Index("deliveries_of_alert", "webhook", "alert_pk", "pk", **_PENDING),
)

_IS_PENDING = deliveries.c.delivered_at.is_(None)
_EVERY = select(webhooks).order_by(webhooks.c.name)
_earlier = deliveries.alias("earlier")
# So that nobody hears of an alert's clearing before they hear of the alert.
_IS_FIRST_OF_ITS_ALERT = ~exists().where(
    _earlier.c.webhook == deliveries.c.webhook,
    _earlier.c.alert_pk == deliveries.c.alert_pk,
    _earlier.c.pk < deliveries.c.pk,
    _earlier.c.delivered_at.is_(None),
)


def every(connection: Connection) -> Sequence[AnyRow]:
    return connection.execute(_EVERY).all()


def find(connection: Connection, name: str) -> AnyRow | None:
    return connection.execute(select(webhooks).where(webhooks.c.name == name)).first()


def save(connection: Connection, name: str, **values: Any) -> AnyRow:
    statement = upsert(connection, webhooks).values(name=name, busy_until=0.0, **values)
    statement = statement.on_conflict_do_update(index_elements=["name"], set_=values)
    return connection.execute(statement.returning(webhooks)).one()


def change(connection: Connection, name: str, **values: Any) -> None:
    connection.execute(webhooks.update().where(webhooks.c.name == name).values(values))


def delete(connection: Connection, name: str) -> bool:
    """Remove a webhook with all its deliveries, and say whether it was there."""
    was_there = connection.execute(webhooks.delete().where(webhooks.c.name == name)).rowcount > 0
    connection.execute(deliveries.delete().where(deliveries.c.webhook == name))
    return was_there


def enqueue(connection: Connection, rows: Sequence[dict[str, Any]]) -> None:
    if rows:
        connection.execute(deliveries.insert(), rows)


def with_work(connection: Connection, at: float) -> list[str]:
    """The webhooks that nobody is sending to, and that have a delivery to try."""
    due = exists().where(
        deliveries.c.webhook == webhooks.c.name, _IS_PENDING, deliveries.c.next_attempt_at <= at, _IS_FIRST_OF_ITS_ALERT
    )
    return list(connection.execute(select(webhooks.c.name).where(webhooks.c.busy_until <= at, due)).scalars())


def lease(connection: Connection, name: str, at: float, until: float) -> AnyRow | None:
    """The webhook, which no other process then gets before `until`; None where another has it."""
    statement = webhooks.update().where(webhooks.c.name == name, webhooks.c.busy_until <= at)
    return connection.execute(statement.values(busy_until=until).returning(webhooks)).first()


def release(connection: Connection, leased: AnyRow, until: float) -> None:
    """End a lease at `until`, unless it has run out and passed to another."""
    same = (webhooks.c.name == leased.name, webhooks.c.busy_until == leased.busy_until)
    connection.execute(webhooks.update().where(*same).values(busy_until=until))


def next_delivery(connection: Connection, name: str, at: float) -> AnyRow | None:
    query = select(deliveries).where(
        deliveries.c.webhook == name, _IS_PENDING, deliveries.c.next_attempt_at <= at, _IS_FIRST_OF_ITS_ALERT
    )
    return connection.execute(query.order_by(deliveries.c.next_attempt_at, deliveries.c.pk).limit(1)).first()


def note_attempt(connection: Connection, delivery: AnyRow, **values: Any) -> None:
    # SQLite gives the numbers of deleted rows out again, so the number alone might name another's delivery.
    same = (deliveries.c.pk == delivery.pk, deliveries.c.message_id == delivery.message_id)
    statement = deliveries.update().where(*same, _IS_PENDING)
    connection.execute(statement.values(attempts=deliveries.c.attempts + 1, **values))


def hasten(connection: Connection, name: str, at: float) -> None:
    """Call off the waits of a webhook's deliveries."""
    waiting = (deliveries.c.webhook == name, _IS_PENDING, deliveries.c.next_attempt_at > at)
    connection.execute(deliveries.update().where(*waiting).values(next_attempt_at=at))


def backlogs(connection: Connection) -> dict[str, AnyRow]:
    """For each webhook with deliveries to make: how many are `pending`, the `oldest`, and the `soonest` try."""
    figures = (
        func.count().label("pending"),
        func.min(deliveries.c.created_at).label("oldest"),
        func.min(deliveries.c.next_attempt_at).filter(_IS_FIRST_OF_ITS_ALERT).label("soonest"),
    )
    query = select(deliveries.c.webhook, *figures).where(_IS_PENDING, deliveries.c.webhook.in_(select(webhooks.c.name)))
    return {row.webhook: row for row in connection.execute(query.group_by(deliveries.c.webhook))}


def page(connection: Connection, name: str, *, before: int | None, limit: int) -> Sequence[AnyRow]:
    """A webhook's deliveries, newest first."""
    query = select(deliveries).where(deliveries.c.webhook == name)
    if before is not None:
        query = query.where(deliveries.c.pk < before)
    return connection.execute(query.order_by(deliveries.c.pk.desc()).limit(limit)).all()


def forget_delivered(connection: Connection, before: float) -> None:
    connection.execute(deliveries.delete().where(deliveries.c.delivered_at < before))
