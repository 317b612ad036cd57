"""Posts a message over HTTP, signed as Standard Webhooks lays down."""

import base64
import secrets
import ssl
from datetime import UTC, datetime
from functools import cache, partial

import httpx
from standardwebhooks.webhooks import Webhook

from striation.service.webhooks.addresses import UndeliveredError, addresses_of
from striation.service.webhooks.blocking import on_own_thread

_CONNECT_SECONDS = 4.0


def new_secret() -> str:
    return f"whsec_{base64.b64encode(secrets.token_bytes(32)).decode()}"


def hosts_of(url: str) -> list[str]:
    try:
        parts = httpx.URL(url)
    except (httpx.InvalidURL, UnicodeError):
        parts = httpx.URL()
    if not parts.raw_host or not 0 < (80 if parts.port is None else parts.port) < 2**16:
        raise ValueError("it has no host, or its host or port is malformed")
    return [parts.raw_host.decode()]


async def post(url: str, secret: str, message_id: str, body: bytes) -> None:
    target, sent_at = httpx.URL(url), datetime.now(UTC)
    host = target.raw_host.decode()
    headers = {
        "Host": target.netloc.decode(),
        "Content-Type": "application/json",
        "User-Agent": "Striation",
        "webhook-id": message_id,
        "webhook-timestamp": str(int(sent_at.timestamp())),
        "webhook-signature": Webhook(secret).sign(message_id, sent_at, body.decode()),
    }
    addresses = await on_own_thread(partial(addresses_of, host))
    options = {"verify": await on_own_thread(_trust), "timeout": httpx.Timeout(None, connect=_CONNECT_SECONDS)}
    cause = ""
    async with httpx.AsyncClient(trust_env=False, follow_redirects=False, **options) as client:  # type: ignore[arg-type]
        # The address that was checked is the one that is called, whatever a second look-up would give.
        for address in addresses:
            pinned, named = target.copy_with(host=address), {"sni_hostname": host}
            try:
                async with client.stream("POST", pinned, content=body, headers=headers, extensions=named) as answer:
                    return _require_success(answer)
            except (httpx.ConnectError, httpx.ConnectTimeout) as error:
                cause = _cause_of(error)
            except httpx.HTTPError as error:
                raise UndeliveredError(f"The receiver gave no HTTP answer ({type(error).__name__}).") from None
    raise UndeliveredError(f"No connection could be made: {cause}.")


@cache
def _trust() -> ssl.SSLContext:
    """The system's authorities, or those in SSL_CERT_FILE, where a site keeps its own; else those that httpx brings."""
    context = httpx.create_ssl_context()
    context.load_default_certs()
    return context


def _require_success(answer: httpx.Response) -> None:
    """The body is not read: it may be endless, and is not for those who may list the errors."""
    if not answer.is_success:
        mend = " Redirects are not followed: give the final address." if answer.is_redirect else ""
        raise UndeliveredError(f"The receiver answered {answer.status_code}.{mend}")


def _cause_of(error: BaseException) -> str:
    if isinstance(error, ssl.SSLError):
        return f"TLS failed ({getattr(error, 'verify_message', None) or error.reason})"
    if isinstance(error, httpx.ConnectTimeout):
        return "the host does not answer"
    deeper = error.__cause__ or error.__context__
    return "it was refused, or the host is out of reach" if deeper is None else _cause_of(deeper)
