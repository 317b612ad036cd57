"""Finding a model's uncertain quantities, and putting draws in their place.

Physics and sensors are written against ordinary model sections. `substitute` gives a copy of a section that
holds an array of draws wherever a distribution stood, so that one formula serves every sample at once.
"""

from collections.abc import Iterator, Mapping
from typing import Any, TypeVar, cast

from striation.engine.basics.arrays import Values
from striation.engine.basics.distributions import Distribution, JointNormal, JointTable
from striation.engine.basics.schema import Section

Path = tuple[str | int, ...]
"""Where a quantity stands in a model, such as ("sensors", "default", "bias_mm")."""

_Section = TypeVar("_Section")


def uncertain(part: object, path: Path = ()) -> Iterator[tuple[Path, Distribution]]:
    """Each distribution inside a section, in an order that does not depend on how the input was written."""
    if isinstance(part, Distribution):
        yield path, part
    elif isinstance(part, Section) and part.inferred and not isinstance(part, JointNormal | JointTable):
        for name in type(part).model_fields:
            yield from uncertain(getattr(part, name), (*path, name))
    elif isinstance(part, dict):
        for name in sorted(part):
            yield from uncertain(part[name], (*path, name))
    elif isinstance(part, tuple) and part and isinstance(part[0], Section):
        for index, item in enumerate(part):
            yield from uncertain(item, (*path, index))


def substitute(section: _Section, values: Mapping[Path, Values]) -> _Section:
    """A copy of the section with these values at these paths. It is not validated, and not for storing."""
    return cast(_Section, _substitute(section, values)) if values else section


def _substitute(part: Any, values: Mapping[Path, Values]) -> Any:
    if () in values:
        return values[()]
    branches: dict[Any, dict[Path, Values]] = {}
    for path, value in values.items():
        branches.setdefault(path[0], {})[path[1:]] = value
    if isinstance(part, Section):
        return part.model_copy(update={key: _substitute(getattr(part, key), v) for key, v in branches.items()})
    if isinstance(part, dict):
        return part | {key: _substitute(part[key], below) for key, below in branches.items()}
    return tuple(_substitute(item, branches[i]) if i in branches else item for i, item in enumerate(part))


def name_of(path: Path) -> str:
    """A parameter's name in a posterior: its dotted path, with the growth law's own left bare."""
    return ".".join(map(str, path)).removeprefix("growth.")
