"""Applies sections of a template to many panels.

The wish is stored first, as a rollout with a row for each panel. Every process then works off the rows that wait, one
panel at a time through that panel's own lane, so records keep coming. A row is settled in the transaction that changes
its panel, so a crash loses nothing and repeats nothing.
"""

import asyncio
import random
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

import orjson
from sqlalchemy import Connection

from striation.service.basics.times import now, rfc3339
from striation.service.callers.access import Caller, Role
from striation.service.callers.definitions import no_such_template, resolve_model
from striation.service.callers.problems import RefusalError, shown
from striation.service.ingest import bases
from striation.service.ingest.corrections import plan_model
from striation.service.ingest.folding import Held, model_of
from striation.service.ingest.intake import Plan
from striation.service.ingest.runtime import Service
from striation.service.planning.teaching import Growths
from striation.service.store import audit, panels, rollouts, templates
from striation.service.store.database import AnyRow, Database
from striation.service.store.rollouts import Item, Rollout
from striation.service.store.tables import NEVER

LISTED = 1_000
_PANELS_A_ROUND = 32
_IDLE_SECONDS = 2.0
_CHECKED_AT_ONCE = 5_000

_wakes: WeakKeyDictionary[Service, asyncio.Event] = WeakKeyDictionary()


def drafted(
    connection: Connection,
    caller: Caller,
    name: str,
    *,
    panel_ids: Sequence[str],
    sections: Sequence[str],
    note: str | None,
) -> Rollout:
    """A rollout that is not stored yet. Refuses it whole if the template, or any panel, is unknown."""
    if (template := templates.find(connection, name)) is None:
        refusal = no_such_template(name)
        raise RefusalError(404, f"{refusal.detail} A ready one must first be copied from the catalogue.")
    for begin in range(0, len(panel_ids), _CHECKED_AT_ONCE):
        chunk = panel_ids[begin : begin + _CHECKED_AT_ONCE]
        known = panels.visible(connection, caller.assets, chunk)
        for index, panel_id in enumerate(chunk, begin):
            if panel_id not in known:
                raise RefusalError(422, f"panel_ids[{index}] is {shown(panel_id)}, which names no panel. Leave it out.")
    return draft(caller, template, sections, note)


def draft(caller: Caller, template: AnyRow, sections: Sequence[str], note: str | None) -> Rollout:
    # As they were written, so that a panel gets what one that is registered from the template would.
    whole = orjson.loads(template.model) | orjson.loads(template.given or b"{}")
    given = orjson.dumps({name: whole.get(name) for name in sections})
    return Rollout(0, template.name, template.model, given, note, now(), caller.name)


def store(connection: Connection, rollout: Rollout, panel_ids: Sequence[str]) -> Rollout:
    rollout = rollouts.add(connection, rollout, panel_ids)
    detail = {"name": rollout.template, "rollout": rollout.pk, "panels": len(panel_ids), "note": rollout.note}
    audit.add(connection, audit.Event("template_applied", rollout.created_by, detail))
    return rollout


async def follow(service: Service, rollout: Rollout, wait_seconds: float) -> None:
    """Have the work begin at once, and wait for its end, but no longer than this."""
    if (wake := _wakes.get(service)) is not None:
        wake.set()
    loop, pause = asyncio.get_running_loop(), 0.02
    deadline = loop.time() + wait_seconds
    # The rollout is stored, so an outage must not make its request look refused.
    with suppress(RefusalError):
        while loop.time() < deadline and await service.read(rollouts.is_pending, rollout.pk):
            await asyncio.sleep(pause := min(1.5 * pause, 0.5))


async def keep_applying(service: Service) -> None:
    wake = _wakes[service] = asyncio.Event()
    in_hand: dict[int, tuple[Rollout, Growths]] = {}
    while True:
        wake.clear()
        waiting = await service.read(rollouts.next_panels, _PANELS_A_ROUND)
        held_up = 0
        # In one order, every process would work out the same panel at the same time.
        for pk, panel_id in random.sample(waiting, len(waiting)):
            if pk not in in_hand and (rollout := await service.read(rollouts.find, None, pk)) is not None:
                in_hand[pk] = rollout, await service.compute(Growths, service.database, rollout.model)
            try:
                item = await _outcome(service, *in_hand[pk], panel_id, dry_run=False)
            except RefusalError:  # It is worth a retry, for which the other panels need not wait.
                held_up += 1
                continue
            if item.status != "changed":
                await service.write(rollouts.settle, pk, item)
        if held_up == len(waiting):
            in_hand.clear()
            with suppress(TimeoutError):
                async with asyncio.timeout(_IDLE_SECONDS):
                    await wake.wait()


async def rehearse(service: Service, rollout: Rollout, panel_ids: Sequence[str]) -> list[Item]:
    growths = await service.compute(Growths, service.database, rollout.model)
    return [await _outcome(service, rollout, growths, panel_id, dry_run=True) for panel_id in panel_ids]


async def _outcome(service: Service, rollout: Rollout, growths: Growths, panel_id: str, *, dry_run: bool) -> Item:
    caller = Caller(rollout.created_by, Role.admin)
    sections, detail = orjson.loads(rollout.sections), None
    try:
        # Outside the panel's lane, since learning takes a while.
        if "growth" in sections and (own := await service.compute(growths.without, panel_id)) is not None:
            sections["growth"], detail = own[0], own[1].message
        given = {"rollout": rollout, "sections": sections, "detail": detail}
        if dry_run:
            held = await service.panel(caller, panel_id)
            item: Item = (await service.compute(_plan, service.database, held, caller=caller, **given)).outcomes[0]
        else:
            item = await service.edit(caller, panel_id, _plan, **given)
    except RefusalError as refusal:
        if refusal.retry_after is not None:
            raise
        return Item(panel_id, "refused", refusal.detail)
    return item


def _plan(
    database: Database, held: Held, *, caller: Caller, rollout: Rollout, sections: dict[str, Any], detail: str | None
) -> Plan:
    before = held.panel
    if rollout.pk:
        with database.read() as connection:
            if not rollouts.is_pending(connection, rollout.pk, before.id):  # Another process was quicker.
                return Plan(None, held, [Item(before.id, "unchanged")])
    model = resolve_model(database, None, sections, base=model_of(database, held.lives[-1].model_digest))
    basis = bases.applied(before, model, template=rollout.template, offered=rollout.model, sections=sections)
    why = " ".join(filter(None, (rollout.note, detail))) or None
    plan = plan_model(
        database, held, model, following=(rollout.template, basis), why=("template_applied", caller.name, why)
    )
    lives = (None if each.r95 >= NEVER else each.r95 for each in (before, plan.held.panel))
    item = Item(before.id, "changed" if plan.outcomes[0].changed else "unchanged", detail, *lives)
    if plan.change is not None:
        plan.change.rewrites.append(partial(rollouts.settle, pk=rollout.pk, item=item))
    return plan._replace(outcomes=[item])


def described(rollout: Rollout, counts: dict[str, int]) -> dict[str, Any]:
    return {
        "id": rollout.pk or None,
        "template": rollout.template,
        "sections": list(orjson.loads(rollout.sections)),
        "note": rollout.note,
        "created_at": rfc3339(rollout.created_at),
        "created_by": rollout.created_by,
        "finished": not counts.get("pending"),
        "total": sum(counts.values()),
        **{status: counts.get(status, 0) for status in ("pending", "changed", "unchanged", "refused")},
    }
