"""By keyboard alone, and on a tablet."""

from playwright.sync_api import expect

from harness.browser import TABLET
from harness.cases import get, post, readings, register
from tests.service.api.dashboard.steps import expect_fleet, rows

FOCUSED = "document.activeElement.ariaLabel ?? document.activeElement.textContent"
OVERFLOWING = """[document.documentElement, ...document.querySelectorAll(".table, dialog")]
    .filter((each) => each.scrollWidth > each.clientWidth + 1).length"""
LEAST_HEIGHT = """Math.min(...[...document.querySelectorAll("main :is(button, input, select), nav a")]
    .map((each) => each.offsetHeight).filter(Boolean))"""


def tab_to(page, name):
    for _ in range(40):
        page.keyboard.press("Tab")
        if page.evaluate(FOCUSED) == name:
            assert page.evaluate("getComputedStyle(document.activeElement).outlineStyle") == "solid"
            return
    raise AssertionError(f"the Tab key does not reach {name}")


def test_a_reading_is_typed_and_retracted_by_keyboard_and_the_focus_outlasts_updates(visit, client, asset):
    first, second = sorted(register(client, asset=asset) for _ in range(2))
    page = visit(f"/#/?asset={asset}")
    expect_fleet(page, [first, second])
    tab_to(page, "Skip to content")
    page.keyboard.press("Enter")
    tab_to(page, second)
    post(client, second, {"cycle": 200})
    expect_fleet(page, [second, first])
    page.keyboard.press("Enter")

    expect(page.get_by_role("button", name="Add a reading")).to_be_visible()
    tab_to(page, "Add a reading")
    page.keyboard.press("Enter")
    page.keyboard.type("300")
    page.keyboard.press("Tab")
    page.keyboard.type("10.6\n")
    expect(rows(page, "Records")).to_have_count(2)
    assert page.evaluate(FOCUSED) == "Add a reading"

    tab_to(page, "Retract the record at cycle 300")
    page.keyboard.press("Enter")
    page.keyboard.type("Wrong panel\n")
    expect(rows(page, "Records").first).to_contain_text("Retracted")
    assert get(client, second)["measurements"] == 1
    # The button has gone, but the place on the page is kept.
    page.keyboard.press("Tab")
    assert page.evaluate(FOCUSED) == "Retract the record at cycle 200"


def test_every_page_fits_a_tablet_and_answers_a_finger(visit, client, asset):
    panel_id = register(
        client, id=f"{asset}-left-wing-lower-skin", asset=asset, cycles_per_day=4, tags={"zone": "keel"}
    )
    post(client, panel_id, readings(8))
    page = visit(f"/#/?asset={asset}", device=TABLET)
    for link, table in ((None, "Fleet"), (panel_id, "Posterior"), ("Assets", "Assets")):
        if link:
            page.get_by_role("link", name=link).tap()
        expect(rows(page, table).first).to_be_visible()
        assert page.evaluate(OVERFLOWING) == 0, table
        assert page.evaluate("innerWidth") == TABLET["viewport"]["width"]
        assert page.evaluate(LEAST_HEIGHT) >= 38, table
