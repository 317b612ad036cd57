import orjson
import pytest

from harness.cases import get, model, post, readings, refusal, register
from harness.servers import bearer
from striation.engine import Model
from striation.engine.decisions import Costs, cheapest_repair, risk_per_cycle, value_of_inspection
from striation.engine.model.sensors import GaussianSensor
from tests.engine.models import fed, stress

COSTS = {"repair": 1000, "failure": 20_000, "inspection": 50}
RECORDS = readings(3, last_cycle=900)


@pytest.fixture(scope="module")
def ask(site):
    """Asks with a reader's key, and checks afterwards that nothing was stored."""
    panel_id = register(site.client)
    before = post(site.client, panel_id, RECORDS)["prognosis"]

    def asking(route, body=None):
        method, url = "GET" if body is None else "POST", f"/v1/panels/{panel_id}/{route}"
        return site.client.request(method, url, json=body, headers=bearer(site.keys["viewer"]))

    yield asking
    assert get(site.client, panel_id) == before


def test_the_routes_answer_as_the_engine_does(ask):
    belief, costs, sensor = (
        fed(Model.model_validate(model()), RECORDS),
        Costs(**COSTS),
        {"sd_mm": 2, "bias_mm": 1},
    )
    inspect = {"costs": COSTS, "cycle": 2000}
    for response, expected in [
        (ask("what-if", {"loading": stress(60), "reliabilities": [0.9]}), belief.what_if(stress(60), [0.9])),
        (ask("risk?risk_limit=1e-4&points=5"), risk_per_cycle(belief, 1e-4, points=5)),
        (ask("cheapest-repair", {"costs": COSTS}), cheapest_repair(belief, costs)),
        (
            ask("inspection-value", inspect | {"sensor": "eddy"}),
            value_of_inspection(belief, costs, 2000, "eddy"),
        ),
        (
            ask("inspection-value", inspect | {"sensor": {"kind": "gaussian", **sensor}}),
            value_of_inspection(belief, costs, 2000, GaussianSensor(**sensor)),
        ),
    ]:
        assert response.json()["revision"] == 3
        assert orjson.loads(orjson.dumps(expected)).items() <= response.json().items()


def test_a_question_that_cannot_be_answered_names_its_field(ask):
    for route, body, word in [
        ("what-if", {"loading": {"kind": "force", "max_kn": 5, "min_kn": 0}}, "takes a stress"),
        ("risk?risk_limit=5", None, "risk_limit"),
        ("cheapest-repair", {"costs": COSTS | {"failure": 10}}, "must exceed repair"),
        ("inspection-value", {"costs": COSTS, "cycle": 10}, "cycle: 10"),
        (
            "inspection-value",
            {"costs": COSTS, "cycle": 1000, "sensor": {"kind": "gaussian"}},
            "sd_mm is missing",
        ),
    ]:
        assert word in refusal(ask(route, body), 422)
