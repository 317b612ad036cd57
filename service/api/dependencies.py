"""What routes ask for by annotation: the service, the caller in a role, and common parameters."""

from collections.abc import AsyncIterator
from typing import Annotated

from fastapi import Depends, Query
from fastapi.requests import HTTPConnection

from striation.service.api.queries import require_known_parameters
from striation.service.callers.access import Caller, Role
from striation.service.callers.problems import RefusalError
from striation.service.ingest.folding import Held
from striation.service.ingest.runtime import Service


class Needs:
    """The dependency by which a route declares the least role that may call it."""

    def __init__(self, role: Role) -> None:
        self.role = role

    async def __call__(self, connection: HTTPConnection) -> Caller:
        caller: Caller = connection.scope["state"]["caller"]
        caller.require(self.role)
        # Checked here, since a dependency of its own would cost every poll more than this test does.
        if connection.scope["query_string"]:
            require_known_parameters(connection)
        return caller


def service_of(connection: HTTPConnection) -> Service:
    service: Service = connection.scope["state"]["service"]
    return service


async def _running(connection: HTTPConnection) -> Service:
    return service_of(connection)


async def _in_turn(connection: HTTPConnection) -> AsyncIterator[None]:
    about = connection.path_params.get("panel_id") or connection.scope["state"].get("body_likeness")
    async with service_of(connection).admission.turn((connection.scope["endpoint"], about)):
        yield


# The `dependencies` of a route, or of a router, whose answer may take long to work out.
COSTLY = [Depends(_in_turn)]

Running = Annotated[Service, Depends(_running)]
Reader = Annotated[Caller, Depends(Needs(Role.reader))]
Gateway = Annotated[Caller, Depends(Needs(Role.gateway))]
Admin = Annotated[Caller, Depends(Needs(Role.admin))]

LifeNumber = Annotated[int | None, Query(ge=1, description="An earlier life; by default the current one.")]
TagFilter = Annotated[
    list[str],
    Query(max_length=10, description="`name:value` or `name=value`, or a bare name. All must match."),
]


def parse_tags(filters: list[str]) -> list[tuple[str, str | None]]:
    """Each filter's tag name, and its value or None. A tag's name holds neither separator."""
    cuts = (min((at for mark in ":=" if (at := each.find(mark)) >= 0), default=None) for each in filters)
    return [(each[:cut], None if cut is None else each[cut + 1 :]) for each, cut in zip(filters, cuts, strict=True)]


def life_number(held: Held, life: int | None) -> int:
    if life is not None and life > held.panel.life:
        raise RefusalError(404, f"life is {life}, but the panel's current life is number {held.panel.life}.")
    return life or held.panel.life
