"""Where a panel stands today: its condition, its dates, and its life in a planner's units."""

from collections.abc import Iterator, Sequence
from typing import Any, Literal

import numpy as np

from striation.engine.basics.arrays import Array
from striation.engine.decisions import probability_critical_within
from striation.service.basics.times import DAY_SECONDS, rfc3339
from striation.service.callers.problems import RefusalError
from striation.service.store import fleet
from striation.service.store.database import Database
from striation.service.store.panels import ACTIVE, Panel
from striation.service.store.tables import NEVER

Condition = Literal["retired", "critical", "overdue", "stale", "inspection_due", "warning", "ok"]

LISTED_PANELS = 250_000
_MOST_CYCLES = 1e18  # What JSON can hold as a whole number.


def pace_of(panel: Panel) -> float | None:
    """Cycles a day: as declared, or else as estimated from the records' times."""
    return panel.cycles_per_day or panel.estimated_cycles_per_day


def date_of(seconds: float | None) -> str | None:
    return None if seconds is None or seconds >= NEVER else rfc3339(seconds)


def day_of(seconds: float | None) -> str | None:
    """The date in UTC, which is the one that every reader is shown."""
    return (time := date_of(seconds)) and time[:10]


def unreported_days(panel: Panel, now: float) -> float:
    """How long the panel has gone on working since its last record."""
    counted_at = panel.life_started_at if panel.last_record_at is None else panel.last_record_at
    return max(now - counted_at, 0.0) / DAY_SECONDS


def life_quantiles_of(panels: Sequence[Panel]) -> Array:
    """One row a panel."""
    quantiles = np.frombuffer(b"".join(panel.life_quantiles for panel in panels), "<f4")
    return quantiles.reshape(len(panels), -1).astype(np.float64)


def condition_of(panel: Panel, now: float) -> Condition:
    """The gravest thing that holds. `fleet.count_conditions` says the same in SQL."""
    if panel.status != ACTIVE:
        return "retired"
    if fleet.CRITICAL in panel.warnings:
        return "critical"
    if panel.due_at <= now:
        return "overdue"
    if panel.stale_at <= now:
        return "stale" if panel.inspection_interval_days is None else "inspection_due"
    return "warning" if panel.warnings else "ok"


def standings_of(panels: Sequence[Panel], now: float) -> list[dict[str, Any]]:
    """What the fleet list adds to each prognosis."""
    if not panels:
        return []
    flown = np.ceil([(pace_of(panel) or 0.0) * unreported_days(panel, now) for panel in panels])
    flown = np.minimum(flown, _MOST_CYCLES)
    critical = probability_critical_within(life_quantiles_of(panels), flown[:, None])[:, 0]
    return [_standing(*each, now) for each in zip(panels, flown.tolist(), critical.tolist(), strict=True)]


def _standing(panel: Panel, flown: float, critical: float, now: float) -> dict[str, Any]:
    pace, hours = pace_of(panel), panel.flight_hours_per_cycle
    return {
        "asset": panel.asset,
        "tags": panel.tags,
        "condition": condition_of(panel, now),
        "stale": panel.stale_at <= now,
        "stale_at": date_of(panel.stale_at),
        "last_reading_at": date_of(panel.last_reading_at),
        "last_record_at": date_of(panel.last_record_at),
        "due_at": date_of(panel.due_at),
        "due_on": day_of(panel.due_at),
        "cycles_per_day": pace,
        "cycles_per_day_source": pace and ("declared" if panel.cycles_per_day else "estimated"),
        "inspection_interval_days": panel.inspection_interval_days,
        "inspection_due_on": panel.inspection_interval_days and day_of(panel.stale_at),
        "flight_hours_per_cycle": hours,
        "rul_days": pace and _lives(panel, 1 / pace),
        "rul_flight_hours": hours and _lives(panel, hours),
        "today": _today(panel, int(flown), critical, now) if pace and panel.status == ACTIVE else None,
    }


def _lives(panel: Panel, per_cycle: float) -> dict[str, float | None]:
    lives = {"r95": panel.r95, "r99": panel.r99, "median": panel.median}
    return {name: None if cycles >= NEVER else cycles * per_cycle for name, cycles in lives.items()}


def _today(panel: Panel, flown: int, critical: float, now: float) -> dict[str, float | None]:
    """Nobody has seen the panel survive the cycles since its last record, so they earn it no credit."""
    return {
        "cycle": panel.cycle + flown,
        "unreported_cycles": flown,
        "r95": None if panel.r95 >= NEVER else max(panel.r95 - flown, 0.0),
        "r99": None if panel.r99 >= NEVER else max(panel.r99 - flown, 0.0),
        "r95_days": None if panel.due_at >= NEVER else int(panel.due_at // DAY_SECONDS - now // DAY_SECONDS),
        "probability_critical": critical,
    }


def walk_within_limit(database: Database, selection: fleet.Selection) -> Iterator[list[Panel]]:
    """As `fleet.walk`, for an answer that lists every panel and so must not grow without end."""
    count = 0
    for chunk in fleet.walk(database, selection):
        if (count := count + len(chunk)) > LISTED_PANELS:
            raise RefusalError(
                422, f"The filters leave over {LISTED_PANELS} panels. Narrow them, as by asset or r95_below."
            )
        yield chunk
