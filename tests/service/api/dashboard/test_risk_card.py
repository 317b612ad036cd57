from playwright.sync_api import expect

from harness import small_risks
from harness.cases import register
from tests.service.api.dashboard.steps import card, cycles, fill, picture, press, rows
from tests.service.api.dashboard.test_panel_page import COUNT_PIXELS

TYPED = {
    "Plan ahead (cycles)": 20000,
    "Found half of the time (mm)": 1.5,
    "Found nine times in ten (mm)": 2.5,
    "Flaw after a repair (mm)": 0.3,
    "Peak stress, Gumbel location (MPa)": 120,
    "Peak stress, Gumbel scale (MPa)": 6,
}
ASKED = {
    "horizon_cycles": 20000,
    "peak": {"location_mpa": 120, "scale_mpa": 6},
    "inspections": {"a50_mm": 1.5, "a90_mm": 2.5, "repair_crack_mm": 0.3},
}


def test_a_planner_is_told_when_to_inspect_and_sees_the_saw_tooth(visit, client):
    panel_id = register(client, model=small_risks.flights().model_dump())
    plan = client.post(f"/v1/panels/{panel_id}/risk", json=ASKED, timeout=120).json()["inspections"]
    page = visit(f"/#/panels/{panel_id}")
    asking, curve = card(page, "Risk and inspections"), card(page, "Risk against cycles")
    fill(asking, TYPED)
    press(asking, "Plan")
    said = f"Inspect next by cycle {cycles(plan[0]['cycle'])}. The plan has {len(plan)} inspections."
    expect(asking).to_contain_text(said, timeout=120_000)
    expect(rows(page, "Inspections").locator("td:first-child")).to_have_text([cycles(each["cycle"]) for each in plan])
    expect(curve).to_contain_text("rest on the tails of the model’s distributions")
    curve.scroll_into_view_if_needed()
    picture(page, "risk")
    assert curve.locator("canvas").evaluate(COUNT_PIXELS, (0x1B, 0x5F, 0xA8)) > 200

    fill(asking, {"Inspect at (cycles)": "6,000"})
    expect(curve).to_be_hidden()
    press(asking, "Plan")
    expect(asking).to_contain_text("no commas")
