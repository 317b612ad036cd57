"""Webhooks: where alerts are sent. They bear on the whole fleet, and their URLs are secrets."""

from datetime import datetime
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Response
from pydantic import BaseModel, Field
from sqlalchemy import Connection

from striation.service.api.dependencies import Admin, Running
from striation.service.api.pages import Cursor, Limit, Page, answer, key_in, page
from striation.service.basics.times import now
from striation.service.callers.access import Caller
from striation.service.callers.definitions import TEXT_PATTERN, Body, Label, Name
from striation.service.callers.problems import RefusalError, shown
from striation.service.ingest.runtime import Service
from striation.service.planning.standing import date_of
from striation.service.store import audit, webhooks
from striation.service.store.audit import Event
from striation.service.store.database import AnyRow
from striation.service.webhooks import courier, outbox, signed, targets


async def _of_whole_fleet(caller: Admin) -> None:
    caller.require_whole_fleet()


router = APIRouter(prefix="/v1/webhooks", tags=["Alerts"], dependencies=[Depends(_of_whole_fleet)])

MOST_WEBHOOKS = 100


class NewWebhook(Body):
    url: Annotated[str, Field(max_length=4000, pattern=TEXT_PATTERN)] = Field(
        description="An HTTP(S) address, which gets signed JSON; or an Apprise URL, which gets words."
    )
    asset: Label | None = Field(None, description="Only this asset's alerts.")
    new_secret: bool = Field(False, description="Replace the secret, which otherwise stays.")


class Webhook(BaseModel):
    name: str
    kind: targets.Kind
    url: str = Field(description="Cut short, since the rest may be a secret.")
    asset: str | None
    pending: int = Field(description="Messages that have not got through yet.")
    oldest_pending_at: datetime | None
    next_attempt_at: datetime | None
    last_delivered_at: datetime | None
    last_error: str | None = Field(description="Null once a message has got through.")
    last_error_at: datetime | None
    updated_at: datetime
    updated_by: str | None


class SavedWebhook(Webhook):
    secret: str | None = Field(description="Verifies the signatures. No other route gives it. Null for Apprise.")


class Delivery(BaseModel):
    id: str = Field(description="Sent as `webhook-id`, the same in each attempt.")
    type: str
    alert_id: int
    created_at: datetime
    attempts: int
    delivered_at: datetime | None
    last_error: str | None


class Trial(BaseModel):
    delivered: bool
    error: str | None


def install(service: Service) -> None:
    service.chores.append(partial(courier.keep_delivering, service))


@router.get("", response_model=Page[Webhook])
async def list_webhooks(service: Running, limit: Limit = 100, cursor: Cursor = None) -> Response:
    """By name, each with what waits for it and its last error."""
    (after,) = key_in(cursor, str) or ("",)
    rows = [row for row in await service.read(webhooks.every) if row.name > after]
    return page(rows, limit, partial(_webhook, await service.read(webhooks.backlogs)), lambda row: [row.name])


@router.get("/{name}", response_model=Webhook)
async def get_webhook(service: Running, name: str) -> Response:
    return answer(_webhook(await service.read(webhooks.backlogs), await service.read(_find, name)))


@router.put("/{name}", response_model=SavedWebhook, responses={201: {"model": SavedWebhook}})
async def save_webhook(caller: Admin, service: Running, name: Name, webhook: NewWebhook) -> Response:
    """Each alert that is raised, acknowledged or cleared from now on is sent there. 201 for a new name.

    Where the URL is replaced, what is pending goes to the new one.
    """
    await targets.require_usable(webhook.url)
    row, is_new = await service.write(_save, caller, name, webhook)
    saved = _webhook(await service.read(webhooks.backlogs), row) | {"secret": row.secret}
    return answer(saved, 201 if is_new else 200, {"Cache-Control": "no-store"})


@router.delete("/{name}", status_code=204)
async def delete_webhook(caller: Admin, service: Running, name: str) -> None:
    """What is pending for it is dropped."""
    await service.write(_delete, caller, name)


@router.post("/{name}/test", response_model=Trial)
async def try_webhook(service: Running, name: str) -> Response:
    """Send a message of the type `test`, once, and say whether it got through."""
    row = await service.read(_find, name)
    error = await targets.attempt(row.url, row.secret, *outbox.new_message("test", {"webhook": name}))
    await service.write(courier.note_outcome, row, error)
    return answer({"delivered": error is None, "error": error})


@router.get("/{name}/deliveries", response_model=Page[Delivery])
async def list_deliveries(service: Running, name: str, limit: Limit = 100, cursor: Cursor = None) -> Response:
    """Its messages, newest first. Those that got through are kept for 30 days."""
    await service.read(_find, name)
    (before,) = key_in(cursor, int) or (None,)
    rows = await service.read(webhooks.page, name, before=before, limit=limit + 1)
    return page(rows, limit, _delivery, lambda row: [row.pk])


def _webhook(backlogs: dict[str, AnyRow], row: AnyRow) -> dict[str, Any]:
    backlog = backlogs.get(row.name)
    return {
        "kind": targets.kind_of(row.url),
        "url": targets.shown_url(row.url),
        "pending": 0 if backlog is None else backlog.pending,
        "oldest_pending_at": None if backlog is None else date_of(backlog.oldest),
        "next_attempt_at": None if backlog is None else date_of(max(backlog.soonest, now())),
        **{name: getattr(row, name) for name in ("name", "asset", "last_error", "updated_by")},
        **{name: date_of(getattr(row, name)) for name in ("last_delivered_at", "last_error_at", "updated_at")},
    }


def _delivery(row: AnyRow) -> dict[str, Any]:
    return {
        "id": row.message_id,
        "alert_id": row.alert_pk,
        **{name: getattr(row, name) for name in ("type", "attempts", "last_error")},
        **{name: date_of(getattr(row, name)) for name in ("created_at", "delivered_at")},
    }


def _find(connection: Connection, name: str) -> AnyRow:
    if (row := webhooks.find(connection, name)) is None:
        raise RefusalError(404, f"name is {shown(name)}, which names no webhook. GET /v1/webhooks lists them.")
    return row


def _save(connection: Connection, caller: Caller, name: str, webhook: NewWebhook) -> tuple[AnyRow, bool]:
    known = webhooks.find(connection, name)
    if known is None:
        if len(webhooks.every(connection)) >= MOST_WEBHOOKS:
            raise RefusalError(422, f"There are {MOST_WEBHOOKS} webhooks, which is the limit. Delete one first.")
    elif (known.url, known.asset) == (webhook.url, webhook.asset) and not webhook.new_secret:
        return known, False
    elif webhook.url == targets.shown_url(known.url) != known.url:
        raise RefusalError(422, "url is the shortened one that the list shows. Give the whole URL.")
    secret = None
    if targets.kind_of(webhook.url) == "signed":
        secret = (None if known is None or webhook.new_secret else known.secret) or signed.new_secret()
    described = {"name": name, "url": targets.shown_url(webhook.url), "asset": webhook.asset}
    audit.add(connection, Event("webhook_saved", caller.name, described))
    stamps = {"updated_at": now(), "updated_by": caller.name}
    row = webhooks.save(connection, name, url=webhook.url, secret=secret, asset=webhook.asset, **stamps)
    webhooks.hasten(connection, name, now())
    return row, known is None


def _delete(connection: Connection, caller: Caller, name: str) -> None:
    _find(connection, name)
    webhooks.delete(connection, name)
    audit.add(connection, Event("webhook_deleted", caller.name, {"name": name}))
