"""Notices that a caller has hung up. Left alone, the server would go on working out the answer."""

import asyncio
from collections.abc import Awaitable, Callable

from starlette.types import Receive

from striation.service.ingest.budget import Claim

# Nearly every request is answered sooner, and then costs no task to watch it.
_WATCH_AFTER_SECONDS = 0.1


async def unless_caller_leaves(answer: Callable[[], Awaitable[None]], receive: Receive, claim: Claim) -> bool:
    """Await the answer, and tell whether it was given. The body must have been read from `receive` already."""
    loop = asyncio.get_running_loop()
    watchers: list[asyncio.Task[None]] = []

    async def watch() -> None:
        while (await receive())["type"] != "http.disconnect":
            pass
        # A gateway that gives up sooner than its records take would otherwise never get them stored.
        if not claim.is_binding:
            patience.reschedule(0)

    try:
        async with asyncio.timeout(None) as patience:
            timer = loop.call_later(_WATCH_AFTER_SECONDS, lambda: watchers.append(loop.create_task(watch())))
            try:
                await answer()
            finally:
                timer.cancel()
                for watcher in watchers:
                    watcher.cancel()
    except TimeoutError:
        if not patience.expired():
            raise
        return False
    return True
