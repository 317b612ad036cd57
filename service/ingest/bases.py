"""Keeps a panel's basis, which says what it took from its template (`store.following`), as its model changes."""

from collections.abc import Collection

from striation.engine import Model
from striation.service.ingest.folding import model_bytes
from striation.service.store import following
from striation.service.store.database import Database
from striation.service.store.following import Marks, basis_of, marks_in, marks_of
from striation.service.store.panels import Panel


def _saved(database: Database, template: str) -> Marks | None:
    with database.read() as connection:
        return following.of_templates(connection, [template]).get(template)


def taken(database: Database, template: str | None, model: Model, *, own: Collection[str]) -> str | None:
    """For a panel that takes its whole model from a template, but for the sections `own`."""
    if template is None:
        return None
    marks = marks_of(model_bytes(model))
    if (saved := _saved(database, template)) is None:
        return basis_of(marks, but=own)
    return basis_of(saved, but=[name for name in own if marks.get(name) != saved.get(name)])


def amended(database: Database, panel: Panel, old: Model, new: Model) -> str | None:
    """A section that is changed by hand becomes the panel's own, unless it is changed into the template's."""
    if panel.template is None:
        return None
    was, marks = marks_of(model_bytes(old)), marks_of(model_bytes(new))
    saved = _saved(database, panel.template) or {}
    changed = {name: digest for name, digest in marks.items() if was.get(name) != digest}
    own = [name for name, digest in changed.items() if saved.get(name) != digest]
    return basis_of(marks_in(panel.basis) | changed, but=own)


def applied(panel: Panel, model: Model, *, template: str, offered: bytes, sections: Collection[str]) -> str:
    """For a panel that is given these sections of a template, whose whole model is `offered`."""
    marks, saved = marks_of(model_bytes(model)), marks_of(offered)
    fresh = {name: digest for name, digest in saved.items() if name in sections or marks.get(name) == digest}
    # What it took from another template is its own under this one.
    return basis_of((marks_in(panel.basis) if panel.template == template else {}) | fresh)
