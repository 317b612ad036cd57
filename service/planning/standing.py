"""Where a panel stands today: its condition and dates, for the fleet list and for a spreadsheet."""

import csv
import io
from collections.abc import Iterable
from typing import Any, Literal

import orjson

from striation.service.basics.times import rfc3339
from striation.service.callers.problems import RefusalError
from striation.service.store import fleet
from striation.service.store.database import Database
from striation.service.store.panels import ACTIVE, Panel
from striation.service.store.tables import NEVER

Condition = Literal["retired", "critical", "stale", "overdue", "warning", "ok"]

EXPORTED_PANELS = 250_000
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
)
# A spreadsheet runs a cell that starts with one of these, even in its full-width form or after spaces.
_FORMULA_STARTS = tuple("=+-@＝＋－＠")


def pace_of(panel: Panel) -> float | None:
    """Cycles a day: as declared, or else as estimated from the records' times."""
    return panel.cycles_per_day or panel.estimated_cycles_per_day


def date_of(seconds: float | None) -> str | None:
    return None if seconds is None or seconds >= NEVER else rfc3339(seconds)


def condition_of(panel: Panel, now: float) -> Condition:
    """The gravest thing that holds."""
    if panel.status != ACTIVE:
        return "retired"
    if ",critical," in panel.warnings:
        return "critical"
    if panel.stale_at <= now:
        return "stale"
    if panel.due_at <= now:
        return "overdue"
    return "warning" if panel.warnings else "ok"


def standing_of(panel: Panel, now: float) -> dict[str, Any]:
    """What the fleet list adds to a prognosis."""
    pace = pace_of(panel)
    return {
        "asset": panel.asset,
        "tags": panel.tags,
        "condition": condition_of(panel, now),
        "stale": panel.stale_at <= now,
        "stale_at": date_of(panel.stale_at),
        "last_reading_at": date_of(panel.last_reading_at),
        "due_at": date_of(panel.due_at),
        "cycles_per_day": pace,
        "cycles_per_day_source": pace and ("declared" if panel.cycles_per_day else "estimated"),
    }


def export(database: Database, selection: fleet.Selection, sort: fleet.Sort, *, descending: bool) -> bytes:
    """The selected panels as CSV. The byte-order mark makes Excel read it as UTF-8."""
    lines: list[tuple[fleet.Key, bytes]] = []
    for chunk in fleet.walk(database, selection):
        lines += [(fleet.key_of(panel, sort), _line(_cells(panel, selection.now))) for panel in chunk]
        if len(lines) > EXPORTED_PANELS:
            raise RefusalError(
                422,
                f"The filters leave over {EXPORTED_PANELS} panels. Narrow them, as by asset or r95_below.",
            )
    lines.sort(reverse=descending)
    return b"".join(["\ufeff".encode(), _line(_HEADER), *(line for _, line in lines)])


def _cells(panel: Panel, now: float) -> list[Any]:
    prognosis = orjson.loads(panel.prognosis)
    values = {
        **prognosis,
        **standing_of(panel, now),
        **{f"{name}_cycles": cycles for name, cycles in prognosis["rul"].items()},
        **{f"crack_{name}_mm": size for name, size in prognosis["crack_mm"].items()},
        "stale": "yes" if panel.stale_at <= now else "no",
        "warnings": panel.warnings.replace(",", " ").strip(),
        "tags": " | ".join(f"{name}:{value}" for name, value in sorted(panel.tags.items())),
    }
    return [values[name] for name in _HEADER]


def _line(cells: Iterable[Any]) -> bytes:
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
