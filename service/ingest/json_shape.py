"""Measures JSON in linear time and little memory, before any parser sees it.

A parser would recurse into what is deep, hold the interpreter for seconds to list the faults of what is wide, and
make thirty bytes of each byte of `[{},{},…]`.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from striation.engine.basics.pauses import pause_point
from striation.service.basics import limits

CHUNK_BYTES = 2**17

_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{}:,"'))
_STEPS = np.zeros(256, np.int8)
_STEPS[list(b"[{")], _STEPS[list(b"]}")] = 1, -1
_QUOTE, _COLON, _COMMA = b'":,'


class Shape(NamedTuple):
    depth: int
    fields: int  # Of the widest object, if the depth is within its limit.
    items: int  # Of the outermost list; 0 if the whole is no list.
    containers: int
    values: int
    size_bytes: int
    is_whole: bool  # If not, the text was given up as too much, and the counts are of its start alone.

    @property
    def weight(self) -> int:
        """About the most memory that parsing and validating it takes."""
        return 3 * self.size_bytes + 64 * self.values + 600 * self.containers


def shape_of(text: bytes) -> Shape:
    depth = deepest = widest = containers = commas = outer_commas = 0
    open_fields = [0] * (limits.NESTING + 1)  # At each depth, those of the container that was opened last.
    is_list, is_whole = None, True
    for marks in _marks_outside_strings(text):
        if containers > limits.CONTAINERS_IN_A_LIST:
            is_whole = False
            break
        is_list = marks[0] == ord("[") if is_list is None else is_list
        steps, is_comma = _STEPS[marks], marks == _COMMA
        depths = depth + steps.cumsum(dtype=np.int32)
        depth, deepest = int(depths[-1]), max(deepest, int(depths.max()))
        containers += int(np.count_nonzero(steps > 0))
        commas += int(np.count_nonzero(is_comma))
        outer_commas += int(np.count_nonzero(is_comma & (depths == 1)))
        counted = ((steps > 0) | (marks == _COLON)) & (depths > 0)
        if deepest <= limits.NESTING:
            steps, depths = steps[counted], depths[counted]
            for level in np.flatnonzero(np.bincount(depths)):
                # At one depth, each object's colons follow its opening bracket in a row.
                row = steps[depths == level]
                runs = np.diff(np.flatnonzero(row), prepend=-1 - open_fields[level], append=row.size) - 1
                widest, open_fields[level] = max(widest, int(runs.max())), int(runs[-1])
    items = outer_commas + 1 if is_list else 0
    return Shape(deepest, widest, items, containers, commas + containers, len(text), is_whole)


def _marks_outside_strings(text: bytes) -> Iterator[NDArray[np.uint8]]:
    is_in_string, escape = False, b""
    for start in range(0, len(text), CHUNK_BYTES):
        pause_point()
        chunk = (escape + text[start : start + CHUNK_BYTES]).replace(b"\\\\", b"__").replace(b'\\"', b"__")
        escape = b"\\" if chunk.endswith(b"\\") else b""
        marks = np.frombuffer(chunk.translate(None, _NOT_STRUCTURE), np.uint8)
        if not marks.size:
            continue
        is_quote = marks == _QUOTE
        inside = np.logical_xor.accumulate(is_quote) ^ is_in_string
        is_in_string = bool(inside[-1])
        if (outside := marks[~(inside | is_quote)]).size:
            yield outside
