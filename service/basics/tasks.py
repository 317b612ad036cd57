"""Running tasks together, and being sure that they end."""

import asyncio
from collections.abc import Awaitable, Callable, Collection
from typing import Any

_INSIST_SECONDS = 0.5


async def cancel_all(tasks: Collection[asyncio.Future[Any]]) -> None:
    """Cancel until they have ended. Once is not enough: on Python 3.11 `wait_for` can swallow a cancellation."""
    interruption = None
    while running := [task for task in tasks if not task.done()]:
        for task in running:
            task.cancel()
        try:
            await asyncio.wait(running, timeout=_INSIST_SECONDS)
        except asyncio.CancelledError as error:
            interruption = error
    for task in tasks:
        if not task.cancelled():
            task.exception()  # Else asyncio logs it as never retrieved.
    if interruption is not None:
        raise interruption


async def first_of(*parts: Callable[[], Awaitable[None]]) -> None:
    """Run the parts together until one of them ends or fails."""
    tasks = [asyncio.ensure_future(part()) for part in parts]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        await cancel_all(tasks)
    for task in tasks:
        if task in done:
            task.result()
