"""A connection to PostgreSQL outside the pool, for what lasts as long as a session: LISTEN and advisory locks.

Its session is a lease. The server ends it once it has been idle for the database's deadline, so its owner keeps asking,
and gives up on an answer in half that time.
"""

import asyncio
import socket
from collections.abc import AsyncIterator, Awaitable
from contextlib import asynccontextmanager, suppress
from typing import TYPE_CHECKING, Any, TypeVar

from striation.service.store.database import Database

if TYPE_CHECKING:
    import psycopg

T = TypeVar("T")


class SideConnection:
    """Once it is lost, its methods raise what `connected` turns into a ConnectionError."""

    def __init__(self, database: Database, connection: "psycopg.AsyncConnection[Any]") -> None:
        self._deadlines = database.deadlines
        self._connection = connection
        self._turn = asyncio.Lock()
        self.beat_seconds = min(1.0, self._deadlines.seconds / 10)

    async def ask(self, query: str, *given: object) -> Any:
        """The first value of the answer, if it has any."""

        async def exchange() -> Any:
            cursor = await self._connection.execute(query, given or None)
            row = await cursor.fetchone() if cursor.description else None
            return row and row[0]

        async with self._turn:
            return await self._bounded(exchange())

    async def notices(self) -> AsyncIterator[str]:
        """The payload of each notification, for as long as the server answers."""
        while True:
            async for notice in self._connection.notifies(timeout=self.beat_seconds):
                yield notice.payload
            await self.ask("SELECT true")

    async def _bounded(self, exchange: Awaitable[T]) -> T:
        asking, patience = asyncio.ensure_future(exchange), self._deadlines.seconds / 2
        # Else asyncio would log the failure of one whose caller was cancelled.
        asking.add_done_callback(lambda _: asking.cancelled() or asking.exception())
        try:
            await asyncio.wait([asking], timeout=patience)
            if asking.done():
                return asking.result()
            self._deadlines.note_silence()
            raise ConnectionError(f"the database gave no answer for {patience:g} s")
        finally:
            if not asking.done():
                # Were it cancelled, psycopg would wait for the silent server to confirm that.
                self._hang_up()
                await asyncio.wait([asking])

    def _hang_up(self) -> None:
        if not self._connection.closed:
            with suppress(OSError), socket.socket(fileno=socket.dup(self._connection.fileno())) as copy:
                copy.shutdown(socket.SHUT_RDWR)


@asynccontextmanager
async def connected(database: Database, purpose: str) -> AsyncIterator[SideConnection]:
    """`pg_stat_activity` shows it as `striation-PURPOSE`."""
    import psycopg

    from striation.service.store.postgres import APPLY_SETTINGS, session_settings

    _, options = database.engine.dialect.create_connect_args(database.url)
    options = {**options, "application_name": f"striation-{purpose}", "autocommit": True}
    try:
        connection = await psycopg.AsyncConnection.connect(**options)
        try:
            side = SideConnection(database, connection)
            await side.ask(APPLY_SETTINGS, *session_settings(database.deadlines, may_idle=False))
            yield side
        finally:
            await connection.close()
    except psycopg.Error as error:
        raise ConnectionError(f"the database is unavailable: {error}") from None
