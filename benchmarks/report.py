"""What a benchmark yields, and how it is printed."""

import os
import platform
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import psutil


class WrongAnswerError(Exception):
    """Speed counts only for right answers, so a wrong one ends its benchmark."""


def require(condition, complaint):
    if not condition:
        raise WrongAnswerError(complaint)


class Row(NamedTuple):
    """One figure. Without `least` or `most` it is only reported."""

    work: str
    value: float
    unit: str = "×"
    detail: str = ""
    least: float | None = None
    most: float | None = None

    @property
    def is_met(self):
        if self.least is not None:
            return bool(self.value >= self.least)
        return None if self.most is None else bool(self.value <= self.most)

    @property
    def cells(self):
        space = "" if self.unit in ("×", "%") else " "
        sign, bound = ("≥", self.least) if self.least is not None else ("≤", self.most)
        return (
            self.work,
            f"{figure(self.value)}{space}{self.unit}",
            "" if bound is None else f"{sign} {bound:,g}{space}{self.unit}",
            {True: "met", False: "MISSED", None: ""}[self.is_met],
            self.detail,
        )

    def __str__(self):
        return " | ".join(filter(None, self.cells))


def figure(value):
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def duration(seconds):
    unit, scale = ("s", 1) if seconds >= 1 else ("ms", 1e3) if seconds >= 1e-3 else ("µs", 1e6)
    return f"{figure(seconds * scale)} {unit}"


def table(rows):
    """Markdown, from pairs of a benchmark's name and a row."""
    lines = [("Name", "Work", "Result", "Target", "Met", "Measured")]
    lines += [(name, *row.cells) for name, row in rows]
    # The last column is left ragged, as its cells differ widely in length.
    widths = [*(max(map(len, column)) for column in list(zip(*lines, strict=True))[:-1]), 8]
    lines.insert(1, tuple("-" * width for width in widths))
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)


def machine():
    """The hardware, the software, and how busy the machine is."""
    processor, described = platform.processor() or platform.machine(), Path("/proc/cpuinfo")
    if described.exists():
        lines = described.read_text().splitlines()
        names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
        processor = next(names, processor)
    packages = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba", "fastapi", "uvicorn"))
    return (
        f"{processor}, {os.cpu_count()} cores, {psutil.virtual_memory().total / 2**30:.0f} GiB; "
        f"{platform.system()}, Python {platform.python_version()}, {packages}. "
        f"Load average before the run: {psutil.getloadavg()[0]:.2f}."
    )
