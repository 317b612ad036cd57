"""For every route that needs a key: the least role that it must ask for, and a request that succeeds.

An empty request is refused before most of a route has run, so it says little of access or of the answer's form.
"""

import re
from contextlib import contextmanager
from typing import Any, NamedTuple

from harness.cases import every_item, model, post, readings, register, unique
from striation.service.callers.access import Role

COSTS = {"repair": 1000, "failure": 20_000, "inspection": 50}
RESULTS = {
    "crack_mm": [1, 2, 5, 10, 20, 30],
    "k": [5.605, 7.927, 12.533, 17.725, 25.066, 30.700],
    "k_unit": "mpa_sqrt_m",
    "stress_mpa": 100,
}
MODEL = model(samples=100)
RECORD = {"cycle": 3700, "crack_mm": 30.0}

QUERIES = {"/v1/spectra/read": {"layout": "table", "scale_mpa": 1}}


class Scene(NamedTuple):
    """A panel with records and an open alert; `name` is a template, the alert's rule and a webhook."""

    asset: str
    panel_id: str
    name: str
    alert_id: int
    webhook: dict[str, str]
    client: Any
    number: int = 1
    cycle: int = 10  # Of a repair and of a restart, which `with_a_past` adds.
    sensor: str = "probe"

    def with_a_past(self):
        """Adds what only a few routes need, unless it is there already, and returns the id of a rollout."""
        self.client.post(f"/v1/panels/{self.panel_id}/repairs", json={"cycle": self.cycle}).raise_for_status()
        restart = {"cycle": self.cycle, "counter": self.cycle}
        self.client.post(f"/v1/panels/{self.panel_id}/restarts", json=restart).raise_for_status()
        known = [each["id"] for each in every_item(self.client, "/v1/rollouts") if each["template"] == self.name]
        body = {"panel_ids": [self.panel_id]}
        return known[0] if known else self.client.post(f"/v1/templates/{self.name}/apply", json=body).json()["id"]


def rule_for(asset):
    return {"kind": "rul", "below_cycles": 1e6, "asset": asset}


@contextmanager
def staged(client, asset=None):
    asset, name = asset or unique("asset"), unique("name")
    client.put(f"/v1/templates/{name}", json={"model": MODEL}).raise_for_status()
    client.put(f"/v1/alert-rules/{name}", json=rule_for(asset)).raise_for_status()
    panel_id = register(client, template=name, asset=asset, cycles_per_day=10)
    post(client, panel_id, readings(6))
    alerts = client.get("/v1/alerts", params={"panel_id": panel_id}).json()["items"]
    webhook = {"url": str(client.base_url.join("/healthz")), "asset": asset}  # The server under test itself.
    client.put(f"/v1/webhooks/{name}", json=webhook).raise_for_status()
    try:
        yield Scene(asset, panel_id, name, next(each["id"] for each in alerts if each["rule"] == name), webhook, client)
    finally:
        client.delete(f"/v1/alert-rules/{name}")  # A fleet may have only so many.
        client.delete(f"/v1/webhooks/{name}")


class Sound(NamedTuple):
    role: Role
    path_parameters: dict[str, Any]
    body: Any  # JSON, the bytes of a file, or None.

    def send(self, client, method, path, **options):
        url = re.sub(r"\{(\w+)\}", lambda found: str(self.path_parameters[found[1]]), path)
        body = {"content": self.body} if isinstance(self.body, bytes) else {"json": self.body}
        return client.request(method, url, params=QUERIES.get(path), **body, **options)


def sound_request(scene, method, path):
    """Fails for a route that takes a body, or changes something, and is not listed here."""
    panel, save_as = "/v1/panels/{panel_id}", {"save_as": unique("saved")}
    file = f"panel,cycle,crack_mm\n{scene.panel_id},3700,30.0\n".encode()
    by_role = {
        Role.reader: {
            f"POST {panel}/what-if": {"loading": MODEL["loading"], "reliabilities": [0.9]},
            f"POST {panel}/risk": {"cycles": [5000]},
            f"POST {panel}/cheapest-repair": {"costs": COSTS, "horizon_cycles": 5000},
            f"POST {panel}/inspection-value": {"costs": COSTS, "cycle": 3700, "sensor": "eddy"},
            "POST /v1/spectra/read": b"max,min,cycles\n100,10,5\n",
            "POST /v1/preview": {"model": MODEL, "records": [RECORD], "start_cycle": 5},
            "POST /v1/rate-uncertainty": {"growth": MODEL["growth"], "delta_k": [10], "stress_ratio": 0.1},
        },
        Role.gateway: {
            f"POST {panel}/measurements": RECORD,
            f"POST {panel}/imports": file,
            "POST /v1/measurements": [{"panel_id": scene.panel_id, **RECORD}],
            "POST /v1/assets/{asset}/measurements": {"cycle": 3700, "load": MODEL["loading"]},
            "POST /v1/imports": file,
        },
        Role.admin: {
            "POST /v1/panels": {"id": unique(), "model": MODEL, "asset": scene.asset, "cycles_per_day": 10},
            f"PATCH {panel}": {"tags": {"zone": "crown"}, "cycles_per_day": 5, "stale_after_seconds": 60},
            f"DELETE {panel}": None,
            f"POST {panel}/repairs": {"cycle": 4000, "initial_crack_mm": 2, "note": "Doubler"},
            f"DELETE {panel}/measurements/{{number}}": None,
            f"DELETE {panel}/repairs/{{cycle}}": None,
            f"POST {panel}/restarts": {"cycle": 4000, "counter": 5, "sensors": ["default"], "note": "New logger"},
            f"DELETE {panel}/restarts/{{cycle}}": None,
            f"PATCH {panel}/measurements/{{number}}": {"observed_at": "2026-03-01T12:00:00Z", "note": "Logbook"},
            f"PUT {panel}/model": {"model": {"failure": {"crack_mm": 50}}, "start_cycle": 20, "note": "Drawing B"},
            f"PUT {panel}/sensors/{{sensor}}": {"sensor": {"kind": "gaussian", "sd_mm": 0.1}},
            "POST /v1/registrations": f"id,template,asset\n{unique()},{scene.name},{scene.asset}\n".encode(),
            "POST /v1/templates/{name}/apply": {"panel_ids": [scene.panel_id], "sections": ["failure"]},
            f"POST {panel}/posterior/save": save_as,
            "POST /v1/alerts/{alert_id}/acknowledge": {"note": "Seen"},
            "PUT /v1/alert-rules/{name}": rule_for(scene.asset),
            "DELETE /v1/alert-rules/{name}": None,
            "PUT /v1/webhooks/{name}": scene.webhook,
            "DELETE /v1/webhooks/{name}": None,
            "POST /v1/webhooks/{name}/test": None,
            "PUT /v1/templates/{name}": {"model": MODEL},
            "DELETE /v1/templates/{name}": None,
            "POST /v1/templates/{name}/learn": {"panel_ids": [scene.panel_id], **save_as},
            "POST /v1/catalogue/templates/{name}/copy": save_as,
            "POST /v1/maps/fit": RESULTS,
        },
    }
    values = scene._asdict() | ({"name": "karandikar-fuselage"} if "catalogue" in path else {})
    if path.endswith(("{cycle}", "{rollout_id}")):
        values["rollout_id"] = scene.with_a_past()
    named = {name: values[name] for name in re.findall(r"\{(\w+)\}", path)}
    if method == "GET":
        return Sound(Role.admin if "webhooks" in path else Role.reader, named, None)
    listed = {route: Sound(role, named, body) for role, bodies in by_role.items() for route, body in bodies.items()}
    return listed[f"{method} {path}"]
