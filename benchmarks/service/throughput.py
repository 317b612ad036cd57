"""Single posts and polls a second, from 32 clients. The sides take turns in short rounds."""

import itertools
import sys
from collections import defaultdict
from contextlib import ExitStack

from benchmarks import panels
from benchmarks.report import Row, require
from benchmarks.service import servers, traffic, wire
from benchmarks.service.bare import CONSTANT
from benchmarks.service.traffic import CLIENTS, rate
from harness.servers import Postgres, Server, wait_until

ROUNDS = 3
PANELS = 2 * CLIENTS
LONG_READINGS = 300
POLLS = 200
BARE_ROUTES = {"direct": "sqlite3 on the event loop", "usual": "SQLAlchemy on a thread"}


def _streams(model, number):
    return panels.simulated(model, range(number * PANELS, (number + 1) * PANELS))


def _post_to_new_panels(port, model, streams):
    return traffic.send(port, traffic.singly(traffic.register(port, model, streams)))


def _post_bare(port, route, scripts):
    requests = [[wire.request("POST", f"/{route}/{post.panel.id}", post.body) for post in own] for own in scripts]
    seconds, answers = wire.drive(port, requests)
    rows = {answer.json()["row"] for answer in itertools.chain(*answers)}
    require(len(rows) == sum(map(len, scripts)), "the bare route did not store a row for each post")
    return seconds, len(rows)


def posts():
    model, long_model = panels.default_model(), panels.default_model(growth=panels.paris(slower=10))
    rounds, share, spent = defaultdict(list), LONG_READINGS // ROUNDS, 0.0
    with servers.striation() as server, servers.bare() as bare:
        _post_to_new_panels(server.port, model, panels.simulated(model, range(4)))
        lasting = traffic.register(server.port, long_model, panels.simulated(long_model, range(CLIENTS), LONG_READINGS))
        for number in range(ROUNDS):
            fleet = traffic.register(server.port, model, _streams(model, number))
            scripts, before = traffic.singly(fleet), servers.processor_seconds(server)
            rounds["short"].append(traffic.send(server.port, scripts))
            spent += servers.processor_seconds(server) - before
            for route in BARE_ROUTES:
                rounds[route].append(_post_bare(bare, route, scripts))
            scripts = traffic.singly(lasting, number * share, (number + 1) * share)
            rounds["long"].append(traffic.send(server.port, scripts))
        traffic.check_against_engine(server.port, model, fleet[0])
        traffic.check_against_engine(server.port, long_model, lasting[0])

    short, long = rate(rounds["short"]), rate(rounds["long"])
    slower, faster = sorted(BARE_ROUTES, key=lambda route: rate(rounds[route]))
    for work, ours, route, least in (
        ("24 readings a panel, over the faster bare route", short, faster, 50),
        (f"{LONG_READINGS} readings a panel, over the faster bare route", long, faster, None),
        ("24 readings a panel, over the slower bare route", short, slower, None),
    ):
        theirs = rate(rounds[route])
        detail = f"{ours:,.0f} against {theirs:,.0f} a second ({BARE_ROUTES[route]})"
        yield Row(f"Single posts, {work}", 100 * ours / theirs, "%", detail, least=least)
    posted = sum(each.records for each in rounds["short"])
    yield Row("The server's processor time a post, 24 readings a panel", 1e3 * spent / posted, "ms")


def postgres_posts():
    model, ours, theirs = panels.default_model(), [], []
    with (
        Postgres() as postgres,
        Server(postgres.new_database()) as server,
        servers.other(sys.executable, "benchmarks.service.bare", postgres.new_database()) as bare,
    ):
        _post_to_new_panels(server.port, model, panels.simulated(model, range(4)))
        for number in range(ROUNDS):
            scripts = traffic.singly(traffic.register(server.port, model, _streams(model, number)))
            ours.append(traffic.send(server.port, scripts))
            theirs.append(_post_bare(bare, "pooled", scripts))
    detail = f"{rate(ours):,.0f} against {rate(theirs):,.0f} a second"
    yield Row("Single posts on PostgreSQL, over a bare route", 100 * rate(ours) / rate(theirs), "%", detail, least=50)


def _poll(port, expected):
    """`expected` has the body that each path must give."""
    paths = list(expected)
    scripts = [[paths[(client + 7 * turn) % len(paths)] for turn in range(POLLS)] for client in range(CLIENTS)]
    seconds, answers = wire.drive(port, [[wire.request("GET", path) for path in own] for own in scripts])
    for path, answer in zip(itertools.chain(*scripts), itertools.chain(*answers), strict=True):
        require((answer.status, answer.body) == (200, expected[path]), f"{path} was answered {answer}")
    return seconds, CLIENTS * POLLS


def polling():
    """Whole answers, with no If-None-Match."""
    model = panels.default_model()
    with servers.striation() as server, servers.bare() as bare:
        fleet = traffic.register(server.port, model, _streams(model, 0))
        batches = [traffic.batch(panel, 0, panels.READINGS) for panel in fleet]
        traffic.send(server.port, traffic.dealt(batches))
        current = {}
        for post in batches:
            answer = server.client.get(path := f"/v1/panels/{post.panel.id}/rul")
            traffic.check_prognosis(answer.json(), post.panel, post.stored, post.cycle)
            current[path] = answer.content
        constant = {f"/constant/{panel.id}": CONSTANT for panel in fleet}
        rounds = [(_poll(server.port, current), _poll(bare, constant)) for _ in range(ROUNDS + 1)]
    ours, theirs = map(rate, zip(*rounds[1:], strict=True))
    detail = f"{ours:,.0f} against {theirs:,.0f} a second"
    yield Row("RUL polls over a bare route that returns a constant", 100 * ours / theirs, "%", detail, least=50)


def workers():
    model, rounds, spent = panels.default_model(), defaultdict(list), defaultdict(float)
    with Postgres() as postgres, ExitStack() as stack:
        sides = {}
        for count in (1, 2):
            server = sides[count] = stack.enter_context(Server(postgres.new_database(), "--workers", str(count)))
            wait_until(lambda s=server, n=count: s.log.count('"Ready"') >= n, 120, "every worker")
            _post_to_new_panels(server.port, model, panels.simulated(model, range(16)))
        for number in range(ROUNDS):
            streams = _streams(model, number)
            for count, server in sides.items():
                scripts = traffic.singly(traffic.register(server.port, model, streams))
                before = servers.processor_seconds(server)
                rounds[count].append(traffic.send(server.port, scripts))
                spent[count] += servers.processor_seconds(server) - before
            one, two = ([each["rul"] for each in rounds[count][-1].prognoses] for count in sides)
            require(one == two, "two workers gave other answers than one")
    cores = {count: spent[count] / sum(each.seconds for each in rounds[count]) for count in sides}
    detail = (
        f"{rate(rounds[2]):,.0f} against {rate(rounds[1]):,.0f} a second, with the service using {cores[2]:.2f} "
        f"against {cores[1]:.2f} cores; PostgreSQL and the clients share the machine"
    )
    yield Row("Single posts on PostgreSQL, two workers over one", rate(rounds[2]) / rate(rounds[1]), detail=detail)
