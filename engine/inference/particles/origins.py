"""Where a set of samples came from. That, with the history, is all that a checkpoint of `particles` holds."""

from dataclasses import dataclass

import numpy as np

from striation.engine.basics.arrays import Array
from striation.engine.basics.caching import kept
from striation.engine.basics.checkpoint import stored
from striation.engine.basics.lazy import cached
from striation.engine.inference.context import Context
from striation.engine.inference.particles.moves import Moved
from striation.engine.inference.particles.straightening import apply_map
from striation.engine.inference.prior import Prior
from striation.engine.inference.reweighted import draw_from
from striation.engine.inference.sample_set import SampleSet

Start = tuple[SampleSet, Array]
"""Samples and their log weights."""

_STEP = 1 / 8
"""Of a grid, as a share of the posterior's width. It adds 0.13% to a variance, and takes five bits a coordinate."""


@stored
@dataclass(frozen=True, eq=False)
class FromPrior:
    context: Context
    prior: Prior
    seed: int

    @cached
    def start(self) -> Start:
        prior = self.prior
        return _drawn(self.context, prior.axes, prior.correlation.tobytes(), self.seed)


@kept(8, lambda start, *_: 4 * start[0].coordinates.nbytes)
def _drawn(context: Context, axes: tuple, correlation: bytes, seed: int) -> Start:  # type: ignore[type-arg]
    """Panels of one template start from the same samples, so they share the work and the memory."""
    return draw_from(context, Prior(axes, np.frombuffer(correlation).reshape(len(axes), len(axes))), seed)


@stored
@dataclass(frozen=True, eq=False)
class OnGrid:
    """Equally weighted samples at points of a grid, which a fitted map has bent to the shape of the posterior."""

    context: Context
    prior: Prior
    terms: Array
    """Of the map (see `straightening`)."""
    step: float
    codes: bytes
    """The points' whole numbers of steps."""
    kind: str

    @staticmethod
    def near(samples: SampleSet, moved: Moved) -> "OnGrid | None":
        """The points nearest to samples that were just moved. None if no grid is both fine and wide enough."""
        step = _STEP * moved.width
        reach = float(np.abs(moved.remainders).max()) + step
        if not reach < 2**15 * step - step:
            return None
        kind = "<i1" if reach < 127 * step else "<i2"
        codes = np.rint(moved.remainders * (1 / step) - _dither(*moved.remainders.shape)).astype(kind)
        return OnGrid(samples.context, samples.prior, moved.terms, step, codes.tobytes(), kind)

    @cached
    def start(self) -> Start:
        codes = np.frombuffer(self.codes, self.kind).reshape(self.prior.size, -1)
        coordinates = self.prior.clip(apply_map(self.terms, self.step * (codes + _dither(*codes.shape)), True))
        return SampleSet(self.context, self.prior, coordinates), np.zeros(codes.shape[1])


@kept(8, lambda shifts, *_: shifts.nbytes)
def _dither(dimensions: int, count: int) -> Array:
    """Each sample has a grid of its own, shifted by a share of a step, so that no quantile shows the steps."""
    return np.random.default_rng(0).random((dimensions, count)) - 0.5


@stored
@dataclass(frozen=True, eq=False)
class Listed:
    """Samples that are kept whole: those that no grid serves, and those of a checkpoint of version 2."""

    samples: SampleSet
    log_weights: Array

    @property
    def start(self) -> Start:
        return self.samples, self.log_weights


Origin = FromPrior | OnGrid | Listed
