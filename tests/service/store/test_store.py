"""The write path on both databases: checkpoints, the cache, transactions, and the fleet's columns."""

import asyncio
import math
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.cases import by_the_engine, readings
from harness.inprocess import ingest, register, running, sql
from striation.engine import LIFE_PROBABILITIES, Record
from striation.engine.basics import checkpoint
from striation.service.callers.access import ANYONE
from striation.service.callers.problems import RefusalError
from striation.service.ingest import edits, folding
from striation.service.ingest.hub import Subscriber
from striation.service.store import pushes
from striation.service.store.records import place_of
from striation.service.store.tables import NEVER

pytestmark = pytest.mark.anyio


@pytest.fixture
def updates(monkeypatch):
    """The cycle of each record that is folded in, replays too."""
    cycles, after = [], folding.Fold.after

    def counted(fold, entry):
        if entry.record.id == "poison":
            raise ArithmeticError("the engine broke")
        cycles.append(entry.record.cycle)
        return after(fold, entry)

    monkeypatch.setattr(folding.Fold, "after", counted)
    monkeypatch.setattr(folding, "_CHECKPOINT_SECONDS", math.inf)  # So that no count depends on a clock.
    return cycles


ORDERS = st.tuples(st.integers(0, 10**12), st.text())


@given(ORDERS, ORDERS)
def test_places_sort_as_records_do(one, other):
    assert (place_of(one) < place_of(other)) == (one < other)
    assert (place_of(one) < place_of((one[0], other[1]))) == (one[1] < other[1])


@given(st.integers(32, 10**6), st.integers(0, 10**6))
def test_thinning_keeps_few_checkpoints_and_one_near_any_late_record(end, late):
    steps = [16 * 8**level for level in range(7)]
    candidates = {end // step * step - back * step for step in steps for back in range(4)}
    kept = [count for count in candidates if count > 0 and folding.is_kept(count, end=end)]
    target = max(0, end - late)
    assert len(kept) <= 12
    assert target - max([0, *(count for count in kept if count <= target)]) <= 16 + 8 * late


async def test_a_cache_miss_or_a_slightly_late_record_replays_only_a_few(database_url, updates):
    records = readings(600)
    late = records.pop(-6)
    async with running(database_url, cache_mb=0) as service:
        await register(service)
        for begin in range(0, 598, 46):
            await ingest(service, records[begin : begin + 46])
        updates.clear()
        await ingest(service, records[598:])
        assert updates == [records[598]["cycle"]]
        updates.clear()
        assert await ingest(service, [late]) == by_the_engine([*records, late])
        assert len(updates) <= 16 + 6
    assert len(sql(database_url, "SELECT records FROM checkpoints")) <= 8


async def test_a_batch_of_several_statements_is_stored_whole(database_url):
    records = [{"cycle": cycle} for cycle in range(1, 1002)]
    async with running(database_url) as service:
        await register(service)
        await ingest(service, records)
        assert await service.records(await service.panel(ANYONE, "panel")) == [Record(**each) for each in records]
    assert sql(database_url, "SELECT count(*), max(position) FROM history") == [(1001, 1000)]


async def test_a_costly_update_is_never_replayed(database_url, updates, monkeypatch):
    monkeypatch.setattr(folding, "_CHECKPOINT_SECONDS", -1)
    async with running(database_url, cache_mb=0) as service:
        await register(service)
        for record in readings(20):
            await ingest(service, [record])
    assert len(updates) == 20
    assert sorted(sql(database_url, "SELECT records FROM checkpoints")) == [(count,) for count in range(17, 21)]


async def test_a_panel_that_is_never_in_memory_replays_at_most_seven_records_and_no_renewal(database_url, updates):
    records = [*readings(4, last_cycle=1000), *({"cycle": 1000 + count} for count in range(1, 11))]
    folded, renewals = [], []
    async with running(database_url, cache_mb=0) as service:
        await register(service)
        belief = await service.belief(await service.panel(ANYONE, "panel"))
        for record in records:
            updates.clear()
            answer = await ingest(service, [record])
            folded.append(len(updates))
            before, belief = belief.prognosis().effective_samples, belief.update(Record(**record))
            renewals.append(belief.prognosis().effective_samples > 1.5 * before)
    assert any(renewals)
    assert all(count == 1 for count, follows_one in zip(folded[1:], renewals, strict=False) if follows_one)
    assert max(folded) == 8
    assert answer == by_the_engine(records)
    assert len(sql(database_url, "SELECT records FROM checkpoints")) == 1


async def test_a_cached_panel_folds_only_the_new_record(database_url, updates):
    async with running(database_url) as service:
        await register(service)
        for record in readings(20):
            await ingest(service, [record])
    assert updates == [record["cycle"] for record in readings(20)]


async def test_the_cache_stays_within_its_bytes(tmp_path, updates):
    async with running(f"sqlite:///{tmp_path / 'fleet.db'}", cache_mb=1) as service:
        for number in range(60):
            await register(service, f"p{number}")
            await ingest(service, readings(1), f"p{number}")
        folds = [(await service.panel(ANYONE, f"p{number}")).fold for number in range(60)]
    assert folds[0] is None
    assert 0 < sum(fold.belief.nbytes for fold in folds if fold) <= 2**20


@pytest.mark.parametrize("fault", ["belief", "timing", "version"])
async def test_a_checkpoint_that_is_damaged_or_of_another_version_is_rebuilt(database_url, updates, monkeypatch, fault):
    records = readings(36)
    async with running(database_url, cache_mb=0) as service:
        await register(service)
        await ingest(service, records[:34])
        if fault == "version":
            monkeypatch.setattr(checkpoint, "VERSION", checkpoint.VERSION + 1)
        else:
            sql(database_url, f"UPDATE checkpoints SET {fault} = substr({fault}, 1, length({fault}) - 3)")
        updates.clear()
        assert await ingest(service, records[34:35]) == by_the_engine(records[:35])
        assert len(updates) == 35
        updates.clear()
        assert await ingest(service, records[35:]) == by_the_engine(records)
        assert len(updates) <= 4


async def test_two_services_on_one_database_never_trust_a_stale_cache(database_url):
    records = readings(60)
    async with running(database_url) as one, running(database_url) as other:
        await register(one)

        async def write(service, share):
            for record in share:
                await ingest(service, [record])

        await asyncio.gather(write(one, records[::2]), write(other, records[1::2]))
        for service in (one, other):
            assert await ingest(service, records[:1]) == by_the_engine(records)
        await other.edit(ANYONE, "panel", edits.plan_edit, fields={"status": "retired"})
        with pytest.raises(RefusalError, match="retired"):
            await ingest(one, [{"cycle": 4000}])


async def test_a_hook_shares_the_transaction_and_its_failure_changes_and_pushes_nothing(database_url):
    def hook(connection, panels):
        for panel in panels:
            pushes.announce(connection, pushes.Push(panel.id, panel.asset, "seen", f"at {panel.cycle}"))
            if panel.cycle == 13:
                raise ValueError("unlucky")

    async with running(database_url) as service:
        await register(service)
        await register(service, "other")
        service.hooks.append(hook)
        subscriber = Subscriber(ANYONE, service.read)
        service.hub.subscribe(subscriber, None)
        both = [ingest(service, [{"cycle": 13}]), ingest(service, [{"cycle": 14}], "other")]
        failed, taken = await asyncio.gather(*both, return_exceptions=True)
        assert (failed.status, taken["cycle"]) == (500, 14)
        assert [push.message for push in await subscriber.take() if push.subject == "seen"] == ["at 14"]
        assert await ingest(service, [{"cycle": 20}]) == by_the_engine([{"cycle": 20}])


async def test_a_record_that_breaks_the_engine_fails_alone(tmp_path, updates):
    async with running(f"sqlite:///{tmp_path / 'fleet.db'}") as service:
        await register(service)
        sent = [{"cycle": 1}, {"cycle": 2, "id": "poison"}, {"cycle": 3}]
        outcomes = await asyncio.gather(*(ingest(service, [each]) for each in sent), return_exceptions=True)
    assert outcomes[1].status == 500
    assert outcomes[2] == by_the_engine(sent[::2])


async def test_a_rehearsal_counts_and_refuses_but_stores_nothing(tmp_path):
    async with running(f"sqlite:///{tmp_path / 'fleet.db'}") as service:
        await register(service)
        await ingest(service, [{"cycle": 1, "crack_mm": 9}])
        first = Record(cycle=1, crack_mm=9)
        receipt = await service.rehearse(ANYONE, "panel", [first, Record(cycle=2), Record(cycle=3)])
        with pytest.raises(RefusalError, match="differs"):
            await service.rehearse(ANYONE, "panel", [Record(cycle=1, crack_mm=10)])
        assert (receipt.accepted, receipt.duplicates) == (2, 1)
        assert await service.records(await service.panel(ANYONE, "panel")) == [first]


async def test_the_row_holds_the_pace_the_due_date_and_the_staleness_of_the_records_that_stand(database_url):
    def day(number):
        return datetime(2024, 1, number, tzinfo=UTC)

    async with running(database_url) as service:

        async def row():
            return (await service.panel(ANYONE, "panel")).panel

        new = await register(service, stale_after_seconds=60)
        assert (new.due_at, new.stale_at) == (NEVER, new.created_at + 60)
        await ingest(service, [{"cycle": 500, "observed_at": day(21)}])
        await ingest(service, [{"cycle": 100, "crack_mm": 10, "observed_at": day(1)}])
        await ingest(service, [{"cycle": 300, "crack_mm": 10.5, "observed_at": day(9)}])
        panel = await row()
        assert panel.estimated_cycles_per_day == pytest.approx(20)
        assert panel.due_at == pytest.approx(day(21).timestamp() + panel.r95 / 20 * 86_400, abs=1)
        assert panel.stale_at == day(9).timestamp() + 60
        quantiles = np.frombuffer(panel.life_quantiles, "<f4")
        assert np.interp(0.5, LIFE_PROBABILITIES, quantiles) == pytest.approx(panel.median, rel=0.02)

        await service.edit(ANYONE, "panel", edits.plan_retraction, number=3, reason=None)
        await service.edit(ANYONE, "panel", edits.plan_edit, fields={"cycles_per_day": 5.0})
        panel = await row()
        assert panel.stale_at == day(1).timestamp() + 60
        assert panel.due_at == pytest.approx(day(21).timestamp() + panel.r95 / 5 * 86_400, abs=1)

        await ingest(service, [{"cycle": 600, "crack_mm": 11, "observed_at": day(1).replace(year=2999)}])
        panel = await row()
        assert panel.last_reading_at <= panel.updated_at
