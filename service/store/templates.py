"""Named models from which panels are registered."""

from collections.abc import Sequence

from sqlalchemy import Connection, select

from striation.service.basics.times import now
from striation.service.store import audit, following
from striation.service.store.database import AnyRow, upsert
from striation.service.store.tables import templates


def find(connection: Connection, name: str) -> AnyRow | None:
    return connection.execute(select(templates).where(templates.c.name == name)).first()


def page(connection: Connection, after: str, limit: int) -> Sequence[AnyRow]:
    query = select(templates.c.name, templates.c.updated_at, templates.c.updated_by)
    return connection.execute(query.where(templates.c.name > after).order_by("name").limit(limit)).all()


def save(
    connection: Connection, name: str, model: bytes, author: str | None, given: bytes | None = None
) -> tuple[AnyRow, bool]:
    """Store a template; return its row, and whether the name is new."""
    values = {"name": name, "model": model, "given": given, "updated_at": now(), "updated_by": author}
    values["marks"] = following.written(following.marks_of(model))
    row = connection.execute(
        upsert(connection, templates).on_conflict_do_nothing().returning(templates), values
    ).first()
    is_new = row is not None
    if row is None:
        statement = upsert(connection, templates).on_conflict_do_update(index_elements=["name"], set_=values)
        row = connection.execute(statement.returning(templates), values).one()
    audit.add(connection, audit.Event("template_saved", author, {"name": name}))
    return row, is_new


def delete(connection: Connection, name: str, author: str | None) -> bool:
    deleted = connection.execute(templates.delete().where(templates.c.name == name)).rowcount > 0
    if deleted:
        audit.add(connection, audit.Event("template_deleted", author, {"name": name}))
    return deleted
