"""Warnings that travel with a prognosis."""

from dataclasses import dataclass

from striation.engine.basics.checkpoint import stored


@stored
@dataclass(frozen=True)
class Notice:
    """A warning: a stable `code` for programs, and a `message` for people that says what to do."""

    code: str
    message: str
