import csv
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from harness import inprocess
from harness.cases import by_the_engine, essence, get, post, readings, register
from harness.servers import receive, send
from striation.engine import ready_template
from striation.service.operations.app import create_app


def test_a_subscriber_gets_the_current_prognosis_and_then_each_change(either_server):
    client = either_server.client
    followed, other = register(client), register(client)
    with either_server.socket() as stream:
        send(stream, type="subscribe", panel_ids=[followed])
        assert receive(stream) == {"type": "prognosis", "prognosis": get(client, followed)}
        for record in readings(3):
            post(client, other, record)
            expected = post(client, followed, record)["prognosis"]
            assert receive(stream)["prognosis"] == expected

        send(stream, type="unsubscribe", panel_ids=[followed])
        send(stream, type="subscribe", panel_ids=[other])
        assert receive(stream)["prognosis"]["panel_id"] == other
        post(client, followed, {"cycle": 3700})
        post(client, other, {"cycle": 3700})
        assert receive(stream)["prognosis"]["panel_id"] == other


def test_a_fleet_subscriber_hears_of_old_and_new_panels(either_server):
    unheard = {register(either_server.client)}
    with either_server.socket() as stream:
        send(stream, type="subscribe")
        unheard.discard(receive(stream)["prognosis"]["panel_id"])
        unheard.add(register(either_server.client))
        while unheard:
            unheard.discard(receive(stream)["prognosis"]["panel_id"])


def test_pipelined_measurements_are_each_acknowledged_with_their_own_prognosis(server):
    panel_id, records = register(server.client), readings(60)
    with server.socket() as stream:
        for ref, record in enumerate(records):
            send(stream, type="measurement", ref=ref, panel_id=panel_id, **record)
        acks = [receive(stream) for _ in records]
    assert [(ack["ref"], ack["prognosis"]["revision"]) for ack in acks] == [(ref, ref + 1) for ref in range(60)]
    assert [essence(ack["prognosis"]) for ack in acks] == get(server.client, panel_id, "history")["items"]
    assert len({ack["prognosis"]["updated_at"] for ack in acks}) < len(acks), "no two shared a commit"


@pytest.mark.parametrize(
    ("message", "status", "named"),
    [
        ("{", 422, "not JSON"),
        ("[1]", 422, "JSON object"),
        ("[" * 5000, 422, "nested"),
        ('{"ref": "r"}', 422, "type is missing"),
        ('{"type": "measurement", "ref": "r", "cycle": 1}', 422, "panel_id is missing"),
        ('{"type": "measurement", "ref": "r", "panel_id": "nobody", "cycle": 1}', 404, "nobody"),
        (
            '{"type": "measurement", "ref": "r", "panel_id": "p", "cycle": 1, "crack_mm": NaN}',
            422,
            "crack_mm",
        ),
        ('{"type": "subscribe", "ref": "r", "panel_ids": ["nobody"]}', 404, "nobody"),
        ('{"type": "subscribe", "ref": "r", "panel_id": "p"}', 422, "panel_id"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_a_bad_message_gets_an_error_and_the_socket_stays_open(server, message, status, named):
    panel_id = register(server.client)
    with server.socket() as stream:
        stream.send(message)
        error = receive(stream)
        assert (error["type"], error["ref"]) == ("error", "r" if '"ref"' in message else None)
        assert error["problem"]["status"] == status
        assert named in error["problem"]["detail"]
        send(stream, type="measurement", panel_id=panel_id, cycle=5)
        assert receive(stream)["type"] == "ack"


VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(st.characters(exclude_categories=())),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=5), inner, max_size=3),
    max_leaves=5,
)
FIELDS = (
    "type",
    "ref",
    "panel_id",
    "panel_ids",
    "cycle",
    "crack_mm",
    "sensor",
    "sd_mm",
    "observed_at",
    "id",
    "load",
)


def test_no_message_breaks_the_socket(postgres_server):
    panel_id = register(postgres_server.client)
    sound = {"type": "measurement", "panel_id": panel_id, "cycle": 10, "crack_mm": 10}
    mangled = st.dictionaries(st.sampled_from(FIELDS), VALUES, max_size=2).map(lambda fields: sound | fields)

    with postgres_server.socket() as stream:

        @settings(max_examples=300)
        @given(st.one_of(mangled.map(json.dumps), mangled.map(json.dumps), VALUES.map(json.dumps), st.binary()))
        def answered(message):
            stream.send(message)
            reply = receive(stream)
            assert reply["type"] == "ack" or 400 <= reply["problem"]["status"] < 500

        answered()


def test_a_measured_specimen_gives_a_rul_after_every_reading(server, data_folder):
    with (data_folder / "virkler.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["specimen"] == "1"]
    records = [{"cycle": int(row["cycle"]), "crack_mm": float(row["crack_mm"])} for row in rows]
    life = records[-1]["cycle"]
    virkler = ready_template("virkler-panel").model
    panel_id, said = register(server.client, model=virkler), []
    with server.socket() as stream:
        for record in records:
            send(stream, type="measurement", panel_id=panel_id, **record)
            said.append(receive(stream)["prognosis"])

    assert [each["cycle"] for each in said] == [record["cycle"] for record in records]
    assert all(0 <= each["rul"]["r99"] <= each["rul"]["r95"] <= each["rul"]["median"] for each in said)
    assert essence(said[-1]) == by_the_engine(records, virkler)
    for share in (0.2, 0.5, 0.8):
        then = next(each for each in said if each["cycle"] >= share * life)
        truth = life - then["cycle"]
        print(f"{share:.0%} of life: true RUL {truth}, predicted {then['rul']}")
        assert then["rul"]["r99"] < truth
        assert then["rul"]["median"] == pytest.approx(truth, rel=0.5)


@pytest.mark.anyio
async def test_a_client_that_leaves_before_the_handshake_is_no_error(tmp_path, caplog):
    async def connecting():
        return {"type": "websocket.connect"}

    async def hung_up(_):
        raise ConnectionResetError

    async with inprocess.running(f"sqlite:///{tmp_path / 'fleet.db'}") as service:
        scope = {"type": "websocket", "path": "/v1/stream", "headers": [], "query_string": b"", "subprotocols": []}
        await create_app(service.settings)({**scope, "state": {"service": service}}, connecting, hung_up)
        assert service.sockets == 0
    assert [each.message for each in caplog.records if each.levelname == "ERROR"] == []
