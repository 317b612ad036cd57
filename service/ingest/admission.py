"""Admits costly requests a few at a time, so that a crowd of them leaves threads for records and for each other."""

import asyncio
from collections.abc import AsyncIterator, Hashable
from contextlib import asynccontextmanager
from dataclasses import dataclass

from striation.service.basics import limits
from striation.service.callers.problems import RefusalError
from striation.service.ingest.lanes import overloaded


@dataclass(slots=True)
class _Queue:
    places: asyncio.Semaphore
    length: int = 0  # With the requests that are running.


class Admission:
    """Only the event loop uses it."""

    def __init__(self) -> None:
        self._places = asyncio.Semaphore(limits.COSTLY_AT_ONCE)
        self._queues: dict[Hashable, _Queue] = {}
        self._length = 0

    @asynccontextmanager
    async def turn(self, subject: Hashable) -> AsyncIterator[None]:
        """Wait behind the other requests about `subject`, and then for one of the places that all share."""
        queue = self._queues.get(subject) or _Queue(asyncio.Semaphore(limits.COSTLY_AT_ONCE_PER_SUBJECT))
        if queue.length >= limits.COSTLY_QUEUED_PER_SUBJECT:
            raise RefusalError(
                429, "Too many requests like this one are waiting. Send it again shortly.", retry_after=1
            )
        if self._length >= limits.QUEUED_JOBS:
            raise overloaded()
        self._queues[subject] = queue
        queue.length += 1
        self._length += 1
        try:
            async with queue.places, self._places:
                yield
        finally:
            queue.length -= 1
            self._length -= 1
            if not queue.length:
                del self._queues[subject]
