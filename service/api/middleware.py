"""The one middleware. Before any route it settles who calls and bounds what they sent; afterwards it
turns errors into problem details, and counts and logs the request.

It is plain ASGI, since every request pays for it.
"""

import logging
import time
from functools import lru_cache
from urllib.parse import urlsplit

import orjson
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from striation.service.basics import limits, metrics
from striation.service.basics.settings import is_loopback
from striation.service.callers.problems import RefusalError, as_refusal, shown
from striation.service.ingest.lanes import overloaded
from striation.service.ingest.parsing import INLINE_BYTES, require_modest
from striation.service.ingest.runtime import Service

log = logging.getLogger("striation.requests")

# Whatever starts so needs a key. The rest (health, OpenAPI, the dashboard's files) holds no fleet data.
PROTECTED = ("/v1/", "/metrics")
KEY_SUBPROTOCOL = b"bearer."

# These routes check their bodies themselves. A workbook's bytes may well look like deeply nested JSON.
_SELF_PARSING = ("/measurements", "/imports")
_METHODS = {"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE"}
Headers = dict[bytes, bytes]


def problem_response(refusal: RefusalError, headers: dict[str, str] | None = None) -> Response:
    headers = dict(headers or {})
    if refusal.retry_after is not None:
        headers["Retry-After"] = str(refusal.retry_after)
    if refusal.status == 401:
        headers["WWW-Authenticate"] = "Bearer"
    return Response(orjson.dumps(refusal.problem()), refusal.status, headers, "application/problem+json")


class Middleware:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app
        self._buffered_bytes = 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self._app(scope, receive, send)
            return
        began = time.perf_counter()
        status = 0

        async def watched_send(message: Message) -> None:
            nonlocal status
            status = message.get("status") or status or 101
            await send(message)

        try:
            headers = dict(scope["headers"])
            await _admit(scope, headers)
            if scope["type"] == "http" and (b"content-length" in headers or b"transfer-encoding" in headers):
                await self._call_with_body(scope, headers, receive, watched_send)
            else:
                await self._app(scope, receive, watched_send)
        except Exception as error:
            refusal = as_refusal(error)
            if not status:
                await problem_response(refusal)(scope, receive, watched_send)
        if scope["type"] == "http":
            _account(scope, status, time.perf_counter() - began)

    async def _call_with_body(self, scope: Scope, headers: Headers, receive: Receive, send: Send) -> None:
        _require_small(int(headers.get(b"content-length", 0)))
        chunks: list[bytes] = []
        size = 0
        try:
            while True:
                message = await receive()
                if message["type"] != "http.request":
                    raise RefusalError(400, "The connection closed before the whole body had come.")
                chunks.append(message.get("body", b""))
                size += len(chunks[-1])
                self._buffered_bytes += len(chunks[-1])
                _require_small(size)
                if self._buffered_bytes > limits.BUFFERED_BYTES and size > INLINE_BYTES:
                    raise overloaded()
                if not message.get("more_body"):
                    break
            chunks = [b"".join(chunks)]
            is_left_to_route = scope["method"] == "POST" and scope["path"].endswith(_SELF_PARSING)
            if not is_left_to_route and b"json" in headers.get(b"content-type", b"json").lower():
                if size > INLINE_BYTES:
                    await scope["state"]["service"].compute(require_modest, chunks[0])
                else:
                    require_modest(chunks[0])

            async def replay() -> Message:
                return {"type": "http.request", "body": chunks.pop()} if chunks else await receive()

            await self._app(scope, replay, send)
        finally:
            self._buffered_bytes -= size


async def _admit(scope: Scope, headers: Headers) -> None:
    state = scope["state"]
    service: Service = state["service"]
    if scope["path"].startswith(PROTECTED):
        state["secret"] = _secret(headers)
        state["caller"] = await service.keyring.identify(state["secret"])
    if service.keyring.is_open:
        _require_local(headers)
    if "\0" in scope["path"] or b"%00" in scope["query_string"]:
        raise RefusalError(422, "The URL holds a NUL character (%00). Leave it out.")


def _secret(headers: Headers) -> bytes | None:
    scheme, _, secret = headers.get(b"authorization", b"").partition(b" ")
    if scheme.lower() == b"bearer":
        return secret.strip()
    # A browser cannot set a header on a WebSocket, but it can offer subprotocols.
    for offered in headers.get(b"sec-websocket-protocol", b"").split(b","):
        if offered.strip().startswith(KEY_SUBPROTOCOL):
            return offered.strip().removeprefix(KEY_SUBPROTOCOL)
    return None


def _require_local(headers: Headers) -> None:
    """Without keys, all that keeps a web page from using the visitor's own server is this check."""
    host, origin = headers.get(b"host", b"localhost"), headers.get(b"origin")
    port = _loopback_port(b"//" + host)
    if port is None:
        name, value = "Host", host
    elif origin is not None and _loopback_port(origin) != port:
        name, value = "Origin", origin
    else:
        return
    raise RefusalError(
        403,
        f"The {name} header is {shown(value.decode('latin-1'))}, but a server without keys answers only "
        "this machine. Use localhost, or make a key with `striation keys create`.",
    )


@lru_cache(maxsize=64)
def _loopback_port(url: bytes) -> int | None:
    try:
        parts = urlsplit(url.decode("latin-1"))
        return (parts.port or 80) if is_loopback(parts.hostname or "") else None
    except ValueError:
        return None


def _require_small(size: int) -> None:
    if size > limits.BODY_BYTES:
        raise RefusalError(413, f"The body is over {limits.BODY_BYTES >> 20} MiB. Send it in smaller parts.")


def _account(scope: Scope, status: int, seconds: float) -> None:
    method = scope["method"] if scope["method"] in _METHODS else "other"
    route = getattr(scope.get("route"), "path", "other")
    metrics.request_timer(method, route, status).observe(seconds)
    level = logging.INFO if status >= 400 and route != "/readyz" else logging.DEBUG
    if log.isEnabledFor(level):
        key = getattr(scope["state"].get("caller"), "name", None)
        fields = {"method": method, "path": scope["path"][:300], "status": status, "key": key}
        log.log(level, "Request", extra={**fields, "milliseconds": round(seconds * 1e3, 2)})
