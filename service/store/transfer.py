"""Copies a whole fleet between databases of either kind. A backup is such a copy, into a SQLite file."""

import importlib
import pkgutil
from collections.abc import Iterator
from typing import Any

import sqlalchemy as sa
from sqlalchemy import Connection

from striation.service import store
from striation.service.store import tables
from striation.service.store.database import Database, UnusableDatabaseError

_BATCH_ROWS = 2_000
_BATCH_BYTES = 16 * 2**20


def all_tables() -> list[sa.Table]:
    for module in pkgutil.iter_modules(store.__path__):
        importlib.import_module(f"{store.__name__}.{module.name}")
    return tables.metadata.sorted_tables


def copy(source: Database, target: Database) -> dict[str, int]:
    """Copy one moment of `source` into the empty `target`, in one transaction. Count each table's rows."""
    counts = dict.fromkeys((table.name for table in all_tables()), 0)
    with source.snapshot() as reading, target.write() as writing:
        for table in all_tables():
            if writing.execute(sa.select(sa.literal(1)).select_from(table).limit(1)).first():
                raise UnusableDatabaseError(
                    f"The database {target.name} already holds {table.name}, and was left untouched. "
                    "Give a new, empty database."
                )
        for table in all_tables():
            for rows in _batches(reading, table):
                writing.execute(table.insert(), rows)
                counts[table.name] += len(rows)
            if not target.is_sqlite and (serial := table.autoincrement_column) is not None:
                sequence = sa.func.pg_get_serial_sequence(table.name, serial.name)
                writing.execute(sa.select(sa.func.setval(sequence, sa.func.max(serial))))
    return counts


def is_fleet(backup: Database) -> bool:
    """Whether a SQLite file is sound and holds a fleet. The database is closed afterwards."""
    try:
        with backup.read() as connection:
            is_sound = connection.exec_driver_sql("PRAGMA quick_check").scalar() == "ok"
            return is_sound and sa.inspect(connection).has_table(tables.records.name)
    except sa.exc.DatabaseError:
        return False
    finally:
        backup.close()


def activity(connection: Connection) -> tuple[Any, ...]:
    """Differs between two moments if a record or any other change came between them."""
    totals = (sa.func.sum(tables.panels.c.revision), sa.func.count(tables.changes.c.pk))
    return tuple(connection.execute(sa.select(total)).scalar() for total in totals)


def _batches(connection: Connection, table: sa.Table) -> Iterator[list[dict[str, Any]]]:
    """A table's rows in the order of their key, in batches that stay small where the rows are large."""
    key = sa.tuple_(*table.primary_key)
    query = table.select().order_by(*table.primary_key)
    step, limit = query, 16
    while rows := [dict(row) for row in connection.execute(step.limit(limit)).mappings()]:
        yield rows
        widest = max(sum(len(each) for each in row.values() if isinstance(each, bytes)) for row in rows)
        limit = max(1, min(2 * limit, _BATCH_ROWS, _BATCH_BYTES // (widest + 1)))
        step = query.where(key > tuple(rows[-1][column.name] for column in table.primary_key))
