"""The WebSocket: subscriptions and measurements on one connection. docs/api.md gives the messages."""

import asyncio
from collections import deque
from contextlib import suppress
from functools import partial
from typing import Any, Literal

import orjson
from fastapi import APIRouter, WebSocket, WebSocketDisconnect
from pydantic import Field

from striation.service.api.dependencies import Reader, Running
from striation.service.api.read_ahead import ReadAhead
from striation.service.basics import limits
from striation.service.callers.access import Caller, Role, no_such_panel
from striation.service.callers.definitions import Body, Name
from striation.service.callers.problems import RefusalError, as_refusal, bare, shown
from striation.service.ingest import assets, many_panels
from striation.service.ingest.hub import Subscriber
from striation.service.ingest.intake import Receipt
from striation.service.ingest.lanes import units_of
from striation.service.ingest.parsing import INLINE_BYTES, load_json, require_modest, validated
from striation.service.ingest.runtime import Service
from striation.service.store import keys, panels

router = APIRouter()

SUBPROTOCOL = "striation"
_POLICY_VIOLATION = 1008
_CLOSE_SECONDS = 2.0


class Subscription(Body):
    type: Literal["subscribe", "unsubscribe"]
    panel_ids: list[Name] | None = Field(None, max_length=limits.SUBSCRIPTIONS_PER_SOCKET)


@router.websocket("/v1/stream")
async def stream(socket: WebSocket, caller: Reader, service: Running) -> None:
    if service.sockets >= limits.SOCKETS:
        raise RefusalError(503, f"This process has its {limits.SOCKETS} sockets open.", retry_after=5)
    service.sockets += 1
    try:
        await socket.accept(SUBPROTOCOL if SUBPROTOCOL in socket.scope["subprotocols"] else None)
    except OSError:  # As ASGI has it for a client that has hung up already.
        return
    else:
        await _Connection(socket, service, caller).serve()
    finally:
        service.sockets -= 1


class _Connection:
    """One task reads and queues work without waiting for it, so pipelined records share a commit.
    Another alone writes. When answers pile up unread, the first one stops.
    """

    def __init__(self, socket: WebSocket, service: Service, caller: Caller) -> None:
        self._socket = socket
        self._service = service
        self._caller = caller
        self._subscriber = Subscriber(caller, service.read)
        self._replies: deque[tuple[bytes, int]] = deque()
        self._unanswered_units = 0
        self._turnstile = many_panels.Turnstile()
        self._room = asyncio.Event()
        self._incoming = ReadAhead(socket)

    async def serve(self) -> None:
        tasks = [asyncio.create_task(part()) for part in (self._read, self._write, self._watch_key)]
        filling = asyncio.create_task(self._incoming.fill())
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        finally:
            self._service.hub.unsubscribe(self._subscriber)
            for task in (*tasks, filling):
                task.cancel()
            self._incoming.close()
        for error in [task.exception() for task in done]:
            if isinstance(error, RefusalError):
                with suppress(TimeoutError, WebSocketDisconnect, RuntimeError):
                    closing = self._socket.close(_POLICY_VIOLATION, "The API key no longer holds.")
                    await asyncio.wait_for(closing, _CLOSE_SECONDS)
            elif error is not None and not isinstance(error, WebSocketDisconnect):
                raise error

    def _require_key(self) -> None:
        if self._service.keyring.look_up(self._socket.scope["state"]["secret"]) != self._caller:
            raise RefusalError(401, "The server now wants a key.")

    async def _watch_key(self) -> None:
        while True:
            await asyncio.sleep(keys.LEASE_SECONDS)
            self._require_key()

    async def _write(self) -> None:
        while True:
            await self._subscriber.wake.wait()
            pushes = await self._subscriber.take()
            while self._replies:
                reply, units = self._replies.popleft()
                await self._send(reply.decode())
                self._unanswered_units -= units
                self._room.set()
            for push in pushes:
                self._require_key()
                await self._send(push.message)
            await asyncio.sleep(0)  # A send yields only when the peer is slow.

    async def _send(self, text: str) -> None:
        try:
            await self._socket.send_text(text)
        except RuntimeError:  # The server has begun to close the connection.
            raise WebSocketDisconnect from None

    async def _read(self) -> None:
        while await self._take(await self._incoming.next()):
            while self._unanswered_units >= limits.UNANSWERED_UNITS_PER_SOCKET:
                self._room.clear()
                await self._room.wait()

    async def _take(self, text: bytes | None) -> bool:
        """Nothing of a message outlives this but the work that it queued. Tells whether there was one."""
        if text is None:
            return False
        units, is_small = units_of(1, len(text)), len(text) <= INLINE_BYTES
        self._unanswered_units += units
        ref, service, who = b"null", self._service, object()
        receipt = None
        try:
            if not is_small:
                await service.jobs.bodies.enter(who, await service.compute(require_modest, text, may_be_batch=False))
            ref, message = _open(text) if is_small else await service.compute(_open, text)
            await service.keyring.ensure_current()
            self._require_key()
            receipt = await self._handle(message, ref, units, is_small=is_small)
        except Exception as error:
            if (refusal := as_refusal(error)).status == 401:
                raise
            self._refuse(ref, bare(refusal), units)
        finally:
            if not is_small and receipt is None:
                service.jobs.bodies.leave(who)
            elif not is_small and receipt is not None:
                receipt.add_done_callback(lambda _: service.jobs.bodies.leave(who))
        return True

    async def _handle(
        self, message: dict[str, Any], ref: bytes, units: int, *, is_small: bool
    ) -> asyncio.Future[Receipt] | None:
        kind = message.get("type")
        if kind == "measurement":
            self._caller.require(Role.gateway)
            del message["type"]
            if "asset" in message:
                await self._take_for_asset(message, ref, units, is_small=is_small)
                return None
            parse = partial(many_panels.addressed, message)
            panel_id, record = parse() if is_small else await self._service.compute(parse)
            await self._turnstile.enter(panel_id)
            receipt = self._service.ingest(self._caller, panel_id, [record], size_bytes=units * 1024)
            receipt.add_done_callback(partial(self._acknowledge, panel_id, ref, units))
            return receipt
        if kind in ("subscribe", "unsubscribe"):
            await self._follow(validated(Subscription, message))
            self._unanswered_units -= units
            return None
        what = shown(kind) if "type" in message else "missing"
        raise RefusalError(422, f"type is {what}. Give 'measurement', 'subscribe' or 'unsubscribe'.")

    async def _take_for_asset(self, message: dict[str, Any], ref: bytes, units: int, *, is_small: bool) -> None:
        """The next message waits for this one, which keeps many panels busy by itself."""
        if not isinstance(asset := message.pop("asset"), str):
            raise RefusalError(422, f"asset is {shown(asset)}: give the asset's name, as text.")
        if "panel_id" in message:
            raise RefusalError(422, "asset and panel_id are both given. Give only one.")
        record = assets.asset_record(message) if is_small else await self._service.compute(assets.asset_record, message)
        receipt = assets.receipt_of(await assets.take(self._service, self._caller, asset, [record], units * 1024))
        self._reply(orjson.dumps({"type": "ack", "ref": orjson.Fragment(ref), **receipt}), units)

    async def _follow(self, subscription: Subscription) -> None:
        panel_ids = subscription.panel_ids
        if subscription.type == "unsubscribe":
            self._service.hub.unsubscribe(self._subscriber, panel_ids)
            return
        if panel_ids is not None:
            if len(self._subscriber.panel_ids.union(panel_ids)) > limits.SUBSCRIPTIONS_PER_SOCKET:
                raise RefusalError(
                    422,
                    f"panel_ids would take this socket beyond {limits.SUBSCRIPTIONS_PER_SOCKET} panels. "
                    "Leave it out to follow the whole fleet.",
                )
            visible = await self._service.read(panels.visible, self._caller.assets, panel_ids)
            if unknown := [panel_id for panel_id in panel_ids if panel_id not in visible]:
                raise no_such_panel(unknown[0])
        self._service.hub.subscribe(self._subscriber, panel_ids)

    def _acknowledge(self, panel_id: str, ref: bytes, units: int, receipt: asyncio.Future[Receipt]) -> None:
        self._turnstile.leave(panel_id)
        if (error := receipt.exception()) is not None:
            self._refuse(ref, as_refusal(error), units)
        else:
            self._reply(b'{"type":"ack","ref":%b,%b}' % (ref, receipt.result().members()), units)

    def _refuse(self, ref: bytes, refusal: RefusalError, units: int) -> None:
        self._reply(b'{"type":"error","ref":%b,"problem":%b}' % (ref, orjson.dumps(refusal.problem())), units)

    def _reply(self, reply: bytes, units: int) -> None:
        self._replies.append((reply, units))
        self._subscriber.wake.set()


def _open(text: bytes) -> tuple[bytes, dict[str, Any]]:
    """A message's `ref` as JSON, and its other fields."""
    message = load_json(text)
    if not isinstance(message, dict):
        raise RefusalError(422, f"The message is {shown(message)}. Send a JSON object with a type.")
    ref = message.pop("ref", None)
    try:
        return orjson.dumps(ref), message
    except orjson.JSONEncodeError:
        raise RefusalError(422, f"ref is {shown(ref)}, which cannot be sent back. Use plain text.") from None
