"""Reads of a panel's records and of what is derived from them: history, verdicts and checkpoints.

Most take the `Panel` row that the caller holds and answer as of its revision, so a run of them is
consistent even while other processes write.
"""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import orjson
from sqlalchemy import Connection, Select, and_, bindparam, or_, select, tuple_

from striation.service.store.database import AnyRow, Database
from striation.service.store.panels import Life, Panel
from striation.service.store.tables import checkpoints, history, records


class Span(NamedTuple):
    """The places from `low` up to, but not including, `high`."""

    low: bytes
    high: bytes


def place_of(order: tuple[int, str]) -> bytes:
    """A record's `order` as bytes that sort the same way: UTF-8 keeps the order of code points."""
    return order[0].to_bytes(8, "big") + order[1].encode(errors="surrogatepass")


def cycle_of(place: bytes) -> int:
    return int.from_bytes(place[:8], "big")


def just_after(place: bytes) -> bytes:
    return place + b"\0"


def span_of(lives: Sequence[Life], number: int) -> Span:
    """The places of one life. A record at the very cycle of a repair still belongs to the old life."""
    low = b"" if number == 1 else place_of((lives[number - 1].start_cycle + 1, ""))
    high = b"\xff" if number == len(lives) else place_of((lives[number].start_cycle + 1, ""))
    return Span(low, high)


_STOOD = or_(records.c.retracted_in.is_(None), records.c.retracted_in > bindparam("revision"))
_AS_OF = and_(records.c.panel_pk == bindparam("pk"), records.c.number <= bindparam("revision"))
_STANDING = (
    select(records.c.place, records.c.received_at, records.c.body)
    .where(_AS_OF, _STOOD, records.c.place >= bindparam("low"), records.c.place < bindparam("high"))
    .order_by(records.c.place)
    .limit(bindparam("limit"))
)
_BY_IDENTITY = select(records, _STOOD.label("stands")).where(
    _AS_OF, records.c.identity.in_(bindparam("identities", expanding=True))
)
_CHECKPOINT = (
    select(checkpoints.c.place, checkpoints.c.records, checkpoints.c.timing, checkpoints.c.belief)
    .where(checkpoints.c.panel_pk == bindparam("pk"), checkpoints.c.revision <= bindparam("revision"))
    .where(checkpoints.c.place >= bindparam("low"), checkpoints.c.place < bindparam("high"))
    .order_by(checkpoints.c.place.desc())
    .limit(1)
)
_CHUNK_RECORDS = 512
_CHUNK_BYTES = 16 * 2**20


def standing(database: Database, panel: Panel, span: Span, *, whole: bool = False) -> Iterator[AnyRow]:
    """The place, received_at and body, or else the `whole` row, of each record not retracted, in order.

    They are read in chunks, and no connection is held while the caller computes.
    """
    given = {"pk": panel.pk, "revision": panel.revision, **span._asdict(), "limit": 32}
    while True:
        with database.read() as connection:
            rows = connection.execute(_STANDING.with_only_columns(records) if whole else _STANDING, given).all()
        yield from rows
        if len(rows) < given["limit"]:
            return
        fitting = _CHUNK_BYTES // max(len(row.body) for row in rows)
        given |= {"low": just_after(rows[-1].place), "limit": max(1, min(_CHUNK_RECORDS, fitting))}


def with_identities(connection: Connection, panel: Panel, identities: Sequence[bytes]) -> Iterator[AnyRow]:
    """The row, with `stands`, of each record, retracted or not, that has one of them."""
    remaining = iter(identities)
    while chunk := list(islice(remaining, _CHUNK_RECORDS)):
        given = {"pk": panel.pk, "revision": panel.revision, "identities": chunk}
        yield from connection.execute(_BY_IDENTITY, given).all()


def numbered(connection: Connection, panel: Panel, number: int) -> AnyRow | None:
    """The row of one record, with `stands`."""
    query = select(records, _STOOD.label("stands")).where(_AS_OF, records.c.number == number)
    return connection.execute(query, {"pk": panel.pk, "revision": panel.revision}).first()


def newest_checkpoint(connection: Connection, panel: Panel, span: Span) -> AnyRow | None:
    return connection.execute(_CHECKPOINT, {"pk": panel.pk, "revision": panel.revision, **span._asdict()}).first()


def listing(
    connection: Connection,
    panel: Panel,
    span: Span,
    *,
    after: tuple[bytes, int] | None,
    descending: bool,
    retracted: bool,
    limit: int,
) -> Iterator[AnyRow]:
    """Records with their position in the life (None once retracted), from past a (place, number)."""
    stands = records.c.retracted_in.is_(None)
    same = and_(history.c.panel_pk == records.c.panel_pk, history.c.place == records.c.place, stands)
    key = (records.c.place, records.c.number)
    query = (
        select(records, history.c.position)
        .outerjoin(history, same)
        .where(records.c.panel_pk == panel.pk, records.c.place >= span.low, records.c.place < span.high)
        .order_by(*(column.desc() if descending else column for column in key))
    )
    if not retracted:
        query = query.where(stands)
    # Small steps, since a record may hold megabytes of load samples and the caller may stop early.
    while limit > 0:
        step = query
        if after is not None:
            step = step.where(tuple_(*key) < after if descending else tuple_(*key) > after)
        rows = connection.execute(step.limit(size := min(limit, 32))).all()
        yield from rows
        if len(rows) < size:
            return
        after, limit = (rows[-1].place, rows[-1].number), limit - size


def outliers(connection: Connection, panel: Panel, span: Span) -> set[int]:
    """The positions that the records in `span` flagged and did not clear again."""
    query = (
        select(history.c.verdicts)
        .where(history.c.panel_pk == panel.pk, history.c.verdicts.is_not(None))
        .where(history.c.place >= span.low, history.c.place < span.high)
        .order_by(history.c.place)
    )
    latest: dict[int, bool] = {}
    for verdicts in connection.execute(query).scalars():
        latest.update(orjson.loads(verdicts))
    return {position for position, is_outlier in latest.items() if is_outlier}


def history_page(
    connection: Connection, panel: Panel, span: Span, *, every: int = 1, descending: bool = False, limit: int
) -> Sequence[AnyRow]:
    """The place and prognosis as of every `every`-th record."""
    return connection.execute(history_query(panel, span, every, descending).limit(limit)).all()


def history_query(panel: Panel, span: Span, every: int, descending: bool) -> Select[bytes, bytes]:
    query = select(history.c.place, history.c.prognosis).where(
        history.c.panel_pk == panel.pk, history.c.place >= span.low, history.c.place < span.high
    )
    if every > 1:
        query = query.where(history.c.position % every == 0)
    return query.order_by(history.c.place.desc() if descending else history.c.place)
