"""The loads that a panel has reported: the rainflow residue, and the recent history that may stand for the future."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from striation.engine.basics.arrays import Array
from striation.engine.basics.checkpoint import stored
from striation.engine.basics.lazy import cached
from striation.engine.basics.parameters import uncertain
from striation.engine.basics.schema import Cycle, CycleCount, Number, Section, added
from striation.engine.physics.loads import AnyLevel, Load, LoadSamples
from striation.engine.physics.rainflow import count_cycles
from striation.engine.physics.spectrum import Spectrum, condense, mixture

_PARTS = 8


class _Overloads(Section):
    load: AnyLevel
    """One overload cycle."""

    @model_validator(mode="after")
    def _known(self) -> Self:
        if any(uncertain(self.load)):
            raise ValueError("an overload's load takes numbers, not distributions")
        return self


class ScheduledOverloads(_Overloads):
    """Overloads at these values of the panel's counter."""

    kind: Literal["scheduled"] = "scheduled"
    cycles: Annotated[tuple[Cycle, ...], Field(min_length=1, max_length=100)]

    @model_validator(mode="after")
    def _rising(self) -> Self:
        if any(a >= b for a, b in pairwise(self.cycles)):
            raise ValueError("cycles must rise from each entry to the next")
        return self


class RandomOverloads(_Overloads):
    """Overloads that arrive independently of one another, so many in a cycle on average."""

    kind: Literal["random"] = "random"
    per_cycle: Annotated[Number, Field(ge=1e-12, le=0.1)]


class FutureLoad(Section):
    """Which load the prognosis assumes from now on."""

    load: Literal["declared", "recent"] = "declared"
    """The model's `loading`, or the mix of loads over the last `window_cycles`."""
    window_cycles: CycleCount = 1000
    overloads: Annotated[ScheduledOverloads | RandomOverloads, Field(discriminator="kind")] | None = None
    min_load_ratio: Annotated[Number, Field(ge=0, le=1)] = added(0.2)
    """A reported load under this share of the declared one is taken for a faulty gauge. 0 believes every load."""


@stored
class Flight(NamedTuple):
    """A load that acted for some cycles."""

    load: Spectrum
    cycles: float
    """Cycles of the load, which for counted samples differ from the counter's."""
    counted: float
    """How far the counter moved."""


def flight_of(load: Load, counted: int, residue: Array, exponent: float, noise: float) -> tuple[Flight, Array, float]:
    """What a record's load amounts to, the rainflow residue after it, and its cycles with a range above `noise`."""
    if not isinstance(load, LoadSamples):
        return Flight(load.spectrum(exponent), float(counted), float(counted)), residue, float(counted)
    samples = np.array(load.force_kn if load.stress_mpa is None else load.stress_mpa, dtype=np.float64)
    high, low, count, residue = count_cycles(residue, samples)
    cycles = max(float(count.sum()), 1.0)
    spectrum = condense(high, low, count / cycles, float(samples.max(initial=0.0)), exponent)
    return Flight(spectrum, cycles, float(counted)), residue, float(count[high - low > noise].sum())


def joined(parts: Sequence[Flight], exponent: float) -> Flight:
    """Several flights as one, without their order."""
    cycles = max(sum(part.cycles for part in parts), 1e-9)
    load = mixture([(part.load, part.cycles) for part in parts], cycles, exponent)
    return Flight(load, cycles, sum(part.counted for part in parts))


@stored
@dataclass(frozen=True, eq=False)
class Usage:
    """The loads of the last `window` cycles, in a few parts so that the oldest can be let go."""

    window: float
    exponent: float
    parts: tuple[Flight, ...] = ()

    @property
    def counted(self) -> float:
        return sum(part.counted for part in self.parts)

    @property
    def is_full(self) -> bool:
        return self.counted >= self.window * (1 - 1e-9)

    def add(self, flight: Flight) -> "Usage":
        parts = [*self.parts, flight]
        if len(parts) > 1 and parts[-2].counted + flight.counted <= self.window / _PARTS:
            parts[-2:] = [joined(parts[-2:], self.exponent)]
        excess = sum(part.counted for part in parts) - self.window
        while excess >= parts[0].counted and excess > 0:
            excess -= parts.pop(0).counted
        if excess > 0:
            kept = 1 - excess / parts[0].counted
            parts[0] = Flight(parts[0].load, parts[0].cycles * kept, parts[0].counted - excess)
        return replace(self, parts=tuple(parts))

    @cached
    def load(self) -> Spectrum:
        """The window's loads for each cycle of the counter."""
        return mixture([(part.load, part.cycles) for part in self.parts], max(self.counted, 1.0), self.exponent)

    @property
    def damage(self) -> float:
        """That of `load`, without the cost of pooling its levels."""
        return sum(part.cycles * part.load.damage(self.exponent) for part in self.parts) / max(self.counted, 1.0)

    @property
    def peak(self) -> float:
        return max(float(part.load.peak) for part in self.parts)
