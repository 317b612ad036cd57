"""PostgreSQL faults at the worst moment: a commit whose answer is lost, and a server that turns read-only."""

import asyncio
import os
import socket

import orjson
import psycopg
import pytest
import sqlalchemy as sa

from harness.cases import by_the_engine, readings
from harness.inprocess import ingest, register, running, sql
from harness.servers import wait_until
from striation.service.callers.access import ANYONE
from striation.service.callers.problems import RefusalError
from striation.service.ingest.hub import Subscriber

pytestmark = pytest.mark.anyio

# A commit that stores a record waits for advisory lock 1.
HOLD_COMMITS = """
CREATE FUNCTION hold() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN PERFORM pg_advisory_xact_lock(1); RETURN NULL; END';
CREATE CONSTRAINT TRIGGER held AFTER INSERT ON records INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION hold()
"""


async def subscribed(service):
    """A subscriber who has the new panel's state, and is owed nothing more by the listener's start."""
    await register(service)
    subscriber = Subscriber(ANYONE, service.read)
    service.hub.subscribe(subscriber, ["panel"])
    notice = f"SELECT pg_notify('striation', 'test\n{orjson.dumps(['panel', None, 'hello', 'hi', None]).decode()}')"
    async with asyncio.timeout(30):
        while "hi" not in [push.message for push in await subscriber.take()]:
            sql(service.settings.database, notice)
            await asyncio.sleep(0.05)
    return subscriber


async def hears(subscriber, revision):
    async with asyncio.timeout(30):
        while await subscriber.wake.wait():
            if revision in [push.revision for push in await subscriber.take()]:
                return


async def test_a_commit_that_landed_before_its_answer_was_lost_is_pushed_and_counted_once(postgres, monkeypatch):
    url, records = postgres.new_database(), readings(1)
    async with running(url) as service:
        subscriber, dialect, heard = await subscribed(service), service.database.engine.dialect, []
        monkeypatch.setattr(service.hub, "deliver", lambda pushes, real=service.hub.deliver: heard.append(real(pushes)))

        def commit_and_fail(connection):
            connection.commit()
            wait_until(lambda: heard, what="the listener to pass over its own notification")
            raise psycopg.OperationalError("the connection was lost")

        with monkeypatch.context() as patch:
            patch.setattr(dialect, "do_commit", commit_and_fail)
            with pytest.raises(RefusalError, match="database"):
                await ingest(service, records)
        await hears(subscriber, 1)
        assert await ingest(service, records) == by_the_engine(records)


async def test_a_commit_that_lands_after_its_connection_was_cut_is_pushed_and_counted_once(postgres):
    url, records, descriptors = postgres.new_database(), readings(1), []
    async with running(url) as service:
        subscriber = await subscribed(service)
        sa.event.listen(service.database.engine, "commit", lambda it: descriptors.append(it.connection.fileno()))
        with psycopg.connect(url, autocommit=True) as holder:
            holder.execute(HOLD_COMMITS)
            holder.execute("SELECT pg_advisory_lock(1)")
            sending = asyncio.ensure_future(ingest(service, records))
            waiting = "SELECT 1 FROM pg_locks WHERE locktype = 'advisory' AND NOT granted"
            await asyncio.to_thread(wait_until, lambda: holder.execute(waiting).fetchone())
            with socket.socket(fileno=os.dup(descriptors[-1])) as committing:
                committing.shutdown(socket.SHUT_RDWR)
            with pytest.raises(RefusalError, match="database"):
                await sending
            await hears(subscriber, 0)
        await hears(subscriber, 1)
        assert await ingest(service, records) == by_the_engine(records)


async def test_a_read_only_database_gives_503_until_it_takes_writes_again(postgres):
    url, records = postgres.new_database(), readings(2)
    setting = f"ALTER DATABASE {sa.make_url(url).database} SET default_transaction_read_only = "
    async with running(url) as service:
        await register(service)
        postgres.execute(setting + "on")
        service.database.engine.dispose()
        with pytest.raises(RefusalError) as refused:
            await ingest(service, records)
        assert (refused.value.status, refused.value.retry_after) == (503, 1)

        await service.poll(ANYONE, "panel")  # Leaves a read-only connection in the pool.
        postgres.execute(setting + "off")
        await asyncio.gather(ingest(service, records), return_exceptions=True)
        assert await ingest(service, records) == by_the_engine(records)
