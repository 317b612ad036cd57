"""A hash of all that is compiled into a kernel: its file, its helpers' files, and the constants that they read.

numba looks at the kernel's own file alone, and would go on running a helper that has since been changed.
"""

import hashlib
import inspect
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numpy as np


@cache
def hash_of_file(name: str) -> str | None:
    """None if it cannot be read. Call this as the file is imported, since an upgrade may replace it later."""
    try:
        return hashlib.sha256(Path(name).read_bytes()).hexdigest()
    except OSError:
        return None


def hash_of_sources(function: Callable[..., Any]) -> str:
    return hashlib.sha256("\n".join(_described(function, (), set())).encode()).hexdigest()


def _described(value: Any, names: tuple[str, ...], seen: set[object]) -> Iterator[str]:
    """`names` are those that the code which reads `value` uses, and so all that it can take from a module."""
    if isinstance(value, ModuleType):
        if (value, names) not in seen and not _is_built_in(value.__name__):
            seen.add((value, names))
            yield from _looked_up(vars(value), names, seen)
    elif inspect.isfunction(function := getattr(value, "py_func", value)) and not _is_built_in(function.__module__):
        if function not in seen:
            seen.add(function)
            yield f"{function.__qualname__} in {hash_of_file(function.__code__.co_filename)}"
            used = tuple(sorted(set(_names_in(function.__code__))))
            yield from _looked_up(function.__globals__, used, seen)
            for each in (*(cell.cell_contents for cell in function.__closure__ or ()), *(function.__defaults__ or ())):
                yield from _described(each, used, seen)
    elif isinstance(value, tuple):
        yield f"{len(value)} of {getattr(value, '_fields', '')}"
        for each in value:
            yield from _described(each, names, seen)
    elif isinstance(value, np.ndarray | np.generic):
        yield f"{value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
    elif isinstance(value, int | float | complex | str | bytes | None):
        yield repr(value)
    else:
        yield f"{getattr(value, '__name__', type(value).__name__)} {getattr(value, '_fields', '')}"


def _is_built_in(module: str) -> bool:
    """numba has its own code for what these offer, which its version stands for."""
    return module.partition(".")[0] in ("math", "numba", "numpy")


def _looked_up(space: dict[str, Any], names: tuple[str, ...], seen: set[object]) -> Iterator[str]:
    for name in names:
        if name in space:
            yield name
            yield from _described(space[name], names, seen)


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)
