"""Two replicas, PostgreSQL and Mosquitto, with a relay on every path, and each way of breaking them.

A fault is a context. On entering it, what passes by itself has passed; within it, the fleet must come to work again.
"""

import signal
import threading
import time
from contextlib import ExitStack, contextmanager

from sqlalchemy import make_url

from harness.network import Mosquitto, service_url
from harness.relay import Relay
from harness.servers import Server, wait_until
from harness.tcp_postgres import through

PATIENCE_SECONDS = 180


class Replica:
    def __init__(self, stack, postgres, url, broker, timeout_seconds):
        self.to_database = stack.enter_context(Relay(postgres.port))
        self.to_broker = stack.enter_context(Relay(broker.port))
        env = {
            "STRIATION_MQTT_URL": service_url(self.to_broker.port),
            "STRIATION_TIMEOUT_SECONDS": str(timeout_seconds),
        }
        self.server = Server(through(self.to_database, url), env=env)
        stack.callback(self.server.close)
        self.server.launch()
        self.from_clients = stack.enter_context(Relay(self.server.port))


class Fleet:
    """With `is_harshest`, a fault strikes both replicas and lasts its longest; otherwise those are drawn."""

    def __init__(self, stack, postgres, chance, timeout_seconds):
        self.postgres, self._chance, self._timeout_seconds = postgres, chance, timeout_seconds
        self.is_harshest = True
        self.url = postgres.new_database()
        self.broker = stack.enter_context(Mosquitto())
        self.replicas = [Replica(stack, postgres, self.url, self.broker, timeout_seconds) for _ in range(2)]
        self.present = list(self.replicas)
        for replica in self.replicas:
            replica.server.wait_ready()
        wait_until(lambda: any("Publishing prognoses" in replica.server.log for replica in self.replicas))

    @contextmanager
    def kill_a_replica(self):
        with self._without(self._chance.choice(self.replicas)) as replica:
            replica.server.kill()
            replica.server.launch()
            yield
            replica.server.wait_ready()

    @contextmanager
    def crash_postgres(self):
        self.postgres.stop()
        self.postgres.start()
        yield

    @contextmanager
    def drop_client_sockets(self):
        for replica in self.replicas:
            replica.from_clients.cut()
        yield

    @contextmanager
    def drop_database_and_broker_sockets(self):
        for replica in self.replicas:
            replica.to_broker.cut()
        name = make_url(self.url).database
        self.postgres.execute("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = %s", name)
        yield

    @contextmanager
    def restart_the_broker(self):
        self.broker.stop()
        self.broker.start()
        yield

    @contextmanager
    def drop_packets(self):
        share = 1.0 if self.is_harshest else self._chance.choice([1.0, 1.0, 0.3])
        with ExitStack() as stack:
            for relay in self._some_paths():
                stack.enter_context(relay.dropping(share))
            time.sleep(self._outage_seconds())
        yield

    @contextmanager
    def freeze_connections(self):
        relays = self._some_paths()
        for relay in relays:
            relay.freeze()
        yield
        for relay in relays:
            relay.cut(only_frozen=True)

    @contextmanager
    def pause_postgres(self):
        with self.postgres.paused():
            time.sleep(self._outage_seconds())
        yield

    @contextmanager
    def vanish_inside_a_transaction(self):
        """The replica stops dead with its panels' rows locked, half way through a record or through its COMMIT.

        None of its connections is closed. Once the other has taken over it wakes, with all that it had in hand.
        """
        has_vanished = threading.Event()
        with self._without(self._chance.choice(self.replicas)) as replica:

            def vanish():
                replica.server.process.send_signal(signal.SIGSTOP)
                replica.to_broker.freeze()
                has_vanished.set()

            replica.to_database.freeze_at(self._chance.choice([b"COMMIT", b'"crack_mm"']), vanish)
            assert has_vanished.wait(PATIENCE_SECONDS), "the replica began no transaction"
            try:
                yield
            finally:
                replica.server.process.send_signal(signal.SIGCONT)
                replica.to_database.cut(only_frozen=True)
                replica.to_broker.cut(only_frozen=True)

    @contextmanager
    def _without(self, replica):
        self.present = [each for each in self.replicas if each is not replica]
        try:
            yield replica
        finally:
            self.present = list(self.replicas)

    def _some_paths(self):
        paths = [relay for replica in self.replicas for relay in (replica.to_database, replica.to_broker)]
        return paths if self.is_harshest else self._chance.sample(paths, self._chance.randint(1, len(paths)))

    def _outage_seconds(self):
        return self._timeout_seconds * (2.5 if self.is_harshest else self._chance.uniform(0.1, 2.5))


FAULTS = (
    Fleet.kill_a_replica,
    Fleet.crash_postgres,
    Fleet.drop_client_sockets,
    Fleet.drop_database_and_broker_sockets,
    Fleet.restart_the_broker,
    Fleet.drop_packets,
    Fleet.freeze_connections,
    Fleet.pause_postgres,
    Fleet.vanish_inside_a_transaction,
)
