"""A webhook's URL: which kind of receiver it names, whether it may be used, and how a message gets there."""

import asyncio
import logging
import re
from contextlib import suppress
from functools import partial
from typing import Literal

from striation.service.callers.problems import RefusalError
from striation.service.webhooks import mail_and_chat, signed
from striation.service.webhooks.addresses import ForbiddenAddressError, UndeliveredError, addresses_of
from striation.service.webhooks.blocking import on_own_thread

log = logging.getLogger(__name__)

Kind = Literal["signed", "apprise"]

ATTEMPT_SECONDS = 15.0
_LOOK_UP_SECONDS = 3.0


def kind_of(url: str) -> Kind:
    return "signed" if url.lower().startswith(("http://", "https://")) else "apprise"


def shown_url(url: str) -> str:
    """As much as is surely no secret. Many receivers carry their token in the path, and Apprise's anywhere."""
    scheme, _, rest = url.partition("://")
    if kind_of(url) == "apprise":
        return f"{scheme}://…"
    authority = re.split(r"[/?#]", rest)[0]
    return f"{scheme}://{authority.rpartition('@')[2]}{'/…' if rest[len(authority) :].strip('/') else ''}"


async def require_usable(url: str) -> None:
    """Nothing is sent, and the refusal does not repeat the URL."""
    try:
        if not re.fullmatch(r"[A-Za-z0-9]+://\S+", url):
            raise ValueError("it must start with a scheme such as https://, and hold no space")
        hosts = await on_own_thread(partial((signed if kind_of(url) == "signed" else mail_and_chat).hosts_of, url))
    except ValueError as error:
        raise RefusalError(422, f"url cannot be used: {error}.") from None
    for host in hosts:
        # A name that cannot be looked up today may be tomorrow, and each attempt checks it again.
        with suppress(TimeoutError, UndeliveredError):
            try:
                await asyncio.wait_for(on_own_thread(partial(addresses_of, host)), _LOOK_UP_SECONDS)
            except ForbiddenAddressError as error:
                raise RefusalError(422, f"url cannot be used. {error}") from None


async def attempt(url: str, secret: str | None, message_id: str, body: bytes) -> str | None:
    """Send a message once. Returns why it did not get through, or None if it did."""
    try:
        async with asyncio.timeout(ATTEMPT_SECONDS):
            if secret is None:
                await on_own_thread(partial(mail_and_chat.send, url, body))
            else:
                await signed.post(url, secret, message_id, body)
    except UndeliveredError as error:
        return str(error)
    except TimeoutError:
        return f"The receiver did not answer within {ATTEMPT_SECONDS:g} s."
    except Exception as error:
        # Only its kind, since its text may hold the URL.
        log.error("A message could not be sent", extra={"cause": type(error).__name__})
        return f"It could not be sent ({type(error).__name__})."
    return None
