"""Reads a WebSocket ahead of the work on its messages.

Pings and pongs travel in line with messages. Left in the network behind a backlog they would go unanswered, and a
client that pipelines would take the connection for dead.
"""

import asyncio
from collections import deque
from typing import ClassVar

from fastapi import WebSocket

from striation.service.basics import limits

_OVERHEAD_BYTES = 50  # Of a message in the queue.


class ReadAhead:
    """Keep `fill` running, and call `close` at the end. Once there is no room, TCP holds the client back."""

    _bytes_of_all: ClassVar[int] = 0

    def __init__(self, socket: WebSocket) -> None:
        self._socket = socket
        self._messages: deque[bytes] = deque()
        self._bytes = 0
        self._has_ended = False
        self._arrived, self._taken = asyncio.Event(), asyncio.Event()

    async def fill(self) -> None:
        try:
            while await self._receive():
                while self._messages and (
                    self._bytes > limits.READ_AHEAD_BYTES_PER_SOCKET or self._bytes_of_all > limits.READ_AHEAD_BYTES
                ):
                    self._taken.clear()
                    await self._taken.wait()
        finally:
            self._has_ended = True
            self._arrived.set()

    async def next(self) -> bytes | None:
        """The next message, or None after the last."""
        while not self._messages:
            if self._has_ended:
                return None
            self._arrived.clear()
            await self._arrived.wait()
        self._count(-len(self._messages[0]) - _OVERHEAD_BYTES)
        self._taken.set()
        return self._messages.popleft()

    def close(self) -> None:
        self._messages.clear()
        self._count(-self._bytes)

    async def _receive(self) -> bool:
        frame = await self._socket.receive()
        if frame["type"] != "websocket.receive":
            return False
        self._messages.append(frame.get("bytes") or (frame.get("text") or "").encode())
        self._count(len(self._messages[-1]) + _OVERHEAD_BYTES)
        self._arrived.set()
        return True

    def _count(self, nbytes: int) -> None:
        self._bytes += nbytes
        ReadAhead._bytes_of_all += nbytes
