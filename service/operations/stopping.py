"""The last deadline of a stop, for a thread that waits where no timeout reaches: in a name look-up, or on a disk."""

import logging
import os
import threading
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fastapi import FastAPI

log = logging.getLogger(__name__)

_LAST_SECONDS = 14.0  # Queued records get 10 of them.


def end_process_after(app: "FastAPI") -> None:
    """Have the process end soon after `app` begins to shut down, whatever its threads do."""
    lifespan = app.router.lifespan_context

    @asynccontextmanager
    async def bounded(_: Any) -> AsyncIterator[Any]:
        async with lifespan(app) as state:
            try:
                yield state
            finally:
                timer = threading.Timer(_LAST_SECONDS, _give_up)
                timer.daemon = True
                timer.start()

    app.router.lifespan_context = bounded


def _give_up() -> None:
    waiting = sorted(thread.name for thread in threading.enumerate() if not thread.daemon)
    log.warning("Stopping without the threads that still wait", extra={"threads": waiting})
    os._exit(1)
