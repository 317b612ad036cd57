"""The client itself."""

import logging
import os
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, Self, cast

import httpx

from striation.client.answers import Prognosis, Refusal, Report
from striation.client.connection import Connection, segment
from striation.client.delivery import deliver
from striation.client.errors import RefusedError, UnavailableError
from striation.client.records import Entry, Records, Target, batches, texts_of
from striation.client.spool import Spool

log = logging.getLogger("striation.client")

# While the service is away, `send` spends at most about one part in so many of its caller's time on trying.
_REST = 10
_LONGEST_REST_SECONDS = 120.0
_OF_ONE_TARGET = (404, 429, 500)


class Client:
    """Talks to the service at `url`.

    `spool` is the path of a file in which records are kept until the service has answered for them. A request may
    take `timeout_seconds`, and one that finds the service busy or away is made again for `patience_seconds`.
    """

    def __init__(
        self,
        url: str,
        key: str | None = None,
        spool: str | os.PathLike[str] | None = None,
        *,
        timeout_seconds: float = 60.0,
        patience_seconds: float = 10.0,
    ) -> None:
        self._connection = Connection(url, key, timeout_seconds)
        self._patience_seconds = patience_seconds
        self._spool = None if spool is None else Spool(spool)
        self._rest_until = 0.0
        self._error: str | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """What is in the spool stays there."""
        self._connection.close()
        if self._spool is not None:
            self._spool.close()

    def send(self, panel_id: str, records: Records) -> Report:
        """Send one record, or any number. One that is refused holds back no other.

        With a spool they are on disk when this returns, whatever the service does: it tries once to deliver all that
        waits, and the report says how far it got. Without one, it raises unless every record was taken.
        """
        return self._send(Target("panels", panel_id), records)

    def send_for_asset(self, asset: str, records: Records) -> Report:
        """As `send`, for counter or load records that hold for every panel of an asset."""
        return self._send(Target("assets", asset), records)

    def flush(self) -> Report:
        """Deliver what waits in the spool. The report's `pending` is 0 once all has been answered."""
        return Report() if self._spool is None else self._drain(self._spool, self._patience_seconds)

    def refused(self, *, forget: bool = False) -> list[Refusal]:
        """The refused records that the spool has set aside, oldest first. With `forget` it then drops them."""
        return [] if self._spool is None else self._spool.refused(forget=forget)

    def rul(self, panel_id: str, reliabilities: Sequence[float] = ()) -> Prognosis:
        """The panel's prognosis. It knows nothing of records that are still in the spool."""
        params = {"reliability": list(reliabilities)}
        response = self.request("GET", f"/v1/panels/{segment(panel_id)}/rul", params=params)
        return cast(Prognosis, self._connection.json(response, "rul"))

    def follow(self, panel_ids: Sequence[str] | None = None) -> Iterator[dict[str, Any]]:
        """The stream's `prognosis` and `alert` messages for these panels, or for all, without end.

        It starts with the open alerts and the current prognoses. At a break it gives one message of the type
        `offline`, connects again, and catches up.
        """
        from striation.client.stream import follow

        return follow(self._connection, [panel_ids] if isinstance(panel_ids, str) else panel_ids)

    def request(
        self,
        method: str,
        path: str,
        *,
        params: Mapping[str, Any] | None = None,
        json: Any = None,
        content: bytes | None = None,
    ) -> httpx.Response:
        """Call any route, with the same retries and errors. `content` is a file's bytes."""
        headers = {} if content is None else {"Content-Type": "application/octet-stream"}
        body = {"json": json, "content": content, "headers": headers}
        return self._connection.request(method, path, self._patience_seconds, params, **body)

    def _send(self, target: Target, records: Records) -> Report:
        if not isinstance(target.name, str) or not target.name or min(target.name) < " ":
            raise ValueError(f"{target.name!r} can name no panel or asset. Give the name as text.")
        texts = texts_of(records)
        if self._spool is not None:
            self._spool.add(target, texts)
            if time.monotonic() < self._rest_until:
                return Report(pending=self._spool.count(), error=self._error)
            return self._drain(self._spool, 0.0)
        report = Report()
        self._deliver(target, map(Entry, range(len(texts)), texts), report, self._patience_seconds)
        if report.refused:
            first = report.refused[0]
            more = f" {len(report.refused) - 1} more were refused." if len(report.refused) > 1 else ""
            raise RefusedError(first.detail + more, first.status, report)
        return report

    def _drain(self, spool: Spool, patience_seconds: float) -> Report:
        report, self._rest_until = Report(), 0.0
        for target in spool.targets():
            began = time.monotonic()
            try:
                self._deliver(target, spool.entries(target), report, patience_seconds)
            except (RefusedError, UnavailableError) as error:
                report.error = str(error)
                if error.status not in _OF_ONE_TARGET:
                    rest = max(_REST * (time.monotonic() - began), getattr(error, "retry_after", 0.0))
                    self._rest_until = 0.0 if patience_seconds else time.monotonic() + min(rest, _LONGEST_REST_SECONDS)
                    break
        report.pending = spool.count()
        if report.error not in (None, self._error):
            log.warning("Records wait in the spool. %s", report.error)
        self._error = report.error
        return report

    def _deliver(self, target: Target, entries: Iterable[Entry], report: Report, patience_seconds: float) -> None:
        for batch in batches(entries):
            for answered in deliver(self._connection, target, batch, patience_seconds):
                if self._spool is not None:
                    self._spool.settle(answered.entries, answered.refused)
                    for refusal in answered.refused:
                        log.warning("A record for %r was refused, and set aside. %s", target.name, refusal.detail)
                for remark in answered.remarks:
                    log.warning("The service remarks on the records for %r. %s", target.name, remark["message"])
                report.remarks += answered.remarks
                report.accepted += answered.accepted
                report.duplicates += answered.duplicates
                report.refused += answered.refused
                report.prognoses |= {each["panel_id"]: each for each in answered.prognoses}
