"""The refit after an overload (Neerukatti et al., section III.C).

The slow rates that follow an overload are kept out of the main line. They get a steep line of their own, which
holds until it meets the main one. Until there are two of them, the model's `retardation` stands in for it, as the
paper's training data does; a model without one is credited no delay that has not been measured.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from striation.engine.basics.arrays import Array, Values
from striation.engine.basics.checkpoint import stored
from striation.engine.inference.estimator import Samples
from striation.engine.inference.sample_set import CrackState, SampleSet
from striation.engine.physics.spectrum import Spectrum

_FITTED = 4
_NODES = (np.arange(12) + 0.5) / 12


@stored
class Recovery(NamedTuple):
    clock: float
    size: float
    """When the overload ended, and the size in mm by then."""
    load: Spectrum | None
    """The overload, unless only the fall in the rate told of it."""
    points: tuple[tuple[float, float, float], ...] = ()
    """For the latest slow rates: ln(size), ln(rate over the main line's), and the variance of that."""

    @property
    def is_fitted(self) -> bool:
        return len(self.points) > 1

    def with_point(self, log_size: float, deficit: float, variance: float) -> "Recovery":
        return self._replace(points=(*self.points, (log_size, deficit, variance))[-_FITTED:])

    def remembered(self, sample_set: SampleSet, crack_state: CrackState, size: float) -> CrackState:
        """The cracks with what is left of the overload's plastic zone, now that they measure `size`."""
        if self.is_fitted or self.load is None or crack_state.cracks.memory is None or crack_state.clock < self.clock:
            return crack_state
        spike = sample_set.under(self.load)
        zone = spike.advance(spike.start(self.size), 1.0).memory
        assert zone is not None
        return crack_state._replace(
            cracks=crack_state.cracks._replace(memory=np.maximum(zone - max(size - self.size, 0.0), 0.0))
        )

    def delayed(self, samples: Samples, crack_state: CrackState, normals: Array) -> Samples:
        """The samples with the cycles that each loses before its own draw of the steep line meets the main one."""
        if not self.is_fitted:
            return samples
        # Over so short a stretch, ln ΔK is linear in ln(size), which does not change with the load.
        places, deficits, variances = np.array(self.points).T
        weights = 1.0 / variances
        centre, mean = np.average(places, weights=weights), np.average(deficits, weights=weights)
        lever = (weights * (places - centre) ** 2).sum() + 1e-30
        level = np.minimum(mean + normals[0] / np.sqrt(weights.sum()), 0.0)
        slope = (weights * (places - centre) * deficits).sum() / lever + normals[1] / np.sqrt(lever)
        # A line that is level or falls would never meet. No more growth is credited than twice that since the overload.
        slope = np.maximum(slope, -level / (2 * max(places[-1] - np.log(self.size), 1e-3)) + 1e-9)
        growth, start = samples.growth, np.log(crack_state.cracks.size)
        way = np.maximum(np.minimum(centre - level / slope, np.log(growth.critical)) - start, 0.0)
        slowed = np.minimum(level + slope * np.maximum(start + way * _NODES[:, None] - centre, 0.0), 0.0)
        plain = way / growth.pace(np.exp(start + way / 2))
        delay = np.where(plain < 1e20, plain * (np.exp(-slowed).mean(axis=0) - 1.0), 0.0)
        lost = delay / np.maximum(plain + delay, 1e-30)
        cracks, before = growth.start(crack_state.cracks.size), samples.size_after
        # Cycles since the reading have already used some of the delay, and of the growth.
        flown = np.maximum(growth.life(cracks) - samples.rul, 0.0) * (before(0.0) > crack_state.cracks.size)

        def size_after(cycles: Values) -> Array:
            spent = flown + cycles
            return np.minimum(growth.advance(cracks, spent - np.minimum(lost * spent, delay)).size, before(cycles))

        return replace(samples, rul=samples.rul + delay, size_after=size_after)
