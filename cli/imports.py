"""`striation import`: send a measurement file to a running service."""

from pathlib import Path
from typing import Annotated, Any
from urllib.parse import quote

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

_NOT_SENT = ("file", "panel", "panel_in_file", "url", "key", "as_json")


def _reading(text: str) -> Any:
    return typer.Option(help=text, rich_help_panel="Where the file is ambiguous")


def import_file(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(help="CSV, TSV or xlsx.")],
    panel: Annotated[
        str | None, typer.Option(help="The panel's id. Left out, the file's column of panels gives the ids.")
    ] = None,
    panel_in_file: Annotated[str | None, typer.Option(help="What the file calls --panel, if not by its id.")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Check the file, but store nothing.")] = False,
    sensor: Annotated[str | None, typer.Option(help="The sensor of rows that name none.")] = None,
    sizes: Annotated[str | None, _reading("convert or as_given, where header and sensor differ on a or 2a.")] = None,
    encoding: Annotated[str | None, _reading("Such as cp1252.")] = None,
    delimiter: Annotated[str | None, _reading("comma, semicolon, tab, pipe or space.")] = None,
    decimal: Annotated[str | None, _reading("point or comma.")] = None,
    sheet: Annotated[str | None, _reading("A name, or a number from 1.")] = None,
    length_unit: Annotated[str | None, _reading("mm, cm, m, um, in or mil.")] = None,
    cycle_unit: Annotated[str | None, _reading("cycles, kilocycles or megacycles.")] = None,
    date_order: Annotated[str | None, _reading("dmy, mdy or ymd.")] = None,
    time_zone: Annotated[str | None, _reading("Such as UTC, +01:00 or Europe/Paris.")] = None,
    cycle_column: Annotated[str | None, _reading("A header, or a number from 1.")] = None,
    crack_column: Annotated[str | None, _reading("A header, a number from 1, or none.")] = None,
    panel_column: Annotated[str | None, _reading("Likewise.")] = None,
    sensor_column: Annotated[str | None, _reading("Likewise.")] = None,
    sd_column: Annotated[str | None, _reading("Likewise.")] = None,
    time_column: Annotated[str | None, _reading("Likewise.")] = None,
    id_column: Annotated[str | None, _reading("Likewise.")] = None,
    fill_panels: Annotated[bool | None, _reading("An empty panel cell means the panel of the row above.")] = None,
    url: Url = DEFAULT_URL,
    key: Key = None,
    as_json: AsJson = False,
) -> None:
    """Import a file of measurements, all or nothing."""
    options = {name: value for name, value in context.params.items() if name not in _NOT_SENT}
    if panel is None and panel_in_file is not None:
        fail("--panel-in-file is given without --panel. Add the id of the panel that takes those rows.")
    data = model_files.read(file)
    path = "/v1/imports" if panel is None else f"/v1/panels/{quote(panel, safe='')}/imports"
    receipt = ask(url, key, path, {**options, "panel": panel_in_file}, data).json()
    if as_json:
        print_json(receipt)
    else:
        _show(receipt)


def _show(receipt: dict[str, Any]) -> None:
    described, is_dry = receipt["file"], receipt["dry_run"]
    items = receipt.get("items", [receipt])
    columns = ", ".join(f"{field} from {header!r}" for field, header in described["columns"].items())
    unit = described["length_unit"] and f"Sizes in the file are in {described['length_unit']}."
    ignored = described["ignored_columns"] and f"Ignored columns: {', '.join(described['ignored_columns'])}."
    for line in filter(None, (f"Read {columns}.", unit, ignored, *described["notes"])):
        typer.echo(plain(line))
    if is_dry:
        first = ", ".join(f"{name} {value}" for name, value in items[0]["preview"][0].items())
        typer.echo(plain(f"The first record: {first}."))
    numbers = ("New", "Duplicates", "r95 as it stands" if is_dry else "r95")
    rows = [
        (
            item["prognosis"]["panel_id"],
            f"{item['accepted']:,}",
            f"{item['duplicates']:,}",
            cycles(item["prognosis"]["rul"]["r95"]),
            " ".join(warning["code"] for warning in item["prognosis"]["warnings"]),
        )
        for item in items
    ]
    print_table(("Panel", *numbers, "Warnings"), rows, numbers=numbers)
    print_remarks((item["prognosis"]["panel_id"], remark) for item in items for remark in item.get("remarks", ()))
    typer.echo("Dry run: nothing was stored." if is_dry else f"Records stored: {receipt['accepted']:,}.")


def register(app: typer.Typer) -> None:
    app.command("import")(import_file)
