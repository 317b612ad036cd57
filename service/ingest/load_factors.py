"""From an asset's load to a panel's own: every stress, force and pressure times the panel's `load_factor`."""

from typing import Any

from striation.engine import Record
from striation.service.callers.problems import RefusalError
from striation.service.ingest.parsing import validated

_LOAD_UNITS = ("_mpa", "_kn")
# Of a distribution's fields, those in the unit of its quantity, and those that have none.
_SIZES = {"low", "high", "mean", "sd", "median"}
_SHAPES = {"kind", "log_sd"}


def scaled(record: Record, factor: float | None) -> Record:
    if record.load is None or factor is None or factor == 1.0:
        return record
    fields = record.model_dump(exclude_none=True)
    return validated(Record, fields | {"load": _within(fields["load"], factor)})


def _within(part: Any, factor: float) -> Any:
    """Goes by the fields' names, since each names its unit."""
    if isinstance(part, dict):
        return {name: (_times if name.endswith(_LOAD_UNITS) else _within)(each, factor) for name, each in part.items()}
    return [_within(each, factor) for each in part] if isinstance(part, tuple | list) else part


def _times(quantity: Any, factor: float) -> Any:
    if isinstance(quantity, tuple | list):
        return [factor * each for each in quantity]
    if not isinstance(quantity, dict):
        return factor * quantity
    if quantity.keys() - _SIZES - _SHAPES:
        raise RefusalError(422, f"load holds a {quantity['kind']} distribution, which load_factor cannot scale.")
    return {name: factor * each if name in _SIZES else each for name, each in quantity.items()}
