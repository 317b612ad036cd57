"""The same records give the same answer, to the last bit, however they arrive."""

import itertools
import random
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import httpx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from harness.cases import by_the_engine, essence, get, post, readings, register
from harness.servers import Server, receive, send

RECORDS = [
    *readings(36),
    {"cycle": 1000, "crack_mm": 12.4, "sensor": "eddy"},
    {"cycle": 1000, "crack_mm": 12.9, "id": "Zweitprüfung"},
    {"cycle": 1550},
    {"cycle": 2050, "crack_mm": 31.0},
]
SHUFFLED = random.Random(1).sample(RECORDS, len(RECORDS))


def singly(server, panel_id, records=RECORDS):
    for record in records:
        post(server.client, panel_id, record)


def shuffled_and_twice(server, panel_id):
    singly(server, panel_id, SHUFFLED + SHUFFLED[::4])


def over_the_socket(server, panel_id):
    with server.socket() as stream:
        for record in SHUFFLED:
            send(stream, type="measurement", panel_id=panel_id, **record)
        assert {receive(stream)["type"] for _ in SHUFFLED} == {"ack"}


def in_a_gateways_list(server, panel_id):
    server.client.post("/v1/measurements", json=[{"panel_id": panel_id, **each} for each in SHUFFLED])


def by_rival_clients(server, panel_id):
    with ThreadPoolExecutor(8) as clients:
        receipts = list(clients.map(lambda record: post(server.client, panel_id, record), SHUFFLED * 2))
    assert sum(receipt["accepted"] for receipt in receipts) == len(RECORDS)


def everything(client, panel_id):
    flags = [(item["cycle"], item["outlier"]) for item in get(client, panel_id, "measurements")["items"]]
    views = [get(client, panel_id, view) for view in ("history", "posterior", "forecast")]
    return essence(get(client, panel_id)), flags, views


@pytest.mark.parametrize("way", [singly, shuffled_and_twice, over_the_socket, in_a_gateways_list, by_rival_clients])
def test_each_way_of_sending_gives_what_one_batch_gives(either_server, way):
    client = either_server.client
    batched, panel_id = register(client), register(client)
    assert essence(post(client, batched, RECORDS)["prognosis"]) == by_the_engine(RECORDS)
    way(either_server, panel_id)
    assert everything(client, panel_id) == everything(client, batched)
    assert get(client, panel_id)["revision"] == len(RECORDS)


@settings(max_examples=15)
@given(
    order=st.permutations(RECORDS),
    cuts=st.sets(st.integers(1, 39), max_size=6),
    gone=st.sets(st.integers(1, 40), max_size=3),
)
def test_any_order_batching_and_retractions_give_the_engines_answer(server, order, cuts, gone):
    panel_id = register(server.client)
    edges = [0, *sorted(cuts), len(order)]
    for begin, end in itertools.pairwise(edges):
        post(server.client, panel_id, order[begin:end])
    for number in gone:
        server.client.delete(f"/v1/panels/{panel_id}/measurements/{number}").raise_for_status()
    expected = by_the_engine([record for number, record in enumerate(order, 1) if number not in gone])
    history = get(server.client, panel_id, "history")["items"]
    assert essence(get(server.client, panel_id)) == history[-1] == expected
    assert len(history) == len(order) - len(gone)


def test_every_acknowledged_record_survives_a_kill_and_the_answer_is_unchanged(tmp_path):
    records, acknowledged = readings(150), []
    with Server(f"sqlite:///{tmp_path / 'fleet.db'}") as server:
        panel_id = register(server.client)

        def write(share):
            with suppress(httpx.TransportError):
                for record in share:
                    post(server.client, panel_id, record)
                    acknowledged.append(record["cycle"])
                    if len(acknowledged) >= 40:
                        server.process.kill()  # The other writers are in mid-request.

        writers = [threading.Thread(target=write, args=(records[index::3],)) for index in range(3)]
        for writer in writers:
            writer.start()
        for writer in writers:
            writer.join()
        server.process.wait(60)
        assert 40 <= len(acknowledged) < len(records)

        server.launch().wait_ready()
        stored = {item["cycle"] for item in get(server.client, panel_id, "measurements")["items"]}
        assert stored >= set(acknowledged)
        receipt = post(server.client, panel_id, records)
        assert receipt["duplicates"] == len(stored)
        assert essence(receipt["prognosis"]) == by_the_engine(records)
