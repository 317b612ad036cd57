"""Readings of a part-through crack's depth, which end at the thickness while the crack grows on."""

from striation.engine.basics.distributions import span
from striation.engine.inference.context import Context, model_of
from striation.engine.model.observation import Observation
from striation.engine.model.records import Record
from striation.engine.physics.geometries.part_through import PartThrough


def is_saturated(context: Context, record: Record) -> bool:
    """Whether it reads a depth that may be the whole thickness. That shows neither growth nor the lack of it."""
    declared, geometry = context.model.sensors.get(record.sensor), context.model.geometry
    if declared is None or declared.measures != "depth" or not isinstance(geometry, PartThrough):
        return False
    low, high = span(declared.bias_mm, 1e-3)
    thinnest = span(geometry.thickness_mm, 1e-3)[0] - (high - low) / 2
    return bool(model_of(context.typical).sensors[record.sensor].is_saturated(Observation.of(record, 0.0), thinnest))
