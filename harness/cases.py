"""A panel and its readings for the service's tests, and the shortest ways to use them."""

import math
import random
import secrets

import orjson
from prometheus_client.parser import text_string_to_metric_families

from striation.engine import Model, Record, start

STRESS_MPA = 80.0
TRUE_C, TRUE_M, TRUE_START_MM, TOUGHNESS = 1.5e-10, 3.6, 10.0, 30.0
CRITICAL_MM = 1e3 * (TOUGHNESS / STRESS_MPA) ** 2 / math.pi


def model(samples=300, **sections):
    return {
        "geometry": {"kind": "center_crack"},
        "loading": {"kind": "stress", "max_mpa": STRESS_MPA, "min_mpa": 0},
        "growth": {
            "law": "paris",
            "rate_unit": "m",
            "k_unit": "mpa_sqrt_m",
            "c": {"kind": "log_uniform", "low": 6e-11, "high": 4e-10},
            "m": {"kind": "uniform", "low": 3.2, "high": 4.0},
        },
        "initial_crack_mm": {"kind": "uniform", "low": 9, "high": 11},
        "failure": {"toughness_mpa_sqrt_m": TOUGHNESS},
        "sensors": {
            "default": {"kind": "gaussian", "sd_mm": 0.5},
            "eddy": {"kind": "gaussian", "sd_mm": 0.2},
        },
        "estimator": {"samples": samples, "seed": 7},
        **sections,
    }


def true_crack_mm(cycle):
    """Paris' law in closed form; the crack is critical after about 4,350 cycles."""
    power = 1 - TRUE_M / 2
    rate = TRUE_C * (STRESS_MPA * math.sqrt(math.pi)) ** TRUE_M
    return 1e3 * ((TRUE_START_MM / 1e3) ** power + power * rate * cycle) ** (1 / power)


def readings(count, *, last_cycle=3600, seed=0):
    noise = random.Random(seed)
    cycles = [last_cycle * (step + 1) // count for step in range(count)]
    return [{"cycle": at, "crack_mm": round(true_crack_mm(at) + noise.gauss(0, 0.5), 3)} for at in cycles]


def unique(word="panel"):
    return f"{word}-{secrets.token_hex(5)}"


def register(client, **fields):
    """Register a panel under a new id, and return the id."""
    body = {"id": unique(), **fields} if "template" in fields else {"id": unique(), "model": model(), **fields}
    response = client.post("/v1/panels", json=body)
    assert response.status_code == 201, response.text
    return body["id"]


def post(client, panel_id, records):
    response = client.post(f"/v1/panels/{panel_id}/measurements", json=records)
    assert response.status_code == 200, response.text
    return response.json()


def get(client, panel_id, what="rul", **params):
    response = client.get(f"/v1/panels/{panel_id}/{what}".rstrip("/"), params=params)
    assert response.status_code == 200, response.text
    return response.json()


def every_item(client, path, **params):
    """All the pages of a list."""
    items = []
    while True:
        response = client.get(path, params=params)
        assert response.status_code == 200, response.text
        items += response.json()["items"]
        if (cursor := response.json()["next"]) is None:
            return items
        params["cursor"] = cursor


def refusal(response, status):
    """The detail of a problem answer that must have this status."""
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    assert response.json()["status"] == status
    return response.json()["detail"]


def essence(prognosis):
    """All of a prognosis that the records alone decide."""
    return {name: value for name, value in prognosis.items() if name not in ("panel_id", "revision", "updated_at")}


def by_the_engine(records, definition=None, start_cycle=0):
    """The prognosis of these records straight from the engine, with no service in between."""
    belief = start(Model.model_validate(definition or model()), start_cycle)
    for record in sorted(map(Record.model_validate, records), key=lambda record: record.order):
        belief = belief.update(record)
    fields = orjson.loads(orjson.dumps(belief.prognosis()))
    del fields["rul_at"]
    return fields


def metric(client, name, **labels):
    families = text_string_to_metric_families(client.get("/metrics").text)
    samples = (sample for family in families for sample in family.samples if sample.name == name)
    return sum(sample.value for sample in samples if labels.items() <= sample.labels.items())
