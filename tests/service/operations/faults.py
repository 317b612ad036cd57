"""The fault study: two replicas and eight writers on overlapping panels, while things are broken.

    python -m tests.service.operations.faults --faults 60

A writer sends a record until it is acknowledged and never again, so one lost afterwards stays lost. At
the end every panel must hold exactly the acknowledged records, and give the prognosis of a clean run.
"""

import argparse
import itertools
import json
import random
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress

import httpx
from sqlalchemy import make_url
from websockets.exceptions import WebSocketException
from websockets.sync.client import connect

from harness.cases import essence, every_item, get, post, register, true_crack_mm
from harness.network import Gateway, Mosquitto, Relay, service_url
from harness.servers import Postgres, Server, receive, send, wait_until
from striation.service.operations import verification
from striation.service.store.database import Database

PANELS = 6
MOST_ROUNDS = 2_000  # For each writer.
ROUND_SECONDS = 0.25
PATIENCE_SECONDS = 180


class Fleet:
    """The system under test, and each way of breaking it."""

    def __init__(self, stack, postgres, chance):
        self.postgres, self._chance = postgres, chance
        self.url = postgres.new_database()
        self.broker = stack.enter_context(Mosquitto())
        self.to_broker = stack.enter_context(Relay(self.broker.port))
        env = {"STRIATION_MQTT_URL": service_url(self.to_broker.port)}
        self.replicas = [Server(self.url, env=env) for _ in range(2)]
        for replica in self.replicas:
            stack.callback(replica.close)
            replica.launch()
        self.relays = [stack.enter_context(Relay(replica.port)) for replica in self.replicas]
        self.recover()
        wait_until(lambda: any("Publishing prognoses" in replica.log for replica in self.replicas))

    def recover(self):
        for replica in self.replicas:
            replica.wait_ready()

    def kill_a_replica(self):
        replica = self._chance.choice(self.replicas)
        replica.kill()
        replica.launch()

    def crash_postgres(self):
        self.postgres.stop()
        self.postgres.start()

    def drop_client_sockets(self):
        for relay in self.relays:
            relay.cut()

    def drop_database_and_broker_sockets(self):
        self.to_broker.cut()
        name = make_url(self.url).database
        self.postgres.execute("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = %s", name)

    def restart_the_broker(self):
        self.broker.stop()
        self.broker.start()


FAULTS = (
    Fleet.kill_a_replica,
    Fleet.crash_postgres,
    Fleet.drop_client_sockets,
    Fleet.drop_database_and_broker_sockets,
    Fleet.restart_the_broker,
)


def by_rest(port, batch):
    with httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=60, trust_env=False, verify=False) as client:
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
        statuses = {receive(stream, 60).get("problem", {}).get("status") for _ in batch}
    assert statuses <= {None, 503}, statuses
    return statuses == {None}


class Writers:
    def __init__(self, fleet, panel_ids):
        self._fleet, self._panel_ids = fleet, panel_ids
        self._numbers = itertools.count()
        self._latest = []
        self.acknowledged = {panel_id: {} for panel_id in panel_ids}
        self.retries = 0
        self.stop = threading.Event()

    def write(self, index):
        chance = random.Random(index)
        with Gateway(self._fleet.broker.port) as gateway:
            for _ in range(MOST_ROUNDS):
                if self.stop.wait(ROUND_SECONDS * chance.random()):
                    return
                batch = self._next_batch(chance)
                if index < 2:
                    for record in batch:
                        gateway.publish(record["panel_id"], record)
                else:
                    self._deliver(by_socket if index < 4 else by_rest, batch, chance)
                for record in batch:
                    fields = dict(record)
                    self.acknowledged[fields.pop("panel_id")][record["id"]] = fields

    def _next_batch(self, chance):
        # Now and then two writers race with the very same records.
        if (
            self._latest
            and chance.random() < 0.1
            and (latest := self._latest)[0]["id"] not in (self.acknowledged[latest[0]["panel_id"]])
        ):
            return latest
        panel_ids = chance.sample(self._panel_ids, chance.randint(1, 2))
        batch = []
        for number in itertools.islice(self._numbers, chance.randint(1, 3)):
            cycle = min(number // 10, 4000)
            size = round(true_crack_mm(cycle) + chance.gauss(0, 0.5), 3)
            batch.append({"panel_id": chance.choice(panel_ids), "id": f"r{number}", "cycle": cycle, "crack_mm": size})
        self._latest = batch
        return batch

    def _deliver(self, way, batch, chance):
        def is_acknowledged():
            with suppress(httpx.TransportError, WebSocketException, OSError, EOFError):
                if way(chance.choice(self._fleet.relays).port, batch):
                    return True
            self.retries += 1
            time.sleep(0.1)
            return False

        wait_until(is_acknowledged, PATIENCE_SECONDS, "an acknowledgement")

    def total(self):
        return sum(map(len, self.acknowledged.values()))


def study(postgres, clean_client, *, faults, seed=0):
    """Run the study, and return the tally of faults, records and failures."""
    chance = random.Random(seed)
    rounds = (chance.sample(FAULTS, len(FAULTS)) for _ in itertools.count())
    plan = list(itertools.islice(itertools.chain.from_iterable(rounds), faults))
    with ExitStack() as stack:
        fleet = Fleet(stack, postgres, chance)
        client = fleet.replicas[0].client
        writers = Writers(fleet, [register(client) for _ in range(PANELS)])
        with ThreadPoolExecutor(8) as threads:
            writing = [threads.submit(writers.write, index) for index in range(8)]
            try:
                for fault in plan:
                    goal = writers.total() + chance.randint(20, 50)
                    wait_until(lambda goal=goal: writers.total() >= goal, PATIENCE_SECONDS, "the writers")
                    fault(fleet)
                    fleet.recover()
            finally:
                writers.stop.set()
            for each in writing:
                each.result()

        def has_caught_up():  # With what the broker still holds.
            response = client.get("/v1/fleet")
            return (
                response.is_success
                and sum(each["measurements"] for each in response.json()["items"]) >= writers.total()
            )

        with suppress(AssertionError):
            wait_until(has_caught_up, 60)
        tally = _compare(fleet, clean_client, writers.acknowledged)
        errors = sum(replica.log.count('"level":"error"') for replica in fleet.replicas)
    counts = {"acknowledged": writers.total(), "retries": writers.retries, "errors_logged": errors}
    return {"faults": dict(Counter(fault.__name__ for fault in plan)), **counts, **tally}


def _compare(fleet, clean_client, acknowledged):
    tally = Counter(lost=0, doubled=0, wrong_prognoses=0, failing_verify=0)
    database = Database(fleet.url)
    for panel_id, records in acknowledged.items():
        stored = [item["id"] for item in every_item(fleet.replicas[0].client, f"/v1/panels/{panel_id}/measurements")]
        clean = essence(post(clean_client, register(clean_client), list(records.values()))["prognosis"])
        answers = [get(replica.client, panel_id) for replica in fleet.replicas]
        tally["lost"] += len(records.keys() - stored)
        tally["doubled"] += answers[0]["revision"] - len(set(stored))
        tally["wrong_prognoses"] += sum(essence(answer) != clean for answer in answers)
        if differences := verification.verify(database, panel_id):
            tally["failing_verify"] += 1
            print(panel_id, differences)
    database.close()
    return tally


def is_clean(tally):
    return not any(tally[name] for name in ("lost", "doubled", "wrong_prognoses", "failing_verify", "errors_logged"))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Break a running fleet, and check that nothing was lost.")
    parser.add_argument("--faults", type=int, default=60)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    with (
        tempfile.TemporaryDirectory() as folder,
        Server(f"sqlite:///{folder}/clean.db") as clean_server,
        Postgres() as own_postgres,
    ):
        result = study(own_postgres, clean_server.client, faults=options.faults, seed=options.seed)
    print(json.dumps(result, indent=2))
    raise SystemExit(0 if is_clean(result) else 1)
