import json
import subprocess
import sys
from contextlib import closing

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from harness.cases import by_the_engine
from harness.inprocess import ingest, register, running, sql
from harness.servers import command, environment
from striation.service.callers.access import ANYONE
from striation.service.store import tables
from striation.service.store.database import Database
from striation.service.store.schema import REVISIONS, migrate
from striation.service.store.transfer import all_tables
from tests.migrations import stored_fleet


def test_migrating_an_empty_database_gives_the_tables_that_the_code_expects(database_url):
    assert len(all_tables()) > 10
    with closing(Database(database_url)) as database:
        migrate(database)
        migrate(database)
        with database.read() as connection:
            assert compare_metadata(MigrationContext.configure(connection), tables.metadata) == []


@pytest.mark.anyio
@pytest.mark.parametrize("revision", REVISIONS)
async def test_a_stored_fleet_is_migrated_and_carries_on(database_url, revision):
    stored_fleet.load(database_url, revision)
    stored = stored_fleet.tables_of(revision)
    with closing(Database(database_url)) as database:
        migrate(database)
        with database.read() as connection:
            for table in all_tables():
                kept = connection.execute(table.select()).mappings().all()
                for row in stored.get(table.name, ()):
                    assert any(stored_fleet.as_stored(table, row).items() <= dict(each).items() for each in kept), row
    async with running(database_url) as service:
        held = await service.panel(ANYONE, "rib-4")
        assert held.panel.prognosis.decode() == stored["panels"][0]["prognosis"]
        assert [record.cycle for record in await service.records(held, life=1)] == [500]
        new = [{"cycle": 1400, "crack_mm": 10.9}, {"cycle": 1800, "crack_mm": 11.8}]
        expected = by_the_engine(new, json.loads(stored["models"][0]["body"]), start_cycle=1000)
        assert await ingest(service, new, "rib-4") == expected
        assert (await register(service, "rib-5", template="skin", model=None)).pk > held.panel.pk


def test_processes_that_start_at_once_migrate_once(database_url):
    script = (
        "import sys, alembic.command\n"
        "from striation.service.store import database, schema\n"
        "print(flush=True); input(); schema.migrate(database.Database(sys.argv[1]))"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    processes = [
        subprocess.Popen([sys.executable, "-c", script, database_url], bufsize=0, env=environment(), **pipes)
        for _ in range(3)
    ]
    for process in processes:
        process.stdout.readline()
    for process in processes:
        process.stdin.write(b"\n")
    for process in processes:
        process.communicate(timeout=120)
    assert [process.returncode for process in processes] == [0, 0, 0]
    assert sql(database_url, "SELECT version_num FROM alembic_version") == [(REVISIONS[-1],)]


def test_a_database_from_a_newer_release_is_refused_untouched(database_url, tmp_path):
    sql(database_url, "CREATE TABLE alembic_version (version_num VARCHAR(32))")
    sql(database_url, "INSERT INTO alembic_version VALUES ('9000')")
    files = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for arguments in (["serve"], ["keys", "create", "--name", "a", "--role", "admin"], ["verify"]):
        result = command(*arguments, "--database", database_url)
        assert result.exit_code == 1
        assert "newer release" in result.stderr
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == files
    with closing(Database(database_url)) as database:
        assert sa.inspect(database.engine).get_table_names() == ["alembic_version"]
