"""Keeps a process's MQTT connections up, and shares the work among the processes of a fleet.

Each process consumes under a numbered session of the shared subscription. The broker keeps a session's
messages while nobody is connected to it, so one process also drains the sessions whose owners have gone.
That process, the leader, publishes the prognoses: with one publisher the retained one is the newest.

Mosquitto forgets shared subscriptions when it restarts, and acknowledges but drops what is published
until they are back. It does remember ordinary ones, so the leader holds one as a net. After connecting
it takes all that the net has caught, up to a fence message, and from there on lets the copies pass.
"""

import asyncio
import logging
import secrets
from contextlib import AbstractAsyncContextManager, suppress
from functools import partial

from striation.service.basics.tasks import first_of
from striation.service.callers.problems import RefusalError
from striation.service.ingest.runtime import Service
from striation.service.mqtt.broker import Broker, DeniedError
from striation.service.mqtt.consumer import Consumer, Fence
from striation.service.mqtt.experience import Experience
from striation.service.mqtt.publisher import publish_prognoses
from striation.service.store import sessions

log = logging.getLogger(__name__)

_RETRY_SECONDS = 0.5
_LOOK_SECONDS = 1.0
_SHARED = "$share/striation/"


def install(service: Service) -> None:
    service.chores.append(_Bridge(service).keep_up)


class _Bridge:
    def __init__(self, service: Service) -> None:
        self._service = service
        self._prefix = service.settings.mqtt_prefix
        self._inbound = f"{self._prefix}/panels/+/measurements"
        self._for_assets = f"{self._prefix}/assets/+/measurements"
        self._watch = service.health["mqtt"]
        self._experience = Experience(2 * service.settings.timeout_seconds)
        self._joined: set[int] = set()  # The sessions that this process may have left with a subscription.

    async def keep_up(self) -> None:
        self._watch.fail("it has not connected yet")
        while True:
            try:
                async with sessions.locks(self._service.database) as locks:
                    await first_of(partial(self._consume, locks), locks.watch)
            except (OSError, RefusalError) as error:
                if self._watch.fail(cause := str(error) or type(error).__name__):
                    log.warning("MQTT is interrupted", extra={"cause": cause})
            await asyncio.sleep(_RETRY_SECONDS)

    async def _consume(self, locks: sessions.Locks) -> None:
        number = 0
        while not await locks.take(number):
            number += 1
        # A process that was paused can have subscribed under its number after the leader had struck that off.
        for each in sorted({*self._joined, number}):
            await self._service.write(sessions.add, each)
        self._joined = {number}
        async with self._connected(number) as broker:
            await self._subscribe(broker, _SHARED)
            log.info("Taking records over MQTT", extra={"session": number, **broker.terms._asdict()})
            for shortfall in broker.terms.shortfalls():
                log.warning("The broker limits the service", extra={"cause": shortfall})
            await first_of(
                broker.watch, Consumer(self._service, broker).run, partial(self._lead, locks, number, broker)
            )

    async def _lead(self, locks: sessions.Locks, own_number: int, sharing: Broker) -> None:
        while not await locks.take(sessions.LEADER):
            await self._stay_up()
        fence = Fence(f"{self._prefix}/fence", secrets.token_hex(8).encode())
        async with self._connected("leader") as broker:
            await self._subscribe(broker)
            await broker.subscribe(fence.topic)
            # Sent on the connection that holds the shared subscription, its arrival proves that one in place.
            if reason := await (await sharing.publish(*fence)):
                log.warning("The broker refused the fence, so each record is taken twice", extra={"cause": reason})
            log.info("Publishing prognoses over MQTT")
            await first_of(
                broker.watch,
                Consumer(self._service, broker, until=fence).run,
                partial(publish_prognoses, self._service, broker),
                partial(self._adopt, locks, own_number),
            )

    async def _adopt(self, locks: sessions.Locks, own_number: int) -> None:
        while True:
            await self._stay_up()
            for number in await self._service.read(sessions.every):
                if number != own_number and await locks.take(number):
                    await self._drain(number)
                    await self._service.write(sessions.remove, number)
                    await locks.give_up(number)

    async def _subscribe(self, broker: Broker, sharing: str = "") -> None:
        await broker.subscribe(sharing + self._inbound)
        try:
            await broker.subscribe(sharing + self._for_assets)
        except DeniedError as error:
            # A site that sends nothing for whole assets need not allow their topic.
            log.warning("Records for whole assets cannot come over MQTT", extra={"cause": str(error)})

    async def _stay_up(self) -> None:
        """A connection counts as working once it has lasted a moment, so that one which keeps failing shows."""
        await asyncio.sleep(min(_LOOK_SECONDS, self._service.settings.timeout_seconds / 5))
        self._watch.clear()

    async def _drain(self, number: int) -> None:
        async def until_quiet() -> None:
            settled = None
            while settled != consumer.received:
                settled = consumer.acknowledged
                await asyncio.sleep(2 * _LOOK_SECONDS)
                # Only an answer tells a session that is empty from a connection that is frozen.
                await broker.unsubscribe(_SHARED + self._inbound)

        async with self._connected(number) as broker:
            await broker.unsubscribe(_SHARED + self._inbound)
            with suppress(DeniedError):
                await broker.unsubscribe(_SHARED + self._for_assets)
            consumer = Consumer(self._service, broker)
            await first_of(broker.watch, consumer.run, until_quiet)
        log.info("Drained the MQTT session of a process that has gone", extra={"session": number})

    def _connected(self, session: int | str) -> AbstractAsyncContextManager[Broker]:
        client_id = f"{self._prefix.replace('/', '-')}-{session}"
        return Broker(client_id, self._service.settings, self._watch, self._experience).connected()
