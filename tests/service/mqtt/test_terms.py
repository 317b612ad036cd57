"""The service against a broker that has limits, and announces them."""

import json
import resource
import socket
from contextlib import ExitStack

import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.cases import get, metric, refusal, register
from harness.network import MOSQUITTO, Gateway, Mosquitto, service_url
from harness.servers import Server, wait_until
from harness.strict_broker import StrictBroker
from striation.service.callers.problems import RefusalError

pytestmark = pytest.mark.skipif(MOSQUITTO is None, reason="Mosquitto is not installed")

PACKET_BYTES = 4_000
ERRORS = "striation/panels/+/errors"


@pytest.fixture(scope="module")
def broker():
    with Mosquitto("max_inflight_messages 3", f"max_packet_size {PACKET_BYTES}", "retain_available false") as running:
        yield running


@pytest.fixture(scope="module")
def strict(broker):
    with StrictBroker(broker.port, 3) as running:
        yield running


@pytest.fixture(scope="module")
def bridged(tmp_path_factory, strict):
    env = {"STRIATION_MQTT_URL": service_url(strict.port), "STRIATION_TIMEOUT_SECONDS": "2"}
    with Server(f"sqlite:///{tmp_path_factory.mktemp('terms') / 'fleet.db'}", env=env) as server:
        wait_until(lambda: "Publishing prognoses over MQTT" in server.log)
        yield server


def hear_until(gateway, wanted, key):
    """Gather `key` of each message until all that are wanted have come. A message may come twice."""
    heard = set()
    while not heard >= set(wanted):
        heard.add(key(gateway.heard.get(timeout=30)[1]))


def test_prognoses_and_refusals_keep_to_the_receive_maximum_and_go_out_without_retain(broker, strict, bridged):
    with Gateway(broker.port, "striation/panels/+/prognosis") as gateway:
        panel_ids = [register(bridged.client) for _ in range(5)]
        hear_until(gateway, panel_ids, lambda prognosis: prognosis["panel_id"])
    with Gateway(broker.port, ERRORS) as gateway:
        gateway.publish("nobody", [{"cycle": cycle} for cycle in range(40)])
        hear_until(gateway, range(40), lambda report: report["record"]["cycle"])
    assert strict.breaches == []
    assert "it retains no message" in bridged.log


def test_the_refusal_of_a_record_near_the_size_limit_is_cut_to_fit(broker, bridged):
    panel_id = register(bridged.client)
    record = {"id": "big", "cycle": 1, "crack_mm": -1, "load": {"kind": "samples", "stress_mpa": [10] * 1280}}
    text = json.dumps(record, separators=(",", ":"))
    assert PACKET_BYTES - 200 < len(text) < PACKET_BYTES
    with Gateway(broker.port, f"striation/panels/{panel_id}/errors") as gateway:
        gateway.publish(panel_id, text)
        gateway.publish(panel_id, {"cycle": 2})
        report = gateway.heard.get(timeout=30)[1]
    assert (report["record"], report["truncated"]) == ({"id": "big", "cycle": 1, "crack_mm": -1}, True)
    assert "crack_mm is -1" in report["problem"]["detail"]
    wait_until(lambda: get(bridged.client, panel_id)["cycle"] == 2)


def test_a_report_that_is_over_the_brokers_quota_is_sent_again(broker, strict, bridged):
    with Gateway(broker.port, "striation/panels/quota/errors") as gateway:
        strict.over_quota = 3
        gateway.publish("quota", [{"cycle": 1}, {"cycle": 2}])
        hear_until(gateway, [1, 2], lambda report: report["record"]["cycle"])


def test_a_report_for_which_the_broker_hangs_up_holds_back_no_later_message(broker, strict, bridged):
    panel_id = register(bridged.client)
    strict.forbidden = f"striation/panels/{panel_id}/errors"
    with Gateway(broker.port) as gateway:
        gateway.publish(panel_id, {"cycle": -1})
        wait_until(lambda: metric(bridged.client, "striation_mqtt_undelivered_total", kind="refusal"))
        gateway.publish(panel_id, {"cycle": 2})
    wait_until(lambda: get(bridged.client, panel_id)["cycle"] == 2)
    assert "the broker ended the connection: Not authorized (0x87)" in bridged.log


def test_a_message_stays_with_the_broker_until_its_refusals_are_delivered(broker, strict, bridged):
    with Gateway(broker.port, "striation/panels/unheard/errors") as gateway:
        strict.is_holding = True
        try:
            gateway.publish("unheard", [{"cycle": cycle} for cycle in range(2)])
            wait_until(lambda: "mqtt" in bridged.client.get("/readyz").text)
            assert strict.held
            assert gateway.heard.empty()
        finally:
            strict.is_holding = False
        hear_until(gateway, range(2), lambda report: report["record"]["cycle"])
    bridged.wait_ready()


def test_a_broker_that_is_down_is_told_of_and_found_again_with_a_thousand_sockets_open(broker, bridged):
    client, (allowed, most) = bridged.wait_ready().client, resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.prlimit(bridged.process.pid, resource.RLIMIT_NOFILE, (min(most, 4096), most))
    with ExitStack() as stack:
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(allowed, min(most, 4096)), most))
        stack.callback(resource.setrlimit, resource.RLIMIT_NOFILE, (allowed, most))
        broker.stop()
        try:
            wait_until(lambda: metric(client, "striation_stuck_seconds", part="mqtt") >= 2)
            assert "mqtt" in refusal(client.get("/readyz"), 503)
            wait_until(lambda: client.get("/readyz?exclude=mqtt").is_success)
            assert '"part":"mqtt"' in bridged.log
            for _ in range(1_030):
                stack.enter_context(socket.create_connection(("127.0.0.1", bridged.port)))
        finally:
            broker.start()
        wait_until(bridged.is_ready)
        wait_until(lambda: metric(client, "striation_stuck_seconds", part="mqtt") == 0)


JSON = st.recursive(
    st.none() | st.integers() | st.text(max_size=300),
    lambda inner: st.lists(inner, max_size=30) | st.dictionaries(st.sampled_from(["id", "cycle", "load", "x"]), inner),
)


@given(JSON, st.text(max_size=500), st.integers(70, 2_000))
def test_a_report_of_anything_fits_and_keeps_its_status(item, detail, room):
    from striation.service.mqtt.reports import report

    text = report(item, RefusalError(422, detail), room)
    assert len(text) <= room
    assert json.loads(text)["problem"]["status"] == 422
