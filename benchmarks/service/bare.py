"""The least that FastAPI can do, on the service's uvicorn settings and its SQLite settings (WAL, full sync).

python -m benchmarks.service.bare PORT DATABASE_FILE_OR_POSTGRESQL_URL
"""

import asyncio
import gc
import sqlite3
import sys
import threading

import psycopg
import sqlalchemy as sa
import uvicorn
from fastapi import FastAPI, Response
from pydantic import BaseModel

CONSTANT = b'{"rul":{"r95":67.2,"r99":54.5,"median":98.3}}'
_INSERT = "INSERT INTO readings VALUES (:panel_id, :cycle, :crack_mm)"


class Reading(BaseModel):
    cycle: int
    crack_mm: float


def _connect(path):
    connection = sqlite3.connect(path, timeout=10, isolation_level=None, check_same_thread=False)
    for setting in ("journal_mode = WAL", "synchronous = FULL", "fullfsync = ON"):
        connection.execute(f"PRAGMA {setting}")
    return connection


def create_app(path):
    app, direct, one_writer = FastAPI(), _connect(path), threading.Lock()
    engine = sa.create_engine(f"sqlite:///{path}", creator=lambda: _connect(path))
    insert = sa.text(_INSERT)
    direct.execute("CREATE TABLE readings (panel_id TEXT, cycle INTEGER, crack_mm REAL)")

    @app.get("/constant/{panel_id}")
    async def constant(panel_id: str):
        return Response(CONSTANT, media_type="application/json")

    @app.post("/direct/{panel_id}")
    async def commit_directly(panel_id: str, reading: Reading):
        """The driver alone, blocking the event loop."""
        row = direct.execute(_INSERT, {"panel_id": panel_id, **reading.model_dump()}).lastrowid
        return Response(b'{"row":%d}' % row, media_type="application/json")

    @app.post("/usual/{panel_id}")
    def commit_as_usual(panel_id: str, reading: Reading):
        """SQLAlchemy on a thread. Like the service, it spares writers SQLite's own lock, which sleeps."""
        with one_writer, engine.begin() as connection:
            row = connection.execute(insert, {"panel_id": panel_id, **reading.model_dump()}).lastrowid
        return Response(b'{"row":%d}' % row, media_type="application/json")

    return app


def create_postgres_app(url):
    app, idle = FastAPI(), asyncio.LifoQueue()
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute("CREATE TABLE readings (row SERIAL, panel_id TEXT, cycle INTEGER, crack_mm REAL)")

    @app.post("/pooled/{panel_id}")
    async def commit(panel_id: str, reading: Reading):
        """The driver alone, on as many connections as there are requests at once."""
        connection = await psycopg.AsyncConnection.connect(url, autocommit=True) if idle.empty() else idle.get_nowait()
        statement = "INSERT INTO readings VALUES (DEFAULT, %s, %s, %s) RETURNING row"
        (row,) = await (await connection.execute(statement, (panel_id, reading.cycle, reading.crack_mm))).fetchone()
        idle.put_nowait(connection)
        return Response(b'{"row":%d}' % row, media_type="application/json")

    return app


if __name__ == "__main__":
    application = (create_postgres_app if "://" in sys.argv[2] else create_app)(sys.argv[2])
    gc.freeze()
    gc.set_threshold(10_000)
    sys.setswitchinterval(0.001)
    uvicorn.run(
        application,
        host="127.0.0.1",
        port=int(sys.argv[1]),
        log_config=None,
        access_log=False,
        proxy_headers=False,
        server_header=False,
        timeout_keep_alive=75,
    )
