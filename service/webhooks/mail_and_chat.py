"""Sends an alert in words, through Apprise: to mail, chat, and whatever else that has a URL for."""

import logging
import re
from typing import TYPE_CHECKING, Any
from urllib.parse import unquote

import orjson

from striation.service.webhooks.addresses import UndeliveredError, addresses_of

if TYPE_CHECKING:
    from apprise import NotifyBase

_ERROR_LENGTH = 300
# What a chat turns into a call to people, or a link in disguise, even in plain text.
_LIVE_IN_CHAT = re.compile(r"(?<!\w)@(?=\S)|@(?=everyone|here)|<(?=[!#@])|\](?=\()")


def hosts_of(url: str) -> list[str]:
    return _hosts(_receiver(url), url)


def send(url: str, body: bytes) -> None:
    """Blocks until the receiver has the message, or Apprise gives up."""
    try:
        receiver = _receiver(url)
    except ValueError as error:
        raise UndeliveredError(f"The URL cannot be used here: {error}.") from None
    for host in _hosts(receiver, url):
        addresses_of(host)

    from apprise import Apprise

    message, is_mail = orjson.loads(body), hasattr(receiver, "smtp_host")
    title, text = (each if is_mail else _LIVE_IN_CHAT.sub("\\g<0>\u200b", each) for each in in_words(message))
    mood = {"alert.raised": "warning", "alert.cleared": "success"}.get(message["type"], "info")
    sender = Apprise(receiver, asset=receiver.asset)
    with sender.notify(text, title, notify_type=mood, body_format="text", log_level=logging.DEBUG) as result:
        if not result:
            # Mail's own complaint, such as a wrong password, is only at the lower level. Others' hold their URL there.
            causes = (
                entry.message
                for entry in result.logs()
                if entry.level in ("WARNING", "ERROR") or (is_mail and entry.message.startswith("Socket Exception"))
            )
            said = without_secrets(" ".join(causes), url, _hosts(receiver, url))
            raise UndeliveredError(said[:_ERROR_LENGTH] or "Apprise could not send it.")


def in_words(message: dict[str, Any]) -> tuple[str, str]:
    """A title and a text."""
    if message["type"] == "test":
        return "Striation: test", f"Alerts can reach you through the webhook {message['data']['webhook']}."
    alert, event = message["data"], message["type"].removeprefix("alert.")
    panel = alert["panel_id"] if alert["asset"] is None else f"{alert['panel_id']} on {alert['asset']}"
    lines = [
        alert["message"] if event == "raised" else f"This alert was {event}. It said: {alert['message']}",
        f"Panel: {panel}",
        f"Rule: {alert['rule']}",
        f"Raised: {alert['raised_at'][:16].replace('T', ' ')} UTC, as alert {alert['id']}",
        *([f"Acknowledged by: {alert['acknowledged_by']}"] if alert["acknowledged_by"] else []),
        *([f"Note: {alert['note']}"] if alert["note"] else []),
    ]
    return _one_line(f"Striation: {alert['rule']} {event} for {panel}"), "\n".join(map(_one_line, lines))


def without_secrets(text: str, url: str, hosts: list[str]) -> str:
    """Any part of an Apprise URL may be a token, so all are struck out but its hosts."""
    rest = re.sub(r"(?<=[?&])\w+=", "", url.partition("://")[2])
    pieces = {piece for each in (rest, unquote(rest)) for piece in re.split(r"[/:@?&=#,]", each)}
    for piece in sorted((pieces | set(map(unquote, pieces))) - {"", *hosts}, key=len, reverse=True):
        text = re.sub(re.escape(piece) if len(piece) > 5 else rf"(?<![\w.]){re.escape(piece)}(?![\w.])", "…", text)
    return "".join(each if each.isprintable() else " " for each in text)


def _one_line(text: str) -> str:
    return " ".join(text.splitlines())


def _receiver(url: str) -> "NotifyBase":
    try:
        from apprise import Apprise, AppriseAsset
    except ImportError:
        raise ValueError("mail and chat need an extra: pip install 'striation[apprise]'") from None
    # Their lines can hold parts of the URL, so they go to each send's own result and not to the log.
    for name in ("apprise", "urllib3"):
        logging.getLogger(name).propagate = False
    logging.getLogger("apprise").setLevel(logging.DEBUG)
    # With a time limit it would send from a pool that all receivers share. Ours is kept by the courier.
    asset = AppriseAsset(app_id="Striation", app_desc="Striation", http_redirects=False, service_timeout=0)
    try:
        receiver = Apprise.instantiate(url, asset)
    except (ValueError, TypeError):
        receiver = None
    if receiver is None:
        raise ValueError("it is neither http(s) nor a URL that Apprise can use, such as mailto://host?to=name@host")
    # The URL's own options must not follow redirects, or pass a failure off as a success.
    receiver.redirects, receiver.optional, receiver.retry = False, False, 0
    return receiver


def _hosts(receiver: "NotifyBase", url: str) -> list[str]:
    """Those that the URL chooses. Where a service has its own, a token stands in the host's place: never look it up."""
    hosts = re.findall(r"://(?:[^/?&@]*@)?(\[[^]]*\]|[^/?&:]+)", unquote(url.partition("?")[2]))
    if smtp_host := getattr(receiver, "smtp_host", None):
        hosts.append(smtp_host)
    elif "host" in receiver.template_tokens and receiver.host and getattr(receiver, "mode", None) != "cloud":
        hosts.append(receiver.host)
    return hosts
