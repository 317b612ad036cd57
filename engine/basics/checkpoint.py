"""Beliefs as bytes: a JSON tree of plain values, followed by its arrays. Nothing in it is ever executed.

    magic (4) | version (4) | CRC-32 of the rest (4) | length of the tree (4) | tree | padding | arrays and bytes

A checkpoint only saves time, since the records can always rebuild it. Raise `VERSION` whenever a stored class
changes, or the same records would give another belief. Released versions must stay readable, so a stored class keeps
the order of its fields, and a new field goes last and has a default.
"""

import dataclasses
import math
import struct
import zlib
from typing import Any, TypeVar

import numpy as np
import orjson

from striation.engine.basics.errors import CheckpointError
from striation.engine.basics.parameters import Path

VERSION = 3
_OLDEST = 2
_FORMER_NAMES = {
    "Cloud": "Reweighted",
    "Curves": "SortedPaths",
    "Duty": "LoadHistory",
    "Ensemble": "SampleSet",
    "Front": "Cracks",
    "Particles": "Filter",
    "Track": "CrackState",
    "Trail": "ReadingChain",
}
"""Of the classes in version 2."""
_MAGIC = b"STRB"
_HEAD = struct.Struct("<4sIII")
_Class = TypeVar("_Class", bound=type)
_CLASSES: dict[str, type] = {}
_FIELDS: dict[type, tuple[str, ...]] = {}
_BRANCHES: dict[type, tuple[str, ...]] = {}
"""The fields that may hold arrays."""
_LEAVES = (float, float | None, int, bool, str, Path)


def stored(cls: _Class) -> _Class:
    """Lets a dataclass or named tuple appear in checkpoints, under its name."""
    names = getattr(cls, "_fields", None) or (field.name for field in dataclasses.fields(cls) if field.init)
    _CLASSES[cls.__name__], _FIELDS[cls] = cls, tuple(names)
    _BRANCHES[cls] = tuple(name for name in _FIELDS[cls] if cls.__annotations__.get(name) not in _LEAVES)
    return cls


def encode(state: object, context: object) -> bytes:
    """Serialise a tree of `stored` classes, tuples, arrays and plain values. `context` is left out of it."""
    arrays: list[memoryview] = []

    def flatten(value: Any) -> Any:
        value = value.item() if isinstance(value, np.generic) else value
        if isinstance(value, float):
            return float(value) if math.isfinite(value) else ["float", str(value)]
        if value is None or isinstance(value, int | str):
            return value
        if isinstance(value, np.ndarray):
            arrays.append(np.ascontiguousarray(value, dtype="<f8").reshape(-1).data)
            return ["array", *value.shape]
        if isinstance(value, bytes):
            # They are small whole numbers without a pattern, for which a search for repeats is wasted.
            packer = zlib.compressobj(1, wbits=-15, strategy=zlib.Z_HUFFMAN_ONLY)
            value = packer.compress(value) + packer.flush()
            arrays.append(memoryview(value + bytes(-len(value) % 8)))
            return ["bytes", len(value)]
        if value is context:
            return ["context"]
        if type(value) is tuple:
            return ["tuple", *map(flatten, value)]
        return [type(value).__name__, *(flatten(getattr(value, name)) for name in _FIELDS[type(value)])]

    tree = orjson.dumps(flatten(state))
    parts: list[bytes | memoryview] = [tree + b" " * (-len(tree) % 8), *arrays]
    checksum = 0
    for part in parts:
        checksum = zlib.crc32(part, checksum)
    return b"".join([_HEAD.pack(_MAGIC, VERSION, checksum, len(parts[0])), *parts])


def is_current(data: bytes) -> bool:
    """Whether a belief restored from these bytes is the very one that its records would give today."""
    return len(data) >= _HEAD.size and _HEAD.unpack_from(data)[1] == VERSION


def decode(data: bytes, context: object) -> Any:
    """The inverse of `encode`."""
    if len(data) < _HEAD.size or data[:4] != _MAGIC:
        raise CheckpointError("These bytes are not a checkpoint.")
    _, version, checksum, length = _HEAD.unpack_from(data)
    if not _OLDEST <= version <= VERSION:
        raise CheckpointError(f"The checkpoint has version {version}; this release reads {_OLDEST} to {VERSION}.")
    body = memoryview(data)[_HEAD.size :]
    if zlib.crc32(body) != checksum:
        raise CheckpointError("The checkpoint is damaged: its checksum does not match.")
    offset = length

    def build(node: Any) -> Any:
        nonlocal offset
        if type(node) is not list:
            return node
        tag, *items = node
        if tag == "array":
            array = np.frombuffer(body, "<f8", math.prod(items), offset).reshape(items).copy()
            offset += array.nbytes
            return array
        if tag == "bytes":
            offset += items[0] + (padding := -items[0] % 8)
            return zlib.decompress(body[offset - padding - items[0] : offset - padding], wbits=-15)
        if tag == "float":
            return float(items[0])
        if tag == "context":
            return context
        return (
            tuple(map(build, items)) if tag == "tuple" else _CLASSES[_FORMER_NAMES.get(tag) or tag](*map(build, items))
        )

    try:
        return build(orjson.loads(body[:length]))
    except (KeyError, TypeError, ValueError, zlib.error) as error:
        raise CheckpointError("The checkpoint does not have the layout of this release.") from error


def weigh(state: object) -> int:
    """The bytes that the arrays of a tree hold, and an allowance for the rest."""
    total, waiting = 0, [state]
    for part in waiting:
        if type(part) is np.ndarray:
            total += part.nbytes
        elif type(part) is bytes:
            total += len(part)
        elif type(part) is tuple:
            waiting += part
        elif names := _FIELDS.get(type(part)):
            total += 64 * len(names) + getattr(part, "held_bytes", 0)
            waiting += [getattr(part, name) for name in _BRANCHES[type(part)]]
    return total
