"""Publishes each panel's newest prognosis, retained."""

import logging

from striation.service.basics import metrics
from striation.service.callers.access import ANYONE
from striation.service.ingest.hub import Subscriber
from striation.service.ingest.runtime import Service
from striation.service.mqtt.broker import Broker
from striation.service.store.pushes import PROGNOSIS

log = logging.getLogger(__name__)

_PREAMBLE = len('{"type":"prognosis","prognosis":')


async def publish_prognoses(service: Service, broker: Broker) -> None:
    """Starts with every panel, which also refills a broker that has lost its retained messages."""
    subscriber, watch = Subscriber(ANYONE, service.read), service.health["mqtt"]
    service.hub.subscribe(subscriber, None)
    try:
        while await subscriber.wake.wait():
            deliveries = {}
            for push in await subscriber.take():
                if push.subject == PROGNOSIS:
                    topic = f"{service.settings.mqtt_prefix}/panels/{push.panel_id}/prognosis"
                    deliveries[topic] = await broker.publish(topic, push.message[_PREAMBLE:-1].encode(), retain=True)
            # Waiting for the broker keeps the backlog in the subscriber, where only the newest is kept.
            for topic, delivery in deliveries.items():
                if (reason := await delivery) is None:
                    watch.clear(PROGNOSIS)
                    continue
                metrics.MQTT_UNDELIVERED.labels("prognosis").inc()
                log.warning("The broker did not take a prognosis", extra={"topic": topic, "cause": reason})
                watch.fail(f"the broker takes no prognosis: {reason}", PROGNOSIS)
                if broker.terms.retains:
                    # An empty message withdraws the retained one, which may promise a longer life.
                    await (await broker.publish(topic, b"", retain=True))
    finally:
        watch.clear(PROGNOSIS)
        service.hub.unsubscribe(subscriber)
