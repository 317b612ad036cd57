from urllib.parse import quote

import pytest

from harness.cases import by_the_engine, essence, get, post, refusal, register, unique
from harness.servers import bearer, receive, send
from striation.service.api.routes.assets import AssetReceipt


def stress(high, low=0.0):
    return {"kind": "stress", "max_mpa": high, "min_mpa": low}


def loads(f):
    """Each form of a load, with every stress `f` times as high."""
    pressure = {"kind": "pressure", "pressure_mpa": 0.06 * f, "radius_mm": 3000, "thickness_mm": 2.5}
    normal = {"kind": "normal", "mean": 70 * f, "sd": 4 * f, "low": 50 * f, "high": 90 * f}
    return [
        stress(70 * f, -10 * f),
        pressure,
        {"kind": "blocks", "blocks": [stress(60 * f) | {"cycles": 30}, pressure | {"cycles": 5}]},
        {"kind": "random", "cycle": stress(normal, {"kind": "uniform", "low": 0, "high": 8 * f})},
        {"kind": "random", "cycle": stress({"kind": "lognormal", "median": 60 * f, "log_sd": 0.05})},
        {"kind": "samples", "stress_mpa": [0, 62 * f, 18 * f, 75 * f, 0]},
        {"kind": "spectrum", "max": [1, 0.5], "min": [0, 0.1], "cycles": [1, 4], "scale_mpa": 64 * f},
    ]


def flights(factor=1.0):
    return [{"cycle": 50}, *({"cycle": 100 * n, "load": load} for n, load in enumerate(loads(factor), 1))]


def post_to(client, asset, records, **options):
    return client.post(f"/v1/assets/{quote(asset, safe='')}/measurements", json=records, **options)


def test_each_active_panel_gets_the_assets_records_times_its_own_factor(client):
    asset = unique("line 4/é")
    factors = {register(client, asset=asset, load_factor=factor): factor or 1.0 for factor in (None, 0.5, 1.25)}
    retired, other = register(client, asset=asset), register(client, asset=f"{asset}x")
    client.delete(f"/v1/panels/{retired}")
    first, again = (post_to(client, asset, each).json() for each in (flights()[3], flights()))
    assert (first["accepted"], AssetReceipt.model_validate(again).duplicates, again["accepted"]) == (3, 3, 21)
    assert {each["panel_id"]: essence(each) for each in again["prognoses"]} == {
        panel_id: by_the_engine(flights(factor)) for panel_id, factor in factors.items()
    }
    assert get(client, retired)["measurements"] == get(client, other)["measurements"] == 0


def test_a_panel_that_refuses_some_records_takes_the_rest_and_holds_back_no_other(client):
    asset = unique("asset")
    old, fitted_later = register(client, asset=asset), register(client, asset=asset, start_cycle=250)
    receipt = post_to(client, asset, [{"cycle": cycle} for cycle in (100, 300, 200, 400, 500)]).json()
    assert (receipt["accepted"], receipt["refused"]) == (8, 2)
    (refused,) = receipt["refusals"]
    assert (refused["panel_id"], refused["records"], refused["problem"]["status"]) == (fitted_later, [0, 2], 422)
    assert get(client, old)["cycle"] == get(client, fitted_later)["cycle"] == 500


@pytest.mark.parametrize("load", [None, stress(90.0)])
def test_an_assets_record_and_a_panels_reading_at_one_cycle_are_both_taken_in_either_order(server, load):
    client, asset = server.client, unique("asset")
    early, late = register(client, asset=asset), register(client, asset=asset)
    reading = {"cycle": 1000, "crack_mm": 12.5}
    post(client, early, reading)
    assert post_to(client, asset, {"cycle": 1000, "load": load}).json()["accepted"] == 2
    post(client, late, reading)
    assert essence(get(client, early)) == essence(get(client, late))
    assert get(client, late)["rul"] == by_the_engine([{"cycle": 1000, "load": load}, reading])["rul"]


def test_a_load_that_a_reading_cuts_short_is_remarked_on(client):
    asset = unique("asset")
    between, in_step = register(client, asset=asset), register(client, asset=asset)
    post_to(client, asset, {"cycle": 100, "load": stress(90.0)})
    post(client, between, {"cycle": 190, "crack_mm": 10.5})
    post(client, in_step, {"cycle": 100, "crack_mm": 10.3})
    (remark,) = post_to(client, asset, {"cycle": 200, "load": stress(90.0)}).json()["remarks"]
    assert remark["message"].startswith(
        f"For the panel '{between}': The load counts only from its reading at cycle 190"
    )
    assert "remarks" not in post_to(client, asset, {"cycle": 300, "load": stress(90.0)}).json()


def test_a_late_reading_that_cuts_a_heavy_load_short_is_warned_of_until_its_load_is_sent(client):
    def is_warned(panel_id):
        return "load_cut_short" in [each["code"] for each in get(client, panel_id)["warnings"]]

    asset = unique("asset")
    between, light, in_step = (register(client, asset=asset, load_factor=factor) for factor in (1, 0.8, 1))
    post_to(client, asset, [{"cycle": cycle, "load": stress(95.0)} for cycle in (100, 200)]).raise_for_status()
    for panel_id, cycle in ((between, 190), (light, 190), (in_step, 200)):
        post(client, panel_id, {"cycle": cycle, "crack_mm": 10.5})
    assert [is_warned(each) for each in (between, light, in_step)] == [True, False, False]
    post_to(client, asset, {"cycle": 190, "load": stress(95.0)}).raise_for_status()
    assert not is_warned(between)


def test_what_no_panel_can_take_is_refused_outright(sqlite_site):
    client, asset = sqlite_site.client, unique("asset")
    panel_id = register(client, asset=asset, load_factor=1e5)
    for records, status, word in [
        ([{"cycle": 1}, {"cycle": 2, "crack_mm": 10}], 422, "belong to one crack"),
        ({"cycle": 2, "detected": False}, 422, "belong to one crack"),
        ([{"cycle": 1}, {"cycles": 2}], 422, "[1].cycles"),
        ({"cycle": 1, "load": {"kind": "force", "max_kn": 1, "min_kn": 0}}, 422, panel_id),
        ({"cycle": 1, "load": stress(80)}, 422, "max_mpa"),
    ]:
        assert word in refusal(post_to(client, asset, records), status)
    assert "names no asset" in refusal(post_to(client, f"{asset}x", {"cycle": 1}), 404)
    refusal(post_to(client, asset, {"cycle": 1}, headers=bearer(sqlite_site.keys["limited"])), 404)
    assert get(client, panel_id)["measurements"] == 0


def test_the_socket_takes_an_assets_records(server):
    asset = unique("asset")
    panel_id = register(server.client, asset=asset, load_factor=0.5)
    with server.socket() as stream:
        for ref, record in enumerate(flights()):
            send(stream, type="measurement", ref=ref, asset=asset, **record)
        acks = [receive(stream) for _ in flights()]
        for mistake, word in (({"panel_id": panel_id}, "only one"), ({"asset": 7}, "asset is 7")):
            send(stream, **{"type": "measurement", "ref": word, "asset": asset, "cycle": 900, **mistake})
            assert word in receive(stream)["problem"]["detail"]
    assert [(ack["type"], ack["ref"], ack["accepted"]) for ack in acks] == [("ack", ref, 1) for ref in range(8)]
    assert essence(acks[-1]["prognoses"][0]) == by_the_engine(flights(0.5))
