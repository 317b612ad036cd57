"""Panels with their current prognosis, and their lives."""

import hashlib
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, bindparam, exists, select, true

from striation.service.store import following, tables
from striation.service.store.database import AnyRow, upsert
from striation.service.store.tables import panel_tags, panels

ACTIVE = "active"
RETIRED = "retired"


class Panel(NamedTuple):
    """A row of `panels`. In `r95`, `r99`, `median`, `due_at` and `stale_at`, `NEVER` stands for none."""

    pk: int
    id: str
    template: str | None
    fingerprint: bytes  # Of the definition as registered.
    created_at: float
    created_by: str | None
    asset: str | None
    tags: dict[str, str]
    status: str
    cycles_per_day: float | None
    stale_after_seconds: float | None
    inspection_interval_days: float | None = None
    flight_hours_per_cycle: float | None = None
    load_factor: float | None = None
    basis: str | None = None  # What it took from its template; see `following`.
    restarts: bytes | None = None  # JSON: the declared restarts of its counter.
    # All that follows is rewritten by each change.
    version: int = 0  # Random. A change commits only if the version that it was planned on still stands.
    revision: int = 0  # Counts records, retractions, repairs and corrections.
    life: int = 1
    highest_cycle: int = -1  # Of any record ever stored, even a retracted one.
    updated_at: float = 0.0
    cycle: int = 0
    r95: float = 0.0
    r99: float = 0.0
    median: float = 0.0
    warnings: str = ""  # The codes as ",one,another,", or empty.
    life_started_at: float = 0.0
    last_record_at: float | None = None
    last_reading_at: float | None = None
    estimated_cycles_per_day: float | None = None
    due_at: float = tables.NEVER  # When r95 runs out, at the declared or else the estimated pace.
    stale_at: float = tables.NEVER  # When the panel turns stale, unless a reading comes.
    prognosis: bytes = b""  # JSON, as served.
    life_quantiles: bytes = b""  # Little-endian float32: the RUL at each of `LIFE_PROBABILITIES`.
    earlier_lives: bytes | None = None  # JSON: what the warnings need to know of the lives that have ended.


class Life(NamedTuple):
    """A stretch of a panel's cycles between repairs. The first has number 1."""

    number: int
    start_cycle: int
    model_digest: bytes
    note: str | None
    created_at: float
    created_by: str | None


_FIND = select(panels).where(panels.c.id == bindparam("id"))
_LATEST = select(panels.c.id, panels.c.asset, panels.c.revision, panels.c.updated_at, panels.c.prognosis)
_POLL = _LATEST.where(panels.c.id == bindparam("id"))
_LIVES = (
    select(*(tables.lives.c[name] for name in Life._fields))
    .where(tables.lives.c.panel_pk == bindparam("pk"), tables.lives.c.number <= bindparam("life"))
    .order_by(tables.lives.c.number)
)


def within(assets: Collection[str] | None) -> ColumnElement[bool]:
    """The condition that a panel belongs to one of a caller's assets; None stands for all."""
    return true() if assets is None else panels.c.asset.in_(sorted(assets))


def tagged(name: str, value: str | None) -> ColumnElement[bool]:
    """The condition that a panel has a tag, with any value where `value` is None."""
    match = exists().where(panel_tags.c.panel_pk == panels.c.pk, panel_tags.c.name == name)
    return match if value is None else match.where(panel_tags.c.value == value)


def find(connection: Connection, panel_id: str) -> Panel | None:
    row = connection.execute(_FIND, {"id": panel_id}).first()
    return None if row is None else Panel(*row)


def poll(connection: Connection, panel_id: str) -> AnyRow | None:
    """A panel's id, asset, revision, updated_at and prognosis."""
    return connection.execute(_POLL, {"id": panel_id}).first()


def poll_many(connection: Connection, panel_ids: Iterable[str]) -> Sequence[AnyRow]:
    return connection.execute(_LATEST.where(panels.c.id.in_(list(panel_ids)))).all()


def poll_page(connection: Connection, assets: Collection[str] | None, after: str, limit: int) -> Sequence[AnyRow]:
    query = _LATEST.where(within(assets), panels.c.status == ACTIVE, panels.c.id > after)
    return connection.execute(query.order_by(panels.c.id).limit(limit)).all()


def page(
    connection: Connection,
    *,
    assets: Collection[str] | None = None,
    status: str | None = None,
    tags: Iterable[tuple[str, str | None]] = (),
    template: str | None = None,
    lagging: bool | None = None,
    after: str = "",
    limit: int,
) -> list[Panel]:
    """Panels in the order of their ids."""
    query = select(panels).where(within(assets), panels.c.id > after, *(tagged(*tag) for tag in tags))
    if status is not None:
        query = query.where(panels.c.status == status)
    if template is not None:
        query = query.where(panels.c.template == template)
    if lagging is not None:
        query = query.where(following.lags(lagging))
    return [Panel(*row) for row in connection.execute(query.order_by(panels.c.id).limit(limit))]


def lives_of(connection: Connection, panel: Panel) -> tuple[Life, ...]:
    return tuple(Life(*row) for row in connection.execute(_LIVES, {"pk": panel.pk, "life": panel.life}))


def model_digest(model: bytes) -> bytes:
    return hashlib.sha256(model).digest()


def model_json(connection: Connection, digest: bytes) -> bytes:
    query = select(tables.models.c.body).where(tables.models.c.digest == digest)
    return bytes(connection.execute(query).scalar_one())


def insert(connection: Connection, panel: Panel) -> Panel | None:
    """Add a panel and return it with its `pk`; None where the id is taken."""
    values = panel._asdict()
    del values["pk"]
    statement = upsert(connection, panels).on_conflict_do_nothing().returning(panels.c.pk)
    pk = connection.execute(statement, values).scalar()
    return None if pk is None else panel._replace(pk=pk)


def add_life(connection: Connection, panel_pk: int, life: Life, model: bytes) -> None:
    statement = upsert(connection, tables.models).on_conflict_do_nothing()
    connection.execute(statement, {"digest": life.model_digest, "body": model})
    connection.execute(tables.lives.insert(), {"panel_pk": panel_pk, **life._asdict()})


def index_tags(connection: Connection, panel: Panel) -> None:
    connection.execute(panel_tags.delete().where(panel_tags.c.panel_pk == panel.pk))
    if panel.tags:
        rows = [{"panel_pk": panel.pk, "name": name, "value": value} for name, value in panel.tags.items()]
        connection.execute(panel_tags.insert(), rows)


def visible(connection: Connection, assets: Collection[str] | None, panel_ids: Iterable[str]) -> set[str]:
    """Those of the ids that name a panel of these assets."""
    query = select(panels.c.id).where(within(assets), panels.c.id.in_(list(panel_ids)))
    return set(connection.execute(query).scalars())
