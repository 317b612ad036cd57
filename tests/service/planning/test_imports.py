import io

import openpyxl
import pytest

from harness.cases import by_the_engine, essence, get, model, post, readings, refusal, register
from harness.servers import bearer
from striation.service.api.routes.imports import FleetImportReceipt, ImportReceipt

RECORDS = readings(6)


def table(header="cycle,crack_mm", line="{cycle},{crack_mm}", records=RECORDS):
    return "\n".join([header, *(line.format(**record) for record in records)]).encode()


def send_file(client, panel_id, data, **options):
    return client.post(f"/v1/panels/{panel_id}/imports" if panel_id else "/v1/imports", content=data, params=options)


def workbook():
    book, data = openpyxl.Workbook(), io.BytesIO()
    for row in [
        ["Rig 2"],
        [],
        ["Crack length (mm)", "Cycles"],
        *([r["crack_mm"], r["cycle"]] for r in RECORDS),
    ]:
        book.active.append(row)
    book.save(data)
    return data.getvalue()


@pytest.mark.parametrize(
    "data",
    [
        table(),
        table("N;Länge;Crack (mm)", "{cycle};x;{crack_mm}0").replace(b".", b",").decode().encode("utf-16"),
        workbook(),
    ],
    ids=["clean", "european", "xlsx"],
)
def test_a_file_gives_the_prognosis_of_its_records_once(client, data):
    panel_id = register(client)
    rehearsed = send_file(client, panel_id, data, dry_run=True).json()
    assert (rehearsed["accepted"], rehearsed["dry_run"], get(client, panel_id)["revision"]) == (6, True, 0)
    assert [each["crack_mm"] for each in rehearsed["preview"]] == [each["crack_mm"] for each in RECORDS[:5]]
    receipt = send_file(client, panel_id, data).json()
    assert ImportReceipt.model_validate(receipt).accepted == 6
    assert essence(receipt["prognosis"]) == by_the_engine(RECORDS)
    assert send_file(client, panel_id, data).json()["duplicates"] == 6


@pytest.mark.parametrize(
    ("data", "options", "status", "words"),
    [
        (b"cycle,crack_mm\n1,10\n\n2,about 9", {}, 422, ["Row 4", "about 9"]),
        (b"cycle,crack_mm\n1,10\n\n2,9000", {}, 422, ["Row 4", "check the unit"]),
        (b"cycle,crack_mm\n2,9000", {}, 422, ["Row 2", "check the unit"]),
        (b"cycle,crack_mm,sd_mm\n1,10,1\n2,10,0.00000001", {}, 422, ["Row 3", "sd_mm"]),
        (b"cycle,crack_mm\n1,10\n50,11", {}, 409, ["Row 3", "crack_mm is 11.0, not 10.0"]),
        (b"cycle,crack\n1,10", {}, 422, ["length_unit"]),
        (b"cycle,crack_mm\n1,10", {"sensor": "x-ray"}, 422, ["Row 2", "x-ray"]),
        (b"cycle,2a (mm)\n1,20", {}, 422, ["Row 2", "total length 2a", "Set sizes"]),
        (b"specimen,cycle,crack_mm\nA,1,10", {}, 422, ["['A']", "Set panel"]),
        (b"cycle,crack_mm\n1,10", {"dryrun": True}, 422, ["dryrun"]),
        (b"", {}, 422, ["empty"]),
    ],
)
def test_a_refusal_names_the_row_and_stores_nothing(client, data, options, status, words):
    panel_id = register(client)
    post(client, panel_id, {"cycle": 50, "crack_mm": 10.0})
    detail = refusal(send_file(client, panel_id, data, **options), status)
    assert [word for word in words if word not in detail] == [], detail
    assert get(client, panel_id)["revision"] == 1


def test_total_lengths_go_to_a_sensor_of_totals_or_are_halved_on_request(client):
    sensors = model()["sensors"] | {"camera": {"kind": "gaussian", "sd_mm": 1, "measures": "total"}}
    panel_id, data = register(client, model=model(sensors=sensors)), b"cycle,2a (mm),sd (mm)\n1,20,1"
    for options, expected in [
        ({"sensor": "camera"}, (20, 1)),
        ({"sizes": "convert"}, (10, 0.5)),
        ({"sizes": "as_given"}, (20, 1)),
    ]:
        (record,) = send_file(client, panel_id, data, dry_run=True, **options).json()["preview"]
        assert (record["crack_mm"], record["sd_mm"]) == expected


def test_a_file_of_several_panels_is_taken_whole_or_not_at_all(site, client):
    one, other = register(client), register(client)
    rows = [{"panel": panel, **record} for record in RECORDS for panel in (one, other)]
    data = table("panel,cycle,crack_mm", "{panel},{cycle},{crack_mm}", rows)
    for last in (f"{other},4000,9000", "nobody,1,10"):
        assert refusal(send_file(client, None, data + f"\n{last}".encode()), 422).startswith("Row 14")
    assert "names no panel" in refusal(
        client.post("/v1/imports", content=data, headers=bearer(site.keys["limited"])), 422
    )
    assert "no column of panels" in refusal(send_file(client, None, table()), 422)
    refusal(client.post("/v1/imports", files={"file": data}), 415)
    assert get(client, one)["revision"] == 0

    own = send_file(client, one, data).json()
    assert (own["accepted"], other in own["file"]["notes"][-1]) == (6, True)
    assert send_file(client, register(client), data, panel=other).json()["accepted"] == 6
    receipt = send_file(client, None, data).json()
    assert (FleetImportReceipt.model_validate(receipt).accepted, receipt["duplicates"]) == (6, 6)
    assert essence(get(client, other)) == by_the_engine(RECORDS)


def test_a_laboratory_file_imports_as_it_is(client, data_folder):
    specimen = model(
        geometry={"kind": "compact_tension", "width_mm": 40.37, "thickness_mm": 10.06},
        loading={"kind": "force", "max_kn": 6.374, "min_kn": 0.637},
        growth=model()["growth"] | {"c": {"kind": "log_uniform", "low": 1e-13, "high": 1e-9}},
        initial_crack_mm={"kind": "uniform", "low": 13.5, "high": 14.5},
        failure={"crack_mm": 32},
    )
    data = (data_folder / "compact_tension_lab.txt").read_bytes()
    receipt = send_file(client, register(client, model=specimen), data).json()
    last = float(data.split()[-1].replace(b",", b"."))
    assert receipt["accepted"] == 622
    assert receipt["prognosis"]["crack_mm"]["median"] == pytest.approx(last, abs=1)


@pytest.mark.parametrize(
    ("header", "sensor", "reason"),
    [
        ("Crack depth (mm)", "default", "says the depth, but sensor 'default' measures the length c"),
        ("a (mm)", "default", "usual name of the depth"),
        ("Crack length (mm)", "probe", "says a length, but sensor 'probe' measures the depth"),
        ("2a (mm)", "probe", "says a length"),
        ("Crack length (mm)", "default", None),
        ("Crack depth (mm)", "probe", None),
        ("a (mm)", "probe", None),
    ],
)
def test_a_depth_is_never_imported_as_a_length_nor_a_length_as_a_depth(client, header, sensor, reason):
    gauge = {"kind": "gaussian", "sd_mm": 0.5}
    sections = {
        "geometry": {"kind": "surface_crack", "thickness_mm": 30, "aspect_ratio": 1},
        "sensors": {"default": gauge, "probe": gauge | {"measures": "depth"}},
    }
    panel_id, data = register(client, model=model(**sections)), f"cycle,{header}\n100,10.2\n".encode()
    sent = send_file(client, panel_id, data, sensor=sensor, sizes="convert")
    if reason is not None:
        assert (sent.status_code, reason in sent.json()["detail"]) == (422, True)
        sent = send_file(client, panel_id, data, sensor=sensor, sizes="as_given")
    assert sent.json()["preview"][0]["crack_mm"] == 10.2
    assert sent.json()["prognosis"]["depth_mm"]["median"] == pytest.approx(10.2, abs=0.5)
