"""A panel's history with the times of its records."""

from collections.abc import Sequence
from datetime import UTC, datetime

from sqlalchemy import ColumnElement, Connection, Text, cast, func
from sqlalchemy.dialects.postgresql import JSON

from striation.service.store.database import AnyRow
from striation.service.store.panels import Panel
from striation.service.store.records import Span, history_query
from striation.service.store.tables import history, records


def timed_history_page(
    connection: Connection,
    panel: Panel,
    span: Span,
    *,
    since: datetime | None,
    until: datetime | None,
    every: int,
    descending: bool,
    limit: int,
) -> Sequence[AnyRow]:
    """As `records.history_page`, with `observed_at` as text and `received_at`. The window leaves out `until`."""
    observed = _observed_at(connection)
    own = (records.c.panel_pk == history.c.panel_pk) & (records.c.place == history.c.place)
    query = history_query(panel, span, every, descending).join(records, own & records.c.retracted_in.is_(None))
    if since is not None:
        query = query.where(_is_from(observed, since))
    if until is not None:
        query = query.where(~_is_from(observed, until))
    return connection.execute(
        query.add_columns(observed.label("observed_at"), records.c.received_at).limit(limit)
    ).all()


def _observed_at(connection: Connection) -> ColumnElement[str]:
    """Taken out by the database, since a record may also hold megabytes of load samples."""
    if connection.dialect.name == "sqlite":
        return func.json_extract(cast(records.c.body, Text), "$.observed_at", type_=Text)
    text: ColumnElement[str] = cast(func.convert_from(records.c.body, "UTF8"), JSON)["observed_at"].astext
    return text.collate("C")


def _is_from(observed: ColumnElement[str], time: datetime) -> ColumnElement[bool]:
    """Stored times are in UTC, and without their Z they sort as text. A record without one goes by its arrival."""
    year = min(max(time.year, 1000), 9998)  # Beyond these no record lies, and UTC may not be reached.
    bound = (time if year == time.year else datetime(year, 1, 1, tzinfo=UTC)).astimezone(UTC)
    written = bound.replace(tzinfo=None).isoformat()
    return func.coalesce(func.rtrim(observed, "Z") >= written, records.c.received_at >= bound.timestamp())
