"""The engine's exceptions.

StriationError
├── InputError        a record or request that does not suit the panel's model
└── CheckpointError   stored bytes that cannot be restored; rebuild the belief from its records
"""


class StriationError(Exception):
    """The base of every error that the engine raises on purpose."""


class InputError(StriationError, ValueError):
    """Input that is refused. The message gives the value and the mend; `field` names where it stood."""

    def __init__(self, field: str, message: str) -> None:
        super().__init__(field, message)
        self.field = field
        self.message = message

    def __str__(self) -> str:
        return f"{self.field}: {self.message}"


class CheckpointError(StriationError):
    """A checkpoint that is damaged, or of another version or model."""
