"""A column of dates and times, as RFC 3339 in UTC."""

from datetime import UTC, date, datetime, time, tzinfo
from typing import NamedTuple

from striation.files.grid import Line, as_text
from striation.files.layout import Column
from striation.files.numbers import looks_numeric
from striation.files.options import ReadOptions, parse_zone
from striation.files.times import parse_clock, parse_days, split_stamp


class Times(NamedTuple):
    values: dict[int, str]
    order: str | None
    zone: str | None
    notes: list[str]


def read_times(column: Column, clock_column: Column | None, lines: list[Line], options: ReadOptions) -> Times:
    zone_name = options.time_zone
    if {"utc", "gmt"} & {word for c in (column, clock_column) if c for word in c.header.words}:
        zone_name = "UTC"
    zone = parse_zone(zone_name) if zone_name else None
    stamps = [(line, *_parse(column, clock_column, line, options)) for line in lines]
    order = _choose_order(column, [(line, days) for line, days, _ in stamps])
    values, notes = {}, set()
    for line, days, clock in stamps:
        day = days.get(order or "") or next(iter(days.values()))
        if clock is None and zone is None:
            notes.add("Dates without a time of day are taken as 00:00 UTC.")
        moment = datetime.combine(day, time(tzinfo=zone or UTC) if clock is None else clock)
        if moment.tzinfo is None:
            moment = _localise(column, line, moment, zone)
        values[line.number] = moment.astimezone(UTC).isoformat().replace("+00:00", "Z")
    return Times(values, order, zone_name, sorted(notes))


def _parse(
    column: Column, clock_column: Column | None, line: Line, options: ReadOptions
) -> tuple[dict[str, date], time | None]:
    cell = line.at(column.index)
    day_text, clock_text = split_stamp(as_text(cell))
    days = parse_days(day_text, options.date_order)
    clock = parse_clock(clock_text) if clock_text else None
    if not days and looks_numeric(cell):
        raise column.error(
            line,
            "is a bare number, whose day zero is not known. Format the column as dates, or set time_column "
            "to 'none' to import without times.",
        )
    if not days or (clock_text and clock is None):
        fits = f" in the order {options.date_order}" if options.date_order else ""
        raise column.error(
            line,
            f"is not a date{fits}. Write it as 2026-01-31 or 2026-01-31T14:30:00Z, or set time_column to "
            "'none' to import without times.",
        )
    if clock_column and line.at(clock_column.index) != "" and clock in (None, time()):
        clock = parse_clock(as_text(line.at(clock_column.index)))
        if clock is None:
            raise clock_column.error(line, "is not a time of day. Write it as 14:30:00.")
    return days, clock


def _choose_order(column: Column, dated: list[tuple[Line, dict[str, date]]]) -> str | None:
    """The one order that fits every date which needs one: 31/01/2026 settles 01/02/2026."""
    orders = {"dmy", "mdy", "ymd"}
    for line, days in dated:
        if "" not in days:
            orders &= days.keys()
            if not orders:
                raise column.error(
                    line, "has day and month in another order than the rows above. Use one order throughout."
                )
    for line, days in dated:
        readings = {order: days[order] for order in sorted(orders) if order in days}
        if len(set(readings.values())) > 1:
            choices = " or ".join(f"{day} ({order})" for order, day in readings.items())
            raise column.error(line, f"could be {choices}. Set date_order to the right one.")
    return min(orders) if len(orders) < 3 else None


def _localise(column: Column, line: Line, moment: datetime, zone: tzinfo | None) -> datetime:
    if zone is None:
        raise column.error(
            line,
            "has no time zone. Set time_zone (such as UTC, +01:00 or Europe/Paris), or set time_column to "
            "'none' to import without times.",
        )
    moment = moment.replace(tzinfo=zone)
    if moment.utcoffset() != moment.replace(fold=1).utcoffset():
        raise column.error(line, f"falls in the hour when the clocks change in {zone}. Add its offset, such as +01:00.")
    return moment
