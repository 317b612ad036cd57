import signal
from contextlib import closing

import pytest

from harness.cases import by_the_engine, essence, get, metric, post, readings, register
from harness.inprocess import sql
from harness.network import MOSQUITTO, PASSWORD, Gateway, Mosquitto
from harness.servers import Server, wait_until
from striation.service.store import commits
from striation.service.store.database import Database
from tests.service.ingest.logged import codes, definition, fault

pytestmark = pytest.mark.skipif(MOSQUITTO is None, reason="Mosquitto is not installed")


@pytest.fixture(scope="module")
def broker():
    with Mosquitto() as running:
        yield running


@pytest.fixture(scope="module")
def bridged(postgres, broker):
    with Server(postgres.new_database(), env={"STRIATION_MQTT_URL": broker.url}) as server:
        wait_until(lambda: "Publishing prognoses over MQTT" in server.log)
        yield server


def heard_until(gateway, revision):
    while (prognosis := gateway.heard.get(timeout=30)[1])["revision"] < revision:
        pass
    return prognosis


def test_records_come_in_and_the_prognosis_goes_out_retained(broker, bridged):
    panel_id, records = register(bridged.client), readings(6)
    topic = f"striation/panels/{panel_id}/prognosis"
    with Gateway(broker.port, topic) as gateway:
        for payload in (records[0], records[0], records[1:5]):
            gateway.publish(panel_id, payload)
        assert essence(heard_until(gateway, 5)) == by_the_engine(records[:5])
        newest = post(bridged.client, panel_id, records[5])["prognosis"]
        assert heard_until(gateway, 6) == newest
    with Gateway(broker.port, topic) as latecomer:
        assert latecomer.heard.get(timeout=30) == (topic, newest, True)
    assert get(bridged.client, panel_id, "measurements")["items"][0]["received_by"] == "mqtt:broker"


def test_a_restarted_counter_is_warned_of_in_the_published_prognosis(broker, bridged):
    panel_id = register(bridged.client, model=definition())
    with Gateway(broker.port, f"striation/panels/{panel_id}/prognosis") as gateway:
        for record in fault("1-reset-before") + fault("1-reset-after"):
            gateway.publish(panel_id, record)
        assert "counter_restart" in codes(heard_until(gateway, 10))


def test_refused_records_are_reported_and_hold_back_no_other(broker, bridged):
    panel_id = register(bridged.client)
    with Gateway(broker.port, "striation/panels/+/errors") as gateway:
        for topic_id, payload, status, named in [
            (panel_id, "12.5 mm", 422, "not JSON"),
            (panel_id, [{"cycle": 1, "crack_mm": -2}, {"cycle": 2, "crack_mm": 9}], 422, "crack_mm is -2"),
            (panel_id, {"cycle": 2, "crack_mm": 10}, 409, "cycle 2"),
            (panel_id, {"cycle": 3, "panel_id": "other"}, 422, "panel_id is 'other'"),
            ("nobody", {"cycle": 1}, 404, "nobody"),
        ]:
            gateway.publish(topic_id, payload)
            topic, report, _ = gateway.heard.get(timeout=30)
            assert topic == f"striation/panels/{topic_id}/errors"
            assert report["record"] == (payload[0] if isinstance(payload, list) else payload)
            assert report["problem"]["status"] == status
            assert named in report["problem"]["detail"]
    assert essence(get(bridged.client, panel_id)) == by_the_engine([{"cycle": 2, "crack_mm": 9}])


def test_messages_that_a_killed_process_had_not_committed_are_taken_over(broker, bridged):
    panel_id, records = register(bridged.client), readings(10)
    with (
        Server(bridged.database_url, env={"STRIATION_MQTT_URL": broker.url}) as doomed,
        Gateway(broker.port, f"striation/panels/{panel_id}/prognosis") as gateway,
    ):
        wait_until(lambda: "Taking records over MQTT" in doomed.log)
        # With the panel's row locked, both processes receive messages that they cannot commit.
        with closing(Database(bridged.database_url)) as database, database.write() as connection:
            commits.hold(connection, panel_id)
            for record in records[:6]:
                gateway.publish(panel_id, record)
            wait_until(lambda: metric(doomed.client, "striation_queued_units"))
            doomed.kill()
        for record in records[6:]:
            gateway.publish(panel_id, record)
        assert essence(heard_until(gateway, 10)) == by_the_engine(records)
    wait_until(lambda: sql(bridged.database_url, "SELECT number FROM mqtt_sessions") == [(0,)])


def test_a_record_published_before_the_service_is_back_at_a_restarted_broker_is_not_lost(broker, bridged):
    panel_id = register(bridged.client)
    bridged.process.send_signal(signal.SIGSTOP)
    try:
        broker.stop()
        broker.start()
        with Gateway(broker.port) as gateway:
            gateway.publish(panel_id, {"cycle": 1})
    finally:
        bridged.process.send_signal(signal.SIGCONT)
    with Gateway(broker.port, f"striation/panels/{panel_id}/prognosis") as gateway:
        assert heard_until(gateway, 1)["cycle"] == 1
        taken = metric(bridged.client, "striation_records_total")
        for cycle in (2, 3, 4):
            gateway.publish(panel_id, {"cycle": cycle})
            heard_until(gateway, cycle)
    assert metric(bridged.client, "striation_records_total") == taken + 3, "copies were taken as well"


def test_on_sqlite_too_the_broker_keeps_records_until_the_service_is_back(tmp_path):
    with (
        Mosquitto() as broker,
        Server(f"sqlite:///{tmp_path / 'fleet.db'}", env={"STRIATION_MQTT_URL": broker.url}) as server,
    ):
        panel_id, records = register(server.client), readings(5)
        wait_until(lambda: "Publishing prognoses over MQTT" in server.log)
        assert server.stop() == 0
        with Gateway(broker.port, f"striation/panels/{panel_id}/prognosis") as gateway:
            for record in records:
                gateway.publish(panel_id, record)
            server.launch().wait_ready()
            assert essence(heard_until(gateway, 5)) == by_the_engine(records)
        assert PASSWORD[:16] not in server.log
