"""Waits on the network without taking a thread that other work needs."""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

T = TypeVar("T")


async def on_own_thread(work: Callable[[], T]) -> T:
    """A pool's few threads could all be stuck on dead receivers, and the process would wait for them to exit."""
    outcome: Future[T] = Future()

    def run() -> None:
        if outcome.set_running_or_notify_cancel():
            try:
                outcome.set_result(work())
            except Exception as error:
                outcome.set_exception(error)

    threading.Thread(target=run, name="webhook", daemon=True).start()
    return await asyncio.wrap_future(outcome)
