"""Connections to PostgreSQL on which every wait ends, and which set all that the service relies on.

Neither end can count on hearing that the other has gone. So the server is told to end a session that falls silent,
which frees its locks, and the client gives up a connection that stays silent for longer than a statement may run.
"""

import time
from collections.abc import Generator
from typing import Any, Self, TypeVar

import psycopg

from striation.service.store.deadlines import Deadlines

T = TypeVar("T")

# Joined to pg_settings, since an older server lacks some of them.
APPLY_SETTINGS = """
SELECT set_config(name, wanted, false)
FROM unnest(%s::text[], %s::text[]) AS ours (name, wanted) JOIN pg_settings USING (name)
WHERE name <> 'synchronous_commit' OR setting = 'off'"""


def session_settings(deadlines: Deadlines, *, may_idle: bool) -> tuple[list[str], list[str]]:
    """The names and the values for `APPLY_SETTINGS`. A session that may not idle must keep asking to stay."""
    milliseconds = round(1000 * deadlines.seconds)
    settings = {
        # An acknowledgement promises durability, whatever the server's default; stricter settings stay.
        "synchronous_commit": "on",
        "default_transaction_isolation": "read committed",
        "extra_float_digits": 3,  # Below 1, a float is read back rounded.
        "standard_conforming_strings": "on",
        "statement_timeout": milliseconds,
        "lock_timeout": milliseconds // 2,
        "idle_in_transaction_session_timeout": milliseconds,
        "idle_session_timeout": 0 if may_idle else milliseconds,
        "transaction_timeout": 0,
        # The keepalives in the connection's URL act on the client's end alone.
        "tcp_keepalives_idle": 5,
        "tcp_keepalives_interval": 2,
        "tcp_keepalives_count": 3,
        "tcp_user_timeout": max(milliseconds, 10_000),
    }
    return list(settings), [str(value) for value in settings.values()]


class BoundedConnection(psycopg.Connection[Any]):
    deadlines: Deadlines
    opened_at: float
    patience_seconds: float

    @classmethod
    def open(cls, deadlines: Deadlines, options: dict[str, Any]) -> Self:
        connection = cls.connect(**options, autocommit=True)
        connection.deadlines, connection.patience_seconds = deadlines, deadlines.silence_seconds
        try:
            connection.execute(APPLY_SETTINGS, session_settings(deadlines, may_idle=True))
        except BaseException:
            connection.close()
            raise
        connection.opened_at = time.monotonic()
        return connection

    def wait(self, gen: Generator[Any, Any, T], *args: Any, **kwargs: Any) -> T:
        """Every exchange with the server passes through here."""
        return super().wait(self._until_silent(gen), *args, **kwargs)

    def _until_silent(self, exchange: Generator[Any, Any, T]) -> Generator[Any, Any, T]:
        """psycopg resumes an exchange when its socket is ready, and otherwise ten times a second."""
        heard_at = time.monotonic()
        try:
            wanted = next(exchange)
            while True:
                if ready := (yield wanted):
                    heard_at = time.monotonic()
                elif (silence := time.monotonic() - heard_at) > self.patience_seconds or self.deadlines.are_over:
                    self.deadlines.note_silence()
                    self.pgconn.finish()
                    raise psycopg.OperationalError(f"no answer came for {silence:.0f} s")
                wanted = exchange.send(ready)
        except StopIteration as end:
            outcome: T = end.value
            return outcome
