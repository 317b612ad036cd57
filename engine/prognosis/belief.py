"""A belief: everything that a model, a seed and the records so far say of one panel."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from striation.engine.basics import checkpoint
from striation.engine.basics.arrays import Array
from striation.engine.basics.caching import kept, last_kept
from striation.engine.basics.errors import CheckpointError, InputError
from striation.engine.basics.parameters import name_of, uncertain
from striation.engine.basics.pauses import pause_point
from striation.engine.inference.context import Context, context_of
from striation.engine.inference.estimator import Estimator, Samples, Step, Verdicts
from striation.engine.inference.filtering import Filter
from striation.engine.inference.light_loads import were_flown
from striation.engine.inference.load_history import LoadHistory, Stretch
from striation.engine.inference.overloads import with_overloads
from striation.engine.inference.particles.estimator import Renewed
from striation.engine.inference.rare.draws import BATCH, Draws, Sampler
from striation.engine.inference.rare.peaks import Peak
from striation.engine.inference.rare.spaces import space_of
from striation.engine.inference.registry import ESTIMATORS
from striation.engine.inference.stalls import Watch
from striation.engine.inference.watching import watched
from striation.engine.model.definition import Model
from striation.engine.model.former_defaults import meanings
from striation.engine.model.records import Record
from striation.engine.physics.growth import NEVER
from striation.engine.physics.loads import AnyLoading, Load
from striation.engine.physics.schedule import Schedule
from striation.engine.physics.spectrum import Spectrum
from striation.engine.physics.usage import RandomOverloads
from striation.engine.prognosis.footprint import working_bytes
from striation.engine.prognosis.summaries import (
    LIFE_PROBABILITIES,
    Forecast,
    Posterior,
    Prognosis,
    Rul,
    band_of,
    cycles_survived,
    depth_of,
    forecast_of,
    posterior_of,
    range_notices,
    sample_notices,
)
from striation.engine.prognosis.tails import BATCHES, rul_at

_LOADING = TypeAdapter[AnyLoading](AnyLoading)


@checkpoint.stored
@dataclass(frozen=True, eq=False)
class Belief:
    """Immutable: `update` gives a new belief, and leaves this one as it was. Make one with `start` or `restore`."""

    _loads: LoadHistory
    _estimator: Estimator
    _tip: tuple[float, float] | None
    """The last reported position of the crack's tip."""
    records: int
    _broken: Array | None = None
    """1 for each sample that a load since the last reading has broken. Only a reading changes the samples."""
    _watch: Watch = Watch()  # noqa: RUF009
    _unloaded: "Belief | None" = None
    """While no reading has settled whether doubted cycles were flown: the belief that took their loads as reported."""

    @property
    def _context(self) -> Context:
        return self._loads.context

    @property
    def cycle(self) -> int:
        """The highest count received."""
        return self._loads.cycle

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
        record = self._loads.context.checked(record, self._loads.start_cycle)
        if record.cycle < self._loads.cycle:
            raise InputError("cycle", f"{record.cycle} is before the belief's cycle, {self.cycle}; sort the records.")
        after, unloaded = self._after(record), self._unloaded or self
        if after._loads.doubt is None or not (doubted := after._loads.stood_in - unloaded._loads.stood_in):
            return after
        unread = unloaded._after(Record(cycle=record.cycle, load=record.load), trusting=True)
        flown = were_flown(self._context, unread._futures(None), doubted, record) if record.is_reading else None
        if flown is False:
            idle = unloaded._after(record, trusting=True)
            return replace(idle, _loads=after._loads)
        is_settled = flown or (record.is_reading and not after._loads.is_in_doubt)
        return after if is_settled else replace(after, _unloaded=unread)

    def _after(self, record: Record, *, trusting: bool = False) -> "Belief":
        (loads, stretches), estimator = self._loads.until(record.cycle, record.load, trusting=trusting), self._estimator
        context, broken, watch = loads.context, self._broken, self._watch
        for index, stretch in enumerate(stretches, 1):
            pause_point(working_bytes(context, stretch[1]))
            reported = record if index == len(stretches) else Record(cycle=record.cycle)
            severity = 1.0 if stretch[1] is None else context.severity(stretch[1])
            step = Step(self.records, *stretch, reported, severity, record.cycle - loads.start_cycle)
            watch, step = watched(context, watch, step)
            estimator = estimator.update(step)
            if broken is None and stretch[1] is None:
                continue
            if reported.is_reading and not all(outlier for _, outlier in estimator.verdicts):
                # The part was seen whole, so it bore whatever came before.
                broken = None
            elif self._may_break(stretch, stretches[index:]):
                failed = (estimator.samples(stretch[1]).rul <= 0.0).astype(np.float64)
                if failed.any():
                    broken = failed if broken is None else np.maximum(broken, failed)
        tip = self._tip if record.tip_mm is None else (record.tip_mm.x, record.tip_mm.y)
        return Belief(loads, estimator, tip, self.records + 1, broken, watch)

    def _may_break(self, stretch: Stretch, later: Sequence[Stretch]) -> bool:
        """Whether its peak may break a crack that the declared load, and those that follow, would not."""
        cycles, load = stretch
        if load is None or not cycles:
            return False
        others = (self._context.typical.load, *(each for flown, each in later if flown and each is not None))
        return all(float(load.peak) > float(other.peak) for other in others)

    def _futures(self, load: Spectrum | None) -> Samples:
        pause_point(working_bytes(self._context, load))
        samples = self._estimator.samples(load)
        if self._broken is None:
            return samples
        rul = np.where(self._broken > 0.0, np.minimum(samples.rul, 0.0), samples.rul)
        return replace(samples, rul=rul, sorted_by_rul=False)

    # A prognosis and its life quantiles are mostly asked for in turn. Kept on the belief, these would fill a cache.
    @last_kept
    def _samples(self) -> Samples:
        return self._ahead(self._futures(self._loads.future[1]), self._loads)

    def _ahead(self, samples: Samples, used: LoadHistory, normals: Array | None = None) -> Samples:
        """With the overloads and the blocks to come, for a panel that is used so."""
        context = self._loads.context
        if (overloads := context.model.future.overloads) is not None:
            credit = not used.overloads_go_unreported
            samples = with_overloads(samples, overloads, self.cycle, credit=credit, normals=normals)
        if context.schedule is None or used.future[1] is not None:
            return samples
        return on_schedule(samples, context.schedule, self.cycle - self._loads.start_cycle)

    def _sampler(self, used: LoadHistory, peak: Peak | None) -> Sampler:
        rows = int(isinstance(self.model.future.overloads, RandomOverloads))
        return self._sampler_of(
            used.future[1], lambda samples, more: self._ahead(samples, used, more[0] if rows else None), rows, peak
        )

    def _sampler_of(
        self, load: Spectrum | None, ahead: Callable[[Samples, Array], Samples], rows: int = 0, peak: Peak | None = None
    ) -> Sampler:
        batch_bytes = working_bytes(self._context, load) * BATCH // self.model.estimator.samples
        return Sampler.learnt(space_of(self._context, self._estimator, load).then(ahead, rows), peak, batch_bytes)

    @kept(4, lambda draws, belief, _: draws.points.nbytes + 4 * draws.lives.nbytes + belief.nbytes)
    def _draws(self, peak: Peak | None) -> Draws:
        return self._sampler(self._loads, peak).draw(BATCHES)

    def _draws_under(self, loading: Load) -> Draws:
        schedule, load = self._context.schedule_of(loading), loading.spectrum(self._context.exponent)
        return self._sampler_of(load, lambda samples, _: on_schedule(samples, schedule, 0)).draw(BATCHES)

    def _samples_under(self, loading: Load) -> Samples:
        context = self._context
        context.check_load("loading", loading)
        for path, _ in uncertain(loading, ("loading",)):
            raise InputError(name_of(path), "is a distribution; a what-if load takes numbers, or the kind random.")
        return on_schedule(self._futures(loading.spectrum(context.exponent)), context.schedule_of(loading), 0)

    def what_if(self, loading: AnyLoading | Mapping[str, Any], reliabilities: Sequence[float] = ()) -> Prognosis:
        """The prognosis if this load, in any form of the model's `loading`, acted from now on."""
        load = _LOADING.validate_python(loading)
        return self._prognosis(self._samples_under(load), "what_if", reliabilities, lambda: self._draws_under(load))

    def rul(self) -> Rul:
        """The remaining useful life alone, which is quicker than the whole prognosis."""
        return Rul(*cycles_survived(self._samples(), (0.95, 0.99, 0.5)))

    def prognosis(self, reliabilities: Sequence[float] = ()) -> Prognosis:
        """The state and the RUL, also at these further reliabilities."""
        return self._prognosis(self._samples(), self._loads.future[0], reliabilities, lambda: self._draws(None))

    def _prognosis(
        self, samples: Samples, future_load: str, reliabilities: Sequence[float], draws: Callable[[], Draws]
    ) -> Prognosis:
        further, unresolved = rul_at(samples, reliabilities, draws) if len(reliabilities) else ((), [])
        critical = samples.weights.share_at_most(samples.rul, 0.0)
        sizes = samples.size_after(0.0)
        crack = band_of(samples, sizes)
        warnings = (
            *sample_notices(samples, critical, unresolved),
            *range_notices(samples, sizes),
            *self._watch.notices(self._context.guarded_sensors),
            *self._estimator.notices(),
            *self._context.typical.model.geometry.notices(
                crack.median, samples.weights.mean(samples.growth.critical), self._tip
            ),
            *(self._loads.notices() if future_load != "what_if" else ()),
        )
        return Prognosis(
            self.cycle,
            self.records,
            Rul(*cycles_survived(samples, (0.95, 0.99, 0.5))),
            crack,
            critical,
            round(samples.weights.effective),
            warnings,
            future_load,
            further,
            self._estimator.diagnostics(),
            depth_of(samples, sizes),
        )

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
        return forecast_of(self._samples(), self.cycle, self._loads.future[0], points, horizon_cycles)

    def to_bytes(self) -> bytes:
        """A checkpoint, from which `restore` gives a belief that goes on exactly as this one would."""
        return checkpoint.encode((self._context.fingerprint, self), self._context)


def samples_of(belief: Belief, loading: Load | None = None) -> Samples:
    """A belief's weighted futures in cycles of the counter, for the engine's own use."""
    return belief._samples() if loading is None else belief._samples_under(loading)


def draws_of(belief: Belief, peak: Peak | None = None) -> Draws:
    """A belief's lives, drawn far into their tail."""
    return belief._draws(peak)


def sampler_of(belief: Belief, peak: Peak | None, renewed: Model | None = None) -> Sampler:
    """What makes such draws: of the panel, or of a new part of this model that is used as the panel is."""
    return (belief if renewed is None else start(renewed, belief.cycle))._sampler(belief._loads, peak)


def has_stalled_sensor(belief: Belief) -> bool:
    """Whether its prognosis would warn of one, which is quicker to tell than the prognosis."""
    return bool(belief._watch.notices(frozenset()))


def was_just_renewed(belief: Belief) -> bool:
    """Whether its last record drew new samples, which takes ten times as long as another record."""
    weighted = belief._estimator.weighted if isinstance(belief._estimator, Filter) else None
    return isinstance(weighted, Renewed) and bool(belief.verdicts) and weighted.is_fresh


def on_schedule(samples: Samples, schedule: Schedule | None, phase: float) -> Samples:
    """Samples in mean cycles of repeating blocks, as samples in cycles of the counter."""
    if schedule is None:
        return samples
    rul = np.where(samples.rul > 0, schedule.counter_cycles(phase, samples.rul), samples.rul)
    return replace(samples, rul=rul, size_after=lambda cycles: samples.size_after(schedule.mean_cycles(phase, cycles)))


def start(model: Model, start_cycle: int = 0) -> Belief:
    """The belief before any record. The model's initial crack holds at `start_cycle`."""
    context = context_of(model)
    pause_point(working_bytes(context))
    return Belief(LoadHistory.begin(context, start_cycle), _first_estimator(context), None, 0)


@kept(8, lambda estimator, *_: 2 * checkpoint.weigh(estimator))
def _first_estimator(context: Context) -> Estimator:
    """Panels of one template start from the same samples, so they share the work and the memory."""
    return ESTIMATORS[context.model.estimator.method](context)


def restore(model: Model, data: bytes) -> Belief:
    """The belief in a checkpoint. Raises `CheckpointError` if it is damaged, or of a later release or another model.

    A checkpoint of an earlier release keeps the defaults that its model had then.
    """
    for meant in meanings(model):
        context = context_of(meant)
        pause_point(working_bytes(context))
        match checkpoint.decode(data, context):
            case (context.fingerprint, Belief(_estimator=Filter() as estimator) as belief):
                return replace(belief, _estimator=estimator.restored())
            case (context.fingerprint, Belief() as belief):
                return belief
    raise CheckpointError("The checkpoint belongs to another model.")
