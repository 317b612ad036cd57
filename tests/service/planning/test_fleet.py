import csv
import io
import itertools
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from harness.cases import every_item, get, model, post, readings, refusal, register, unique
from harness.servers import bearer
from striation.engine import Model, simulate
from striation.service.api.routes.fleet import AssetItem, FleetItem, Outlook

HOSTILE = "=HYPERLINK(1);@SUM(2) <b>x</b> [red]"


def days_ago(days):
    return (datetime.now(UTC) - timedelta(days=days)).isoformat()


def time_of(text):
    return datetime.fromisoformat(text).timestamp()


@pytest.fixture(scope="module")
def fleet(site):
    """The prefix of 24 varied panels, and all that the list says of them."""
    prefix, client = unique("fleet"), site.client
    for index in range(24):
        panel_id = register(
            client,
            id=f"{prefix}-{index * 7 % 24:02}",
            asset=[None, f"{prefix}-a", f"{prefix}-B", f"{prefix}-é"][index % 4],
            tags={"zone": ["crown", "keel", "belt"][index % 3], **({"rare": "yes"} if index == 5 else {})},
            cycles_per_day=None if index % 5 == 0 else 1.0 + index,
        )
        if index % 6:
            last = readings(1, last_cycle=150 * index)[0] | {"observed_at": days_ago(30 * (index % 2))}
            post(client, panel_id, [last, *([{"cycle": 30_000}] if index % 7 == 0 else [])])
        if index in (3, 4):
            client.delete(f"/v1/panels/{panel_id}")
    return prefix, every_item(client, "/v1/fleet", id_prefix=prefix, status="all")


KEYS = {
    "r95": lambda item: item["rul"]["r95"],
    "r99": lambda item: item["rul"]["r99"],
    "due_at": lambda item: item["due_at"] or "never",
    "stale_at": lambda item: item["stale_at"],
    "asset": lambda item: (item["asset"] or "", item["rul"]["r95"]),
    "panel_id": lambda item: 0,
}


def test_every_sort_pages_through_each_panel_once_in_order(client, fleet):
    prefix, items = fleet
    assert len([FleetItem.model_validate(item) for item in items]) == 24
    for (sort, key), order in itertools.product(KEYS.items(), ["asc", "desc"]):
        paged = every_item(client, "/v1/fleet", id_prefix=prefix, status="all", sort=sort, order=order, limit=5)
        assert paged == sorted(items, key=lambda item: (key(item), item["panel_id"]), reverse=order == "desc")


def test_each_filter_leaves_just_the_panels_that_it_describes(client, fleet):
    prefix, items = fleet
    middle, soon = sorted(item["rul"]["r95"] for item in items)[12], days_ago(-100)
    filters = [
        ({}, lambda item: True),
        ({"asset": f"{prefix}-B"}, lambda item: item["asset"] == f"{prefix}-B"),
        ({"tag": "zone:keel"}, lambda item: item["tags"]["zone"] == "keel"),
        ({"tag": ["zone", "rare"]}, lambda item: "rare" in item["tags"]),
        ({"stale": True}, lambda item: item["stale"]),
        ({"stale": False, "warning": "none"}, lambda item: not item["stale"] and not item["warnings"]),
        ({"warning": "any"}, lambda item: item["warnings"]),
        ({"warning": "critical"}, lambda item: item["probability_critical"] >= 0.01),
        ({"r95_below": middle}, lambda item: item["rul"]["r95"] < middle),
        ({"r99_below": middle}, lambda item: item["rul"]["r99"] < middle),
        ({"due_before": soon}, lambda item: item["due_at"] and time_of(item["due_at"]) < time_of(soon)),
        ({"panel_id": [f"{prefix}-01", f"{prefix}-02"]}, lambda item: item["panel_id"][-2:] in ("01", "02")),
    ]
    # A short page walks the sort's index, and a long one fetches what the filter leaves.
    for (params, holds), (sort, limit) in itertools.product(filters, [("r95", 3), ("due_at", 3), ("asset", 100)]):
        expected = {item["panel_id"] for item in items if holds(item) and item["condition"] != "retired"}
        found = every_item(client, "/v1/fleet", id_prefix=prefix, sort=sort, limit=limit, **params)
        assert expected
        assert sorted(item["panel_id"] for item in found) == sorted(expected), params
    assert len(every_item(client, "/v1/fleet", id_prefix=prefix, status="retired", sort="panel_id")) == 2


def test_a_quiet_panel_is_stale_even_while_its_counter_runs(client):
    panel_id = register(client, stale_after_seconds=3600)

    def standing():
        (item,) = every_item(client, "/v1/fleet", panel_id=panel_id)
        return item["condition"], item["stale"]

    post(client, panel_id, [readings(1, last_cycle=100)[0] | {"observed_at": days_ago(1)}, {"cycle": 150}])
    assert standing() == ("stale", True)
    post(client, panel_id, readings(1, last_cycle=200))
    assert standing() == ("ok", False)


def test_the_due_date_follows_the_declared_pace_or_else_the_records(client):
    panel_id, (first, last) = register(client), readings(2, last_cycle=400)
    post(client, panel_id, [first | {"observed_at": days_ago(12)}, last | {"observed_at": days_ago(2)}])
    for source, pace in (("estimated", 20), ("declared", 1e4)):
        (item,) = every_item(client, "/v1/fleet", panel_id=panel_id)
        assert (item["cycles_per_day_source"], item["cycles_per_day"]) == (source, pytest.approx(pace))
        assert time_of(item["due_at"]) == pytest.approx(time_of(days_ago(2 - item["rul"]["r95"] / pace)), abs=60)
        client.patch(f"/v1/panels/{panel_id}", json={"cycles_per_day": 1e4})
    assert item["condition"] == "overdue"


def without_departures():
    """The bounds credit no dwell, so only a model without one can match its own simulated lives."""
    whole = model(4096)
    return whole | {"growth": whole["growth"] | {"dwell": None, "law_error": None}}


@pytest.fixture(scope="module")
def lives():
    definition = Model.model_validate(without_departures())
    return np.array([simulate(definition, seed).life for seed in range(600)])


def test_the_outlook_and_the_asset_match_simulated_panels(client, lives):
    asset, paces = unique("asset"), [10.0, 20.0, 40.0]
    ids = [register(client, asset=asset, cycles_per_day=pace, model=without_departures()) for pace in paces]
    outlook = client.get("/v1/fleet/outlook", params={"asset": asset, "period_days": 50, "periods": 4}).json()
    failed = np.array([[np.mean(lives <= pace * days) for pace in paces] for days in (0, 50, 100, 150, 200)])
    periods = Outlook.model_validate(outlook).periods
    assert [each.expected_critical for each in periods] == pytest.approx(failed.sum(1)[1:], abs=0.1)
    assert [each.expected_new_critical for each in periods] == pytest.approx(np.diff(failed.sum(1)), abs=0.1)

    (line,) = every_item(client, "/v1/fleet/assets", asset=asset, horizon_days=100)
    assert AssetItem.model_validate(line).first_due.panel_id == ids[-1]
    assert line["probability_any_critical"] == pytest.approx(1 - np.prod(1 - failed[2]), abs=0.04)

    register(client, asset=asset, model=without_departures())
    (line,) = every_item(client, "/v1/fleet/assets", asset=asset)
    assert (line["panels"], line["panels_without_pace"], line["probability_any_critical"]) == (4, 1, None)
    assert client.get("/v1/fleet/outlook", params={"asset": asset}).json()["panels_without_pace"] == 1
    (line,) = every_item(
        client, "/v1/fleet/assets", asset=asset, horizon_cycles=get(client, ids[0])["rul"]["r95"] + 0.01
    )
    assert line["probability_any_critical"] == pytest.approx(1 - 0.95**4, abs=1e-3)


def test_the_outlook_counts_the_days_since_the_last_record(client):
    panel_id = register(client, cycles_per_day=1000)
    post(client, panel_id, readings(1, last_cycle=3000)[0] | {"observed_at": days_ago(60)})
    assert client.get("/v1/fleet/outlook", params={"panel_id": panel_id}).json()["expected_critical_now"] == 1


def test_assets_page_by_name(client, fleet):
    names = [line["asset"] for line in every_item(client, "/v1/fleet/assets", limit=2)]
    assert names == sorted({item["asset"] for item in every_item(client, "/v1/fleet")} - {None})


def test_the_export_holds_the_list_and_no_cell_can_run(client, fleet):
    prefix, items = fleet
    response = client.get("/v1/fleet/export", params={"id_prefix": prefix, "status": "all"})
    rows = list(csv.DictReader(io.StringIO(response.content.decode("utf-8-sig"))))
    assert [(row["panel_id"], float(row["r95_cycles"]), row["asset"] or None) for row in rows] == [
        (item["panel_id"], item["rul"]["r95"] // 1, item["asset"]) for item in items
    ]
    panel_id = register(client, asset=HOSTILE, tags={" +cmd": 'a;"-1'})
    text = client.get("/v1/fleet/export", params={"panel_id": panel_id}).content.decode("utf-8-sig")
    for delimiter in ",;":
        cells = [cell for row in csv.reader(io.StringIO(text), delimiter=delimiter) for cell in row]
        assert not [cell for cell in cells if cell.lstrip(' "').startswith(tuple("=+-@"))]
    assert "HYPERLINK(1)" in text


def test_a_limited_key_sees_only_its_assets(site, fleet):
    own, headers = register(site.client, asset="north"), bearer(site.keys["limited"])

    def ask(route, **params):
        return site.client.get(f"/v1/fleet{route}", params=params, headers=headers)

    items = ask("").json()["items"]
    assert own in [item["panel_id"] for item in items]
    assert {item["asset"] for item in items} == {line["asset"] for line in ask("/assets").json()["items"]} == {"north"}
    assert ask("/outlook").json()["panels"] == len(items) == ask("/export").text.count("\n") - 1
    assert ask("", asset=f"{fleet[0]}-a").json()["items"] == []
    hidden = f"/v1/panels/{fleet[1][0]['panel_id']}"
    refusal(site.client.get(f"{hidden}/risk", headers=headers), 404)
    refusal(site.client.post(f"{hidden}/imports", content=b"cycle\n1\n", headers=headers), 404)


def test_a_mistaken_query_is_refused_by_name(client, fleet):
    cursor = client.get("/v1/fleet", params={"limit": 1}).json()["next"]
    for route, params, word in [
        ("", {"r95_bellow": 5}, "r95_bellow"),
        ("", {"r95_below": "nan"}, "r95_below"),
        ("", {"sort": "r99", "cursor": cursor}, "another sort"),
        ("", {"due_before": "2026-01-01T00:00:00"}, "due_before"),
        ("/outlook", {"period_days": 1, "period_cycles": 1}, "only one"),
        ("/outlook", {"status": "all"}, "only active"),
    ]:
        assert word in refusal(client.get(f"/v1/fleet{route}", params=params), 422)
