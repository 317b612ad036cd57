"""Durable readings a second in batches and over the WebSocket, at 1,000 samples, against prog_server.

Both sides have the paper's model, without scatter or outliers. prog_server stores nothing and has no batches.
"""

import asyncio
import itertools
import time
from collections import defaultdict

import numpy as np
import orjson

from benchmarks import environments, panels
from benchmarks.engine.timing import Runs, require_agreement
from benchmarks.report import Row, require
from benchmarks.service import prog_client, servers, traffic, wire
from benchmarks.service.traffic import CLIENTS, rate

SAMPLES, ROUNDS, GATEWAYS = 1000, 3, 4
PANELS, LONG_PANELS, LONG_READINGS = 96, 8, 312
UNCOLLAPSED = 6
"""prog_server's filter has no moves, so it is held to our r95 after so many readings, before it collapses."""


def _batches(port, fleet):
    """24 readings of one panel a request."""
    size = panels.READINGS
    scripts = [
        [traffic.batch(panel, first, first + size) for panel in own for first in range(0, len(panel.readings), size)]
        for own in traffic.dealt(fleet)
    ]
    return traffic.send(port, scripts)


def _sweeps(fleet):
    """For each gateway, the readings as they would be taken: one from each of its panels, then the next."""
    count = len(fleet[0].readings)
    return [
        [[traffic.single(panel, index) for panel in own] for index in range(count)]
        for own in traffic.dealt(fleet, GATEWAYS)
    ]


def _addressed(post):
    return {"panel_id": post.panel.id, **post.body}


def _gateway_batches(port, fleet):
    sweeps = _sweeps(fleet)
    scripts = [
        [wire.request("POST", "/v1/measurements", list(map(_addressed, each))) for each in own] for own in sweeps
    ]
    seconds, answers = wire.drive(port, scripts)
    for posts, answer in zip(itertools.chain(*sweeps), itertools.chain(*answers), strict=True):
        receipt = answer.json()
        require(receipt["accepted"] == len(posts), f"a gateway's batch was answered {receipt}")
        for post, prognosis in zip(posts, receipt["prognoses"], strict=True):
            traffic.check_prognosis(prognosis, post.panel, post.stored, post.cycle)
    return seconds, sum(len(panel.readings) for panel in fleet)


def _streamed(port, scripts):
    """One socket a script, which sends without waiting for its acks."""
    frames = [
        b"".join(wire.frame({"type": "measurement", "ref": ref, **_addressed(post)}) for ref, post in enumerate(own))
        for own in scripts
    ]

    async def gateway(encoded, count):
        socket = await wire.Stream.open(port)
        try:
            socket.send(encoded)
            return [await socket.receive() for _ in range(count)]
        finally:
            socket.close()

    async def everyone():
        began = time.perf_counter()
        answers = await asyncio.gather(*map(gateway, frames, map(len, scripts)))
        return time.perf_counter() - began, answers

    seconds, answers = wire.run(everyone())
    for script, own in zip(scripts, answers, strict=True):
        acks = {ack["ref"]: ack for ack in map(orjson.loads, own)}
        for ref, post in enumerate(script):
            require(acks[ref]["type"] == "ack", f"a measurement was answered {acks[ref]}")
            # Measurements that share a commit are all answered with the prognosis after the last of them.
            stored = max(post.stored, acks[ref]["prognosis"]["measurements"])
            post._replace(stored=stored, cycle=post.panel.readings[stored - 1]["cycle"]).check(acks[ref])
    return seconds, sum(map(len, scripts))


def _socket_by_panel(port, fleet):
    scripts = [
        [traffic.single(panel, index) for panel in own for index in range(len(panel.readings))]
        for own in traffic.dealt(fleet, GATEWAYS)
    ]
    return _streamed(port, scripts)


def _socket_across_panels(port, fleet):
    return _streamed(port, [list(itertools.chain(*own)) for own in _sweeps(fleet)])


WAYS = {
    "Batches of one panel's 24 readings": (_batches, 25),
    "WebSocket, a panel's readings in a row": (_socket_by_panel, 25),
    "Batches of one reading from each panel": (_gateway_batches, 25),
    "WebSocket, one reading from each panel in turn": (_socket_across_panels, None),
}


def _accuracy(port, peer):
    """Each side's r95 over seeds on the paper's readings, as its server gives it: early, and at the end."""
    readings, seeds = panels.paper_readings(), range(CLIENTS)
    fleet = [traffic.register(port, panels.paper_model("particles", SAMPLES, seed), [readings])[0] for seed in seeds]
    sessions, ours, theirs = prog_client.open_sessions(peer, SAMPLES, [readings] * len(seeds)), [], []
    for first, end in ((0, UNCOLLAPSED), (UNCOLLAPSED, len(readings))):
        sent = traffic.send(port, [[traffic.batch(panel, first, end) for panel in fleet]])
        ours.append([each["rul"]["r95"] for each in sent.prognoses])
        prog_client.send(peer, sessions, first, end)
        theirs.append([prog_client.r95(peer, session, end) for session in sessions])
    ours, theirs = (Runs([(0.0, r95) for r95 in np.transpose(side)]) for side in (ours, theirs))
    require_agreement(ours, theirs, "prog_server", 1)
    detail = " against ".join(f"{each.mean[-1]:.1f}, sd {each.sd[-1]:.2f}" for each in (ours, theirs))
    work = "Spread of r95 over prog_server's, last reading, 1,000 samples"
    return Row(work, ours.sd[-1] / theirs.sd[-1], detail=f"r95 {detail}; {len(seeds)} seeds", most=1)


def bulk():
    model = panels.paper_model("particles", SAMPLES)
    long_model = model | {"growth": panels.paris(slower=10, scatter=None)}
    rounds, python = defaultdict(list), environments.python_of("prog_server")
    with servers.striation() as server, servers.other(python, "benchmarks.peers.progpy_server") as peer:
        yield _accuracy(server.port, peer)
        for number in range(ROUNDS):
            seeds = range(number * PANELS, (number + 1) * PANELS)
            short = panels.simulated(model, seeds)
            long = panels.simulated(long_model, seeds[:LONG_PANELS], LONG_READINGS)
            for way, (send, _) in WAYS.items():
                for kind, definition, streams in (("short", model, short), ("long", long_model, long)):
                    fleet = traffic.register(server.port, definition, streams)
                    rounds[way, kind].append(send(server.port, fleet))
                    if number == 0:
                        traffic.check_against_engine(server.port, definition, fleet[-1])
            sessions = prog_client.open_sessions(peer, SAMPLES, short[:CLIENTS])
            rounds["peer"].append(prog_client.send(peer, sessions))
            for session in sessions:
                require(prog_client.r95(peer, session, panels.READINGS) >= 0, "prog_server gave no r95")

    theirs = rate(rounds["peer"])
    for way, (_, least) in WAYS.items():
        short, long = rate(rounds[way, "short"]), rate(rounds[way, "long"])
        detail = f"{short:,.0f} against {theirs:,.0f} a second; {long:,.0f} for panels of {LONG_READINGS} readings"
        yield Row(f"{way}, over prog_server", short / theirs, detail=detail, least=least)
