"""Prometheus metrics. No label holds anything that a caller chose, so the series stay few."""

import os
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

from prometheus_client import REGISTRY, CollectorRegistry, Counter, Gauge, Histogram, generate_latest
from prometheus_client.multiprocess import MultiProcessCollector, mark_process_dead

SHARED_FOLDER = "PROMETHEUS_MULTIPROC_DIR"
_SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 2.5, 10, 60)

_REQUEST_SECONDS = Histogram(
    "striation_request_seconds",
    "Time to answer HTTP requests.",
    ["method", "route", "status"],
    buckets=_SECONDS,
)
COMMIT_SECONDS = Histogram("striation_commit_seconds", "Time to commit a group of changes.", buckets=_SECONDS)
CONFLICTS = Counter("striation_conflicts", "Changes planned again because another process came first.")
DAMAGED_CHECKPOINTS = Counter("striation_damaged_checkpoints", "Checkpoints found unusable and passed over.")
MQTT_MESSAGES = Counter("striation_mqtt_messages", "MQTT messages acknowledged.", ["outcome"])
MQTT_UNDELIVERED = Counter("striation_mqtt_undelivered", "Messages that the broker did not take.", ["kind"])
STUCK_SECONDS = Gauge(
    "striation_stuck_seconds",
    "How long a part has been stuck, or 0.",
    ["part"],
    multiprocess_mode="livemax",
)
QUEUED_UNITS = Gauge("striation_queued_units", "Work waiting in panels' queues.", multiprocess_mode="livesum")
CACHE_BYTES = Gauge("striation_cache_bytes", "Size of the beliefs in memory.", multiprocess_mode="livesum")
SOCKETS = Gauge("striation_sockets", "Open WebSockets.", multiprocess_mode="livesum")
LONG_JOBS = Gauge("striation_long_jobs", "Long jobs that share the processor.", multiprocess_mode="livesum")
WORK_BYTES = Gauge("striation_work_bytes", "Memory set aside for jobs and bodies.", multiprocess_mode="livesum")
STOPPED_JOBS = Counter("striation_stopped_jobs", "Jobs ended before their answer.", ["cause"])

_RECORDS = Counter("striation_records", "Records acknowledged.", ["outcome"])
_ACCEPTED, _DUPLICATE = _RECORDS.labels("accepted"), _RECORDS.labels("duplicate")


@cache
def request_timer(method: str, route: str, status: int) -> Histogram:
    return _REQUEST_SECONDS.labels(method, route, status)


def count_records(accepted: int, duplicates: int) -> None:
    if accepted:
        _ACCEPTED.inc(accepted)
    if duplicates:
        _DUPLICATE.inc(duplicates)


def exposition() -> bytes:
    """This process's metrics or, under `--workers`, the sum over all of its workers."""
    if SHARED_FOLDER not in os.environ:
        return generate_latest(REGISTRY)
    _forget_dead_workers(Path(os.environ[SHARED_FOLDER]))
    registry = CollectorRegistry()
    MultiProcessCollector(registry)  # type: ignore[no-untyped-call]
    return generate_latest(registry)


def _forget_dead_workers(folder: Path) -> None:
    """A worker that was killed could not take its own gauges away. Its counters stay, as totals must not fall."""
    if sys.platform == "win32":  # There, signal 0 is no mere question.
        return
    for process_id in {int(file.stem.rpartition("_")[2]) for file in folder.glob("gauge_live*.db")}:
        try:
            os.kill(process_id, 0)
        except (ProcessLookupError, PermissionError):
            with suppress(FileNotFoundError):  # Another worker came first.
                mark_process_dead(process_id, str(folder))  # type: ignore[no-untyped-call]
