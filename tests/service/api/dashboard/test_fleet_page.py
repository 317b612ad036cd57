from pathlib import Path

from playwright.sync_api import expect

from harness.cases import get, model, post, readings, register
from tests.service.api.dashboard.steps import cycles, expect_fleet, fill, press, rows


def test_the_most_urgent_panel_comes_first_and_the_table_follows_each_change(visit, client, asset):
    young, old = (register(client, asset=asset, cycles_per_day=10) for _ in range(2))
    post(client, old, readings(6, last_cycle=4000))
    page = visit(f"/#/?asset={asset}")
    expect_fleet(page, [old, young])
    expect(page.locator("#connection")).to_have_text("Live")

    client.post(f"/v1/panels/{old}/repairs", json={"cycle": 4000, "initial_crack_mm": 1})
    expect_fleet(page, [young, old])
    r95 = get(client, old)["rul"]["r95"]
    expect(rows(page, "Fleet").last).to_contain_text(cycles(r95))

    expect(rows(page, "Fleet").last.locator(".badge")).to_have_text("OK")
    client.patch(f"/v1/panels/{old}", json={"stale_after_seconds": 1e-3})
    post(client, young, {"cycle": 90_000})
    # Each condition has a word and a shape of its own.
    expect(rows(page, "Fleet").locator(".badge")).to_have_text(["Critical", "Stale"])
    assert len({each.get_attribute("d") for each in page.locator("td .badge path").all()}) == 2


def test_the_fleet_is_paged_sorted_filtered_and_exported(visit, client, asset):
    ids = [f"{asset}-{index:02}" for index in range(52)]
    for index, panel_id in enumerate(ids):
        register(client, id=panel_id, asset=asset, model=model(samples=100), tags={"row": str(index // 2)})
    page = visit(f"/#/?asset={asset}")
    expect_fleet(page, ids[:50])
    press(page, "Next")
    expect_fleet(page, ids[50:])
    press(page, "Panel")
    press(page, "Panel")
    fill(page, {"Tag": "row: 3"})
    expect_fleet(page, [ids[7], ids[6]])
    page.reload()
    expect_fleet(page, [ids[7], ids[6]])

    with page.expect_download() as download:
        press(page, "Export CSV")
    lines = Path(download.value.path()).read_text(encoding="utf-8-sig").splitlines()
    assert [line.split(",")[0] for line in lines] == ['"panel_id"', f'"{ids[7]}"', f'"{ids[6]}"']

    fill(page, {"Life at 95% below": "soon"})
    expect(page.locator("main > [role=alert]")).to_contain_text("r95_below")
    expect_fleet(page, [])


def test_a_rule_is_added_and_its_alert_acknowledged(visit, client, asset):
    panel_id = register(client, asset=asset)
    threshold = int(get(client, panel_id)["rul"]["r95"]) - 20
    page = visit("/#/alerts")
    press(page, "Add a rule")
    fill(page, {"Name": asset, "Only this asset": asset, "Below (cycles)": threshold})
    press(page, "Save")
    expect(rows(page, "Rules").filter(has_text=asset)).to_contain_text(f"Life at 95% is below {threshold:,} cycles")
    page.goto(f"/#/?asset={asset}")
    expect(page.locator("td .badge")).to_have_text("OK")
    post(client, panel_id, {"cycle": 50})
    expect(page.locator("td .badge")).to_have_text("Alert")
    page.get_by_role("link", name="Alerts").click()
    alert = rows(page, "Alerts").filter(has_text=panel_id)
    press(alert, "Acknowledge")
    fill(page, {"Note": "Booked"})
    press(page.get_by_role("dialog"), "Acknowledge")
    expect(alert).to_contain_text("Acknowledged by plannerBooked")
