"""Reads a list of web origins into the form in which a browser sends them."""

from urllib.parse import urlsplit

_DEFAULT_PORTS = {"http": 80, "https": 443}


def origins_in(text: str) -> frozenset[str]:
    return frozenset(_origin(each.strip()) for each in text.split(",") if each.strip())


def _origin(text: str) -> str:
    try:
        parts = urlsplit(text)
        host, port = (parts.hostname or "").encode("idna").decode(), parts.port
        has_more = parts.path.strip("/") or parts.query or parts.fragment or parts.username is not None
        if parts.scheme in _DEFAULT_PORTS and host and not has_more and not set(host) & set("* ;"):
            host = f"[{host}]" if ":" in host else host
            return f"{parts.scheme}://{host}" + ("" if port in (None, _DEFAULT_PORTS[parts.scheme]) else f":{port}")
    except ValueError:
        pass
    raise ValueError(f"{text!r} is no origin; name each with no path or wildcard, as in https://wall.example.org:8443")
