"""A small fleet as each schema stored it, kept as rows so that it loads into either database.

The files in `stored_fleets` stand for the databases that users have, so none is ever written anew. Add the newest
schema's with

    python -m tests.migrations.stored_fleet
"""

import json
import tempfile
from contextlib import closing
from pathlib import Path

import sqlalchemy as sa

from harness.cases import model, post, register
from harness.servers import Server, make_keys
from striation.service.store.database import Database
from striation.service.store.schema import REVISIONS, migrate
from striation.service.store.transfer import all_tables

FOLDER = Path(__file__).with_name("stored_fleets")


def tables_of(revision):
    return json.loads((FOLDER / f"{revision}.json").read_text())["tables"]


def load(url, revision):
    with closing(Database(url)) as database:
        migrate(database, revision)
        with database.write() as connection:
            for name, rows in tables_of(revision).items():
                table = sa.Table(name, sa.MetaData(), autoload_with=connection)
                for row in rows:
                    connection.execute(table.insert(), as_stored(table, row))
                if not database.is_sqlite and "pk" in table.c:
                    connection.exec_driver_sql(f"SELECT setval('{name}_pk_seq', max(pk)) FROM {name}")


def as_stored(table, row):
    """Bytes are kept as Latin-1 text, which leaves stored JSON readable."""
    binary = {column.name for column in table.c if column.type.python_type is bytes}
    return {name: each.encode("latin-1") if name in binary and each is not None else each for name, each in row.items()}


def _make_fleet(url):
    """One of everything that the service stores, but for checkpoints, which any release may discard."""
    with Server(url, key=make_keys(url, planner="admin", rig=("gateway", ["rig-1"]))["planner"]) as server:
        client = server.client
        client.put("/v1/templates/skin", json={"model": model()}).raise_for_status()
        client.put("/v1/alert-rules/soon", json={"kind": "rul", "below_cycles": 10_000}).raise_for_status()
        register(client, id="rib-4", template="skin", asset="rig-1", tags={"zone": "crown"})
        post(client, "rib-4", [{"cycle": 500, "crack_mm": 10.9}, {"cycle": 900, "crack_mm": 19.0}])
        client.delete("/v1/panels/rib-4/measurements/2").raise_for_status()
        client.post("/v1/panels/rib-4/repairs", json={"cycle": 1000}).raise_for_status()
        post(client, "rib-4", {"cycle": 1400, "crack_mm": 10.9})
        client.post("/v1/alerts/1/acknowledge", json={"note": "Repaired"}).raise_for_status()


def _rows(url):
    with closing(Database(url)) as database, database.read() as connection:
        kept = (table for table in all_tables() if table.name != "checkpoints")
        found = {table.name: list(map(dict, connection.execute(table.select()).mappings())) for table in kept}
    return {name: rows for name, rows in found.items() if rows}


if __name__ == "__main__":
    file = FOLDER / f"{REVISIONS[-1]}.json"
    if file.exists():
        raise SystemExit(f"{file} exists, and stands for databases in use. A new schema needs a new migration.")
    with tempfile.TemporaryDirectory() as folder:
        _make_fleet(fleet_url := f"sqlite:///{folder}/fleet.db")
        stored = {"revision": REVISIONS[-1], "tables": _rows(fleet_url)}
    file.write_text(json.dumps(stored, indent=1, default=lambda value: value.decode("latin-1")) + "\n")
