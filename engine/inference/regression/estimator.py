"""The estimator `regression`: the hybrid prognosis of Neerukatti, Liu, Kovvali and Chattopadhyay.

Readings give growth rates, a line is fitted through those, and the crack is grown from its latest reading along
draws of that line. Whatever else the model leaves uncertain, such as a map's K, is drawn from its prior.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from striation.engine.basics.arrays import Array
from striation.engine.basics.checkpoint import stored
from striation.engine.basics.notices import Notice
from striation.engine.inference.context import Context
from striation.engine.inference.estimator import Samples, Step, Verdicts
from striation.engine.inference.history import History
from striation.engine.inference.reading_chain import SCOUTS, ReadingChain, points_for
from striation.engine.inference.regression.fit import COEFFICIENT, Line, anchors_of, exponent_path, fit_line
from striation.engine.inference.regression.overload import Recovery
from striation.engine.inference.regression.rates import Gauge, Rate, Station
from striation.engine.inference.sample_set import CrackState, SampleSet
from striation.engine.model.methods import RegressionMethod
from striation.engine.physics.growth import RATE_SHIFT
from striation.engine.physics.spectrum import Spectrum

_OVERLOAD = 1.2
"""A peak this far above the declared load's, and above that of the load that follows, is an overload."""
_RECOVERED_BY = 1.3
"""Rates that are still slow after this much growth belong to the main line."""
_EXPONENTS = 0.1, 20.0
EXTRA_DRAWS = 6
"""Beyond the prior's: the size, two of the line, the wander, and two of a recovery."""


@stored
class Regression(NamedTuple):
    context: Context
    chain: ReadingChain
    gauge: Gauge
    points: Array
    """Of the main line: one row for each rate (see `Rate.point`)."""
    recovery: Recovery | None = None
    load: Spectrum | None = None
    """The latest that acted."""

    @staticmethod
    def begin(context: Context) -> "Regression":
        chain = ReadingChain.begin(context)
        return Regression(context, chain, Gauge(Station.of(chain.fix), History()), np.zeros((0, 3)))

    @property
    def verdicts(self) -> Verdicts:
        return self.chain.verdicts

    @property
    def _settings(self) -> RegressionMethod:
        assert isinstance(self.context.model.estimator, RegressionMethod)
        return self.context.model.estimator

    @property
    def _fitted(self) -> Array:
        return self.points[-(self._settings.last_points or len(self.points)) :]

    def _line(self) -> Line:
        return fit_line(anchors_of(self.context), self._fitted, self._settings.anchor_fade)

    def update(self, step: Step) -> "Regression":
        context, state = self.context, self._flown(step)
        if (fix := state.chain.sighted(context, step)) is None:
            return state
        line = self._line()
        chain = state.chain.read(step, fix, state._drawn(line, SCOUTS, line.scatter)[:2])
        if chain.fix is not fix:
            return state._replace(chain=chain)
        gauge, rate = state.gauge.read(context, fix)
        points = state.points
        if state.gauge.base.above(Station.of(fix)) and len(points) and self.recovery is None:
            # The crack is clearly smaller than the last rate made it, so that rate came from a wild reading.
            points = points[:-1]
        state = state._replace(chain=chain, gauge=gauge, points=points)
        return state if rate is None else state._sorted(rate, line)

    def _flown(self, step: Step) -> "Regression":
        context, recovery, declared = self.context, self.recovery, self.context.typical.load
        if step.cycles > 0 and self.load is not None:
            usual = max(float(declared.peak), float((step.load or declared).peak))
            if float(self.load.peak) >= _OVERLOAD * usual:
                sample_set, crack_state, _ = self._drawn(self._line(), SCOUTS, 0.0)
                clock = self.chain.history.clock
                size = np.median(sample_set.carry(crack_state, self.chain.history, clock).cracks.size)
                recovery = Recovery(clock, float(size), self.load)
        history = self.gauge.history.flown(step.cycles, step.load, step.severity)
        return self._replace(
            chain=self.chain.flown(context, step),
            gauge=self.gauge._replace(history=history.shortened(declared, context.exponent)),
            recovery=recovery,
            load=step.load if step.cycles > 0 else self.load,
        )

    def _sorted(self, rate: Rate, line: Line) -> "Regression":
        """With a new rate on the main line, or on that of the recovery."""
        (log_range, log_rate, noise), recovery, end = rate.point, self.recovery, self.gauge.base
        expected, variance = line.at(log_range)
        deficit, sd = log_rate - expected, math.sqrt(variance + noise)
        if recovery is None and len(self.points) >= 3 and deficit < -max(3 * sd, math.log(2.0)):
            recovery = Recovery(rate.start.clock, rate.start.size, None)
        spans = recovery is not None and rate.start.clock < recovery.clock
        if recovery is None or deficit > (0.0 if spans else -min(sd, 0.15)) or end.size > _RECOVERED_BY * recovery.size:
            return self._replace(points=np.vstack([self.points, rate.point]), recovery=recovery if spans else None)
        if not spans:
            recovery = recovery.with_point(math.log(rate.start.size * end.size) / 2, deficit, sd**2)
        return self._replace(recovery=recovery)

    def _drawn(self, line: Line, count: int, wander: float) -> tuple[SampleSet, CrackState, Array]:
        """Samples at the latest reading, whose rates are off the line by `wander`; and two spare rows of normals."""
        return self._placed(line, *points_for(self.context, count, EXTRA_DRAWS), wander)

    def _placed(self, line: Line, shares: Array, extra: Array, wander: float) -> tuple[SampleSet, CrackState, Array]:
        context, normals = self.context, ndtri(extra[1:])
        # The level is drawn at the present ΔK, so that holding an exponent in its range does not move it.
        here = float(self.points[-1, 0]) if len(self.points) else float(anchors_of(context).log_ranges[0])
        shift = np.array([[1.0, here], [0.0, 1.0]])
        factor = np.linalg.cholesky(shift @ line.covariance @ shift.T)
        level, exponent = (shift @ line.coefficients)[:, None] + np.einsum("jk,kn->jn", factor, normals[:2])
        exponent = np.clip(exponent, *_EXPONENTS)
        values = context.values(context.prior, context.prior.draw(shares)) | {
            COEFFICIENT: np.exp(np.clip(level - exponent * here, -300.0, 100.0)),
            exponent_path(context): exponent,
            RATE_SHIFT: wander * normals[2],
        }
        sample_set, crack_state = self.chain.placed(context, values, extra[0])
        if self.recovery is not None:
            crack_state = self.recovery.remembered(sample_set, crack_state, self.chain.fix.size)
        return sample_set, crack_state, normals[3:]

    def presents(self, shares: Array, extra: Array) -> tuple[SampleSet, CrackState, Callable[[Samples], Samples]]:
        """The samples at these uniform points, their cracks at the latest reading, and what delays their futures."""
        line, points, wander = self._line(), self._fitted, 0.0
        if len(points) and self.context.model.growth.scatter is None:
            # The rates still to come will scatter about the line as those so far have, and partly average out.
            spacing = float(np.ptp(points[:, 0])) / max(len(points) - 1, 1) or math.inf
            wander = line.scatter / math.sqrt(
                max((anchors_of(self.context).log_ranges[1] - points[-1, 0]) / spacing, 1.0)
            )
        sample_set, crack_state, normals = self._placed(line, shares, extra, wander)

        def delayed(samples: Samples) -> Samples:
            return samples if self.recovery is None else self.recovery.delayed(samples, crack_state, normals)

        return sample_set, crack_state, delayed

    def samples(self, load: Spectrum | None) -> Samples:
        sample_set, crack_state, delayed = self.presents(*points_for(self.context, self._settings.samples, EXTRA_DRAWS))
        samples = delayed(self.chain.futures(sample_set, crack_state, load))
        return replace(samples, values={path: v for path, v in samples.values.items() if path != RATE_SHIFT})

    def notices(self) -> tuple[Notice, ...]:
        found, slope = self.chain.notices(), self._line().coefficients[1]
        if not len(self.points) or slope >= min(1.0, self.context.exponent / 2):
            return found
        message = (
            f"The fitted exponent is {slope:.2g}: the line has the crack hardly speeding up as it grows, so the RUL is "
            "likely too long. Fit more points, raise estimator.anchor_fade, or use the method particles."
        )
        return (*found, Notice("flat_fit", message))

    def diagnostics(self) -> dict[str, float]:
        line = self._line()
        return {
            "c1": float(line.coefficients[0]),
            "c2": float(line.coefficients[1]),
            "fitted_points": float(len(self._fitted)),
            "anchor_weight": line.anchor_weight,
            "after_overload": float(self.recovery is not None),
        }
