"""The fleet list as CSV for a spreadsheet. Every figure is rounded towards the safe side."""

import csv
import io
import math
from collections.abc import Iterable
from decimal import ROUND_CEILING, Context, Decimal
from typing import Any

import orjson

from striation.service.planning.standing import standings_of, walk_within_limit
from striation.service.store import fleet
from striation.service.store.database import Database
from striation.service.store.panels import Panel

_HEADER = (
    "panel_id",
    "asset",
    "condition",
    "cycle",
    "r95_cycles",
    "r99_cycles",
    "median_cycles",
    "crack_median_mm",
    "crack_p95_mm",
    "probability_critical",
    "due_at",
    "cycles_per_day",
    "cycles_per_day_source",
    "stale",
    "last_reading_at",
    "warnings",
    "tags",
    "due_on",
    "r95_days",
    "r95_flight_hours",
    "r95_cycles_today",
    "r95_days_today",
    "probability_critical_today",
    "inspection_due_on",
)
# A spreadsheet runs a cell that starts with one of these, even in its full-width form or after spaces.
_FORMULA_STARTS = tuple("=+-@＝＋－＠")


def export(database: Database, selection: fleet.Selection, sort: fleet.Sort, *, descending: bool) -> bytes:
    """The selected panels as CSV. The byte-order mark makes Excel read it as UTF-8."""
    lines: list[tuple[fleet.Key, bytes]] = []
    for chunk in walk_within_limit(database, selection):
        standings = zip(chunk, standings_of(chunk, selection.now), strict=True)
        lines += [(fleet.key_of(panel, sort), line_of(_cells(panel, standing))) for panel, standing in standings]
    lines.sort(reverse=descending)
    return b"".join(["\ufeff".encode(), line_of(_HEADER), *(line for _, line in lines)])


def _cells(panel: Panel, standing: dict[str, Any]) -> list[Any]:
    prognosis, today = orjson.loads(panel.prognosis), standing["today"] or {}
    values = {
        **prognosis,
        **standing,
        **{f"{name}_cycles": whole(cycles) for name, cycles in prognosis["rul"].items()},
        **{f"crack_{name}_mm": rounded_up(size, 4) for name, size in prognosis["crack_mm"].items()},
        **{f"r95_{unit}": whole((standing[f"rul_{unit}"] or {}).get("r95")) for unit in ("days", "flight_hours")},
        **{name: standing[name] and f"{standing[name][:19]}Z" for name in ("due_at", "last_reading_at")},
        "probability_critical": rounded_up(prognosis["probability_critical"], 3),
        "cycles_per_day": rounded_up(standing["cycles_per_day"], 4),
        "stale": "yes" if standing["stale"] else "no",
        "warnings": panel.warnings.replace(",", " ").strip(),
        "tags": " | ".join(f"{name}:{value}" for name, value in sorted(panel.tags.items())),
        "r95_cycles_today": whole(today.get("r95")),
        "r95_days_today": whole(today.get("r95_days")),
        "probability_critical_today": rounded_up(today.get("probability_critical"), 3),
    }
    return [values[name] for name in _HEADER]


def whole(life: float | None) -> int | None:
    return None if life is None else math.floor(life)


def rounded_up(value: float | None, digits: int) -> float | None:
    """To so many significant digits. The last few of a float are noise, which must not turn 6 into 6.001."""
    return None if value is None else float(Context(digits, ROUND_CEILING).plus(Decimal(f"{value:.9g}")))


def line_of(cells: Iterable[Any]) -> bytes:
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC).writerow(map(_inert, cells))
    return text.getvalue().encode()


def _inert(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    # Where the list separator is a semicolon, a spreadsheet starts a cell after each, whatever the quotes say.
    parts = cell.split(";")
    return ";".join(
        f"'{part}" if part.replace('"', " ").lstrip().startswith(_FORMULA_STARTS) else part for part in parts
    )
