"""Which panels fall due in each coming month. A panel is due when its r95 runs out, not when it fails."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple

from striation.service.planning.standing import Condition, condition_of, day_of, pace_of, walk_within_limit
from striation.service.store import fleet
from striation.service.store.database import Database
from striation.service.store.panels import Panel
from striation.service.store.tables import NEVER

PANELS_AN_ASSET = 50


class Due(NamedTuple):
    panel: Panel
    condition: Condition

    @property
    def is_late(self) -> bool:
        return self.condition in ("critical", "overdue")


class Schedule(NamedTuple):
    months: list[str]  # As 2027-01, from the present one.
    due: list[Due]  # Late, or due in one of the months; the earliest first.
    later: int
    undated: int  # Those with no pace, which may be due at any time.


def schedule_of(database: Database, selection: fleet.Selection, months: int) -> Schedule:
    today = datetime.fromtimestamp(selection.now, UTC)
    first = 12 * today.year + today.month - 1
    starts = [datetime(each // 12, each % 12 + 1, 1, tzinfo=UTC) for each in range(first, first + months + 1)]
    due, later, undated = [], 0, 0
    for chunk in walk_within_limit(database, selection):
        for panel in chunk:
            each = Due(panel._replace(prognosis=b"", life_quantiles=b""), condition_of(panel, selection.now))
            if each.is_late or panel.due_at < starts[-1].timestamp():
                due.append(each)
            elif pace_of(panel) is None and panel.r95 < NEVER:
                undated += 1
            else:
                later += 1
    due.sort(key=lambda each: (each.panel.due_at, each.panel.id))
    return Schedule([f"{start:%Y-%m}" for start in starts[:-1]], due, later, undated)


def by_month(database: Database, selection: fleet.Selection, months: int) -> dict[str, Any]:
    schedule = schedule_of(database, selection, months)
    groups: dict[str | None, list[Due]] = defaultdict(list)
    for each in schedule.due:
        groups[None if each.is_late else str(day_of(each.panel.due_at))[:7]].append(each)
    return {
        "overdue": _by_asset(groups[None]),
        "months": [{"month": month, **_by_asset(groups[month])} for month in schedule.months],
        "later": schedule.later,
        "undated": schedule.undated,
    }


def _by_asset(due: Sequence[Due]) -> dict[str, Any]:
    assets: dict[str | None, list[dict[str, Any]]] = defaultdict(list)
    for panel, condition in due:
        assets[panel.asset].append({"panel_id": panel.id, "due_on": day_of(panel.due_at), "condition": condition})
    lines = [{"asset": name, "count": len(own), "panels": own[:PANELS_AN_ASSET]} for name, own in assets.items()]
    return {"count": len(due), "assets": lines}
