"""Checks that the service may start, and runs it under uvicorn."""

import ctypes
import gc
import os
import platform
import signal
import sys
import tempfile
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit

import uvicorn
from pydantic import ValidationError

from striation.engine.basics.wording import mend_of
from striation.service.basics import limits
from striation.service.basics.settings import Settings, is_loopback
from striation.service.mqtt import tls
from striation.service.operations import logs, stopping
from striation.service.store import keys
from striation.service.store.database import Database

if TYPE_CHECKING:
    from fastapi import FastAPI

_STOP_SECONDS = 20
_OBJECTS_BETWEEN_COLLECTIONS = 10_000
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8


class CannotStartError(Exception):
    """The settings do not allow a safe start."""


def read_settings(options: dict[str, Any]) -> Settings:
    try:
        return Settings(**options)
    except ValidationError as error:
        fault = error.errors()[0]
        name = f"STRIATION_{str(fault['loc'][0]).upper()}"
        raise CannotStartError(f"{name} is {fault['input']!r}: {mend_of(fault)}.") from None


def check_start(settings: Settings, database: Database) -> None:
    with database.read() as connection:
        keys_made, _ = keys.stamp(connection)
    if not keys_made and not is_loopback(settings.host):
        raise CannotStartError(
            f"--host is {settings.host!r}, which other machines can reach, but there is no API key yet. Make "
            "one on the same database with\n\n    striation keys create --name NAME --role admin\n\n"
            "or serve on 127.0.0.1."
        )
    if settings.workers > 1 and database.is_sqlite:
        raise CannotStartError(
            f"--workers is {settings.workers}, but on SQLite a process cannot push to another's subscribers. "
            "Use one worker, or a PostgreSQL database."
        )
    if settings.mqtt_url is not None:
        _check_mqtt(settings.mqtt_url)
        try:
            tls.context_for(settings)
        except tls.CertificateFileError as error:
            raise CannotStartError(str(error)) from None


def _check_mqtt(url: str) -> None:
    try:
        parts = urlsplit(url)
        is_sound = parts.scheme in ("mqtt", "mqtts") and parts.hostname and parts.port != 0
    except ValueError:
        is_sound = False
    if not is_sound:  # The URL is not shown, as it may hold a password.
        raise CannotStartError("STRIATION_MQTT_URL must have the form mqtt[s]://[USER:PASSWORD@]HOST[:PORT].")
    if find_spec("paho") is None:
        raise CannotStartError("STRIATION_MQTT_URL is set, but MQTT is not installed. Install striation[mqtt].")


def run(settings: Settings, *, demo: bool = False) -> None:
    logs.configure(settings)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # The matrices are tiny, and idle threads would spin.
    # After a graceful stop uvicorn raises the signal again, which would skip all clean-up.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    options: dict[str, Any] = {
        "host": settings.host,
        "port": settings.port,
        "workers": settings.workers,
        "lifespan": "on",
        "log_config": None,
        "access_log": False,
        "proxy_headers": False,
        "server_header": False,
        "timeout_keep_alive": 75,  # Longer than proxies keep an idle connection.
        "timeout_graceful_shutdown": _STOP_SECONDS,
        # A pong queues behind all that its client has pipelined. TCP itself finds a peer that takes no pings.
        "ws_ping_timeout": None,
        # The loop that uvicorn would pick on Windows is one that psycopg refuses.
        "loop": "asyncio:SelectorEventLoop" if sys.platform == "win32" else "auto",
        "ws_max_size": limits.BODY_BYTES,
        "ws_per_message_deflate": False,  # It costs more memory and time per socket than it saves.
    }
    if settings.workers == 1:
        uvicorn.run(_app(settings, demo=demo), **options)
        return
    with tempfile.TemporaryDirectory(prefix="striation-metrics-") as folder:
        given = settings.model_dump(exclude_none=True)
        os.environ.update({f"STRIATION_{name.upper()}": str(value) for name, value in given.items()})
        os.environ["PROMETHEUS_MULTIPROC_DIR"] = folder
        uvicorn.run(f"{__name__}:worker_app", factory=True, timeout_worker_healthcheck=60, **options)


def worker_app() -> "FastAPI":
    """What each process of `--workers` runs; its settings come through the environment."""
    settings = read_settings({})
    logs.configure(settings)
    return _app(settings)


def _app(settings: Settings, *, demo: bool = False) -> "FastAPI":
    # Start-up makes many objects and frees none, so collecting during it, or among them later, is waste.
    gc.disable()
    _tune_allocator()
    from striation.service.operations.app import create_app

    app = create_app(settings, demo=demo)
    stopping.end_process_after(app)
    gc.freeze()
    # Compiling and committing both make many objects and few cycles. Python's default is 700.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    gc.enable()
    # Each kernel and SQL call gives up the interpreter lock, and by default waits 5 ms to have it back.
    sys.setswitchinterval(0.001)
    return app


def _tune_allocator() -> None:
    """Keep glibc to one heap, which it does not hand back between records.

    With a heap for each thread, the memory of beliefs that have left the cache is stranded in several of them.
    """
    if platform.libc_ver()[0] == "glibc":
        for option, value in ((_M_ARENA_MAX, 1), (_M_MMAP_THRESHOLD, 4 * 2**20), (_M_TRIM_THRESHOLD, 32 * 2**20)):
            ctypes.CDLL(None).mallopt(option, value)
