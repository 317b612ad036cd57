"""A file that is sent as the body of a request."""

from fastapi import Request

from striation.service.callers.problems import RefusalError

_FILE = {"schema": {"type": "string", "format": "binary"}}
FILE_BODY = {"requestBody": {"required": True, "content": {"application/octet-stream": _FILE}}}
"""The route's `openapi_extra`."""


async def file_in(request: Request) -> bytes:
    if request.headers.get("content-type", "").lower().startswith("multipart/"):
        raise RefusalError(415, "The body is a form. Send the file itself, as with curl --data-binary @FILE.")
    return await request.body()
