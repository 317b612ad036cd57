"""The fault study's gateways. Each sends a record until it is acknowledged and never again, so a loss stays one."""

import itertools
import math
import random
import threading
import time
from contextlib import suppress

import httpx
from websockets.exceptions import WebSocketException
from websockets.sync.client import connect

from harness.cases import true_crack_mm
from harness.network import Gateway
from harness.servers import receive, send, wait_until
from tests.service.operations.broken_fleet import PATIENCE_SECONDS

MOST_ROUNDS = 50_000  # For each writer.
ROUND_SECONDS = 0.25
IDLE_ROUND_SECONDS = 10
ANSWER_SECONDS = 15
LONGEST_PAUSE_SECONDS = 2


def by_rest(port, batch):
    with httpx.Client(
        base_url=f"http://127.0.0.1:{port}", timeout=ANSWER_SECONDS, trust_env=False, verify=False
    ) as client:
        if len({record["panel_id"] for record in batch}) > 1:
            response = client.post("/v1/measurements", json=batch)
        else:
            records = [{name: record[name] for name in record if name != "panel_id"} for record in batch]
            response = client.post(f"/v1/panels/{batch[0]['panel_id']}/measurements", json=records)
    assert response.status_code in (200, 503), response.text
    assert not response.json().get("refused"), response.text
    return response.status_code == 200


def by_socket(port, batch):
    with connect(f"ws://127.0.0.1:{port}/v1/stream", proxy=None, close_timeout=1) as stream:
        for record in batch:
            send(stream, type="measurement", **record)
        statuses = {receive(stream, ANSWER_SECONDS).get("problem", {}).get("status") for _ in batch}
    assert statuses <= {None, 503}, statuses
    return statuses == {None}


class Writers:
    def __init__(self, fleet, panel_ids):
        self._fleet, self.panel_ids = fleet, panel_ids
        self._numbers = itertools.count()
        self._latest = []
        self.acknowledged = {panel_id: {} for panel_id in panel_ids}
        self.retries = 0
        self.stop = threading.Event()
        self._hurry_until = math.inf

    def write(self, index):
        chance = random.Random(index)
        with Gateway(self._fleet.broker.port) as gateway:
            for _ in range(MOST_ROUNDS):
                idle_until = time.monotonic() + IDLE_ROUND_SECONDS * chance.random()
                while self._hurry_until < time.monotonic() < idle_until and not self.stop.wait(ROUND_SECONDS):
                    pass
                if self.stop.wait(ROUND_SECONDS * chance.random()):
                    return
                batch = self._next_batch(chance)
                if index < 2:
                    for record in batch:
                        gateway.publish(record["panel_id"], record)
                else:
                    self._deliver(by_socket if index < 4 else by_rest, batch, chance)
                self.note(batch)

    def slow_down_after(self, seconds):
        self._hurry_until = time.monotonic() + seconds

    def speed_up(self):
        """Before each fault, so that it strikes a busy fleet."""
        self._hurry_until = math.inf

    def note(self, batch):
        for record in batch:
            fields = dict(record)
            self.acknowledged[fields.pop("panel_id")][record["id"]] = fields

    def record_for(self, panel_id, chance):
        number = next(self._numbers)
        cycle = min(number // 10, 4000)
        size = round(true_crack_mm(cycle) + chance.gauss(0, 0.5), 3)
        return {"panel_id": panel_id, "id": f"r{number}", "cycle": cycle, "crack_mm": size}

    def _next_batch(self, chance):
        # Now and then two writers race with the very same records.
        if (
            self._latest
            and chance.random() < 0.1
            and (latest := self._latest)[0]["id"] not in (self.acknowledged[latest[0]["panel_id"]])
        ):
            return latest
        panel_ids = chance.sample(self.panel_ids, chance.randint(1, 2))
        batch = [self.record_for(chance.choice(panel_ids), chance) for _ in range(chance.randint(1, 3))]
        self._latest = batch
        return batch

    def _deliver(self, way, batch, chance):
        pauses = (min(0.1 * 2**tries, LONGEST_PAUSE_SECONDS) for tries in itertools.count())

        def is_acknowledged():
            with suppress(httpx.TransportError, WebSocketException, OSError, EOFError):
                if way(chance.choice(self._fleet.present).from_clients.port, batch):
                    return True
            self.retries += 1
            time.sleep(next(pauses))
            return False

        wait_until(is_acknowledged, PATIENCE_SECONDS, "an acknowledgement")

    def total(self):
        return sum(map(len, self.acknowledged.values()))
