"""The one middleware. Before any route it settles who calls and bounds what they sent; afterwards it
turns errors into problem details, and counts and logs the request.

It is plain ASGI, since every request pays for it.
"""

import asyncio
import logging
import time
from functools import lru_cache, partial
from urllib.parse import urlsplit

import orjson
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from striation.service.api import proxies
from striation.service.api.departures import unless_caller_leaves
from striation.service.basics import limits, metrics
from striation.service.basics.settings import is_loopback
from striation.service.callers.problems import RefusalError, as_refusal, bare, overloaded, shown
from striation.service.ingest.bodies import file_weight
from striation.service.ingest.budget import Claim, current_claim
from striation.service.ingest.parsing import INLINE_BYTES, require_modest
from striation.service.ingest.runtime import Service

log = logging.getLogger("striation.requests")

# Whatever starts so needs a key. The rest (health, OpenAPI, the dashboard's files) holds no fleet data.
PROTECTED = ("/v1/", "/metrics")
KEY_SUBPROTOCOL = b"bearer."

_PROBES = ("/healthz", "/readyz")
_CALLER_LEFT = 499  # As nginx logs it. It is never sent.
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
        status, prefix = 0, b""

        async def watched_send(message: Message) -> None:
            nonlocal status
            status = message.get("status") or status or 101
            if (prefix or status == 307) and message["type"] == "http.response.start":
                message = proxies.relocated(message, scope, prefix)
            await send(message)

        try:
            headers = dict(scope["headers"])
            await _admit(scope, headers)
            prefix = scope["state"]["prefix"] = proxies.prefix_in(headers)
            if scope["type"] != "http":
                await self._app(scope, receive, watched_send)
            elif not await self._answer(scope, headers, receive, watched_send):
                status = status or _CALLER_LEFT
        except Exception as error:
            refusal = as_refusal(error)
            bare(error)
            if not status:
                await problem_response(refusal)(scope, receive, watched_send)
        if scope["type"] == "http":
            _account(scope, status, time.perf_counter() - began)

    async def _answer(self, scope: Scope, headers: Headers, receive: Receive, send: Send) -> bool:
        """Run the route under a claim on the budget. Tells whether its caller stayed."""
        has_body = b"content-length" in headers or b"transfer-encoding" in headers
        bodies = [await self._read(headers, receive) if has_body else b""]
        size, claim = len(bodies[0]), Claim()

        async def replay() -> Message:
            return {"type": "http.request", "body": bodies.pop()} if bodies else await receive()

        async def answer() -> None:
            if size:
                await _make_room(scope, headers, bodies[0], claim)
            await self._app(scope, replay, send)

        token = current_claim.set(claim)
        self._buffered_bytes += size
        try:
            return await unless_caller_leaves(answer, receive, claim)
        finally:
            self._buffered_bytes -= size
            current_claim.reset(token)
            scope["state"]["service"].jobs.end(claim)

    async def _read(self, headers: Headers, receive: Receive) -> bytes:
        _require_small(int(headers.get(b"content-length", 0)))
        chunks: list[bytes] = []
        size = 0
        try:
            while True:
                message = await (_next_part(receive) if size > INLINE_BYTES else receive())
                if message["type"] != "http.request":
                    raise RefusalError(400, "The connection closed before the whole body had come.")
                chunks.append(message.get("body", b""))
                size += len(chunks[-1])
                self._buffered_bytes += len(chunks[-1])
                _require_small(size)
                if self._buffered_bytes > limits.BUFFERED_BYTES and size > INLINE_BYTES:
                    raise overloaded()
                if not message.get("more_body"):
                    return b"".join(chunks)
        finally:
            self._buffered_bytes -= size


async def _next_part(receive: Receive) -> Message:
    """A sender that has vanished must not keep its share of the buffer for good."""
    try:
        async with asyncio.timeout(limits.BODY_SILENCE_SECONDS):
            return await receive()
    except TimeoutError:
        detail = f"No more of the body came for {limits.BODY_SILENCE_SECONDS} s. Send it again."
        raise RefusalError(408, detail, retry_after=1) from None


async def _make_room(scope: Scope, headers: Headers, body: bytes, claim: Claim) -> None:
    """Refuse a body that cannot be afforded, and wait until there is memory for what a large one will become."""
    service: Service = scope["state"]["service"]
    is_large, route = len(body) > INLINE_BYTES, scope["path"] if scope["method"] == "POST" else ""
    is_batch = route.endswith("/measurements")
    if is_batch and not is_large:  # Its route checks it.
        return
    scope["state"]["body_likeness"] = None if is_large else hash(body)
    # A workbook's bytes may well look like deeply nested JSON.
    if route.endswith(("/imports", "/spectra/read")) or not (
        is_batch or b"json" in headers.get(b"content-type", b"json").lower()
    ):
        weight = file_weight(body)
    else:
        check = partial(require_modest, body, may_be_batch=is_batch)
        weight = await service.compute(check) if is_large else check()
    if is_large:
        await service.jobs.bodies.enter(claim, weight)


async def _admit(scope: Scope, headers: Headers) -> None:
    state = scope["state"]
    service: Service = state["service"]
    if scope["path"].startswith(PROTECTED):
        state["secret"] = _secret(headers)
        state["caller"] = await service.keyring.identify(state["secret"])
    if service.keyring.is_open:
        _require_local(headers, service.settings.cors_origins)
        if (sign := proxies.sign_of_proxy(scope, headers)) and scope["path"] not in _PROBES:
            raise RefusalError(
                403,
                f"This request came through a proxy. {sign}. A server without keys answers only this machine: call "
                "it directly, or make a key with `striation keys create`.",
            )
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


def _require_local(headers: Headers, named_origins: str) -> None:
    """Without keys, all that keeps a web page from using the visitor's own server is this check."""
    host, origin = headers.get(b"host", b"localhost"), headers.get(b"origin")
    port = _loopback_port(b"//" + host)
    if port is None:
        name, value = "Host", host
    elif origin is not None and _loopback_port(origin) != port and not _is_named(origin, named_origins):
        name, value = "Origin", origin
    else:
        return
    raise RefusalError(
        403,
        f"The {name} header is {shown(value.decode('latin-1'))}, but a server without keys answers only "
        "this machine. Use localhost, or make a key with `striation keys create`.",
    )


def _is_named(origin: bytes, named_origins: str) -> bool:
    return bool(origin) and origin in named_origins.encode().split(b",")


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
