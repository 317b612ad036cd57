"""`striation read-spectrum`."""

import json
from typing import Annotated

import typer

from striation.cli import fail


def read_spectrum(
    file: Annotated[typer.FileBinaryRead, typer.Argument(help="Text or xlsx; - reads stdin.")],
    layout: Annotated[str, typer.Option(help="sub, turning_points, table, range_matrix or amplitude_matrix.")],
    scale_mpa: Annotated[float | None, typer.Option(help="The stress that a value of 1 stands for.")] = None,
    scale_kn: Annotated[float | None, typer.Option(help="The force that a value of 1 stands for.")] = None,
    counter_per_pass: Annotated[
        float | None, typer.Option(help="How far the panel's counter moves in one pass, if not by its cycles.")
    ] = None,
    column: Annotated[str | None, typer.Option(help="The column of turning points, beside others.")] = None,
    delimiter: Annotated[str | None, typer.Option(help="comma, semicolon, tab, pipe or space.")] = None,
    decimal: Annotated[str | None, typer.Option(help="point or comma.")] = None,
    encoding: Annotated[str | None, typer.Option(help="Of a text file that has no byte-order mark.")] = None,
    sheet: Annotated[str | None, typer.Option(help="Of a workbook: its name, or number from 1.")] = None,
) -> None:
    """Read a load spectrum from a file, and print it as a model's loading."""
    from striation.service.callers.problems import RefusalError
    from striation.service.ingest.parsing import validated
    from striation.service.planning.spectra import SpectrumRequest, read_loading

    scales = {"scale_mpa": scale_mpa, "scale_kn": scale_kn, "counter_per_pass": counter_per_pass}
    cells = {"column": column, "delimiter": delimiter, "decimal": decimal, "encoding": encoding, "sheet": sheet}
    try:
        read = read_loading(file.read(), validated(SpectrumRequest, {"layout": layout, **scales, **cells}))
    except RefusalError as error:
        fail(error)
    unit = "MPa" if scale_kn is None else "kN"
    summary = f"{read['cycles']:,.10g} cycles a pass, between {read['lowest']:g} and {read['highest']:g} {unit}."
    skipped = [f"Rows that hold no load: {', '.join(map(str, rows[:20]))}."] if (rows := read["skipped_rows"]) else []
    typer.echo(" ".join([summary, *skipped, *read["notes"]]), err=True)
    typer.echo(json.dumps(read["loading"]))


def register(app: typer.Typer) -> None:
    app.command("read-spectrum")(read_spectrum)
