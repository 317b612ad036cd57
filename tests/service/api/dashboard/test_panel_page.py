import re
from pathlib import Path

from playwright.sync_api import expect

from harness.cases import CRITICAL_MM, every_item, get, model, post, readings, register, unique
from tests.service.api.dashboard.steps import card, choose, cycles, figure, fill, follow, picture, press, printed, rows

RED = (0xB3, 0x26, 0x1E)
COUNT_PIXELS = """(canvas, colour) => {
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    let count = 0;
    for (let at = 0; at < data.length; at += 4) count += colour.every((part, index) => data[at + index] === part);
    return count;
}"""


def test_a_panels_page_shows_what_the_service_says_and_follows_it(visit, client):
    panel_id = register(client, cycles_per_day=4)
    prognosis = post(client, panel_id, readings(12, last_cycle=2400))["prognosis"]
    page = visit(f"/#/panels/{panel_id}")
    for title, name in (("Life at 95%", "r95"), ("Life at 99%", "r99"), ("Median life", "median")):
        expect(figure(page, title)).to_have_text(cycles(prognosis["rul"][name]))
    expect(card(page, "Crack size")).to_contain_text(f"It is critical at about {CRITICAL_MM:.1f} mm")
    expect(card(page, "Survival")).to_contain_text(f"to cycle {cycles(2400 + prognosis['rul']['r95'])} with")
    expect(card(page, "Remaining life, record by record")).to_contain_text("at cycle 200 to")
    exponent = get(client, panel_id, "posterior")["parameters"]["m"]
    expect(rows(page, "Posterior").filter(has_text="exponent m")).to_contain_text(f"{exponent['median']:.2f}")
    assert card(page, "Crack size").locator("canvas").evaluate(COUNT_PIXELS, RED) > 50
    for title in ("Survival", "Remaining life, record by record"):
        assert card(page, title).locator("canvas").evaluate(COUNT_PIXELS, (0x1B, 0x5F, 0xA8)) > 50

    (warning,) = post(client, panel_id, {"cycle": 2500, "crack_mm": 35.0})["prognosis"]["warnings"]
    expect(page.get_by_label("Warnings")).to_have_text(f"A reading is far too high. {warning['message']}")
    expect(card(page, "Crack size").locator(".legend")).to_contain_text("Outlier")

    page.goto("/#/panels/nobody")
    expect(page.locator("main")).to_contain_text("There is no panel “nobody”")


def test_a_corner_crack_shows_its_front_and_keeps_depths_off_the_axis_of_lengths(visit, client):
    geometry = {"kind": "hole_corner_crack", "radius_mm": 4, "cracks": 1, "thickness_mm": 6, "aspect_ratio": 1}
    sensors = {
        "default": {"kind": "gaussian", "sd_mm": 0.05},
        "bore": {"kind": "gaussian", "sd_mm": 0.1, "measures": "depth"},
    }
    start = {"kind": "uniform", "low": 0.9, "high": 1.1}
    panel_id = register(client, model=model(geometry=geometry, sensors=sensors, initial_crack_mm=start))
    post(client, panel_id, [{"cycle": 500 * step, "crack_mm": 1 + 0.06 * step} for step in range(1, 5)])
    page = visit(f"/#/panels/{panel_id}")
    choose(page, {"Units": "inches, MPa"})
    press(page, "Add a reading")
    choose(page.get_by_role("dialog"), {"Sensor": "bore"})
    fill(page, {"Cycle": 2100, "Depth a (in)": 0.06})
    press(page, "Add")
    expect(rows(page, "Records").first).to_contain_text("0.06 in deep")
    assert every_item(client, f"/v1/panels/{panel_id}/measurements")[-1]["crack_mm"] == 1.524
    depth = get(client, panel_id)["depth_mm"]["median"]
    expect(card(page, "Crack front")).to_contain_text(f"about {depth / 25.4:#.3g} in deep")
    # The critical size is some thirty times the readings.
    expect(card(page, "The readings, close up")).to_be_visible()
    picture(page, "corner-crack", whole=True)
    assert "Crack front" in " ".join(printed(page, "A4", "live"))

    follow(page, "Report")
    expect(card(page, "Sign-off")).to_be_visible()
    dots = [card(page, title).locator(".still > path[transform]").count() for title in ("Crack size", "Crack depth")]
    assert dots == [4, 1]
    assert "0.06 in deep" in " ".join(printed(page, "Letter", "corner-crack"))


def test_every_warning_of_the_engine_has_a_title():
    package = Path(__file__).parents[4]
    source = "".join(path.read_text(encoding="utf-8") for path in (package / "engine").rglob("*.py"))
    titles = (package / "service/api/dashboard/static/conditions.js").read_text(encoding="utf-8")
    codes = set(re.findall(r'Notice\(\s*"(\w+)"', source))
    assert "poor_fit" in codes
    assert [code for code in codes if f'  {code}: "' not in titles] == []


def test_a_panel_is_registered_read_uploaded_to_retracted_from_and_repaired(visit, client, asset):
    template, panel_id = unique("template"), unique()
    client.put(f"/v1/templates/{template}", json={"model": model()})
    page = visit("/")
    dialog = page.get_by_role("dialog")

    def stored():
        return [(each["cycle"], each["crack_mm"]) for each in every_item(client, f"/v1/panels/{panel_id}/measurements")]

    press(page, "Register a panel")
    fill(dialog, {"Panel id": "no spaces", "Asset": asset, "Cycles a day": 4, "Tags": "zone: keel"})
    dialog.get_by_label("Template").select_option(template)
    press(dialog, "Register")
    expect(dialog.get_by_role("alert")).to_contain_text("no spaces")
    fill(dialog, {"Panel id": panel_id})
    press(dialog, "Register")
    expect(page.get_by_role("heading", level=1)).to_have_text(panel_id)
    wanted = {"asset": asset, "template": template, "tags": {"zone": "keel"}, "cycles_per_day": 4}
    assert wanted.items() <= get(client, panel_id, "").items()

    press(page, "Add a reading")
    fill(dialog, {"Cycle": 500, "Crack size a (mm)": "11,2"})
    press(dialog, "Add")
    expect(dialog.get_by_role("alert")).to_contain_text("“11,2”")
    fill(dialog, {"Crack size a (mm)": 11.2})
    press(dialog, "Add")
    expect(rows(page, "Records")).to_contain_text(["11.2 mm"])

    press(page, "Upload a file")
    file = {"name": "rig.csv", "mimeType": "text/csv", "buffer": b"Cycles;Crack\n1000;1,25\n1500;1,4\n"}
    dialog.get_by_label("File", exact=True).set_input_files(file)
    press(dialog, "Check")
    expect(dialog.get_by_role("alert")).to_contain_text("length_unit")
    dialog.get_by_label("length_unit").select_option("cm")
    press(dialog, "Check")
    expect(dialog).to_contain_text("2 new records. Nothing is stored yet.")
    assert stored() == [(500, 11.2)]
    press(dialog, "Import")
    expect(rows(page, "Records")).to_have_count(3)

    press(page, "Retract the record at cycle 1000")
    press(dialog, "Retract")
    expect(rows(page, "Records").nth(1)).to_contain_text("Retracted")
    assert stored() == [(500, 11.2), (1500, 14.0)]
    expect(figure(page, "Life at 95%")).to_have_text(cycles(get(client, panel_id)["rul"]["r95"]))

    press(page, "Record a repair")
    fill(dialog, {"Cycle of the repair": 1600})
    press(dialog, "Record the repair")
    expect(page.locator(".about")).to_contain_text("repaired at cycle 1,600")
    expect(rows(page, "Records")).to_have_count(0)


def test_a_reader_asks_the_four_decisions_but_is_offered_no_change(visit, site, client):
    panel_id = register(client)
    post(client, panel_id, readings(4, last_cycle=1000))
    page = visit(f"/#/panels/{panel_id}", key=site.keys["viewer"])
    typed, costs = {"Cost of a repair": 1, "Cost of a failure": 20}, {"repair": 1, "failure": 20}

    def answer(route, **body):
        return client.post(f"/v1/panels/{panel_id}/{route}", json=body).json()

    lighter = answer("what-if", loading={"kind": "stress", "max_mpa": 60, "min_mpa": 0})
    worth = answer("inspection-value", costs=costs | {"inspection": 5}, cycle=1500)
    for title, values, words in [
        ("Another load from now on", {"Maximum (MPa)": 60}, f"{cycles(lighter['rul']['r95'])} at 95%"),
        ("Risk per cycle", {}, f"until cycle {cycles(get(client, panel_id, 'risk')['last_cycle'])}:"),
        ("Cheapest repair", typed, f"at cycle {cycles(answer('cheapest-repair', costs=costs)['repair_cycle'])}."),
        (
            "Value of one more inspection",
            typed | {"Cost of the inspection": 5, "At cycle": 1500},
            f"{worth['net_value']:.2f} after its cost",
        ),
    ]:
        fill(card(page, title), values)
        press(card(page, title), "Work it out")
        expect(card(page, title)).to_contain_text(words)
    expect(page.get_by_role("button", name=re.compile("Add|Upload|Retract|repair"))).to_have_count(0)
