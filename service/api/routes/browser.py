"""What a browser loads: the dashboard, the API's reference page, and their files. None holds fleet data."""

from fastapi import APIRouter, Request, Response

from striation.service.api import dashboard
from striation.service.api.dependencies import service_of
from striation.service.callers.problems import RefusalError, shown

router = APIRouter(include_in_schema=False)

_OWN_FILES_ONLY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
# With no trusted type allowed, the browser itself refuses to parse any string as markup.
_DASHBOARD_POLICY = f"{_OWN_FILES_ONLY}; img-src 'self'; require-trusted-types-for 'script'; trusted-types 'none'"
# Swagger UI draws its icons from data URLs, and renders the descriptions' Markdown.
_REFERENCE_POLICY = f"{_OWN_FILES_ONLY}; img-src 'self' data:"


async def _send(request: Request, name: str, policy: str, *, is_simulated: bool = False) -> Response:
    file = await service_of(request).compute(dashboard.load, name, is_simulated)
    headers = {
        "Cache-Control": "no-cache",
        "Content-Security-Policy": policy,
        "ETag": file.etag,
        "Referrer-Policy": "same-origin",
        "Vary": "Accept-Encoding",
        "X-Content-Type-Options": "nosniff",
    }
    if file.etag in request.headers.get("if-none-match", ""):
        return Response(status_code=304, headers=headers)
    if "gzip" in request.headers.get("accept-encoding", ""):
        return Response(file.gzipped, 200, {**headers, "Content-Encoding": "gzip"}, file.media_type)
    return Response(file.body, 200, headers, file.media_type)


@router.api_route("/", methods=["GET", "HEAD"])
async def get_dashboard(request: Request) -> Response:
    is_simulated = service_of(request) in dashboard.simulated
    return await _send(request, "index.html", _DASHBOARD_POLICY, is_simulated=is_simulated)


@router.api_route("/docs", methods=["GET", "HEAD"])
async def get_reference(request: Request) -> Response:
    return await _send(request, "reference.html", _REFERENCE_POLICY)


@router.api_route("/static/{name:path}", methods=["GET", "HEAD"])
async def get_asset(request: Request, name: str) -> Response:
    if name not in dashboard.asset_names():
        raise RefusalError(404, f"The dashboard has no file {shown(name)}. Reload the page.")
    return await _send(request, name, _DASHBOARD_POLICY)
