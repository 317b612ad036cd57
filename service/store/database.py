"""Connections and transactions, on SQLite or PostgreSQL."""

import sqlite3
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import orjson
import sqlalchemy as sa
from sqlalchemy import Connection, ExceptionContext, exc
from sqlalchemy.dialects import postgresql, sqlite

from striation.service.store import pushes
from striation.service.store.deadlines import Deadlines

# Errors that say nothing of the request: the same one may succeed later. A PostgreSQL that has turned
# read-only, after a failover or to save its disk, gives an InternalError.
OUTAGES = (exc.OperationalError, exc.InterfaceError, exc.InternalError, exc.TimeoutError)

AnyRow = sa.Row[*tuple[Any, ...]]

_COMMAND_SECONDS = 120.0
_PATIENT_SECONDS = 3_600
_SQLITE_STEPS_A_LOOK = 100_000
_ROWS_A_STATEMENT = 500
_READ_ONLY_SQLSTATE = "25006"
_POSTGRES_DEFAULTS = {
    "connect_timeout": "5",
    "keepalives_idle": "5",
    "keepalives_interval": "2",
    "keepalives_count": "3",
    "tcp_user_timeout": "10000",
}


class UnusableDatabaseError(Exception):
    """The URL, or the database that it names, cannot serve this release."""


class Database:
    def __init__(self, url: str, timeout_seconds: float | None = None) -> None:
        """A server gives its `timeout_seconds`. A command, for which no request waits, is allowed longer."""
        self.url = _parse(url, "striation-command" if timeout_seconds is None else "striation")
        self.deadlines = Deadlines(timeout_seconds or _COMMAND_SECONDS)
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        self.name = self.url.set(query={}).render_as_string(hide_password=True)
        self.engine = sa.create_engine(
            self.url,
            # Transactions are begun by hand, which spares a lone SELECT two round trips.
            isolation_level="AUTOCOMMIT",
            pool_size=8,
            max_overflow=12,
            pool_timeout=self.deadlines.seconds,
            pool_use_lifo=True,
            hide_parameters=True,
            json_serializer=lambda value: orjson.dumps(value).decode(),
            json_deserializer=orjson.loads,
            connect_args={"timeout": self.deadlines.seconds} if self.is_sqlite else {},
        )
        if self.is_sqlite:
            sa.event.listen(self.engine, "connect", _tune_sqlite)
            if timeout_seconds is not None:
                sa.event.listen(self.engine, "before_cursor_execute", self._bound_sqlite_statement)
        else:
            sa.event.listen(self.engine, "do_connect", self._connect_to_postgres)
            sa.event.listen(self.engine, "checkout", self._pass_over_if_suspect)
        sa.event.listen(self.engine, "checkin", self._drop_if_closed)
        sa.event.listen(self.engine, "handle_error", _reconnect_if_unfit)
        # SQLite's own lock is polled with sleeps; this one hands over at once.
        self._one_writer = threading.Lock()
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
        with self._turn_to_write(), self.engine.connect() as connection:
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

    @contextmanager
    def kept_alive(self, connection: Connection) -> Iterator[None]:
        """Keep a transaction from being taken for abandoned, while this thread computes and leaves it alone."""
        is_done, raw = threading.Event(), connection.connection.driver_connection

        def beat() -> None:
            # A connection that was lost fails its next statement too, where that can be handled.
            with suppress(self.engine.dialect.loaded_dbapi.Error):
                while raw is not None and not is_done.wait(self.deadlines.seconds / 5):
                    raw.execute("SELECT 1")

        beating = threading.Thread(target=beat, name="heartbeat", daemon=True)
        beating.start()
        try:
            yield
        finally:
            is_done.set()
            beating.join()

    @contextmanager
    def patient(self, connection: Connection) -> Iterator[None]:
        """Let the statements of an open transaction take an hour, as a large fleet's migration may."""
        if self.is_sqlite:
            yield
            return
        raw: Any = connection.connection.driver_connection
        connection.exec_driver_sql(f"SET LOCAL statement_timeout = '{_PATIENT_SECONDS} s'")
        connection.exec_driver_sql("SET LOCAL lock_timeout = 0")
        raw.patience_seconds += _PATIENT_SECONDS
        try:
            yield
        finally:
            raw.patience_seconds = self.deadlines.silence_seconds

    def close(self) -> None:
        """Also ends the waits of other threads, so that none keeps the process from ending."""
        self.deadlines.are_over = True
        self.engine.dispose()

    @contextmanager
    def _turn_to_write(self) -> Iterator[None]:
        if not self.is_sqlite:
            yield
            return
        if not self._one_writer.acquire(timeout=self.deadlines.seconds):
            raise exc.TimeoutError(f"another write has held the database for {self.deadlines.seconds:g} s")
        try:
            yield
        finally:
            self._one_writer.release()

    def _bound_sqlite_statement(self, _: Connection, cursor: sqlite3.Cursor, *__: object) -> None:
        deadline = time.monotonic() + self.deadlines.seconds
        cursor.connection.set_progress_handler(lambda: time.monotonic() > deadline, _SQLITE_STEPS_A_LOOK)

    def _connect_to_postgres(self, _: object, __: object, ___: object, options: dict[str, Any]) -> Any:
        from striation.service.store.postgres import BoundedConnection

        return BoundedConnection.open(self.deadlines, options)

    def _drop_if_closed(self, _: object, entry: sa.pool.ConnectionPoolEntry) -> None:
        """`close` cannot reach a connection that another thread is using."""
        if self.deadlines.are_over:
            entry.close()

    def _pass_over_if_suspect(self, connection: Any, *_: object) -> None:
        if connection.opened_at < self.deadlines.last_silence:
            raise exc.DisconnectionError("a connection as old as this one has fallen silent")


def is_overdue(error: BaseException) -> bool:
    """Whether an outage is a deadline that passed: of a statement, a lock, or the wait for a connection."""
    cause = getattr(error, "orig", None)
    code = getattr(cause, "sqlstate", None) or getattr(cause, "sqlite_errorname", None)
    return isinstance(error, exc.TimeoutError) or code in ("57014", "55P03", "SQLITE_INTERRUPT", "SQLITE_BUSY")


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


def _parse(text: str, application_name: str) -> sa.URL:
    forms = "Give sqlite:///FILE or postgresql://USER:PASSWORD@HOST/NAME."
    try:
        url = sa.make_url(text)
    except (exc.ArgumentError, ValueError):
        raise UnusableDatabaseError(f"The database is not named by a URL. {forms}") from None
    backend = url.get_backend_name()
    if backend in ("postgres", "postgresql"):
        query = {"application_name": application_name, **_POSTGRES_DEFAULTS, **url.query, "client_encoding": "UTF8"}
        return url.set(drivername="postgresql+psycopg", query=query)
    if backend != "sqlite":
        raise UnusableDatabaseError(f"The database kind {backend!r} is not supported. {forms}")
    if url.database in (None, "", ":memory:"):
        raise UnusableDatabaseError(f"A database in memory would lose acknowledged records. {forms}")
    return url.set(drivername="sqlite")


def _reconnect_if_unfit(context: ExceptionContext) -> None:
    """Read-only connections would stay so, while new ones reach the server that now takes writes.

    An outage with no SQLSTATE is libpq's own, as when a session is ended in the middle of a batch of statements.
    """
    state = getattr(context.original_exception, "sqlstate", "")
    if state == _READ_ONLY_SQLSTATE or (
        state is None and isinstance(context.sqlalchemy_exception, exc.OperationalError)
    ):
        context.is_disconnect = True


def _tune_sqlite(connection: sqlite3.Connection, _: object) -> None:
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA fullfsync = ON")  # On macOS a plain fsync stops at the drive's cache.
    connection.execute("PRAGMA secure_delete = FAST")  # Some builds would overwrite each old checkpoint with zeros.
    # A page that changes several times between two of these is copied into the database only once.
    connection.execute("PRAGMA wal_autocheckpoint = 4000")
    connection.execute(f"PRAGMA journal_size_limit = {64 * 2**20}")
