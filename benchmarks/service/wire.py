"""Light HTTP and WebSocket clients for loopback. They share the cores with the server, so requests are encoded
before the clock starts, and answers are parsed and checked after it stops.
"""

import asyncio
import base64
import os
import re
import struct
import time
from typing import NamedTuple

import orjson
import uvloop

from benchmarks.report import require

HOST = "127.0.0.1"
PATIENCE_SECONDS = 300
_LENGTH = re.compile(rb"content-length: *(\d+)", re.IGNORECASE)


class Answer(NamedTuple):
    status: int
    body: bytes
    seconds: float

    def json(self):
        require(200 <= self.status < 300, f"the answer was {self.status}: {self.body[:500]!r}")
        return orjson.loads(self.body)


def run(coroutine):
    return uvloop.run(asyncio.wait_for(coroutine, PATIENCE_SECONDS))


def request(method, path, body=b"", kind="application/json"):
    body = body if isinstance(body, bytes) else orjson.dumps(body)
    content = f"Content-Type: {kind}\r\nContent-Length: {len(body)}\r\n" if body else ""
    return f"{method} {path} HTTP/1.1\r\nHost: {HOST}\r\n{content}\r\n".encode() + body


class Http:
    """One connection, kept alive where the server allows."""

    def __init__(self, port, *, keeps_alive=True):
        self._port, self._keeps_alive = port, keeps_alive
        self._reader = self._writer = None

    async def ask(self, encoded):
        began = time.perf_counter()
        if self._writer is None:
            self._reader, self._writer = await asyncio.open_connection(HOST, self._port, limit=2**22)
        self._writer.write(encoded)
        head = await self._reader.readuntil(b"\r\n\r\n")
        length = _LENGTH.search(head)
        body = await self._reader.readexactly(int(length[1])) if length else b""
        if b"Connection: close" in head or not self._keeps_alive:
            self.close()
        return Answer(int(head[9:12]), body, time.perf_counter() - began)

    def close(self):
        if self._writer is not None:
            self._writer.close()
            self._writer = None


def drive(port, scripts, *, keeps_alive=True):
    """One client a script, each sending its requests one after another. Return the seconds and their answers."""

    async def client(script):
        connection = Http(port, keeps_alive=keeps_alive)
        try:
            return [await connection.ask(each) for each in script]
        finally:
            connection.close()

    async def everyone():
        began = time.perf_counter()
        answers = await asyncio.gather(*map(client, scripts))
        return time.perf_counter() - began, answers

    return run(everyone())


def frame(message):
    """A text frame. Its mask is zero, which leaves the payload as it is."""
    payload = orjson.dumps(message)
    size = len(payload)
    head = struct.pack("!BB", 0x81, 0x80 | size) if size < 126 else struct.pack("!BBH", 0x81, 0xFE, size)
    return head + bytes(4) + payload


class Stream:
    """A connection to /v1/stream."""

    def __init__(self, reader, writer):
        self._reader = reader
        self.send, self.close = writer.write, writer.close

    @classmethod
    async def open(cls, port):
        reader, writer = await asyncio.open_connection(HOST, port)
        key = base64.b64encode(os.urandom(16)).decode()
        writer.write(
            f"GET /v1/stream HTTP/1.1\r\nHost: {HOST}\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
            f"Sec-WebSocket-Key: {key}\r\nSec-WebSocket-Version: 13\r\n\r\n".encode()
        )
        head = await reader.readuntil(b"\r\n\r\n")
        require(head[9:12] == b"101", f"the handshake was answered {head!r}")
        return cls(reader, writer)

    async def receive(self):
        """The next text message, unparsed."""
        read = self._reader.readexactly
        while True:
            kind, size = await read(2)
            if size >= 126:
                size = int.from_bytes(await read(2 if size == 126 else 8))
            payload = await read(size)
            if kind == 0x81:
                return payload
            require(kind == 0x89, f"the server sent the frame {kind:#x}: {payload!r}")
            self.send(bytes((0x8A, 0x80 | size)) + bytes(4) + payload)  # The pong for a ping.
