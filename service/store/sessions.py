"""Which MQTT sessions exist at the broker, and which process has each.

A process has a session while it holds the PostgreSQL advisory lock of that number, which ends with its
connection. On SQLite there is one process, and it has session 0.
"""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager

from sqlalchemy import Connection, select

from striation.service.store.database import Database, upsert
from striation.service.store.side_connection import SideConnection, connected
from striation.service.store.tables import mqtt_sessions

LEADER = -1
_LOCK_SPACE = int.from_bytes(b"mqtt", "big")


def add(connection: Connection, number: int) -> None:
    connection.execute(upsert(connection, mqtt_sessions).on_conflict_do_nothing(), {"number": number})


def remove(connection: Connection, number: int) -> None:
    connection.execute(mqtt_sessions.delete().where(mqtt_sessions.c.number == number))


def every(connection: Connection) -> Sequence[int]:
    return connection.execute(select(mqtt_sessions.c.number)).scalars().all()


class Locks:
    """Advisory locks, which last for as long as `watch` runs."""

    def __init__(self, connection: SideConnection | None) -> None:
        self._connection = connection

    async def take(self, number: int) -> bool:
        return await self._ask("SELECT pg_try_advisory_lock(%s::int, %s::int)", _LOCK_SPACE, number)

    async def give_up(self, number: int) -> None:
        await self._ask("SELECT pg_advisory_unlock(%s::int, %s::int)", _LOCK_SPACE, number)

    async def watch(self) -> None:
        while await self._ask("SELECT true"):
            await asyncio.sleep(self._connection.beat_seconds / 2 if self._connection else 60)

    async def _ask(self, query: str, *given: int) -> bool:
        return self._connection is None or bool(await self._connection.ask(query, *given))


@asynccontextmanager
async def locks(database: Database) -> AsyncIterator[Locks]:
    """Locks on a connection of their own. It raises ConnectionError once they are lost."""
    if database.is_sqlite:
        yield Locks(None)
        return
    async with connected(database, "locks") as connection:
        yield Locks(connection)
