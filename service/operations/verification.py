"""Replays panels from their records alone, and compares what is stored with the outcome."""

from collections.abc import Iterator, Sequence

import orjson

from striation.service.ingest import cautions, edits, folding
from striation.service.ingest.folding import Held
from striation.service.ingest.lives import conclude
from striation.service.planning import alerting
from striation.service.store import commits, panels, records
from striation.service.store.audit import Event
from striation.service.store.commits import Change
from striation.service.store.database import Database
from striation.service.store.records import Span

_PAGE = 500
_TRIES = 5
_EVERYWHERE = Span(b"", b"\xff")
_DERIVED_COLUMNS = ("cycle", "r95", "r99", "median", "warnings", "life_quantiles")


def panel_ids(database: Database) -> Iterator[str]:
    after = ""
    while True:
        with database.read() as connection:
            page = panels.page(connection, after=after, limit=_PAGE)
        yield from (panel.id for panel in page)
        if len(page) < _PAGE:
            return
        after = page[-1].id


def verify(database: Database, panel_id: str, *, mend: bool = False) -> list[str]:
    """How a panel's stored results differ from a replay. With `mend`, the replay replaces them.

    Servers may be writing meanwhile. A difference counts only if the panel held still while it was found.
    """
    for _ in range(_TRIES):
        held = edits.load(database, panel_id)
        if held is None:
            return ["no panel has this id"]
        try:
            change = _rebuilt(database, held)
        except ValueError as error:
            return [f"its records or its model cannot be read: {error}"]
        differences = list(_differences(database, held, change))
        if not differences:
            return []
        if mend:
            with database.write() as connection:
                if commits.apply(connection, [change], [alerting.settle])[0]:
                    return differences
        elif (again := edits.load(database, panel_id)) and again.panel.version == held.panel.version:
            return differences
    return ["it kept changing while it was checked; check it again"]


def _rebuilt(database: Database, held: Held) -> Change:
    before = held.panel
    change = Change(before, before._replace(revision=before.revision + 1), event=Event("rebuilt", None, {}))
    starts = {life.number: records.span_of(held.lives, life.number).low for life in held.lives}
    folds = {number: folding.refold(database, held, number, change, since=low) for number, low in starts.items()}
    change.stale_history = change.stale_checkpoints = [_EVERYWHERE]
    conclude(database, held, change, folds)
    return change


def _differences(database: Database, held: Held, change: Change) -> Iterator[str]:
    stored, replayed = _essence(held.panel.prognosis), _essence(change.after.prognosis)
    for name in sorted(stored.keys() | replayed.keys()):
        if stored.get(name) != replayed.get(name):
            yield f"{name} is stored as {stored.get(name)}, but the records give {replayed.get(name)}"
    if columns := [name for name in _DERIVED_COLUMNS if getattr(held.panel, name) != getattr(change.after, name)]:
        yield f"the fleet's columns differ: {', '.join(columns)}"
    fold = folding.replayed(database, held, held.panel.life)
    resumed = folding.with_notices(fold.prognosis(), cautions.notices(change.after, fold))
    if orjson.loads(folding.prognosis_json(resumed)) != replayed:
        yield "the newest checkpoint leads to another prognosis"
    if not _history_matches(database, held, change.history):
        yield "the history differs"


def _history_matches(database: Database, held: Held, expected: Sequence[dict[str, object]]) -> bool:
    # Records that servers have appended since lie beyond this span.
    span = Span(b"", records.place_of((held.panel.highest_cycle + 1, "")))
    with database.read() as connection:
        stored = records.history_page(connection, held.panel, span, limit=len(expected) + 1)
    return [tuple(row) for row in stored] == [(row["place"], row["prognosis"]) for row in expected]


def _essence(prognosis: bytes) -> dict[str, object]:
    try:
        fields = dict(orjson.loads(prognosis))
    except (ValueError, TypeError):
        return {}
    return {name: value for name, value in fields.items() if name not in ("panel_id", "revision", "updated_at")}
