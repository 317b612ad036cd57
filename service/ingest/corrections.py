"""Plans corrections to a panel's lives: another model or start, and a repair undone. Its records stay."""

from functools import partial
from typing import Any, NamedTuple

import orjson

from striation.engine import Model
from striation.service.callers.access import Caller
from striation.service.callers.corrections import ModelCorrection, NewSensor
from striation.service.callers.definitions import resolve_model
from striation.service.callers.problems import RefusalError, shown
from striation.service.ingest import bases
from striation.service.ingest.folding import Held, model_bytes, model_of
from striation.service.ingest.intake import Plan
from striation.service.ingest.lives import conclude, relive, require_active
from striation.service.ingest.summary import scheduled
from striation.service.store import panels
from striation.service.store.audit import Event
from striation.service.store.commits import Change
from striation.service.store.corrections import Cause, Version, first_model, replace_lives
from striation.service.store.database import Database
from striation.service.store.panels import Life, Panel


class Corrected(NamedTuple):
    before: Panel
    held: Held
    model: bytes  # JSON.
    changed: list[str]  # Sections, and `start_cycle`.


def plan_correction(
    database: Database, held: Held, *, caller: Caller, correction: ModelCorrection, growth: dict[str, Any] | None = None
) -> Plan:
    """`growth` stands in for the template's, where that was learnt from this panel."""
    sections = correction.model or {}
    stored = model_of(database, held.lives[-1].model_digest)
    model = resolve_model(database, correction.template, sections | ({"growth": growth} if growth else {}), base=stored)
    if correction.template is None:
        template, basis = held.panel.template, bases.amended(database, held.panel, stored, model)
    else:
        template, basis = correction.template, bases.taken(database, correction.template, model, own=sections)
    return plan_model(
        database,
        held,
        model,
        following=(template, basis),
        start_cycle=correction.start_cycle,
        why=("corrected", caller.name, correction.note),
    )


def plan_sensor(database: Database, held: Held, *, caller: Caller, name: str, new: NewSensor) -> Plan:
    sensors = model_of(database, held.lives[-1].model_digest).model_dump(mode="json")["sensors"]
    correction = ModelCorrection(model={"sensors": {**sensors, name: new.sensor}}, note=new.note)
    return plan_correction(database, held, caller=caller, correction=correction)


def plan_model(
    database: Database,
    held: Held,
    model: Model,
    *,
    following: tuple[str | None, str | None],
    start_cycle: int | None = None,
    why: tuple[Cause, str | None, str | None],
) -> Plan:
    """Give the current life this model, and replay it. Its outcome is a `Corrected`.

    `following` is the panel's template and basis from now on, and `why` the cause, its author and their note.
    """
    before, old, body = held.panel, held.lives[-1], model_bytes(model)
    require_active(before)
    life = old._replace(
        model_digest=panels.model_digest(body), start_cycle=old.start_cycle if start_cycle is None else start_cycle
    )
    changed = _changed_sections(model_bytes(model_of(database, old.model_digest)), body)
    changed += ["start_cycle"] if life.start_cycle != old.start_cycle else []
    after = before._replace(template=following[0], basis=following[1])
    if not changed:
        if after == before:
            return Plan(None, held, [Corrected(before, held, body, changed)])
        held = held._replace(panel=scheduled(after, prognosis=before.prognosis))
        event = Event("edited", why[1], {"template": after.template})
        return Plan(Change(before, held.panel, event=event), held, [Corrected(before, held, body, changed)])

    lives = (*held.lives[:-1], life)
    if life.number > 1 and life.start_cycle <= lives[-2].start_cycle:
        raise RefusalError(
            409,
            f"start_cycle is {life.start_cycle}, but the life before this one began at {lives[-2].start_cycle}. "
            "Give a higher count, or undo the repair.",
        )
    detail: dict[str, Any] = {"life": life.number, "changed": changed, "template": after.template, "note": why[2]}
    change = Change(
        before,
        after._replace(revision=before.revision + 1),
        event=Event("model_changed", why[1], detail),
        version=Version(life, *why),
        rewrites=[partial(replace_lives, panel_pk=before.pk, new=lives, model=body)],
    )
    planned, folds, mend = Held(before, lives, None), {}, "mend the correction"
    if life.number > 1 and "start_cycle" in changed:
        earlier = life.number - 1
        folds[earlier] = relive(database, planned, earlier, change, subject="the life before", mend=mend)
    folds[life.number] = relive(database, planned, life.number, change, model=model, subject="the new model", mend=mend)
    held = conclude(database, planned, change, folds)
    return Plan(change, held, [Corrected(before, held, body, changed)])


def plan_repair_undone(database: Database, held: Held, *, caller: Caller, cycle: int, reason: str | None) -> Plan:
    """Join the life that the repair began to the one before. Its outcome is the panel."""
    before = held.panel
    undone = next((life for life in held.lives[1:] if life.start_cycle == cycle), None)
    if undone is None:
        cycles = [life.start_cycle for life in held.lives[1:]]
        known = f"Its repairs are at {shown(cycles[::-1])}." if cycles else "It has none."
        raise RefusalError(404, f"cycle is {cycle}, which names no repair of this panel. {known}")
    require_active(before)
    kept = (life for life in held.lives if life is not undone)
    lives = tuple(life._replace(number=number) for number, life in enumerate(kept, 1))
    was, model = (model_of(database, each[-1].model_digest) for each in (held.lives, lives))
    joined, body = undone.number - 1, None
    if undone is held.lives[-1] and (mended := _corrected_since(database, before, undone, earlier=model)):
        model = resolve_model(database, None, mended, base=model)
        body = model_bytes(model)
        lives = (*lives[:-1], lives[-1]._replace(model_digest=panels.model_digest(body)))
    change = Change(
        before,
        before._replace(
            revision=before.revision + 1,
            life=len(lives),
            life_started_at=lives[-1].created_at,
            basis=bases.amended(database, before, was, model),
        ),
        event=Event("repair_undone", caller.name, {"life": undone.number, "cycle": cycle, "reason": reason}),
        version=Version(lives[-1], "repair_undone", caller.name, reason),
        rewrites=[partial(replace_lives, panel_pk=before.pk, new=lives, model=body)],
    )
    planned, subject = Held(before, lives, held.fold), "the life before the repair"
    fold = relive(
        database, planned, joined, change, model=model if body else None, subject=subject, mend="keep the repair"
    )
    held = conclude(database, planned, change, {joined: fold})
    return Plan(change, held, [held])


def _corrected_since(database: Database, panel: Panel, life: Life, *, earlier: Model) -> dict[str, Any]:
    """The sections that a life took over from the `earlier` one, and that were corrected in it.

    Had there been no repair, they would have been corrected all the same. The initial crack is each life's own.
    """
    with database.read() as connection:
        digest = first_model(connection, panel, life) or life.model_digest
    first, last = (model_bytes(model_of(database, each)) for each in (digest, life.model_digest))
    own = {"initial_crack_mm", *_changed_sections(model_bytes(earlier), first)}
    sections = orjson.loads(last)
    return {name: sections.get(name) for name in _changed_sections(first, last) if name not in own}


def _changed_sections(old: bytes, new: bytes) -> list[str]:
    was, now = orjson.loads(old), orjson.loads(new)
    return [name for name in Model.model_fields if was.get(name) != now.get(name)]
