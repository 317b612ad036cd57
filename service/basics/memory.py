"""How much memory this process may have, and giving back what it has freed."""

import ctypes
import os
import platform
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


@cache
def ceiling_bytes() -> int:
    """The least of the machine's memory, the container's limit and `ulimit -v`, as far as they can be told."""
    found = [sys.maxsize]
    if sys.platform != "win32":
        import resource

        found += [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), resource.getrlimit(resource.RLIMIT_AS)[0]]
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            found.append(int(Path(path).read_text()))
    return min(each for each in found if each > 0)


def give_back() -> None:
    """Return freed pages to the system. By itself glibc returns only those at the top of its heap."""
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).malloc_trim(0)
