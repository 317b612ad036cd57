"""The panels of one asset."""

from collections.abc import Sequence

from sqlalchemy import Connection, bindparam, select

from striation.service.store.database import AnyRow
from striation.service.store.panels import ACTIVE
from striation.service.store.tables import panels

_MEMBERS = select(panels.c.id, panels.c.load_factor).where(
    panels.c.asset == bindparam("asset"), panels.c.status == ACTIVE
)


def members(connection: Connection, asset: str) -> Sequence[AnyRow]:
    """The `id` and `load_factor` of its active panels, by id."""
    return sorted(connection.execute(_MEMBERS, {"asset": asset}), key=lambda row: row.id)
