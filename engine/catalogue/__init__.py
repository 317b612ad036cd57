"""What is on offer: the laws, the geometries, and ready templates, each with its source."""

import inspect
from dataclasses import dataclass
from typing import Any, get_args

from striation.engine.basics.errors import InputError
from striation.engine.catalogue import materials, papers
from striation.engine.physics.geometries import AnyGeometry
from striation.engine.physics.laws import AnyLaw
from striation.engine.physics.laws.base import Law

_READY = {each.name: each for each in (*papers.TEMPLATES, *materials.TEMPLATES)}


@dataclass(frozen=True)
class Form:
    """A law or a geometry. `name` is its `law` or `kind` in a model, and `parameters` are its own fields."""

    name: str
    description: str
    source: str
    parameters: tuple[str, ...]


@dataclass(frozen=True)
class TemplateEntry:
    name: str
    description: str
    source: str
    assumed: str
    """What the source does not give, and the template had to choose."""


@dataclass(frozen=True)
class ReadyTemplate(TemplateEntry):
    model: dict[str, Any]


@dataclass(frozen=True)
class Catalogue:
    laws: tuple[Form, ...]
    geometries: tuple[Form, ...]
    templates: tuple[TemplateEntry, ...]


def _forms(union: Any, tag: str) -> tuple[Form, ...]:
    shared = {tag, *Law.model_fields} if tag == "law" else {tag}
    return tuple(
        Form(
            each.model_fields[tag].default,
            " ".join(inspect.cleandoc(each.__doc__).split()),
            each.source,
            tuple(name for name in each.model_fields if name not in shared),
        )
        for each in get_args(get_args(union)[0])
    )


def list_catalogue() -> Catalogue:
    """Every law, geometry and ready template. `ready_template` gives a template's model."""
    entries = tuple(TemplateEntry(*each[:4]) for each in _READY.values())
    return Catalogue(_forms(AnyLaw, "law"), _forms(AnyGeometry, "kind"), entries)


def ready_template(name: str) -> ReadyTemplate:
    """A template, with its model as plain data. The lug joint's map is fitted when it is first asked for."""
    if (found := _READY.get(name)) is None:
        raise InputError("name", f"{name[:128]!r} is not in the catalogue; name one of {', '.join(_READY)}.")
    return ReadyTemplate(*found[:4], found.build())
