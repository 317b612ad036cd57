"""How a command talks to a running service, and shows people its answers."""

import json
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Annotated, Any

import typer

from striation.cli import fail

if TYPE_CHECKING:
    import httpx

DEFAULT_URL = "http://127.0.0.1:8000"
Url = Annotated[str, typer.Option(envvar="STRIATION_URL", help="The service's address.")]
Key = Annotated[str | None, typer.Option(envvar="STRIATION_KEY", help="An API key, if the service has keys.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, for scripts.")]

_PATIENCE_SECONDS = 1.5  # Enough to be told once that the service is busy.
_ANSWER_SECONDS = 900  # A long file is folded record by record before it is answered.


def ask(
    url: str,
    key: str | None,
    path: str,
    params: dict[str, Any],
    body: bytes | None = None,
    *,
    json: Any = None,
    method: str | None = None,
) -> "httpx.Response":
    """GET a route, or POST a file or JSON to it, unless `method` is given. Anything but success ends the command."""
    from striation.client import Client, ClientError

    method = method or ("GET" if body is None and json is None else "POST")
    try:
        with Client(url, key, timeout_seconds=_ANSWER_SECONDS, patience_seconds=_PATIENCE_SECONDS) as client:
            response = client.request(method, path, params=params, content=body, json=json)
    except ValueError as error:
        if str(error).startswith("key "):
            fail(f"--{error}")
        fail(f"No request can be made of --url {url!r} and these arguments: {error}")
    except ClientError as error:
        fail(plain(str(error)) + _hint(error))
    kind = response.headers.get("content-type", "").partition(";")[0]
    if response.status_code != 204 and kind not in ("application/json", "text/csv"):
        fail(f"{url} answered {response.status_code}, but not as Striation does. Check --url.")
    return response


def _hint(error: Exception) -> str:
    from striation.client.errors import ForeignAnswerError

    if isinstance(error.__cause__ or error, ForeignAnswerError):
        return " Check --url."
    hints = {None: " Start `striation serve`, or set --url.", 401: " Here, set --key or STRIATION_KEY."}
    return hints.get(getattr(error, "status", None), "")


def plain(text: str) -> str:
    """Text with its control characters spelt out, so that it cannot steer a terminal."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def print_json(value: object) -> None:
    typer.echo(json.dumps(value))


def print_remarks(remarks: Iterable[tuple[str, dict[str, str]]]) -> None:
    """Each message once, after the names of the first few things that it concerns."""
    names: dict[str, list[str]] = {}
    for name, remark in remarks:
        names.setdefault(remark["message"], []).append(name)
    for message, each in names.items():
        more = f" and {len(each) - 3:,} more" if len(each) > 3 else ""
        typer.echo(plain(f"{', '.join(each[:3])}{more}: {message}"))


def print_table(headers: Sequence[str], rows: Iterable[Sequence[str]], *, numbers: Sequence[str] = ()) -> None:
    """Cells are never read as markup, and never cut short. The columns in `numbers` are set to the right."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=None, pad_edge=False, show_header=any(headers))
    for header in headers:
        table.add_column(header, justify="right" if header in numbers else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(plain(cell)) for cell in row))
    console = Console()
    (console if console.is_terminal else Console(width=1000)).print(table)


def cycles(count: float | None) -> str:
    """A life in whole cycles, rounded down."""
    return "unlimited" if count is None else f"{int(count):,}"
