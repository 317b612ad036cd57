"""The model editor: what it offers, and that it sends only what was typed."""

import re

import pytest
from playwright.sync_api import expect

from harness.cases import get, model, post, readings, register, unique
from tests.service.api.dashboard.steps import attach, card, choose, cycles, figure, fill, follow, picture, press, rows

OPTIONS = "select => [...select.options].map((each) => each.value).filter(Boolean)"


def sent_by(page, button, method):
    with page.expect_request(lambda request: request.method == method) as sent:
        press(page, button)
    return sent.value.post_data_json


def test_every_kind_of_the_service_is_offered_and_so_is_one_that_the_page_has_never_seen(visit, client):
    catalogue, document = client.get("/v1/catalogue").json(), client.get("/openapi.json").json()
    schemas = document["components"]["schemas"]
    schemas["LugCrack"] = {
        "title": "LugCrack",
        "type": "object",
        "description": "A crack in a lug.",
        "required": ["pin_diameter_mm"],
        "properties": {
            "kind": {"const": "lug_crack"},
            "pin_diameter_mm": schemas["Model"]["properties"]["initial_crack_mm"],
        },
    }
    schemas["Model"]["properties"]["geometry"]["oneOf"].append({"$ref": "#/components/schemas/LugCrack"})
    page = visit("/")
    page.route("**/openapi.json", lambda route: route.fulfill(json=document))
    page.goto("/#/new-template")
    geometry, law = (page.get_by_label(f"{title}: kind", exact=True) for title in ("Geometry", "Growth law"))
    assert geometry.evaluate(OPTIONS) == [*(each["name"] for each in catalogue["geometries"]), "lug_crack"]
    assert law.evaluate(OPTIONS) == [each["name"] for each in catalogue["laws"]]

    for select, section, forms in ((geometry, "geometry", catalogue["geometries"]), (law, "growth", catalogue["laws"])):
        for form in forms:
            select.select_option(form["name"])
            paths = set(page.locator("[data-path]").evaluate_all("all => all.map((each) => each.dataset.path)"))
            assert {f"{section}.{name}" for name in form["parameters"]} <= paths, form["name"]
            if section == "geometry" and form["name"] != "map":
                assert card(page, "Geometry").get_by_role("img").count() == 1, form["name"]
                picture(page, f"geometry-{form['name']}")

    choose(page, {"Geometry: kind": "Lug crack", "Units": "inches, MPa"})
    expect(card(page, "Geometry")).to_contain_text("A crack in a lug.")
    expect(page.get_by_label("Pin diameter (in)", exact=True)).to_be_visible()
    spread = page.get_by_label("Initial crack: how well known")
    for kind in spread.evaluate(OPTIONS):
        spread.select_option(kind)
        assert "not converted" not in card(page, "Initial crack").inner_text(), kind


def test_a_new_model_holds_only_what_was_typed_and_its_faults_are_named_in_the_pages_words(visit, client):
    name = unique("template")
    ready = client.get("/v1/catalogue/templates/al-2024-t3-walker").json()["model"]
    page = visit("/#/new-template?from=al-2024-t3-walker")
    preview = card(page, "Preview")
    life = client.post("/v1/preview", json={"model": ready}).json()["prognosis"]["rul"]["r95"]
    expect(preview.locator("strong").first).to_have_text(cycles(life))

    fill(page, {"Template name": name, "Initial crack (mm)": "3,5"})
    expect(card(page, "Initial crack")).to_contain_text("“3,5” is not a number")
    expect(preview.locator("strong:visible")).to_have_text("Still needed")
    fill(page, {"Initial crack (mm)": 3, "Toughness (MPa√m)": -33})
    expect(preview.locator(".problem")).to_contain_text("Failure › Toughness")
    expect(page.locator(".faulty")).to_contain_text("Toughness")
    picture(page, "editor-fault")
    fill(page, {"Toughness (MPa√m)": 33, "Maximum stress (MPa)": 0.1, "Minimum stress (MPa)": 0.01})
    expect(preview).to_contain_text("Check the units")
    picture(page, "editor-slip")

    # Looking at other kinds, and typing and then thinking better of it, leave no trace.
    fill(page, {"Samples": 500})
    fill(page, {"Samples": ""})
    choose(page, {"Growth law: kind": "Forman"})
    expect(page.get_by_label("Growth coefficient c", exact=True)).to_have_value("")
    choose(page, {"Growth law: kind": "Walker", "Units": "inches, ksi"})
    fill(page, {"Maximum stress (ksi)": 10, "Minimum stress (ksi)": 0})
    loading = {"kind": "stress", "max_mpa": pytest.approx(68.947573), "min_mpa": 0}
    assert sent_by(page, "Save the template", "PUT") == {"model": ready | {"loading": loading}}
    expect(page.get_by_role("heading", level=1)).to_have_text(name)

    follow(page, "Copy")
    fill(page, {"Template name": name})
    press(page, "Save the template")
    expect(page.locator("form .problem")).to_contain_text("already")


def test_an_edit_in_inches_changes_nothing_but_what_was_touched(visit, client):
    growth = model()["growth"] | {"joint": None, "scatter": {"log_sd": 0.3}, "mean_curve": None}
    geometry = {"kind": "center_crack", "width_mm": 400 / 3}
    panel_id = register(client, model=model(geometry=geometry, growth=growth))
    post(client, panel_id, readings(4, last_cycle=1000))
    wanted = get(client, panel_id, "")["model"]
    page = visit(f"/#/panels/{panel_id}")
    dialog = page.get_by_role("dialog")
    choose(page, {"Units": "inches, MPa"})
    follow(page, "Edit the model")
    width = page.get_by_label("Full width W (in)", exact=True)
    expect(width).to_have_value("5.24934")
    width.fill("5")
    width.fill("5.24934")
    choose(page, {"Joint prior: kind": "Correlated normal"})
    choose(page, {"Joint prior: kind": "None"})
    press(page, "Review the change")
    expect(page.locator("form .problem")).to_have_text("Nothing has been changed.")

    fill(page, {"Initial crack: to (in)": 0.45, "Growth exponent m: to": 3.7})
    press(page, "Add a sensor")
    third = page.get_by_role("group", name="Sensor 3")
    fill(third, {"Sensor 3: name": "visual", "Standard deviation of a reading (in)": 0.05})
    press(page, "Review the change")
    expect(rows(page, "Changes").first).to_be_visible()
    picture(page, "review")
    titles = rows(page, "Changes").locator("td:first-child").all_inner_texts()
    assert {each for each in titles if "visual" not in each} == {"Growth law › Growth exponent m", "Initial crack"}
    assert get(client, panel_id, "")["model"] == wanted
    fill(dialog, {"Why": "From the teardown"})
    assert sent_by(page, "Save the model", "PUT")["model"].keys() == {"initial_crack_mm", "growth", "sensors"}
    expect(rows(page, "Models").first).to_contain_text("Model correctedFrom the teardown")
    expect(figure(page, "Life at 95%")).to_have_text(cycles(get(client, panel_id)["rul"]["r95"]))

    wanted["initial_crack_mm"]["high"], wanted["growth"]["m"]["high"] = 11.43, 3.7
    wanted["sensors"]["visual"] = wanted["sensors"]["eddy"] | {"sd_mm": 1.27}
    assert get(client, panel_id, "")["model"] == wanted


def test_a_spectrum_is_read_from_a_file_and_a_table_of_rates_is_pasted(visit, client):
    name = unique("template")
    page = visit("/#/templates/al-2024-t3-walker")
    dialog = page.get_by_role("dialog")
    expect(card(page, "Model")).to_contain_text("Walker")
    expect(page.get_by_role("link", name="Edit")).to_be_hidden()
    follow(page, "Copy")
    press(page, "Read a spectrum from a file")
    attach(dialog, "max,min,cycles\n1,0.1,10\n0.6,0.2,90")
    choose(dialog, {"Layout": "Rows of max, min and cycles"})
    fill(dialog, {"Stress for 1 (MPa)": 120})
    press(dialog, "Check")
    expect(dialog).to_contain_text("100 cycles in one pass, from 12 to 120 MPa.")
    press(dialog, "Use it")
    choose(page, {"The rows follow one another": "No"})
    choose(page, {"Growth law: kind": "Your own table of rates"})
    fill(page, {"Rates da/dN": "1e-9\r\n1e-7\r\n1e-4\r\n", "ΔK at each rate, for R = 0": "2,5 10 60"})
    expect(card(page, "Growth law")).to_contain_text("“2,5” is not a number")
    fill(page, {"ΔK at each rate, for R = 0": "2.5, 10, 60", "Walker’s exponent γ at each rate": "0.6\t0.6\t0.6"})
    fill(page, {"Lowest stress ratio R": -0.3, "Highest stress ratio R": 0.7, "Template name": name})
    picture(page, "editor-tables", whole=True)
    saved = sent_by(page, "Save the template", "PUT")["model"]
    expect(card(page, "Model")).to_contain_text("Your own table of rates")
    assert (saved["growth"]["rate"], saved["growth"]["delta_k"]) == ([1e-9, 1e-7, 1e-4], [2.5, 10, 60])
    assert (saved["loading"]["max"], saved["loading"]["scale_mpa"]) == ([1, 0.6], 120)
    assert saved["loading"]["in_order"] is False


def test_every_ready_template_opens_whole_and_unchanged(visit, client):
    page = visit("/")
    page.route("**/v1/preview?*", lambda route: route.abort())
    choose(page, {"Units": "inches, ksi"})
    for each in client.get("/v1/catalogue").json()["templates"]:
        with page.expect_request(re.compile("/v1/preview")) as sent:
            page.goto(f"/#/new-template?from={each['name']}")
        ready = client.get(f"/v1/catalogue/templates/{each['name']}").json()["model"]
        assert sent.value.post_data_json["model"] == ready, each["name"]


def test_an_edit_is_carried_to_many_panels_but_not_to_one_with_a_value_of_its_own(visit, client, asset):
    failures = [
        {"toughness_mpa_sqrt_m": 30},
        {"toughness_mpa_sqrt_m": 30, "crack_mm": 40},
        {"toughness_mpa_sqrt_m": 28},
    ]
    ids = [f"{asset}-{index}" for index in range(3)]
    for panel_id, failure in zip(ids, failures, strict=True):
        register(client, id=panel_id, asset=asset, model=model(failure=failure))
    page = visit(f"/#/?asset={asset}")
    press(page, "Correct these panels")
    fill(page, {"Toughness (MPa√m)": 45})
    press(page, "Review for 3 panels")
    expect(page.get_by_role("dialog")).to_contain_text("2 panels would change, and 1 would not")
    expect(page.get_by_role("dialog")).to_contain_text("This lengthens the life of 1 panel")
    picture(page, "correct-many")
    press(page, "Correct 2 panels")
    expect(page.locator("#done")).to_have_text("2 of 2 panels are corrected.")
    stored = [get(client, each, "")["model"]["failure"] for each in ids]
    assert [(each["toughness_mpa_sqrt_m"], each["crack_mm"]) for each in stored] == [(45, None), (45, 40), (28, None)]
