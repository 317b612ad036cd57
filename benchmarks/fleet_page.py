"""A page of the fleet at 100,000 panels must take at most twice its time at 1,000.

Two real servers are asked in turn for the same page of 100 panels over HTTP. Time is processor time.
The fleets are copies of one real panel's row with drawn lives, dates, tags and warnings. A filter is either common
(a fixed share of each fleet) or rare (the same 120 panels in each), so that every page is full on both sides.
The hardest lie between: the rare panels and a few percent more, as for "any warning" and "uncommon tag".
"""

import random
import statistics
import tempfile
from contextlib import ExitStack

import psutil
from sqlalchemy import make_url

from benchmarks.report import Row, require
from harness.cases import model
from harness.servers import Postgres, Server
from striation.service.basics.times import DAY_SECONDS, now, rfc3339
from striation.service.callers.access import ANYONE
from striation.service.callers.definitions import NewPanel
from striation.service.ingest import registration
from striation.service.store import tables
from striation.service.store.database import Database
from striation.service.store.schema import migrate

SIZES = (1_000, 100_000)
PAGE, RARE, ROUNDS, MOST = 100, 120, 30, 2.0
NOW = now()

FILTERS = {
    "none": {},
    "second page": {},
    "descending": {"order": "desc"},
    "asset": {"asset": "airframe-0003"},
    "common tag": {"tag": "zone:keel"},
    "rare tag": {"tag": "modified:yes"},
    "uncommon tag": {"tag": "inspected:yes"},
    "any warning": {"warning": "any"},
    "rare warning": {"warning": "critical"},
    "stale (rare)": {"stale": True},
    "fresh": {"stale": False},
    "r95_below (rare)": {"r95_below": 100},
    "r95_below (common)": {"r95_below": 20_000},
    "due_before (rare)": {"due_before": rfc3339(NOW + 9 * DAY_SECONDS)},
    "retired (rare)": {"status": "retired"},
}
SORTS = ("r95", "r99", "due_at", "stale_at", "asset", "panel_id")


def populate(url, count):
    database, chance = Database(url), random.Random(0)
    migrate(database)
    real = registration.register(database, [], ANYONE, NewPanel(id="real", model=model()))[0].panel
    # No rare panel is retired, except those that are rare for being so.
    retired = set(chance.sample([index for index in range(count) if index // RARE != 3], RARE))
    active = [index for index in range(count) if index not in retired]
    urgent, stale, modified = (set(chance.sample(active, RARE)) for _ in range(3))
    panels, tags = [], []
    for index in range(count):
        r95 = chance.uniform(0, 90) if index in urgent else chance.uniform(200, 50_000)
        own = {"zone": chance.choice(["crown", "keel", "belt"])} | ({"modified": "yes"} if index in modified else {})
        if index in modified or chance.random() < 0.035:
            own["inspected"] = "yes"
        row = real._replace(
            pk=real.pk + 1 + index,
            id=f"panel-{index:06}",
            prognosis=real.prognosis.replace(b'"real"', b'"panel-%06d"' % index),
            asset=f"airframe-{index // RARE:04}",
            tags=own,
            status="retired" if index in retired else "active",
            r95=r95,
            r99=r95 * chance.uniform(0.7, 0.95),
            due_at=NOW + r95 / 10 * DAY_SECONDS,
            stale_at=NOW + chance.uniform(1, 7) * DAY_SECONDS * (-1 if index in stale else 1),
            warnings=",critical," if index in urgent else ",geometry_range," if chance.random() < 0.05 else "",
        )
        panels.append(row._asdict())
        tags += [{"panel_pk": row.pk, "name": name, "value": value} for name, value in own.items()]
    with database.write() as connection:
        connection.execute(tables.panels.insert(), panels)
        connection.execute(tables.panel_tags.insert(), tags)
        if not database.is_sqlite:
            connection.exec_driver_sql("ANALYZE")  # As autovacuum does within a minute.
    database.close()


def _spent(server, postgres):
    """Processor seconds so far by process: the server, and those of PostgreSQL that serve it."""
    pids = [server.process.pid]
    if postgres:
        name = make_url(server.database_url).database
        query = "SELECT pid FROM pg_stat_activity WHERE datname = %s AND backend_type = 'client backend'"
        pids += [pid for (pid,) in postgres.execute(query, name)]
    return {pid: sum(psutil.Process(pid).cpu_times()[:2]) for pid in pids}


def _milliseconds(servers, postgres, params, *, second):
    """The processor time of a page on each server. They take turns, so that a busy machine slows both alike."""
    queries = {server: dict(params, limit=PAGE) for server in servers}
    for server, query in queries.items():
        if second:
            query["cursor"] = server.client.get("/v1/fleet", params=query).json()["next"]
        require(len(server.client.get("/v1/fleet", params=query).json()["items"]) == PAGE, f"{params} is no full page")
    before = {pid: seconds for server in servers for pid, seconds in _spent(server, postgres).items()}
    for _ in range(ROUNDS):
        for server, query in queries.items():
            server.client.get("/v1/fleet", params=query).raise_for_status()
    return [
        1e3 * sum(seconds - before.get(pid, 0) for pid, seconds in _spent(server, postgres).items()) / ROUNDS
        for server in servers
    ]


def _rows(name, urls, postgres=None):
    with ExitStack() as stack:
        for url, size in zip(urls, SIZES, strict=True):
            populate(url, size)
        servers = [stack.enter_context(Server(url)) for url in urls]
        times = {
            (case, sort): _milliseconds(servers, postgres, {**params, "sort": sort}, second=case == "second page")
            for case, params in FILTERS.items()
            for sort in SORTS
        }
    ratios = {key: large / small for key, (small, large) in times.items()}
    for work, key in (
        ("the first page", ("none", "r95")),
        (f"the worst of {len(times)} filters and sorts", max(ratios, key=ratios.get)),
    ):
        detail = "{:.1f} ms against {:.1f} ms; filter: {}, sort: {}".format(*reversed(times[key]), *key)
        yield Row(f"{name}, 100,000 panels over 1,000: {work}", ratios[key], detail=detail, most=MOST)
    yield Row(f"{name}: their median", statistics.median(ratios.values()))


def fleet_page():
    with tempfile.TemporaryDirectory() as folder:
        yield from _rows("SQLite", [f"sqlite:///{folder}/{size}.db" for size in SIZES])
    with Postgres() as postgres:
        yield from _rows("PostgreSQL", [postgres.new_database() for _ in SIZES], postgres)
