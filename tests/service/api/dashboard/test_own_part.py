"""An engineer's whole way, from a part's drawing to a printed report, with no JSON typed."""

import math
import random

from playwright.sync_api import expect

from harness.cases import essence, every_item, get, post, register, unique
from tests.service.api.dashboard.steps import (
    attach,
    card,
    choose,
    cycles,
    downloaded,
    figure,
    fill,
    follow,
    picture,
    press,
    printed,
    rows,
)

RADIUS_MM, WIDTH_MM, STRESS_MPA = 3.175, 101.6, 90


def inspections(chance):
    """Six readings in inches of one crack at the hole, which grows by Paris' law with a constant of its own."""
    size, c = chance.uniform(1.1, 1.4), 1.2e-10 * chance.lognormvariate(0, 0.15)
    for cycle in range(100, 12_001, 100):
        hole = 0.6762 + 0.8734 / (0.3246 + size / RADIUS_MM)
        k = hole * STRESS_MPA * math.sqrt(math.pi * size / 1e3 / math.cos(math.pi * (RADIUS_MM + size) / WIDTH_MM))
        size += 100 * 1e3 * c * k**3
        if cycle % 2000 == 0:
            yield cycle, round(size / 25.4 + chance.gauss(0, 0.002), 4)


def define_the_part(page, template):
    follow(page, "Templates")
    follow(page, "New template")
    expect(card(page, "Preview")).to_contain_text("Still needed")
    picture(page, "editor-blank")
    fill(page, {"Template name": template})
    choose(page, {"Geometry: kind": "Through crack at a fastener hole", "Number of cracks": "1"})
    choose(page, {"Initial crack: how well known": "Between two values", "Load: kind": "A stress cycle"})
    choose(page, {"Growth law: kind": "Paris", "Unit of da/dN": "m/cycle", "Unit of K": "MPa√m"})
    choose(page, {"Growth coefficient c: how well known": "Within a factor (lognormal)"})
    fill(page, {"Hole radius r (in)": 0.125, "Full width W (in)": 4})
    fill(page, {"Initial crack: from (in)": 0.04, "Initial crack: to (in)": 0.06})
    fill(page, {"Maximum stress (MPa)": STRESS_MPA, "Minimum stress (MPa)": 0, "Growth exponent m": 3})
    fill(page, {"Growth coefficient c: median": "1.5e-10", "Growth coefficient c: spread of ln": 0.5})
    fill(page, {"Standard deviation of a reading (in)": 0.002, "Samples": 500, "Toughness (MPa√m)": 43})
    expect(card(page, "Geometry").get_by_role("img")).to_contain_text("r = 0.125 in")
    expect(page.get_by_role("list", name="What matters most").locator("li").first).to_contain_text("coefficient c")
    picture(page, "editor", whole=True)
    press(page, "Save the template")
    expect(page.get_by_role("heading", level=1)).to_have_text(template)


def test_a_part_is_defined_registered_read_corrected_learnt_and_reported(visit, client, asset):
    template, chance = unique("lap-joint"), random.Random(0)
    ids = [f"{asset}-{index:02}" for index in range(40)]
    page = visit("/")
    dialog = page.get_by_role("dialog")
    choose(page, {"Units": "inches, MPa"})
    define_the_part(page, template)
    geometry = client.get(f"/v1/templates/{template}").json()["model"]["geometry"]
    assert geometry == {"kind": "hole_crack", "radius_mm": RADIUS_MM, "cracks": 1, "width_mm": WIDTH_MM}

    press(page, "Register from a spreadsheet")
    lines = (f"{each},{asset}-{'ABCDEFGHIJ'[index // 4]},6,{index % 4 + 1}" for index, each in enumerate(ids))
    attach(dialog, "\n".join(["Panel,Asset,Cycles per day,tag:frame", *lines]))
    press(dialog, "Check")
    expect(dialog).to_contain_text("40 new panels. Nothing is stored yet.")
    picture(page, "register")
    assert every_item(client, "/v1/panels", template=template) == []
    press(dialog, "Register")
    follow(page, "40 panels")

    press(page, "Upload a file")
    readings = {each: list(inspections(chance)) for each in ids}
    lines = (f"{each},{cycle},{inches}" for each in ids for cycle, inches in readings[each])
    attach(dialog, "\n".join(["Panel,Cycles,Crack length (in)", *lines]))
    press(dialog, "Check")
    expect(dialog).to_contain_text(f"First records: cycle 2000, {readings[ids[0]][0][1]} in;")
    picture(page, "import")
    press(dialog, "Import")
    expect(page.locator("#done")).to_contain_text("Imported 240 new records")
    follow(page, ids[0])
    expect(card(page, "Model")).to_contain_text("Toughness43 MPa√m")
    picture(page, "panel", whole=True)

    before = {each: get(client, each)["rul"]["r95"] for each in ids}
    follow(page, template)
    follow(page, "Edit")
    fill(page, {"Toughness (MPa√m)": 23})
    press(page, "Review the change")
    expect(rows(page, "Changes")).to_have_text(["Failure › Toughness43 MPa√m23 MPa√m"])
    press(dialog, "Save the template")
    expect(page.locator(".notice")).to_contain_text("40 panels lag behind this template")
    picture(page, "lagging")
    press(page, "Apply the template")
    fill(dialog, {"Why": "The toughness was that of a thinner sheet"})
    press(dialog, "Check")
    expect(dialog).to_contain_text("40 would change. Nothing is stored yet.")
    picture(page, "apply")
    assert get(client, ids[-1])["rul"]["r95"] == before[ids[-1]]
    press(dialog, "Apply")
    expect(page.get_by_role("dialog", name="Applying")).to_contain_text("Finished: 40 changed.")
    press(dialog, "Close")
    expect(page.locator(".notice")).to_have_count(0)
    assert all(get(client, each)["rul"]["r95"] < before[each] for each in ids)
    rightly = register(client, template=template)
    stored = every_item(client, f"/v1/panels/{ids[0]}/measurements")
    post(client, rightly, [{"cycle": each["cycle"], "crack_mm": each["crack_mm"]} for each in stored])
    assert essence(get(client, ids[0])) == essence(get(client, rightly))
    client.put(f"/v1/panels/{rightly}/model", json={"template": "virkler-panel"}).raise_for_status()

    press(page, "Learn and apply")
    press(dialog, "Check")
    expect(dialog).to_contain_text("It will learn from 40 panels")
    press(dialog, "Learn")
    expect(page.get_by_role("dialog", name="Applying")).to_contain_text("Finished: 40 changed.", timeout=900_000)
    picture(page, "learnt")
    press(dialog, "Close")
    expect(page.get_by_role("heading", level=1)).to_have_text(f"{template}-learnt")
    follow(page, "40 panels")
    follow(page, ids[0])
    prognosis = get(client, ids[0])
    expect(figure(page, "Life at 95%")).to_have_text(cycles(prognosis["rul"]["r95"]))
    for button in ("Export readings", "Export history"):
        assert len(downloaded(page, button).splitlines()) == 1 + 6

    follow(page, "Report")
    expect(card(page, "Sign-off")).to_be_visible()
    picture(page, "report", whole=True)
    for paper in ("A4", "Letter"):
        pages = printed(page, paper, "panel")
        assert len(pages) <= 4
        assert all(f"{ids[0]} · revision {prognosis['revision']} · issued" in each for each in pages)
        assert cycles(prognosis["rul"]["r99"]) in pages[0]
        wanted = ["Toughness 23 MPa√m", "Hole radius r 0.125 in", "thinner", "Assumptions", "Approved by"]
        wanted += [f"{cycle:,} {inches} in" for cycle, inches in readings[ids[0]]]
        # Each number along the plots' axes, so that none of a forecast is cut off.
        wanted += page.locator(".still text").all_text_contents()
        assert [each for each in wanted if each not in " ".join(pages)] == []

    follow(page, "Assets")
    follow(rows(page, "Assets").filter(has_text=f"{asset}-A"), "Report")
    expect(page.get_by_role("article")).to_have_count(1 + 4)
    pages = printed(page, "A4", "asset")
    assert all(f"{each} " in pages[0] for each in ids[:4])
    assert sum("PROGNOSIS OF A PANEL" in each[:50] for each in pages) == 4
    page.get_by_label("Each panel in full").uncheck()
    assert len(printed(page, "Letter", "asset")) == 1
