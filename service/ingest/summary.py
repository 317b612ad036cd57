"""Fills a panel's row from its belief: the served prognosis, and the columns that the fleet is sorted by."""

import secrets

import numpy as np
import orjson

from striation.service.basics.times import DAY_SECONDS, LAST_DATE, now, rfc3339
from striation.service.ingest.folding import Fold, Timing, prognosis_json
from striation.service.store.commits import Change
from striation.service.store.panels import Panel
from striation.service.store.tables import NEVER

_FLOAT32_MOST = float(np.finfo(np.float32).max)


def stamped(prognosis: bytes, panel: Panel, revision: int | None = None) -> bytes:
    """The engine's prognosis JSON with the panel's id, revision and time around it."""
    return b'{"panel_id":%b,"revision":%d,%b,"updated_at":"%b"}' % (
        orjson.dumps(panel.id),
        panel.revision if revision is None else revision,
        prognosis[1:-1],
        rfc3339(panel.updated_at).encode(),
    )


def summarise(change: Change, fold: Fold) -> None:
    """Set `change.after` to the row that goes with the current life's `fold`."""
    is_known = change.history and change.history[-1]["place"] == fold.place
    prognosis = change.history[-1]["prognosis"] if is_known else prognosis_json(fold.belief.prognosis())
    fields = orjson.loads(prognosis)
    rul = {name: NEVER if cycles is None else cycles for name, cycles in fields["rul"].items()}
    codes = [warning["code"] for warning in fields["warnings"]]
    quantiles = fold.belief.life_quantiles()
    panel = change.after._replace(
        # Rising even where clocks differ between hosts, since the audit trail is ordered by it.
        updated_at=max(now(), round(change.after.updated_at + 1e-6, 6)),
        cycle=fields["cycle"],
        r95=rul["r95"],
        r99=rul["r99"],
        median=rul["median"],
        warnings=f",{','.join(codes)}," if codes else "",
        last_record_at=fold.timing.last_record_at,
        last_reading_at=fold.timing.last_reading_at,
        estimated_cycles_per_day=_pace(fold.timing),
        life_quantiles=np.where(quantiles > _FLOAT32_MOST, np.inf, quantiles).astype("<f4").tobytes(),
    )
    change.after = scheduled(panel, prognosis=stamped(prognosis, panel))


def scheduled(panel: Panel, *, prognosis: bytes) -> Panel:
    """The row under a new version, with its due and stale times worked out."""
    pace = panel.cycles_per_day or panel.estimated_cycles_per_day
    counted_at = panel.life_started_at if panel.last_record_at is None else panel.last_record_at
    read_at = panel.life_started_at if panel.last_reading_at is None else panel.last_reading_at
    interval = panel.inspection_interval_days
    patience = panel.stale_after_seconds if interval is None else interval * DAY_SECONDS
    if pace is not None:
        due_at = counted_at + panel.r95 / pace * DAY_SECONDS
    else:
        due_at = counted_at if panel.r95 == 0 else NEVER
    return panel._replace(
        version=secrets.randbits(63),
        due_at=due_at if due_at < LAST_DATE else NEVER,
        stale_at=NEVER if patience is None else read_at + patience,
        prognosis=prognosis,
    )


def _pace(timing: Timing) -> float | None:
    """Cycles a day, between the life's first and last records that say when they were observed."""
    if timing.first_observed is None or timing.last_observed is None:
        return None
    cycles = timing.last_observed[0] - timing.first_observed[0]
    seconds = timing.last_observed[1] - timing.first_observed[1]
    return cycles / seconds * DAY_SECONDS if cycles > 0 and seconds > 0 else None
