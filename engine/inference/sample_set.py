"""A set of samples, and how their cracks follow a panel's history and fit its readings."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from striation.engine.basics.arrays import Array, Indices, Values, dense, exp, log
from striation.engine.basics.checkpoint import stored
from striation.engine.basics.distributions import Distribution, drawn
from striation.engine.basics.lazy import cached
from striation.engine.basics.parameters import Path
from striation.engine.basics.pauses import pause_point
from striation.engine.inference import fused, scatter_filter
from striation.engine.inference.context import Context, model_of
from striation.engine.inference.departures import DWELL, ROUGHNESS, Dwelling, is_departure, roughness_of
from striation.engine.inference.history import History
from striation.engine.inference.prior import INITIAL_CRACK, C, M, Prior
from striation.engine.model.likelihoods import Weighing
from striation.engine.model.observation import Observation
from striation.engine.model.sensors import Sensor
from striation.engine.physics.growth import RATE_SHIFT, Cracks, Growth
from striation.engine.physics.rescaling import Rescaling, worth_by, worth_of
from striation.engine.physics.spectrum import Spectrum, same_load

_WIDEST_SCATTER = 2.8
_NONE = np.zeros(0)


@stored
class CrackState(NamedTuple):
    """Each sample's crack at one clock."""

    clock: float
    cracks: Cracks
    load: Spectrum | None
    """The load that the cracks' paces hold for."""
    scatter: Array | None
    """Each sample's belief about its scatter (see `scatter_filter`), if the model has any."""
    life: Array | None = None
    """The law's life under the declared load, where it is being carried along."""


class Sighting(NamedTuple):
    """What one observation makes of the cracks."""

    log_likelihood: Array
    after: CrackState
    expected: Array
    """Each sample's mean size before the observation."""
    spread: Array | None
    """With scatter, the variance of that size."""
    most: Array | None = None
    """With scatter, the greatest log likelihood that the size before allows, since a crack does not shrink."""


class Sums(NamedTuple):
    """Running sums of log likelihoods."""

    fit: Values
    weight: Values
    """Of the share of each that is given next."""
    shares: Sequence[float]


class Stretch(NamedTuple):
    """Cycles of growth under one load, and the time on the clock that they take."""

    load: Spectrum | None
    cycles: Values
    taken: float


@stored
@dataclass(frozen=True, eq=False)
class SampleSet:
    """Samples of a panel's constants: one column of `coordinates` each."""

    context: Context
    prior: Prior
    coordinates: Array

    @cached
    def count(self) -> int:
        return int(self.coordinates.shape[1])

    @cached
    def values(self) -> dict[Path, Array]:
        """The model's own parameters."""
        values = self.context.values(self.prior, self.coordinates)
        return {path: value for path, value in values.items() if not is_departure(path)}

    @cached
    def growth(self) -> Growth:
        """Under the declared load."""
        return self.context.growth(self.values, self.count)

    @cached
    def _first(self) -> Cracks:
        context = self.context
        if context.pace_table is None or context.level_terms is None:
            return self.growth.start(drawn(self.growth.model.initial_crack_mm))
        # Most of a move's candidates are dropped, and putting their physics together would cost more than this.
        size = self._each(INITIAL_CRACK, context.model.initial_crack_mm).clip(1e-9, context.typical.cap[0])
        return context.pace_table.start(size, self._levels, self._exponents)

    @cached
    def _exponents(self) -> Array:
        """Of a power law."""
        return self._each(M, self.context.exponent)

    @cached
    def _levels(self) -> Array:
        """In the context's `pace_table`."""
        assert self.context.pace_table is not None
        if (terms := self.context.level_terms) is None:
            return self.context.pace_table.levels(self._first, self._exponents)
        log_c = log(self.values[C] if C in self.values else self.context.model.growth.__dict__["c"])
        return log_c + (terms[0] + self.values.get(RATE_SHIFT, 0.0)) + terms[1] * self._exponents

    @cached
    def dwelling(self) -> Dwelling | None:
        if (dwell := self.context.model.growth.dwell) is None or DWELL not in self.prior.paths:
            return None
        return Dwelling.of(dwell, dict(zip(self.prior.paths, self.coordinates, strict=True)), self._first.pace)

    @cached
    def roughness(self) -> Array:
        if (error := self.context.model.growth.law_error) is None or ROUGHNESS not in self.prior.paths:
            return np.ones(self.count)
        return roughness_of(error, self.coordinates[self.prior.paths.index(ROUGHNESS)])

    @cached
    def scatter(self) -> tuple[Array, Array] | None:
        """Each sample's `log_sd` and correlation length."""
        if (scatter := self.context.model.growth.scatter) is None:
            return None
        log_sd, length = (self._each(("growth", "scatter", name), given) for name, given in scatter)
        return np.minimum(log_sd * self.roughness, _WIDEST_SCATTER), length

    def _each(self, path: Path, given: float | Distribution | None) -> Array:
        return dense(self.values.get(path, drawn(given)), self.count)

    def sensor(self, name: str) -> Sensor:
        return model_of(self.growth).sensors[name]

    def take(self, chosen: Indices) -> "SampleSet":
        return SampleSet(self.context, self.prior, self.coordinates.take(chosen, axis=1))

    def under(self, load: Spectrum | None) -> Growth:
        if load is None:
            return self.growth
        # Consecutive steps mostly share their load. The pair is replaced whole, so threads may race for it.
        latest: tuple[Spectrum, Growth] | None = self.__dict__.get("_latest")
        if latest is None or latest[0] is not load:
            latest = self.__dict__["_latest"] = load, self.growth.under(load)
        return latest[1]

    def begin(self, clock: float) -> CrackState:
        """The initial cracks."""
        if self.scatter is None:
            return CrackState(clock, self._first, None, None)
        belief = np.zeros((4, self.count))
        belief[3] = self.scatter[0] ** 2
        return CrackState(clock, self._first, None, belief)

    def loaded(self, state: CrackState, load: Spectrum | None) -> CrackState:
        """The same cracks, about to grow under this load."""
        if same_load(load, state.load):
            return state
        return CrackState(state.clock, self.under(load).moved(state.cracks, state.cracks.size), load, state.scatter)

    def with_life(self, state: CrackState) -> CrackState:
        """The cracks under the declared load, with their lives worked out afresh."""
        state = self.loaded(state, None)
        if (table := self.context.pace_table) is None or not table.density:
            return state._replace(life=self.growth.life(state.cracks))
        return state._replace(life=table.life(state.cracks, self._levels, self._exponents, self.growth.critical))

    def stretches(self, history: History, start: float, end: float, *, awake: bool = False) -> Iterator[Stretch]:
        """The growth between two clocks, less each crack's dwell unless it is taken to be `awake`."""
        spans: Iterable[tuple[Spectrum | None, Values, float, float]] = history.spans(start, end)
        if self.context.rescales:
            spans = [] if (cycles := self._rescaled(history, start, end)) is None else [(None, cycles, start, end)]
        for load, cycles, begins, ends in spans:
            if self.dwelling is not None and not awake:
                cycles = cycles * self.dwelling.awake(begins - history.origin, ends - history.origin)
            yield Stretch(load, cycles, ends - begins)

    def _rescaled(self, history: History, start: float, end: float) -> Values | None:
        """The declared cycles that the loads between two clocks are worth to each sample. None if none acted."""
        total: Values | None = history.declared_cycles(start, end)
        for load, cycles, _, _ in history.spans(start, end) if total is None else ():
            worth = cycles if load is None else cycles * self._worth(load)
            total = worth if total is None else total + worth
        return total

    @cached
    def _rescaling(self) -> Rescaling | None:
        rescaling = self.context.rescaling
        return rescaling if rescaling and rescaling.covers(self._exponents) else None

    def _worth(self, load: Spectrum) -> Array:
        rescaling = self._rescaling
        if rescaling is not None and (terms := rescaling.terms(load)) is not None:
            return worth_by(terms, self._exponents, self.count)
        return dense(worth_of(self.growth.model.growth, self.growth.load, load), self.count)

    def carry(self, state: CrackState, history: History, clock: float, *, awake: bool = False) -> CrackState:
        """The cracks at a later clock, with no reading in between."""
        for load, cycles, _ in self.stretches(history, state.clock, clock, awake=awake):
            state = self._fly(self.loaded(state, load), cycles)
        return state._replace(clock=clock)

    def caught_up(self, state: CrackState, history: History) -> CrackState:
        """The cracks before the history's last leg, where each load must be flown on its own.

        Otherwise every prognosis would fly all the loads since the last reading again.
        """
        behind = history.legs[-2].end if len(history.legs) > 1 else history.origin
        return state if behind <= state.clock or self.context.rescales else self.carry(state, history, behind)

    def _fly(self, state: CrackState, cycles: Values) -> CrackState:
        belief, growth = state.scatter, self.under(state.load)
        if belief is None or self.scatter is None:
            cracks = growth.advance(state.cracks, cycles)
        else:
            cycles = scatter_filter.law_cycles(state.cracks.pace, belief, *self.scatter, dense(cycles, self.count))
            cracks = growth.advance_until(state.cracks, cycles, np.inf)[0]
            belief = scatter_filter.predict(state.cracks.pace, cracks.pace, cycles, belief, *self.scatter)
        return CrackState(state.clock, cracks, state.load, belief, None if state.life is None else state.life - cycles)

    def observe(self, state: CrackState, history: History, seen: Observation) -> Sighting:
        """Carry the cracks to an observation, and weigh them by it."""
        return self.follow(state, history, [seen])[0]

    def follow(
        self, state: CrackState, history: History, run: Sequence[Observation], sums: Sums | None = None
    ) -> tuple[Sighting, Sums]:
        """Observe each of one or more in turn. Gives the last one's sighting, and adds them all to the sums."""
        fit, weight, shares = sums or Sums(0.0, 0.0, [0.0] * len(run))
        fusable = () if self.context.pace_table is None else self.context.plain_sensors

        def is_fusable(each: tuple[Observation, float]) -> bool:
            return each[0].sensor in fusable and each[0].value is not None and each[0].if_wild is None

        for is_plain, group in groupby(zip(run, shares, strict=True), is_fusable):
            pause_point()
            if is_plain and state.load is None:
                sighting, fit, weight = self._follow_fused(state, history, list(group), fit, weight)
                state = sighting.after
                continue
            for seen, share in group:
                state = (sighting := self._observe(state, history, seen)).after
                fit, weight = fit + sighting.log_likelihood, weight + share * sighting.log_likelihood
        return sighting, Sums(fit, weight, ())

    def _follow_fused(
        self, state: CrackState, history: History, run: list[tuple[Observation, float]], fit: Values, weight: Values
    ) -> tuple[Sighting, Values, Values]:
        columns: list[float] = []
        flown, clock, origin, sensors = {}, state.clock, history.origin, self.context.plain_sensors
        for index, (seen, share) in enumerate(run):
            cycles = self._rescaled(history, clock, seen.clock)
            bend = 0.5 * seen.clock_variance / (seen.clock - clock) ** 2 if cycles is not None else 0.0
            if isinstance(cycles, np.ndarray):
                flown[index], cycles = cycles, -1.0
            target, variance = sensors[seen.sensor].size_and_variance(seen)
            columns += cycles or 0.0, clock - origin, seen.clock - origin, target, variance, bend, share
            clock = seen.clock
        readings = np.array(columns).reshape(len(run), -1)
        each = np.empty((len(run) if flown else 1, self.count))
        for index, cycles in flown.items():
            each[index] = cycles
        life = _NONE if state.life is None else state.life
        sums = [each_sum if isinstance(each_sum, np.ndarray) else _NONE for each_sum in (fit, weight)]
        table, cap = self.context.pace_table, float(self.context.typical.cap[0])
        if state.scatter is None or self.scatter is None or table is None:
            size, pace, life, fit, weight, latest, expected = fused.follow_smoothly(
                (*state.cracks[:3], life, *sums), readings, each, cap
            )
            after = CrackState(clock, Cracks(size, pace, state.cracks.slope), None, None, life if life.size else None)
            return Sighting(latest, after, expected, None), fit, weight
        constants = self._levels, self._exponents, *self.scatter, *(self.dwelling or (_NONE, _NONE))
        given = state.cracks.size, *state.scatter, life, *sums, *constants
        kept, left = fused.follow_with_scatter(given, readings, each, cap, *table)
        after = CrackState(clock, Cracks(*kept[:3]), None, kept[3:7], kept[7] if life.size else None)
        fit, weight, latest, expected, spread, most = left
        return Sighting(latest, after, expected, spread, most), fit, weight

    def _observe(self, state: CrackState, history: History, seen: Observation) -> Sighting:
        pause_point()
        *earlier, last = list(self.stretches(history, state.clock, seen.clock)) or [Stretch(state.load, 0.0, 0.0)]
        for load, cycles, _ in earlier:
            state = self._fly(self.loaded(state, load), cycles)
        state = self.loaded(state._replace(clock=seen.clock), last.load)
        # The mean of several readings lies above the curve at their mean clock, by half its curvature.
        bend = (
            0.5 * seen.clock_variance * (last.cycles / last.taken) ** 2 if seen.clock_variance and last.taken else None
        )
        if state.scatter is not None:
            return self._observe_with_scatter(state, dense(last.cycles, self.count), bend, seen)
        state = self._fly(state, last.cycles) if last.taken else state
        expected = _pooled_size(state.cracks.size, state.cracks, bend)
        return Sighting(self._weigh(seen, expected, None).log_likelihood, state, expected, None)

    def _observe_with_scatter(
        self, state: CrackState, cycles: Array, bend: Values | None, seen: Observation
    ) -> Sighting:
        assert state.scatter is not None
        assert self.scatter is not None
        growth, sensor = self.under(state.load), self.sensor(seen.sensor)
        target, noise, ceiling, most = 0.0, 1.0, np.inf, None
        if seen.value is not None:
            # The prior's medians serve, so that a sample's likelihood does not depend on the other samples.
            target, noise = map(float, model_of(self.context.typical).sensors[seen.sensor].equivalent(seen))
            targets, noises = sensor.equivalent(seen)
            ceiling = targets + 5.0 * noises**0.5 + sensor.slack()  # type: ignore[assignment]
            highest, noises = dense(targets + sensor.slack(), self.count), dense(noises, self.count)
            most = scatter_filter.unshrunk(state.cracks.size, state.scatter, highest, noises)
        spent = scatter_filter.law_cycles(state.cracks.pace, state.scatter, *self.scatter, cycles)
        cracks, unused = growth.advance_until(state.cracks, spent, ceiling)
        belief = scatter_filter.predict(state.cracks.pace, cracks.pace, spent, state.scatter, *self.scatter)
        mean, spread, lever = scatter_filter.linearise(*cracks[:3], unused, belief, target, noise)
        expected = _pooled_size(mean, cracks, bend)
        log_likelihood, shift, kept = self._weigh(seen, expected, spread, most)
        assert shift is not None
        assert kept is not None
        size, belief = scatter_filter.correct(cracks.size, mean, lever, shift, kept, belief, growth.cap)
        if seen.value is None:
            size = np.maximum(size, state.cracks.size)  # A miss may deny the growth since, but no more.
        after, life = growth.resized(cracks, size), state.life
        if life is not None:
            life = scatter_filter.life_after(life, spent, unused, cracks.size, cracks.pace, after.size, after.pace)
        return Sighting(
            log_likelihood, CrackState(state.clock, after, state.load, belief, life), expected, spread, most
        )

    def _weigh(self, seen: Observation, size: Array, spread: Array | None, most: Array | None = None) -> Weighing:
        weighing = self.sensor(seen.sensor).weigh(seen, size, spread)
        if most is not None:
            np.minimum(weighing.log_likelihood, most, out=weighing.log_likelihood)
        if seen.if_wild is None:
            return weighing
        # Each sample mixes its beliefs with and without the reading, by how likely it finds the reading sound.
        either = np.logaddexp(weighing.log_likelihood, seen.if_wild)
        if spread is None or weighing.shift is None or weighing.kept is None:
            return Weighing(either)
        sound = exp(weighing.log_likelihood - either)
        apart = sound * (1.0 - sound) * weighing.shift**2 / (spread + 1e-200)
        return Weighing(either, sound * weighing.shift, 1.0 - sound * (1.0 - weighing.kept) + apart)

    def replay(self, history: History) -> tuple[Array, Array, CrackState]:
        """The log likelihoods of all observations but the last, and of the last; and the cracks at the last."""
        state, run = self.begin(history.origin), history.observations
        if not run:
            return np.zeros(self.count), np.zeros(self.count), state
        last, sums = self.follow(state, history, run, Sums(0.0, 0.0, [1.0] * (len(run) - 1) + [0.0]))
        return dense(sums.weight, self.count), last.log_likelihood, last.after


def _pooled_size(size: Array, cracks: Cracks, bend: Values | None) -> Array:
    if bend is None:
        return size
    return size * (1.0 + np.clip(bend * (1.0 + cracks.slope) * cracks.pace**2, -0.5, 1.0))
