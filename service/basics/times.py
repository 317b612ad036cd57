"""Times are seconds since the epoch inside the service, and RFC 3339 in UTC outside it."""

import time
from datetime import UTC, datetime

DAY_SECONDS = 86_400.0
LAST_DATE = datetime(9999, 1, 1, tzinfo=UTC).timestamp()


def now() -> float:
    """The time to the microsecond, so that it survives being printed and read back."""
    return round(time.time(), 6)


def rfc3339(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).isoformat(timespec="microseconds")[:-6] + "Z"
