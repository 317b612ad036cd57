import pytest

from harness.cases import by_the_engine, essence, get, register
from harness.network import DEPLOYED, MOSQUITTO, Gateway, Mosquitto
from harness.servers import Server, wait_until

pytestmark = pytest.mark.skipif(MOSQUITTO is None, reason="Mosquitto is not installed")


def flight(cycle, high):
    return {"cycle": cycle, "load": {"kind": "stress", "max_mpa": high, "min_mpa": 0}}


def test_an_assets_records_reach_its_panels_also_while_the_service_is_down_and_refusals_are_reported(tmp_path):
    with Mosquitto() as broker, Server(f"sqlite:///{tmp_path}/f.db", env={"STRIATION_MQTT_URL": broker.url}) as server:
        wait_until(lambda: "Publishing prognoses over MQTT" in server.log)
        halved = register(server.client, asset="line 4/b", load_factor=0.5)
        later = register(server.client, asset="line 4/b", start_cycle=150)
        server.kill()
        with Gateway(broker.port, "striation/assets/+/errors") as gateway:
            records = [flight(100, 90), {"cycle": 120, "crack_mm": 10}, flight(200, 80)]
            gateway.publish("line 4%2Fb", records, of="assets")
            gateway.publish("nothing", {"cycle": 1}, of="assets")
            server.launch().wait_ready()
            heard = {}
            while len(heard) < 3:
                topic, report, _ = gateway.heard.get(timeout=60)
                heard[topic.split("/")[2], report["record"]["cycle"]] = report["problem"]["detail"]
        assert "belong to one crack" in heard["line 4%2Fb", 120]
        assert later in heard["line 4%2Fb", 100]
        assert "names no asset" in heard["nothing", 1]
        assert essence(get(server.client, halved)) == by_the_engine([flight(100, 45), flight(200, 40)])
        assert get(server.client, later)["cycle"] == 200


def test_a_broker_that_allows_only_the_panels_topics_still_brings_their_records(tmp_path):
    acl = "".join(line for line in (DEPLOYED / "acl").read_text().splitlines(True) if "/assets/" not in line)
    with (
        Mosquitto(acl=acl) as broker,
        Server(f"sqlite:///{tmp_path}/f.db", env={"STRIATION_MQTT_URL": broker.url}) as server,
        Gateway(broker.port) as gateway,
    ):
        wait_until(lambda: "Publishing prognoses over MQTT" in server.log)
        gateway.publish(panel_id := register(server.client), {"cycle": 7})
        wait_until(lambda: get(server.client, panel_id)["cycle"] == 7)
