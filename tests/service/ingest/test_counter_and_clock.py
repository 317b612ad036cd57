"""A restarted counter, a wrong time, a heartbeat and a misplaced repair, as a gateway and an engineer meet them."""

import json
import random

import pytest

from harness.cases import by_the_engine, essence, get, post, refusal, register
from harness.inprocess import sql
from harness.servers import command
from tests.service.ingest.logged import FOLDER, LIFE, codes, definition, fault, logged, time_at

TRUE_CYCLES = [5000, 10_000, 15_000, 20_000, 25_000, 30_000, 40_000, 46_000, 52_000, 58_000]
RESTART = 30_137


def panel(client, *deliveries, method="particles", **fields):
    panel_id = register(client, model=definition(method), **fields)
    for records in deliveries:
        post(client, panel_id, records)
    return panel_id


def declare(client, panel_id, status=201, params=None, **body):
    response = client.post(f"/v1/panels/{panel_id}/restarts", json=body, params=params)
    assert response.status_code == status, response.text
    return response.json()


def standing(client, panel_id):
    return client.get("/v1/fleet", params={"panel_id": panel_id}).json()["items"][0]


def cycles_of(client, panel_id, **params):
    return [each["cycle"] for each in get(client, panel_id, "measurements", **params)["items"]]


def verified(server, panel_id):
    return command("verify", "--database", server.database_url, panel_id).exit_code == 0


def test_a_restart_is_noticed_and_once_declared_the_life_is_the_true_one(either_server):
    client, before, after = either_server.client, fault("1-reset-before"), fault("1-reset-after")
    panel_id = panel(client, before)
    receipt = post(client, panel_id, after)
    assert "counter_restart" in codes(misled := receipt["prognosis"])
    assert codes(receipt, "remarks") == ["behind_counter"]
    assert "counter_restart" in codes(get(client, panel_id, reliability=0.9))
    assert get(client, panel_id, "restarts")["suggestion"] == {"cycle": 30_000, "first_record": 7, "records": 4}

    rehearsed = declare(client, panel_id, 200, {"dry_run": True}, cycle=RESTART)
    assert get(client, panel_id) == misled
    told = declare(client, panel_id, cycle=RESTART, note="New logger")
    truthful = [{**each, "cycle": cycle} for each, cycle in zip(before + after, TRUE_CYCLES, strict=True)]
    assert essence(told["after"]) == essence(rehearsed["after"]) == by_the_engine(truthful, definition())
    assert told["after"]["rul"]["r95"] < LIFE - 58_000 == pytest.approx(told["after"]["rul"]["median"], rel=0.2)
    assert standing(client, panel_id)["cycles_per_day"] == pytest.approx(24_000)
    assert declare(client, panel_id, 200, cycle=RESTART)["moved"] == 0
    assert post(client, panel_id, before + after)["duplicates"] == 10
    assert get(client, panel_id, "measurements")["items"][-1]["sent_cycle"] == 27_863
    assert verified(either_server, panel_id)

    undone = client.delete(f"/v1/panels/{panel_id}/restarts/{RESTART}").json()
    assert (undone["moved"], essence(undone["after"])) == (4, essence(misled))
    assert verified(either_server, panel_id)


@pytest.mark.parametrize("method", ["particles", "grid", "metropolis", "regression", "paths"])
def test_a_restart_in_a_file_without_times_is_noticed_by_every_method(server, method):
    client, file = server.client, (FOLDER / "1-reset.csv").read_bytes()
    panel_id = panel(client, method=method)
    assert "counter_restart" in codes(client.post(f"/v1/panels/{panel_id}/imports", content=file).json()["prognosis"])
    assert "counter_restart" not in codes(declare(client, panel_id, cycle=RESTART)["after"])
    assert cycles_of(client, panel_id) == TRUE_CYCLES
    for again in (file, client.get(f"/v1/panels/{panel_id}/measurements/export").content):
        assert client.post(f"/v1/panels/{panel_id}/imports", content=again).json()["accepted"] == 0


def test_the_warning_is_one_in_any_order_and_by_any_way(server):
    client, records = server.client, logged(TRUE_CYCLES, restart_at=RESTART)
    expected = essence(get(client, panel(client, records)))
    singly, by_fleet, by_socket = panel(client, *random.Random(0).sample(records, 10)), panel(client), panel(client)
    items = client.post("/v1/measurements", json=[{"panel_id": by_fleet, **each} for each in records]).json()["items"]
    assert codes(items[-1], "remarks") == ["behind_counter"]
    with server.socket() as stream:
        for each in records:
            stream.send(json.dumps({"type": "measurement", "panel_id": by_socket, **each}))
            ack = json.loads(stream.recv(timeout=60))
    assert codes(ack, "remarks") == ["behind_counter"]
    assert [essence(get(client, each)) for each in (singly, by_fleet, by_socket)] == [expected] * 3
    assert "counter_restart" in codes(expected)


def test_after_a_declared_wrap_new_records_move_and_late_ones_do_not(server):
    client, cycles = server.client, [*range(4000, 62_000, 4000)]
    records = logged(cycles, restart_at=2**15, timed=True)
    panel_id = panel(client, records[:3] + records[4:7] + records[8:10])
    declare(client, panel_id, cycle=2**15)
    assert codes(post(client, panel_id, records[10:]), "remarks") == ["counter_restarted"]
    assert "remarks" not in post(client, panel_id, [records[7], records[3]])
    assert essence(get(client, panel_id)) == by_the_engine(logged(cycles), definition())


def test_a_counter_that_comes_back_to_the_same_counts_loses_no_reading(server):
    client, cycles = server.client, [*range(5000, 60_000, 5000)]
    timed = logged(cycles, restart_at=30_000, timed=True)
    panel_id = panel(client, *timed)
    assert essence(get(client, panel_id)) == essence(get(client, panel(client, timed[::-1])))
    assert essence(declare(client, panel_id, cycle=30_000)["after"]) == by_the_engine(logged(cycles), definition())

    untimed, panel_id = logged(cycles, restart_at=30_000), panel(client)
    assert "restarts" in refusal(client.post(f"/v1/panels/{panel_id}/measurements", json=untimed), 409)
    declare(client, panel_id, cycle=30_000)
    assert essence(post(client, panel_id, untimed)["prognosis"]) == by_the_engine(logged(cycles), definition())


def test_two_wraps_are_declared_in_turn_and_only_the_last_is_undone(server):
    client, cycles = server.client, [*range(3000, 48_001, 3000)]
    panel_id = panel(client, [{**each, "cycle": each["cycle"] % 2**14} for each in logged(cycles)])
    assert "[6, 11]" in declare(client, panel_id, 422, cycle=2**14)["detail"]
    declare(client, panel_id, cycle=2**14, first_record=get(client, panel_id, "restarts")["suggestion"]["first_record"])
    assert "record 10" in declare(client, panel_id, 409, cycle=20_000)["detail"]
    declare(client, panel_id, cycle=2**15)
    assert cycles_of(client, panel_id) == cycles
    assert "32768" in refusal(client.delete(f"/v1/panels/{panel_id}/restarts/{2**14}"), 409)


def test_a_late_record_is_not_moved_on_a_guess_and_a_far_count_draws_a_remark(server):
    panel_id = panel(server.client, *logged([5000, 15_000, 10_000, 20_000]))
    assert codes(get(server.client, panel_id)) == codes(by_the_engine(logged(range(5000, 20_001, 5000)), definition()))
    assert "first_record" in declare(server.client, panel_id, 422, cycle=21_000)["detail"]
    told = declare(server.client, panel_id, cycle=210_000, records=[])
    assert (told["moved"], codes(told, "remarks")) == (0, ["restart_beyond_counter"])


def test_a_restart_may_concern_some_sensors_only(server):
    client, sensors = server.client, {name: {"kind": "gaussian", "sd_mm": 0.2} for name in ("default", "visual")}
    panel_id = register(client, model=definition() | {"sensors": sensors})
    declare(client, panel_id, cycle=10_000, sensors=["default"])
    post(client, panel_id, [{"cycle": 5000, "crack_mm": 6.9}, {"cycle": 16_000, "crack_mm": 7, "sensor": "visual"}])
    assert cycles_of(client, panel_id) == [15_000, 16_000]


def test_a_gateway_that_goes_back_to_the_cumulative_count_is_noticed(server):
    client, cycles = server.client, [*range(3000, 50_000, 3000)]
    panel_id = panel(client, logged(cycles[:12], restart_at=RESTART))
    declare(client, panel_id, cycle=RESTART)
    warnings = post(client, panel_id, logged(cycles[12:]))["prognosis"]["warnings"]
    assert any(each["code"] == "counter_restart" and "both 39000" in each["message"] for each in warnings)
    told = declare(client, panel_id, cycle=39_000, counter=39_000)
    assert essence(told["after"]) == by_the_engine(logged(cycles), definition())


def test_a_panel_whose_checkpoints_know_nothing_of_restarts_is_warned_too(server):
    client, url = server.client, server.database_url
    panel_id = panel(client, logged(range(1000, 40_000, 1000), restart_at=RESTART))
    own = "panel_pk = (SELECT pk FROM panels WHERE id = :id)"
    sql(url, f"UPDATE checkpoints SET timing = :old WHERE {own}", id=panel_id, old=b"[1.0,1.0,null,null]")
    assert sql(url, f"SELECT count(*) FROM checkpoints WHERE {own}", id=panel_id)[0][0]
    assert "counter_restart" in codes(post(client, panel_id, {"cycle": 29_500})["prognosis"])


@pytest.mark.parametrize("wrong", [None, "2099-01-01T10:00:00Z"])
def test_one_bad_time_is_flagged_moves_no_due_date_and_can_be_corrected(server, wrong):
    client, records, right = server.client, fault("6-clock-1970"), fault("6-clock-control")
    if wrong:
        records = [*right[:-1], {**right[-1], "observed_at": wrong}]
    control, panel_id = standing(client, panel(client, right)), panel(client, records)
    seen = standing(client, panel_id)
    assert (seen["due_at"][:19], seen["cycles_per_day"]) == (control["due_at"][:19], control["cycles_per_day"])
    assert codes(seen) == [*codes(control), "clock_suspect"]

    number = 5 if wrong else 1
    body = {"observed_at": right[number - 1]["observed_at"]}
    assert codes(client.patch(f"/v1/panels/{panel_id}/measurements/{number}", json=body).json()) == codes(control)
    assert post(client, panel_id, records + right)["accepted"] == 0


@pytest.mark.parametrize("other", [{}, {"load": {"kind": "stress", "max_mpa": 90, "min_mpa": 0}}])
def test_a_heartbeat_or_a_load_and_a_reading_at_one_count_are_both_taken_in_either_order(client, other):
    beat, reading = fault("9-heartbeat-then-reading")
    records, results = [beat | other, reading], []
    for deliveries in (records, records[::-1], [records], [records[::-1]]):
        panel_id = panel(client)
        assert sum(post(client, panel_id, each)["accepted"] for each in deliveries) == 2
        assert post(client, panel_id, records)["duplicates"] == 2
        results.append(essence(get(client, panel_id)))
    assert results == [by_the_engine(records, definition())] * 4
    refusal(client.post(f"/v1/panels/{panel_id}/measurements", json=reading | {"crack_mm": 6}), 409)


def test_a_machine_that_stands_still_may_send_its_count_again_and_again(server):
    beats = [{"cycle": 2500, "observed_at": time_at(hour * 1000)} for hour in (3, 4, 5)]
    panel_id = panel(server.client, *beats[::-1], {"cycle": 2500, "crack_mm": 5.3, "observed_at": time_at(2500)})
    assert standing(server.client, panel_id)["last_record_at"][:19] == time_at(5000)[:19]
    assert post(server.client, panel_id, beats)["duplicates"] == 3


def test_a_missing_time_or_a_note_is_added_by_sending_the_record_again(either_server):
    client, cycles = either_server.client, range(2000, 42_000, 2000)
    bare, timed = logged(cycles), logged(cycles, timed=True)
    timed[3]["note"] = "Paint stripped"
    panel_id, control = panel(client, bare), panel(client, timed)
    assert post(client, panel_id, timed)["accepted"] == 20
    assert post(client, panel_id, bare + timed)["duplicates"] == 40
    assert standing(client, panel_id)["due_at"] == standing(client, control)["due_at"] is not None
    stored = get(client, panel_id, "measurements")["items"]
    assert (len(stored), stored[3]["number"], stored[3]["note"]) == (20, 4, "Paint stripped")
    other_time = {**bare[0], "observed_at": time_at(1)}
    assert "observed_at" in refusal(client.post(f"/v1/panels/{panel_id}/measurements", json=other_time), 409)
    assert verified(either_server, panel_id)


def test_a_retracted_record_that_comes_again_is_left_out_with_a_word(server):
    panel_id = panel(server.client, record := {"cycle": 5, "crack_mm": 5.1})
    post(server.client, panel_id, timed := record | {"observed_at": time_at(5)})
    server.client.delete(f"/v1/panels/{panel_id}/measurements/1")
    for again in (record, timed):
        assert codes(post(server.client, panel_id, again), "remarks") == ["retracted_record"]


def test_a_wrap_to_below_the_start_is_refused_with_its_mend_and_taken_once_declared(server):
    panel_id, record = panel(server.client, start_cycle=60_000), {"cycle": 464, "crack_mm": 5.7}
    assert "restarts" in refusal(server.client.post(f"/v1/panels/{panel_id}/measurements", json=record), 422)
    declare(server.client, panel_id, cycle=2**16)
    assert post(server.client, panel_id, record)["prognosis"]["cycle"] == 66_000


@pytest.mark.parametrize("typo", [200_000, 2_000_000])
def test_a_far_repair_and_the_reading_that_it_hides_are_warned_of_and_it_is_undone(server, typo):
    client, records = server.client, logged(range(5000, 20_001, 5000))
    panel_id = panel(client, records)
    url = f"/v1/panels/{panel_id}/repairs"
    assert "remarks" not in client.post(url, json={"cycle": 24_000}, params={"dry_run": True}).json()
    asked = client.post(url, json={"cycle": typo}, params={"dry_run": True})
    assert (asked.status_code, codes(asked.json(), "remarks")) == (200, ["repair_beyond_counter"])
    assert get(client, panel_id, "")["life"] == 1

    client.post(url, json={"cycle": typo}).raise_for_status()
    assert codes(get(client, panel_id)) == ["repair_beyond_counter"]
    receipt = post(client, panel_id, reading := {"cycle": 21_000, "crack_mm": 32})
    assert codes(receipt["prognosis"]) == ["repair_beyond_counter", "reading_in_earlier_life"]
    assert codes(receipt, "remarks") == ["reading_in_earlier_life"]
    assert verified(server, panel_id)
    client.delete(f"{url}/{typo}").raise_for_status()
    assert essence(get(client, panel_id)) == by_the_engine([*records, reading], definition())


def test_a_restart_that_sends_readings_into_an_earlier_life_is_warned_of_and_mended(server):
    client = server.client
    panel_id = panel(client, logged(range(5000, 40_001, 5000), timed=True))
    client.post(f"/v1/panels/{panel_id}/repairs", json={"cycle": 40_000}).raise_for_status()
    new = [{"cycle": at, "crack_mm": size, "observed_at": time_at(at)} for at, size in ((44_000, 5.4), (48_000, 5.9))]
    post(client, panel_id, new[0])
    assert "reading_in_earlier_life" in codes(post(client, panel_id, {**new[1], "cycle": 3000})["prognosis"])
    assert essence(declare(client, panel_id, cycle=45_000)["after"]) == by_the_engine(new, definition(), 40_000)
    assert cycles_of(client, panel_id, life=1) == [*range(5000, 40_001, 5000)]
