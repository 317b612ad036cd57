"""The time from sending a post until each subscriber has its prognosis, with 1,000 sockets open."""

import asyncio
import resource
import time

import numpy as np
import orjson

from benchmarks import panels
from benchmarks.report import Row, duration
from benchmarks.service import servers, traffic, wire

SUBSCRIBERS = 1000


async def _delays(port, fleet, followers):
    """`followers` has, for each panel, the numbers of the sockets that follow it. Posts go one at a time."""
    sockets, poster, delays = [], wire.Http(port), []

    async def arrival(socket):
        message = await socket.receive()
        return time.perf_counter(), message

    try:
        for number in range(SUBSCRIBERS):
            sockets.append(socket := await wire.Stream.open(port))
            followed = [panel.id for panel, own in zip(fleet, followers, strict=True) if number in own]
            socket.send(wire.frame({"type": "subscribe", "panel_ids": followed}))
            for _ in followed:
                await socket.receive()
        for index in range(panels.READINGS):
            for panel, own in zip(fleet, followers, strict=True):
                post = traffic.single(panel, index)
                encoded, waiting = post.encoded, asyncio.gather(*(arrival(sockets[number]) for number in own))
                await asyncio.sleep(0)  # So that every subscriber is listening before the clock starts.
                began = time.perf_counter()
                answer, arrivals = await poster.ask(encoded), await waiting
                post.check(answer.json())
                for at, message in arrivals:
                    traffic.check_prognosis(orjson.loads(message)["prognosis"], panel, post.stored, post.cycle)
                    delays.append(at - began)
    finally:
        for each in (poster, *sockets):
            each.close()
    return delays


def subscribers():
    # The server inherits the limit, which by default may be below 1,000 sockets.
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(max(soft, 4 * SUBSCRIBERS), hard), hard))
    model = panels.default_model()
    audiences = {
        "20 on each of 50 panels": [range(first, SUBSCRIBERS, 50) for first in range(50)],
        "all on the same panels": [range(SUBSCRIBERS)] * 4,
    }
    with servers.striation() as server:
        for name, followers in audiences.items():
            fleet = traffic.register(server.port, model, panels.simulated(model, range(len(followers))))
            delays = wire.run(_delays(server.port, fleet, followers))
            p50, p99 = np.quantile(delays, (0.5, 0.99))
            detail = f"p50 {duration(p50)}; {len(delays):,} pushes, none missing"
            yield Row(f"From post to push, p99, 1,000 subscribers, {name}", 1e3 * p99, "ms", detail)
