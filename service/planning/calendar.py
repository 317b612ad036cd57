"""The schedule as an iCalendar feed (RFC 5545). Its events last all day, so no time zone can move their dates."""

import re
from collections.abc import Iterator

from striation.service.basics.times import DAY_SECONDS, rfc3339
from striation.service.planning.schedule import Due, schedule_of
from striation.service.planning.standing import day_of
from striation.service.store import fleet
from striation.service.store.database import Database
from striation.service.store.tables import NEVER

_LINE_BYTES = 75
_HEAD = (
    "BEGIN:VCALENDAR",
    "VERSION:2.0",
    "PRODID:-//Striation//Due dates//EN",
    "X-WR-CALNAME:Striation: panels due",
    "REFRESH-INTERVAL;VALUE=DURATION:PT1H",
    "X-PUBLISHED-TTL:PT1H",
)


def calendar(database: Database, selection: fleet.Selection, months: int) -> bytes:
    schedule, now = schedule_of(database, selection, months), selection.now
    lines = [*_HEAD, *(line for each in schedule.due for line in _panel_event(each, now))]
    if schedule.undated:
        # An empty calendar would pass for a fleet with nothing due.
        summary = f"Panels with no due date: {schedule.undated}"
        lines += _event("undated", now, now, summary, "They are not in this calendar. Give each its cycles_per_day.")
    return b"".join(map(_folded, [*lines, "END:VCALENDAR"]))


def _panel_event(due: Due, now: float) -> list[str]:
    panel = due.panel
    name = panel.id if panel.asset is None else f"{panel.id} on {panel.asset}"
    notes = [f"At cycle {panel.cycle}, r95 was {int(panel.r95)} cycles."] if panel.r95 < NEVER else []
    if (day := day_of(panel.due_at)) is not None:
        notes.append(f"It runs out on {day}.")
    if panel.stale_at <= now:
        notes.append("A reading is missing, so the date rests on old ones.")
    if panel.warnings:
        notes.append(f"Warnings: {panel.warnings.strip(',').replace(',', ', ')}.")
    summary = f"{due.condition.upper() if due.is_late else 'Due'}: {name}"
    # A late panel stays on today's page, since nobody looks for work in the months that have gone.
    return _event(f"{panel.id}/{panel.life}", now if due.is_late else panel.due_at, now, summary, " ".join(notes))


def _event(name: str, at: float, now: float, summary: str, description: str) -> list[str]:
    return [
        "BEGIN:VEVENT",
        f"UID:{_text(name)}@striation",
        f"DTSTAMP:{_stamp(now)}Z",
        f"DTSTART;VALUE=DATE:{_stamp(at)[:8]}",
        f"DTEND;VALUE=DATE:{_stamp(at + DAY_SECONDS)[:8]}",
        f"SUMMARY:{_text(summary)}",
        f"DESCRIPTION:{_text(description)}",
        "TRANSP:TRANSPARENT",
        "END:VEVENT",
    ]


def _stamp(seconds: float) -> str:
    return re.sub("[-:]", "", rfc3339(seconds)[:19])


def _text(text: str) -> str:
    """Section 3.3.11. Some readers also end a line at Unicode's other line breaks."""
    return re.sub(r"([\\;,])", r"\\\1", " ".join(text.splitlines()))


def _folded(line: str) -> bytes:
    """Section 3.1: at most 75 bytes to a line, with no character split."""
    return b"\r\n ".join(_pieces(line.encode())) + b"\r\n"


def _pieces(rest: bytes) -> Iterator[bytes]:
    while rest:
        yield (piece := rest[: _LINE_BYTES - 1].decode(errors="ignore").encode())
        rest = rest[len(piece) :]
