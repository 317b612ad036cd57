"""Moves a paho client's bytes from the event loop.

paho's own thread waits in `select`, which fails for a descriptor past 1,023. A server with a thousand sockets open
could never reconnect.
"""

import asyncio
import socket
import ssl
from collections.abc import Callable
from contextlib import suppress

from paho.mqtt.client import Client

_TICK_SECONDS = 0.25


class Pump:
    def __init__(self, client: Client, on_failure: Callable[[str], None]) -> None:
        """Take over a client whose `connect` has returned."""
        self._client = client
        self._on_failure = on_failure
        self._loop = loop = asyncio.get_running_loop()
        connection = client.socket()
        if not isinstance(connection, socket.socket):
            raise ConnectionError("the broker closed the connection at once")
        self._socket = connection
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._descriptor = self._socket.fileno()
        client.on_socket_register_write = lambda *_: self._start_writing()
        client.on_socket_unregister_write = lambda *_: self._stop_writing()
        client.on_socket_close = lambda *_: self._let_go()
        self._is_open = True
        loop.add_reader(self._descriptor, self._read)
        self._ticking = loop.call_later(_TICK_SECONDS, self._tick)
        if client.want_write():
            self._start_writing()

    def close(self) -> None:
        """Say goodbye if the socket takes that at once."""
        if self._is_open:
            self._client.disconnect()
            self._step(self._client.loop_write)
        self._let_go()
        with suppress(OSError):
            self._socket.close()

    def _read(self) -> None:
        self._step(self._client.loop_read)
        # What TLS has already decrypted does not make the socket readable.
        if self._is_open and isinstance(self._socket, ssl.SSLSocket) and self._socket.pending():
            self._loop.call_soon(self._read)

    def _tick(self) -> None:
        self._ticking = self._loop.call_later(_TICK_SECONDS, self._tick)
        self._read()  # If the loop was held up, the answer to a ping may lie unread.
        self._step(self._client.loop_misc)

    def _step(self, step: Callable[[], object]) -> None:
        if self._is_open:
            try:
                step()
            except Exception as error:  # paho raises all kinds for a packet that it cannot read.
                self._let_go()
                self._on_failure(f"the broker's packet could not be read: {error!r}")

    def _start_writing(self) -> None:
        try:
            self._loop.add_writer(self._descriptor, self._step, self._client.loop_write)
        except RuntimeError:  # uvloop closes its watch on a socket at the first error, even with packets unread.
            self._let_go()
            self._on_failure("the connection to the broker was reset")

    def _stop_writing(self) -> None:
        if self._is_open:
            with suppress(RuntimeError):
                self._loop.remove_writer(self._descriptor)

    def _let_go(self) -> None:
        """Once only: the descriptor's number may soon be another socket's."""
        if self._is_open:
            self._stop_writing()
            self._is_open = False
            self._loop.remove_reader(self._descriptor)
            self._ticking.cancel()
            self._client.on_socket_register_write = lambda *_: None
