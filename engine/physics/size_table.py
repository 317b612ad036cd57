"""A costly function of each sample's crack size, worked out once at the sizes that are asked for."""

from collections.abc import Callable

import numpy as np

from striation.engine.basics.arrays import Array, Indices, kernel, log

_STEP = 0.08
"""Between two rows, in ln(size)."""


class SizeTable:
    """Linear in ln(size). A row is the same whenever it is worked out, so no value depends on earlier questions."""

    def __init__(self) -> None:
        # The pair is replaced whole, so threads may race for it.
        self._known: tuple[int, np.ndarray] = 0, np.empty((0, 0), np.float32)

    @property
    def nbytes(self) -> int:
        return self._known[1].nbytes

    def at(self, size: Array, columns: Indices, row_at: Callable[[float], Array]) -> Array:
        """The values of these samples. `row_at` gives those of all samples at one size."""
        place = log(size) / _STEP
        low, high = int(np.floor(place.min())), int(np.floor(place.max())) + 2
        first, rows = self._known
        if low < first or high > first + len(rows) or not len(rows):
            first = first if len(rows) else low

            def new(start: int, end: int) -> list[Array]:
                return [row_at(float(np.exp(_STEP * index))) for index in range(start, end)]

            rows = np.array([*new(low, first), *rows, *new(first + len(rows), high)], np.float32)
            self._known = first, rows = min(low, first), rows
        return _between(rows, first, place, columns)


@kernel
def _between(rows: np.ndarray, first: int, place: Array, columns: Indices) -> Array:
    out = np.empty(place.size)
    for i in range(place.size):
        below = np.floor(place[i])
        row, column = int(below) - first, columns[i]
        out[i] = rows[row, column] * (1.0 - (place[i] - below)) + rows[row + 1, column] * (place[i] - below)
    return out
