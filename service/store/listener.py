"""A connection of its own to PostgreSQL, on which a process hears what the others commit."""

import asyncio
import logging
from collections.abc import Callable, Sequence

from striation.service.basics.health import Watch
from striation.service.store import pushes, side_connection
from striation.service.store.database import Database

log = logging.getLogger(__name__)

_RETRY_SECONDS = 0.5


async def listen(
    database: Database, deliver: Callable[[Sequence[pushes.Push]], None], connected: Callable[[], None], watch: Watch
) -> None:
    """Call `deliver` with other processes' pushes, and `connected` whenever some may have been missed."""
    watch.fail("it has not connected yet")
    while True:
        try:
            async with side_connection.connected(database, "listener") as connection:
                await connection.ask(f"LISTEN {pushes.CHANNEL}")
                connected()
                watch.clear()
                async for payload in connection.notices():
                    deliver(pushes.heard(payload, database.origin))
        except ConnectionError as error:
            if watch.fail(str(error)):
                log.warning("The listening connection is down", extra={"cause": str(error)})
            await asyncio.sleep(_RETRY_SECONDS)
