"""`striation backtest`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from striation.cli import fail
from striation.cli.backtest_inputs import Inputs, inputs_of

if TYPE_CHECKING:
    from striation.engine.learning.backtest import Replay


def backtest(
    file: Annotated[
        typer.FileBinaryRead,
        typer.Argument(help="CSV, TSV or xlsx with a specimen, a cycle and a crack size in each row; or JSON."),
    ],
    model: Annotated[
        typer.FileBinaryRead | None,
        typer.Option(
            envvar="STRIATION_MODEL",
            help="JSON: a model, or a panel or template that holds one. `specimens` may add each one's sections.",
        ),
    ] = None,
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
    loads: Annotated[
        bool,
        typer.Option(envvar="STRIATION_LOADS", help="Take the loads that FILE gives, in place of the model's."),
    ] = True,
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

    inputs = inputs_of(file.read(), model.read() if model else None, read or [], with_loads=loads)
    specimens = inputs.records
    if learn and len(specimens) < 2:
        fail("FILE holds one specimen, so there is none to learn from. Add --no-learn.")
    ends = {name: float(max(each.cycle for each in records)) for name, records in specimens.items()}
    lives = {name: end if failed_at_end else None for name, end in ends.items() if end} | inputs.lives
    try:
        out.mkdir(parents=True, exist_ok=True)
        with Progress(*Progress.get_default_columns(), MofNCompleteColumn(), console=Console(stderr=True)) as bar:
            task = bar.add_task("Specimens", total=None)
            replays = replaying.backtest(
                inputs.models,
                specimens,
                lives=lives,
                sets=inputs.sets,
                folds=folds if learn else None,
                progress=lambda done, total: bar.update(task, completed=done, total=total),
            )
        _report(out, replays, inputs, min(folds, len(replays)) if learn else None)
    except engine.InputError as error:
        fail(error)
    except OSError as error:
        fail(f"Cannot write to {out}: {error.strerror}. Give another --out.")
    typer.echo(f"Wrote report.md, scores.csv, rul.png and backtest.json in {out}.", err=True)


def _report(out: Path, replays: list["Replay"], inputs: Inputs, folds: int | None) -> None:
    import orjson
    from rich.console import Console

    from striation.backtesting import report
    from striation.engine.learning.backtest_scores import HORIZON_ALPHA, failures_of, scores_of
    from striation.studies import Study

    scores, failures, specimens = scores_of(replays), failures_of(replays), len(inputs.records)
    (out / "report.md").write_text("# Back-test\n\n", encoding="utf-8")
    console = Console()
    study = Study(out, console=console if console.is_terminal else Console(width=160))
    how = f"Each prior was learnt from other specimens, in {folds} folds." if folds else "Nothing was learnt."
    study.note(f"{len(replays)} of {specimens} specimens failed, and are scored. {how}")
    for note in (*inputs.notes, *report.caveats(replays, inputs.sets if folds else {})):
        study.note(note)
    rows = [(f"{stage:.0%}", *report.cells_of(score)) for stage, score in scores.stages.items()]
    study.table(
        "scores",
        "Scores, with 95% intervals on the failure rates",
        ("Life", *report.COLUMNS),
        [*rows, ("All", *report.cells_of(scores.overall))],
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
    (out / "failures.csv").unlink(missing_ok=True)
    if failures:
        study.note(f"{scores.overall.unwarned} of {len(failures)} failures before r95 came with no warning.")
        study.table("failures", "Failures before r95", report.FAILURE_COLUMNS, map(report.failure_cells, failures))
    with study.plot("rul", columns=2) as axes:
        report.draw(axes, replays)
    saved = {"scores": scores, "replays": replays, "failures": failures}
    (out / "backtest.json").write_bytes(
        orjson.dumps(saved, option=orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_NON_STR_KEYS)
    )


def register(app: typer.Typer) -> None:
    app.command()(backtest)
