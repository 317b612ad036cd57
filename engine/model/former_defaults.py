"""What a model meant under the first release's defaults.

A stored model has its defaults filled in. Its author, who left them out, later sends the same words again: to register
the same panel, or to restore its checkpoint. Those words must still be known for that model after a default has
changed. So whoever changes a default enters its first value here; `tests/release` finds one that is missing.
"""

from collections.abc import Iterator
from typing import Any

from striation.engine.basics.schema import Section
from striation.engine.model.definition import Model
from striation.engine.model.methods import ParticlesMethod
from striation.engine.physics.laws.base import Law
from striation.engine.physics.scatter import Scatter

_FIRST: dict[tuple[type[Section], str], Any] = {
    (Law, "scatter"): Scatter(log_sd=0.35, correlation_growth=0.2),
    (Scatter, "log_sd"): 0.35,
    (Scatter, "correlation_growth"): 0.2,
    (ParticlesMethod, "samples"): 4096,
}


def meanings(model: Model) -> Iterator[Model]:
    """The model, and then what its stated fields meant in the first release."""
    yield model
    yield _as_first_released(model)


def _as_first_released(part: Any) -> Any:
    if isinstance(part, dict):
        return {name: _as_first_released(each) for name, each in part.items()}
    if isinstance(part, tuple) and part and isinstance(part[0], Section):
        return tuple(map(_as_first_released, part))
    if not isinstance(part, Section):
        return part
    fields = {name: _as_first_released(getattr(part, name)) for name in type(part).model_fields}
    for name, field in type(part).model_fields.items():
        if name not in part.model_fields_set:
            # A field that is not written out while it is off was added since, and so was off.
            was_off = field.exclude_if is not None and field.exclude_if(None)
            known = (value for (cls, each), value in _FIRST.items() if each == name and isinstance(part, cls))
            fields[name] = next(known, None if was_off else fields[name])
    return part.model_copy(update=fields)
