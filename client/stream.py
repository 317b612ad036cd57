"""Follows the service's WebSocket through breaks."""

import json
import time
from collections.abc import Iterator, Sequence
from typing import Any

from websockets.exceptions import InvalidStatus, WebSocketException
from websockets.sync.client import connect

from striation.client.connection import Connection, pauses
from striation.client.errors import RefusedError, UnavailableError

Message = dict[str, Any]


def follow(connection: Connection, panel_ids: Sequence[str] | None) -> Iterator[Message]:
    subscription = {"type": "subscribe", **({} if panel_ids is None else {"panel_ids": list(panel_ids)})}
    alerts, pause, is_online = _Alerts(connection, panel_ids), pauses(), True
    while True:
        try:
            with connect(f"ws{connection.url[4:]}/v1/stream", additional_headers=connection.headers) as socket:
                socket.send(json.dumps(subscription))
                yield from alerts.missed()
                for message in map(json.loads, socket):
                    if message["type"] == "error":
                        status, detail = message["problem"]["status"], message["problem"]["detail"]
                        raise (UnavailableError if status >= 500 else RefusedError)(detail, status)
                    pause, is_online = pauses(), True
                    if message["type"] != "alert" or alerts.is_news(message["alert"]):
                        yield message
            cause = "the service closed the connection"
        except (OSError, WebSocketException, UnavailableError) as error:
            if isinstance(error, InvalidStatus) and (status := error.response.status_code) in (401, 403):
                raise RefusedError("The service refuses the key, or wants one.", status) from None
            cause = str(error) or type(error).__name__
        if is_online:
            is_online = False
            yield {"type": "offline", "cause": cause}
        time.sleep(next(pause))


class _Alerts:
    """The socket does not repeat alerts after a break, so they are read from the list."""

    def __init__(self, connection: Connection, panel_ids: Sequence[str] | None) -> None:
        self._connection = connection
        self._panel_ids = None if panel_ids is None else set(panel_ids)
        self._open: dict[int, Message] = {}

    def is_news(self, alert: Message) -> bool:
        if alert["revision"] <= self._open.get(alert["id"], {"revision": 0})["revision"]:
            return False
        self._open[alert["id"]] = alert
        if alert["cleared_at"] is not None:
            del self._open[alert["id"]]
        return True

    def missed(self) -> Iterator[Message]:
        found = {each["id"]: each for each in self._listed(state="open")}
        gone = {number: alert["panel_id"] for number, alert in self._open.items() if number not in found}
        for panel_id in set(gone.values()):
            found |= {
                each["id"]: each for each in self._listed(state="cleared", panel_id=panel_id) if each["id"] in gone
            }
        for _, alert in sorted(found.items()):
            if (self._panel_ids is None or alert["panel_id"] in self._panel_ids) and self.is_news(alert):
                yield {"type": "alert", "alert": alert}

    def _listed(self, **params: str) -> Iterator[Message]:
        while True:
            response = self._connection.request("GET", "/v1/alerts", 0.0, {**params, "limit": 1000})
            page = self._connection.json(response, "items", "next")
            yield from page["items"]
            if page["next"] is None:
                return
            params["cursor"] = page["next"]
