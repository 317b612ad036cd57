"""The forms in which a load is declared for a panel, or reported in a record."""

from dataclasses import replace
from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, StrictBool, model_validator

from striation.engine.basics.arrays import Array, Values, dense
from striation.engine.basics.distributions import NonNegative, Positive, Quantity, drawn, span, typical, within
from striation.engine.basics.parameters import substitute, uncertain
from striation.engine.basics.points import uniform_points
from striation.engine.basics.schema import MAX_CYCLE, CycleCount, Number, Section
from striation.engine.physics.spectrum import Spectrum, condense, spectrum_of

MAX_LOAD_SAMPLES = 1_000_000
MAX_SPECTRUM_ROWS = 20_000
_Unscaled = Annotated[Number, Field(ge=-1e12, le=1e12)]
_Rows = Field(min_length=1, max_length=MAX_SPECTRUM_ROWS, fail_fast=True)
_Load = Annotated[Quantity, within(-1e6, 1e6, closed=True)]
# Only the first fault is reported: listing a million would hold the interpreter for seconds.
_LoadSamples = Annotated[
    tuple[Annotated[Number, Field(ge=-1e6, le=1e6)], ...], Field(max_length=MAX_LOAD_SAMPLES, fail_fast=True)
]


class Load(Section):
    """A load of any form. Call its methods on a section that holds draws."""

    @property
    def gives(self) -> Literal["stress", "force"]:
        return "stress"

    def spectrum(self, exponent: float) -> Spectrum:
        """Its levels. `exponent` is the law's slope, which guides the pooling of many levels into few."""
        raise NotImplementedError


class _Level(Load):
    def ends(self) -> tuple[Values, Values]:
        """The cycle's maximum and minimum."""
        raise NotImplementedError

    def spectrum(self, exponent: float) -> Spectrum:
        return spectrum_of([self.ends()], [1.0])


class Pressure(_Level):
    """A thin cylinder pressurised from zero once a cycle: the hoop stress is p r / t."""

    kind: Literal["pressure"] = "pressure"
    pressure_mpa: NonNegative
    radius_mm: Positive
    thickness_mm: Positive

    def ends(self) -> tuple[Values, Values]:
        return drawn(self.pressure_mpa) * drawn(self.radius_mm) / drawn(self.thickness_mm), 0.0


class Stress(_Level):
    """A remote stress that cycles between two values."""

    kind: Literal["stress"] = "stress"
    max_mpa: _Load
    min_mpa: _Load

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        _check_order("max_mpa", typical(self.max_mpa), "min_mpa", typical(self.min_mpa))
        return self

    def ends(self) -> tuple[Values, Values]:
        return drawn(self.max_mpa), drawn(self.min_mpa)


class Force(_Level):
    """A force that cycles between two values."""

    kind: Literal["force"] = "force"
    max_kn: _Load
    min_kn: _Load

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        _check_order("max_kn", typical(self.max_kn), "min_kn", typical(self.min_kn))
        return self

    @property
    def gives(self) -> Literal["force"]:
        return "force"

    def ends(self) -> tuple[Values, Values]:
        return drawn(self.max_kn), drawn(self.min_kn)


def _check_order(high_name: str, high: float, low_name: str, low: float) -> None:
    if high < low:
        raise ValueError(f"{high_name} ({high:g}) is below {low_name} ({low:g}); swap them")


class PressureBlock(Pressure):
    cycles: CycleCount


class StressBlock(Stress):
    cycles: CycleCount


class ForceBlock(Force):
    cycles: CycleCount


_Block = Annotated[PressureBlock | StressBlock | ForceBlock, Field(discriminator="kind")]


class Blocks(Load):
    """Levels that follow one another, each for its `cycles`, and then repeat."""

    kind: Literal["blocks"] = "blocks"
    blocks: Annotated[tuple[_Block, ...], Field(min_length=1, max_length=256)]

    @model_validator(mode="after")
    def _one_quantity(self) -> Self:
        if len({block.gives for block in self.blocks}) > 1:
            raise ValueError("blocks mixes forces with stresses; give every block as the one or the other")
        return self

    @property
    def gives(self) -> Literal["stress", "force"]:
        return self.blocks[0].gives

    def spectrum(self, exponent: float) -> Spectrum:
        cycles = [block.cycles for block in self.blocks]
        return replace(spectrum_of([block.ends() for block in self.blocks], cycles), period=float(sum(cycles)))


class RandomLoad(Load):
    """A random spectrum: the distributions in `cycle` are drawn anew for every cycle.

    Its peak, for the toughness, takes each quantity at its one-in-a-million extreme.
    """

    inferred: ClassVar[bool] = False

    kind: Literal["random"] = "random"
    cycle: Annotated[Pressure | Stress | Force, Field(discriminator="kind")]

    @property
    def gives(self) -> Literal["stress", "force"]:
        return self.cycle.gives

    def spectrum(self, exponent: float) -> Spectrum:
        random, count = dict(uncertain(self.cycle)), 1 << 14
        points = uniform_points(len(random), count, seed=0)
        draws = {path: each.quantile(row) for (path, each), row in zip(random.items(), points, strict=True)}
        high, low = (dense(end, count) for end in substitute(self.cycle, draws).ends())
        corners = np.meshgrid(*(span(each, 1e-6) for each in random.values()))
        extremes = substitute(self.cycle, {path: np.maximum(c, 1e-30) for path, c in zip(random, corners, strict=True)})
        peak = max(float(np.max(extremes.ends()[0])), float(high.max()))
        return replace(condense(high, low, np.full(count, 1 / count), peak, exponent), shuffled=True)


class CountedLoad(Load):
    """A spectrum that repeats, as a file holds it: rows of a maximum, a minimum and their cycles, times a scale."""

    kind: Literal["spectrum"] = "spectrum"
    max: Annotated[tuple[_Unscaled, ...], _Rows]
    min: Annotated[tuple[_Unscaled, ...], _Rows]
    cycles: Annotated[tuple[Annotated[Number, Field(ge=1e-9, le=MAX_CYCLE)], ...], _Rows]
    """In one pass. They need not be whole."""
    scale_mpa: Positive | None = None
    scale_kn: Positive | None = None
    """The stress, or the force, that a value of 1 stands for."""
    counter_per_pass: Annotated[Number, Field(ge=1e-3, le=MAX_CYCLE)] | None = None
    """How far the panel's counter moves in one pass, such as the flights that it holds. Left out, its cycles."""
    in_order: StrictBool = False
    """Whether the rows follow one another, from the panel's start. If not, they are evenly mixed."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not len(self.max) == len(self.min) == len(self.cycles):
            raise ValueError(
                f"max, min and cycles have {len(self.max)}, {len(self.min)} and {len(self.cycles)} entries; give one "
                "of each for every row"
            )
        if (self.scale_mpa is None) == (self.scale_kn is None):
            raise ValueError("give exactly one of scale_mpa and scale_kn: the load that a value of 1 stands for")
        high, low = np.array(self.max), np.array(self.min)
        for row in np.flatnonzero(high < low):
            _check_order(f"max in row {row + 1}", high[row], "its min", low[row])
        if not ((high > 1e-30) & (high > low)).any():
            raise ValueError("no cycle opens the crack, since none has a max above both zero and its min; check signs")
        if (greatest := np.abs([high, low]).max() * span(self._scale, 1e-3)[1]) > 1e6:
            raise ValueError(f"the scaled load reaches {greatest:g}, above 1e6; check the scale")
        _ = self._pooled  # Copies that hold draws then share it.
        return self

    @property
    def _scale(self) -> Any:
        return self.scale_kn if self.scale_mpa is None else self.scale_mpa

    @property
    def gives(self) -> Literal["stress", "force"]:
        return "stress" if self.scale_kn is None else "force"

    @cached_property
    def _pooled(self) -> dict[float, Spectrum]:
        """The unscaled levels, by the exponent that they were pooled for."""
        return {}

    def counted(self) -> Array:
        """How far the counter moves in each row."""
        cycles = np.array(self.cycles)
        return cycles if self.counter_per_pass is None else cycles * (self.counter_per_pass / cycles.sum())

    def spectrum(self, exponent: float) -> Spectrum:
        if (unit := self._pooled.get(exponent)) is None:
            high, share = np.array(self.max), np.array(self.cycles) / self.counted().sum()
            unit = self._pooled[exponent] = condense(high, np.array(self.min), share, float(high.max()), exponent)
        scale = drawn(self._scale)
        return replace(unit, high=unit.high * scale, low=unit.low * scale, peak=unit.peak * scale)

    def side_by_side(self) -> Spectrum:
        """One level, with a column for each row, so that the rows' rates are worked out together."""
        scale = drawn(self._scale)
        return spectrum_of([(np.array(self.max) * scale, np.array(self.min) * scale)], [1.0])


class LoadSamples(Load):
    """Raw samples or turning points of the load, in time order. They are rainflow-counted across records."""

    kind: Literal["samples"] = "samples"
    stress_mpa: _LoadSamples | None = None
    force_kn: _LoadSamples | None = None

    @model_validator(mode="after")
    def _one_quantity(self) -> Self:
        if (self.stress_mpa is None) == (self.force_kn is None):
            raise ValueError("give exactly one of stress_mpa and force_kn")
        return self

    @property
    def gives(self) -> Literal["stress", "force"]:
        return "stress" if self.force_kn is None else "force"


AnyLevel = Annotated[Pressure | Stress | Force, Field(discriminator="kind")]
AnyLoading = Annotated[Pressure | Stress | Force | Blocks | RandomLoad | CountedLoad, Field(discriminator="kind")]
RecordLoad = Annotated[
    Pressure | Stress | Force | Blocks | RandomLoad | LoadSamples | CountedLoad, Field(discriminator="kind")
]
