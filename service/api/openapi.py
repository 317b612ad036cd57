"""Completes FastAPI's OpenAPI document: problem details, each route's role, and hand-parsed input."""

from typing import Any

from fastapi import FastAPI
from fastapi.dependencies.models import Dependant
from fastapi.openapi.utils import get_openapi
from fastapi.routing import APIRoute
from pydantic import BaseModel, TypeAdapter

from striation.service.api import examples
from striation.service.api.dependencies import Needs
from striation.service.callers.access import Role
from striation.service.callers.problems import Problem

_REFERENCE = "#/components/schemas/{model}"
_PROBLEM = {"content": {"application/problem+json": {"schema": {"$ref": _REFERENCE.format(model="Problem")}}}}
_HAND_PARSED = "x-hand-parsed"
_hand_parsed: list[Any] = []


def json_body(schema: Any) -> dict[str, Any]:
    """The `openapi_extra` of a route that reads its body itself. The schema is built when asked for."""
    _hand_parsed.append(schema)
    return {_HAND_PARSED: len(_hand_parsed) - 1}


def query_parameters(schema: type[BaseModel]) -> dict[str, Any]:
    """The `openapi_extra` of a route that reads its query string itself."""
    return {
        "parameters": [
            {"name": name, "in": "query", "description": each.pop("description"), "schema": each}
            for name, each in schema.model_json_schema()["properties"].items()
        ]
    }


def role_of(dependant: Dependant) -> Role | None:
    """The least role that a route declares."""
    if isinstance(dependant.call, Needs):
        return dependant.call.role
    return max(filter(None, map(role_of, dependant.dependencies)), default=None)


def document(app: FastAPI) -> dict[str, Any]:
    if app.openapi_schema is not None:
        return app.openapi_schema
    whole = get_openapi(
        title=app.title,
        version=app.version,
        description=app.description,
        routes=app.routes,
        separate_input_output_schemas=False,
    )
    schemas = whole["components"]["schemas"]
    schemas["Problem"] = Problem.model_json_schema()
    del schemas["HTTPValidationError"], schemas["ValidationError"]
    whole["components"]["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
    for route in app.routes:
        if isinstance(route, APIRoute) and route.include_in_schema:
            for method in route.methods or ():
                _complete(whole["paths"][route.path_format][method.lower()], route, schemas)
    app.openapi_schema = whole
    return whole


def _complete(operation: dict[str, Any], route: APIRoute, schemas: dict[str, Any]) -> None:
    operation["operationId"] = route.name
    operation["responses"].pop("422", None)
    operation["responses"]["4XX"] = {"description": "Refused; nothing changed.", **_PROBLEM}
    operation["responses"]["503"] = {"description": "Busy, or the database is down. Retry.", **_PROBLEM}
    if (role := role_of(route.dependant)) is not None:
        operation |= {"security": [{"key": []}], "x-role": role.name}
    if _HAND_PARSED in operation:
        schema = TypeAdapter(_hand_parsed[operation.pop(_HAND_PARSED)]).json_schema(ref_template=_REFERENCE)
        for name, definition in schema.pop("$defs", {}).items():
            schemas.setdefault(name, definition)
        operation["requestBody"] = {"required": True, "content": {"application/json": {"schema": schema}}}
    if route.name in examples.BODIES:
        _add_example(operation, route.name)


def _add_example(operation: dict[str, Any], name: str) -> None:
    for content in operation["requestBody"]["content"].values():
        content["example"] = examples.BODIES[name]
    own = examples.PARAMETERS.get(name, {})
    for parameter in operation.get("parameters", ()):
        known = examples.PATH_PARAMETERS | own if parameter["in"] == "path" else own
        if parameter["name"] in known:
            parameter["example"] = known[parameter["name"]]
