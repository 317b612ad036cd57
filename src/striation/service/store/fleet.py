"""Queries over the current prognoses of many panels."""

from collections.abc import Collection, Iterable

from sqlalchemy import Connection, select, tuple_

from striation.service.store.panels import ACTIVE, Panel, tagged, within
from striation.service.store.tables import panels


def most_urgent(
    connection: Connection,
    *,
    assets: Collection[str] | None,
    tags: Iterable[tuple[str, str | None]],
    r95_below: float | None,
    after: tuple[float, str] | None,
    limit: int,
) -> list[Panel]:
    """Active panels, least r95 first, from past an (r95, id)."""
    query = select(panels).where(panels.c.status == ACTIVE, within(assets), *(tagged(*tag) for tag in tags))
    if r95_below is not None:
        query = query.where(panels.c.r95 < r95_below)
    if after is not None:
        query = query.where(tuple_(panels.c.r95, panels.c.id) > after)
    return [Panel(*row) for row in connection.execute(query.order_by(panels.c.r95, panels.c.id).limit(limit))]
