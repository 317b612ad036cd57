"""`striation fit-map`."""

import json
from typing import Annotated

import typer

from striation.cli import fail


def fit_map(
    results: Annotated[
        typer.FileBinaryRead, typer.Argument(help="A JSON file, as for POST /v1/maps/fit; - reads stdin.")
    ],
) -> None:
    """Fit K to finite-element results, and print the map as a model's geometry."""
    from striation.engine import InputError
    from striation.engine.physics.geometries import fitting
    from striation.service.callers.problems import RefusalError
    from striation.service.ingest.parsing import validated

    try:
        request = json.loads(results.read())
    except (ValueError, RecursionError) as error:
        fail(f"The file is not JSON: {error}.")
    try:
        fitted = fitting.fit_map(validated(fitting.MapFit, request))
    except (RefusalError, InputError) as error:
        fail(error)
    left_out = fitted.leave_one_out
    typer.echo(
        f"Leave-one-out error of K at {left_out.points} points: median {left_out.median:.1%}, "
        f"rms {left_out.rms:.1%}, worst {left_out.worst:.1%}.",
        err=True,
    )
    typer.echo(fitted.model_dump_json(exclude_none=True))


def register(app: typer.Typer) -> None:
    app.command("fit-map")(fit_map)
