"""What is, and what is not, taken for a restarted counter or a wrong time."""

import random
from datetime import datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from striation.engine import Model, Record
from striation.service.ingest.witness import Witness
from tests.service.ingest.logged import definition, logged, size_at, time_at

MODEL = Model.model_validate(definition())
RECEIVED = datetime.fromisoformat("2026-06-01T00:00:00Z").timestamp()


def witness_of(records, model=MODEL):
    witness = Witness()
    for record in sorted(map(Record.model_validate, records), key=lambda record: record.order):
        witness = witness.after(record, RECEIVED, model)
    assert Witness.from_bytes(witness.to_bytes()) == witness
    return witness


def codes(records, model=MODEL):
    return [notice.code for notice in witness_of(records, model).notices(model)]


def noisy(records, seed, sd=0.2):
    noise = random.Random(seed)
    return [{**each, "crack_mm": round(each["crack_mm"] + noise.gauss(0, sd), 2)} for each in records]


@given(
    step=st.sampled_from([97, 500, 1499, 4000]),
    restart_at=st.integers(30_000, 45_000),
    first=st.sampled_from([0, 15_000]),
    later=st.integers(3, 400),
    timed=st.booleans(),
    seed=st.integers(0, 99),
)
def test_a_restart_is_noticed_and_stays_so_however_the_records_go_on(step, restart_at, first, later, timed, seed):
    cycles = range(first + step, min(restart_at + later * step + 1, 62_000), step)
    model = Model.model_validate(definition() | {"initial_crack_mm": size_at(first)})
    assert codes(noisy(logged(cycles, restart_at=restart_at, timed=timed), seed), model) == ["counter_restart"]


@given(count=st.integers(3, 600), sd=st.sampled_from([0.0, 0.2, 0.3]), timed=st.booleans(), seed=st.integers(0, 99))
def test_sound_records_draw_no_warning(count, sd, timed, seed):
    assert codes(noisy(logged(range(60_000 // count, 60_000, 60_000 // count), timed=timed), seed, sd)) == []


@pytest.mark.parametrize("wild", [lambda chance: chance.uniform(0, 60), lambda _: 0.0, lambda _: 99.9])
def test_wild_readings_are_seldom_taken_for_a_restart(wild):
    mistaken = 0
    for seed in range(100):
        chance, records = random.Random(seed), noisy(logged(range(500, 55_000, 500)), seed)
        for record in chance.sample(records, chance.randint(1, 5)):
            record["crack_mm"] = wild(chance)
        mistaken += bool(codes(records))
    assert mistaken <= 3


def test_a_coarse_sensor_that_flips_between_two_values_is_no_restart():
    records = noisy(logged(range(50, 40_000, 50)), 0)
    assert codes([{**each, "crack_mm": round(each["crack_mm"])} for each in records]) == []


def test_times_alone_show_a_restart_and_so_do_one_reading_and_its_time():
    records = logged(range(5000, 45_000, 5000), restart_at=30_137, timed=True)
    assert codes([{name: each[name] for name in ("cycle", "observed_at")} for each in records]) == ["counter_restart"]
    assert codes(records[:7]) == ["counter_restart"]


def test_a_clock_that_is_set_back_is_no_restart():
    records = logged(range(5000, 55_000, 5000), timed=True)
    for each in records[-3:]:
        each["observed_at"] = each["observed_at"].replace("2025", "2024")
    assert codes(records) == ["clock_suspect"]
    assert witness_of(records).clock.pace() == pytest.approx(24_000)


@pytest.mark.parametrize("count", [4, 5, 30])
@pytest.mark.parametrize("days", [-20_440, -9_400, -365, -31, 31, 365, 36_500])
def test_one_wrong_time_anywhere_is_flagged_and_moves_neither_the_pace_nor_the_last_time(count, days):
    cycles = [60_000 * (step + 1) // count for step in range(count)]
    for at in range(count):
        records = logged(cycles, timed=True)
        records[at]["observed_at"] = datetime.fromisoformat(time_at(cycles[at])) + timedelta(days)
        witness = witness_of(records)
        (notice,) = witness.notices(MODEL)
        assert (notice.code, f"cycle {cycles[at]}," in notice.message) == ("clock_suspect", True), (at, notice)
        assert (pace := witness.clock.pace()) == pytest.approx(24_000)
        last = datetime.fromisoformat(time_at(60_000)).timestamp()
        assert witness.time_of(witness.last_record, pace) == pytest.approx(last, abs=1)


def test_a_real_pause_counts_towards_the_pace_once_the_next_record_bears_it_out():
    records = logged(range(10_000, 60_001, 10_000), timed=True)
    for each in records[-2:]:
        each["observed_at"] = datetime.fromisoformat(each["observed_at"]) + timedelta(30)
    assert (codes(records[:-1]), codes(records)) == (["clock_suspect"], [])
    assert witness_of(records).clock.pace() == pytest.approx(50_000 / (30 + 50 / 24))
