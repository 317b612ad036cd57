"""Who is calling, and what they may see and do."""

import asyncio
import time
import unicodedata
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from enum import IntEnum

from striation.service.callers.problems import RefusalError, as_refusal, shown
from striation.service.store import keys
from striation.service.store.database import OUTAGES, Database

_PATIENCE_SECONDS = 6.0


class Role(IntEnum):
    """Each role may do all that those below it may."""

    reader = 1
    gateway = 2
    admin = 3


@dataclass(frozen=True, slots=True)
class Caller:
    name: str | None  # None on an open server.
    role: Role
    assets: frozenset[str] | None = None  # None stands for all.

    def sees(self, asset: str | None) -> bool:
        return self.assets is None or asset in self.assets

    def require(self, role: Role) -> None:
        if self.role < role:
            raise RefusalError(403, f"The key {shown(self.name)} has the role {self.role.name}. Use a {role.name} key.")

    def require_asset(self, asset: str | None) -> None:
        if not self.sees(asset):
            allowed = shown(sorted(self.assets or ()))
            raise RefusalError(403, f"asset is {shown(asset)}, but this key is limited to {allowed}.")

    def require_whole_fleet(self) -> None:
        """For what is shared by all assets, such as a template."""
        if self.assets is not None:
            raise RefusalError(403, "This concerns the whole fleet. Use a key that is not limited to assets.")

    def narrowed(self, asset: str | None) -> frozenset[str] | None:
        """The assets to search when the caller filters by `asset`; None stands for all."""
        if asset is None:
            return self.assets
        return frozenset([asset] if self.sees(asset) else [])


ANYONE = Caller(None, Role.admin)


def may_be_id(text: str) -> bool:
    """Whether text can be looked up and echoed. Joiners such as U+200C cannot be printed, yet words hold them."""
    return text.isprintable() or not any(unicodedata.category(each) in ("Cc", "Cs") for each in text)


def no_such_panel(panel_id: str) -> RefusalError:
    """Also the answer for a panel beyond the caller's assets, whose existence is not theirs to learn."""
    return RefusalError(404, f"panel_id is {shown(panel_id)}, which names no panel. Register it with POST /v1/panels.")


class Keyring:
    """This process's copy of the API keys, never trusted for longer than `keys.LEASE_SECONDS`."""

    def __init__(self, database: Database, *, may_be_open: bool) -> None:
        self._database = database
        self._may_be_open = may_be_open
        self._stamp: tuple[int, int] | None = None
        self._callers: dict[bytes, Caller] = {}
        self._trusted_until = 0.0
        # Its own thread, so that no queue of slow queries stands between a request and its key.
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="keyring")
        self._renewal: asyncio.Future[Exception | None] | None = None

    @property
    def is_open(self) -> bool:
        return self._may_be_open and self._stamp == (0, 0)

    async def identify(self, secret: bytes | None) -> Caller:
        await self.ensure_current()
        return self.look_up(secret)

    def look_up(self, secret: bytes | None) -> Caller:
        if self.is_open:
            return ANYONE
        if secret is None:
            raise RefusalError(401, "No API key was sent. Add the header Authorization: Bearer KEY.")
        caller = self._callers.get(keys.digest_of(secret))
        if caller is None:
            raise RefusalError(401, "The API key is unknown or revoked. `striation keys create` makes one.")
        return caller

    async def ensure_current(self) -> None:
        asked_at = time.monotonic()
        while asked_at >= self._trusted_until:
            await self.renew()

    async def renew(self) -> None:
        """Read the keys again. As every request depends on this, a hung database becomes a prompt 503."""
        if self._renewal is None or self._renewal.done():
            self._renewal = asyncio.get_running_loop().run_in_executor(self._thread, self._read)
        renewal = self._renewal
        await asyncio.wait([renewal], timeout=_PATIENCE_SECONDS)
        if not renewal.done():
            raise RefusalError(503, "The database does not answer. Try again shortly.", retry_after=1)
        if (error := renewal.result()) is not None:
            raise as_refusal(error)

    def _read(self) -> Exception | None:
        began = time.monotonic()
        try:
            with self._database.read() as connection:
                stamp = keys.stamp(connection)
                if stamp != self._stamp:
                    self._callers = {
                        key.digest: Caller(key.name, Role[key.role], key.assets and frozenset(key.assets))
                        for key in keys.every(connection)
                        if key.revoked_at is None
                    }
                    self._stamp = stamp
        except OUTAGES as error:
            return error
        self._trusted_until = began + keys.LEASE_SECONDS
        return None

    def close(self) -> None:
        self._thread.shutdown(wait=False)
