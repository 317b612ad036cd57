"""Tells when records and pushes flow again, by every way in and out of every replica."""

import random
import threading
import time
from contextlib import suppress

import httpx
from websockets.exceptions import WebSocketException

from harness.cases import register
from harness.network import Gateway
from harness.servers import receive, send, wait_until
from tests.service.operations.broken_fleet import PATIENCE_SECONDS

MQTT_RECORDS = 4  # The broker deals them out among the replicas' sessions.


class Subscriber:
    """Follows the fleet on one replica. It keeps its socket through every fault that leaves the replica alive."""

    def __init__(self, server, stop):
        self.revisions = {}
        threading.Thread(target=self._follow, args=(server, stop), daemon=True).start()

    def _follow(self, server, stop):
        while not stop.wait(0.2):
            with suppress(WebSocketException, OSError, EOFError), server.socket(ping_interval=None) as stream:
                send(stream, type="subscribe")
                while not stop.is_set():
                    if prognosis := receive(stream, None).get("prognosis"):
                        self.revisions[prognosis["panel_id"]] = prognosis["revision"]


class Flow:
    def __init__(self, stack, fleet, writers):
        self._fleet, self._writers, self._chance = fleet, writers, random.Random(0)
        self._mqtt_panel = register(fleet.replicas[0].server.client)
        writers.acknowledged[self._mqtt_panel] = {}
        self._gateway = stack.enter_context(Gateway(fleet.broker.port, "striation/panels/+/prognosis"))
        self._published = {}
        self._subscribers = {replica: Subscriber(replica.server, writers.stop) for replica in fleet.replicas}

    def seconds_until_whole(self):
        """Until each replica that is present has taken a record for every panel, and is ready; records sent over MQTT
        are stored; and all of those have been pushed to every replica's subscriber and published at the broker."""
        began, replicas = time.monotonic(), self._fleet.present
        for _ in range(MQTT_RECORDS):
            record = self._writers.record_for(self._mqtt_panel, self._chance)
            self._gateway.publish(self._mqtt_panel, record)
            self._writers.note([record])
        owed = {self._mqtt_panel: len(self._writers.acknowledged[self._mqtt_panel])}
        for replica in replicas:
            for panel_id in self._writers.panel_ids:
                owed[panel_id] = self._post(replica.server, self._writers.record_for(panel_id, self._chance))

        def have_come(revisions):
            return all(revisions.get(panel_id, 0) >= revision for panel_id, revision in owed.items())

        for replica in replicas:
            wait_until(lambda at=replica: have_come(self._subscribers[at].revisions), PATIENCE_SECONDS, "pushes")
            wait_until(lambda at=replica: at.server.is_ready() or time.sleep(0.2), PATIENCE_SECONDS, "/readyz")
        wait_until(lambda: have_come(self._heard_at_broker()), PATIENCE_SECONDS, "prognoses at the broker")
        return time.monotonic() - began

    def _post(self, server, record):
        fields = {name: value for name, value in record.items() if name != "panel_id"}

        def receipt():
            with suppress(httpx.TransportError):
                response = server.client.post(f"/v1/panels/{record['panel_id']}/measurements", json=fields)
                assert response.status_code in (200, 503), response.text
                if response.is_success:
                    return response.json()
            time.sleep(0.3)
            return None

        revision = wait_until(receipt, PATIENCE_SECONDS, "an acknowledgement")["prognosis"]["revision"]
        self._writers.note([record])
        return revision

    def _heard_at_broker(self):
        while not self._gateway.heard.empty():
            _, prognosis, _ = self._gateway.heard.get()
            self._published[prognosis["panel_id"]] = prognosis["revision"]
        return self._published
