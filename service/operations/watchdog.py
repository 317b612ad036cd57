"""Looks for what is stuck, tells the metrics and the log, and frees the locks of replicas that have vanished."""

import asyncio
import logging
from contextlib import suppress
from functools import partial

from striation.service.basics import metrics
from striation.service.basics.health import PARTS, Part
from striation.service.callers.access import ANYONE
from striation.service.callers.problems import RefusalError
from striation.service.ingest.runtime import Service
from striation.service.store import reaper

log = logging.getLogger(__name__)


def install(service: Service) -> None:
    pause = min(1.0, service.settings.timeout_seconds / 5)
    service.chores += [partial(_report, service, pause), partial(_probe_queue, service, pause)]
    if not service.database.is_sqlite:
        service.chores.append(partial(_reap, service))


async def _probe_queue(service: Service, pause: float) -> None:
    """Send nothing, for a panel that cannot exist, the way of a record. It waits behind no one panel's backlog."""
    watch = service.health["queue"]
    while True:
        await asyncio.sleep(pause)
        watch.fail("records get no turn", "probe")
        try:
            await service.ingest(ANYONE, "", [])
        except RefusalError as refusal:
            if refusal.retry_after is None:
                watch.clear("probe")


async def _report(service: Service, pause: float) -> None:
    told: set[Part] = set()
    while True:
        if (since := service.commits_stalled_since) is None:
            service.health["queue"].clear("commits")
        else:
            service.health["queue"].fail("no commit succeeds", "commits", since=since)
        stuck = service.health.stuck()
        for part in PARTS:
            trouble = stuck.get(part)
            metrics.STUCK_SECONDS.labels(part).set(trouble.seconds if trouble else 0)
            if trouble and part not in told:
                log.warning("A part of the service is stuck", extra={"part": part, "cause": trouble.cause})
            elif part in told and not trouble:
                log.info("A part of the service works again", extra={"part": part})
        told = set(stuck)
        await asyncio.sleep(pause)


async def _reap(service: Service) -> None:
    seconds = service.settings.timeout_seconds
    while True:
        await asyncio.sleep(seconds / 5)
        with suppress(RefusalError):
            if ended := await service.read(reaper.end_silent_sessions, seconds):
                log.warning("Ended silent database sessions that held locks", extra={"sessions": ended})
