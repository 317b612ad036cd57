"""Studies: reproductions of published results, and checks of the product, run by `striation study NAME`.

Every module or package here that defines `run(study)` is a study. Its name is the module's, with hyphens, and
the first line of its docstring describes it. A name that starts with an underscore is no study.

    def run(study: Study) -> None:
        rows = [(seed, score(seed)) for seed in study.track(range(study.size(100, quick=2)), "Panels")]
        study.table("scores", "Score of each panel", ("Seed", "Score"), rows)
        with study.plot("scores") as axes:
            axes.plot(*zip(*rows))
"""

import csv
import importlib
import math
import numbers
import pkgutil
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

from rich.console import Console
from rich.progress import track
from rich.table import Table
from rich.text import Text

_Item = TypeVar("_Item")


class StudyError(Exception):
    """A study cannot run as asked. The message says what to change."""


@dataclass(frozen=True)
class Study:
    """One run of a study. Its tables, plots and notes go into `folder`, and into `report.md` there."""

    folder: Path
    data: Path | None = None
    """The folder of measured data, if one was given."""
    quick: bool = False
    """Run at a size that only shows that the study works."""
    console: Console = field(default_factory=Console)

    def size(self, full: _Item, *, quick: _Item) -> _Item:
        return quick if self.quick else full

    def track(self, items: Collection[_Item], description: str) -> Iterable[_Item]:
        """The items, with a progress bar on stderr."""
        return track(items, description, total=len(items), console=Console(stderr=True))

    def data_file(self, name: str) -> Path:
        """A file of measured data. Catch the `StudyError` to go on without it."""
        if self.data is None or not (self.data / name).is_file():
            raise StudyError(f"The measured data {name} was not found. Give its folder with --data.")
        return self.data / name

    def note(self, text: str) -> None:
        self.console.print(Text(text))
        self._report(text)

    def table(self, name: str, title: str, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        """Show a table, and write it unrounded to `name`.csv."""
        kept = [tuple(row) for row in rows]
        with (self.folder / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([columns, *kept])
        cells = [[_written(value) for value in row] for row in kept]
        shown = Table(*columns, title=Text(title))
        for row in cells:
            shown.add_row(*map(Text, row))
        self.console.print(shown)
        lines = (f"| {' | '.join(row)} |" for row in (columns, ["---"] * len(columns), *cells))
        self._report(f"## {title}\n\n" + "\n".join(lines))

    @contextmanager
    def plot(self, name: str, rows: int = 1, columns: int = 1) -> Iterator[Any]:
        """Matplotlib axes (an array of them, for several), saved as `name`.png when the block ends."""
        from matplotlib.figure import Figure

        figure = Figure(figsize=(1.5 + 4.5 * columns, 0.5 + 3.5 * rows), layout="constrained")
        yield figure.subplots(rows, columns)
        figure.savefig(self.folder / f"{name}.png", dpi=50 if self.quick else 130)
        self._report(f"![{name}]({name}.png)")

    def _report(self, text: str) -> None:
        with (self.folder / "report.md").open("a", encoding="utf-8") as file:
            file.write(f"{text}\n\n")


def _written(value: object) -> str:
    """Four significant figures, or all the whole ones."""
    if value is None:
        return ""
    if isinstance(value, numbers.Integral) or not isinstance(value, numbers.Real):
        return str(value)
    number = float(value)
    return f"{number:.0f}" if math.isfinite(number) and 1e4 <= abs(number) < 1e9 else f"{number:.4g}"


def _module(name: str) -> ModuleType:
    return importlib.import_module(f"{__name__}.{name.replace('-', '_')}")


def _candidates() -> list[str]:
    names = (each.name for each in pkgutil.iter_modules(__path__))
    return [name.replace("_", "-") for name in names if not name.startswith("_")]


def available() -> dict[str, str]:
    """Each study's name and description."""
    modules = {name: _module(name) for name in _candidates()}
    return {name: (each.__doc__ or "").split("\n")[0] for name, each in modules.items() if hasattr(each, "run")}


def run_study(name: str, study: Study) -> None:
    """Run a study into its folder, replacing an earlier run's files of the same names."""
    if name not in _candidates() or not hasattr(_module(name), "run"):
        raise StudyError(f"No study is named {name!r}. Name one of: {', '.join(available())}.")
    try:
        study.folder.mkdir(parents=True, exist_ok=True)
        warning = "A quick run: too small to conclude from.\n\n" if study.quick else ""
        (study.folder / "report.md").write_text(f"# {name}\n\n{warning}", encoding="utf-8")
    except OSError as error:
        raise StudyError(f"Cannot write to {study.folder}: {error.strerror}. Give another --out.") from error
    _module(name).run(study)
