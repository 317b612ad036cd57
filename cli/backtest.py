"""`striation backtest`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from striation.cli import fail

if TYPE_CHECKING:
    from striation.engine import Model, Record
    from striation.engine.learning.backtest import Replay

# What the service adds to a panel or template that it gives back. Any other unknown field is a mistake.
_ONLY_IN_ANSWERS = (
    *("status", "life", "created_at", "created_by"),
    *("name", "updated_at", "updated_by", "unused_panel_ids", "warnings"),
    *("description", "source", "assumed"),
)


def backtest(
    file: Annotated[
        typer.FileBinaryRead,
        typer.Argument(help="CSV, TSV or xlsx with a specimen, a cycle and a crack size in each row."),
    ],
    model: Annotated[
        typer.FileBinaryRead,
        typer.Option(envvar="STRIATION_MODEL", help="JSON: a model, or a panel or template that holds one."),
    ],
    learn: Annotated[
        bool,
        typer.Option(envvar="STRIATION_LEARN", help="Learn each specimen's prior from the other specimens."),
    ] = True,
    folds: Annotated[
        int,
        typer.Option(envvar="STRIATION_FOLDS", min=2, help="Hold the specimens out in at most so many groups."),
    ] = 40,
    failed_at_end: Annotated[
        bool,
        typer.Option(
            "--failed-at-end",
            envvar="STRIATION_FAILED_AT_END",
            help="Every specimen failed at its last row, rather than on reaching the model's critical size.",
        ),
    ] = False,
    read: Annotated[
        list[str] | None,
        typer.Option(envvar="STRIATION_READ", help="How to read FILE, such as length_unit=in. May be repeated."),
    ] = None,
    out: Annotated[
        Path,
        typer.Option(envvar="STRIATION_OUT", file_okay=False, help="Folder for the report and its plot."),
    ] = Path("backtest"),
) -> None:
    """Replay run-to-failure records, and report how often the bounds failed."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    from striation import engine
    from striation.engine.learning import backtest as replaying

    resolved, specimens = _inputs(file.read(), model.read(), read or [])
    if learn and len(specimens) < 2:
        fail("FILE holds one specimen, so there is none to learn from. Add --no-learn.")
    ends = {name: float(max(each.cycle for each in records)) for name, records in specimens.items()}
    try:
        out.mkdir(parents=True, exist_ok=True)
        with Progress(*Progress.get_default_columns(), MofNCompleteColumn(), console=Console(stderr=True)) as bar:
            task = bar.add_task("Specimens", total=None)
            replays = replaying.backtest(
                resolved,
                specimens,
                lives={name: end for name, end in ends.items() if end} if failed_at_end else None,
                folds=folds if learn else None,
                progress=lambda done, total: bar.update(task, completed=done, total=total),
            )
        _report(out, replays, len(specimens), min(folds, len(replays)) if learn else None)
    except engine.InputError as error:
        fail(error)
    except OSError as error:
        fail(f"Cannot write to {out}: {error.strerror}. Give another --out.")
    typer.echo(f"Wrote report.md, scores.csv, rul.png and backtest.json in {out}.", err=True)


def _inputs(data: bytes, definition: bytes, read: list[str]) -> tuple["Model", dict[str, list["Record"]]]:
    from striation.backtesting.specimens import specimens_in
    from striation.engine import Model
    from striation.files import FileError, ReadOptions, read_table
    from striation.service.callers.definitions import NewPanel
    from striation.service.callers.problems import RefusalError
    from striation.service.ingest.parsing import validated

    try:
        given = json.loads(definition)
    except (ValueError, RecursionError) as error:
        fail(f"--model is not JSON: {error}.")
    start_cycle = 0
    try:
        if isinstance(given, dict) and "model" in given:
            panel = {name: given[name] for name in given if name not in _ONLY_IN_ANSWERS}
            given, start_cycle = given["model"], validated(NewPanel, panel | {"id": "any"}).start_cycle
        model = validated(Model, given, "model")
        options = validated(ReadOptions, dict(each.partition("=")[::2] for each in read), "--read")
    except RefusalError as error:
        fail(error)
    try:
        return model, specimens_in(read_table(data, options), model, start_cycle)
    except FileError as error:
        names = [name for name in ReadOptions.model_fields if name in str(error)]
        fail(f"{error} Here that is --read {names[0]}=VALUE." if names else error)


def _report(out: Path, replays: list["Replay"], specimens: int, folds: int | None) -> None:
    import orjson
    from rich.console import Console

    from striation.backtesting.report import COLUMNS, cells_of, draw
    from striation.engine.learning.backtest_scores import HORIZON_ALPHA, scores_of
    from striation.studies import Study

    scores = scores_of(replays)
    (out / "report.md").write_text("# Back-test\n\n", encoding="utf-8")
    console = Console()
    study = Study(out, console=console if console.is_terminal else Console(width=130))
    how = f"Each prior was learnt from other specimens, in {folds} folds." if folds else "Nothing was learnt."
    study.note(f"{len(replays)} of {specimens} specimens failed, and are scored. {how}")
    rows = [(f"{stage:.0%}", *cells_of(score)) for stage, score in scores.stages.items()]
    study.table(
        "scores",
        "Scores, with 95% intervals on the failure rates",
        ("Life", *COLUMNS),
        [*rows, ("All", *cells_of(scores.overall))],
    )
    study.note(
        f"Prognostic horizon (±{HORIZON_ALPHA:.0%} of life): {scores.horizon:.0%} of life. "
        f"Cumulative relative accuracy: {scores.cumulative_relative_accuracy:.3f}."
    )
    for name, rate, allowed in (
        ("r95", scores.overall.before_r95, 0.05),
        ("r99", scores.overall.before_r99, 0.01),
    ):
        if rate.low > allowed:
            study.note(f"{name} does not hold: specimens fail before it clearly more often than {allowed:.0%}.")
    if len(replays) < specimens:
        study.note("Those that did not fail are mostly the slow ones, so these failure rates tend to be too high.")
    with study.plot("rul", columns=2) as axes:
        draw(axes, replays)
    options = orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_NON_STR_KEYS
    (out / "backtest.json").write_bytes(orjson.dumps({"scores": scores, "replays": replays}, option=options))


def register(app: typer.Typer) -> None:
    app.command()(backtest)
