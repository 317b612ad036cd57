"""What a record costs the service in processor time and storage, for sizing a fleet.

    python -m benchmarks.capacity

Panels with the default sample count are written in rotation, one record a request, by 16 clients. Time is
processor time, so other work on the machine moves it little. The ratio compares a cache that always
misses with one that always hits.
"""

import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil

from tests.service.cases import model, post, readings, register
from tests.service.harness import Postgres, Server
from tests.service.inprocess import sql

PANELS, RECORDS = 100, 48
PER_RECORD = ("records", "history", "statements")
SIZES = {
    "sqlite": "SELECT tbl_name, sum(pgsize) FROM dbstat JOIN sqlite_master USING (name) GROUP BY tbl_name",
    "postgresql": "SELECT relname, pg_total_relation_size(relid) FROM pg_stat_user_tables",
}


def processor_seconds(process):
    times = (each.cpu_times() for each in (process, *process.children()))
    return sum(each.user + each.system + each.children_user + each.children_system for each in times)


def milliseconds_per_record(url, *, cache_mb, database_pid=None):
    """Of the service, and of the database's own processes."""
    definition = {name: section for name, section in model().items() if name != "estimator"}
    with Server(url, env={"STRIATION_CACHE_MB": str(cache_mb)}) as server, ThreadPoolExecutor(16) as clients:
        panel_ids = [register(server.client, model=definition) for _ in range(PANELS)]
        processes = [psutil.Process(pid) for pid in (server.process.pid, database_pid) if pid]
        before = [processor_seconds(each) for each in processes]
        for record in readings(RECORDS):
            list(clients.map(lambda panel_id, record=record: post(server.client, panel_id, record), panel_ids))
        spent = [processor_seconds(each) - then for each, then in zip(processes, before, strict=True)]
    return [1e3 * seconds / (PANELS * RECORDS) for seconds in spent]


def report(kind, new_database, database_pid=None):
    url = new_database("hit")
    hit = milliseconds_per_record(url, cache_mb=256, database_pid=database_pid)
    miss = milliseconds_per_record(new_database("miss"), cache_mb=0, database_pid=database_pid)
    sizes = dict(sql(url, SIZES[kind]))
    print(f"{kind}: service {hit[0]:.2f} ms a record; {miss[0] / hit[0]:.2f} times that on a cache miss")
    if database_pid:
        print(f"  database {hit[1]:.2f} ms a record; {miss[1] / hit[1]:.2f} times that on a cache miss")
    print(f"  {sum(sizes[name] for name in PER_RECORD) / (PANELS * RECORDS):,.0f} bytes a record")
    print(f"  {sizes['checkpoints'] / PANELS:,.0f} bytes of checkpoints a panel, after {RECORDS} records")
    print(f"  {sum(sizes[name] for name in ('panels', 'lives', 'changes')) / PANELS:,.0f} other bytes a panel")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        report("sqlite", lambda name: f"sqlite:///{folder}/{name}.db")
    with Postgres() as postgres:
        [(backend_folder,)] = postgres.execute("SHOW data_directory")
        pid = int(Path(backend_folder, "postmaster.pid").read_text().split()[0])
        report("postgresql", lambda _: postgres.new_database(), pid)
