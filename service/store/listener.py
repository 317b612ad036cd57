"""A connection of its own to PostgreSQL, on which a process hears what the others commit."""

import asyncio
import logging
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from striation.service.store import pushes
from striation.service.store.database import Database

if TYPE_CHECKING:
    import psycopg

log = logging.getLogger(__name__)

_RETRY_SECONDS = 0.5


async def connect(database: Database, purpose: str) -> "psycopg.AsyncConnection[Any]":
    """A connection outside the pool, which `pg_stat_activity` shows as `striation-PURPOSE`."""
    import psycopg

    _, options = database.engine.dialect.create_connect_args(database.url)
    options = {**options, "application_name": f"striation-{purpose}", "autocommit": True}
    return await psycopg.AsyncConnection.connect(**options)


async def listen(
    database: Database, deliver: Callable[[Sequence[pushes.Push]], None], connected: Callable[[], None]
) -> None:
    """Call `deliver` with other processes' pushes, and `connected` whenever some may have been missed.

    A connection that dies without a word is found out by TCP keepalives.
    """
    import psycopg

    while True:
        try:
            async with await connect(database, "listener") as connection:
                await connection.execute(f"LISTEN {pushes.CHANNEL}")
                connected()
                async for notice in connection.notifies():
                    deliver(pushes.heard(notice.payload, database.origin))
        except psycopg.Error as error:
            log.warning("The listening connection is down", extra={"cause": str(error)})
            await asyncio.sleep(_RETRY_SECONDS)
