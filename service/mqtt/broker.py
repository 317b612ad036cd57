"""One connection to the broker, as the event loop sees it.

It is built on paho itself, since the asyncio wrappers acknowledge a message on receipt.
"""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from typing import Any, Self
from urllib.parse import unquote, urlsplit

from paho.mqtt.client import Client, MQTTMessage, MQTTMessageInfo
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

_UNACKNOWLEDGED_MESSAGES = 1_000
_SESSION_SECONDS = 30 * 86_400
_KEEPALIVE_SECONDS = 10
_ANSWER_SECONDS = 10


class Broker:
    """Never reconnects: a message's number means nothing on another connection, so each gets a new one."""

    def __init__(self, client_id: str) -> None:
        self.inbox: asyncio.Queue[MQTTMessage] = asyncio.Queue()
        self.lost = asyncio.Event()
        self._loop = asyncio.get_running_loop()
        self._answers: asyncio.Queue[Any] = asyncio.Queue()
        self._client = client = Client(
            CallbackAPIVersion.VERSION2,
            client_id,
            protocol=MQTTProtocolVersion.MQTTv5,
            reconnect_on_failure=False,
            manual_ack=True,
        )
        # paho's callbacks all start with the client and its user data; the reason code is the fourth.
        client.on_message = lambda *given: self._soon(self.inbox.put_nowait, given[2])
        client.on_connect = lambda *given: self._soon(self._answers.put_nowait, given[3])
        client.on_subscribe = lambda *given: self._soon(self._answers.put_nowait, given[3][0])
        client.on_unsubscribe = client.on_subscribe
        client.on_disconnect = lambda *_: self._soon(self.lost.set)

    @asynccontextmanager
    async def connected(self, url: str) -> AsyncIterator[Self]:
        """The broker keeps what is not acknowledged, for whoever next has this id."""
        parts = urlsplit(url)
        is_secure = parts.scheme == "mqtts"
        if is_secure:
            self._client.tls_set()
        if parts.username is not None:
            self._client.username_pw_set(unquote(parts.username), unquote(parts.password or ""))
        properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
        properties.ReceiveMaximum = _UNACKNOWLEDGED_MESSAGES
        properties.SessionExpiryInterval = _SESSION_SECONDS
        await asyncio.to_thread(
            self._client.connect,
            parts.hostname or "",
            parts.port or (8883 if is_secure else 1883),
            _KEEPALIVE_SECONDS,
            clean_start=False,
            properties=properties,
        )
        self._client.loop_start()
        try:
            await self._granted("the connection")
            yield self
        finally:
            self._client.disconnect()

    async def subscribe(self, topic: str) -> None:
        self._client.subscribe(topic, qos=1)
        if await self._granted(f"the subscription to {topic}") == 0:
            raise ConnectionError("the broker grants only QoS 0, at which records could be lost")

    async def unsubscribe(self, topic: str) -> None:
        self._client.unsubscribe(topic)
        await self._granted(f"leaving {topic}")

    def publish(self, topic: str, payload: bytes | str, *, retain: bool = False) -> MQTTMessageInfo:
        return self._client.publish(topic, payload, qos=1, retain=retain)

    def acknowledge(self, message: MQTTMessage) -> None:
        self._client.ack(message.mid, message.qos)

    async def _granted(self, what: str) -> int:
        reason = await asyncio.wait_for(self._answers.get(), _ANSWER_SECONDS)
        if reason.is_failure:
            raise ConnectionError(f"the broker refused {what}: {reason}")
        return int(reason.value)

    def _soon(self, call: Callable[..., None], *given: object) -> None:
        with suppress(RuntimeError):  # The loop has closed.
            self._loop.call_soon_threadsafe(call, *given)
