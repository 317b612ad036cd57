"""Whether a panel lags behind its template.

A mark names a section of a model and a digest of its content. A template keeps the marks of all its sections. A
panel's basis holds the marks of those that it took from its template, as they were then, and none for a section of its
own. It lags where the template has lost one of them. A basis is written as a LIKE pattern, so SQL can tell too.
"""

import hashlib
from collections.abc import Collection, Iterable, Mapping

import orjson
from sqlalchemy import ColumnElement, Connection, exists, select

from striation.service.store.tables import panels, templates

Marks = dict[str, str]
"""A digest for each section, by its name."""


def marks_of(model: bytes) -> Marks:
    return {
        name: hashlib.sha256(orjson.dumps(section, option=orjson.OPT_SORT_KEYS)).hexdigest()[:8]
        for name, section in orjson.loads(model).items()
    }


def written(marks: Mapping[str, str]) -> str:
    """As a template keeps them."""
    return "".join(f",{name}:{digest}" for name, digest in sorted(marks.items()))


def basis_of(marks: Mapping[str, str], *, but: Collection[str] = ()) -> str:
    kept = (written({name: digest}) for name, digest in sorted(marks.items()) if name not in but)
    return "%".join(["", *kept, ""])


def marks_in(text: str | None) -> Marks:
    """Of a template or of a basis."""
    pairs = (mark.split(":") for mark in (text or "").replace("%", "").split(",")[1:])
    return {pair[0]: pair[1] for pair in pairs}


def of_templates(connection: Connection, names: Iterable[str | None]) -> dict[str | None, Marks]:
    """The marks of those templates that are saved."""
    query = select(templates.c.name, templates.c.marks).where(templates.c.name.in_(sorted(set(filter(None, names)))))
    return {name: marks_in(marks) for name, marks in connection.execute(query)}


def lagging_sections(basis: str | None, template: Marks | None) -> list[str]:
    if template is None:
        return []
    return [name for name, digest in marks_in(basis).items() if template.get(name) != digest]


def lags(wanted: bool) -> ColumnElement[bool]:
    """The condition on `panels` that a panel lags, or that it does not."""
    behind = exists().where(templates.c.name == panels.c.template, templates.c.marks.not_like(panels.c.basis))
    return behind if wanted else ~behind
