"""Ways to ask too much. Each prepares a server, and returns the flood itself, which returns its answers' statuses."""

from concurrent.futures import ThreadPoolExecutor

import orjson

from benchmarks.overload.stage import call
from harness import costly
from harness.cases import readings, register, unique


def at_once(count, request):
    with ThreadPoolExecutor(count) as threads:
        return list(threads.map(request, range(count)))


def long_list(server):
    path = f"/v1/panels/{register(server.client)}/measurements"
    body = orjson.dumps([{"cycle": cycle, "crack_mm": 10.5} for cycle in range(800_000)])
    return lambda: [call(server, "POST", path, content=body) for _ in range(14)]


def empty_objects(server):
    body = b"[" + b"{}," * (31 * 2**20 // 3) + b"{}]"
    paths = (f"/v1/panels/{register(server.client)}/measurements", "/v1/measurements", "/v1/panels")
    return lambda: [each for path in paths for each in at_once(4, _posting(server, path, body))]


def dense_bodies(server):
    """Bodies that must be parsed before their fault shows, and that become the most for their size."""
    panel = f"/v1/panels/{register(server.client)}"
    samples = b'{"cycle":1,"load":{"kind":"samples","stress_mpa":[' + b"1," * 999_999 + b'"x"]}}'
    blocks = b'{"panel_id":"p","cycle":1,"load":{"kind":"blocks","blocks":[' + b"{}," * 99 + b"{}]}}"
    bodies = [
        (f"{panel}/measurements", b"[" + b",".join([samples] * 16) + b"]"),
        ("/v1/measurements", b"[" + b",".join([blocks] * 10_000) + b"]"),
        ("/v1/panels", b'{"id":"p","model":{"loading":{"kind":"samples","stress_mpa":[' + b"1," * 4_900_000 + b"1]}}}"),
        (f"{panel}/imports", b"cycle,crack_mm\n" + b"1,1\n" * 8_000_000),
        (f"{panel}/imports", b"cycle,crack_mm\n" + b"1,1" + b",11" * 11_000_000),
    ]
    return lambda: [each for path, body in bodies for each in at_once(4, _posting(server, path, body))]


def _posting(server, path, body):
    return lambda _: call(server, "POST", path, content=body)


def forecasts(server, *, stay_seconds=2):
    sections = {name: value for name, value in costly.slow().items() if name != "loading"}
    paths = [f"/v1/panels/{register(server.client, template=costly.TEMPLATE, model=sections)}" for _ in range(8)]
    other = f"/v1/panels/{register(server.client)}"

    def flood():
        asked = at_once(48, lambda n: call(server, "GET", f"{paths[n % 8]}/forecast?points=1000", seconds=stay_seconds))
        file = {"content": "cycle,crack_mm\n100,10.2\n", "headers": {"Content-Type": "text/csv"}}
        return [
            *asked,
            call(server, "POST", f"{other}/imports", seconds=30, **file),
            call(server, "GET", "/v1/fleet/export", seconds=30),
        ]

    return flood


def registrations(server, *, are_alike=True):
    def request(number):
        body = {"id": unique(), "template": costly.TEMPLATE, "model": costly.slow(seed=0 if are_alike else number)}
        return call(server, "POST", "/v1/panels", json=body, seconds=5)

    return lambda: at_once(70, request)


def large_panels(server):
    panel_ids = [register(server.client, model=costly.large(seed=seed)) for seed in range(8)]
    record = readings(1, last_cycle=2500)
    return lambda: at_once(8, lambda n: call(server, "POST", f"/v1/panels/{panel_ids[n]}/measurements", json=record))


def slow_model(server):
    def flood():
        panel_id, statuses = unique(), []
        for name, blocks in ((panel_id, 2), (unique(), 12)):
            body = {"id": name, "template": costly.TEMPLATE, "model": costly.slow(blocks)}
            statuses.append(call(server, "POST", "/v1/panels", json=body, seconds=60 if blocks > 2 else 600))
        record = {"cycle": 1000, "crack_mm": 3.05}
        return [*statuses, call(server, "POST", f"/v1/panels/{panel_id}/measurements", json=record)]

    return flood


def long_history(server):
    panel_id = register(server.client, template=costly.TEMPLATE, model={"retardation": costly.WILLENBORG})

    def record(step):
        load = {"kind": "stress", "max_mpa": 100 if step % 20 == 0 else 60 + step % 7, "min_mpa": 0}
        return {"cycle": 50 * step, "crack_mm": round(3 + 4e-3 * step + 0.1 * (step % 3 - 1), 3), "load": load}

    path = f"/v1/panels/{panel_id}/measurements"
    return lambda: [call(server, "POST", path, json=record(step)) for step in range(1, 1201)]


FLOODS = {
    "long_list": long_list,
    "empty_objects": empty_objects,
    "dense_bodies": dense_bodies,
    "forecasts": forecasts,
    "forecasts_awaited": lambda server: forecasts(server, stay_seconds=30),
    "registrations": registrations,
    "registrations_unlike": lambda server: registrations(server, are_alike=False),
    "large_panels": large_panels,
    "slow_model": slow_model,
    "long_history": long_history,
}
