"""The catalogue, maps and the rate's uncertainty, through the API and the commands."""

import json

import pytest

from harness import cases
from harness.servers import command
from tests.engine.physics.reference_cases import CASES, NASGRO_2024, SI, model_of
from tests.service.api.sound_requests import RESULTS


def rul_of(client, panel_id, **panel):
    registered = client.post("/v1/panels", json={"id": panel_id, **panel})
    assert registered.status_code == 201, registered.text
    return client.get(f"/v1/panels/{panel_id}/rul").json()["rul"]


def test_the_route_and_the_command_list_the_same_catalogue_with_sources(server):
    listed = server.client.get("/v1/catalogue").json()
    assert json.loads(command("catalogue", "--json").stdout) == listed
    assert {"paris", "nasgro"} < {law["name"] for law in listed["laws"]}
    assert {"table", "map"} < {geometry["name"] for geometry in listed["geometries"]}
    text = command("catalogue").stdout
    assert all(entry["source"] and entry["name"] in text for entries in listed.values() for entry in entries)


def test_a_panel_is_registered_from_a_copy_of_a_ready_template(client):
    def copy(name):
        return client.post(f"/v1/catalogue/templates/{name}/copy", json={"save_as": "physics-skin"}).status_code

    assert [copy(name) for name in ("karandikar-fuselage",) * 2 + ("coppe-fuselage", "none")] == [
        201,
        200,
        409,
        404,
    ]
    ready = client.get("/v1/catalogue/templates/karandikar-fuselage").json()
    assert json.loads(command("catalogue", "karandikar-fuselage").stdout) == {"model": ready["model"]}
    assert rul_of(client, "physics-1", template="physics-skin") == rul_of(client, "physics-2", model=ready["model"])


def test_a_ready_template_serves_by_its_name_until_a_saved_one_takes_that_name(server):
    client, name, smaller = server.client, "coppe-fuselage", {"initial_crack_mm": 5}
    ready = client.get(f"/v1/catalogue/templates/{name}").json()["model"]
    assert rul_of(client, "ready-1", template=name, model=smaller) == rul_of(client, "ready-2", model=ready | smaller)
    assert rul_of(client, "ready-3", template=name) == rul_of(client, "ready-4", model=ready)
    client.put(f"/v1/templates/{name}", json={"model": cases.model()}).raise_for_status()
    assert rul_of(client, "ready-5", template=name) == rul_of(client, "ready-6", model=cases.model())
    misspelt = client.post("/v1/panels", json={"id": "ready-7", "template": "cope-fuselage"})
    assert "/v1/catalogue" in cases.refusal(misspelt, 422)


def test_the_lug_joint_takes_tips_and_warns_of_one_that_strays(server):
    client = server.client
    model = client.get("/v1/catalogue/templates/neerukatti-lug-joint").json()["model"]
    rul_of(client, "physics-lug", model=model, start_cycle=90457)

    def warnings_after(cycle, x, y):
        sent = client.post("/v1/panels/physics-lug/measurements", json={"cycle": cycle, "tip_mm": {"x": x, "y": y}})
        return {warning["code"] for warning in sent.json()["prognosis"]["warnings"]}

    assert "tip_off_path" not in warnings_after(92883, 108.9, 79.6)
    assert "tip_off_path" in warnings_after(93500, 103, 78)


def test_a_fitted_map_goes_into_a_model_as_it_came(server, tmp_path):
    fitted, case = server.client.post("/v1/maps/fit", json=RESULTS).json(), CASES["paris_infinite"]
    model = model_of(case).model_dump(mode="json") | {"geometry": fitted}
    assert rul_of(server.client, "physics-map", model=model)["median"] == pytest.approx(case.life, rel=1e-3)
    (tmp_path / "results.json").write_text(json.dumps(RESULTS), encoding="utf-16")
    printed = command("fit-map", tmp_path / "results.json")
    assert json.loads(printed.stdout)["surface"]["intercept"] == pytest.approx(fitted["surface"]["intercept"])
    assert "Leave-one-out" in printed.stderr


def test_results_without_a_unit_are_refused_by_route_and_command(server, tmp_path):
    faulty = {name: value for name, value in RESULTS.items() if name != "k_unit"}
    refused = server.client.post("/v1/maps/fit", json=faulty)
    assert (refused.status_code, "k_unit is missing" in refused.json()["detail"]) == (422, True)
    for text, told in ((json.dumps(faulty), "k_unit is missing"), ("a,k\n1,2", "not JSON")):
        (tmp_path / "results.json").write_text(text)
        result = command("fit-map", tmp_path / "results.json")
        assert (result.exit_code, told in result.stderr) == (1, True)


def test_the_rates_uncertainty_is_plain_json_even_past_the_asymptotes(server):
    law = SI | NASGRO_2024 | {"c": {"kind": "lognormal", "median": 1.503e-10, "log_sd": 0.3}}
    query = {"growth": law, "delta_k": [1, 10, 100], "stress_ratio": 0.1, "crack_mm": 5}
    below, middle, above = server.client.post("/v1/rate-uncertainty", json=query).json()["points"]
    assert middle["delta_method"]["median"] == pytest.approx(9.2797049e-08, rel=1e-6, abs=0)
    assert middle["sampled"]["log_variance"] == pytest.approx(0.09, rel=0.01)
    assert (below["sampled"]["high"], below["delta_method_fails"]) == (0, "threshold")
    assert (above["sampled"]["low"], above["delta_method_fails"]) == (None, "toughness")
