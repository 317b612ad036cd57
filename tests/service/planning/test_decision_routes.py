import orjson
import pytest

from harness.cases import get, model, post, readings, refusal, register
from harness.servers import bearer
from striation.engine import Model
from striation.engine.decisions import Costs, Inspections, Peak, cheapest_repair, risk_per_cycle, value_of_inspection
from striation.engine.model.sensors import GaussianSensor
from tests.engine.models import fed, stress

COSTS = {"repair": 1000, "failure": 20_000, "inspection": 50}
PEAK = {"kind": "gumbel", "location_mpa": 90, "scale_mpa": 4}
PLAN = {"cycles": [1200], "a50_mm": 12, "a90_mm": 15, "probability_done": 0.9, "repair_crack_mm": 1}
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
        (ask("risk", {}), risk_per_cycle(belief)),
        (
            ask("risk", {"cycles": [1500, 1100], "peak": PEAK, "inspections": PLAN}),
            risk_per_cycle(belief, cycles=[1500, 1100], peak=Peak(**PEAK), inspections=Inspections(**PLAN)),
        ),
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
        ("risk", {"cycles": [900]}, "cycles: 900 is no coming cycle"),
        ("risk", {"peak": PEAK | {"scale_mpa": 0}}, "peak.scale_mpa"),
        ("risk", {"inspections": {"cycles": [1000]}}, "inspections.a50_mm is missing"),
        ("risk", {"inspections": PLAN | {"a90_mm": 11}}, "a90_mm must lie above"),
        ("risk", {"inspections": PLAN | {"cycles": [800]}}, "inspections.cycles: 800 is before"),
        ("risk", {"inspections": PLAN | {"cycles": [1200, 1200]}}, "cycles must rise"),
        ("risk", {"inspections": PLAN | {"probability_done": 90}}, "inspections.probability_done"),
        ("cheapest-repair", {"costs": COSTS | {"failure": 10}}, "must exceed repair"),
        ("inspection-value", {"costs": COSTS, "cycle": 10}, "cycle: 10"),
        (
            "inspection-value",
            {"costs": COSTS, "cycle": 1000, "sensor": {"kind": "gaussian"}},
            "sd_mm is missing",
        ),
    ]:
        assert word in refusal(ask(route, body), 422)
