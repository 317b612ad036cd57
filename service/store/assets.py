"""The panels of one asset."""

from collections.abc import Sequence

from sqlalchemy import Connection, bindparam, select

from striation.service.store.database import AnyRow
from striation.service.store.panels import ACTIVE
from striation.service.store.records import place_of
from striation.service.store.tables import panels, records

_MEMBERS = select(
    panels.c.id,
    panels.c.load_factor,
    panels.c.pk,
    panels.c.cycle,
    (panels.c.last_reading_at == panels.c.last_record_at).label("ends_in_reading"),
).where(panels.c.asset == bindparam("asset"), panels.c.status == ACTIVE)
_ANY_RECORD = select(records.c.number).where(
    records.c.panel_pk == bindparam("pk"),
    records.c.place >= bindparam("low"),
    records.c.place < bindparam("high"),
    records.c.retracted_in.is_(None),
)


def members(connection: Connection, asset: str) -> Sequence[AnyRow]:
    """Its active panels, by id."""
    return sorted(connection.execute(_MEMBERS, {"asset": asset}), key=lambda row: row.id)


def last_read_without_load(connection: Connection, candidates: Sequence[AnyRow]) -> set[str]:
    """Those of the members whose last record is a reading, at a cycle for which no load is on file."""

    def has_load(member: AnyRow) -> bool:
        # Within a cycle, the places of records with a load come first.
        low, high = (place_of((member.cycle, mark)) for mark in "01")
        return connection.execute(_ANY_RECORD, {"pk": member.pk, "low": low, "high": high}).first() is not None

    return {member.id for member in candidates if member.ends_in_reading and not has_load(member)}
