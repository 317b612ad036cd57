"""The service without HTTP, for tests that look at its database or count its work."""

from contextlib import asynccontextmanager, closing

import orjson
import sqlalchemy as sa

from harness.cases import essence, model
from striation.engine import Record
from striation.service.basics.settings import Settings
from striation.service.callers.access import ANYONE
from striation.service.callers.definitions import NewPanel
from striation.service.ingest.runtime import Service
from striation.service.store.database import Database
from striation.service.store.schema import migrate


@asynccontextmanager
async def running(url, **settings):
    service = Service(Settings(database=url, **settings))
    migrate(service.database)
    async with service.running():
        yield service


async def register(service, panel_id="panel", **fields):
    held, _ = await service.register(ANYONE, NewPanel(**{"id": panel_id, "model": model(), **fields}))
    return held.panel


async def ingest(service, records, panel_id="panel"):
    """Send records; return the essence of the prognosis."""
    receipt = await service.ingest(ANYONE, panel_id, [Record(**each) for each in records])
    return essence(orjson.loads(receipt.prognosis))


def sql(url, statement, **parameters):
    with closing(Database(url)) as database, database.read() as connection:
        result = connection.execute(sa.text(statement), parameters)
        return [tuple(row) for row in result] if result.returns_rows else None
