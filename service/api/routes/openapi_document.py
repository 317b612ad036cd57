"""The OpenAPI document, for a caller who may reach the service under a sub-path."""

from fastapi import APIRouter, Request, Response

from striation.service.api.dependencies import service_of
from striation.service.api.pages import answer
from striation.service.api.proxies import sign_of_proxy

router = APIRouter(include_in_schema=False)


@router.api_route("/openapi.json", methods=["GET", "HEAD"])
async def get_openapi(request: Request) -> Response:
    document = await service_of(request).compute(request.app.openapi)
    if sign_of_proxy(request.scope, dict(request.scope["headers"])):
        # A server's URL is relative to the document's own, so it keeps the caller's scheme and host.
        document = {**document, "servers": [{"url": request.scope["state"]["prefix"].decode() or "."}]}
    return answer(document)
