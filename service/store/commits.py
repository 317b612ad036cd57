"""Writes planned changes, of any number of panels, with a fixed few statements."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import Connection, Table, bindparam, select

from striation.service.store import audit, corrections, panels, tables
from striation.service.store.database import insert_many
from striation.service.store.panels import Life, Panel
from striation.service.store.pushes import PROGNOSIS, Push, announce
from striation.service.store.records import Span

Values = dict[str, Any]
Hook = Callable[[Connection, Sequence[Panel]], None]
"""Runs inside each transaction that changes panels, with their new rows. Keep it to a few statements."""


@dataclass(slots=True)
class Change:
    """All that one step does to one panel. `before` is None for a panel that this step registers."""

    before: Panel | None
    after: Panel
    records: list[Values] = field(default_factory=list)
    retracted: tuple[bytes, int] | None = None  # The record's place and number.
    new_life: tuple[Life, bytes] | None = None  # With its model's JSON.
    event: audit.Event | None = None
    version: corrections.Version | None = None  # Implied by `new_life`.
    rewrites: list[Callable[[Connection], None]] = field(default_factory=list)  # Whatever else a correction writes.
    stale_history: list[Span] = field(default_factory=list)
    history: list[Values] = field(default_factory=list)
    stale_checkpoints: list[Span] = field(default_factory=list)
    checkpoints: list[Values] = field(default_factory=list)
    # Spans whose older checkpoints are thinned, each with the test that a record count must pass to stay.
    thinning: list[tuple[Span, Callable[[int], bool]]] = field(default_factory=list)


_FIRST_REWRITTEN = Panel._fields.index("version")
_REWRITTEN = Panel._fields[_FIRST_REWRITTEN:]
_EDITABLE = ("template", *Panel._fields[Panel._fields.index("asset") : _FIRST_REWRITTEN])

_LOCK = (
    select(tables.panels.c.version)
    .where(tables.panels.c.pk.in_(bindparam("pks", expanding=True)))
    # Never waiting means no deadlock, and no group of panels held up by one of them.
    .with_for_update(skip_locked=True)
)
_UPDATE = tables.panels.update().where(tables.panels.c.pk == bindparam("row"))
_INSERT = {table: table.insert() for table in tables.metadata.tables.values()}
_COUNTS = select(tables.checkpoints.c.place, tables.checkpoints.c.records).where(
    tables.checkpoints.c.panel_pk == bindparam("pk"),
    tables.checkpoints.c.place >= bindparam("low"),
    tables.checkpoints.c.place < bindparam("high"),
)
_CLEAR = {
    table: table.delete().where(
        table.c.panel_pk == bindparam("pk"),
        table.c.place >= bindparam("low"),
        table.c.place < bindparam("high"),
    )
    for table in (tables.history, tables.checkpoints)
}


def hold(connection: Connection, panel_id: str) -> None:
    """Wait for a panel's row lock, and keep other processes from changing it until the commit."""
    connection.execute(select(tables.panels.c.pk).where(tables.panels.c.id == panel_id).with_for_update())


def apply(connection: Connection, changes: Sequence[Change], hooks: Sequence[Hook] = ()) -> list[bool]:
    """Write each change whose panel is still as it was planned on, and say which those were."""
    pks = [change.after.pk for change in changes]
    versions = set(connection.execute(_LOCK, {"pks": pks}).scalars())
    current = [change.before is not None and change.before.version in versions for change in changes]
    writing = [change for change, is_current in zip(changes, current, strict=True) if is_current]
    if writing:
        rows = [
            dict(zip(_REWRITTEN, change.after[_FIRST_REWRITTEN:], strict=True), row=change.after.pk)
            for change in writing
        ]
        connection.execute(_UPDATE, rows)
        _write(connection, writing, hooks)
    return current


def register(connection: Connection, change: Change, hooks: Sequence[Hook] = ()) -> bool:
    """Write a new panel, unless its id is taken."""
    panel = panels.insert(connection, change.after)
    if panel is not None:
        change.after = panel
        _write(connection, [change], hooks)
    return panel is not None


def prognosis_push(panel: Any) -> Push:
    """The push for any row with a panel's id, asset, revision and prognosis."""
    message = f'{{"type":"prognosis","prognosis":{panel.prognosis.decode()}}}'
    return Push(panel.id, panel.asset, PROGNOSIS, message, panel.revision)


def _write(connection: Connection, changes: Sequence[Change], hooks: Sequence[Hook]) -> None:
    statements = []
    for change in changes:
        panel = change.after
        for rewrite in change.rewrites:
            rewrite(connection)
        if change.event is not None:
            _write_event(connection, change, change.event)
        if change.before is None or change.before.updated_at != panel.updated_at:
            statements.append({"panel_pk": panel.pk, "at": panel.updated_at, "prognosis": panel.prognosis})
        announce(connection, prognosis_push(panel))
        _clear(connection, tables.history, panel, change.stale_history)
        _clear(connection, tables.checkpoints, panel, change.stale_checkpoints + _thinned(connection, change))
    for table, rows in (
        (tables.records, [row for change in changes for row in change.records]),
        (tables.history, [row for change in changes for row in change.history]),
        (tables.checkpoints, [row for change in changes for row in change.checkpoints]),
        (tables.statements, statements),
    ):
        if rows:
            insert_many(connection, _INSERT[table], rows)
    for hook in hooks:
        hook(connection, [change.after for change in changes])


def _write_event(connection: Connection, change: Change, event: audit.Event) -> None:
    before, panel = change.before, change.after
    audit.add(connection, event, panel_pk=panel.pk)
    if before is not None:
        edited = {name: getattr(panel, name) for name in _EDITABLE}
        connection.execute(_UPDATE, {"row": panel.pk, **edited})
    if panel.tags != (before.tags if before else {}):
        panels.index_tags(connection, panel)
    if change.new_life is not None:
        life, model = change.new_life
        panels.add_life(connection, panel.pk, life, model)
        cause: corrections.Cause = "repaired" if before else "registered"
        corrections.add_version(connection, panel, corrections.Version(life, cause, life.created_by, life.note))
    if change.version is not None:
        corrections.add_version(connection, panel, change.version)
    if change.retracted is not None:
        columns = tables.records.c
        place, number = change.retracted
        connection.execute(
            tables.records.update()
            .where(columns.panel_pk == panel.pk, columns.place == place, columns.number == number)
            .values(retracted_in=panel.revision)
        )


def _thinned(connection: Connection, change: Change) -> list[Span]:
    return [
        Span(place, place + b"\0")
        for span, stays in change.thinning
        for place, count in connection.execute(_COUNTS, {"pk": change.after.pk, **span._asdict()}).all()
        if not stays(count)
    ]


def _clear(connection: Connection, table: Table, panel: Panel, spans: Sequence[Span]) -> None:
    if spans:
        connection.execute(_CLEAR[table], [{"pk": panel.pk, **span._asdict()} for span in spans])
