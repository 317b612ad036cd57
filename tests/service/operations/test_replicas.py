"""Several processes on one PostgreSQL, and what they do when it fails."""

import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import httpx
import pytest

from harness.cases import by_the_engine, essence, get, metric, post, readings, refusal, register
from harness.servers import Server, receive, send, wait_until
from striation.service.store import pushes


@pytest.fixture(scope="module")
def workers(postgres_server):
    """Two more processes, behind one port, on the shared server's database."""
    with Server(postgres_server.database_url, "--workers", "2") as server:
        wait_until(lambda: server.log.count('"Ready"') == 2, 300)
        yield server


def last_heard(stream, revision):
    heard = [receive(stream)["prognosis"]]
    while heard[-1]["revision"] < revision:
        heard.append(receive(stream)["prognosis"])
    revisions = [each["revision"] for each in heard]
    assert revisions == sorted(revisions)
    return heard[-1]


def test_writes_to_any_process_reach_subscribers_on_all_and_give_one_answer(postgres_server, workers):
    panel_id, records, servers = register(workers.client), readings(90), (postgres_server, workers)

    def write(index):
        with httpx.Client(base_url=servers[index % 3 > 0].url, trust_env=False, verify=False, timeout=60) as client:
            return sum(post(client, panel_id, record)["accepted"] for record in records[index::6])

    with ExitStack() as stack, ThreadPoolExecutor(6) as threads:
        streams = [stack.enter_context(server.socket()) for server in (*servers, workers)]
        for stream in streams:
            send(stream, type="subscribe", panel_ids=[panel_id])
        assert sum(threads.map(write, range(6))) == 90
        for stream in streams:
            assert essence(last_heard(stream, 90)) == by_the_engine(records)
    assert get(workers.client, panel_id, "posterior") == get(postgres_server.client, panel_id, "posterior")
    assert metric(workers.client, "striation_records_total", outcome="accepted") == 60


def test_pushes_resume_with_the_current_state_after_the_listener_is_lost(postgres, postgres_server, workers):
    panel_id = register(workers.client)
    listeners = "FROM pg_stat_activity WHERE application_name = 'striation-listener'"
    with postgres_server.socket() as stream:
        send(stream, type="subscribe", panel_ids=[panel_id])
        receive(stream)
        assert len(postgres.execute(f"SELECT pg_terminate_backend(pid) {listeners}")) >= 3
        missed = post(workers.client, panel_id, {"cycle": 5})["prognosis"]
        assert last_heard(stream, 1) == missed
        later = post(workers.client, panel_id, {"cycle": 6})["prognosis"]
        assert last_heard(stream, 2) == later


def test_an_unreachable_database_gives_503_and_the_service_recovers_by_itself(postgres, postgres_server, workers):
    client, records = postgres_server.client, readings(2)
    panel_id = register(client)
    post(client, panel_id, records[0])
    with postgres_server.socket() as stream:
        postgres.stop()
        try:
            response = client.post(f"/v1/panels/{panel_id}/measurements", json=records[1])
            assert "database" in refusal(response, 503)
            assert response.headers["retry-after"] == "1"
            refusal(client.post("/v1/measurements", json=[{"panel_id": panel_id, **records[1]}]), 503)
            refusal(client.get(f"/v1/panels/{panel_id}/rul"), 503)
            wait_until(lambda: client.get("/readyz").status_code == 503)
            assert client.get("/healthz").status_code == 200
            send(stream, type="measurement", panel_id=panel_id, **records[1])
            assert receive(stream)["problem"]["status"] == 503
        finally:
            postgres.start()
        postgres_server.wait_ready()
        send(stream, type="measurement", panel_id=panel_id, **records[1])
        assert essence(receive(stream)["prognosis"]) == by_the_engine(records)


def test_workers_stop_together(workers):
    assert workers.stop() == 0
    assert [line for line in map(json.loads, workers.log.splitlines()) if line["level"] == "error"] == []


def test_a_push_too_long_for_postgresql_travels_without_its_message():
    sent = [pushes.Push(f"p{size}", None, "prognosis", "é" * size, 1) for size in (3000, 3000, 5000, 10)]
    payloads = list(pushes._payloads(b"ours", sent))
    assert max(len(payload.encode()) for payload in payloads) < 8000
    assert pushes.heard(payloads[0], b"ours") == []
    sent[2] = sent[2]._replace(message="")
    assert [push for payload in payloads for push in pushes.heard(payload, b"theirs")] == sent
