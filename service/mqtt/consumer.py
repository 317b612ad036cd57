"""Takes the broker's messages, and acknowledges each once its records are committed or their refusals delivered."""

import asyncio
import logging
from typing import Any, NamedTuple

from paho.mqtt.client import MQTTMessage

from striation.service.basics import limits, metrics
from striation.service.callers.access import Caller, Role
from striation.service.callers.problems import RefusalError, as_refusal, bare
from striation.service.ingest import many_panels
from striation.service.ingest.parsing import INLINE_BYTES, load_json, require_batch, require_modest
from striation.service.ingest.runtime import Service
from striation.service.mqtt.broker import Broker, Delivery
from striation.service.mqtt.reports import report

log = logging.getLogger(__name__)

# The broker decides who may publish; the service cannot tell one publisher from another.
_CALLER = Caller("mqtt:broker", Role.gateway)

Refused = list[tuple[Any, RefusalError]]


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
                panel_id = message.topic.split("/")[-2]
                await self._turnstile.enter(panel_id)
                self._taken.put_nowait((message, tasks.create_task(self._take(panel_id, bytes(message.payload)))))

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

    async def _take(self, panel_id: str, payload: bytes) -> Refused:
        watch, attempt = self._service.health["mqtt"], asyncio.current_task()
        try:
            while True:
                refused = await self._try(panel_id, payload)
                # While the database is down the message stays unacknowledged, and so stays with the broker.
                if not (pause := max((refusal.retry_after or 0 for _, refusal in refused), default=0)):
                    return refused
                waits = next(refusal for _, refusal in refused if refusal.retry_after)
                watch.fail(f"a message cannot be taken: {waits.detail}", attempt)
                await asyncio.sleep(pause)
        finally:
            watch.clear(attempt)
            self._turnstile.leave(panel_id)

    async def _try(self, panel_id: str, payload: bytes) -> Refused:
        try:
            if len(payload) <= INLINE_BYTES:
                items, parsed = _parse(panel_id, payload)
                outcomes = await many_panels.take_each(self._service, _CALLER, parsed, len(payload))
            else:
                async with self._service.jobs.bodies.room(await self._service.compute(_weigh, payload)):
                    items, parsed = await self._service.compute(_parse, panel_id, payload)
                    outcomes = await many_panels.take_each(self._service, _CALLER, parsed, len(payload))
        except Exception as error:
            return [(payload[:1000].decode(errors="replace"), bare(as_refusal(error)))]
        return [(item, each) for item, each in zip(items, outcomes, strict=True) if isinstance(each, RefusalError)]


def _weigh(payload: bytes) -> int:
    if len(payload) > limits.BODY_BYTES:
        raise RefusalError(413, f"The message is over {limits.BODY_BYTES >> 20} MiB. Send it in smaller parts.")
    return require_modest(payload)


def _parse(panel_id: str, payload: bytes) -> tuple[list[Any], list[many_panels.Addressed | RefusalError]]:
    value = load_json(payload)
    items = require_batch(value) if isinstance(value, list) else [value]
    return items, many_panels.address_each(items, panel_id)
