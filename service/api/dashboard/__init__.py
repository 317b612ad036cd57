"""The dashboard and the API's reference page: the files in `static`, which a browser runs as they are."""

import gzip
import hashlib
from functools import cache
from pathlib import Path
from typing import NamedTuple
from weakref import WeakSet

from striation.service.ingest.runtime import Service

simulated: WeakSet[Service] = WeakSet()
"""The services whose dashboard must say that the fleet is simulated."""

_FOLDER = Path(__file__).with_name("static")
# The system's own table of types is not used: on some it calls scripts plain text, which browsers refuse.
_MEDIA_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}


class File(NamedTuple):
    body: bytes
    gzipped: bytes
    etag: str
    media_type: str


@cache
def asset_names() -> frozenset[str]:
    """All that may be asked for by name. The two pages have routes of their own."""
    paths = (path for path in _FOLDER.rglob("*") if path.is_file() and path.suffix != ".html")
    return frozenset(path.relative_to(_FOLDER).as_posix() for path in paths)


@cache
def load(name: str, is_simulated: bool = False) -> File:
    path = _FOLDER / name
    body = path.read_bytes()
    if is_simulated:
        body = body.replace(b'id="simulated" hidden', b'id="simulated"')
    etag = f'W/"{hashlib.sha256(body).hexdigest()[:20]}"'
    return File(body, gzip.compress(body, 6), etag, _MEDIA_TYPES.get(path.suffix, "text/plain"))
