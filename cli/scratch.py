"""A temporary folder that does not outlive a command that is killed."""

import shutil
import signal
import sqlite3
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

_PREFIX = ".striation-scratch-"


@contextmanager
def scratch_folder(parent: Path | None = None) -> Iterator[Path]:
    """It is removed at the end, or on SIGTERM or a hang-up. After `kill -9`, the next one made there removes it."""
    parent = parent or Path(tempfile.gettempdir())
    for mark in parent.glob(f"{_PREFIX}*/held"):
        with suppress(sqlite3.Error), closing(_locked(mark.parent)):
            shutil.rmtree(mark.parent, ignore_errors=True)
    with ExitStack() as stack:
        for name in ("SIGTERM", "SIGHUP") if threading.current_thread() is threading.main_thread() else ():
            # A signal that is ignored, as under nohup, stays so.
            if (number := getattr(signal, name, None)) and signal.getsignal(number) is signal.SIG_DFL:
                signal.signal(number, lambda received, _: sys.exit(128 + received))
                stack.callback(signal.signal, number, signal.SIG_DFL)
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix=_PREFIX, dir=parent)))
        stack.enter_context(closing(_locked(folder)))
        (folder / "held").touch()
        yield folder


def _locked(folder: Path) -> sqlite3.Connection:
    """A lock that ends with its process. SQLite's works on every platform."""
    connection = sqlite3.connect(folder / "lock", timeout=0)
    try:
        connection.execute("BEGIN EXCLUSIVE")
    except sqlite3.Error:
        connection.close()
        raise
    return connection
