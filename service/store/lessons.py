"""Which panels each learnt growth section came from, so that none is given its own records back as a prior.

A lesson is found by the section's content, so it follows the section into any template that is given a copy.
"""

import hashlib
from collections.abc import Sequence
from typing import NamedTuple

import orjson
from sqlalchemy import JSON, Column, Connection, LargeBinary, Table, select

from striation.service.store.database import upsert
from striation.service.store.tables import metadata

lessons = Table(
    "lessons",
    metadata,
    Column("growth_digest", LargeBinary, primary_key=True),
    Column("source", LargeBinary, nullable=False),
    Column("panel_ids", JSON, nullable=False),
)


class Lesson(NamedTuple):
    source: bytes  # The JSON of the model that the learning started from.
    panel_ids: Sequence[str]  # Sorted.


def _growth_digest(model: bytes) -> bytes:
    return hashlib.sha256(orjson.dumps(orjson.loads(model)["growth"], option=orjson.OPT_SORT_KEYS)).digest()


def find(connection: Connection, model: bytes) -> Lesson | None:
    query = select(lessons.c.source, lessons.c.panel_ids).where(lessons.c.growth_digest == _growth_digest(model))
    row = connection.execute(query).first()
    return None if row is None else Lesson(*row)


def add(connection: Connection, model: bytes, lesson: Lesson) -> None:
    """Where other panels have already taught the very same section, both sets count as its teachers."""
    if (digest := _growth_digest(model)) == _growth_digest(lesson.source):
        return
    known = find(connection, model) or lesson
    values = {"source": known.source, "panel_ids": sorted({*known.panel_ids, *lesson.panel_ids})}
    statement = upsert(connection, lessons).on_conflict_do_update(index_elements=["growth_digest"], set_=values)
    connection.execute(statement, {"growth_digest": digest, **values})
