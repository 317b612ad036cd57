"""What is coming for many panels together, from their stored quantiles of life. The engine is not run."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from striation.engine.basics.arrays import Array
from striation.engine.decisions import probability_any, probability_critical_within
from striation.service.basics.times import DAY_SECONDS
from striation.service.planning.standing import date_of, life_quantiles_of, pace_of, unreported_days
from striation.service.store import fleet
from striation.service.store.database import Database
from striation.service.store.panels import Panel
from striation.service.store.tables import NEVER

Unit = Literal["days", "cycles"]


def critical_by(panels: Sequence[Panel], ahead: Array, unit: Unit, now: float) -> Array:
    """The probability that each panel is critical at each horizon. In days, NaN for a panel without a pace."""
    quantiles = life_quantiles_of(panels)
    if unit == "cycles":
        return probability_critical_within(quantiles, np.tile(ahead, (len(panels), 1)))
    paces = np.array([pace_of(panel) or 0.0 for panel in panels])[:, None]
    since = np.array([unreported_days(panel, now) for panel in panels])[:, None]
    return np.where(paces > 0, probability_critical_within(quantiles, paces * (since + ahead)), np.nan)


def expected_criticals(
    database: Database, selection: fleet.Selection, period: float, unit: Unit, periods: int
) -> dict[str, Any]:
    """How many panels are critical already, and how many become so in each period. No independence is needed."""
    ends = period * np.arange(periods + 1.0)
    totals, count, without_pace = np.zeros(ends.size), 0, 0
    for chunk in fleet.walk(database, selection):
        probabilities = critical_by(chunk, ends, unit, selection.now)
        totals += np.nansum(probabilities, axis=0)
        count += len(chunk)
        without_pace += int(np.isnan(probabilities[:, 0]).sum())
    rows = zip(ends[1:].tolist(), np.diff(totals).tolist(), totals[1:].tolist(), strict=True)
    return {
        "panels": count,
        "panels_without_pace": without_pace,
        "expected_critical_now": float(totals[0]),
        "periods": [
            {
                "ends_at": date_of(selection.now + end * DAY_SECONDS) if unit == "days" else None,
                "ends_after_cycles": end if unit == "cycles" else None,
                "expected_new_critical": max(new, 0.0),
                "expected_critical": total,
            }
            for end, new, total in rows
        ],
    }


def roll_up(database: Database, assets: Sequence[str], horizon: float, unit: Unit, now: float) -> list[dict[str, Any]]:
    """Each asset's active panels in one line. An asset that has just lost its last one is left out."""
    members: dict[str | None, list[Panel]] = defaultdict(list)
    for chunk in fleet.walk(database, fleet.Selection(now, assets=assets)):
        for panel in chunk:
            members[panel.asset].append(panel._replace(prognosis=b""))
    return [_line(asset, members[asset], horizon, unit, now) for asset in assets if asset in members]


def _line(asset: str, panels: Sequence[Panel], horizon: float, unit: Unit, now: float) -> dict[str, Any]:
    probabilities = critical_by(panels, np.array([horizon]), unit, now)[:, 0]
    # A figure that left some panels out would pass for the whole asset's, and be too low.
    is_known = not np.isnan(probabilities).any()
    without_pace = sum(pace_of(panel) is None for panel in panels)
    # Dates compare only where every panel has one.
    first = min(panels, key=lambda panel: (0.0 if without_pace else panel.due_at, panel.r95, panel.id))
    return {
        "asset": asset,
        "panels": len(panels),
        "panels_stale": sum(panel.stale_at <= now for panel in panels),
        "panels_without_pace": without_pace,
        "first_due": {
            "panel_id": first.id,
            "r95": None if first.r95 >= NEVER else first.r95,
            "due_at": date_of(first.due_at),
        },
        "probability_any_critical": probability_any(probabilities) if is_known else None,
        "expected_critical": float(probabilities.sum()) if is_known else None,
    }
