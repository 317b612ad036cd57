"""What is worked out once for a model, and shared by every belief and record that it serves."""

import weakref
import zlib
from collections.abc import Mapping
from typing import cast

import numpy as np

from striation.engine.basics.arrays import Array, Values, dense
from striation.engine.basics.caching import kept
from striation.engine.basics.distributions import drawn, span
from striation.engine.basics.errors import InputError
from striation.engine.basics.lazy import cached
from striation.engine.basics.parameters import Path
from striation.engine.basics.points import uniform_points
from striation.engine.inference.history import History
from striation.engine.inference.prior import C, M, Prior, RowTable, prior_of
from striation.engine.model.definition import Model
from striation.engine.model.description import MAX_RETARDED_BLOCKS
from striation.engine.model.records import Record
from striation.engine.model.sensors import Sensor
from striation.engine.physics.geometries.base import LARGEST_MM
from striation.engine.physics.geometries.part_through import PartThrough
from striation.engine.physics.growth import Growth
from striation.engine.physics.loads import Blocks, CountedLoad, Load
from striation.engine.physics.pace_table import PaceTable
from striation.engine.physics.rescaling import Rescaling
from striation.engine.physics.retarded_growth import RetardedGrowth
from striation.engine.physics.schedule import Schedule
from striation.engine.physics.spectrum import Spectrum
from striation.engine.physics.stepping import SLOWEST

_SLIP = 10.0


class Context:
    """A model with its prior and its scales. Get one from `context_of`."""

    def __init__(self, model: Model, fingerprint: int) -> None:
        self.model = model
        self.fingerprint = fingerprint
        self.exponent = model.typical_exponent
        self.prior: Prior = prior_of(model)
        self.table = RowTable.of(model)
        surveyed = self.values(self.prior, self.prior.draw(uniform_points(self.prior.size, 64, seed=0)))
        self._physics = Growth if model.retardation is None else RetardedGrowth
        survey = Growth(model, surveyed, 64, LARGEST_MM)
        self.largest_critical_mm = float(survey.critical.max())
        self.edge_mm = float(np.max(survey.model.geometry.limits().edge))
        self.cap_mm = 1.2 * max(_SLIP * self.largest_critical_mm, span(model.initial_crack_mm)[1])
        middle = self.values(self.prior, self.prior.draw(np.full((self.prior.size, 1), 0.5)))
        self.typical = self._physics(model, {path: float(value[0]) for path, value in middle.items()}, 1, self.cap_mm)
        """One sample, at the prior's medians."""
        known = not any(path[0] == "loading" for path in self.prior.paths)
        self._declared = self.typical.load if known else None
        self.plain_sensors = {name: plain for name, each in model.sensors.items() if (plain := each.plain())}
        renews = model.estimator.method == "particles"
        doubts = (name for name, each in model.sensors.items() if each.outlier_rate or model.growth.scatter)
        self.guarded_sensors = frozenset(doubts if renews else ())
        """Those whose readings are not simply believed, as they are in the papers' model."""
        moves = survey.start(drawn(survey.model.initial_crack_mm)).pace.min() > 1e20 * SLOWEST
        self.rescales = model.growth.is_power and model.retardation is None and bool(moves)
        """Whether another load only rescales the clock."""
        self.is_smooth = survey.is_closed_form and self.rescales and model.growth.scatter is None
        """Whether each sample's size under the declared load is a formula of the cycle."""

    def values(self, prior: Prior, coordinates: Array) -> dict[Path, Array]:
        """The model's parameters at these coordinates of a prior."""
        values = prior.values(coordinates)
        return values if self.table is None else self.table.expand(values)

    def growth(self, values: Mapping[Path, Values], count: int) -> Growth:
        """These samples under the declared load."""
        growth = self._physics(self.model, values, count, self.cap_mm, self._declared)
        if self.pace_table is not None and not any(path[0] in ("failure", "loading") for path in values):
            growth.critical = dense(self.typical.critical[0], count)  # The search for it costs several updates.
        return growth

    @cached
    def rescaling(self) -> Rescaling | None:
        """Where the loads' worth in declared cycles differs among samples by the exponent alone."""
        draws = self.values(self.prior, self.prior.draw(uniform_points(self.prior.size, 256, seed=0)))
        others = (path for path in draws if path[0] == "loading" or (path[0] == "growth" and len(path) == 2))
        if not self.rescales or set(others) - {C, M}:
            return None
        exponents = np.atleast_1d(draws.get(M, self.exponent))
        room = 0.3 * float(np.ptp(exponents))
        return Rescaling(self.typical.model.growth, self.typical.load, exponents.min() - room, exponents.max() + room)

    @cached
    def pace_table(self) -> PaceTable | None:
        """Where `fused` can follow the cracks. Without scatter to hide its small errors, that needs a closed form."""
        if not self.rescales or any(path[0] == "geometry" for path in self.prior.paths) or self.typical.crack:
            return None
        if self.model.growth.scatter is None and (self.model.growth.dwell or not self.is_smooth):
            return None
        return PaceTable.of(self.typical, max(span(self.model.initial_crack_mm, 1e-4)[0], 1e-6))

    @cached
    def level_terms(self) -> tuple[float, float] | None:
        """A and B in a sample's level of the `pace_table`, ln c + A + B m, where nothing else moves it."""
        if self.pace_table is None or self.rescaling is None or self.typical.load.share.size > 1:
            return None
        exponents = np.array([1.0, 2.0])
        probes = Growth(self.typical.model, {C: 1.0, M: exponents}, 2, self.cap_mm)
        first, second = self.pace_table.levels(probes.start(drawn(probes.model.initial_crack_mm)), exponents).tolist()
        return 2 * first - second, second - first

    def shortened(self, history: History) -> History:
        # Retardation depends on the order of the loads, so they cannot be mixed.
        return history.shortened(None if self.model.retardation else self.typical.load, self.exponent)

    @cached
    def schedule(self) -> Schedule | None:
        return self.schedule_of(self.typical.model.loading)

    def schedule_of(self, loading: Load) -> Schedule | None:
        """The timing of a known load's blocks, weighed by their rates half-way to failure."""
        if not (isinstance(loading, Blocks) or (isinstance(loading, CountedLoad) and loading.in_order)):
            return None
        start = self.typical.start(self.typical.model.initial_crack_mm)  # type: ignore[arg-type]
        size = np.sqrt(start.size * np.minimum(self.typical.critical, 100 * start.size))
        if isinstance(loading, CountedLoad):
            rows = Growth(self.typical.model, {}, len(loading.cycles), self.cap_mm, self.typical.load)
            return Schedule.of(loading.counted(), rows.under(loading.side_by_side()).pace(np.repeat(size, rows.count)))
        rates = [self.typical.under(block.spectrum(self.exponent)).pace(size)[0] for block in loading.blocks]
        return Schedule.of(np.array([float(block.cycles) for block in loading.blocks]), np.array(rates))

    def severity(self, load: Spectrum) -> float:
        """A load's damage in a cycle, as a multiple of the declared load's."""
        declared = self.typical.load.damage(self.exponent)
        return load.damage(self.exponent) / declared if declared > 1e-100 else 1.0

    def check_load(self, field: str, load: Load) -> None:
        if load.gives != (takes := self.model.geometry.takes):
            raise InputError(field, f"this is a {load.gives}, but the panel's geometry takes a {takes}; give that.")
        if self.model.retardation and isinstance(load, Blocks) and len(load.blocks) > MAX_RETARDED_BLOCKS:
            raise InputError(field, f"with retardation, a load takes at most {MAX_RETARDED_BLOCKS} blocks; split it.")

    def checked(self, record: Record, start_cycle: int) -> Record:
        """The record, with a size worked out from its tip if it gives none. Refuses one that cannot belong here."""
        if record.cycle < start_cycle:
            raise InputError(
                "cycle",
                f"{record.cycle} is before the panel's start_cycle, {start_cycle}; send the cumulative count.",
            )
        if record.load is not None:
            self.check_load("load", record.load)
        if not record.is_reading:
            return record
        if (sensor := self.model.sensors.get(record.sensor)) is None:
            raise InputError(
                "sensor",
                f"{record.sensor!r} is not a sensor of this panel; name one of {sorted(self.model.sensors)}.",
            )
        if record.tip_mm is not None:
            size = sensor.lengths * self.typical.model.geometry.size_at_tip((record.tip_mm.x, record.tip_mm.y))
            record = record.model_copy(update={"crack_mm": size}) if record.crack_mm is None else record
        if record.crack_mm is not None:
            self._check_size(record.crack_mm, sensor)
        elif sensor.detection is None:
            raise InputError(
                "detected",
                f"false needs a detection curve, and sensor {record.sensor!r} has none; give the sensor "
                "detection.a50_mm and detection.a90_mm, or send the counter alone.",
            )
        return record

    def _check_size(self, reading: float, sensor: Sensor) -> None:
        lengths, geometry = sensor.lengths, self.model.geometry
        if sensor.measures == "depth" and isinstance(geometry, PartThrough):
            if reading <= 2.0 * (thickness := span(geometry.thickness_mm, 1e-3)[1]):
                return
            cause = f"is over twice the thickness, {thickness:.4g} mm, and this sensor measures the depth"
        elif reading > lengths * self.edge_mm:
            cause = f"lies outside the part, which ends at {lengths * self.edge_mm:g} mm"
        elif reading > lengths * _SLIP * self.largest_critical_mm:
            cause = f"is over ten times the critical size, {lengths * self.largest_critical_mm:.4g} mm"
        else:
            return
        raise InputError("crack_mm", f"{reading:g} {cause}; check the unit, and send millimetres.")


_BY_IDENTITY: dict[int, Context] = {}


@kept(256, lambda _, definition: 7 * len(definition), 256 * 2**20)
def _context(definition: str) -> Context:
    return Context(Model.model_validate_json(definition), zlib.crc32(definition.encode()))


def context_of(model: Model) -> Context:
    """The model's context. Panels with equal models, as from one template, share it."""
    key = id(model)
    if (context := _BY_IDENTITY.get(key)) is None:
        # Writing a model out costs more than an update, so each object is written only once.
        in_order = model.model_copy(update={"sensors": dict(sorted(model.sensors.items()))})
        context = _BY_IDENTITY[key] = _context(in_order.model_dump_json())
        weakref.finalize(model, _BY_IDENTITY.pop, key, None)
    return context


def model_of(growth: Growth) -> Model:
    """The whole model, with these samples' draws in place of its distributions."""
    return cast(Model, growth.model)


def check_record(model: Model, record: Record, start_cycle: int = 0) -> None:
    """Raise `InputError` if the record cannot belong to a panel of this model, as after a slip of unit."""
    context_of(model).checked(record, start_cycle)
