"""POST /v1/templates/{name}/learn, on a real server."""

import pytest

from harness.cases import get, post, refusal, register, unique
from striation.engine import Model
from striation.engine.learning import PanelHistory, learn
from tests.engine.learning.fleets import fleet, model, population

MODEL = model(estimator={"samples": 200})
REPAIRED_AT = 50_000


@pytest.fixture
def template(server):
    name = unique("template")
    saved = server.client.put(f"/v1/templates/{name}", json={"model": MODEL.model_dump(mode="json")})
    assert saved.status_code == 201, saved.text
    return name


def sent(records):
    return [each.model_dump(mode="json", exclude_defaults=True) for each in records]


def test_a_template_is_learnt_from_every_life_and_serves_new_panels(server, template):
    client, (first, second, running) = server.client, fleet(model(population()), 3, every=1000, until=0.8)
    second = [each.model_copy(update={"cycle": each.cycle + REPAIRED_AT}) for each in second]
    repaired, other, silent = (register(client, template=template) for _ in range(3))
    post(client, repaired, sent(first))
    assert client.post(f"/v1/panels/{repaired}/repairs", json={"cycle": REPAIRED_AT}).is_success
    post(client, repaired, sent(second))
    post(client, other, sent(running))

    name = unique("learnt")
    body = {"panel_ids": [repaired, other, silent], "save_as": name}
    response = client.post(f"/v1/templates/{template}/learn", json=body)
    assert response.status_code == 201, response.text
    assert (response.json()["name"], response.json()["unused_panel_ids"]) == (name, [silent])
    expected = learn(MODEL, [first, PanelHistory(second, REPAIRED_AT), running]).growth.joint
    assert Model.model_validate(response.json()["model"]).growth.joint.mean == pytest.approx(expected.mean)
    assert client.get(f"/v1/templates/{name}").json()["model"] == response.json()["model"]
    assert client.get(f"/v1/templates/{template}").json()["model"] == MODEL.model_dump(mode="json")
    assert get(client, register(client, template=name))["rul"]["r95"] > 2 * get(client, silent)["rul"]["r95"]


def test_a_refused_request_names_its_cause_and_saves_nothing(server, template):
    client, name = server.client, unique("learnt")
    silent = register(client, template=template)
    for source, panel_ids, status, cause in (
        ("no-such-template", [silent], 404, "no-such-template"),
        (template, [silent, "no-such-panel"], 422, "panel_ids[1] is 'no-such-panel'"),
        (template, [silent], 422, "nothing to learn from"),
        (template, [silent, silent], 422, "named 2 times"),
        (template, [], 422, "panel_ids"),
    ):
        response = client.post(f"/v1/templates/{source}/learn", json={"panel_ids": panel_ids, "save_as": name})
        assert cause in refusal(response, status)
    assert client.get(f"/v1/templates/{name}").status_code == 404
