"""One connection to the broker, which keeps to the terms that the broker announces.

It is built on paho itself, since the asyncio wrappers acknowledge a message on receipt.
"""

import asyncio
import math
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any, NamedTuple, Self
from urllib.parse import unquote, urlsplit

from paho.mqtt.client import MQTT_LOG_ERR, Client, DisconnectFlags, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from striation.service.basics.health import Watch
from striation.service.basics.settings import Settings
from striation.service.mqtt import terms, tls
from striation.service.mqtt.experience import Experience
from striation.service.mqtt.pump import Pump

_UNACKNOWLEDGED_MESSAGES = 1_000
_MOST_IN_FLIGHT = 100
_LOOK_SECONDS = 0.25
_QUOTA_EXCEEDED = 0x97

Delivery = asyncio.Future[str | None]
"""Done once the broker has answered: with None if it took the message, and else with its reason."""


class DeniedError(ConnectionError):
    """The broker said no to a request."""


class _Outgoing(NamedTuple):
    topic: str
    payload: bytes
    retain: bool
    delivery: Delivery
    since: float


class Broker:
    """Never reconnects: a message's number means nothing on another connection, so each gets a new one.

    Its methods wait without limit. Run them beside `watch`, which raises when the connection is lost or stalls.
    """

    def __init__(self, client_id: str, settings: Settings, health: Watch, experience: Experience) -> None:
        self.inbox: asyncio.Queue[MQTTMessage] = asyncio.Queue()
        self.terms = terms.Terms()
        self._settings = settings
        self._health = health
        self._experience = experience
        self._patience_seconds = experience.patience_seconds
        self._loop = asyncio.get_running_loop()
        self._lost: asyncio.Future[str] = self._loop.create_future()
        self._answers: asyncio.Queue[tuple[ReasonCode, Properties]] = asyncio.Queue()
        self._in_flight: dict[int, _Outgoing] = {}
        self._window = asyncio.Semaphore(0)
        self._complaint: str | None = None
        self._client = client = Client(
            CallbackAPIVersion.VERSION2,
            client_id,
            protocol=MQTTProtocolVersion.MQTTv5,
            reconnect_on_failure=False,
            manual_ack=True,
        )
        client.on_log = self._note
        client.max_inflight_messages = 0  # paho's own limit cannot follow the broker's.

    @asynccontextmanager
    async def connected(self) -> AsyncIterator[Self]:
        """The broker keeps what is not acknowledged, for whoever next has this id."""
        client = self._client
        await asyncio.to_thread(self._dial)
        # paho's callbacks all start with the client and its user data.
        client.on_message = lambda *given: self.inbox.put_nowait(given[2])
        client.on_connect = lambda *given: self._answers.put_nowait(given[3:])
        client.on_subscribe = lambda *given: self._answers.put_nowait((given[3][0], given[4]))
        client.on_unsubscribe = client.on_subscribe
        client.on_publish = lambda *given: self._published(*given[2:])
        client.on_disconnect = lambda *given: self._disconnected(*given[2:])
        pump = Pump(client, self._lose)
        try:
            _, properties = await self._granted("the connection")
            self.terms = terms.announced(properties)
            self._window = asyncio.Semaphore(min(self.terms.receive_maximum, _MOST_IN_FLIGHT))
            yield self
        finally:
            self._health.clear(self)
            pump.close()

    async def watch(self) -> None:
        while not self._lost.done():
            since = min((each.since for each in self._in_flight.values()), default=None)
            if since is None:
                self._health.clear(self)
            elif time.monotonic() - since < self._patience_seconds:
                self._health.fail("the broker does not take what is published", self, since=since)
            else:
                raise self._unanswered(f"the broker has not taken a message for {self._patience_seconds:g} s")
            await asyncio.wait([self._lost], timeout=_LOOK_SECONDS)
        raise ConnectionError(self._lost.result())

    async def subscribe(self, topic: str) -> None:
        self._client.subscribe(topic, qos=1)
        reason, _ = await self._granted(f"the subscription to {topic}")
        if reason.value == 0:
            raise ConnectionError("the broker grants only QoS 0, at which records could be lost")

    async def unsubscribe(self, topic: str) -> None:
        self._client.unsubscribe(topic)
        await self._granted(f"leaving {topic}")

    async def publish(self, topic: str, payload: bytes, *, retain: bool = False) -> Delivery:
        """Send a message as soon as the broker has room for one more."""
        delivery: Delivery = self._loop.create_future()
        if len(payload) > self.terms.room(topic):
            delivery.set_result(f"Packet too large: the broker takes {self.terms.packet_bytes} bytes")
        elif reason := self._experience.foreseen_refusal(topic, payload):
            delivery.set_result(reason)
        else:
            await self._window.acquire()
            self._send(_Outgoing(topic, payload, retain and self.terms.retains, delivery, time.monotonic()))
        return delivery

    def acknowledge(self, message: MQTTMessage) -> None:
        self._client.ack(message.mid, message.qos)

    def _dial(self) -> None:
        parts = urlsplit(self._settings.mqtt_url or "")
        if (context := tls.context_for(self._settings)) is not None:
            self._client.tls_set_context(context)
        if parts.username is not None:
            self._client.username_pw_set(unquote(parts.username), unquote(parts.password or ""))
        properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
        properties.ReceiveMaximum = _UNACKNOWLEDGED_MESSAGES
        properties.SessionExpiryInterval = terms.SESSION_SECONDS
        # Silence is noticed after two of these.
        keepalive = math.ceil(0.7 * self._settings.timeout_seconds)
        port = parts.port or (1883 if context is None else 8883)
        self._client.connect(parts.hostname or "", port, keepalive, clean_start=False, properties=properties)

    async def _granted(self, what: str) -> tuple[ReasonCode, Properties]:
        answer = asyncio.ensure_future(self._answers.get())
        awaited: list[asyncio.Future[Any]] = [answer, self._lost]
        try:
            await asyncio.wait(awaited, timeout=self._patience_seconds, return_when=asyncio.FIRST_COMPLETED)
            if not answer.done() and self._lost.done():
                raise ConnectionError(f"{self._lost.result()}, with no answer to {what}")
            if not answer.done():
                raise self._unanswered(f"the broker gave no answer to {what} for {self._patience_seconds:g} s")
        finally:
            answer.cancel()
        reason, properties = answer.result()
        if reason.is_failure:
            raise DeniedError(f"the broker refused {what}: {_spelt(reason, properties)}")
        return reason, properties

    def _unanswered(self, cause: str) -> ConnectionError:
        self._experience.note_unanswered()
        return ConnectionError(cause)

    def _send(self, message: _Outgoing) -> None:
        sent = self._client.publish(message.topic, message.payload, qos=1, retain=message.retain)
        self._in_flight[sent.mid] = message

    def _published(self, number: int, reason: ReasonCode, properties: Properties) -> None:
        if reason.value == _QUOTA_EXCEEDED:  # The one refusal that passes. Meanwhile it keeps its place.
            self._loop.call_later(_LOOK_SECONDS, lambda: self._send(self._in_flight.pop(number)))
            return
        message, refusal = self._in_flight.pop(number), _spelt(reason, properties) if reason.is_failure else None
        self._window.release()
        if refusal:
            self._experience.note_refusal(message.topic, message.payload, reason.value, refusal)
        if not message.delivery.done():
            message.delivery.set_result(refusal)

    def _disconnected(self, flags: DisconnectFlags, reason: ReasonCode, properties: Properties) -> None:
        if flags.is_disconnect_packet_from_server:
            why = _spelt(reason, properties)
            if message := next(iter(self._in_flight.values()), None):  # It takes messages in order.
                self._experience.note_refusal(message.topic, message.payload, reason.value, why)
            self._lose(f"the broker ended the connection: {why}")
        else:
            self._lose(f"the connection to the broker was lost: {self._complaint or reason}")

    def _note(self, _: Client, __: object, level: int, text: str) -> None:
        """Only paho's log has the error of a socket, such as the alert by which TLS 1.3 refuses a certificate."""
        if level == MQTT_LOG_ERR:
            self._complaint = text

    def _lose(self, cause: str) -> None:
        if not self._lost.done():
            self._lost.set_result(cause)


def _spelt(reason: ReasonCode, properties: Properties | None) -> str:
    remark = getattr(properties, "ReasonString", None)
    return f"{reason} (0x{reason.value:02X})" + (f", {remark[:200]}" if remark else "")
