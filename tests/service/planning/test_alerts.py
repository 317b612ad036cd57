import time
from contextlib import nullcontext

import pytest

from harness.cases import every_item, get, post, readings, refusal, register, unique
from harness.servers import Server, bearer, receive, send, wait_until
from striation.service.api.routes.alerts import Alert


@pytest.fixture
def asset():
    return unique("asset")


def save_rule(client, asset, **rule):
    """A rule that is named for the one asset that it covers."""
    response = client.put(f"/v1/alert-rules/{asset}", json={"asset": asset, **rule})
    assert response.status_code in (200, 201), response.text
    return response.json()


def alerts_of(client, asset, state="all", **params):
    return every_item(client, "/v1/alerts", asset=asset, state=state, **params)


def next_alert(stream):
    while (message := receive(stream))["type"] != "alert":
        pass
    return message["alert"]


class Dial:
    """Sets a panel's r95 by a counter record, which is retracted to set it higher again."""

    def __init__(self, client, asset):
        self.client, self.panel_id = client, register(client, asset=asset)
        self.full, self.cycles = get(client, self.panel_id)["rul"]["r95"], {}

    def turn_to(self, r95):
        cycle = round(self.full - r95)
        if cycle not in self.cycles:
            self.cycles[cycle] = post(self.client, self.panel_id, {"cycle": cycle, "id": unique()})["prognosis"][
                "revision"
            ]
        for later in sorted((each for each in self.cycles if each > cycle), reverse=True):
            self.client.delete(f"/v1/panels/{self.panel_id}/measurements/{self.cycles.pop(later)}")
        assert get(self.client, self.panel_id)["rul"]["r95"] == pytest.approx(r95, abs=5)


def test_an_alert_is_stored_pushed_acknowledged_and_cleared_by_a_repair(site, client, asset):
    dial = Dial(client, asset)
    assert save_rule(client, asset, kind="rul", below_cycles=400)["rule"]["clear_above_cycles"] == 500
    with site.socket() as stream:
        send(stream, type="subscribe", panel_ids=[dial.panel_id])
        receive(stream)
        assert alerts_of(client, asset) == []
        dial.turn_to(300)
        (raised,) = alerts_of(client, asset, "open", acknowledged=False)
        assert next_alert(stream) == raised
        assert "below 400" in Alert.model_validate(raised).message

        url = f"/v1/alerts/{raised['id']}/acknowledge"
        refusal(client.post(url, headers=bearer(site.keys["viewer"])), 403)
        refusal(client.post(url, headers=bearer(site.keys["limited"])), 404)
        seen = client.post(url, json={"note": "Booked"}).json()
        assert (seen["acknowledged_by"], seen["note"], seen["cleared_at"]) == ("planner", "Booked", None)
        assert next_alert(stream) == seen == client.post(url).json()
        assert alerts_of(client, asset, acknowledged=False) == []

        client.post(f"/v1/panels/{dial.panel_id}/repairs", json={"cycle": 9000})
        assert [next_alert(stream)] == alerts_of(client, asset, "cleared")
    assert client.get("/v1/alerts?state=all", headers=bearer(site.keys["limited"])).json()["items"] == []


def test_a_life_that_hovers_about_the_threshold_raises_one_alert(client, asset):
    dial = Dial(client, asset)
    save_rule(client, asset, kind="rul", below_cycles=400, clear_after_seconds=0)
    for r95 in (380, 420, 370, 480, 390, 450):
        dial.turn_to(r95)
    assert [alert["cleared_at"] for alert in alerts_of(client, asset)] == [None]
    dial.turn_to(600)
    assert alerts_of(client, asset, "open") == []
    dial.turn_to(350)
    assert len(alerts_of(client, asset, limit=1)) == 2


def test_a_warning_that_comes_and_goes_clears_only_once_it_has_stayed_away(client, asset):
    panel_id = register(client, asset=asset)

    def flicker():
        number = post(client, panel_id, {"cycle": 50_000, "id": unique()})["prognosis"]["revision"]
        assert client.delete(f"/v1/panels/{panel_id}/measurements/{number}").json()["warnings"] == []

    save_rule(client, asset, kind="warning", code="critical")
    for _ in range(3):
        flicker()
    (alert,) = alerts_of(client, asset)
    assert (alert["cleared_at"], "already critical" in alert["message"]) == (None, True)

    save_rule(client, asset, kind="warning", code="critical", clear_after_seconds=0.2)
    flicker()
    wait_until(lambda: len(alerts_of(client, asset, "cleared")) == 2)


def test_a_rule_applies_to_panels_as_they_stand_and_takes_its_alerts_with_it(site, client, asset):
    crown, retired = (register(client, asset=asset, tags={"zone": "crown"}) for _ in range(2))
    register(client, asset=asset, tags={"zone": "keel"})

    def alerted():
        return {alert["panel_id"]: alert["id"] for alert in alerts_of(client, asset, "open")}

    save_rule(client, asset, kind="rul", bound="r99", below_cycles=1e6, tags={"zone": "crown"})
    first = wait_until(alerted)
    assert first.keys() == {crown, retired}
    client.delete(f"/v1/panels/{retired}")
    save_rule(client, asset, kind="rul", below_cycles=2e6, tags={"zone": "crown"})
    assert alerted() == {crown: first[crown]}

    limited, url = bearer(site.keys["limited"]), f"/v1/alert-rules/{asset}"
    assert asset in [rule["name"] for rule in every_item(client, "/v1/alert-rules", limit=2)]
    assert asset not in client.get("/v1/alert-rules", headers=limited).text
    refusal(client.delete(url, headers=limited), 403)
    assert client.delete(url).status_code == 204
    wait_until(lambda: not alerted())
    refusal(client.delete(url), 404)
    bad = {"kind": "rul", "below_cycles": 10, "clear_above_cycles": 5}
    assert "clear_above_cycles is 5" in refusal(client.put(url, json=bad), 422)


def test_a_stale_alert_is_raised_once_however_many_processes_look(site, client, asset):
    # SQLite is served by one process.
    is_shared = site.database_url.startswith("postgres")
    with (
        Server(site.database_url, key=site.key) if is_shared else nullcontext(site) as other,
        other.socket() as stream,
    ):
        save_rule(client, asset, kind="stale", clear_after_seconds=0)
        ids = [register(client, asset=asset, stale_after_seconds=3600) for _ in range(8)]
        for panel_id in ids:
            post(client, panel_id, readings(1, last_cycle=100))
        send(stream, type="subscribe", panel_ids=ids)
        receive(stream)
        began = time.monotonic()
        for panel_id in ids:
            patience = time.monotonic() - began + 1.0
            other.client.patch(f"/v1/panels/{panel_id}", json={"stale_after_seconds": patience})
        wait_until(lambda: len(alerts_of(client, asset)) >= len(ids))
        assert sorted(next_alert(stream)["panel_id"] for _ in ids) == sorted(ids)
        time.sleep(1.1)  # Both have swept again.
        assert sorted(alert["panel_id"] for alert in alerts_of(other.client, asset)) == sorted(ids)
        post(client, ids[0], readings(1, last_cycle=200))
        assert [alert["panel_id"] for alert in alerts_of(client, asset, "cleared")] == ids[:1]
        assert '"level":"error"' not in other.log + site.log
