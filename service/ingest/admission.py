"""The door for costly requests. They come in a few at a time, so that a crowd of them leaves threads for others."""

import asyncio
from collections.abc import AsyncIterator, Hashable
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass

from striation.service.basics import limits
from striation.service.callers.problems import RefusalError, overloaded
from striation.service.ingest.budget import current_claim


@dataclass(slots=True)
class _Queue:
    places: asyncio.Semaphore
    length: int = 0  # With the requests that are running.


class _Entrance:
    """One of the places that all subjects share. A request that proves long gives it up early, from its worker."""

    def __init__(self, places: asyncio.Semaphore) -> None:
        self._places = places
        self._loop = asyncio.get_running_loop()
        self._is_held = True

    def is_crowded(self) -> bool:
        return self._is_held and self._places.locked()

    def vacate(self) -> None:
        with suppress(RuntimeError):  # The loop has closed.
            self._loop.call_soon_threadsafe(self.leave)

    def leave(self) -> None:
        if self._is_held:
            self._is_held = False
            self._places.release()


class Admission:
    """Only the event loop uses it."""

    def __init__(self) -> None:
        self._places = asyncio.Semaphore(limits.COSTLY_AT_ONCE)
        self._queues: dict[Hashable, _Queue] = {}
        self._length = 0

    @asynccontextmanager
    async def turn(self, subject: Hashable, *, most_waiting: int | None = None) -> AsyncIterator[None]:
        """Wait behind the other requests about `subject`, and then for one of the places that all share.

        Requests of one subject should cost alike, or the cheap ones will wait for the others.
        """
        claim = current_claim.get()
        if claim is not None and claim.entrance is not None:  # It is in already, and must not wait for itself.
            yield
            return
        queue = self._queues.get(subject) or _Queue(asyncio.Semaphore(limits.COSTLY_AT_ONCE_PER_SUBJECT))
        if queue.length >= (most_waiting or limits.COSTLY_QUEUED_PER_SUBJECT):
            raise RefusalError(
                429, "Too many requests like this one are waiting. Send it again shortly.", retry_after=1
            )
        if self._length >= limits.QUEUED_JOBS:
            raise overloaded()
        self._queues[subject] = queue
        queue.length += 1
        self._length += 1
        try:
            async with queue.places:
                await self._places.acquire()
                entrance = _Entrance(self._places)
                try:
                    if claim is not None:
                        claim.entrance = entrance
                    yield
                finally:
                    entrance.leave()
                    if claim is not None:
                        claim.entrance = None
        finally:
            queue.length -= 1
            self._length -= 1
            if not queue.length:
                del self._queues[subject]
