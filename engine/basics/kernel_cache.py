"""Keeps compiled kernels on disk, in place of numba's own cache, which must be writable even to be read.

A kernel has one file for each signature and processor, named for the hash of its sources. It is loaded from any of
the places, and saved in the first that can be written: `NUMBA_CACHE_DIR`, or else the `__pycache__` beside its source;
and then the user's cache folder.
"""

import hashlib
import logging
import pickle
import secrets
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps
from numba.misc.appdirs import AppDirs

from striation.engine.basics.kernel_sources import hash_of_file, hash_of_sources

log = logging.getLogger(__name__)

_CHECK_BYTES = 32


def attach(dispatcher: Any, compiler_file: str) -> None:
    """Cache what numba compiles for a function. The file that sets the compiler's options counts as a source."""
    function = getattr(dispatcher, "py_func", None)  # There is none under NUMBA_DISABLE_JIT.
    if function and hash_of_file(function.__code__.co_filename) and (compiler := hash_of_file(compiler_file)):
        dispatcher._cache = _Cache(function, compiler)


class _Cache:
    """It has the methods that numba's dispatcher calls."""

    def __init__(self, function: Callable[..., Any], compiler_hash: str) -> None:
        self._function, self._compiler_hash = function, compiler_hash

    @property
    def cache_path(self) -> str:
        return str(self._places()[0])

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        name = f"{self._stem(signature, context.codegen())}.{self._sources}.nbc"
        for place in self._places():
            try:
                stored = (place / name).read_bytes()
            except OSError:
                continue
            if hashlib.sha256(stored[_CHECK_BYTES:]).digest() == stored[:_CHECK_BYTES]:
                return CompileResult._rebuild(context, *pickle.loads(stored[_CHECK_BYTES:]))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # It holds addresses of this process.
            return
        stem, payload = self._stem(signature, compiled.codegen), dumps(compiled._reduce())
        for place in self._places():
            file, draft = place / f"{stem}.{self._sources}.nbc", place / f"{stem}.{secrets.token_hex(4)}.tmp"
            with suppress(OSError):
                place.mkdir(parents=True, exist_ok=True)
                try:
                    draft.write_bytes(hashlib.sha256(payload).digest() + payload)
                    draft.replace(file)
                finally:
                    draft.unlink(missing_ok=True)
                for outdated in set(place.glob(f"{stem}.*.nbc")) - {file}:
                    outdated.unlink(missing_ok=True)
                return
        _warn_once()

    def flush(self) -> None:
        """A file never goes out of date, since other sources have another name."""

    @cached_property
    def _sources(self) -> str:
        """Not before the first call, when the helpers that the kernel names are all defined."""
        versions = numba.__version__, llvmlite.__version__, np.__version__
        return _short(hash_of_sources(self._function), self._compiler_hash, versions)

    def _stem(self, signature: Any, codegen: Any) -> str:
        arguments = [_spelt(each) for each in getattr(signature, "args", signature)]
        options = numba.config.OPT, numba.config.BOUNDSCHECK
        # Closures of one function share its name, and must not take each other's files for outdated.
        closure = [self._sources] if self._function.__closure__ else []
        variant = _short(self._function.__module__, self._function.__qualname__, arguments, options, *closure)
        target = _short(codegen.magic_tuple(), sys.implementation.cache_tag, getattr(sys, "abiflags", ""))
        return f"{self._function.__module__.rpartition('.')[2]}.{self._function.__name__}.{variant}{target}"

    def _places(self) -> list[Path]:
        beside_source = Path(self._function.__code__.co_filename).parent / "__pycache__"
        return [Path(numba.config.CACHE_DIR or beside_source), Path(AppDirs("striation", False).user_cache_dir)]


def _spelt(kind: Any) -> str:
    """numba's name for a named tuple leaves out its fields, whose order the code depends on."""
    return f"{kind} {getattr(kind, 'fields', '')} {[_spelt(each) for each in getattr(kind, 'types', ())]}"


def _short(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


@cache
def _warn_once() -> None:
    log.warning("Kernels cannot be saved, so each start compiles them. Set NUMBA_CACHE_DIR to a writable folder.")
