"""A template reaches running panels."""

import asyncio
import threading

import orjson
import pytest

from harness import inprocess
from harness.cases import by_the_engine, essence, every_item, get, model, post, readings, refusal, register, unique
from harness.servers import Server
from striation.engine import Model, simulate
from striation.service.basics.tasks import cancel_all
from striation.service.callers.access import ANYONE
from striation.service.callers.problems import overloaded
from striation.service.ingest.folding import model_bytes
from striation.service.planning import applying
from striation.service.store import rollouts

TOUGHER = {"failure": {"toughness_mpa_sqrt_m": 35}}
SLOWER = {"growth": {**model()["growth"], "m": {"kind": "uniform", "low": 3.1, "high": 3.9}}}


def save(client, name, **sections):
    client.put(f"/v1/templates/{name}", json={"model": model(**sections)}).raise_for_status()
    return name


def apply(client, name, panel_ids, *, status=200, params=None, **body):
    response = client.post(f"/v1/templates/{name}/apply", json={"panel_ids": panel_ids, **body}, params=params)
    assert response.status_code == status, response.text
    return response.json()


def lagging(client, name):
    found = {each["panel_id"]: each["lagging_sections"] for each in every_item(client, "/v1/fleet", template=name)}
    for wanted in (True, False):
        expected = {panel_id for panel_id, sections in found.items() if bool(sections) == wanted}
        params = {"template": name, "lagging": wanted}
        assert {each["panel_id"] for each in every_item(client, "/v1/fleet", **params)} == expected
        listed = every_item(client, "/v1/panels", **params)
        assert {each["id"]: each["lagging_sections"] for each in listed} == {each: found[each] for each in expected}
    return found


def test_panels_lag_behind_a_changed_template_until_each_section_is_applied(client):
    name = save(client, unique("skin"))
    plain, own = register(client, template=name), register(client, template=name, model={"failure": {"crack_mm": 50}})
    post(client, plain, readings(5))
    assert lagging(client, save(client, name)) == {plain: [], own: []}
    assert lagging(client, save(client, name, **TOUGHER, **SLOWER)) == {plain: ["failure", "growth"], own: ["growth"]}

    before = get(client, plain)
    rehearsed = apply(client, name, [plain, own], params={"dry_run": True})
    assert get(client, plain) == before
    done = apply(client, name, [plain, own], note="New tests")
    assert (done["finished"], done["total"], done["changed"], done["items"]) == (True, 2, 2, rehearsed["items"])
    assert client.get(f"/v1/rollouts/{done['id']}").json() == done
    assert essence(get(client, plain)) == by_the_engine(readings(5), model(**SLOWER))
    assert lagging(client, name) == {plain: ["failure"], own: []}

    apply(client, name, [plain], sections=["failure"])
    assert essence(get(client, plain)) == by_the_engine(readings(5), model(**SLOWER, **TOUGHER))
    assert lagging(client, name) == {plain: [], own: []}
    assert apply(client, name, [plain, own])["unchanged"] == 2
    causes = [(each["cause"], each["note"]) for each in get(client, own, "models")["items"]]
    assert causes == [("registered", None), ("template_applied", "New tests")]


def test_a_panel_that_the_sections_do_not_fit_is_reported_and_holds_back_no_other(server):
    client = server.client
    name = save(client, unique("skin"), sensors={"default": {"kind": "gaussian", "sd_mm": 1}})
    fits, misfit = register(client), register(client)
    before = post(client, misfit, {"cycle": 9, "crack_mm": 10, "sensor": "eddy"})["prognosis"]
    done = apply(client, name, [fits, misfit], sections=["sensors"])
    assert [(item["panel_id"], item["status"]) for item in done["items"]] == [(misfit, "refused"), (fits, "changed")]
    assert "'eddy'" in done["items"][0]["detail"]
    assert (get(client, misfit), get(client, fits, "")["template"]) == (before, name)
    assert "panel_ids[1]" in apply(client, name, [misfit, "nobody"], status=422)["detail"]
    assert "'toughness'" in apply(client, name, [fits], sections=["toughness"], status=422)["detail"]


def test_a_key_that_is_limited_to_assets_sees_only_its_own_panels_in_a_rollout(site):
    name, limited = save(site.client, unique("skin"), **SLOWER), {"Authorization": f"Bearer {site.keys['limited']}"}
    ours, theirs = register(site.client, asset="north"), register(site.client, asset="south")
    refusal(site.client.post(f"/v1/templates/{name}/apply", json={"panel_ids": [ours]}, headers=limited), 403)
    both, other = apply(site.client, name, [ours, theirs]), apply(site.client, name, [theirs])
    seen = site.client.get(f"/v1/rollouts/{both['id']}", headers=limited).json()
    assert (seen["total"], [item["panel_id"] for item in seen["items"]]) == (1, [ours])
    refusal(site.client.get(f"/v1/rollouts/{other['id']}", headers=limited), 404)
    for panel_id in (ours, theirs):
        site.client.delete(f"/v1/panels/{panel_id}")


def test_a_rollout_takes_records_all_the_while_and_ends_after_a_crash(tmp_path):
    url, records = f"sqlite:///{tmp_path / 'fleet.db'}", readings(12)
    with Server(url) as first:
        client = first.client
        name = save(client, "skin")
        panel_ids = [register(client, template=name) for _ in range(80)]
        client.post("/v1/measurements", json=[{"panel_id": each, **one} for each in panel_ids for one in records[:-1]])
        rollout = apply(client, save(client, name, **SLOWER), panel_ids, status=202, params={"wait_seconds": 0})
        post(client, max(panel_ids), records[-1])
        while not (seen := client.get(f"/v1/rollouts/{rollout['id']}").json())["changed"]:
            threading.Event().wait(0.005)
        first.kill()
    assert seen["pending"], "The rollout ended before the crash."
    with Server(url) as second:
        client = second.client
        # It waits behind the first, which nobody has asked to go on.
        assert apply(client, name, panel_ids)["unchanged"] == 80
        assert client.get(f"/v1/rollouts/{rollout['id']}").json()["changed"] == 80
        assert {len(get(client, each, "models")["items"]) for each in panel_ids} == {2}
        assert essence(get(client, max(panel_ids))) == by_the_engine(records, model(**SLOWER))


@pytest.mark.anyio
async def test_a_panel_that_must_be_tried_again_holds_up_no_other(tmp_path, monkeypatch):
    busy, plan, panel_ids = {"a"}, applying._plan, ["a", "b", "c"]

    def refusing(database, held, **given):
        if held.panel.id in busy:
            raise overloaded()
        return plan(database, held, **given)

    async def until_waiting(expected):
        while [each.panel_id for each in await service.read(rollouts.next_panels, 9)] != expected:
            await asyncio.sleep(0.02)

    monkeypatch.setattr(applying, "_plan", refusing)
    async with asyncio.timeout(120), inprocess.running(f"sqlite:///{tmp_path / 'fleet.db'}") as service:
        for panel_id in panel_ids:
            await inprocess.register(service, panel_id)
        body = model_bytes(Model.model_validate(model(**TOUGHER)))
        rollout = rollouts.Rollout(0, "skin", body, orjson.dumps(TOUGHER), None, 0.0, None)
        await service.write(applying.store, rollout, panel_ids)
        working = asyncio.create_task(applying.keep_applying(service))
        await until_waiting(["a"])
        busy.clear()
        await until_waiting([])
        await cancel_all([working])
        assert [(await service.panel(ANYONE, each)).panel.template for each in panel_ids] == ["skin"] * 3


@pytest.fixture(scope="module")
def taught(server):
    """A template, its panels with records, and the answer to learning from them and applying that."""
    client, name = server.client, save(server.client, unique("skin"))
    panel_ids = sorted(register(client, template=name) for _ in range(4))
    for seed, panel_id in enumerate(panel_ids):
        panel = simulate(Model.model_validate(model()), seed)
        cycles = (round(panel.life * step / 7) for step in range(1, 7))
        post(client, panel_id, [panel.record(cycle).model_dump(exclude_none=True) for cycle in cycles])
    body = {"panel_ids": panel_ids, "save_as": unique("learnt"), "apply": True}
    return name, panel_ids, client.post(f"/v1/templates/{name}/learn", json=body).json()


def learnt_growth(client, name, panel_ids):
    body = {"panel_ids": panel_ids, "save_as": unique("learnt")}
    return client.post(f"/v1/templates/{name}/learn", json=body).json()["model"]["growth"]


def test_learning_and_applying_gives_each_teacher_what_the_others_teach(server, taught):
    client, (name, panel_ids, learnt) = server.client, taught
    assert learnt["rollout"]["changed"] == 4
    growth = get(client, panel_ids[0], "")["model"]["growth"]
    assert growth == learnt_growth(client, name, panel_ids[1:]) != learnt["model"]["growth"]
    assert lagging(client, learnt["name"]) == {each: [] for each in panel_ids}

    newcomer = register(client)
    apply(client, learnt["name"], [newcomer])
    assert get(client, newcomer, "")["model"]["growth"] == learnt["model"]["growth"]


def test_a_panels_records_do_not_count_twice_by_any_other_way(server, taught):
    client, (_, panel_ids, learnt) = server.client, taught
    url, own = f"/v1/panels/{panel_ids[0]}", get(client, panel_ids[0], "")["model"]["growth"]
    copy = save(client, unique("copy"), growth=learnt["model"]["growth"], **TOUGHER)
    by_template = client.put(f"{url}/model?dry_run=true", json={"template": copy}).json()
    assert (by_template["model"]["growth"], by_template["remarks"][0]["code"]) == (own, "own_records_left_out")
    by_hand = client.put(f"{url}/model?dry_run=true", json={"model": {"growth": learnt["model"]["growth"]}}).json()
    assert by_hand["remarks"][0]["code"] == "records_count_twice"
    assert learnt_growth(client, learnt["name"], panel_ids) == learnt["model"]["growth"]

    client.post(f"{url}/posterior/save", json={"save_as": copy}).raise_for_status()
    assert apply(client, copy, panel_ids[:1], params={"dry_run": True})["unchanged"] == 1
