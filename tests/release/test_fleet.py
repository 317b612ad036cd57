"""A fleet that the release stored, and its backup, open whole and carry on."""

import pytest

from harness.cases import by_the_engine, essence, get, metric, post, refusal
from harness.inprocess import sql
from harness.servers import Server, bearer, command
from tests.release import stored
from tests.release.write_fixtures import METHODS, body

STORY = stored.document("fleet.json")
KEYS, ANSWERS = STORY["keys"], STORY["answers"]
PANEL_IDS = [panel["id"] for panel in ANSWERS["/v1/panels?status=all"]["items"]]
KEPT = {"records": "body", "lives": "model_digest", "statements": "prognosis", "api_keys": "digest", "alerts": "pk"}


def holds(now, was):
    """Whether an answer has all that it had. It may have gained fields."""
    if isinstance(was, dict):
        return isinstance(now, dict) and all(name in now and holds(now[name], each) for name, each in was.items())
    if isinstance(was, list):
        return isinstance(now, list) and len(now) == len(was) and all(map(holds, now, was))
    return now == was


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def upgraded(request, tmp_path_factory):
    """A server on the release's fleet, and what it answered before any test wrote to it."""
    postgres = request.getfixturevalue("postgres") if request.param == "postgresql" else None
    with Server(stored.fleet(tmp_path_factory.mktemp("release"), postgres), key=KEYS["planner"]) as server:
        server.first_answers = {path: server.client.get(path).json() for path in ANSWERS}
        yield server


def test_it_serves_what_the_release_served(upgraded):
    for path, was in ANSWERS.items():
        now = upgraded.first_answers[path]
        if path == "/v1/alerts":  # Time may have raised or cleared some since.
            was = {"items": [{name: each[name] for name in ("id", "panel_id", "rule")} for each in was["items"]]}
            now = {"items": [each for each in now["items"] if each["id"] in {old["id"] for old in was["items"]}]}
        assert holds(now, was), path


def test_its_keys_keep_their_rights(upgraded):
    def status(key, panel_id):
        return upgraded.client.get(f"/v1/panels/{panel_id}/rul", headers=bearer(KEYS[key])).status_code

    assert [status("rig", "grid"), status("rig", "rib-1"), status("former", "grid")] == [200, 404, 401]


@pytest.mark.parametrize("method", METHODS)
def test_each_method_carries_on_as_if_today_had_seen_all_its_records(upgraded, method):
    client, model = upgraded.client, ANSWERS[f"/v1/panels/{method}"]["model"]
    (past,) = (sent for _, path, sent in STORY["writes"] if path == f"/v1/panels/{method}/measurements")
    assert post(client, method, past)["duplicates"] == len(past)
    late = {"cycle": past[0]["cycle"] + 1}
    for sent in (STORY["later"], [late]):
        past = [*past, *sent]
        assert essence(post(client, method, sent)["prognosis"]) == by_the_engine(past, model)
    assert get(client, method, "")["model"] == model
    assert metric(client, "striation_damaged_checkpoints_total") == 0


def test_every_life_and_template_still_serves(upgraded):
    client = upgraded.client
    assert get(client, "mended", "posterior", life=1)["parameters"]
    for panel_id in PANEL_IDS:
        assert get(client, panel_id, "forecast", points=3)["points"]
    for name in ("learnt", "saved"):
        response = client.post("/v1/panels", json={"id": f"from-{name}", "template": name})
        assert response.status_code == 201, response.text
        assert holds(response.json()["model"], ANSWERS[f"/v1/templates/{name}"]["model"])


def test_a_registration_or_repair_that_is_sent_again_changes_nothing(upgraded):
    again = [(path, sent) for _, path, sent in STORY["writes"] if path == "/v1/panels" or path.endswith("/repairs")]
    before = upgraded.client.get("/v1/changes").json()
    for path, sent in again:
        response = upgraded.client.post(path, json=sent)
        assert response.status_code == 200, (sent, response.text)
    assert upgraded.client.get("/v1/changes").json() == before


@pytest.mark.parametrize(
    ("path", "sent"),
    [
        ("/v1/panels", {"id": "ready", "template": "karandikar-fuselage"}),
        ("/v1/panels", {"id": "ready", "template": "coppe-fuselage", "start_cycle": 100}),
        ("/v1/panels", {"id": "ready-grid", "template": "karandikar-fuselage"}),
        ("/v1/panels", {"id": "mended", "asset": "rig-1", "model": body(initial_crack_mm=10)}),
        ("/v1/panels", {"id": "mended", "asset": "rig-1", "model": body(estimator={})}),
        ("/v1/panels", {"id": "mended", "asset": "rig-1", "model": body(growth=body()["growth"] | {"scatter": None})}),
        ("/v1/panels/mended/repairs", {"cycle": 3000, "initial_crack_mm": 9.6}),
    ],
)
def test_another_definition_is_still_a_conflict(upgraded, path, sent):
    refusal(upgraded.client.post(path, json=sent), 409)


def test_its_backup_restores_whole_and_verifies(database_url, tmp_path):
    file = stored.unpacked("backup.db", tmp_path)
    result = command("restore", file, "--database", database_url)
    assert f"Restored {len(PANEL_IDS)} panels" in result.stdout, result.output
    assert file.read_bytes() == stored.data("backup.db")
    for table, column in KEPT.items():
        query = f"SELECT {column} FROM {table} ORDER BY 1"
        assert sql(database_url, query) == sql(f"sqlite:///{file}", query) != []
    # Another release or processor may replay to other last digits, which `--mend` takes over.
    mended = command("verify", "--mend", "--database", database_url)
    assert mended.exit_code == 0, mended.output
    assert "cannot be read" not in mended.output
    assert f"{len(PANEL_IDS)} panels checked, 0 differ" in command("verify", "--database", database_url).stdout
