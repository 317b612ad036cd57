"""Delivers the outbox, at least once.

Each webhook has a task of its own, so a dead receiver holds up no other. A lease in the database lets one process
send to it at a time, and runs out if that process dies. No transaction is open while a receiver is awaited.
Each message backs off on its own, so one that the receiver always refuses holds up no other alert's.
"""

import asyncio
import logging
import random
import time

from prometheus_client import Counter
from sqlalchemy import Connection

from striation.service.basics.times import DAY_SECONDS, now
from striation.service.callers.problems import as_refusal
from striation.service.ingest.runtime import Service
from striation.service.store import webhooks
from striation.service.store.database import AnyRow
from striation.service.webhooks import targets

log = logging.getLogger(__name__)

_ATTEMPTS = Counter("striation_delivery_attempts", "Attempts to send an alert to a webhook.", ["outcome"])

_POLL_SECONDS = 0.5
_LEASE_SECONDS = targets.ATTEMPT_SECONDS + 3.0
_REST_SECONDS = 1.0  # After a failure, however many messages wait.
_LONGEST_WAIT_SECONDS = 300.0
_KEPT_SECONDS = 30 * DAY_SECONDS
_TIDY_SECONDS = 3600.0


def wait_after(failures: int) -> float:
    """Seconds until the next attempt. The jitter keeps many messages from coming back together."""
    return min(2.0 ** min(failures - 1, 30), _LONGEST_WAIT_SECONDS) * random.uniform(0.8, 1.0)


async def keep_delivering(service: Service) -> None:
    rounds: dict[str, asyncio.Task[None]] = {}
    tidy_at = time.monotonic() + _TIDY_SECONDS * random.random()
    try:
        while True:
            for name in await service.read(webhooks.with_work, now()):
                if name not in rounds:
                    rounds[name] = asyncio.create_task(_deliver_all(service, name))
            if time.monotonic() > tidy_at:
                await service.write(webhooks.forget_delivered, now() - _KEPT_SECONDS)
                tidy_at = time.monotonic() + _TIDY_SECONDS
            await asyncio.sleep(_POLL_SECONDS)
            rounds = {name: task for name, task in rounds.items() if not task.done()}
    finally:
        for task in rounds.values():
            task.cancel()


async def _deliver_all(service: Service, name: str) -> None:
    try:
        while (taken := await service.write(_take, name)) is not None:
            webhook, delivery = taken
            error = await targets.attempt(webhook.url, webhook.secret, delivery.message_id, delivery.body)
            _ATTEMPTS.labels("delivered" if error is None else "failed").inc()
            if error is not None and error != webhook.last_error:
                log.warning("An alert was not delivered, and is kept", extra={"webhook": name, "cause": error})
            await service.write(_settle, webhook, delivery, error)
    except Exception as error:
        as_refusal(error)  # Logs it. The lease runs out, and the message is sent again.


def _take(connection: Connection, name: str) -> tuple[AnyRow, AnyRow] | None:
    at = now()
    if (webhook := webhooks.lease(connection, name, at, at + _LEASE_SECONDS)) is None:
        return None
    if (delivery := webhooks.next_delivery(connection, name, at)) is None:
        webhooks.release(connection, webhook, 0.0)
        return None
    return webhook, delivery


def _settle(connection: Connection, webhook: AnyRow, delivery: AnyRow, error: str | None) -> None:
    at = now()
    webhooks.release(connection, webhook, 0.0 if error is None else at + _REST_SECONDS)
    if error is None:
        webhooks.note_attempt(connection, delivery, delivered_at=at)
    else:
        again_at = at + wait_after(delivery.attempts + 1)
        webhooks.note_attempt(connection, delivery, last_error=error, next_attempt_at=again_at)
    note_outcome(connection, webhook, error)


def note_outcome(connection: Connection, webhook: AnyRow, error: str | None) -> None:
    """Show how an attempt went. A receiver that is back gets what waits for it at once."""
    if error is not None:
        webhooks.change(connection, webhook.name, last_error=error, last_error_at=now())
        return
    webhooks.change(connection, webhook.name, last_delivered_at=now(), last_error=None, last_error_at=None)
    if webhook.last_error is not None:
        webhooks.hasten(connection, webhook.name, now())
