"""Plans the changes other than new records: editing, amending, retracting and repairing."""

from typing import Any

from striation.engine import Record
from striation.engine.model.former_defaults import meanings
from striation.service.basics.times import now
from striation.service.callers.access import Caller
from striation.service.callers.definitions import NewRepair, resolve_model
from striation.service.callers.problems import RefusalError
from striation.service.ingest import bases
from striation.service.ingest.filing import filed
from striation.service.ingest.folding import Held, model_bytes, model_of, refold
from striation.service.ingest.intake import Plan, refile
from striation.service.ingest.lives import conclude, life_at, relive, require_active
from striation.service.ingest.parsing import validated
from striation.service.ingest.summary import scheduled
from striation.service.store import panels, records
from striation.service.store.audit import Event
from striation.service.store.commits import Change
from striation.service.store.database import AnyRow, Database
from striation.service.store.panels import Life


def load(database: Database, panel_id: str, known: Held | None = None) -> Held | None:
    """A panel as it is stored now, keeping whatever of `known` still holds."""
    with database.read() as connection:
        panel = panels.find(connection, panel_id)
        if panel is None:
            return None
        if known and (known.panel.revision, known.panel.updated_at) == (panel.revision, panel.updated_at):
            return known._replace(panel=panel)
        lives = panels.lives_of(connection, panel)
    # Another process may have undone a repair between the two queries.
    return Held(panel, lives, None) if len(lives) == panel.life else load(database, panel_id)


def plan_edit(_: Database, held: Held, *, caller: Caller, fields: dict[str, Any]) -> Plan:
    before = held.panel
    edited = {name: value for name, value in fields.items() if value != getattr(before, name)}
    if not edited:
        return Plan(None, held, [held])
    after = scheduled(before._replace(**edited), prognosis=before.prognosis)
    caller.require_asset(after.asset)
    held = held._replace(panel=after)
    return Plan(Change(before, after, event=Event("edited", caller.name, edited)), held, [held])


def _numbered(database: Database, held: Held, number: int) -> AnyRow:
    with database.read() as connection:
        record = records.numbered(connection, held.panel, number)
    if record is None:
        raise RefusalError(404, f"number is {number}, which names no record of this panel. Its measurements list them.")
    return record


def plan_amendment(database: Database, held: Held, *, caller: Caller, number: int, fields: dict[str, Any]) -> Plan:
    """Set a stored record's time or note. What was sent stays on file, so that sending it again undoes nothing."""
    before, row = held.panel, _numbered(database, held, number)
    if not row.stands:
        raise RefusalError(409, f"number is {number}, which names a retracted record. Post it again, as it should be.")
    old = filed(row)
    record = validated(Record, old.record.model_dump(mode="json") | fields)
    if record == old.record:
        return Plan(None, held, [before.prognosis])
    was, now_is = (each.model_dump(mode="json", include=set(fields)) for each in (old.record, record))
    event = Event("record_amended", caller.name, {"count": 1, "records": [{"number": number, **now_is, "was": was}]})
    change = Change(before, before._replace(revision=before.revision + 1), event=event)
    held = refile(database, held, change, rewritten=[(old.place, old._replace(record=record))])
    return Plan(change, held, [held.panel.prognosis])


def plan_retraction(database: Database, held: Held, *, caller: Caller, number: int, reason: str | None) -> Plan:
    before = held.panel
    record = _numbered(database, held, number)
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
    fold = refold(database, held, life.number, change, since=record.place, without={record.place})
    held = conclude(database, held, change, {life.number: fold})
    return Plan(change, held, [held.panel.prognosis])


def plan_repair(database: Database, held: Held, *, caller: Caller, repair: NewRepair) -> Plan:
    """Start a new life. Its outcome is the panel, whether this repair is new, and the life's model as JSON."""
    before, last = held.panel, held.lives[-1]
    sections = dict(repair.model or {})
    if repair.initial_crack_mm is not None:
        sections["initial_crack_mm"] = repair.initial_crack_mm
    model = resolve_model(database, repair.template, sections, base=model_of(database, last.model_digest))
    body = model_bytes(model)
    life = Life(last.number + 1, repair.cycle, panels.model_digest(body), repair.note, now(), caller.name)
    digests = (panels.model_digest(model_bytes(each)) for each in meanings(model))
    if last.number > 1 and last.start_cycle == life.start_cycle and last.model_digest in digests:
        return Plan(None, held, [(held, False, model_bytes(model_of(database, last.model_digest)))])
    require_active(before)
    if repair.cycle <= last.start_cycle:
        raise RefusalError(
            409,
            f"cycle is {repair.cycle}, but the panel's current life began at {last.start_cycle}. "
            "Give the panel's cumulative count at the repair, which is higher.",
        )

    # A repair that is reported late takes over the records that were made after it.
    lives = (*held.lives, life)
    basis = bases.amended(database, before, model_of(database, last.model_digest), model)
    change = Change(
        before,
        before._replace(revision=before.revision + 1, life=life.number, life_started_at=life.created_at, basis=basis),
        new_life=(life, body),
        event=Event("repaired", caller.name, {"life": life.number, "cycle": repair.cycle, "note": life.note}),
    )
    planned = Held(before, lives, None)
    fold = relive(database, planned, life.number, change, model=model, subject="the new life", mend="mend the repair")
    held = conclude(database, planned, change, {life.number: fold})
    return Plan(change, held, [(held, True, body)])
