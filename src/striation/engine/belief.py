"""A belief: everything that a model, a seed and the records so far say of one panel."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from striation.engine import checkpoint
from striation.engine.arrays import Array
from striation.engine.context import Context, context_of
from striation.engine.errors import CheckpointError, InputError
from striation.engine.inference.estimator import Estimator, Samples, Step, Verdicts
from striation.engine.inference.registry import ESTIMATORS
from striation.engine.model import Model
from striation.engine.notices import Notice
from striation.engine.parameters import name_of, uncertain
from striation.engine.physics.growth import NEVER
from striation.engine.physics.loads import AnyLoading, Load
from striation.engine.physics.schedule import Schedule
from striation.engine.physics.spectrum import Spectrum
from striation.engine.physics.usage import Flight, Usage, flight_of
from striation.engine.prognosis import (
    LIFE_PROBABILITIES,
    Forecast,
    Posterior,
    Prognosis,
    Rul,
    RulAt,
    band_of,
    cycles_survived,
    forecast_of,
    posterior_of,
    sample_notices,
)
from striation.engine.records import Record

_HEAVIER = 1.1
_LOADING = TypeAdapter[AnyLoading](AnyLoading)


@checkpoint.stored
@dataclass(frozen=True, eq=False)
class Belief:
    """Immutable: `update` gives a new belief, and leaves this one as it was. Make one with `start` or `restore`."""

    _context: Context
    _start_cycle: int
    _estimator: Estimator
    _usage: Usage | None
    """None until a record reports a load, unless the future load is estimated."""
    _residue: Array
    _tip: tuple[float, float] | None
    """The last reported position of the crack's tip."""
    cycle: int
    """The highest count received."""
    records: int

    @property
    def model(self) -> Model:
        return self._context.model

    @property
    def verdicts(self) -> Verdicts:
        """The readings that the last update judged or judged again: (position from 0, whether an outlier)."""
        return self._estimator.verdicts

    @property
    def nbytes(self) -> int:
        """About how much memory the belief holds, with what it works out when it is read."""
        return 2 * checkpoint.weigh(self)

    def update(self, record: Record) -> "Belief":
        """The belief after one more record. Records must come sorted by `Record.order`."""
        context, usage, residue = self._context, self._usage, self._residue
        record = context.checked(record, self._start_cycle)
        if (counted := record.cycle - self.cycle) < 0:
            raise InputError(
                "cycle", f"{record.cycle} is before the belief's cycle, {self.cycle}; sort the records."
            )
        if record.load is None:
            schedule = context.schedule
            cycles = (
                schedule.mean_cycles(self.cycle - self._start_cycle, counted) if schedule else float(counted)
            )
            step = Step(self.records, cycles, None, record)
            usage = usage.add(Flight(context.typical.load, cycles, counted)) if usage and counted else usage
        else:
            flight, residue = flight_of(record.load, counted, residue, context.exponent)
            if schedule := context.schedule_of(record.load):
                flight = flight._replace(cycles=schedule.mean_cycles(0.0, counted))
            step = Step(self.records, flight.cycles, flight.load, record)
            if usage is None:
                flown = self.cycle - self._start_cycle
                usage = Usage(self.model.future.window_cycles, context.exponent)
                usage = usage.add(Flight(context.typical.load, flown, flown)) if flown else usage
            usage = usage.add(flight)
        estimator = self._estimator.update(step)
        tip = self._tip if record.tip_mm is None else (record.tip_mm.x, record.tip_mm.y)
        return Belief(
            context, self._start_cycle, estimator, usage, residue, tip, record.cycle, self.records + 1
        )

    @cached_property
    def _future(self) -> tuple[str, Spectrum | None]:
        usage = self._usage
        if usage is None or self.model.future.load == "declared":
            return "declared", None
        # Until the window is full, a light start says little, and the heavier of the two loads stands.
        if usage.counted < usage.window * (1 - 1e-9) and (
            usage.counted < 1 or self._context.severity(usage.load) < 1
        ):
            return "declared", None
        return "recent", usage.load

    def _samples(self) -> Samples:
        load = self._future[1]
        schedule = self._context.schedule if load is None else None
        return on_schedule(self._estimator.samples(load), schedule, self.cycle - self._start_cycle)

    def _samples_under(self, loading: Load) -> Samples:
        context = self._context
        context.check_load("loading", loading)
        for path, _ in uncertain(loading, ("loading",)):
            raise InputError(
                name_of(path), "is a distribution; a what-if load takes numbers, or the kind random."
            )
        return on_schedule(
            self._estimator.samples(loading.spectrum(context.exponent)), context.schedule_of(loading), 0
        )

    def what_if(
        self, loading: AnyLoading | Mapping[str, Any], reliabilities: Sequence[float] = ()
    ) -> Prognosis:
        """The prognosis if this load, in any form of the model's `loading`, acted from now on."""
        return self._prognosis(
            self._samples_under(_LOADING.validate_python(loading)), "what_if", reliabilities
        )

    def rul(self) -> Rul:
        """The remaining useful life alone, which is quicker than the whole prognosis."""
        return Rul(*cycles_survived(self._samples(), (0.95, 0.99, 0.5)))

    def prognosis(self, reliabilities: Sequence[float] = ()) -> Prognosis:
        """The state and the RUL, also at these further reliabilities."""
        return self._prognosis(self._samples(), self._future[0], reliabilities)

    def _prognosis(self, samples: Samples, future_load: str, reliabilities: Sequence[float]) -> Prognosis:
        lives = cycles_survived(samples, (0.95, 0.99, 0.5, *reliabilities))
        critical, crack = (
            samples.weights.share_at_most(samples.rul, 0.0),
            band_of(samples, samples.size_after(0.0)),
        )
        warnings = (
            *sample_notices(samples, critical, reliabilities),
            *self._estimator.notices(),
            *self._context.typical.model.geometry.notices(
                crack.median, samples.weights.mean(samples.growth.critical), self._tip
            ),
            *(self._load_notices() if future_load == "declared" else ()),
        )
        return Prognosis(
            self.cycle,
            self.records,
            Rul(*lives[:3]),
            crack,
            critical,
            round(samples.weights.effective),
            warnings,
            future_load,
            tuple(map(RulAt, reliabilities, lives[3:])),
            self._estimator.diagnostics(),
        )

    def _load_notices(self) -> tuple[Notice, ...]:
        if self._usage is None or self._usage.counted < 1:
            return ()
        recent, declared = self._usage.load, self._context.typical.load
        damage, declared_damage = (load.damage(self._context.exponent) for load in (recent, declared))
        if damage <= _HEAVIER * declared_damage and recent.peak <= _HEAVIER * declared.peak:
            return ()
        message = (
            "Recent loads are heavier than the declared load, which the RUL assumes, so it may be too long. Declare "
            "the real load, or set future.load to recent."
        )
        return (Notice("load_above_declared", message),)

    def life_quantiles(self) -> Array:
        """The RUL at each of `LIFE_PROBABILITIES`: infinite where the crack does not become critical."""
        samples = self._samples()
        lives = samples.weights.quantiles(samples.rul, LIFE_PROBABILITIES)
        return np.where(lives >= NEVER, np.inf, np.maximum(lives, 0.0))

    def posterior(self) -> Posterior:
        """The moments, quantiles and correlations of the uncertain parameters."""
        return posterior_of(self._samples())

    def forecast(self, points: int = 50, horizon_cycles: float | None = None) -> Forecast:
        """Crack-size bands and survival at evenly spaced cycles; by default until nearly every sample has failed."""
        return forecast_of(self._samples(), self.cycle, self._future[0], points, horizon_cycles)

    def to_bytes(self) -> bytes:
        """A checkpoint, from which `restore` gives a belief that goes on exactly as this one would."""
        return checkpoint.encode((self._context.fingerprint, self), self._context)


def samples_of(belief: Belief, loading: Load | None = None) -> Samples:
    """A belief's weighted futures in cycles of the counter, for the engine's own use."""
    return belief._samples() if loading is None else belief._samples_under(loading)


def on_schedule(samples: Samples, schedule: Schedule | None, phase: float) -> Samples:
    """Samples in mean cycles of repeating blocks, as samples in cycles of the counter."""
    if schedule is None:
        return samples
    rul = np.where(samples.rul > 0, schedule.counter_cycles(phase, samples.rul), samples.rul)
    return replace(
        samples, rul=rul, size_after=lambda cycles: samples.size_after(schedule.mean_cycles(phase, cycles))
    )


def start(model: Model, start_cycle: int = 0) -> Belief:
    """The belief before any record. The model's initial crack holds at `start_cycle`."""
    context = context_of(model)
    estimator = ESTIMATORS[model.estimator.method](context)
    return Belief(context, start_cycle, estimator, None, np.zeros(0), None, start_cycle, 0)


def restore(model: Model, data: bytes) -> Belief:
    """The belief in a checkpoint. Raises `CheckpointError` if it is damaged, or of another version or model."""
    context = context_of(model)
    match checkpoint.decode(data, context):
        case (context.fingerprint, Belief() as belief):
            return belief
    raise CheckpointError("The checkpoint belongs to another model.")
