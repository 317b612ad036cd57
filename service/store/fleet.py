"""Queries over the current prognoses of many panels.

A page is found in one of two ways, so that its cost hardly depends on the size of the fleet. Usually the index
of its sort is walked until enough panels have passed the filters. Where one filter leaves only a few panels,
that walk would be long, so those few are fetched by the filter's own index and sorted.
"""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from sqlalchemy import ColumnElement, Connection, Index, Select, case, func, literal_column, select, tuple_
from sqlalchemy.sql.expression import UnaryExpression
from sqlalchemy.sql.operators import custom_op

from striation.engine.basics.pauses import pause_point
from striation.service.store.database import AnyRow, Database
from striation.service.store.following import lags
from striation.service.store.panels import ACTIVE, RETIRED, Panel, tagged, within
from striation.service.store.tables import NEVER, panel_tags, panels

Sort = Literal["r95", "r99", "due_at", "stale_at", "asset", "panel_id", "urgency"]
Key = tuple[Any, ...]
Condition = ColumnElement[bool]

ANY_WARNING, NO_WARNING = "any", "none"
KEY_TYPES: dict[Sort, tuple[type, ...]] = {
    **dict.fromkeys(("r95", "r99", "due_at", "stale_at"), (float, str)),
    "asset": (str, float, str),
    "panel_id": (str,),
    "urgency": (int, float, str),
}
CRITICAL = ",critical,"  # As it stands in `warnings`.

_CHUNK = 2_000
# Spelt as in the partial index, which a bound parameter would not be seen to match.
_EMPTY: ColumnElement[str] = literal_column("''")
_WARNED = panels.c.warnings != _EMPTY
# Lets a rare code be found among many warnings without reading their panels.
Index("panels_by_warnings", panels.c.status, panels.c.warnings, sqlite_where=_WARNED, postgresql_where=_WARNED)


@dataclass(frozen=True, slots=True)
class Selection:
    """Which panels are meant. All the filters that are given must hold."""

    now: float
    statuses: Sequence[str] = (ACTIVE,)
    assets: Collection[str] | None = None
    tags: Sequence[tuple[str, str | None]] = ()
    panel_ids: Collection[str] | None = None
    id_prefix: str | None = None
    warning: str | None = None
    stale: bool | None = None
    template: str | None = None
    lagging: bool | None = None
    r95_below: float | None = None
    r99_below: float | None = None
    due_from: float | None = None
    due_before: float | None = None
    critical: bool | None = None
    dated: bool | None = None


# The order of urgency: each group's panels, and how they are sorted among themselves.
_URGENCY: tuple[tuple[dict[str, Any], Sort], ...] = (
    ({"critical": True}, "r95"),
    ({"critical": False, "dated": True}, "due_at"),
    ({"critical": False, "dated": False}, "r95"),
)


def key_of(panel: Panel, sort: Sort) -> Key:
    """A panel's place in a sort. Panels without an asset come before the others."""
    if sort == "urgency":
        group = 0 if CRITICAL in panel.warnings else 1 if panel.due_at < NEVER else 2
        return group, *key_of(panel, _URGENCY[group][1])
    if sort == "asset":
        return panel.asset or "", panel.r95, panel.id
    return (panel.id,) if sort == "panel_id" else (getattr(panel, sort), panel.id)


def page(
    connection: Connection,
    selection: Selection,
    *,
    sort: Sort = "r95",
    descending: bool = False,
    after: Key | None = None,
    limit: int,
) -> list[Panel]:
    """The first panels past the key `after`."""
    if sort == "urgency":
        return _page_by_urgency(connection, selection, descending, after, limit)
    found: list[Panel] = []
    for status in selection.statuses:
        few = _few(connection, selection, status, sort, limit)
        # SQLite keeps no statistics here, so it is shown only the index that is meant. PostgreSQL has its own.
        open_columns = None
        if connection.dialect.name == "sqlite":
            open_columns = () if few is not None else _walked(selection, sort)
        query = select(panels).where(*_conditions(selection, status, open_columns))
        if few is not None:
            query = query.where(panels.c.pk.in_(few))
        for stretch, order in _stretches(sort, status, descending, after):
            ordered = (column.desc() if descending else column for column in order)
            rows = connection.execute(query.where(*stretch).order_by(*ordered).limit(limit))
            found += [Panel(*row) for row in rows]
    return sorted(found, key=lambda panel: key_of(panel, sort), reverse=descending)[:limit]


def _page_by_urgency(
    connection: Connection, selection: Selection, descending: bool, after: Key | None, limit: int
) -> list[Panel]:
    found: list[Panel] = []
    for group, (members, sort) in sorted(enumerate(_URGENCY), reverse=descending):
        is_passed = after is not None and (group > after[0] if descending else group < after[0])
        if not is_passed and (room := limit - len(found)) > 0:
            past = after[1:] if after is not None and after[0] == group else None
            own = replace(selection, **members)
            found += page(connection, own, sort=sort, descending=descending, after=past, limit=room)
    return found


def count_conditions(connection: Connection, selection: Selection) -> dict[str, int]:
    """The selection's active panels, counted by the gravest thing that holds of each."""
    is_stale = panels.c.stale_at <= selection.now
    tests = {
        "critical": panels.c.warnings.contains(CRITICAL),
        "overdue": panels.c.due_at <= selection.now,
        "stale": is_stale & panels.c.inspection_interval_days.is_(None),
        "inspection_due": is_stale,
        "warning": _WARNED,
    }
    condition = case(*((holds, name) for name, holds in tests.items()), else_="ok").label("condition")
    each = select(condition).where(*matching(selection)).subquery()
    counted = connection.execute(select(each.c.condition, func.count()).group_by(each.c.condition))
    return dict.fromkeys((*tests, "ok"), 0) | {row[0]: row[1] for row in counted}


def walk(database: Database, selection: Selection) -> Iterator[list[Panel]]:
    """Every selected panel once, however its prognosis moves meanwhile. No connection is held between chunks."""
    after = None
    while True:
        pause_point()
        with database.read() as connection:
            chunk = page(connection, selection, sort="panel_id", after=after, limit=_CHUNK)
        if chunk:
            yield chunk
        if len(chunk) < _CHUNK:
            return
        after = key_of(chunk[-1], "panel_id")


def asset_names(connection: Connection, assets: Collection[str] | None, after: str, limit: int) -> list[str]:
    """The first assets past `after` that have an active panel."""
    # The concatenation keeps SQLite to the index by asset.
    is_active = panels.c.status.concat("") == ACTIVE
    query = select(panels.c.asset).where(within(assets), panels.c.asset > after, is_active).distinct()
    return list(connection.execute(query.order_by(panels.c.asset).limit(limit)).scalars())


def matching(selection: Selection) -> list[Condition]:
    """The conditions on `panels` for the active panels of a selection."""
    return _conditions(selection, ACTIVE, None)


def locked(connection: Connection, pks: Collection[int]) -> Sequence[AnyRow]:
    """These panels, locked until the commit. One that is being changed just now is left out."""
    query = select(panels).where(panels.c.pk.in_(pks)).with_for_update(skip_locked=True)
    return connection.execute(query).all()


def _walked(selection: Selection, sort: Sort) -> tuple[str, ...]:
    """The columns of the index that is walked for a sort."""
    if sort == "panel_id":
        return ("id",)
    if sort == "asset":
        return ("asset",)
    if sort == "r95" and selection.assets is not None and len(selection.assets) == 1:
        return "asset", "status", "r95"
    return ("status", "r95", "warnings") if sort == "r95" else ("status", sort)


def _filters(selection: Selection, open_columns: Collection[str] | None) -> dict[str, list[Condition]]:
    """The conditions on each column. Only those in `open_columns`, or with None all, may use an index."""

    def column(name: str) -> ColumnElement[Any]:
        plain = panels.c[name]
        is_open = open_columns is None or name in open_columns
        return plain if is_open else UnaryExpression(plain, operator=custom_op("+"), type_=plain.type)

    found: dict[str, list[Condition]] = {}
    if selection.panel_ids is not None:
        found["id"] = [column("id").in_(sorted(selection.panel_ids))]
    if (prefix := selection.id_prefix) is not None:
        found.setdefault("id", []).extend([column("id") >= prefix, column("id") < prefix + "\U0010ffff"])
    if selection.assets is not None:
        found["asset"] = [column("asset").in_(sorted(selection.assets))]
    if selection.template is not None:
        found["template"] = [column("template") == selection.template]
    bounds = {"r95": selection.r95_below, "r99": selection.r99_below, "due_at": selection.due_before}
    found |= {name: [column(name) < bound] for name, bound in bounds.items() if bound is not None}
    if selection.due_from is not None:
        found.setdefault("due_at", []).extend([column("due_at") >= selection.due_from, column("due_at") < NEVER])
    if selection.dated is not None:
        found.setdefault("due_at", []).append(
            column("due_at") < NEVER if selection.dated else column("due_at") >= NEVER
        )
    if selection.stale is not None:
        stale_at = column("stale_at")
        found["stale_at"] = [stale_at <= selection.now if selection.stale else stale_at > selection.now]
    if selection.warning == NO_WARNING:
        found["warnings"] = [column("warnings") == _EMPTY]
    elif selection.warning is not None:
        found["warnings"] = [column("warnings") != _EMPTY]
        if selection.warning != ANY_WARNING:
            found["warnings"].append(panels.c.warnings.contains(f",{selection.warning},", autoescape=True))
    if selection.critical:
        found.setdefault("warnings", []).extend([column("warnings") != _EMPTY, panels.c.warnings.contains(CRITICAL)])
    return found


def _conditions(selection: Selection, status: str, open_columns: Collection[str] | None) -> list[Condition]:
    is_open = open_columns is None or "status" in open_columns
    return [
        (panels.c.status if is_open else panels.c.status.concat("")) == status,
        *(each for conditions in _filters(selection, open_columns).values() for each in conditions),
        *(tagged(*tag) for tag in selection.tags),
        *([] if selection.lagging is None else [lags(selection.lagging)]),
        *([~panels.c.warnings.contains(CRITICAL)] if selection.critical is False else []),
    ]


def _few(connection: Connection, selection: Selection, status: str, sort: Sort, limit: int) -> Select[Any] | None:
    """The `pk`s that one filter leaves, if it is cheaper to sort them than to walk the sort's index."""
    walked, candidates = _walked(selection, sort), []
    warning = CRITICAL.strip(",") if selection.critical else selection.warning
    for name, conditions in _filters(selection, None).items():
        if name == "warnings":
            is_served = warning == NO_WARNING or (name in walked and warning == ANY_WARNING)
        else:
            is_served = name in walked
        if name == "warnings" and warning not in (ANY_WARNING, NO_WARNING):
            holding = [each for each in _warning_lists(connection, status) if f",{warning}," in each]
            conditions = [_WARNED, panels.c.warnings.in_(holding)]
        if not is_served:
            of_status = [] if name == "id" else [panels.c.status == status]
            candidates.append(select(panels.c.pk).where(*of_status, *conditions))
    for name, value in selection.tags:
        named = select(panel_tags.c.panel_pk).where(panel_tags.c.name == name)
        candidates.append(named if value is None else named.where(panel_tags.c.value == value))
    if status == RETIRED and walked[0] != "status":
        candidates.append(select(panels.c.pk).where(panels.c.status == status))
    if not candidates:
        return None
    # Of N panels, fetching m costs m, and walking until `limit` of those m are met costs limit·N/m.
    most = math.isqrt(limit * (connection.execute(select(func.max(panels.c.pk))).scalar() or 0))
    for candidate in candidates:
        if connection.execute(candidate.offset(most).limit(1)).first() is None:
            return candidate.correlate(None)
    return None


def _warning_lists(connection: Connection, status: str) -> Iterator[str]:
    """The few different values of `warnings`, each found by one step of the index."""
    query = select(func.min(panels.c.warnings)).where(panels.c.status == status, _WARNED)
    found = ""
    while found := connection.execute(query.where(panels.c.warnings > found)).scalar() or "":
        yield found


def _stretches(
    sort: Sort, status: str, descending: bool, after: Key | None
) -> Iterator[tuple[list[Condition], list[ColumnElement[Any]]]]:
    """The stretches of an index that lie past a key: for each its conditions, and its order."""

    def past(columns: Sequence[ColumnElement[Any]], key: Key | None) -> list[Condition]:
        return [] if key is None else [tuple_(*columns) < key if descending else tuple_(*columns) > key]

    if sort != "asset":
        order: list[ColumnElement[Any]] = [panels.c.id] if sort == "panel_id" else [panels.c[sort], panels.c.id]
        yield past(order, after), order
        return
    # The databases disagree on where NULL sorts, so panels without an asset are a stretch of their own.
    order = [panels.c.asset, panels.c.status, panels.c.r95, panels.c.id]
    if after is not None and not after[0]:
        yield [panels.c.asset.is_(None), *past(order[1:], (status, *after[1:]))], order
    elif after is None or descending:
        yield [panels.c.asset.is_(None)], order
    yield [panels.c.asset.is_not(None), *past(order, after and (after[0], status, *after[1:]))], order
