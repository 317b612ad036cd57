"""Keeps a process's MQTT connections up, and shares the work among the processes of a fleet.

Each process consumes under a numbered session of the shared subscription. The broker keeps a session's
messages while nobody is connected to it, so one process also drains the sessions whose owners have gone.
The same process publishes the prognoses: with one publisher the retained one is always the newest.
"""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from functools import partial

from striation.service.access import ANYONE
from striation.service.hub import Subscriber
from striation.service.mqtt.broker import Broker
from striation.service.mqtt.consumer import Consumer
from striation.service.problems import RefusalError
from striation.service.runtime import Service
from striation.service.store import sessions
from striation.service.store.pushes import PROGNOSIS

log = logging.getLogger(__name__)

_RETRY_SECONDS = 0.5
_LOOK_SECONDS = 1.0
_PREAMBLE = len('{"type":"prognosis","prognosis":')

Part = Callable[[], Awaitable[None]]


def install(service: Service) -> None:
    service.chores += [partial(_keep_up, service, _consume), partial(_keep_up, service, _lead)]


async def _keep_up(service: Service, work: Callable[[Service, sessions.Locks], Awaitable[None]]) -> None:
    while True:
        try:
            async with sessions.Locks(service.database) as locks:
                await _first_of(partial(work, service, locks), locks.watch)
        except (OSError, RefusalError) as error:
            log.warning("MQTT is interrupted", extra={"cause": str(error) or type(error).__name__})
        await asyncio.sleep(_RETRY_SECONDS)


async def _consume(service: Service, locks: sessions.Locks) -> None:
    number = 0
    while not await locks.take(number):
        number += 1
    await service.write(sessions.add, number)
    broker = Broker(_client_id(service, number))
    async with broker.connected(service.settings.mqtt_url or "", is_persistent=True):
        await broker.subscribe(_inbound(service))
        log.info("Taking records over MQTT", extra={"session": number})
        await _while_connected(broker, Consumer(service, broker).run)


async def _lead(service: Service, locks: sessions.Locks) -> None:
    while not await locks.take(sessions.LEADER):
        await asyncio.sleep(_LOOK_SECONDS)
    broker = Broker(_client_id(service, "publisher"))
    async with broker.connected(service.settings.mqtt_url or "", is_persistent=False):
        await _while_connected(broker, partial(_publish, service, broker), partial(_adopt, service, locks))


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


async def _adopt(service: Service, locks: sessions.Locks) -> None:
    while True:
        await asyncio.sleep(_LOOK_SECONDS)
        for number in await service.read(sessions.every):
            if await locks.take(number):
                await _drain(service, number)
                await service.write(sessions.remove, number)
                await locks.give_up(number)


async def _drain(service: Service, number: int) -> None:
    broker = Broker(_client_id(service, number))
    consumer = Consumer(service, broker)

    async def until_quiet() -> None:
        settled = None
        while settled != consumer.received:
            settled = consumer.acknowledged
            await asyncio.sleep(2 * _LOOK_SECONDS)

    async with broker.connected(service.settings.mqtt_url or "", is_persistent=True):
        await broker.unsubscribe(_inbound(service))
        await _while_connected(broker, consumer.run, until_quiet)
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


def _client_id(service: Service, session: object) -> str:
    return f"{service.settings.mqtt_prefix.replace('/', '-')}-{session}"


def _inbound(service: Service) -> str:
    return f"$share/striation/{service.settings.mqtt_prefix}/panels/+/measurements"
