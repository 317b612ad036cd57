"""`striation register`: register one panel, or a spreadsheet of them, with a running service."""

from pathlib import Path
from typing import Annotated, Any

import typer

from striation.cli import fail, model_files
from striation.cli.remote import (
    DEFAULT_URL,
    AsJson,
    Key,
    Url,
    ask,
    cycles,
    plain,
    print_json,
    print_remarks,
    print_table,
)

_OF_ONE = ("id", "asset", "start_cycle", "cycles_per_day")
_OF_A_SHEET = ("other_columns", "length_unit", "sheet", "delimiter", "decimal", "encoding")


def _one(text: str, *names: str) -> Any:
    return typer.Option(*names, help=text, rich_help_panel="For one panel")


def _sheet(text: str) -> Any:
    return typer.Option(help=text, rich_help_panel="For a spreadsheet")


def register_panels(
    context: typer.Context,
    file: Annotated[
        Path | None,
        typer.Argument(help="CSV, TSV or xlsx with a panel in each row; or JSON with one panel's model or body."),
    ] = None,
    template: Annotated[str | None, typer.Option(help="For panels that name none.")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Check, and give each life, but store nothing.")] = False,
    id: Annotated[str | None, _one("The panel's id.", "--id")] = None,
    asset: Annotated[str | None, _one("What it is a part of.")] = None,
    start_cycle: Annotated[int | None, _one("The count at which the initial crack holds.")] = None,
    cycles_per_day: Annotated[float | None, _one("Gives it a due date.")] = None,
    other_columns: Annotated[str | None, _sheet("tags or ignore. By default an unknown column is refused.")] = None,
    length_unit: Annotated[str | None, _sheet("mm, cm, m, um, in or mil, where a header gives none.")] = None,
    sheet: Annotated[str | None, _sheet("A name, or a number from 1.")] = None,
    delimiter: Annotated[str | None, _sheet("comma, semicolon, tab, pipe or space.")] = None,
    decimal: Annotated[str | None, _sheet("point or comma.")] = None,
    encoding: Annotated[str | None, _sheet("Such as cp1252.")] = None,
    url: Url = DEFAULT_URL,
    key: Key = None,
    as_json: AsJson = False,
) -> None:
    """Register panels, all or none. One that is registered already is left as it is."""
    data = b"{}" if file is None else model_files.read(file)
    is_sheet = not data.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{")
    given = {name: value for name, value in context.params.items() if value is not None}
    if misplaced := [name for name in (_OF_ONE if is_sheet else _OF_A_SHEET) if name in given]:
        mend = "is for one panel. Give it as a column" if is_sheet else "is for a spreadsheet. Leave it out"
        fail(f"--{misplaced[0].replace('_', '-')} {mend}.")
    if is_sheet:
        options = {name: given.get(name) for name in ("template", "dry_run", *_OF_A_SHEET)}
        told = ask(url, key, "/v1/registrations", options, data).json()
    else:
        body = {} if file is None else model_files.body_of(model_files.json_in(data, "FILE"), "FILE")
        told = _register_one(
            url, key, body | {name: given[name] for name in ("template", *_OF_ONE) if name in given}, dry_run
        )
    if as_json:
        print_json(told)
    else:
        _show(told)


def _register_one(url: str, key: str | None, body: dict[str, Any], dry_run: bool) -> dict[str, Any]:
    """Answers as the route for a spreadsheet does."""
    if "id" not in body:
        fail("The panel has no id. Add --id, or give a spreadsheet of panels as FILE.")
    trial = {name: body[name] for name in ("template", "model", "start_cycle") if name in body}
    preview = ask(url, key, "/v1/preview", {"points": 2}, json=trial).json()
    known = ask(url, key, "/v1/fleet", {"panel_id": body["id"], "status": "all"}).json()["items"]
    ask(url, key, "/v1/panels", {"dry_run": dry_run}, json=body)
    is_new = not known
    item = {
        **{name: body.get(name) for name in ("id", "asset", "template")},
        "status": "new" if is_new else "exists",
        "r95": (preview["prognosis"] if is_new else known[0])["rul"]["r95"],
        "remarks": preview.get("remarks", []),
    }
    return {"dry_run": dry_run, "registered": int(is_new), "existing": int(not is_new), "items": [item]}


def _show(told: dict[str, Any]) -> None:
    if columns := told.get("columns"):
        typer.echo(plain(f"Read {', '.join(f'{header!r} as {meaning}' for header, meaning in columns.items())}."))
    rows = [
        (item["id"], item["asset"] or "", item["template"] or "", item["status"], cycles(item["r95"]))
        for item in told["items"]
    ]
    print_table(("Panel", "Asset", "Template", "Status", "r95"), rows, numbers=("r95",))
    print_remarks((item["id"], remark) for item in told["items"] for remark in item.get("remarks", ()))
    done = f"Panels registered: {told['registered']:,}. Already there: {told['existing']:,}."
    typer.echo("Dry run: nothing was stored." if told["dry_run"] else done)


def register(app: typer.Typer) -> None:
    app.command("register")(register_panels)
