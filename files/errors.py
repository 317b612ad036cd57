"""What the reader raises."""


class FileError(ValueError):
    """A file that cannot be read without a guess. The message names the row, the cause and the mend."""

    def __init__(self, message: str, *, row: int | None = None) -> None:
        super().__init__(message if row is None else f"Row {row}: {message}")
        self.row = row


class FileTooLargeError(FileError):
    """A file beyond a limit on bytes, unpacked bytes, rows or cells."""


def quote(value: object) -> str:
    """A user's value for a message: short, and with control characters spelt out."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")
