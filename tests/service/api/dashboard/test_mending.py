"""Mistakes, and how a panel's page mends each."""

from playwright.sync_api import expect

from harness.cases import by_the_engine, every_item, get, post, readings, register
from tests.service.api.dashboard.steps import card, cycles, figure, fill, picture, press, rows


def test_a_far_repair_is_asked_about_and_undone_and_an_earlier_life_stays_readable(visit, client):
    panel_id = register(client)
    before = post(client, panel_id, readings(4, last_cycle=2000))["prognosis"]["rul"]
    page = visit(f"/#/panels/{panel_id}")
    dialog = page.get_by_role("dialog")
    press(page, "Record a repair")
    fill(dialog, {"Cycle of the repair": 2_000_000})
    press(dialog, "Record the repair")
    expect(dialog).to_contain_text("Repair far beyond the counter")
    picture(page, "far-repair")
    assert get(client, panel_id, "")["life"] == 1
    press(dialog, "The cycle is right: record it")

    press(page, "Show life 1")
    expect(rows(page, "Records of the life")).to_have_count(4)
    expect(dialog).to_contain_text(f"the life at 95% was {cycles(before['r95'])}")
    picture(page, "earlier-life")
    press(dialog, "Close")
    picture(page, "repaired", whole=True)
    press(page, "Undo the repair at cycle 2000000")
    press(dialog, "Undo the repair")
    expect(rows(page, "Records")).to_have_count(4)
    expect(rows(page, "Models").first).to_contain_text("Repair undone")
    assert get(client, panel_id)["rul"] == before


def test_a_counter_restart_is_declared_from_its_warning(visit, client):
    panel_id, records = register(client), readings(12)
    post(client, panel_id, records[:8])
    post(client, panel_id, [each | {"cycle": each["cycle"] - 2410, "id": str(each["cycle"])} for each in records[8:]])
    page = visit(f"/#/panels/{panel_id}")
    dialog = page.get_by_role("dialog")
    press(page, "Declare the restart")
    expect(dialog.get_by_label("True count at the restart")).to_have_value("2400")
    fill(dialog, {"True count at the restart": 2410})
    press(dialog, "Check")
    expect(dialog).to_contain_text("4 stored records would move")
    picture(page, "restart")
    press(dialog, "Declare the restart")
    expect(figure(page, "Life at 95%")).to_have_text(cycles(by_the_engine(records)["rul"]["r95"]))
    expect(rows(page, "Records").first).to_contain_text("3,600sent as 1,190")

    press(page, "Undo the restart at cycle 2410")
    press(dialog, "Undo the restart")
    expect(page.locator(".about")).to_contain_text("Cycle 2,400")


def test_a_record_is_dated_and_a_panel_is_described_retired_and_returned(visit, client):
    panel_id = register(client, stale_after_seconds=1_000_000, tags={"zone": "keel"})
    post(client, panel_id, {"cycle": 100, "crack_mm": 10.1})
    page = visit(f"/#/panels/{panel_id}")
    dialog = page.get_by_role("dialog")
    press(page, "Amend the record at cycle 100")
    fill(dialog, {"Or the date alone": "2026-03-04", "Note": "From the logbook"})
    press(dialog, "Save")
    expect(rows(page, "Records")).to_contain_text("From the logbook")
    press(page, "Amend the record at cycle 100")
    expect(dialog.get_by_label("Note")).to_have_value("From the logbook")
    press(dialog, "Cancel")
    assert every_item(client, f"/v1/panels/{panel_id}/measurements")[0]["observed_at"].startswith("2026-03-04T00:00")

    before = get(client, panel_id, "")
    press(page, "Edit the details")
    fill(dialog, {"Flight hours a cycle": 2.5})
    picture(page, "details")
    press(dialog, "Save")
    expect(page.locator(".figure").first).to_contain_text("flight hours")
    assert get(client, panel_id, "") == before | {"flight_hours_per_cycle": 2.5}

    for action, status in (("Retire", "retired"), ("Return to service", "active")):
        press(card(page, "Model"), action)
        press(dialog, action)
        expect(page.get_by_role("button", name="Add a reading")).to_be_visible(visible=status == "active")
        assert get(client, panel_id, "")["status"] == status
