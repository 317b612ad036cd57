"""Signed links: a key vouches for one query, so that a program which cannot send headers may make just that one.

The signature is keyed on the key's stored digest. It gives away nothing of the key, and ends when that is revoked.
"""

import hmac
from collections.abc import Sequence

import orjson
from sqlalchemy import Connection

from striation.service.callers.access import Caller, Role
from striation.service.callers.problems import RefusalError
from striation.service.store import keys

Pairs = Sequence[tuple[str, str]]


def signed(connection: Connection, caller: Caller, query: Pairs) -> Pairs:
    """The query with its `signer` and `signature`. An open server needs neither."""
    for key in keys.every(connection):
        if key.name == caller.name:
            return [*query, ("signer", key.name), ("signature", _signature(key.digest, query))]
    return query


def signer(connection: Connection, link: Pairs) -> Caller:
    """Whose assets a link may read."""
    query, given = [pair for pair in link if pair[0] not in ("signer", "signature")], dict(link)
    for key in keys.every(connection):
        if key.name == given.get("signer") and key.revoked_at is None:
            expected = _signature(key.digest, query)
            if hmac.compare_digest(expected.encode(), given.get("signature", "").encode()):
                return Caller(key.name, Role.reader, key.assets and frozenset(key.assets))
    raise RefusalError(401, "The link was changed, or its key is revoked. GET /v1/fleet/calendar-link makes another.")


def _signature(digest: bytes, query: Pairs) -> str:
    return hmac.digest(digest, orjson.dumps(sorted(query)), "sha256")[:20].hex()
