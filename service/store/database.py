"""Connections and transactions, on SQLite or PostgreSQL."""

import sqlite3
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

import orjson
import sqlalchemy as sa
from sqlalchemy import Connection, ExceptionContext, exc
from sqlalchemy.dialects import postgresql, sqlite

from striation.service.store import pushes

# Errors that say nothing of the request: the same one may succeed later. A PostgreSQL that has turned
# read-only, after a failover or to save its disk, gives an InternalError.
OUTAGES = (exc.OperationalError, exc.InterfaceError, exc.InternalError, exc.TimeoutError)

AnyRow = sa.Row[*tuple[Any, ...]]

_WAIT_SECONDS = 10
_ROWS_A_STATEMENT = 500
_READ_ONLY_SQLSTATE = "25006"
_POSTGRES_DEFAULTS = {
    "application_name": "striation",
    "connect_timeout": "5",
    "keepalives_idle": "5",
    "keepalives_interval": "2",
    "keepalives_count": "3",
    "tcp_user_timeout": "10000",
}


class UnusableDatabaseError(Exception):
    """The URL, or the database that it names, cannot serve this release."""


class Database:
    def __init__(self, url: str) -> None:
        self.url = _parse(url)
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        self.name = self.url.set(query={}).render_as_string(hide_password=True)
        self.engine = sa.create_engine(
            self.url,
            # Transactions are begun by hand, which spares a lone SELECT two round trips.
            isolation_level="AUTOCOMMIT",
            pool_size=8,
            max_overflow=12,
            pool_timeout=_WAIT_SECONDS,
            pool_use_lifo=True,
            hide_parameters=True,
            json_serializer=lambda value: orjson.dumps(value).decode(),
            json_deserializer=orjson.loads,
            connect_args={"timeout": _WAIT_SECONDS} if self.is_sqlite else {},
        )
        sa.event.listen(self.engine, "connect", _tune_sqlite if self.is_sqlite else _tune_postgres)
        sa.event.listen(self.engine, "handle_error", _reconnect_if_read_only)
        # SQLite's own lock is polled with sleeps; this one hands over at once.
        self._one_writer: AbstractContextManager[Any] = threading.Lock() if self.is_sqlite else nullcontext()
        self.origin = pushes.new_origin()
        self.on_commit: Callable[[Sequence[pushes.Push]], None] = lambda _: None

    def read(self) -> Connection:
        """A connection on which each statement sees all that is committed. Use it in a `with`."""
        return self.engine.connect()

    @contextmanager
    def snapshot(self) -> Iterator[Connection]:
        """A connection whose statements all see the same moment."""
        with self.engine.connect() as connection:
            connection.exec_driver_sql("BEGIN" if self.is_sqlite else "BEGIN ISOLATION LEVEL REPEATABLE READ")
            yield connection

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """One durable transaction. What `pushes.announce` was given goes out once it has committed."""
        with self._one_writer, self.engine.connect() as connection:
            announced = pushes.collect(connection)
            connection.exec_driver_sql("BEGIN IMMEDIATE" if self.is_sqlite else "BEGIN")
            yield connection
            if announced and not self.is_sqlite:
                self._commit_and_notify(connection, announced)
            else:
                connection.commit()
        if announced:
            self.on_commit(announced)

    def _commit_and_notify(self, connection: Connection, announced: Sequence[pushes.Push]) -> None:
        pushes.notify(connection, self.origin, announced)
        try:
            connection.commit()
        except OUTAGES:
            # Only the answer may have been lost. If the commit has landed, subscribers find it in the table,
            # where a push without a message sends them. If it is yet to land, it is heard as another's.
            self.origin = pushes.new_origin()
            self.on_commit([push._replace(message="", revision=None) for push in announced])
            raise

    def close(self) -> None:
        self.engine.dispose()


def ping(connection: Connection) -> None:
    connection.exec_driver_sql("SELECT 1")


def upsert(connection: Connection, table: sa.Table) -> postgresql.Insert | sqlite.Insert:
    """An INSERT that offers `on_conflict_do_nothing` and `on_conflict_do_update`."""
    return sqlite.insert(table) if connection.dialect.name == "sqlite" else postgresql.insert(table)


def insert_many(connection: Connection, insert: sa.Insert, rows: Sequence[Mapping[str, Any]]) -> None:
    """Insert rows of plain values, which all name the same columns.

    Every other panel waits for SQLite's one writer, and with hundreds of rows to a statement it takes half the time.
    """
    if connection.dialect.name != "sqlite":
        connection.execute(insert, rows)
        return
    names = list(rows[0])
    head, marks = f"INSERT INTO {insert.table.name} ({','.join(names)}) VALUES ", f"({','.join('?' * len(names))})"
    for begin in range(0, len(rows), _ROWS_A_STATEMENT):
        chunk = rows[begin : begin + _ROWS_A_STATEMENT]
        values = tuple(row[name] for row in chunk for name in names)
        connection.exec_driver_sql(head + ",".join([marks] * len(chunk)), values)


def _parse(text: str) -> sa.URL:
    forms = "Give sqlite:///FILE or postgresql://USER:PASSWORD@HOST/NAME."
    try:
        url = sa.make_url(text)
    except (exc.ArgumentError, ValueError):
        raise UnusableDatabaseError(f"The database is not named by a URL. {forms}") from None
    backend = url.get_backend_name()
    if backend in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg", query={**_POSTGRES_DEFAULTS, **url.query})
    if backend != "sqlite":
        raise UnusableDatabaseError(f"The database kind {backend!r} is not supported. {forms}")
    if url.database in (None, "", ":memory:"):
        raise UnusableDatabaseError(f"A database in memory would lose acknowledged records. {forms}")
    return url.set(drivername="sqlite")


def _reconnect_if_read_only(context: ExceptionContext) -> None:
    """The pooled connections would stay read-only, while new ones reach the server that now takes writes."""
    if getattr(context.original_exception, "sqlstate", None) == _READ_ONLY_SQLSTATE:
        context.is_disconnect = True


def _tune_sqlite(connection: sqlite3.Connection, _: object) -> None:
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA fullfsync = ON")  # On macOS a plain fsync stops at the drive's cache.
    connection.execute(f"PRAGMA journal_size_limit = {64 * 2**20}")


def _tune_postgres(connection: Any, _: object) -> None:
    # An acknowledgement promises durability, whatever the server's default; stricter settings stay.
    connection.execute(
        "SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'"
    )
    connection.commit()
