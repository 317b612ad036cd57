"""Refusals, as RFC 9457 problem details whose `detail` names the field, the value and the mend."""

import logging
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any, TypeVar

from pydantic import BaseModel, Field

from striation.engine import InputError
from striation.engine.basics.wording import mend_of
from striation.engine.basics.wording import shown as shown
from striation.service.store.database import OUTAGES, is_overdue

log = logging.getLogger(__name__)

E = TypeVar("E", bound=BaseException)

_FAULTS_NAMED = 5


class Problem(BaseModel):
    type: str = "about:blank"
    title: str
    status: int
    detail: str = Field(description="The field, its value and the mend.")


class RefusalError(Exception):
    """The request is not carried out. Raise it anywhere below a route."""

    def __init__(self, status: int, detail: str, *, retry_after: int | None = None) -> None:
        super().__init__(detail)
        self.status = status
        self.detail = detail.encode(errors="backslashreplace").decode()
        self.retry_after = retry_after

    def problem(self) -> dict[str, Any]:
        title = HTTPStatus(self.status).phrase
        return {"type": "about:blank", "title": title, "status": self.status, "detail": self.detail}


def overloaded() -> RefusalError:
    return RefusalError(503, "Too much work is waiting. Send the same request again shortly.", retry_after=1)


def bare(error: E) -> E:
    """The error without its traceback and causes, whose frames would keep a whole request in memory."""
    error.__traceback__ = error.__context__ = error.__cause__ = None
    return error


def invalid(faults: Sequence[Mapping[str, Any]], given: object, *, within: Sequence[str | int] = ()) -> RefusalError:
    """The 422 for pydantic's faults in what was `given`, to which `within` is the path."""
    # A misspelt name also leaves a field missing; the misspelling is the cause, so it goes first.
    faults = sorted(faults, key=lambda fault: fault["type"] != "extra_forbidden")
    sentences = [_describe(fault, [*within, *_path(fault, given)]) for fault in faults[:_FAULTS_NAMED]]
    if len(faults) > _FAULTS_NAMED:
        sentences.append(f"There are {len(faults) - _FAULTS_NAMED} more faults.")
    return RefusalError(422, " ".join(sentences))


def _path(fault: Mapping[str, Any], given: Any) -> list[str | int]:
    """Where the fault lies in what the caller wrote: pydantic's location also names each kind that it chose."""
    path, steps = [], fault["loc"]
    for index, step in enumerate(steps, 1):
        if (isinstance(given, dict) and step in given) or (isinstance(given, list) and step in range(len(given))):
            path.append(step)
            given = given[step]
        elif not path or (index == len(steps) and fault["type"] == "missing"):
            path.append(step)
    return path


def _describe(fault: Mapping[str, Any], path: Sequence[str | int]) -> str:
    steps = (f"[{step}]" if isinstance(step, int) else f".{step[:140]}" for step in path)
    field = "".join(steps).removeprefix(".") or "The body"
    value = fault.get("input")
    if fault["type"] == "missing":
        return f"{field} is missing: add it."
    if fault["type"] == "extra_forbidden":
        return f"{field} (given {shown(value)}) is not a known field: mend its spelling or leave it out."
    if isinstance(value, bytes):
        return f"{field} was not sent as JSON: add the header Content-Type: application/json."
    message = mend_of(fault)
    if isinstance(value, dict) and fault["type"] == "value_error":
        return f"{field}: {message}."
    return f"{field} is {shown(value)}: {message}."


def as_refusal(error: BaseException) -> RefusalError:
    """What the caller is told of any error. One that is not the caller's doing is logged."""
    if isinstance(error, RefusalError):
        return error
    if isinstance(error, InputError):
        return RefusalError(422, str(error))
    if isinstance(error, OUTAGES):
        log.warning("The database is unavailable", extra={"cause": str(getattr(error, "orig", error))})
        why = "is unreachable or read-only, or its disk is full"
        if is_overdue(error):
            why = "did not answer in time, or another process holds what this needs"
        return RefusalError(503, f"The database {why}. Send the same request again shortly.", retry_after=1)
    if isinstance(error, MemoryError):
        log.warning("The process is out of memory", extra={"cause": str(error)})
        return RefusalError(503, "The service has no memory left for this. Send it again later.", retry_after=5)
    log.error("Unexpected error", exc_info=error)
    return RefusalError(500, "The service failed unexpectedly. Its log holds the cause.")
