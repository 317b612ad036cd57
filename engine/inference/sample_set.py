"""A set of samples, and how their cracks follow a panel's history and fit its readings."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from striation.engine.basics.arrays import Array, Indices, Values, dense
from striation.engine.basics.checkpoint import stored
from striation.engine.basics.distributions import Distribution, drawn
from striation.engine.basics.lazy import cached
from striation.engine.basics.parameters import Path
from striation.engine.basics.pauses import pause_point
from striation.engine.inference import closed_form, scatter_filter
from striation.engine.inference.context import Context, model_of
from striation.engine.inference.history import History
from striation.engine.inference.prior import INITIAL_CRACK, C, M, Prior
from striation.engine.model.observation import Observation
from striation.engine.model.sensors import Sensor
from striation.engine.physics.growth import Front, Growth
from striation.engine.physics.spectrum import Spectrum, same_load


@stored
class Track(NamedTuple):
    """Each sample's crack at one clock."""

    clock: float
    front: Front
    load: Spectrum | None
    """The load that the front's pace holds for."""
    wander: Array | None
    """With scatter, each sample's belief about it (see the module `wander`)."""
    life: Array | None = None
    """The law's life under the declared load, where it is being carried along."""


class Sighting(NamedTuple):
    """What one observation makes of a track."""

    log_likelihood: Array
    after: Track
    expected: Array
    """Each sample's mean size before the observation."""
    spread: Array | None
    """With scatter, the variance of that size."""


@stored
@dataclass(frozen=True, eq=False)
class Ensemble:
    """Samples of a panel's constants: one column of `coordinates` each."""

    context: Context
    prior: Prior
    coordinates: Array

    @cached
    def count(self) -> int:
        return int(self.coordinates.shape[1])

    @cached
    def values(self) -> dict[Path, Array]:
        return self.context.values(self.prior, self.coordinates)

    @cached
    def growth(self) -> Growth:
        """Under the declared load."""
        return self.context.growth(self.values, self.count)

    @cached
    def scatter(self) -> tuple[Array, Array] | None:
        """Each sample's `log_sd` and correlation length."""
        if (scatter := self.context.model.growth.scatter) is None:
            return None
        return tuple(self._each(("growth", "scatter", name), given) for name, given in scatter)  # type: ignore[return-value]

    def _each(self, path: Path, given: float | Distribution | None) -> Array:
        return dense(self.values.get(path, drawn(given)), self.count)

    def sensor(self, name: str) -> Sensor:
        return model_of(self.growth).sensors[name]

    def under(self, load: Spectrum | None) -> Growth:
        if load is None:
            return self.growth
        # Consecutive steps mostly share their load. The pair is replaced whole, so threads may race for it.
        latest: tuple[Spectrum, Growth] | None = self.__dict__.get("_latest")
        if latest is None or latest[0] is not load:
            latest = self.__dict__["_latest"] = load, self.growth.under(load)
        return latest[1]

    def begin(self, clock: float) -> Track:
        """The initial cracks."""
        front = self.growth.start(drawn(self.growth.model.initial_crack_mm))
        if self.scatter is None:
            return Track(clock, front, None, None)
        belief = np.zeros((4, self.count))
        belief[3] = self.scatter[0] ** 2
        return Track(clock, front, None, belief)

    def loaded(self, track: Track, load: Spectrum | None) -> Track:
        """The same cracks, about to grow under this load."""
        if same_load(load, track.load):
            return track
        return Track(track.clock, self.under(load).moved(track.front, track.front.size), load, track.wander)

    def carry(self, track: Track, history: History, clock: float) -> Track:
        """The cracks at a later clock, with no reading in between."""
        for load, cycles, _ in history.between(track.clock, clock):
            track = self._fly(self.loaded(track, load), cycles)
        return Track(clock, *track[1:])

    def _fly(self, track: Track, cycles: float) -> Track:
        spent: Values = cycles
        belief, growth = track.wander, self.under(track.load)
        if belief is None or self.scatter is None:
            front = growth.advance(track.front, cycles)
        else:
            spent = scatter_filter.law_cycles(track.front.pace, belief, *self.scatter, cycles)
            front = growth.advance_until(track.front, spent, np.inf)[0]
            belief = scatter_filter.predict(track.front.pace, front.pace, spent, belief, *self.scatter)
        return Track(track.clock, front, track.load, belief, None if track.life is None else track.life - spent)

    def observe(self, track: Track, history: History, seen: Observation) -> Sighting:
        """Carry the cracks to an observation, and weigh them by it."""
        pause_point()
        legs = list(history.between(track.clock, seen.clock))
        for load, cycles, _ in legs[:-1]:
            track = self._fly(self.loaded(track, load), cycles)
        load, cycles, taken = legs[-1] if legs else (track.load, 0.0, 1.0)
        track = self.loaded(Track(seen.clock, *track[1:]), load)
        # The mean of several readings lies above the curve at their mean clock, by half its curvature.
        bend = 0.5 * seen.clock_variance * (cycles / taken) ** 2
        plain = self.context.plain_sensors.get(seen.sensor)
        if plain and self.context.is_closed_form and load is None and cycles and not bend and seen.value is not None:
            return self._observe_in_closed_form(track, cycles, *plain.size_and_variance(seen))
        if track.wander is not None:
            return self._observe_with_scatter(track, cycles, bend, seen)
        track = self._fly(track, cycles) if cycles else track
        expected = _pooled_size(track.front.size, track.front, bend)
        return Sighting(self.sensor(seen.sensor).weigh(seen, expected, None).log_likelihood, track, expected, None)

    def _observe_in_closed_form(self, track: Track, cycles: float, target: float, variance: float) -> Sighting:
        size, pace, slope, _ = track.front
        cap, life = self.growth.cap, np.empty(0) if track.life is None else track.life
        if track.wander is None or self.scatter is None:
            weighed, size, pace = closed_form.sight(size, pace, slope, cap, cycles, target, variance)
            belief, life, expected, spread = None, life - cycles, size, None
        else:
            weighed, size, pace, belief, life, expected, spread = closed_form.sight_with_scatter(
                size, pace, slope, cap, track.wander, *self.scatter, life, np.array([cycles, target, variance, 0.0])
            )
        after = Track(track.clock, Front(size, pace, slope), None, belief, life if life.size else None)
        return Sighting(weighed, after, expected, spread)

    def _observe_with_scatter(self, track: Track, cycles: float, bend: float, seen: Observation) -> Sighting:
        assert track.wander is not None
        assert self.scatter is not None
        growth, sensor = self.under(track.load), self.sensor(seen.sensor)
        target, noise, ceiling = 0.0, 1.0, np.inf
        if seen.value is not None:
            # The prior's medians serve, so that a sample's likelihood does not depend on the other samples.
            typical = model_of(self.context.typical).sensors[seen.sensor]
            target, noise = map(float, typical.equivalent(seen))
            targets, noises = sensor.equivalent(seen)
            ceiling = targets + 5.0 * noises**0.5 + sensor.slack()  # type: ignore[assignment]
        spent = scatter_filter.law_cycles(track.front.pace, track.wander, *self.scatter, cycles)
        front, unused = growth.advance_until(track.front, spent, ceiling)
        belief = scatter_filter.predict(track.front.pace, front.pace, spent, track.wander, *self.scatter)
        mean, spread, lever = scatter_filter.linearise(*front[:3], unused, belief, target, noise)
        expected = _pooled_size(mean, front, bend)
        log_likelihood, shift, kept = sensor.weigh(seen, expected, spread)
        assert shift is not None
        assert kept is not None
        size, belief = scatter_filter.correct(front.size, mean, lever, shift, kept, belief, growth.cap)
        after, life = growth.resized(front, size), track.life
        if life is not None:
            life = scatter_filter.life_after(life, spent, unused, front.size, front.pace, after.size, after.pace)
        return Sighting(log_likelihood, Track(track.clock, after, track.load, belief, life), expected, spread)

    def replay(self, history: History) -> tuple[Array, Track]:
        """The log likelihood of a whole history, and the cracks at its last observation."""
        past, latest, track = self.replay_apart(history)
        return past + latest, track

    def replay_apart(self, history: History) -> tuple[Array, Array, Track]:
        """As `replay`, with the last observation's log likelihood apart from that of the others."""
        if (readings := closed_form.readings_of(self.context, history)) is not None:
            return self._replay_in_closed_form(readings, history.observations[-1].clock)
        track = self.begin(history.origin)
        past, latest = np.zeros(self.count), np.zeros(self.count)
        for seen in history.observations:
            past += latest
            latest, track, _, _ = self.observe(track, history, seen)
        return past, latest, track

    def _replay_in_closed_form(self, readings: Array, clock: float) -> tuple[Array, Array, Track]:
        context, belief = self.context, None
        if context.pace_terms is None or self.prior.paths != context.prior.paths:
            (size, pace, slope, _), cap = self.begin(0.0).front, self.growth.cap
        else:
            # Most of a move's candidates are dropped, and putting their physics together would cost more than this.
            law: Any = context.model.growth
            given = (
                self._each(C, law.c),
                self._each(M, law.m),
                self._each(INITIAL_CRACK, context.model.initial_crack_mm),
            )
            cap = dense(context.typical.cap[0], self.count)
            size, pace, slope = closed_form.start(*given, cap[0], *context.pace_terms)
        if self.scatter is None:
            past, latest, size, pace = closed_form.replay(size, pace, slope, cap, readings)
        else:
            past, latest, size, pace, belief = closed_form.replay_with_scatter(
                size, pace, slope, cap, *self.scatter, readings
            )
        return past, latest, Track(clock, Front(size, pace, slope), None, belief)

    def with_life(self, track: Track) -> Track:
        """The track under the declared load, with its life worked out afresh."""
        track = self.loaded(track, None)
        return track._replace(life=self.growth.life(track.front))

    def take(self, chosen: Indices) -> "Ensemble":
        return Ensemble(self.context, self.prior, self.coordinates.take(chosen, axis=1))


def _pooled_size(size: Array, front: Front, bend: float) -> Array:
    if not bend:
        return size
    return size * (1.0 + np.clip(bend * (1.0 + front.slope) * front.pace**2, -0.5, 1.0))
