"""Which MQTT sessions exist at the broker, and which process has each.

A process has a session while it holds the PostgreSQL advisory lock of that number, which ends with its
connection. On SQLite there is one process, and it has session 0.
"""

import asyncio
from collections.abc import Sequence
from typing import Any, Self

from sqlalchemy import Connection, select

from striation.service.store import listener
from striation.service.store.database import Database, upsert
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
    """Advisory locks on a connection of their own. Every method raises ConnectionError once it is lost."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._connection: Any = None

    async def __aenter__(self) -> Self:
        await self._ask("SELECT true")
        return self

    async def __aexit__(self, *_: object) -> None:
        if self._connection is not None:
            await self._connection.close()

    async def take(self, number: int) -> bool:
        return await self._ask("SELECT pg_try_advisory_lock(%s::int, %s::int)", _LOCK_SPACE, number)

    async def give_up(self, number: int) -> None:
        await self._ask("SELECT pg_advisory_unlock(%s::int, %s::int)", _LOCK_SPACE, number)

    async def watch(self) -> None:
        while await self._ask("SELECT true"):
            await asyncio.sleep(0.5)

    async def _ask(self, query: str, *given: int) -> bool:
        if self._database.is_sqlite:
            return True
        import psycopg

        try:
            self._connection = self._connection or await listener.connect(self._database, "locks")
            return bool((await (await self._connection.execute(query, given)).fetchone())[0])
        except psycopg.Error as error:
            raise ConnectionError(f"the database is unavailable: {error}") from None
