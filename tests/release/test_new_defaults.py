"""A panel that the release stored keeps its model, gets today's warnings, and can be moved to today's defaults."""

from harness.cases import by_the_engine, essence, get, post
from harness.servers import Server
from tests.release import stored

STORY = stored.document("fleet.json")


def test_a_stored_panel_is_warned_of_a_stall_and_takes_the_dwell_and_the_laws_error_when_asked(tmp_path):
    (past,) = (sent for _, path, sent in STORY["writes"] if path == "/v1/panels/particles/measurements")
    last = max(past, key=lambda each: each["cycle"])
    stuck = [{"cycle": last["cycle"] + 100 * n, "crack_mm": last["crack_mm"]} for n in range(1, 13)]
    with Server(stored.fleet(tmp_path, None), key=STORY["keys"]["planner"]) as server:
        model = get(server.client, "particles", "")["model"]
        assert not model["growth"].keys() & {"dwell", "law_error"}
        warnings = post(server.client, "particles", stuck)["prognosis"]["warnings"]
        assert "sensor_stalled" in {each["code"] for each in warnings}

        growth = model["growth"] | {"dwell": {}, "law_error": {}}
        moved = server.client.put("/v1/panels/particles/model", json={"model": {"growth": growth}}).json()["model"]
        assert moved["growth"].keys() >= {"dwell", "law_error"}
        assert essence(get(server.client, "particles", "rul")) == by_the_engine([*past, *stuck], moved)
