"""Refuses a query parameter that its route does not know: a misspelt one would give a wrong answer that looks right."""

from collections.abc import Callable
from typing import Any

from fastapi.requests import HTTPConnection
from fastapi.routing import APIRoute
from pydantic import BaseModel

from striation.service.callers.problems import RefusalError, shown

_known: dict[Callable[..., Any], list[str]] = {}


def require_known_parameters(connection: HTTPConnection) -> None:
    route = connection.scope["route"]
    if not isinstance(route, APIRoute):
        return
    if (known := _known.get(route.endpoint)) is None:
        known = _known[route.endpoint] = _parameters_of(route)
    for name, value in connection.query_params.items():
        if name not in known:
            mend = f"use one of {', '.join(known)}" if known else "leave it out, as this route takes none"
            raise RefusalError(422, f"The parameter {shown(name)} (given {shown(value)}) is not known: {mend}.")


def _parameters_of(route: APIRoute) -> list[str]:
    names = [each["name"] for each in (route.openapi_extra or {}).get("parameters", ())]
    for field in route.dependant.query_params:
        kind = field.field_info.annotation
        names += kind.model_fields if isinstance(kind, type) and issubclass(kind, BaseModel) else [field.alias]
    return names
