"""The way that each sample's crack takes from now on, in a form that can be followed through many times at once."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from striation.engine.basics.arrays import Array, Values, dense
from striation.engine.physics.growth import Cracks, Growth


@dataclass(frozen=True)
class Course:
    """Cracks that keep to their law's curve, each at a speed of its own. Calling it gives their sizes."""

    growth: Growth
    start: Callable[[], Cracks]
    law_cycles: Callable[[Values], Values]
    """From further cycles to the cycles that the bare law needs for the same growth from `start`."""
    present: Array | None
    """The sizes now, if `start` has them."""

    def __call__(self, cycles: Values) -> Array:
        if self.present is not None and not (cycles.any() if isinstance(cycles, np.ndarray) else cycles):
            return self.present
        return self.growth.advance(self.start(), self.law_cycles(cycles)).size

    def through(self, times: Iterable[Array]) -> Iterator[Array]:
        """The sizes at rising times, for the cost of growing each crack once."""
        cracks, spent = self.start(), np.zeros(self.growth.count)
        for cycles in times:
            more = np.maximum(dense(self.law_cycles(cycles), spent.size) - spent, 0.0)
            cracks, spent = self.growth.advance(cracks, more), spent + more
            yield cracks.size
