"""Room for what large bodies become once they are parsed, which is many times their size."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from striation.service.basics import limits
from striation.service.callers.problems import RefusalError
from striation.service.ingest.pools import Pool

# The most that one byte of a file becomes, as cells, rows and records. A workbook is also compressed.
_BYTES_PER_TEXT_BYTE, _BYTES_PER_ZIPPED_BYTE = 100, 1000
# An everyday batch must not wait for the backlogs of slow panels. The lanes bound how many such are in hand.
_SLIGHT_BYTES = 2 * 2**20


def file_weight(data: bytes) -> int:
    """The memory that reading a file may take."""
    return len(data) * (_BYTES_PER_ZIPPED_BYTE if data.startswith(b"PK") else _BYTES_PER_TEXT_BYTE)


class Bodies:
    """Only the event loop uses it. Modest bodies have a pool of their own, and never wait for large ones."""

    def __init__(self) -> None:
        self._modest = Pool(limits.MODEST_WORK_BYTES_IN_ALL)
        self._large = Pool(limits.PARSED_BYTES)

    @property
    def nbytes(self) -> int:
        return self._modest.used + self._large.used

    async def enter(self, who: object, nbytes: int) -> None:
        """Wait for room, which `who` then holds until it leaves."""
        if nbytes <= _SLIGHT_BYTES:
            return
        nbytes = min(nbytes, limits.PARSED_BYTES)
        pool = self._modest if nbytes <= limits.MODEST_WORK_BYTES else self._large
        if pool.take(who, nbytes):
            return
        granted = asyncio.Event()
        pool.queue(who, nbytes, granted.set)
        try:
            await asyncio.wait_for(granted.wait(), limits.MEMORY_WAIT_SECONDS)
        except BaseException as error:
            pool.leave(who)
            if not isinstance(error, TimeoutError):
                raise
            detail = f"Reading this body takes about {nbytes >> 20} MiB of memory, which other bodies are using."
            raise RefusalError(503, f"{detail} Send it again later, or in smaller parts.", retry_after=5) from None

    def leave(self, who: object) -> None:
        self._modest.leave(who)
        self._large.leave(who)

    @asynccontextmanager
    async def room(self, nbytes: int) -> AsyncIterator[None]:
        who = object()
        await self.enter(who, nbytes)
        try:
            yield
        finally:
            self.leave(who)
