import json

import pytest

from harness.cases import (
    by_the_engine,
    essence,
    every_item,
    get,
    model,
    post,
    readings,
    refusal,
    register,
    unique,
)


def test_registering_answers_201_then_200_then_409_for_another_definition(client):
    body = {"id": unique(), "asset": "tail-1", "tags": {"a": "1", "b": "2"}, "model": model()}
    first = client.post("/v1/panels", json=body)
    assert first.status_code == 201
    again = client.post("/v1/panels", json={**body, "tags": {"b": "2", "a": "1"}})
    assert (again.status_code, again.json()) == (200, first.json())
    assert client.get(first.headers["location"]).json() == first.json()
    for other in ({"model": model(samples=301)}, {"asset": "tail-2"}, {"start_cycle": 5}):
        assert body["id"] in refusal(client.post("/v1/panels", json={**body, **other}), 409)


def test_a_panel_keeps_a_resolved_model_that_registers_as_the_same_panel(client):
    panel_id = register(client)
    resolved = get(client, panel_id, "")["model"]
    assert resolved["estimator"]["method"] == "particles"
    assert client.post("/v1/panels", json={"id": panel_id, "model": resolved}).status_code == 200


def test_a_new_panel_has_the_priors_prognosis(client):
    prognosis = get(client, register(client, start_cycle=500))
    assert prognosis["revision"] == 0
    assert essence(prognosis) == by_the_engine([], start_cycle=500)


def test_the_contracts_examples_are_accepted_as_they_are(server, data_folder):
    examples = sorted((data_folder.parent / "examples").glob("*.json"))
    if not examples:
        pytest.skip("no examples lie beside the data")
    for path in examples:
        response = server.client.post(
            "/v1/panels", content=path.read_bytes(), headers={"Content-Type": "application/json"}
        )
        assert response.status_code == 201, response.text
        assert get(server.client, json.loads(path.read_text())["id"])["rul"]["r95"] > 0


def test_sections_replace_the_templates_and_later_changes_leave_panels_alone(client):
    name = unique("template")
    assert client.put(f"/v1/templates/{name}", json={"model": model()}).status_code == 201
    panel_id = register(client, template=name, model={"initial_crack_mm": 12})
    assert client.put(f"/v1/templates/{name}", json={"model": model(samples=500)}).status_code == 200
    assert client.get(f"/v1/templates/{name}").json()["model"]["estimator"]["samples"] == 500
    assert name in [item["name"] for item in every_item(client, "/v1/templates", limit=2)]
    assert client.delete(f"/v1/templates/{name}").status_code == 204

    assert essence(get(client, panel_id)) == by_the_engine([], model(initial_crack_mm=12))
    refusal(client.get(f"/v1/templates/{name}"), 404)
    assert name in refusal(client.post("/v1/panels", json={"id": unique(), "template": name}), 422)


def test_another_method_over_a_template_gets_that_methods_defaults(server):
    name, estimator = unique("template"), {"method": "paths", "samples": 300}
    server.client.put(f"/v1/templates/{name}", json={"model": model()})
    from_template = register(server.client, template=name, model={"estimator": estimator})
    direct = register(server.client, model=model(estimator=estimator))
    assert get(server.client, from_template, "")["model"] == get(server.client, direct, "")["model"]


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"id": "a/b"}, "id is 'a/b'"),
        ({"aset": "x"}, "aset"),
        ({"start_cycle": -1}, "start_cycle is -1"),
        ({"tags": {"zone": 3}}, "tags.zone is 3"),
        ({"cycles_per_day": "6"}, "cycles_per_day is '6'"),
        ({"model": None}, "model is missing"),
        ({"model": model(failure={"toughnes": 3})}, "model.failure.toughnes"),
        ({"model": model(growth={"law": "paris", "c": 1e-10, "m": 3, "k_unit": "mpa_sqrt_m"})}, "rate_unit"),
        ({"model": model(samples=10**9)}, "samples is 1000000000"),
    ],
)
def test_a_bad_definition_is_refused_by_name_and_stores_nothing(server, change, named):
    panel_id = unique()
    response = server.client.post("/v1/panels", json={"id": panel_id, "model": model(), **change})
    assert named in refusal(response, 422)
    refusal(server.client.get(f"/v1/panels/{panel_id}"), 404)


def test_panels_are_listed_by_asset_and_tag_and_follow_an_edit(client):
    asset, markup = unique("asset"), "<b>'; DROP TABLE panels; --"
    ids = sorted(register(client, asset=asset, tags={"zone": zone}) for zone in ("crown", "crown", "crown"))

    def listed(**params):
        return [item["id"] for item in every_item(client, "/v1/panels", limit=2, **params)]

    assert listed(asset=asset) == ids
    edited = client.patch(f"/v1/panels/{ids[0]}", json={"tags": {"zone": markup, "rivets": ""}}).json()
    assert (edited["asset"], edited["tags"]["zone"]) == (asset, markup)
    assert listed(asset=asset, tag="zone:crown") == listed(asset=asset, tag="zone=crown") == ids[1:]
    assert listed(asset=asset, tag=[f"zone:{markup}", "rivets"]) == ids[:1]
    client.patch(f"/v1/panels/{ids[1]}", json={"asset": None})
    assert listed(asset=asset) == [ids[0], ids[2]]


def test_a_retired_panel_leaves_the_fleet_and_takes_no_new_record_until_it_is_back(client):
    asset, (first, second) = unique("asset"), readings(2)
    panel_id = register(client, asset=asset)
    post(client, panel_id, first)
    assert client.delete(f"/v1/panels/{panel_id}").status_code == 204

    assert every_item(client, "/v1/fleet", asset=asset) == []
    assert [item["id"] for item in every_item(client, "/v1/panels", asset=asset, status="retired")] == [panel_id]
    assert "retired" in refusal(client.post(f"/v1/panels/{panel_id}/measurements", json=second), 409)
    assert post(client, panel_id, first)["duplicates"] == 1
    client.patch(f"/v1/panels/{panel_id}", json={"status": "active"})
    assert post(client, panel_id, second)["prognosis"]["measurements"] == 2


def test_the_fleet_lists_the_least_r95_first_and_a_panel_that_never_fails_last(client):
    asset = unique("asset")
    idle = model(loading={"kind": "stress", "max_mpa": 1e-6, "min_mpa": 0})
    never = register(client, asset=asset, model=idle)
    young, old, twin = (register(client, asset=asset, tags={"age": age}) for age in ("young", "old", "old"))
    for panel_id in (old, twin):
        post(client, panel_id, readings(10))

    def listed(**params):
        return [item["panel_id"] for item in every_item(client, "/v1/fleet", asset=asset, limit=1, **params)]

    assert listed() == [*sorted([old, twin]), young, never]
    assert listed(r95_below=get(client, young)["rul"]["r95"]) == listed(tag="age:old") == sorted([old, twin])


def test_a_repair_starts_a_new_life_and_keeps_the_old_one(client):
    panel_id, old = register(client), readings(6)
    post(client, panel_id, old)
    repair = {"cycle": 3600, "initial_crack_mm": 9.5, "note": "Doubler"}
    assert client.post(f"/v1/panels/{panel_id}/repairs", json=repair).status_code == 201
    assert client.post(f"/v1/panels/{panel_id}/repairs", json=repair).status_code == 200
    assert "3600" in refusal(client.post(f"/v1/panels/{panel_id}/repairs", json={"cycle": 3000}), 409)

    new = {"cycle": 4000, "crack_mm": 10.4}
    prognosis = post(client, panel_id, new)["prognosis"]
    assert essence(prognosis) == by_the_engine([new], model(initial_crack_mm=9.5), start_cycle=3600)
    assert len(get(client, panel_id, "measurements", life=1)["items"]) == len(old)
    assert get(client, panel_id, "history", life=1)["items"][-1] == by_the_engine(old)
    assert get(client, panel_id, "posterior", life=1) != get(client, panel_id, "posterior")
    lives = every_item(client, f"/v1/panels/{panel_id}/lives", limit=1)
    assert [(life["start_cycle"], life["end_cycle"]) for life in lives] == [(0, 3600), (3600, None)]
    refusal(client.get(f"/v1/panels/{panel_id}/history?life=3"), 404)


def test_records_find_their_life_whether_they_or_the_repair_come_late(client):
    old = readings(20, last_cycle=3000)
    new = [{**each, "cycle": each["cycle"] + 3000} for each in readings(20, last_cycle=1000)]
    late_repair, late_records = register(client), register(client)
    post(client, late_repair, old + new)
    client.post(f"/v1/panels/{late_repair}/repairs", json={"cycle": 3000}).raise_for_status()
    client.post(f"/v1/panels/{late_records}/repairs", json={"cycle": 3000}).raise_for_status()
    post(client, late_records, new)
    post(client, late_records, old)

    for panel_id in (late_repair, late_records):
        assert essence(get(client, panel_id)) == by_the_engine(new, start_cycle=3000)
        assert get(client, panel_id, "history", life=1)["items"][-1] == by_the_engine(old)
    assert get(client, late_repair, "history") == get(client, late_records, "history")


def test_a_repair_is_refused_where_later_records_do_not_fit_its_model(client):
    panel_id = register(client)
    before = post(client, panel_id, {"cycle": 900, "crack_mm": 12, "sensor": "eddy"})["prognosis"]
    repair = {"cycle": 500, "model": {"sensors": {"default": {"kind": "gaussian", "sd_mm": 1}}}}
    assert "cycle 900" in refusal(client.post(f"/v1/panels/{panel_id}/repairs", json=repair), 409)
    assert get(client, panel_id) == before


def test_a_misspelt_query_parameter_is_refused_and_changes_nothing(server):
    path = f"/v1/panels/{(panel_id := register(server.client))}"
    post(server.client, panel_id, {"cycle": 1})
    for method, url, wrong, mend in [
        ("GET", f"{path}/rul", "reliabilty", "reliability"),
        ("GET", "/v1/panels", "aset", "asset"),
        ("GET", "/v1/fleet", "r95", "r95_below"),
        ("DELETE", f"{path}/measurements/1", "why", "reason"),
        ("POST", f"{path}/measurements", "dry_run", "takes none"),
    ]:
        detail = refusal(server.client.request(method, url, params={wrong: "1"}, json={"cycle": 2}), 422)
        assert (f"'{wrong}'" in detail, mend in detail) == (True, True), detail
    assert get(server.client, panel_id)["revision"] == 1


def test_a_body_in_another_encoding_is_told_which_one_to_use(server):
    body, headers = '{"id": "Längsnaht"}'.encode("cp1252"), {"Content-Type": "application/json"}
    assert "UTF-8" in refusal(server.client.post("/v1/panels", content=body, headers=headers), 422)


def test_unknown_routes_methods_cursors_and_broken_json_get_problem_details(server):
    client = server.client
    assert "/v1/nothing" in refusal(client.get("/v1/nothing"), 404)
    assert client.put("/v1/panels").headers["allow"] == "GET, POST"
    assert "cursor" in refusal(client.get("/v1/panels?cursor=abc"), 422)
    assert "NUL" in refusal(client.get("/v1/panels/a%00b"), 422)
    as_json = {"Content-Type": "application/json"}
    assert "not JSON" in refusal(client.post("/v1/panels", content="{", headers=as_json), 422)
    assert "Content-Type" in refusal(client.post("/v1/panels", data={"id": "x"}), 422)


@pytest.mark.parametrize(
    ("loading", "said"),
    [
        ({"kind": "stress", "max_mpa": "high", "min_mpa": 0}, "model.loading.max_mpa is 'high'"),
        ({"kind": "stress", "max_mpa": {"kind": "uniform", "low": 70}, "min_mpa": 0}, "model.loading.max_mpa.high is"),
        ({"kind": "blocks", "blocks": [{"kind": "stress", "max_mpa": 80, "min_mpa": 0}]}, "loading.blocks[0].cycles"),
    ],
)
def test_a_fault_is_named_by_the_path_that_the_caller_wrote(server, loading, said):
    assert said in refusal(
        server.client.post("/v1/panels", json={"id": unique(), "model": model(loading=loading)}), 422
    )
