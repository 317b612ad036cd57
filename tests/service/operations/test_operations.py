import resource
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from websockets.exceptions import ConnectionClosed

from harness.cases import by_the_engine, essence, get, metric, model, post, readings, refusal
from harness.cases import register as register_over_http
from harness.inprocess import ingest, register, running, sql
from harness.servers import Server, command, make_keys, receive, wait_until
from striation.service.planning import alerting
from striation.service.planning.rules import RulRule
from striation.service.store import alerts
from striation.service.store.database import Database
from striation.service.store.transfer import all_tables


def contents(url):
    with closing(Database(url)) as database, database.read() as connection:
        return {
            table.name: connection.execute(table.select().order_by(*table.primary_key)).all() for table in all_tables()
        }


@pytest.mark.anyio
async def test_a_backup_restores_into_either_database_and_the_fleet_carries_on(database_url, postgres, tmp_path):
    records, file = readings(40), tmp_path / "back up?.db"
    async with running(database_url) as service:
        await register(service, tags={"zone": "crown"})
        await ingest(service, records[:39])
    make_keys(database_url, planner=("reader", ["north"]))
    assert "1 panels and 39 records" in command("backup", file, "--database", database_url).stdout
    assert "exists" in command("backup", file, "--database", database_url).stderr

    for target in (f"sqlite:///{tmp_path / 'restored.db'}", postgres.new_database()):
        assert command("restore", file, "--database", target).exit_code == 0
        assert "already holds" in command("restore", file, "--database", target).stderr
        assert contents(target) == contents(database_url)
        async with running(target) as service:
            assert await ingest(service, records[39:]) == by_the_engine(records)
            await register(service, "another")


@pytest.mark.anyio
async def test_a_fleet_moves_from_sqlite_to_postgresql_unchanged(postgres, tmp_path):
    source, target = f"sqlite:///{tmp_path / 'fleet.db'}", postgres.new_database()
    async with running(source) as service:
        await register(service)
        await ingest(service, readings(50))
    assert command("move", "--database", source, "--to", target).exit_code == 0
    assert contents(target) == contents(source)
    assert command("verify", "--database", target).stdout == "1 panels checked, 0 differ.\n"


def test_a_backup_taken_during_writes_is_one_consistent_moment(postgres_server, tmp_path):
    panel_id, file = register_over_http(postgres_server.client), tmp_path / "backup.db"
    post(postgres_server.client, panel_id, {"cycle": 0})
    with ThreadPoolExecutor(1) as thread:
        backing_up = thread.submit(command, "backup", file, "--database", postgres_server.database_url)
        for record in readings(3000):
            post(postgres_server.client, panel_id, record)
            if backing_up.done():
                break
    assert backing_up.result().exit_code == 0
    copied = "SELECT revision, (SELECT count(*) FROM records WHERE panel_pk = pk) FROM panels WHERE id = :id"
    [(revision, stored)] = sql(f"sqlite:///{file}", copied, id=panel_id)
    assert 0 < revision == stored < get(postgres_server.client, panel_id)["revision"]
    assert command("verify", panel_id, "--database", f"sqlite:///{file}").exit_code == 0


@pytest.mark.anyio
@pytest.mark.parametrize(
    ("damage", "said"),
    [
        ("UPDATE panels SET r95 = r95 + 1 WHERE id = 'panel'", "columns differ: r95"),
        ("DELETE FROM history WHERE position = 3", "history differs"),
        ("DELETE FROM records WHERE number = 3", "measurements is stored as 20"),
    ],
)
async def test_verify_finds_and_mends_what_differs_from_a_replay(tmp_path, damage, said):
    url = f"sqlite:///{tmp_path / 'fleet.db'}"
    async with running(url) as service:
        await register(service)
        await register(service, "sound")
        await ingest(service, readings(20))
    sql(url, damage)
    found = command("verify", "--database", url)
    assert found.exit_code == 1
    assert said in found.stdout
    assert "2 panels checked, 1 differ." in found.stdout
    assert command("verify", "--mend", "--database", url).stdout.endswith("1 differ, 1 mended.\n")
    assert command("verify", "--database", url).exit_code == 0


@pytest.mark.anyio
async def test_a_mended_prognosis_settles_its_alerts(tmp_path):
    url = f"sqlite:///{tmp_path / 'fleet.db'}"
    async with running(url) as service:
        await register(service)
        rule = RulRule(kind="rul", below_cycles=5, clear_after_seconds=0).model_dump_json().encode()
        await service.write(alerts.save_rule, "soon", rule, None)
        sql(url, "UPDATE panels SET r95 = 1")
        await alerting.sweep(service)
    assert command("verify", "--mend", "--database", url).exit_code == 0
    assert sql(url, "SELECT count(*), count(cleared_at) FROM alerts") == [(1, 1)]


def test_commands_explain_what_they_cannot_use(tmp_path):
    text, cut = tmp_path / "notes.txt", tmp_path / "cut.db"
    text.write_text("not a database, though long enough to look like the start of one" * 10)
    cut.write_bytes(b"SQLite format 3\0" + bytes(500))
    new = ("--database", f"sqlite:///{tmp_path / 'new.db'}")
    for arguments, said in [
        (["restore", text, *new], "not a backup"),
        (["restore", cut, *new], "damaged"),
        (["backup", tmp_path / "out.db", *new], "no database at"),
        (["verify", "--database", f"sqlite:///{text}"], "not a database"),
        (["serve", "--database", "fleet.db"], "sqlite:///FILE"),
        (["serve", "--database", "sqlite://"], "in memory"),
        (["serve", "--database", f"postgresql://me:hunter2@/fleet?host={tmp_path}"], "me:***@"),
    ]:
        result = command(*arguments)
        assert (result.exit_code, said in result.stderr, "hunter2" in result.stderr) == (1, True, False), arguments
    assert sorted(tmp_path.iterdir()) == [cut, text]
    assert "PostgreSQL" in command("serve", "--workers", 2, *new).stderr


def test_a_probe_may_ask_for_health_by_head(server):
    assert [server.client.head(path).status_code for path in ("/healthz", "/readyz")] == [200, 200]


def test_metrics_count_records_and_requests_by_route(server):
    client, route = server.client, {"route": "/v1/panels/{panel_id}/measurements", "status": "200"}

    def counts():
        records = [metric(client, "striation_records_total", outcome=each) for each in ("accepted", "duplicate")]
        return [*records, metric(client, "striation_request_seconds_count", **route)]

    panel_id, before = register_over_http(client), counts()
    post(client, panel_id, readings(3) + readings(3)[:2])
    assert [now - then for now, then in zip(counts(), before, strict=True)] == [3, 2, 1]
    assert panel_id not in client.get("/metrics").text


@pytest.fixture(scope="module")
def own_server(tmp_path_factory):
    with Server(f"sqlite:///{tmp_path_factory.mktemp('own') / 'fleet.db'}") as running_server:
        yield running_server


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can limit another process's files")
def test_a_disk_that_takes_no_more_gives_503_and_the_service_recovers_by_itself(own_server):
    client, records = own_server.client, readings(3)
    panel_id = register_over_http(client)
    before = post(client, panel_id, records[0])["prognosis"]
    pid = own_server.process.pid
    usual = resource.prlimit(pid, resource.RLIMIT_FSIZE)
    resource.prlimit(pid, resource.RLIMIT_FSIZE, (1, usual[1]))
    try:
        response = client.post(f"/v1/panels/{panel_id}/measurements", json=records[1])
        assert "disk" in refusal(response, 503)
        assert response.headers["retry-after"] == "1"
        refusal(client.post("/v1/panels", json={"id": "new", "model": model()}), 503)
        assert get(client, panel_id) == before
    finally:
        resource.prlimit(pid, resource.RLIMIT_FSIZE, usual)
    assert essence(post(client, panel_id, records[2])["prognosis"]) == by_the_engine(records[::2])


def test_a_stop_lets_a_request_in_hand_finish_and_tells_sockets_to_reconnect(own_server):
    client, records = own_server.client, readings(3)
    panel_id = register_over_http(client)
    with own_server.socket() as stream, ThreadPoolExecutor(1) as thread:
        # While this transaction lasts, the server cannot commit.
        with closing(Database(own_server.database_url)) as database, database.write():
            posting = thread.submit(post, client, panel_id, records)
            wait_until(lambda: metric(client, "striation_queued_units") == len(records))
            own_server.process.terminate()
            with pytest.raises(ConnectionClosed, match="1012"):
                receive(stream)
            assert not posting.done()
        assert posting.result()["accepted"] == len(records)
    assert own_server.process.wait(60) == 0
