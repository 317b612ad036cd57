"""What the client raises.

ClientError
├── UnavailableError   no answer, or "try later"; the same call may succeed
├── RefusedError       the service said no; something must be mended first
└── SpoolError         the spool's file cannot be used
"""

from striation.client.answers import Report


class ClientError(Exception):
    pass


class UnavailableError(ClientError):
    def __init__(self, message: str, status: int | None = None, retry_after: float = 0.0) -> None:
        super().__init__(message)
        self.status = status
        """None where nothing answered."""
        self.retry_after = retry_after


class ForeignAnswerError(UnavailableError):
    """Something else answered in the service's place, such as a proxy."""


class RefusedError(ClientError):
    def __init__(self, detail: str, status: int = 422, report: Report | None = None) -> None:
        super().__init__(detail)
        self.detail = detail
        self.status = status
        self.report = report
        """From a `send`: every record that was refused, and how many were taken."""


class SpoolError(ClientError):
    pass
