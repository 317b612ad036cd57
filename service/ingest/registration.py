"""Registers a panel, and tells a registration that is sent again from another panel under the same id."""

import hashlib
from collections.abc import Sequence
from typing import Any

import orjson

from striation.engine import Model, start
from striation.engine.model.former_defaults import meanings
from striation.service.basics.times import now
from striation.service.callers.access import Caller
from striation.service.callers.definitions import NewPanel, resolve_model
from striation.service.callers.problems import RefusalError, shown
from striation.service.ingest import bases
from striation.service.ingest.edits import load
from striation.service.ingest.folding import Fold, Held, model_bytes, model_of
from striation.service.ingest.summary import summarise
from striation.service.store import commits, corrections, panels, templates
from striation.service.store.audit import Event
from striation.service.store.commits import Change, Hook
from striation.service.store.database import AnyRow, Database
from striation.service.store.panels import ACTIVE, Life, Panel

_DESCRIPTION = ("asset", "tags", "cycles_per_day", "stale_after_seconds")
# These count only where they are set, so that a panel without them keeps the fingerprint that is stored for it.
_OPTIONAL_DESCRIPTION = ("inspection_interval_days", "flight_hours_per_cycle", "load_factor")
_VERSIONS_COMPARED = 1_000


def register(database: Database, hooks: Sequence[Hook], caller: Caller, definition: NewPanel) -> tuple[Held, bool]:
    """Register a panel; return it, and whether it is new."""
    while True:
        held, change = planned(database, caller, definition)
        if change is None:
            return held, False
        with database.write() as connection:
            is_new = commits.register(connection, change, hooks)
        if is_new:
            return held._replace(panel=change.after), True


def planned(database: Database, caller: Caller, definition: NewPanel) -> tuple[Held, Change | None]:
    """The panel, and the change that registers it. That is None where the same panel exists."""
    caller.require_asset(definition.asset)
    model = resolve_model(database, definition.template, definition.model)
    if (held := load(database, definition.id)) is not None:
        if caller.sees(held.panel.asset) and _is_the_same(database, held.panel, definition, model):
            return held, None
        raise RefusalError(
            409,
            f"id is {shown(definition.id)}, which names a panel with another definition. Choose another id, or "
            "PATCH that panel's asset and tags. PUT /v1/panels/ID/model corrects its model.",
        )
    body, described = model_bytes(model), _description(definition)
    life = Life(1, definition.start_cycle, panels.model_digest(body), None, now(), caller.name)
    panel = Panel(
        pk=0,
        id=definition.id,
        template=definition.template,
        fingerprint=_fingerprint(described, life.start_cycle, model),
        created_at=life.created_at,
        created_by=caller.name,
        status=ACTIVE,
        basis=bases.taken(database, definition.template, model, own=definition.model or ()),
        life_started_at=life.created_at,
        **described,
    )
    event = Event("registered", caller.name, {**described, "template": definition.template})
    change = Change(None, panel, new_life=(life, body), event=event)
    fold = Fold(start(model, life.start_cycle))
    summarise(change, fold)
    return Held(change.after, (life,), fold), change


def _is_the_same(database: Database, panel: Panel, definition: NewPanel, model: Model) -> bool:
    """The same panel is the one first registered, or any that it has since been edited or corrected into.

    A gateway registers its panels each time it starts, and cannot know what an engineer has mended meanwhile.
    """
    described = _description(definition)
    if any(_fingerprint(described, definition.start_cycle, each) == panel.fingerprint for each in meanings(model)):
        return True
    with database.read() as connection:
        versions = corrections.versions(connection, panel, limit=_VERSIONS_COMPARED)
        template = None if definition.template is None else templates.find(connection, definition.template)
    first = versions[0]
    as_first = _fingerprint(described, first.start_cycle, model_of(database, first.model_digest))
    if described != _description(panel) and as_first != panel.fingerprint:
        return False
    return any(
        _defines(database, definition, model, version, template)
        for version in versions
        if version.life == 1 and version.start_cycle == definition.start_cycle
    )


def _defines(database: Database, definition: NewPanel, model: Model, version: AnyRow, template: AnyRow | None) -> bool:
    stored = model_of(database, version.model_digest)
    if template is not None and template.name == version.template and template.updated_at > version.at:
        # The template has changed since. Its name, and the sections beside it, are all that the caller said.
        try:
            model = resolve_model(database, None, definition.model, base=stored)
        except RefusalError:
            return False
    return any(model_bytes(each) == model_bytes(stored) for each in meanings(model))


def _description(panel: NewPanel | Panel) -> dict[str, Any]:
    stated = (name for name in _OPTIONAL_DESCRIPTION if getattr(panel, name) is not None)
    return {name: getattr(panel, name) for name in (*_DESCRIPTION, *stated)}


def _fingerprint(described: dict[str, Any], start_cycle: int, model: Model) -> bytes:
    definition = [described, start_cycle, model.model_dump(mode="json")]
    return hashlib.sha256(orjson.dumps(definition, option=orjson.OPT_SORT_KEYS)).digest()[:16]
