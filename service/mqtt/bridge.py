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
from collections.abc import Awaitable, Callable
from contextlib import AbstractAsyncContextManager
from functools import partial

from striation.service.callers.access import ANYONE
from striation.service.callers.problems import RefusalError
from striation.service.ingest.hub import Subscriber
from striation.service.ingest.runtime import Service
from striation.service.mqtt.broker import Broker
from striation.service.mqtt.consumer import Consumer, Fence
from striation.service.store import sessions
from striation.service.store.pushes import PROGNOSIS

log = logging.getLogger(__name__)

_RETRY_SECONDS = 0.5
_LOOK_SECONDS = 1.0
_SHARED = "$share/striation/"
_PREAMBLE = len('{"type":"prognosis","prognosis":')

Part = Callable[[], Awaitable[None]]


def install(service: Service) -> None:
    service.chores.append(partial(_keep_up, service))


async def _keep_up(service: Service) -> None:
    while True:
        try:
            async with sessions.Locks(service.database) as locks:
                await _first_of(partial(_consume, service, locks), locks.watch)
        except (OSError, RefusalError) as error:
            log.warning("MQTT is interrupted", extra={"cause": str(error) or type(error).__name__})
        await asyncio.sleep(_RETRY_SECONDS)


async def _consume(service: Service, locks: sessions.Locks) -> None:
    number = 0
    while not await locks.take(number):
        number += 1
    await service.write(sessions.add, number)
    async with _connected(service, number) as broker:
        await broker.subscribe(_SHARED + _inbound(service))
        log.info("Taking records over MQTT", extra={"session": number})
        lead = partial(_lead, service, locks, number, broker)
        await _while_connected(broker, Consumer(service, broker).run, lead)


async def _lead(service: Service, locks: sessions.Locks, own_number: int, sharing: Broker) -> None:
    while not await locks.take(sessions.LEADER):
        await asyncio.sleep(_LOOK_SECONDS)
    fence = Fence(f"{service.settings.mqtt_prefix}/fence", secrets.token_hex(8).encode())
    async with _connected(service, "leader") as broker:
        await broker.subscribe(_inbound(service))
        await broker.subscribe(fence.topic)
        # Sent on the connection that holds the shared subscription, its arrival proves that one in place.
        sharing.publish(*fence)
        log.info("Publishing prognoses over MQTT")
        await _while_connected(
            broker,
            Consumer(service, broker, until=fence).run,
            partial(_publish, service, broker),
            partial(_adopt, service, locks, own_number),
        )


async def _publish(service: Service, broker: Broker) -> None:
    """Starts with every panel, which also refills a broker that has lost its retained messages."""
    subscriber = Subscriber(ANYONE, service.read)
    service.hub.subscribe(subscriber, None)
    try:
        while await subscriber.wake.wait():
            sent = None
            for push in await subscriber.take():
                if push.subject == PROGNOSIS:
                    topic = f"{service.settings.mqtt_prefix}/panels/{push.panel_id}/prognosis"
                    sent = broker.publish(topic, push.message[_PREAMBLE:-1], retain=True)
            # Waiting for the broker keeps the backlog in the subscriber, where only the newest is kept.
            while sent is not None and (sent.rc or not sent.is_published()):
                await asyncio.sleep(0.005)
    finally:
        service.hub.unsubscribe(subscriber)


async def _adopt(service: Service, locks: sessions.Locks, own_number: int) -> None:
    while True:
        await asyncio.sleep(_LOOK_SECONDS)
        for number in await service.read(sessions.every):
            if number != own_number and await locks.take(number):
                await _drain(service, number)
                await service.write(sessions.remove, number)
                await locks.give_up(number)


async def _drain(service: Service, number: int) -> None:
    async def until_quiet(consumer: Consumer) -> None:
        settled = None
        while settled != consumer.received:
            settled = consumer.acknowledged
            await asyncio.sleep(2 * _LOOK_SECONDS)

    async with _connected(service, number) as broker:
        await broker.unsubscribe(_SHARED + _inbound(service))
        consumer = Consumer(service, broker)
        await _while_connected(broker, consumer.run, partial(until_quiet, consumer))
    log.info("Drained the MQTT session of a process that has gone", extra={"session": number})


async def _while_connected(broker: Broker, *parts: Part) -> None:
    async def watch() -> None:
        await broker.lost.wait()
        raise ConnectionError("the connection to the broker was lost")

    await _first_of(watch, *parts)


async def _first_of(*parts: Part) -> None:
    """Run the parts together until one of them ends or fails."""
    tasks = [asyncio.ensure_future(part()) for part in parts]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
    for task in done:
        task.result()


def _connected(service: Service, session: int | str) -> AbstractAsyncContextManager[Broker]:
    client_id = f"{service.settings.mqtt_prefix.replace('/', '-')}-{session}"
    return Broker(client_id).connected(service.settings.mqtt_url or "")


def _inbound(service: Service) -> str:
    return f"{service.settings.mqtt_prefix}/panels/+/measurements"
