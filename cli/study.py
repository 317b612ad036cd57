"""`striation study`."""

from pathlib import Path
from typing import Annotated

import typer

from striation.cli import fail


def study(
    name: Annotated[str | None, typer.Argument(help="The study. Leave it out to list them.")] = None,
    out: Annotated[
        Path | None,
        typer.Option(envvar="STRIATION_OUT", help="Folder for the tables and plots; by default studies/NAME."),
    ] = None,
    data: Annotated[
        Path | None,
        typer.Option(
            envvar=["STRIATION_DATA", "STRIATION_TEST_DATA"],
            exists=True,
            file_okay=False,
            help="Folder of measured data, for the studies that use it.",
        ),
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="A tiny run, too small to conclude from.")] = False,
) -> None:
    """Reproduce a paper's study, or run one of the product's own, and write its tables and plots."""
    from striation.studies import Study, StudyError, available, run_study

    if name is None:
        for each, description in available().items():
            typer.echo(f"{each:<16} {description}")
        return
    folder = out or Path("studies") / name
    try:
        run_study(name, Study(folder, data, quick))
    except StudyError as error:
        fail(error)
    typer.echo(f"Wrote {folder / 'report.md'}, with its tables and plots.", err=True)


def register(app: typer.Typer) -> None:
    app.command()(study)
