"""Every wait on a database ends, and no setting of its host changes an answer."""

import signal
import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import psycopg
import pytest
import sqlalchemy as sa

from harness.cases import by_the_engine, essence, every_item, metric, post, readings, refusal, register
from harness.inprocess import sql
from harness.relay import Relay
from harness.servers import Server, command, wait_until
from harness.tcp_postgres import TcpPostgres, through
from striation.service.store import commits, reaper
from striation.service.store.database import OUTAGES, Database, UnusableDatabaseError, is_overdue
from striation.service.store.schema import migrate

HOSTS_SETTINGS = {
    "extra_float_digits": "0",
    "idle_session_timeout": "'1h'",
    "default_transaction_isolation": "serializable",
    "client_encoding": "LATIN1",
    "standard_conforming_strings": "off",
}
ENDLESS = "WITH RECURSIVE up(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM up WHERE n < 1e9) SELECT count(*) FROM up"


@pytest.fixture(scope="module")
def networked():
    with TcpPostgres() as running:
        yield running


@pytest.fixture(scope="module")
def hosted(networked):
    """A server with short deadlines, behind a relay, on a database whose defaults are a careless host's."""
    url = networked.new_database()
    for name, value in HOSTS_SETTINGS.items():
        networked.execute(f"ALTER DATABASE {sa.make_url(url).database} SET {name} = {value}")
    with Relay(networked.port) as relay, Server(through(relay, url), env={"STRIATION_TIMEOUT_SECONDS": "2"}) as server:
        server.relay, server.direct_url = relay, url
        yield server


def stuck_seconds(server, part):
    return metric(server.client, "striation_stuck_seconds", part=part)


def test_paging_text_and_verify_do_not_depend_on_the_hosts_settings(hosted):
    client = hosted.wait_ready().client
    panel_ids = [register(client, asset="翼\\1") for _ in range(4)]
    for seed, panel_id in enumerate(panel_ids):
        post(client, panel_id, readings(3, seed=seed))
    assert command("verify", "--database", hosted.direct_url).exit_code == 0
    listed = every_item(client, "/v1/fleet", limit=1, asset="翼\\1")
    assert sorted(each["panel_id"] for each in listed) == sorted(panel_ids)
    assert sql(hosted.direct_url, "SHOW idle_session_timeout") == [("0",)]


def test_the_server_too_probes_a_silent_connection(hosted):
    assert sql(hosted.direct_url, "SHOW tcp_keepalives_idle") == [("5",)]
    assert sql(hosted.direct_url, "SHOW tcp_user_timeout") != [("0",)]


def test_a_panel_that_another_session_holds_gives_503_and_holds_up_no_other(hosted):
    client, record = hosted.wait_ready().client, readings(1)
    held, free = register(client), register(client)
    with closing(Database(hosted.direct_url)) as database, database.write() as connection:
        commits.hold(connection, held)
        assert "another process holds" in refusal(client.post(f"/v1/panels/{held}/measurements", json=record), 503)
        post(client, free, record)
    assert essence(post(client, held, record)["prognosis"]) == by_the_engine(record)


def test_commits_that_keep_failing_show_in_readyz_the_metrics_and_the_log(hosted):
    client = hosted.wait_ready().client
    panel_id = register(client)

    def is_told():
        refusal(client.post(f"/v1/panels/{panel_id}/measurements", json={"cycle": 1}), 503)
        return "queue" in client.get("/readyz").text

    with closing(Database(hosted.direct_url)) as database, database.write() as connection:
        connection.exec_driver_sql("LOCK TABLE records")
        wait_until(is_told)
        wait_until(lambda: is_told() and stuck_seconds(hosted, "queue") >= 2)
        assert '"part":"queue"' in hosted.log
    post(client, panel_id, {"cycle": 1})
    hosted.wait_ready()
    wait_until(lambda: stuck_seconds(hosted, "queue") == 0)


def test_a_listener_that_cannot_connect_shows_in_readyz_the_metrics_and_the_log(networked, hosted):
    name = sa.make_url(hosted.direct_url).database
    hosted.wait_ready()
    networked.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS false")
    try:
        listener = "FROM pg_stat_activity WHERE application_name = 'striation-listener' AND datname = %s"
        networked.execute(f"SELECT pg_terminate_backend(pid) {listener}", name)
        wait_until(lambda: "listener" in hosted.client.get("/readyz").text)
        wait_until(lambda: stuck_seconds(hosted, "listener") >= 2)
        assert '"part":"listener"' in hosted.log
    finally:
        networked.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS true")
    hosted.wait_ready()


def test_frozen_connections_are_given_up_and_do_not_hold_up_a_stop(networked, hosted):
    client, record = hosted.wait_ready().client, readings(1)
    panel_id = register(client)
    hosted.relay.freeze()
    wait_until(lambda: client.post(f"/v1/panels/{panel_id}/measurements", json=record).is_success)
    hosted.wait_ready().relay.freeze()
    time.sleep(0.5)  # The keys are read four times a second, so a thread is then waiting.
    hosted.process.send_signal(signal.SIGTERM)
    assert hosted.process.wait(30) == 0
    assert '"level":"error"' not in hosted.log


def test_a_statement_that_runs_too_long_is_ended(database_url):
    with closing(Database(database_url, 0.5)) as database:
        with pytest.raises(OUTAGES) as ended, database.read() as connection:
            connection.exec_driver_sql(ENDLESS)
        assert is_overdue(ended.value)
        with database.read() as connection:
            assert connection.exec_driver_sql("SELECT 7").scalar() == 7


def test_the_wait_for_sqlites_one_writer_ends(tmp_path):
    def write():
        with database.write():
            pass

    with closing(Database(f"sqlite:///{tmp_path}/fleet.db", 0.2)) as database, ThreadPoolExecutor(1) as thread:
        with database.write():
            assert is_overdue(thread.submit(write).exception(30))
        write()


def test_a_transaction_that_is_left_is_ended_but_not_one_that_computes_or_migrates(networked):
    with closing(Database(networked.new_database(), 1)) as database:
        with database.write() as connection:
            with database.kept_alive(connection):
                time.sleep(1.3)
            with database.patient(connection):
                connection.exec_driver_sql("SELECT pg_sleep(1.4)")
        with pytest.raises(OUTAGES), database.write():
            time.sleep(1.5)


@pytest.mark.parametrize("statements", [0, 1])
def test_a_session_that_stops_within_a_batch_is_ended_and_no_other_programs(networked, statements):
    url = networked.new_database()
    sql(url, "CREATE TABLE notes (note text)")
    ours, theirs = (psycopg.connect(url, application_name=name) for name in ("striation", "reports"))
    with closing(ours), closing(theirs), closing(Database(url, 10)) as database, database.read() as connection:
        for each in (theirs, ours):
            each.execute("INSERT INTO notes VALUES ('first')")
            each.pgconn.enter_pipeline_mode()
            for _ in range(statements):
                each.pgconn.send_query_params(b"INSERT INTO notes VALUES ('half')", None)
            each.pgconn.send_flush_request()
            each.pgconn.flush()
        assert reaper.end_silent_sessions(connection, 60) == []
        assert wait_until(lambda: reaper.end_silent_sessions(connection, 0.2)) == [ours.info.backend_pid]


@pytest.mark.parametrize("encoding", ["SQL_ASCII", "LATIN1"])
def test_a_database_that_is_not_in_utf8_is_refused_untouched(networked, encoding):
    url = networked.new_database(f"ENCODING '{encoding}' LOCALE 'C' TEMPLATE template0")
    result = command("keys", "create", "--name", "first", "--role", "admin", "--database", url)
    assert result.exit_code == 1
    assert f"encoding {encoding}, and Striation needs UTF8" in " ".join(result.output.split())
    assert sql(url, "SELECT count(*) FROM pg_tables WHERE schemaname = 'public'") == [(0,)]


def test_a_database_that_is_too_old_is_refused(database_url, monkeypatch):
    with closing(Database(database_url)) as database:
        database.read().close()
        monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
        monkeypatch.setattr(database.engine.dialect, "server_version_info", (11, 22))
        with pytest.raises(UnusableDatabaseError, match=r"SQLite 3\.34\.1, .* 3\.35|PostgreSQL 11, .* 12"):
            migrate(database)


def test_a_connection_that_libpq_cannot_go_on_with_is_dropped(networked):
    def stuck_in_a_batch(*_):
        raise psycopg.OperationalError("cannot exit pipeline mode while busy")

    with closing(Database(networked.new_database())) as database, database.read() as connection:
        sa.event.listen(database.engine, "do_execute", stuck_in_a_batch)
        with pytest.raises(OUTAGES):
            connection.execute(sa.select(sa.literal(1)))
        assert connection.invalidated
