"""Panels come from a spreadsheet, and a panel's records and history go to one."""

import csv
import io

import pytest

from harness.cases import essence, every_item, get, model, post, readings, refusal, register, unique

HOLE = {"geometry": {"kind": "hole_crack", "radius_mm": 3, "cracks": 1}, "initial_crack_mm": 1}


@pytest.fixture(scope="module")
def template(server):
    server.client.put(f"/v1/templates/{(name := unique('hole'))}", json={"model": model(**HOLE)}).raise_for_status()
    return name


def send(server, template, text, **params):
    return server.client.post("/v1/registrations", content=text.encode(), params={"template": template, **params})


def test_a_spreadsheet_registers_the_panels_that_their_bodies_would(server, template):
    asset, (one, two) = unique("asset"), (unique(), unique())
    text = (
        "Wing panels, rev C\r\n\r\nPanel ID;Asset;Cycles per day;Radius (in);initial_crack_mm;Max (ksi);Tag: zone\r\n"
        f"{one};{asset};6,5;0,25;1,5;10;=root\r\n{two};{asset};;;;;\r\n"
    )
    rehearsed = send(server, template, text, dry_run=True).json()
    assert rehearsed["columns"]["Radius (in)"] == "model.geometry.radius_mm"
    assert every_item(server.client, "/v1/panels", asset=asset) == []
    assert send(server, template, text).json() == {**rehearsed, "dry_run": False}

    sections = {
        "geometry": {**HOLE["geometry"], "radius_mm": 6.35},
        "initial_crack_mm": 1.5,
        "loading": {**model()["loading"], "max_mpa": 68.94757293168361},
    }
    bodies = [{"id": one, "model": sections, "cycles_per_day": 6.5, "tags": {"zone": "=root"}}, {"id": two}]
    for body, item in zip(bodies, rehearsed["items"], strict=True):
        assert server.client.post("/v1/panels", json={"template": template, "asset": asset, **body}).status_code == 200
        assert item["r95"] == get(server.client, body["id"])["rul"]["r95"]
    assert [send(server, template, text).json()[name] for name in ("registered", "existing")] == [0, 2]


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("id,radius\nGOOD,3\n", "Row 2: the unit"),
        ("id,radius (ksi)\nGOOD,3\n", "cannot be in that unit"),
        ("id,radius_mm (in)\nGOOD,3\n", "two units"),
        ("id,raduis_mm\nGOOD,3\n", "'raduis_mm' is not known"),
        ("id,sd_mm\nGOOD,3\n", "may mean sensors.default.sd_mm or sensors.eddy.sd_mm"),
        ("id;radius_mm\nGOOD;3,125\n", "Set decimal"),
        ("id,radius_mm\nGOOD,3\nb,3,5\n", "Row 3: '5' stands under no header"),
        ("id,radius_mm\nGOOD,3\nb,-1\nc d,3\n", "Row 3: model.geometry.radius_mm"),
        ("id,radius_mm\nGOOD,3\nb,-1\nc d,3\n", "Row 4: id"),
        ("id\nGOOD\nGOOD\n", "Row 3: id is"),
        ("id,template\nGOOD,\nb,nothing\n", "Row 3: template"),
        ("id,asset,Asset\nGOOD,a,b\n", "both give asset"),
        ("serial\nGOOD\n", "No column is headed 'id'"),
    ],
)
def test_a_fault_is_named_and_no_panel_is_registered(server, template, text, told):
    good = unique()
    assert told in refusal(send(server, template, text.replace("GOOD", good)), 422)
    refusal(server.client.get(f"/v1/panels/{good}"), 404)


def test_other_columns_become_tags_on_request_and_a_slip_of_units_draws_a_remark(server, template):
    text = f"Panel name,Bay,max_mpa\n{unique()},12,11600\n"
    (item,) = send(server, template, text, other_columns="tags", dry_run=True).json()["items"]
    assert (item["tags"], item["remarks"][0]["code"]) == ({"Bay": "12"}, "check_units")


def rows_of(response):
    assert response.headers["content-type"].startswith("text/csv"), response.text
    return list(csv.DictReader(io.StringIO(response.content.decode("utf-8-sig"))))


@pytest.mark.parametrize("unit", ["mm", "in"])
def test_exported_readings_import_as_the_same_panel_and_the_history_is_rounded_safely(client, unit):
    sensors = {"default": {"kind": "gaussian", "sd_mm": 0.5, "detection": {"a50_mm": 9, "a90_mm": 12}}}
    source, copy = (register(client, model=model(sensors=sensors)) for _ in range(2))
    records = [{"cycle": 5, "detected": False}, {"cycle": 7}, *readings(40)]
    records[-1] |= {"sd_mm": 0.254, "observed_at": "2026-03-01T08:00:00Z", "id": "last"}
    post(client, source, records)
    exported = client.get(f"/v1/panels/{source}/measurements/export", params={"length_unit": unit})
    assert client.post(f"/v1/panels/{copy}/imports", content=exported.content).json()["accepted"] == 42
    assert get(client, copy)["rul"] == pytest.approx(get(client, source)["rul"], rel=1e-6)
    assert unit == "in" or essence(get(client, copy)) == essence(get(client, source))

    rows = rows_of(client.get(f"/v1/panels/{source}/history/export", params={"length_unit": unit}))
    for row, said in zip(rows, get(client, source, "history")["items"], strict=True):
        assert (int(row["cycle"]), int(row["r95_cycles"])) == (said["cycle"], int(said["rul"]["r95"]))
        size = float(row[f"crack_p95_{unit}"]) * (25.4 if unit == "in" else 1)
        assert 1 - 1e-8 <= size / said["crack_mm"]["p95"] < 1.002


def test_no_exported_cell_runs_as_a_formula(server):
    panel_id = register(server.client)
    post(server.client, panel_id, {"cycle": 5, "id": "=1+1"})
    assert rows_of(server.client.get(f"/v1/panels/{panel_id}/measurements/export"))[0]["id"] == "'=1+1"
