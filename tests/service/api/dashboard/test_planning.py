"""What a planner sees: urgency, today's estimate, the months to come, and where alerts go."""

from datetime import UTC, date, datetime, timedelta

from playwright.sync_api import expect
from standardwebhooks import Webhook

from harness.browser import DESKTOP, PHONE
from harness.cases import model, post, register
from harness.receivers import HttpReceiver
from tests.service.api.dashboard.steps import (
    card,
    choose,
    cycles,
    downloaded,
    expect_fleet,
    figure,
    fill,
    follow,
    picture,
    press,
    rows,
)


def last_read(client, panel_id, days_ago, **fields):
    register(client, id=panel_id, **{"cycles_per_day": 10, **fields})
    seen = (datetime.now(UTC) - timedelta(days=days_ago)).isoformat()
    post(client, panel_id, {"cycle": 100, "crack_mm": 10.1, "observed_at": seen})
    return standing(client, panel_id)


def standing(client, panel_id):
    return client.get("/v1/fleet", params={"panel_id": panel_id}).json()["items"][0]


def day_of(item):
    due = date.fromisoformat(item["due_on"])
    return f"{due.day} {due:%b}"


def test_an_overdue_panel_comes_first_with_its_estimate_for_today_and_its_month(visit, client, asset):
    by_hand, quiet, late, undated = (f"{asset}-{name}" for name in ("by-hand", "quiet", "late", "undated"))
    inspected = last_read(client, by_hand, 20, asset=asset, inspection_interval_days=90, flight_hours_per_cycle=2)
    last_read(client, quiet, 60, asset=asset)
    overdue = last_read(client, late, 400, asset=asset)
    register(client, id=undated, asset=asset, model=model(initial_crack_mm=20))
    page = visit(f"/#/?asset={asset}")
    expect_fleet(page, [late, quiet, by_hand, undated])
    expect(rows(page, "Fleet").locator(".badge")).to_have_text(["Overdue", "Stale", "Stale", "OK", "OK"])
    expect(page.get_by_role("button", name="Overdue").locator("strong")).to_have_text("1")
    picture(page, "fleet")
    lives = rows(page, "Fleet").locator("td strong")
    choose(page, {"Lives in": "Flight hours"})
    expect(lives.nth(2)).to_have_text(f"{cycles(2 * inspected['rul']['r95'])} h")
    expect(lives.first).to_have_text(f"{cycles(overdue['rul']['r95'])} cycles")
    choose(page, {"Lives in": "Days"})
    expect(lives.first).to_have_text(f"{cycles(overdue['rul']['r95'] / 10)} d")

    follow(page, late)
    assert overdue["probability_critical"] < 0.001 < 0.1 < overdue["today"]["probability_critical"]
    expect(figure(page, "Critical today")).not_to_contain_text("<")
    shown = float(figure(page, "Critical today").inner_text().rstrip("%")) / 100
    assert 0 <= shown - overdue["today"]["probability_critical"] < 0.003
    expect(rows(page, "Today").last).to_contain_text("< 0.1%")
    picture(page, "overdue")

    page.goto(f"/#/due?asset={asset}")
    choose(page, {"Look ahead": "2 years"})
    expect(rows(page, "Due")).to_have_count(1 + 24)
    expect(rows(page, "Due").first).to_contain_text(late)
    month = f"{date.fromisoformat(inspected['due_on']):%B %Y}"
    expect(rows(page, "Due").filter(has_text=by_hand)).to_contain_text(month)
    expect(page.locator(".notice")).to_contain_text("1 panel in no month")
    picture(page, "due")
    assert downloaded(page, "Download the calendar").count("BEGIN:VEVENT") >= 3
    press(page, "Subscribe in a calendar")
    assert by_hand in page.request.get(page.get_by_label("Address of the feed").input_value()).text()


def test_a_date_is_the_same_on_both_sides_of_the_date_line(visit, client, asset):
    item, seen = last_read(client, asset, 3), []
    # At every instant these two are on different days.
    for zone in ("Pacific/Kiritimati", "Pacific/Pago_Pago"):
        page = visit(f"/#/panels/{asset}", device=DESKTOP | {"timezone_id": zone})
        expect(figure(page, "Due")).to_contain_text(day_of(item))
        seen.append(rows(page, "Records").locator(".time").inner_text())
    assert seen[0] == seen[1]


def test_on_a_phone_the_life_the_due_date_and_acknowledge_are_in_view(visit, client, asset):
    panel_id = f"{asset}-left-wing-lower-skin"
    item = last_read(client, panel_id, 400, asset=asset, tags={"zone": "keel"})
    page = visit("/#/alerts", device=PHONE)
    press(page, "Add a rule")
    choose(page, {"Alert when": "A panel is due soon, or overdue"})
    fill(page, {"Name": asset, "Only this asset": asset})
    press(page, "Save")
    expect(rows(page, "Rules").filter(has_text=asset)).to_contain_text("due within 30 days")

    def expect_in_view(name, *places):
        for place in places:
            expect(place).to_be_in_viewport(ratio=1)
        picture(page, f"phone-{name}")
        assert page.evaluate("document.documentElement.scrollWidth") == PHONE["viewport"]["width"], name

    alert = rows(page, "Alerts").filter(has_text=panel_id)
    alert.evaluate("row => scrollBy(0, row.getBoundingClientRect().top)")
    expect_in_view("alerts", alert.get_by_role("button", name="Acknowledge"), alert.get_by_role("link"))
    page.goto(f"/#/?asset={asset}")
    row = rows(page, "Fleet")
    expect_in_view("fleet", row.get_by_text(cycles(item["rul"]["r95"]), exact=True), row.get_by_text(day_of(item)))
    follow(page, panel_id)
    expect(page.get_by_role("button", name="Add a reading")).to_be_visible()
    acknowledge = page.get_by_role("button", name="Acknowledge")
    expect_in_view("panel", figure(page, "Life at 95%"), figure(page, "Due"), acknowledge)
    picture(page, "phone-panel-whole", whole=True)
    page.goto(f"/#/due?asset={asset}")
    expect_in_view("due", page.get_by_role("link", name=panel_id))


def test_a_target_is_added_and_its_test_and_its_last_error_are_shown(visit, client, asset):
    page = visit("/#/alerts")
    dialog, target = page.get_by_role("dialog"), rows(page, "Targets").filter(has_text=asset)
    with HttpReceiver() as receiver:
        press(page, "Add a target")
        fill(dialog, {"Name": asset, "Only this asset": asset, "Address": receiver.url})
        press(dialog, "Save")
        secret = page.get_by_label("Secret").input_value()
        press(dialog, "Close")
        press(page, f"Send a test to {asset}")
        expect(dialog).to_contain_text("The receiver took the test")
        Webhook(secret).verify(receiver.taken[0].body, receiver.taken[0].headers)
        press(dialog, "Close")

        receiver.answer = lambda path, body: 502
        client.put(f"/v1/alert-rules/{asset}", json={"kind": "due", "within_days": 0, "asset": asset})
        last_read(client, asset, 400, asset=asset)
        press(page, f"Send a test to {asset}")
        expect(dialog).to_contain_text("Not delivered")
        press(dialog, "Close")
        expect(target).to_contain_text("1 alert waiting")
        expect(target.locator(".fault")).to_contain_text("502")
        picture(page, "targets", whole=True)
        press(page, f"Delete the target {asset}")
        press(dialog, "Delete")
        expect(card(page, "Targets")).to_contain_text("There are none")
