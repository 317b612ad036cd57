"""The busiest routes, for which FastAPI's general solver of parameters would cost as much as the work itself."""

from collections.abc import Callable, Coroutine
from typing import Any

from fastapi import Request, Response
from fastapi.routing import APIRoute


class BusyRoute(APIRoute):
    """For an endpoint that takes a caller, the request and its path's text, in that order, and returns a `Response`."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        (role,), endpoint = self.dependant.dependencies, self.endpoint
        admit: Any = role.call

        async def handle(request: Request) -> Response:
            response: Response = await endpoint(await admit(request), request, **request.path_params)
            return response

        return handle
