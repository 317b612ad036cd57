"""What a proxy in front changes: who the caller may be, and where the service's own paths lie for that caller."""

import re
from urllib.parse import urlsplit

from starlette.types import Message, Scope

from striation.service.callers.problems import RefusalError, shown

Headers = dict[bytes, bytes]

_FORWARDING = (b"forwarded", b"x-forwarded-", b"x-real-ip", b"x-original-", b"via", b"x-envoy-", b"cf-connecting-ip")
# No step is empty, or only dots: a browser would take the one for a host, and climb out by the other.
_PREFIX = re.compile(rb"(/(?!\.+(/|$))[\w.~%@:+=!$&'()*;-]+)*")


def sign_of_proxy(scope: Scope, headers: Headers) -> str | None:
    """What shows that a request was forwarded, if anything does."""
    for name in headers:
        if name.startswith(_FORWARDING):
            return f"It has the header {shown(name.decode('latin-1'))}"
    # A bare `proxy_pass` adds no header, and makes Host the server's own. But no client of today speaks like this.
    connection = headers.get(b"connection", b"").lower()
    if scope.get("http_version") == "1.0" and connection == b"close":
        return "It is HTTP/1.0 with Connection: close, as nginx sends it"
    if connection == b"upgrade" and b"upgrade" not in headers:
        return "It has Connection: upgrade but asks for none, as when nginx is set up for WebSockets"
    return None


def prefix_in(headers: Headers) -> bytes:
    """The sub-path that proxies have taken off the request's path, such as /striation. It may be empty."""
    if (given := headers.get(b"x-forwarded-prefix")) is None:
        return b""
    # Each proxy of a chain adds its own, after a comma.
    prefix = b"".join(part.strip().rstrip(b"/") for part in given.split(b","))
    if len(prefix) > 1000 or not _PREFIX.fullmatch(prefix):
        detail = f"X-Forwarded-Prefix is {shown(given.decode('latin-1'))}. Have the proxy send a path, such as /fleet."
        raise RefusalError(400, detail)
    return prefix


def relocated(start: Message, scope: Scope, prefix: bytes) -> Message:
    """The start of a response, with a `Location` that holds for the caller. It names neither scheme nor host."""

    def seen_from_outside(location: bytes) -> bytes:
        parts = urlsplit(location)
        query = b"?" + parts.query if parts.query else b""
        if prefix or not parts.netloc:
            return prefix + parts.path + query
        # The router's redirect for a stray slash. As a relative path, it holds under a prefix that nobody told of.
        return (b"../" * (scope["path"].count("/") - 1) or b"./") + parts.path.removeprefix(b"/") + query

    headers = [(name, seen_from_outside(value) if name == b"location" else value) for name, value in start["headers"]]
    return {**start, "headers": headers}
