"""API keys. A key holds 256 random bits, so a fast hash protects it as well as a slow one would."""

import hashlib
import secrets
from collections.abc import Sequence

from sqlalchemy import Connection, func, select

from striation.service.basics.times import now
from striation.service.store import audit
from striation.service.store.database import AnyRow, upsert
from striation.service.store.tables import api_keys

# A server trusts its copy of the keys for this long, so a command that changes them waits as long.
LEASE_SECONDS = 0.5
PREFIX = "stri_"

_STAMP = select(func.count(), func.count(api_keys.c.revoked_at))


def digest_of(secret: bytes) -> bytes:
    return hashlib.sha256(secret).digest()


def create(connection: Connection, *, name: str, role: str, assets: Sequence[str] | None) -> str | None:
    """Make a key and return its secret; None where the name is taken."""
    secret = PREFIX + secrets.token_hex(32)
    described = {"name": name, "role": role, "assets": assets}
    statement = upsert(connection, api_keys).on_conflict_do_nothing().returning(api_keys.c.name)
    values = {**described, "digest": digest_of(secret.encode()), "created_at": now()}
    if connection.execute(statement, values).first() is None:
        return None
    audit.add(connection, audit.Event("key_created", None, described))
    return secret


def revoke(connection: Connection, name: str) -> bool:
    """Revoke a key, and say whether it exists."""
    named = api_keys.c.name == name
    statement = api_keys.update().where(named, api_keys.c.revoked_at.is_(None)).values(revoked_at=now())
    if connection.execute(statement).rowcount:
        audit.add(connection, audit.Event("key_revoked", None, {"name": name}))
    return connection.execute(select(api_keys.c.name).where(named)).first() is not None


def every(connection: Connection) -> Sequence[AnyRow]:
    return connection.execute(select(api_keys).order_by(api_keys.c.name)).all()


def stamp(connection: Connection) -> tuple[int, int]:
    """How many keys were ever made and revoked. Both only grow, so any change to the keys shows here."""
    made, revoked = connection.execute(_STAMP).one()
    return made, revoked
