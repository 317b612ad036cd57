"""Plans the changes other than new records: registering, editing, retracting and repairing."""

import hashlib
from collections.abc import Sequence
from typing import Any

import orjson

from striation.engine import InputError, Model, check_record, start
from striation.engine.model.former_defaults import meanings
from striation.service.basics.times import now
from striation.service.callers.access import Caller
from striation.service.callers.definitions import NewPanel, NewRepair, resolve_model
from striation.service.callers.problems import RefusalError, shown
from striation.service.ingest.folding import Fold, Held, entries, model_bytes, model_of, refold, replayed
from striation.service.ingest.intake import Plan, life_at, require_active
from striation.service.ingest.summary import scheduled, summarise
from striation.service.store import commits, panels, records
from striation.service.store.audit import Event
from striation.service.store.commits import Change, Hook
from striation.service.store.database import Database
from striation.service.store.panels import ACTIVE, Life, Panel

_DESCRIPTION = ("asset", "tags", "cycles_per_day", "stale_after_seconds")
# These count only where they are set, so that a panel without them keeps the fingerprint that is stored for it.
_OPTIONAL_DESCRIPTION = ("inspection_interval_days", "flight_hours_per_cycle", "load_factor")


def register(database: Database, hooks: Sequence[Hook], caller: Caller, definition: NewPanel) -> tuple[Held, bool]:
    """Register a panel; return it, and whether it is new."""
    caller.require_asset(definition.asset)
    model = resolve_model(database, definition.template, definition.model)
    body = model_bytes(model)
    life = Life(1, definition.start_cycle, panels.model_digest(body), None, now(), caller.name)
    described = _description(definition)
    panel = Panel(
        pk=0,
        id=definition.id,
        template=definition.template,
        fingerprint=_fingerprint(described, life, model),
        created_at=life.created_at,
        created_by=caller.name,
        status=ACTIVE,
        life_started_at=life.created_at,
        **described,
    )
    if (held := load(database, panel.id)) is None:
        event = Event("registered", caller.name, {**described, "template": definition.template})
        change = Change(None, panel, new_life=(life, body), event=event)
        fold = Fold(start(model, life.start_cycle))
        summarise(change, fold)
        with database.write() as connection:
            is_new = commits.register(connection, change, hooks)
        if is_new:
            return Held(change.after, (life,), fold), True
        held = load(database, panel.id)

    # The same panel is the one first registered, or the one that it has since been edited into.
    if held is not None and caller.sees(held.panel.asset):
        first = held.lives[0]
        edited = _description(held.panel)
        now_is = _fingerprint(edited, first, model_of(database, first.model_digest))
        if any(_fingerprint(described, life, each) in (held.panel.fingerprint, now_is) for each in meanings(model)):
            return held, False
    raise RefusalError(
        409,
        f"id is {shown(panel.id)}, which names a panel with another definition. Choose another id, or "
        "PATCH that panel's asset and tags.",
    )


def load(database: Database, panel_id: str, known: Held | None = None) -> Held | None:
    """A panel as it is stored now, keeping whatever of `known` still holds."""
    with database.read() as connection:
        panel = panels.find(connection, panel_id)
        if panel is None:
            return None
        if known and (known.panel.revision, known.panel.updated_at) == (panel.revision, panel.updated_at):
            return known._replace(panel=panel)
        return Held(panel, panels.lives_of(connection, panel), None)


def plan_edit(_: Database, held: Held, *, caller: Caller, fields: dict[str, Any]) -> Plan:
    before = held.panel
    edited = {name: value for name, value in fields.items() if value != getattr(before, name)}
    if not edited:
        return Plan(None, held, [held])
    after = scheduled(before._replace(**edited), prognosis=before.prognosis)
    caller.require_asset(after.asset)
    held = held._replace(panel=after)
    return Plan(Change(before, after, event=Event("edited", caller.name, edited)), held, [held])


def plan_retraction(database: Database, held: Held, *, caller: Caller, number: int, reason: str | None) -> Plan:
    before = held.panel
    with database.read() as connection:
        record = records.numbered(connection, before, number)
    if record is None:
        raise RefusalError(404, f"number is {number}, which names no record of this panel. Its measurements list them.")
    if not record.stands:
        return Plan(None, held, [before.prognosis])
    cycle = records.cycle_of(record.place)
    change = Change(
        before,
        before._replace(revision=before.revision + 1),
        retracted=(record.place, number),
        event=Event("retracted", caller.name, {"number": number, "cycle": cycle, "reason": reason}),
    )
    life = life_at(held.lives, cycle)
    fold = refold(database, held, life.number, change, since=record.place)
    if life.number != before.life:
        fold = held.fold or replayed(database, held, before.life)
    summarise(change, fold)
    return Plan(change, Held(change.after, held.lives, fold), [change.after.prognosis])


def plan_repair(database: Database, held: Held, *, caller: Caller, repair: NewRepair) -> Plan:
    """Start a new life. Its outcome is the panel, and whether this repair is new."""
    before, last = held.panel, held.lives[-1]
    sections = dict(repair.model or {})
    if repair.initial_crack_mm is not None:
        sections["initial_crack_mm"] = repair.initial_crack_mm
    model = resolve_model(database, repair.template, sections, base=model_of(database, last.model_digest))
    body = model_bytes(model)
    life = Life(last.number + 1, repair.cycle, panels.model_digest(body), repair.note, now(), caller.name)
    digests = (panels.model_digest(model_bytes(each)) for each in meanings(model))
    if last.number > 1 and last.start_cycle == life.start_cycle and last.model_digest in digests:
        return Plan(None, held, [(held, False)])
    require_active(before)
    if repair.cycle <= last.start_cycle:
        raise RefusalError(
            409,
            f"cycle is {repair.cycle}, but the panel's current life began at {last.start_cycle}. "
            "Give the panel's cumulative count at the repair, which is higher.",
        )

    # A repair that is reported late takes over the records that were made after it.
    lives = (*held.lives, life)
    span = records.span_of(lives, life.number)
    for entry in entries(database, before, span):
        try:
            check_record(model, entry.record, life.start_cycle)
        except InputError as error:
            detail = f"The record at cycle {entry.record.cycle} does not fit the new life: {error}"
            raise RefusalError(409, f"{detail} Retract it, or mend the repair.") from None
    change = Change(
        before,
        before._replace(revision=before.revision + 1, life=life.number, life_started_at=life.created_at),
        new_life=(life, body),
        event=Event("repaired", caller.name, {"life": life.number, "cycle": repair.cycle, "note": life.note}),
    )
    fold = refold(database, Held(before, lives, None), life.number, change, since=span.low, model=model)
    summarise(change, fold)
    held = Held(change.after, lives, fold)
    return Plan(change, held, [(held, True)])


def _description(panel: NewPanel | Panel) -> dict[str, Any]:
    stated = (name for name in _OPTIONAL_DESCRIPTION if getattr(panel, name) is not None)
    return {name: getattr(panel, name) for name in (*_DESCRIPTION, *stated)}


def _fingerprint(described: dict[str, Any], life: Life, model: Model) -> bytes:
    definition = [described, life.start_cycle, model.model_dump(mode="json")]
    return hashlib.sha256(orjson.dumps(definition, option=orjson.OPT_SORT_KEYS)).digest()[:16]
