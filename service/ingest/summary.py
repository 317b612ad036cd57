"""Fills a panel's row from its belief: the served prognosis, and the columns that the fleet is sorted by."""

import secrets

import numpy as np
import orjson

from striation.engine import Notice, Prognosis
from striation.service.basics.times import DAY_SECONDS, LAST_DATE, now, rfc3339
from striation.service.ingest import cautions
from striation.service.ingest.folding import Fold, prognosis_json, with_notices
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
    notices, witness = cautions.notices(change.after, fold), fold.witness
    if is_known and not notices:
        prognosis = change.history[-1]["prognosis"]
    else:
        prognosis = prognosis_json(with_notices(fold.prognosis(), notices))
    estimated = witness.clock.pace()
    pace = estimated or change.after.cycles_per_day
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
        last_record_at=witness.time_of(witness.last_record, pace),
        last_reading_at=witness.time_of(witness.last_reading, pace),
        estimated_cycles_per_day=estimated,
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


def warned(prognosis: Prognosis, panel: Panel) -> bytes:
    """A prognosis that the engine has worked out afresh for a panel, as served: with the service's warnings too."""
    stored = orjson.loads(panel.prognosis)["warnings"]
    notices = [Notice(**each) for each in stored if each["code"] in cautions.CODES]
    return stamped(prognosis_json(with_notices(prognosis, notices)), panel)
