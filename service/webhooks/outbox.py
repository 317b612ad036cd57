"""Writes down what each webhook is to be told, in the transaction that makes it true."""

import secrets
from collections.abc import Sequence
from typing import Any

import orjson
from sqlalchemy import Connection

from striation.service.basics.times import now, rfc3339
from striation.service.store import webhooks


def new_message(kind: str, data: dict[str, Any]) -> tuple[str, bytes]:
    """Its id, which every attempt repeats, and its body."""
    return f"msg_{secrets.token_hex(16)}", orjson.dumps({"type": kind, "timestamp": rfc3339(now()), "data": data})


def enqueue(connection: Connection, events: Sequence[tuple[str, dict[str, Any]]]) -> None:
    """Each event is a type, such as `alert.raised`, and the alert as it is served."""
    if not events:
        return
    at = now()
    rows = [
        {
            "webhook": webhook.name,
            "message_id": message_id,
            "alert_pk": alert["id"],
            "type": kind,
            "body": body,
            "created_at": at,
            "attempts": 0,
            "next_attempt_at": 0.0,
        }
        for webhook in webhooks.every(connection)
        for kind, alert in events
        if webhook.asset in (None, alert["asset"])
        for message_id, body in [new_message(kind, alert)]
    ]
    webhooks.enqueue(connection, rows)
