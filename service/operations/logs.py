"""Logs on stderr: one JSON object a line, or plain lines where a person is watching."""

import logging
import re
import sys

import orjson

from striation.service.basics.settings import Settings
from striation.service.basics.times import rfc3339
from striation.service.store.keys import PREFIX

_STANDARD = {*vars(logging.makeLogRecord({})), "message", "asctime", "color_message"}
_KEY = re.compile(rf"{PREFIX}[0-9a-f]{{8,}}")


class Formatter(logging.Formatter):
    def __init__(self, *, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        extra = {name: value for name, value in vars(record).items() if name not in _STANDARD}
        message = record.getMessage().encode(errors="backslashreplace").decode()
        trace = self.formatException(record.exc_info) if record.exc_info else None
        if self._as_json:
            fields = {"time": rfc3339(record.created), "level": record.levelname.lower(), "message": message}
            fields |= {"logger": record.name, "process": record.process, **extra}  # type: ignore[dict-item]
            if trace:
                fields["traceback"] = trace.encode(errors="backslashreplace").decode()
            line = orjson.dumps(fields, default=str).decode()
        else:
            # By repr, so that a caller's text cannot start a line of its own.
            pairs = "".join(f" {name}={value!r}" for name, value in extra.items())
            line = f"{rfc3339(record.created)[11:19]} {record.levelname:7} {message}{pairs}"
            line += f"\n{trace}" if trace else ""
        # Nothing logs a key on purpose, but a caller may paste one where a name belongs.
        return _KEY.sub("[key]", line)


def configure(settings: Settings) -> None:
    as_json = settings.log_format == "json" or (settings.log_format == "auto" and not sys.stderr.isatty())
    handler = logging.StreamHandler()
    handler.setFormatter(Formatter(as_json=as_json))
    handler.addFilter(_is_free_of_urls)
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    logging.getLogger("striation").setLevel(settings.log_level.upper())
    # At debug level uvicorn prints handshake headers, and with them keys.
    logging.getLogger("uvicorn").setLevel(max(logging.INFO, logging.getLogger("striation").level))


def _is_free_of_urls(record: logging.LogRecord) -> bool:
    """Drops uvicorn's line for each WebSocket handshake, which holds the query string."""
    return not (record.name.startswith("uvicorn") and '"WebSocket %s"' in str(record.msg))
