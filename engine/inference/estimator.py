"""What every estimator does: take in one step of a panel's records, and give weighted samples."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple, Protocol, Self

import numpy as np

from striation.engine.basics.arrays import Array, Values
from striation.engine.basics.notices import Notice
from striation.engine.basics.parameters import Path
from striation.engine.inference.weights import Weights
from striation.engine.model.records import Record
from striation.engine.physics.growth import Growth
from striation.engine.physics.spectrum import Spectrum

Verdicts = tuple[tuple[int, bool], ...]
"""Positions of records, each with whether it is an outlier."""


class Step(NamedTuple):
    """One record, with the load that led up to it."""

    position: int
    """How many records came before it. Random streams derive from this and the seed."""
    cycles: float
    load: Spectrum | None
    """None for the declared load."""
    record: Record
    severity: float = 1.0
    """The load's damage in a cycle, as a multiple of the declared load's."""
    age: float = 0.0
    """The cycles since the panel's start."""
    stalled_for: float | None = None
    """If the reading's sensor has stalled, for how long on the history's clock."""
    settles: bool = False
    """Whether the reading ends a stall."""


@dataclass(frozen=True, eq=False)
class Samples:
    """Weighted futures of a panel, under one load."""

    weights: Weights
    values: Mapping[Path, Array]
    """The uncertain parameters."""
    growth: Growth
    """The samples' physics under that load."""
    rul: Array
    """Cycles to failure: zero or less for a sample that has failed, `NEVER` or more for one that will not."""
    size_after: Callable[[Values], Array]
    """The size in mm after so many more cycles, which may differ among the samples."""
    memory: Callable[[], Array | None] | None = None
    """With retardation, the present `Cracks.memory`."""
    sorted_by_rul: bool = False
    undefined: float = 0.0
    """The weight of the samples whose life could not be worked out. They count as failed."""

    def __post_init__(self) -> None:
        # NaN has no place in an order, so one of them would spoil every quantile. Sorting puts it last.
        if math.isnan(self.rul[-1] if self.sorted_by_rul else self.rul[self.rul.argmin()]):
            lost = np.isnan(self.rul)
            object.__setattr__(self, "undefined", self.weights.mean(lost.astype(np.float64)))
            object.__setattr__(self, "rul", np.where(lost, 0.0, self.rul))
            object.__setattr__(self, "sorted_by_rul", False)


class Estimator(Protocol):
    """An immutable state, made of `stored` classes. A classmethod `begin(context)` gives the first."""

    def update(self, step: Step) -> Self: ...

    def samples(self, load: Spectrum | None) -> Samples:
        """The futures under this load, or under the declared one."""

    @property
    def verdicts(self) -> Verdicts:
        """What the last step decided or revised."""

    def notices(self) -> tuple[Notice, ...]: ...

    def diagnostics(self) -> dict[str, float]: ...
