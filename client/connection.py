"""Requests to the service, made again while that may help. The service takes a repeat as it took the first."""

import random
import time
from collections.abc import Iterator, Mapping
from itertools import count
from typing import Any
from urllib.parse import quote

import httpx

from striation.client.errors import ForeignAnswerError, RefusedError, UnavailableError

_CONNECT_SECONDS = 10.0
_LONGEST_PAUSE_SECONDS = 30.0
_TRY_LATER = {408, 429, 502, 503, 504}


def pauses() -> Iterator[float]:
    """Seconds between attempts. The jitter keeps a site's gateways from all coming back at once."""
    return (min(0.25 * 2 ** min(turn, 10), _LONGEST_PAUSE_SECONDS) * random.uniform(0.5, 1.0) for turn in count())


def segment(name: str) -> str:
    """A name as one step of a path, even where it is all dots."""
    return quote(name, safe="").replace(".", "%2E") if not name.strip(".") else quote(name, safe="")


class Connection:
    def __init__(self, url: str, key: str | None, timeout_seconds: float) -> None:
        try:
            parts = httpx.URL(url)
        except (httpx.InvalidURL, UnicodeError) as error:
            raise ValueError(f"url is malformed: {error}") from None
        if parts.scheme not in ("http", "https") or not parts.host:
            raise ValueError("url must start with http:// or https://, and name a host")
        # Checked here, since the HTTP library's own complaint would print the key.
        if key is not None and not (key.isascii() and key.isprintable() and key.strip()):
            raise ValueError("key is empty, or holds characters that no key has. Give it as it was printed.")
        self.url = url.rstrip("/")
        self.name = str(parts.copy_with(username=None, password=None)).rstrip("/") if parts.userinfo else url
        self.headers = {} if key is None else {"Authorization": f"Bearer {key.strip()}"}
        timeout = httpx.Timeout(timeout_seconds, connect=min(timeout_seconds, _CONNECT_SECONDS))
        self._http = httpx.Client(headers=self.headers, timeout=timeout)

    def close(self) -> None:
        self._http.close()

    def request(
        self, method: str, path: str, patience_seconds: float, params: Mapping[str, Any] | None = None, **body: Any
    ) -> httpx.Response:
        """A successful answer. No attempt starts once `patience_seconds` are over."""
        given = {name: value for name, value in (params or {}).items() if value is not None}
        deadline, pause = time.monotonic() + patience_seconds, pauses()
        while True:
            try:
                return self._checked(self._http.request(method, self.url + path, params=given, **body))
            except httpx.InvalidURL as error:
                raise ValueError(str(error)) from None
            except httpx.RequestError as error:
                setback = UnavailableError(f"The service at {self.name} does not answer: {error}.")
            except UnavailableError as error:
                setback = error
            seconds = max(next(pause), setback.retry_after)
            if setback.status not in (None, *_TRY_LATER) or time.monotonic() + seconds > deadline:
                raise setback
            time.sleep(seconds)

    def json(self, response: httpx.Response, *fields: str) -> dict[str, Any]:
        """A proxy or a network's sign-in page may answer 200 too, and must not pass for a receipt."""
        if (answer := _object_in(response)) is None or not all(name in answer for name in fields):
            raise self.foreign(response)
        return answer

    def foreign(self, response: httpx.Response) -> UnavailableError:
        message = f"{self.name} answered {response.status_code}, but not as Striation does."
        return ForeignAnswerError(message, response.status_code, _retry_after(response))

    def _checked(self, response: httpx.Response) -> httpx.Response:
        if response.is_success:
            return response
        status, is_problem = (
            response.status_code,
            "application/problem+json" in response.headers.get("content-type", ""),
        )
        detail = (_object_in(response) or {}).get("detail") if is_problem else None
        if not isinstance(detail, str):
            if status == 413:  # A proxy's limit may be lower than the service's.
                raise RefusedError(str(self.foreign(response)), status) from self.foreign(response)
            raise self.foreign(response)
        if status >= 500 or status in _TRY_LATER:
            raise UnavailableError(detail, status, _retry_after(response))
        raise RefusedError(detail, status)


def _object_in(response: httpx.Response) -> dict[str, Any] | None:
    try:
        value = response.json()
    except ValueError:
        return None
    return value if isinstance(value, dict) else None


def _retry_after(response: httpx.Response) -> float:
    text = response.headers.get("retry-after", "")
    return min(float(text), 3600.0) if text.isdecimal() else 0.0
