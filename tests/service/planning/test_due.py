"""What a planner sees of due dates: the order of urgency, today's estimate, the months and the calendar."""

import csv
import io
import math
from datetime import UTC, datetime, timedelta

import httpx
import icalendar
import pytest

from harness.cases import every_item, get, model, post, refusal, register, true_crack_mm, unique
from harness.servers import bearer, command, make_keys, wait_until
from striation.service.api.routes.schedule import DueByMonth

NOW = datetime.now(UTC)
AWKWARD = "Ünïcödé; a,b \\n \u2028END:VEVENT " + "é" * 60


def read(days_ago, cycle=1000):
    return {"cycle": cycle, "crack_mm": true_crack_mm(cycle), "observed_at": (NOW - timedelta(days_ago)).isoformat()}


def item_of(client, panel_id):
    (item,) = every_item(client, "/v1/fleet", panel_id=panel_id)
    return item


def due_in(client, days, *, read_days_ago=0, **fields):
    """A panel whose pace is set so that it falls due so many days from now."""
    panel_id = register(client, **fields)
    r95 = post(client, panel_id, read(read_days_ago))["prognosis"]["rul"]["r95"]
    client.patch(f"/v1/panels/{panel_id}", json={"cycles_per_day": r95 / (days + read_days_ago)}).raise_for_status()
    return panel_id


@pytest.fixture(scope="module")
def hangar(site):
    """A prefix, and its panels' ids in the order of their urgency."""
    client, prefix = site.client, unique("hangar")
    a, b = f"{prefix} {AWKWARD}", f"{prefix} b"
    ids = [f"{prefix}-{letter}" for letter in "qdwafzbm"]
    post(client, register(client, id=ids[0], asset=b), {"cycle": 30_000})
    due_in(client, -150, read_days_ago=200, id=ids[1], asset=a, flight_hours_per_cycle=2.5)
    due_in(client, -3, read_days_ago=4, id=ids[2], asset=b)
    due_in(client, 40, read_days_ago=30, id=ids[3], asset=a, inspection_interval_days=90)
    due_in(client, 100, read_days_ago=100, id=ids[4], asset=a, inspection_interval_days=90)
    due_in(client, 900, read_days_ago=30, id=ids[5])
    post(client, register(client, id=ids[6], asset=b), read(0))
    register(client, id=ids[7], asset=b)
    return prefix, ids


def test_urgency_has_critical_then_overdue_then_dated_panels_on_pages_of_any_length(client, hangar):
    prefix, ids = hangar
    if item_of(client, ids[6])["rul"]["r95"] > item_of(client, ids[7])["rul"]["r95"]:
        ids = [*ids[:6], ids[7], ids[6]]
    for limit in (1, 3, 100):
        for order, expected in (("asc", ids), ("desc", ids[::-1])):
            items = every_item(client, "/v1/fleet", id_prefix=prefix, sort="urgency", order=order, limit=limit)
            assert [item["panel_id"] for item in items] == expected
    quiet = every_item(client, "/v1/fleet", id_prefix=prefix, sort="urgency", warning="none", stale=True)
    assert [item["panel_id"] for item in quiet] == [ids[1], ids[4], ids[5]]


def test_overdue_outranks_stale_and_a_hand_inspected_panel_keeps_its_own_interval(client, hangar):
    _, ids = hangar
    items = [item_of(client, each) for each in ids]
    conditions = ["critical", "overdue", "overdue", "ok", "inspection_due", "stale", "ok", "ok"]
    assert [item["condition"] for item in items] == conditions
    assert [item["stale"] for item in items[1:6]] == [True, False, False, True, True]
    assert items[3]["inspection_due_on"] == f"{NOW + timedelta(60):%F}"


def test_todays_estimate_is_what_the_engine_says_once_the_unreported_cycles_are_reported(client):
    panel_id = register(client, model=model(4096), cycles_per_day=10)
    post(client, panel_id, read(300))
    before = item_of(client, panel_id)
    assert before["probability_critical"] < 0.001
    assert before["today"]["cycle"] == 4001
    assert before["today"]["r95_days"] == pytest.approx(before["rul"]["r95"] / 10 - 300, abs=1)
    after = post(client, panel_id, {"cycle": 4000})["prognosis"]
    assert 0.1 < after["probability_critical"] < 0.9
    assert 0 <= before["today"]["probability_critical"] - after["probability_critical"] + 0.002 < 0.03
    assert before["today"]["r95"] == after["rul"]["r95"] == 0


def test_lives_come_in_days_and_flight_hours_only_where_the_ratio_is_known(client, hangar):
    stated, bare = item_of(client, hangar[1][1]), item_of(client, hangar[1][6])
    assert stated["rul_flight_hours"] == pytest.approx({name: 2.5 * life for name, life in stated["rul"].items()})
    assert stated["rul_days"]["r95"] == pytest.approx(50)
    assert [bare[name] for name in ("rul_flight_hours", "rul_days", "today", "due_on")] == [None] * 4


def test_the_export_rounds_towards_the_safe_side(client, hangar):
    item = item_of(client, hangar[1][1])
    text = client.get("/v1/fleet/export", params={"panel_id": item["panel_id"]}).content.decode("utf-8-sig")
    (row,) = csv.DictReader(io.StringIO(text, newline=""))
    assert row["r99_cycles"] == str(math.floor(item["rul"]["r99"]))
    assert row["r95_flight_hours"] == str(math.floor(2.5 * item["rul"]["r95"]))
    assert 0 <= float(row["crack_p95_mm"]) - item["crack_mm"]["p95"] < 0.01
    assert len(row["crack_p95_mm"]) <= 5
    assert (row["due_on"], row["r95_days_today"]) == (f"{NOW - timedelta(150):%F}", "-150")
    assert row["due_at"] == f"{item['due_at'][:19]}Z"


def test_a_plain_date_bounds_the_due_dates_in_utc(site, client, hangar):
    prefix, ids = hangar
    day, next_day = f"{NOW + timedelta(40):%F}", f"{NOW + timedelta(41):%F}"

    def found(**bounds):
        return [each["panel_id"] for each in every_item(client, "/v1/fleet", id_prefix=prefix, sort="due_at", **bounds)]

    assert found(due_from=day, due_before=next_day) == [ids[3]]
    assert found(due_from=next_day) == ids[4:6]
    for mistake in ("20270131", "2027", "31/01/2027", "2027-02-30"):
        assert "due_before" in refusal(client.get("/v1/fleet", params={"due_before": mistake}), 422)
    shown = command("fleet", "--url", site.url, "--key", site.key, "--id-prefix", prefix, "--due-before", day).stdout
    assert (ids[1] in shown, ids[3] in shown) == (True, False)


def test_each_panel_is_in_its_month_or_counted_as_overdue_later_or_undated(client, hangar):
    prefix, ids = hangar

    def due(months):
        response = client.get("/v1/fleet/due", params={"id_prefix": prefix, "months": months})
        return DueByMonth.model_validate(response.json())

    def listed(group):
        return [[panel.panel_id for panel in asset.panels] for asset in group.assets]

    year = due(12)
    assert (year.overdue.count, year.later, year.undated, len(year.months)) == (3, 1, 2, 12)
    assert listed(year.overdue) == [[ids[1]], [ids[2], ids[0]]]
    assert year.months[0].month == f"{NOW:%Y-%m}"
    assert {each.month: listed(each) for each in year.months if each.count} == {
        f"{NOW + timedelta(40):%Y-%m}": [[ids[3]]],
        f"{NOW + timedelta(100):%Y-%m}": [[ids[4]]],
    }
    assert (due(1).later, due(36).later) == (3, 0)


def test_the_calendar_has_whole_days_and_keeps_a_panels_text_as_text(client, hangar):
    prefix, ids = hangar
    body = client.get("/v1/fleet/calendar", params={"id_prefix": prefix}).content
    assert max(map(len, body.split(b"\r\n"))) <= 75
    events = {str(each["SUMMARY"]): each["DTSTART"].dt for each in icalendar.Calendar.from_ical(body).walk("VEVENT")}
    asset, today = f"{prefix} {AWKWARD}".replace("\u2028", " "), datetime.now(UTC).date()
    assert events == {
        f"CRITICAL: {ids[0]} on {prefix} b": today,
        f"OVERDUE: {ids[1]} on {asset}": today,
        f"OVERDUE: {ids[2]} on {prefix} b": today,
        f"Due: {ids[3]} on {asset}": (NOW + timedelta(40)).date(),
        f"Due: {ids[4]} on {asset}": (NOW + timedelta(100)).date(),
        "Panels with no due date: 2": today,
    }


def test_a_calendar_link_needs_no_key_shows_only_its_own_feed_and_ends_with_its_key(site, hangar):
    (prefix, ids), name = hangar, unique("calendar")
    key = make_keys(site.database_url, **{name: ("reader", [f"{prefix} b"])})[name]
    path = site.client.get("/v1/fleet/calendar-link?months=6", headers=bearer(key)).json()["path"]
    assert key not in path

    def fetch(path):
        return httpx.get(f"{site.url}/{path}", trust_env=False, timeout=60)

    assert [each for each in ids if f"UID:{each}/" in fetch(path).text] == [ids[0], ids[2]]
    for changed in (path.replace("months=6", "months=7"), path.replace(name, "planner"), "calendar.ics", path + "é"):
        refusal(fetch(changed), 401)
    assert command("keys", "revoke", name, "--database", site.database_url).exit_code == 0
    refusal(fetch(path), 401)


def test_the_due_rule_covers_overdue_panels_and_those_that_time_alone_brings_near(client):
    asset = unique("asset")
    overdue, soon, far = (due_in(client, days, read_days_ago=200, asset=asset) for days in (-150, 10, 35))
    rule = {"kind": "due", "within_days": 30, "asset": asset, "clear_after_seconds": 0}
    client.put(f"/v1/alert-rules/{asset}", json=rule).raise_for_status()

    def messages():
        return {each["panel_id"]: each["message"] for each in every_item(client, "/v1/alerts", asset=asset)}

    assert messages().keys() == {overdue, soon}
    assert messages()[overdue].startswith(f"Overdue by 150 days: r95 ran out on {NOW - timedelta(150):%F}.")
    pace = item_of(client, far)["cycles_per_day"]
    client.patch(f"/v1/panels/{soon}", json={"cycles_per_day": pace})
    assert soon in messages()  # Within the margin.
    client.patch(f"/v1/panels/{soon}", json={"cycles_per_day": pace / 2})
    assert soon not in messages()
    days_left = (NOW + timedelta(35, -2) - datetime.now(UTC)) / timedelta(1)
    client.put(f"/v1/alert-rules/{asset}", json=rule | {"within_days": days_left}).raise_for_status()
    wait_until(lambda: far in messages())
    client.delete(f"/v1/alert-rules/{asset}")


def test_history_gives_its_times_and_is_filtered_by_them(client):
    panel_id = register(client)
    times = ["2026-03-01T00:00:00Z", "2026-03-01T00:00:00.25Z", "2026-03-02T01:30:00+02:00", "2026-03-02T00:00:00Z"]
    post(client, panel_id, [{"cycle": 100 * n, "observed_at": time} for n, time in enumerate(times, 1)])
    post(client, panel_id, [{"cycle": 500}, {"cycle": 600}])
    client.delete(f"/v1/panels/{panel_id}/measurements/5")
    post(client, panel_id, {"cycle": 500, "crack_mm": 11.0})

    def cycles(**window):
        return [each["cycle"] for each in every_item(client, f"/v1/panels/{panel_id}/history", limit=2, **window)]

    timed, plain = get(client, panel_id, "history", times=True)["items"], get(client, panel_id, "history")["items"]
    assert [each.pop("observed_at") for each in timed][2:] == ["2026-03-01T23:30:00Z", times[3], None, None]
    assert all(datetime.fromisoformat(each.pop("received_at")) > NOW for each in timed)
    assert timed == plain
    assert cycles(since="2026-03-01", until="2026-03-02") == [100, 200, 300]
    assert cycles(since="2026-03-01T01:00:00.1+01:00", until=NOW.isoformat(), order="desc") == [400, 300, 200]
    assert cycles(since=NOW.isoformat(), until="9999-12-31T23:00:00-12:00") == [500, 600]
    assert "until" in refusal(client.get(f"/v1/panels/{panel_id}/history?since=2026-03-02&until=2026-03-01"), 422)
