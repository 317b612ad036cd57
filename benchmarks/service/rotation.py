"""10,000 panels written in rotation, so that no belief is still in the cache when its turn comes again.

The timed panels get all 24 readings, one a round. The rest of the fleet is written between the rounds, and pushes
them out of the cache. A second server, which has the timed panels alone, gets the same posts in turn.
"""

import psutil

from benchmarks import panels
from benchmarks.report import Row, require
from benchmarks.service import servers, traffic
from harness.inprocess import sql

FLEET, STREAMS = 10_000, 128
PER_RECORD = ("records", "history", "statements")
_SIZES = "SELECT tbl_name, sum(pgsize) FROM dbstat JOIN sqlite_master USING (name) GROUP BY tbl_name"
_SAVED = "SELECT sum(length(belief) + length(timing)) FROM checkpoints WHERE panel_pk <= :last"


def _round(server, fleet, index):
    return traffic.send(server.port, traffic.dealt([traffic.single(panel, index) for panel in fleet]))


def _written(server):
    """The bytes that the process has sent towards the disk: the log's pages, and their copies into the database."""
    return psutil.Process(server.process.pid).io_counters().write_bytes


def _answers(rounds):
    return [(each["cycle"], each["measurements"], each["rul"]["r95"]) for sent in rounds for each in sent.prognoses]


def rotation():
    model = panels.default_model()
    streams = panels.simulated(model, range(STREAMS))
    missed, cached, others, written = [], [], [], 0
    with servers.striation() as server, servers.striation() as small, servers.watching_memory(server) as resident:
        timed, few = (traffic.register(each.port, model, streams) for each in (server, small))
        rest = traffic.register(server.port, model, [streams[index % STREAMS] for index in range(FLEET - STREAMS)])
        for index, share in enumerate(traffic.dealt(rest, panels.READINGS)):
            others.append(_round(server, share, 0))
            before = _written(server)
            missed.append(_round(server, timed, index))
            written += _written(server) - before
            cached.append(_round(small, few, index))
        sizes = dict(sql(server.database_url, _SIZES))
        # The timed panels were registered first. Some of the others have a checkpoint too.
        of_timed, of_all = (sql(server.database_url, _SAVED, last=last)[0][0] for last in (STREAMS, FLEET))
        cached_bytes = dict(sql(small.database_url, _SIZES))["checkpoints"] / STREAMS
    require(_answers(missed) == _answers(cached), "a cache miss changed an answer")

    yield Row("Peak resident memory with 10,000 panels in rotation", max(resident) / 1e6, "MB", most=1000)
    cold, warm = traffic.rate(missed), traffic.rate(cached)
    detail = f"{cold:,.0f} against {warm:,.0f} a second; {traffic.rate(others):,.0f} for panels' first readings"
    yield Row("Single posts that miss the cache over those that hit", 100 * cold / warm, "%", detail, least=60)

    records = sum(sent.records for sent in (*others, *missed))
    of_records = sum(sizes[name] for name in PER_RECORD)
    own = (sum(sizes.values()) - of_records - sizes["checkpoints"]) / FLEET
    kept = sizes["checkpoints"] * of_timed / of_all / STREAMS
    detail = f"{kept:,.0f} of checkpoints ({cached_bytes:,.0f} if it stayed in the cache), and {own:,.0f} others"
    yield Row("Database size a record", of_records / records, "bytes", "with its history and its indexes")
    whole = kept + own + panels.READINGS * of_records / records
    yield Row("Database size a panel of 24 readings, with its records", whole / 1e3, "kB", detail, most=80)
    yield Row("Bytes written for a record", written / sum(sent.records for sent in missed) / 1e3, "kB", most=30)
