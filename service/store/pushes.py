"""Messages for subscribers, sent if and only if their transaction commits.

The committing process delivers them itself; the others hear of them through PostgreSQL's NOTIFY.
"""

import secrets
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import orjson
from sqlalchemy import Connection, text

CHANNEL = "striation"
PROGNOSIS = "prognosis"

_PAYLOAD_BYTES = 7_900  # NOTIFY takes fewer than 8,000.
_NOTIFY = text(f"SELECT pg_notify('{CHANNEL}', payload) FROM unnest(CAST(:payloads AS text[])) AS payload")


class Push(NamedTuple):
    """A WebSocket message for the subscribers of one panel who may see its asset.

    A slow subscriber gets only the newest message of each panel and `subject`. Messages that carry a
    `revision` never reach a subscriber after one of a higher revision. Keep `message` under 6 kB: other
    processes cannot be sent a longer one, and give their subscribers the panel's prognosis instead.
    """

    panel_id: str
    asset: str | None
    subject: str
    message: str
    revision: int | None = None


def announce(connection: Connection, push: Push) -> None:
    """Send `push` once the transaction, which `Database.write` began, has committed."""
    connection.info["pushes"].append(push)


def collect(connection: Connection) -> list[Push]:
    announced: list[Push] = []
    connection.info["pushes"] = announced
    return announced


def new_origin() -> bytes:
    """The mark by which a process knows its own notifications."""
    return secrets.token_hex(8).encode()


def notify(connection: Connection, origin: bytes, announced: Sequence[Push]) -> None:
    connection.execute(_NOTIFY, {"payloads": list(_payloads(origin, announced))})


def _payloads(origin: bytes, announced: Sequence[Push]) -> Iterator[str]:
    payload = origin
    for push in announced:
        line = orjson.dumps(tuple(push))
        if len(origin) + len(line) > _PAYLOAD_BYTES:
            line = orjson.dumps(tuple(push._replace(message="")))
        if len(payload) + len(line) > _PAYLOAD_BYTES:
            yield payload.decode()
            payload = origin
        payload += b"\n" + line
    yield payload.decode()


def heard(payload: str, own_origin: bytes) -> list[Push]:
    """The pushes of other processes in one notification. One too long to send has an empty message."""
    origin, *lines = payload.encode().split(b"\n")
    return [] if origin == own_origin else [Push(*orjson.loads(line)) for line in lines]
