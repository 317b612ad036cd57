"""Takes the broker's messages, and acknowledges each once its records are committed or their refusals delivered."""

import asyncio
import logging
from contextlib import AsyncExitStack
from typing import NamedTuple

from paho.mqtt.client import MQTTMessage

from striation.service.basics import metrics
from striation.service.callers.problems import RefusalError, as_refusal, bare
from striation.service.ingest import many_panels
from striation.service.ingest.parsing import INLINE_BYTES
from striation.service.ingest.runtime import Service
from striation.service.mqtt.broker import Broker, Delivery
from striation.service.mqtt.messages import Refused, take_for_asset, take_for_panel, weigh
from striation.service.mqtt.reports import report

log = logging.getLogger(__name__)


class Fence(NamedTuple):
    """A message after which all others are copies of what the shared subscription also gets."""

    topic: str
    payload: bytes


class Consumer:
    def __init__(self, service: Service, broker: Broker, *, until: Fence | None = None) -> None:
        self._fence = until
        self._service = service
        self._broker = broker
        self._turnstile = many_panels.Turnstile()
        self._one_asset = asyncio.Lock()
        self._taken: asyncio.Queue[tuple[MQTTMessage, asyncio.Task[Refused] | None]] = asyncio.Queue()
        self._reported: asyncio.Queue[tuple[MQTTMessage, list[tuple[RefusalError, Delivery]]]] = asyncio.Queue()
        self.received = 0
        self.acknowledged = 0

    async def run(self) -> None:
        is_past_fence = False
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._report_in_order())
            tasks.create_task(self._acknowledge_in_order())
            while True:
                message = await self._broker.inbox.get()
                self.received += 1
                if self._fence is not None and (is_past_fence or message.topic == self._fence.topic):
                    is_past_fence = is_past_fence or message.payload == self._fence.payload
                    self._taken.put_nowait((message, None))
                    continue
                subject = "/".join(message.topic.split("/")[-3:-1])  # Such as panels/keel-9.
                await self._turnstile.enter(subject)
                self._taken.put_nowait((message, tasks.create_task(self._take(subject, bytes(message.payload)))))

    async def _report_in_order(self) -> None:
        while True:
            message, taking = await self._taken.get()
            deliveries = []
            if taking is not None:
                topic = message.topic.removesuffix("measurements") + "errors"
                for item, refusal in await taking:
                    text = report(item, refusal, self._broker.terms.room(topic))
                    deliveries.append((refusal, await self._broker.publish(topic, text)))
                metrics.MQTT_MESSAGES.labels("refused" if deliveries else "taken").inc()
            self._reported.put_nowait((message, deliveries))

    async def _acknowledge_in_order(self) -> None:
        """MQTT wants acknowledgements in the order of arrival."""
        while True:
            message, deliveries = await self._reported.get()
            undelivered = [(refusal, reason) for refusal, delivery in deliveries if (reason := await delivery)]
            if undelivered:
                # The broker would say the same again, and to keep the message would stop all that come after it.
                refusal, reason = undelivered[0]
                metrics.MQTT_UNDELIVERED.labels("refusal").inc(len(undelivered))
                told = {"topic": message.topic, "refusals": len(undelivered), "status": refusal.status, "cause": reason}
                log.warning("The broker did not take the report of a refusal", extra=told)
            self._broker.acknowledge(message)
            self.acknowledged += 1

    async def _take(self, subject: str, payload: bytes) -> Refused:
        watch, attempt = self._service.health["mqtt"], asyncio.current_task()
        try:
            while True:
                refused = await self._try(subject, payload)
                # While the database is down the message stays unacknowledged, and so stays with the broker.
                if not (pause := max((refusal.retry_after or 0 for _, refusal in refused), default=0)):
                    return refused
                waits = next(refusal for _, refusal in refused if refusal.retry_after)
                watch.fail(f"a message cannot be taken: {waits.detail}", attempt)
                await asyncio.sleep(pause)
        finally:
            watch.clear(attempt)
            self._turnstile.leave(subject)

    async def _try(self, subject: str, payload: bytes) -> Refused:
        (kind, name), service = subject.split("/"), self._service
        try:
            async with AsyncExitStack() as held:
                if kind == "assets":  # One such message keeps many panels busy by itself.
                    await held.enter_async_context(self._one_asset)
                if len(payload) > INLINE_BYTES:
                    await held.enter_async_context(service.jobs.bodies.room(await service.compute(weigh, payload)))
                return await (take_for_asset if kind == "assets" else take_for_panel)(service, name, payload)
        except Exception as error:
            return [(payload[:1000].decode(errors="replace"), bare(as_refusal(error)))]
