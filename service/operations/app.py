"""Puts the ASGI application together from the modules of `api.routes`."""

import importlib
import pkgutil
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import partial
from importlib.metadata import version
from types import ModuleType
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from striation.service.api import cors, openapi, routes
from striation.service.api.middleware import Middleware, problem_response
from striation.service.basics.origins import origins_in
from striation.service.basics.settings import Settings
from striation.service.callers.problems import RefusalError, bare, invalid, shown
from striation.service.ingest.runtime import Service
from striation.service.operations import watchdog

_DESCRIPTION = """Remaining useful life (RUL) of cracked panels, from streaming measurements.

Errors are RFC 9457 problem details. `x-role` on each operation is the least role that may call it.
The WebSocket at `/v1/stream` is described in docs/api.md."""


def _modules() -> list[ModuleType]:
    return [
        importlib.import_module(f"{routes.__name__}.{found.name}") for found in pkgutil.iter_modules(routes.__path__)
    ]


def create_app(settings: Settings, *, demo: bool = False) -> FastAPI:
    """The application. It touches the database, which must be migrated, only once it is started."""
    modules = [*_modules(), watchdog]
    if settings.mqtt_url is not None:
        modules.append(importlib.import_module("striation.service.mqtt.bridge"))
    if demo:
        modules.append(importlib.import_module("striation.service.operations.demo"))

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[dict[str, Any]]:
        service = Service(settings)
        for module in modules:
            if hasattr(module, "install"):
                module.install(service)
        async with service.running():
            yield {"service": service}

    # Routes are tried in turn, so the busiest go first.
    routers = [getattr(module, name) for name in ("busy", "router") for module in modules if hasattr(module, name)]
    app = FastAPI(
        title="Striation",
        version=version("striation"),
        description=_DESCRIPTION,
        lifespan=lifespan,
        # FastAPI's own documentation pages load their scripts from a CDN.
        docs_url=None,
        openapi_url=None,  # `routes.openapi_document` serves it.
        redoc_url=None,
        # The middleware keeps the metrics and logs. Left on, this would look for OpenTelemetry at every request.
        telemetry={"tracing": False, "metrics": False, "logs": False},
        # One flat list is matched faster, and built sooner, than included routers are.
        routes=[route for router in routers for route in router.routes],
        exception_handlers={RequestValidationError: _invalid_request, HTTPException: _refused_by_framework},
    )
    app.add_middleware(Middleware)
    cors.allow(app, origins_in(settings.cors_origins))
    app.openapi = partial(openapi.document, app)  # type: ignore[method-assign]
    return app


async def _invalid_request(_: Request, error: RequestValidationError) -> Response:
    faults = bare(error).errors()
    if faults[0]["type"] == "json_invalid":
        detail = f"The body is not JSON: {faults[0]['ctx']['error']} at character {faults[0]['loc'][-1]}."
        return problem_response(RefusalError(422, detail))
    # The first step of each location only says "body", "query" or "path".
    return problem_response(invalid([{**fault, "loc": fault["loc"][1:]} for fault in faults], error.body))


async def _refused_by_framework(request: Request, error: HTTPException) -> Response:
    if isinstance(error.__cause__, ValueError):  # FastAPI could not decode the body.
        return problem_response(RefusalError(422, "The body is not JSON in UTF-8. Send it in that encoding."))
    detail, headers = str(error.detail), dict(error.headers or {})
    path = request.scope["path"]
    if error.status_code in (404, 405):
        detail = f"There is no {request.method} {shown(path)}. /openapi.json lists the routes."
    if error.status_code == 405:
        # Starlette names only the methods of the first route that has this path.
        same = (route for route in request.app.routes if route.path_regex.match(path))
        headers["Allow"] = ", ".join(sorted({each for route in same for each in getattr(route, "methods", ())}))
    return problem_response(RefusalError(error.status_code, detail), headers)
