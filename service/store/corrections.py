"""Rewrites a panel's lives and records when a user corrects them, and keeps each model that a panel has had."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

from sqlalchemy import Connection, bindparam, select

from striation.service.store.database import AnyRow, upsert
from striation.service.store.panels import Life, Panel
from striation.service.store.tables import lives, model_versions, models, records

Cause = Literal["registered", "repaired", "corrected", "template_applied", "repair_undone"]


class Version(NamedTuple):
    """Why a panel's current life has the model and the start that it has from now on."""

    life: Life
    cause: Cause
    author: str | None
    note: str | None


def add_version(connection: Connection, panel: Panel, version: Version) -> None:
    life = version.life
    connection.execute(
        model_versions.insert(),
        {
            "panel_pk": panel.pk,
            "at": panel.updated_at,
            "author": version.author,
            "cause": version.cause,
            "life": life.number,
            "start_cycle": life.start_cycle,
            "template": panel.template,
            "note": version.note,
            "model_digest": life.model_digest,
        },
    )


def versions(connection: Connection, panel: Panel, *, after: int = 0, limit: int) -> Sequence[AnyRow]:
    """Oldest first."""
    query = select(model_versions).where(model_versions.c.panel_pk == panel.pk, model_versions.c.pk > after)
    return connection.execute(query.order_by(model_versions.c.pk).limit(limit)).all()


def first_model(connection: Connection, panel: Panel, life: Life) -> bytes | None:
    """The digest of the model with which a repair began this life."""
    columns = model_versions.c
    query = select(columns.model_digest).where(
        columns.panel_pk == panel.pk, columns.cause == "repaired", columns.at >= life.created_at
    )
    return connection.execute(query.order_by(columns.pk).limit(1)).scalar()


def replace_lives(connection: Connection, *, panel_pk: int, new: Sequence[Life], model: bytes | None = None) -> None:
    """`model` is the JSON of the last life's model, where that may be new."""
    if model is not None:
        statement = upsert(connection, models).on_conflict_do_nothing()
        connection.execute(statement, {"digest": new[-1].model_digest, "body": model})
    connection.execute(lives.delete().where(lives.c.panel_pk == panel_pk))
    connection.execute(lives.insert(), [{"panel_pk": panel_pk, **life._asdict()} for life in new])


def rewrite_records(connection: Connection, *, panel_pk: int, rows: Sequence[dict[str, Any]]) -> None:
    """Each row names a record by `old_place` and `old_number`, and gives the columns that change."""
    statement = records.update().where(
        records.c.panel_pk == panel_pk,
        records.c.place == bindparam("old_place"),
        records.c.number == bindparam("old_number"),
    )
    if rows:
        connection.execute(statement, rows)
