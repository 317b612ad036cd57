"""Wrote `fixtures/`, which stands for what users of release 216d774 hold. It is never written anew.

Run from the top of this repository, with the Python of an environment that has that release installed:

    python -m tests.release.write_fixtures
"""

import json
import lzma
import math
import random
import socket
import statistics
import subprocess
import sys
import tempfile
import time
import zipfile
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx

from striation.engine import Model, Record, ready_template, restore, start
from striation.engine.catalogue import list_catalogue
from tests.release import surface

FOLDER = Path(__file__).with_name("fixtures")
STRIATION = [sys.executable, "-c", "from striation.cli import main; main()"]
METHODS = ("particles", "paths", "grid", "metropolis", "regression")
SEEDS = 16
WHEELER = {"kind": "wheeler", "yield_mpa": 350, "exponent": 1.5}
PLATE = {"kind": "center_crack", "width_mm": 400}


def stress(max_mpa):
    return {"kind": "stress", "max_mpa": max_mpa, "min_mpa": 0}


def body(method="particles", **sections):
    """A model as a user writes it, with the defaults left out."""
    c, m = {"kind": "log_uniform", "low": 6e-11, "high": 4e-10}, {"kind": "uniform", "low": 3.4, "high": 3.8}
    return {
        "geometry": {"kind": "center_crack"},
        "loading": stress(80),
        "growth": {"law": "paris", "rate_unit": "m", "k_unit": "mpa_sqrt_m", "c": c, "m": m},
        "initial_crack_mm": {"kind": "uniform", "low": 9, "high": 11},
        "failure": {"toughness_mpa_sqrt_m": 30},
        "sensors": {"default": {"kind": "gaussian", "sd_mm": 0.5}},
        "estimator": {"method": method, "samples": 600 if method == "paths" else 240}
        | ({"points": 30} if method == "grid" else {}),
        **sections,
    }


def readings(count, c=1.5e-10, last_cycle=2800):
    """Of a 10 mm crack under Paris' law with m = 3.6. With this `c` it is critical after about 4,350 cycles."""
    noise, rate = random.Random(count), c * (80 * math.sqrt(math.pi)) ** 3.6
    cycles = [last_cycle * (step + 1) // count for step in range(count)]
    sizes = [1e3 * (0.01**-0.8 - 0.8 * rate * cycle) ** -1.25 + noise.gauss(0, 0.4) for cycle in cycles]
    return [{"cycle": cycle, "crack_mm": round(size, 2)} for cycle, size in zip(cycles, sizes, strict=True)]


def changed(records, changes):
    return [record | changes.get(place, {}) for place, record in enumerate(records)]


def cases():
    """Each case's model and records. Its checkpoint comes before the last two records."""
    plain, samples = readings(10), {"kind": "samples", "stress_mpa": [0, 82, 3, 77] * 140 + [0]}
    loaded = changed(plain, {1: {"load": stress(74)}, 3: {"load": samples}, 4: {"load": stress(85)}})
    loaded = changed(loaded, {7: {"load": samples}, 8: {"load": samples}})
    overloaded = [*plain[:7], {"cycle": plain[6]["cycle"] + 1, "load": stress(95)}, *plain[7:]]
    jumped = [each | {"crack_mm": round(each["crack_mm"] + 8 * (at > 5), 2)} for at, each in enumerate(readings(14))]
    for method in METHODS:
        yield method, body(method), plain
        yield f"{method}-loads", body(method, future={"load": "recent"}), loaded
        yield f"{method}-finite-plate", body(method, geometry=PLATE), plain
        yield f"{method}-long", body(method), readings(64)
        if method != "grid":
            yield f"{method}-retardation", body(method, retardation=WHEELER), overloaded
    for method in ("particles", "grid", "regression"):
        yield f"{method}-outlier", body(method), changed(plain, {7: {"crack_mm": 33.0}})
    yield "particles-restarted", body(), jumped
    yield "particles-long-loads", body(), [each | {"load": stress(79 + each["cycle"] % 3)} for each in readings(64)]
    yield "particles-no-records", body(), plain[:2]
    yield "particles-no-scatter", body(growth=body()["growth"] | {"scatter": None}), plain
    eddy = {"kind": "gaussian", "sd_mm": 0.3, "detection": {"a50_mm": 11, "a90_mm": 13}}
    gauge = {"kind": "gaussian", "sd_mm": {"kind": "uniform", "low": 0.3, "high": 0.8}}
    miss = {"cycle": 100, "sensor": "eddy", "detected": False}
    yield "particles-two-sensors", body(sensors={"eddy": eddy, "default": gauge}), [miss, *plain]
    yield "particles-all-defaults", {name: each for name, each in body().items() if name != "estimator"}, plain[:5]


def folded(belief, records):
    for record in records:
        belief = belief.update(Record(**record))
    return belief


def figures(belief):
    prognosis = belief.prognosis()
    return {"r95": prognosis.rul.r95, "median": prognosis.rul.median, "crack_mm": prognosis.crack_mm.median}


def said(belief, rivals):
    """What a belief says, and each figure's sampling error: its standard deviation over other seeds."""
    others = [figures(each) for each in rivals]
    return {
        "figures": figures(belief),
        "sd": {name: statistics.stdev(each[name] for each in others) for name in others[0]},
        "warnings": [each.code for each in belief.prognosis().warnings],
    }


def write_beliefs():
    with zipfile.ZipFile(FOLDER / "beliefs.zip", "w", zipfile.ZIP_LZMA) as archive:
        for name, given, records in cases():
            model, past, later = Model.model_validate(given), records[:-2], records[-2:]
            seeded = [given | {"estimator": given.get("estimator", {}) | {"seed": seed + 1}} for seed in range(SEEDS)]
            belief, *rivals = (folded(start(Model.model_validate(each)), past) for each in (given, *seeded))
            case = {"body": given, "written": model.model_dump(mode="json"), "records": past, "later": later}
            case["then"] = said(belief, rivals)
            case["after"] = said(folded(restore(model, belief.to_bytes()), later), [folded(b, later) for b in rivals])
            archive.writestr(f"{name}.json", json.dumps(case))
            archive.writestr(f"{name}.checkpoint", belief.to_bytes())
            print(name, case["then"], flush=True)


def striation(*arguments):
    return subprocess.run([*STRIATION, *arguments], check=True, capture_output=True, text=True).stdout


@contextmanager
def serving(url, key):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    headers = {"Authorization": f"Bearer {key}"}
    with (
        subprocess.Popen([*STRIATION, "serve", "--database", url, "--port", str(port)]) as server,
        httpx.Client(base_url=f"http://127.0.0.1:{port}", headers=headers, timeout=300, trust_env=False) as client,
    ):
        try:
            for _ in range(600):
                with suppress(httpx.TransportError):
                    if client.get("/readyz").status_code == 200:
                        break
                time.sleep(0.5)
            yield client
        finally:
            server.terminate()


def writes():
    """The requests that made the fleet, in their order."""
    yield "PUT", "/v1/templates/skin", {"model": body()}
    yield "PUT", "/v1/alert-rules/soon", {"kind": "rul", "below_cycles": 1500}
    yield "PUT", "/v1/alert-rules/doubt", {"kind": "warning"}
    for method in METHODS:
        described = {"asset": "rig-1", "tags": {"method": method}, "cycles_per_day": 6}
        yield "POST", "/v1/panels", {"id": method, "model": body(method), **described}
        yield "POST", f"/v1/panels/{method}/measurements", readings(20)[:18]
    for number, c in enumerate((1.1e-10, 1.3e-10, 1.6e-10, 1.9e-10)):
        yield "POST", "/v1/panels", {"id": f"rib-{number}", "template": "skin", "asset": "rig-2"}
        yield "POST", f"/v1/panels/rib-{number}/measurements", readings(6 + number, c, 2600)
    yield "POST", "/v1/templates/skin/learn", {"panel_ids": [f"rib-{n}" for n in range(4)], "save_as": "learnt"}
    yield "POST", "/v1/panels/particles/posterior/save", {"save_as": "saved"}
    yield "POST", "/v1/panels", {"id": "taught", "template": "learnt", "stale_after_seconds": None}
    dated = {place: {"observed_at": f"2026-0{place + 1}-01T12:00:00Z"} for place in range(3)}
    yield "POST", "/v1/panels/taught/measurements", changed(readings(10)[:3], dated)
    yield "POST", "/v1/panels", {"id": "ready", "template": "karandikar-fuselage", "start_cycle": 100}
    yield "POST", "/v1/panels", {"id": "ready-grid", "template": "karandikar-fuselage", "model": _estimator("grid")}
    yield "POST", "/v1/panels", {"id": "mended", "template": "skin", "asset": "rig-1"}
    yield "POST", "/v1/panels/mended/measurements", changed(readings(10), {4: {"crack_mm": 31.0}})
    yield "DELETE", "/v1/panels/mended/measurements/5?reason=Typo", None
    repair = {"cycle": 3000, "initial_crack_mm": 9.5, "model": {"growth": body()["growth"]}, "note": "Doubler"}
    yield "POST", "/v1/panels/mended/repairs", repair
    yield "POST", "/v1/panels/mended/measurements", {"cycle": 3400, "crack_mm": 10.4, "load": stress(78)}
    yield "POST", "/v1/panels/rib-0/repairs", {"cycle": 2700, "template": "skin"}
    yield "PATCH", "/v1/panels/rib-1", {"tags": {"zone": "crown"}}
    yield "DELETE", "/v1/panels/rib-2", None
    yield "POST", "/v1/alerts/1/acknowledge", {"note": "Planned"}


def _estimator(method):
    return {"estimator": body(method)["estimator"]}


def write_fleet(folder):
    url, roles = f"sqlite:///{folder}/fleet.db", {"planner": ["admin"], "rig": ["gateway", "--asset", "rig-1"]}
    keys = {}
    for name, role in (roles | {"former": ["reader"]}).items():
        keys[name] = striation("keys", "create", "--database", url, "--name", name, "--role", *role).strip()
    striation("keys", "revoke", "former", "--database", url)
    with serving(url, keys["planner"]) as client:
        for method, path, sent in writes():
            client.request(method, path, json=sent).raise_for_status()
        paths = ["/v1/panels?status=all", "/v1/templates", "/v1/alert-rules", "/v1/alerts", "/v1/changes"]
        paths += [f"/v1/templates/{name}" for name in ("skin", "learnt", "saved")]
        paths += ["/v1/panels/mended/measurements?life=1&retracted=true", "/v1/panels/mended/history?life=1"]
        for panel in client.get(paths[0]).json()["items"]:
            paths += [f"/v1/panels/{panel['id']}{part}" for part in ("", "/rul", "/lives", "/measurements", "/history")]
        answers = {path: client.get(path).raise_for_status().json() for path in paths}
        _write("openapi.json.xz", client.get("/openapi.json").content)
    striation("backup", f"{folder}/backup.db", "--database", url)
    assert not Path(f"{folder}/fleet.db-wal").exists()
    for name in ("fleet.db", "backup.db"):
        _write(f"{name}.xz", Path(folder, name).read_bytes())
    story = {"keys": keys, "writes": list(writes()), "answers": answers, "later": readings(20)[18:]}
    _write("fleet.json.xz", json.dumps(story).encode())


def write_ready_templates():
    """All but the lug joint, whose map is fitted on the spot, to other last digits on another processor."""
    names = [each.name for each in list_catalogue().templates if each.name != "neerukatti-lug-joint"]
    models = {name: Model.model_validate(ready_template(name).model).model_dump(mode="json") for name in names}
    _write("ready_templates.json.xz", json.dumps(models).encode())


def _write(name, data):
    (FOLDER / name).write_bytes(lzma.compress(data))


if __name__ == "__main__":
    if any(FOLDER.iterdir()):
        raise SystemExit(f"{FOLDER} stands for what users hold, and was left alone.")
    for file, described in (("commands.json", surface.commands()), ("library.json", surface.library())):
        lines = (f"{json.dumps(name)}: {json.dumps(each)}" for name, each in described.items())
        (FOLDER / file).write_text("{\n" + ",\n".join(lines) + "\n}\n")
    with tempfile.TemporaryDirectory() as scratch:
        write_fleet(scratch)
    write_beliefs()
    write_ready_templates()
