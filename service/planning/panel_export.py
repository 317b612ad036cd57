"""One life's records, and its history of prognoses, as CSV. The records' file can be imported again."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Any, Literal

import orjson

from striation.engine.basics.pauses import pause_point
from striation.files.units import MILLIMETRES
from striation.service.basics.times import rfc3339
from striation.service.callers.problems import RefusalError
from striation.service.planning.export import line_of, rounded_up, whole
from striation.service.store import records, timeline
from striation.service.store.database import Database
from striation.service.store.panels import Panel
from striation.service.store.records import Span

LengthUnit = Literal["mm", "in"]

MOST_ROWS = 250_000
_PAGE = 500


def records_csv(database: Database, panel: Panel, span: Span, unit: LengthUnit) -> bytes:
    header = ("cycle", f"crack_{unit}", f"sd_{unit}", "sensor", "observed_at", "id", "note")
    return _csv((*header, "number", "outlier", "load_kind", "entered_by"), _records(database, panel, span, unit))


def history_csv(database: Database, panel: Panel, span: Span, unit: LengthUnit) -> bytes:
    lives = ("r95_cycles", "r99_cycles", "median_cycles")
    sizes = (f"crack_{name}_{unit}" for name in ("p05", "median", "p95"))
    header = ("cycle", "observed_at", "received_at", *lives, *sizes, "probability_critical", "warnings")
    return _csv(header, _history(database, panel, span, unit))


def _csv(header: Iterable[str], rows: Iterator[list[Any]]) -> bytes:
    lines = ["\ufeff".encode() + line_of(header)]
    for row in rows:
        lines.append(line_of(row))
        if len(lines) > MOST_ROWS + 1:
            raise RefusalError(422, f"The life has over {MOST_ROWS} records. Page through its list instead.")
    return b"".join(lines)


def _in(unit: LengthUnit, mm: float | None) -> float | None:
    return mm if mm is None or unit == "mm" else float(f"{Decimal(repr(mm)) / MILLIMETRES[unit]:.12g}")


def _records(database: Database, panel: Panel, span: Span, unit: LengthUnit) -> Iterator[list[Any]]:
    with database.read() as connection:
        outliers = records.outliers(connection, panel, span)
    after = None
    while True:
        pause_point()
        with database.read() as connection:
            rows = list(
                records.listing(connection, panel, span, after=after, descending=False, retracted=False, limit=32)
            )
        if not rows:
            return
        for row in rows:
            record = orjson.loads(row.body)
            yield [
                record["cycle"],
                "not detected" if record.get("detected") is False else _in(unit, record.get("crack_mm")),
                _in(unit, record.get("sd_mm")),
                *(record.get(name) for name in ("sensor", "observed_at", "id", "note")),
                row.number,
                "yes" if row.position in outliers else "no",
                record.get("load", {}).get("kind"),
                row.received_by,
            ]
        after = rows[-1].place, rows[-1].number


def _history(database: Database, panel: Panel, span: Span, unit: LengthUnit) -> Iterator[list[Any]]:
    while True:
        pause_point()
        with database.read() as connection:
            rows = timeline.timed_history_page(
                connection, panel, span, since=None, until=None, every=1, descending=False, limit=_PAGE
            )
        if not rows:
            return
        for row in rows:
            said = orjson.loads(row.prognosis)
            yield [
                said["cycle"],
                row.observed_at,
                rfc3339(row.received_at),
                *(whole(said["rul"][name]) for name in ("r95", "r99", "median")),
                *(rounded_up(_in(unit, said["crack_mm"][name]), 4) for name in ("p05", "median", "p95")),
                rounded_up(said["probability_critical"], 3),
                " ".join(warning["code"] for warning in said["warnings"]),
            ]
        span = Span(records.just_after(rows[-1].place), span.high)
