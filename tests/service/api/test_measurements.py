import math

import pytest

from harness.cases import (
    CRITICAL_MM,
    by_the_engine,
    essence,
    every_item,
    get,
    model,
    post,
    readings,
    refusal,
    register,
    true_crack_mm,
)


def test_a_repeat_is_a_duplicate_and_other_values_are_a_conflict(client):
    panel_id = register(client)
    record = {"cycle": 100, "crack_mm": 10.2, "observed_at": "2026-03-01T12:00:00Z"}
    first = post(client, panel_id, record)
    again = post(client, panel_id, {**record, "sensor": "default", "observed_at": "2026-03-01T13:00:00+01:00"})
    assert (first["accepted"], first["duplicates"], again["accepted"], again["duplicates"]) == (1, 0, 0, 1)
    assert again["prognosis"] == first["prognosis"]
    conflict = client.post(f"/v1/panels/{panel_id}/measurements", json={**record, "crack_mm": 10.3})
    assert "crack_mm is 10.3, not 10.2" in refusal(conflict, 409)
    assert post(client, panel_id, [{**record, "sensor": "eddy"}, {**record, "id": "second-look"}])["accepted"] == 2
    moved = client.post(f"/v1/panels/{panel_id}/measurements", json={**record, "id": "second-look", "cycle": 900})
    assert "second-look" in refusal(moved, 409)


def test_a_batch_is_all_or_nothing(client):
    panel_id, records = register(client), readings(4)
    for bad, status in (
        ({"cycle": 50, "sensor": "sonar", "crack_mm": 10}, 422),
        ({**records[0], "crack_mm": 9}, 409),
    ):
        assert "[4]" in refusal(client.post(f"/v1/panels/{panel_id}/measurements", json=[*records, bad]), status)
    assert get(client, panel_id)["revision"] == 0
    receipt = post(client, panel_id, records + records[:1])
    assert (receipt["accepted"], receipt["duplicates"], receipt["prognosis"]["revision"]) == (4, 1, 4)
    assert post(client, panel_id, []) == {"accepted": 0, "duplicates": 0, "prognosis": receipt["prognosis"]}


@pytest.mark.parametrize(
    ("body", "named"),
    [
        ('{"cycle": 100, "crack_mm": NaN}', "crack_mm is NaN"),
        ('{"cycle": 100, "crack_mm": 1e999}', "crack_mm is Infinity"),
        ('{"cycle": 100, "crack_mm": "10.2"}', "crack_mm is '10.2'"),
        ('{"cycle": 100, "crack_mm": true}', "crack_mm is true"),
        ('{"cycle": 100, "crack_mm": -3}', "crack_mm is -3"),
        ('{"cycle": 100, "crak_mm": 10.2}', "crak_mm"),
        ('{"cycle": 1000000000001, "crack_mm": 10.2}', "cycle is 1000000000001"),
        ('{"cycle": 100.5}', "cycle is 100.5"),
        ('{"cycle": 100, "crack_mm": 10200}', "10200"),
        ('{"cycle": 100, "crack_mm": 10.2, "sensor": "sonar"}', "sonar"),
        ('{"cycle": 100, "id": "\\ud800"}', "id is"),
        ('{"cycle": 10, "crack_mm": 10.2}', "cycle"),
        ('{"crack_mm": 10.2}', "cycle is missing"),
        ('{"cycle": 100,', "not JSON"),
        ("", "not JSON"),
        ("7", "is 7"),
    ],
)
def test_a_bad_record_is_refused_by_name_and_the_right_one_is_then_accepted(server, body, named):
    panel_id = register(server.client, start_cycle=50)
    response = server.client.post(f"/v1/panels/{panel_id}/measurements", content=body)
    assert named in refusal(response, 422).replace(",", "")
    receipt = post(server.client, panel_id, {"cycle": 100, "crack_mm": 10.2})
    assert (receipt["accepted"], receipt["prognosis"]["revision"]) == (1, 1)


def test_a_size_outside_the_part_is_refused(server):
    panel_id = register(server.client, model=model(geometry={"kind": "center_crack", "width_mm": 200}))
    response = server.client.post(f"/v1/panels/{panel_id}/measurements", json={"cycle": 1, "crack_mm": 120})
    assert "crack_mm" in refusal(response, 422)


def test_one_bad_record_holds_back_none_of_a_gateways_others(client):
    one, other = register(client), register(client)
    first, second = readings(2)
    sent = [
        {"panel_id": one, **first},
        {"panel_id": "nobody", **first},
        {"panel_id": one, **second, "crack_mm": -1},
        {"panel_id": other, **second},
        {"panel_id": one, **first},
        {"panel_id": one, **first, "crack_mm": 9},
        "text",
        first,
        {"panel_id": one, **second},
    ]
    report = client.post("/v1/measurements", json=sent).json()
    outcomes = [item["problem"]["status"] if "problem" in item else item["status"] for item in report["items"]]
    assert outcomes == ["accepted", 404, 422, "accepted", "duplicate", 409, 422, 422, "accepted"]
    assert (report["accepted"], report["duplicates"], report["refused"]) == (3, 1, 5)
    assert report["prognoses"] == [get(client, one), get(client, other)]
    assert essence(get(client, one)) == by_the_engine([first, second])


def test_a_retracted_record_is_as_if_it_had_never_come(client):
    panel_id, records = register(client), readings(40)
    wrong = {**records[17], "crack_mm": records[17]["crack_mm"] + 1.5}
    post(client, panel_id, [*records[:17], wrong, *records[18:]])
    listed = get(client, panel_id, "measurements")["items"]
    path = f"/v1/panels/{panel_id}/measurements/{listed[17]['number']}"
    retracted = client.delete(path, params={"reason": "Misread"}).json()

    assert essence(retracted) == by_the_engine(records[:17] + records[18:])
    assert client.delete(path).json() == retracted
    assert post(client, panel_id, wrong)["duplicates"] == 1
    assert essence(post(client, panel_id, records[17])["prognosis"]) == by_the_engine(records)
    on_file = every_item(client, f"/v1/panels/{panel_id}/measurements", retracted=True, limit=18)
    assert [item["crack_mm"] for item in on_file if item["retracted"]] == [wrong["crack_mm"]]
    assert len(on_file) == 41
    refusal(client.delete(f"/v1/panels/{panel_id}/measurements/999"), 404)


def test_outlier_flags_follow_the_records_that_stand(client):
    panel_id, records = register(client, model=model(samples=1000)), readings(12, last_cycle=1200)
    jump = [{"cycle": at, "crack_mm": true_crack_mm(at) + 9} for at in (1210, 1220, 1230)]

    def flagged(**params):
        items = every_item(client, f"/v1/panels/{panel_id}/measurements", limit=5, **params)
        return sorted(item["cycle"] for item in items if item["outlier"])

    post(client, panel_id, [*records, jump[0]])
    assert flagged() == flagged(order="desc") == [1210]
    post(client, panel_id, jump[1:])
    assert flagged() == []
    for number in (15, 14):
        client.delete(f"/v1/panels/{panel_id}/measurements/{number}").raise_for_status()
    assert flagged() == [1210]


def test_the_etag_holds_until_the_prognosis_changes(client):
    panel_id = register(client)
    path = f"/v1/panels/{panel_id}/rul"
    seen = {"If-None-Match": client.get(path).headers["etag"]}
    unchanged = client.get(path, headers=seen)
    assert (unchanged.status_code, unchanged.content) == (304, b"")
    post(client, panel_id, {"cycle": 10})
    assert client.get(path, headers=seen).json()["cycle"] == 10


def test_other_reliabilities_are_added_on_request(server):
    panel_id = register(server.client)
    plain = post(server.client, panel_id, readings(8))["prognosis"]
    asked = get(server.client, panel_id, reliability=[0.95, 0.5, 0.99999])
    assert "rul_at" not in plain
    assert [each["cycles"] for each in asked["rul_at"][:2]] == [plain["rul"]["r95"], plain["rul"]["median"]]
    assert len(asked["warnings"]) > len(plain["warnings"])
    for bad in ("95", "nan", "high"):
        assert bad in refusal(server.client.get(f"/v1/panels/{panel_id}/rul?reliability={bad}"), 422)


def test_history_is_the_prognosis_as_of_each_record_in_cycle_order(client):
    panel_id, records = register(client), readings(7)
    for record in reversed(records):
        post(client, panel_id, record)
    expected = [by_the_engine(records[: count + 1]) for count in range(7)]
    path = f"/v1/panels/{panel_id}/history"
    assert every_item(client, path, limit=3) == expected
    assert every_item(client, path, limit=3, order="desc") == expected[::-1]
    assert every_item(client, path, every=3) == expected[::3]


def test_posterior_and_forecast_come_from_the_current_belief(server):
    panel_id = register(server.client)
    prior = get(server.client, panel_id, "posterior")["parameters"]
    post(server.client, panel_id, readings(20))
    assert get(server.client, panel_id, "posterior")["parameters"]["m"]["sd"] < prior["m"]["sd"]
    assert get(server.client, panel_id, "forecast", points=5) != get(server.client, panel_id, "forecast", points=6)


def test_a_counter_alone_lowers_the_rul_by_the_cycles_flown(server):
    panel_id = register(server.client)
    before = post(server.client, panel_id, readings(10, last_cycle=2000))["prognosis"]["rul"]
    after = post(server.client, panel_id, {"cycle": 2100})["prognosis"]["rul"]
    assert after == pytest.approx({name: cycles - 100 for name, cycles in before.items()})


def test_a_counter_that_starts_in_the_millions_changes_nothing(server):
    offset, records = 7_000_000, readings(10)
    shifted = [{**each, "cycle": each["cycle"] + offset} for each in records]
    prognosis = post(server.client, register(server.client, start_cycle=offset), shifted)["prognosis"]
    assert essence(prognosis) == {**by_the_engine(records), "cycle": offset + 3600}


def test_edge_cases_of_the_physics_get_sensible_answers(server):
    def answer(records, **sections):
        return post(server.client, register(server.client, model=model(**sections)), records)["prognosis"]

    fixed = {**model()["growth"], "c": 1e-8, "m": 2, "scatter": None}
    life = math.log(CRITICAL_MM / 10) / (1e-8 * 80**2 * math.pi)
    assert answer([], growth=fixed, initial_crack_mm=10)["rul"]["r95"] == pytest.approx(life, rel=1e-3)

    exact = [{"cycle": at, "crack_mm": true_crack_mm(at)} for at in (500, 1000, 1500)]
    sharp = answer(exact, sensors={"default": {"kind": "gaussian", "sd_mm": 0.001}})
    assert sharp["crack_mm"]["median"] == pytest.approx(true_crack_mm(1500), abs=0.01)

    critical = answer([], initial_crack_mm=CRITICAL_MM + 1)
    assert (critical["rul"]["r95"], critical["probability_critical"]) == (0, 1)
    idle = answer([{"cycle": 10**9}], loading={"kind": "stress", "max_mpa": 1e-6, "min_mpa": 0})
    assert idle["rul"]["r95"] is None or idle["rul"]["r95"] > 1e12
