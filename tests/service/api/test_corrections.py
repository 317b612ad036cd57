"""A model, a start, a sensor or a repair that was wrong is mended, and the records stay."""

import pytest

from harness.cases import by_the_engine, essence, every_item, get, model, post, readings, refusal, register, unique
from harness.servers import command

TOUGHER = {"failure": {"toughness_mpa_sqrt_m": 35}}
PROBE = {"kind": "gaussian", "sd_mm": 0.1}


def correct(client, panel_id, body, **params):
    response = client.put(f"/v1/panels/{panel_id}/model", json=body, params=params)
    assert response.status_code == 200, response.text
    return response.json()


def repair(client, panel_id, **body):
    client.post(f"/v1/panels/{panel_id}/repairs", json=body).raise_for_status()


@pytest.mark.parametrize("method", ["particles", "grid"])
def test_a_corrected_panel_is_exactly_one_that_was_registered_rightly(either_server, method):
    client, records = either_server.client, readings(20)
    estimator = {} if method == "particles" else {"estimator": {"method": method}}
    wrong = register(client, model=model(**estimator))
    right = register(client, model=model(**estimator, **TOUGHER), start_cycle=50)
    for panel_id in (wrong, right):
        post(client, panel_id, records[:-1])

    told = correct(client, wrong, {"model": TOUGHER, "start_cycle": 50})
    assert told["changed"] == ["failure", "start_cycle"]
    assert told["model"] == get(client, right, "")["model"] == get(client, wrong, "")["model"]
    assert (
        essence(told["after"]) == essence(get(client, wrong)) == essence(get(client, right)) != essence(told["before"])
    )
    assert get(client, wrong, "history") == get(client, right, "history")
    late = [records[-1], {"cycle": 3000, "crack_mm": 27.0, "sensor": "eddy"}]
    assert essence(post(client, wrong, late)["prognosis"]) == essence(post(client, right, late)["prognosis"])
    assert command("verify", "--database", either_server.database_url, wrong).exit_code == 0


def test_a_dry_run_shows_before_and_after_and_stores_nothing(server):
    client = server.client
    panel_id = register(client)
    before = post(client, panel_id, readings(5))["prognosis"]
    told = correct(client, panel_id, {"model": TOUGHER}, dry_run=True)
    assert (told["dry_run"], told["before"]) == (True, before)
    assert essence(told["after"]) == by_the_engine(readings(5), model(**TOUGHER))
    assert told["model"]["failure"]["toughness_mpa_sqrt_m"] == 35
    assert get(client, panel_id) == before
    assert len(get(client, panel_id, "models")["items"]) == 1


def test_earlier_models_stay_on_file_with_who_when_and_why_and_what_was_said(site):
    client = site.client
    panel_id = register(client)
    before = post(client, panel_id, readings(3))["prognosis"]
    after = correct(client, panel_id, {"model": TOUGHER, "note": "Coupon tests"})["after"]
    assert correct(client, panel_id, {"model": TOUGHER, "note": "Sent again"})["after"] == after

    first, second = every_item(client, f"/v1/panels/{panel_id}/models", limit=1)
    assert (first["cause"], first["model"]["failure"]["toughness_mpa_sqrt_m"]) == ("registered", 30)
    assert (second["cause"], second["author"], second["note"]) == ("corrected", "planner", "Coupon tests")
    assert get(client, panel_id, at=second["at"]) == after
    assert get(client, panel_id, at=before["updated_at"]) == before
    assert get(client, panel_id, at=first["at"])["measurements"] == 0


def test_a_correction_that_a_record_does_not_fit_is_refused_and_changes_nothing(server):
    client = server.client
    panel_id = register(client)
    before = post(client, panel_id, {"cycle": 900, "crack_mm": 12, "sensor": "eddy"})["prognosis"]
    url = f"/v1/panels/{panel_id}/model"
    assert "cycle 900" in refusal(client.put(url, json={"start_cycle": 1000}), 409)
    assert "'eddy'" in refusal(client.put(url, json={"model": {"sensors": {"default": PROBE}}}), 409)
    assert refusal(client.put(url, json={"model": {"failure": {"crack_mm": -1}}}), 422).startswith("model.failure")
    assert "nothing is to change" in refusal(client.put(url, json={"note": "Hm"}), 422)
    assert get(client, panel_id) == before


def test_a_section_that_is_left_out_stays_as_stored_and_one_that_is_given_takes_the_defaults(server):
    client = server.client
    fresh = get(client, register(client), "")["model"]
    plain = {**model()["growth"], "joint": None, "scatter": None, "mean_curve": None}
    panel_id = register(client, model=model(growth=plain))
    stored = get(client, panel_id, "")["model"]["growth"]
    assert correct(client, panel_id, {"model": TOUGHER})["model"]["growth"] == stored != fresh["growth"]
    assert correct(client, panel_id, {"model": {"growth": model()["growth"]}})["model"]["growth"] == fresh["growth"]


def test_a_gateway_that_registers_again_after_corrections_is_taken_and_undoes_nothing(server):
    client, name = server.client, unique("skin")
    client.put(f"/v1/templates/{name}", json={"model": model()})
    bodies = [{"id": unique(), "model": model()}, {"id": unique(), "template": name, "model": {"initial_crack_mm": 10}}]
    for body in bodies:
        client.post("/v1/panels", json=body).raise_for_status()
    client.put(f"/v1/templates/{name}", json={"model": model(failure={"crack_mm": 50})})
    for body in bodies:
        correct(client, body["id"], {"model": TOUGHER, "start_cycle": 7})
        client.patch(f"/v1/panels/{body['id']}", json={"asset": "moved"})
        for same in (body, {**body, "asset": "moved"}):
            again = client.post("/v1/panels", json=same)
            assert again.status_code == 200, again.text
            assert (again.json()["model"]["failure"]["toughness_mpa_sqrt_m"], again.json()["start_cycle"]) == (35, 7)
        refusal(client.post("/v1/panels", json={**body, "model": {**body["model"], "initial_crack_mm": 3}}), 409)
    assert client.post("/v1/panels", json={**bodies[0], "model": model(**TOUGHER), "start_cycle": 7}).status_code == 200


def test_a_sensor_is_added_to_a_running_panel(server):
    client, reading = server.client, {"cycle": 3700, "crack_mm": 30.1, "sensor": "probe"}
    panel_id = register(client)
    post(client, panel_id, readings(4))
    refusal(client.post(f"/v1/panels/{panel_id}/measurements", json=reading), 422)
    told = client.put(f"/v1/panels/{panel_id}/sensors/probe", json={"sensor": PROBE}).json()
    assert list(told["model"]["sensors"]) == ["default", "eddy", "probe"]
    expected = by_the_engine([*readings(4), reading], model(sensors={**model()["sensors"], "probe": PROBE}))
    assert essence(post(client, panel_id, reading)["prognosis"]) == expected


@pytest.mark.parametrize("undone", [1000, 2000])
def test_a_panel_with_a_repair_undone_is_one_that_never_had_it(either_server, undone):
    client = either_server.client
    records = [{"cycle": cycle, "crack_mm": 10 + cycle / 2000} for cycle in range(150, 3000, 150)]
    mended, never = register(client), register(client)
    for panel_id, cycles in ((mended, (1000, 2000)), (never, (3000 - undone,))):
        post(client, panel_id, records)
        for cycle in cycles:
            repair(client, panel_id, cycle=cycle, initial_crack_mm=10 + cycle / 2000)

    panel = client.delete(f"/v1/panels/{mended}/repairs/{undone}", params={"reason": "Typo"}).json()
    assert (panel["life"], panel["model"]) == (2, get(client, never, "")["model"])
    assert essence(get(client, mended)) == essence(get(client, never))
    for life in (1, 2):
        assert get(client, mended, "history", life=life) == get(client, never, "history", life=life)
    assert str(3000 - undone) in refusal(client.delete(f"/v1/panels/{mended}/repairs/{undone}"), 404)
    assert command("verify", "--database", either_server.database_url, mended).exit_code == 0


def test_undoing_a_repair_keeps_a_correction_that_was_made_since(server):
    client, brittle = server.client, {"failure": {"toughness_mpa_sqrt_m": 26}}
    panel_id = register(client)
    post(client, panel_id, readings(4, last_cycle=2000))
    repair(client, panel_id, cycle=25_000, initial_crack_mm=2)
    correct(client, panel_id, {"model": {**brittle, "initial_crack_mm": 3}})
    client.delete(f"/v1/panels/{panel_id}/repairs/25000").raise_for_status()
    assert essence(get(client, panel_id)) == by_the_engine(readings(4, last_cycle=2000), model(**brittle))


def test_correcting_the_start_of_a_later_life_moves_its_repair(server):
    client, records = server.client, [{"cycle": cycle, "crack_mm": 10.3} for cycle in (300, 600, 900, 1200)]
    panel_id = register(client)
    post(client, panel_id, records)
    repair(client, panel_id, cycle=1000)
    assert essence(correct(client, panel_id, {"start_cycle": 500})["after"]) == by_the_engine(records[1:], None, 500)
    assert get(client, panel_id, "history", life=1)["items"] == [by_the_engine(records[:1])]
    assert "undo the repair" in refusal(client.put(f"/v1/panels/{panel_id}/model", json={"start_cycle": 0}), 409)
