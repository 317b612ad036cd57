"""From a measurement file to stored records. Every row is checked before any is stored."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache, partial
from typing import Literal, NamedTuple

from pydantic import Field

from striation.engine import Model, Record
from striation.engine.basics.pauses import pause_point
from striation.files import Description, FileError, FileTooLargeError, ReadOptions, Row, Table, read_table
from striation.files.depths import contradiction
from striation.files.grid import between_rows
from striation.service.basics import limits
from striation.service.callers.access import Caller, may_be_id, no_such_panel
from striation.service.callers.definitions import Label
from striation.service.callers.problems import RefusalError, shown
from striation.service.ingest.folding import Held, model_of
from striation.service.ingest.intake import Receipt
from striation.service.ingest.lives import life_at
from striation.service.ingest.parsing import validated
from striation.service.ingest.runtime import Service
from striation.service.store.database import Database

MOST_PANELS = 2_000
_SIZES = {"a": "the size a", "total": "the total length 2a"}


class ImportOptions(ReadOptions):
    dry_run: bool = Field(default=False, description="Check and count the rows, but store nothing.")
    sensor: Label | None = Field(default=None, description="The sensor of rows that name none.")
    sizes: Literal["convert", "as_given"] | None = Field(
        default=None,
        description="Where the header says a and the sensor measures 2a, or the reverse: double or halve the "
        "sizes, or disregard the header.",
    )


class Imported(NamedTuple):
    receipt: Receipt
    records: Sequence[Record]


def read(data: bytes, options: ImportOptions) -> Table:
    with reading_a_file():
        return read_table(data, options)


@contextmanager
def reading_a_file() -> Iterator[None]:
    """Lets other work take turns with the reader, and makes its errors refusals."""
    token = between_rows.set(pause_point)
    try:
        yield
    except FileError as error:
        raise RefusalError(413 if isinstance(error, FileTooLargeError) else 422, str(error)) from None
    finally:
        between_rows.reset(token)


def rows_of_one(table: Table, panel_id: str, name_in_file: str | None) -> tuple[list[Row], Description]:
    """The rows that belong to one panel, and the file's description with a note of any others."""
    if "panel" not in table.description.columns:
        if name_in_file is not None:
            detail = f"panel is {shown(name_in_file)}, but the file has no column of panels. Set panel_column."
            raise RefusalError(422, detail)
        return table.rows, table.description
    wanted = name_in_file or panel_id
    names = list(dict.fromkeys(row.panel for row in table.rows))
    if wanted not in names:
        raise RefusalError(
            422,
            f"Row {table.rows[0].number}: the file's panels are {shown(names)}, and {shown(wanted)} is not among "
            "them. Set panel to the one that is meant, or import each to its own with POST /v1/imports.",
        )
    rows, notes = [row for row in table.rows if row.panel == wanted], list(table.description.notes)
    if others := [name for name in names if name != wanted]:
        notes.append(f"Rows of other panels, not imported: {len(table.rows) - len(rows)}, of {shown(others)}.")
    return rows, table.description.model_copy(update={"notes": notes})


def rows_by_panel(table: Table) -> dict[str, list[Row]]:
    groups: dict[str, list[Row]] = defaultdict(list)
    for row in table.rows:
        if row.panel is None:
            raise RefusalError(
                422,
                "The file has no column of panels. Set panel_column, or import it to one panel with "
                "POST /v1/panels/ID/imports.",
            )
        groups[row.panel].append(row)
    if len(groups) > MOST_PANELS:
        raise RefusalError(413, f"The file has {len(groups)} panels. Split it into files of {MOST_PANELS}.")
    return groups


async def import_rows(
    service: Service,
    caller: Caller,
    groups: Mapping[str, Sequence[Row]],
    description: Description,
    options: ImportOptions,
) -> dict[str, Imported]:
    """Check every panel's rows; then, unless this is a dry run, store them one panel at a time."""
    done: dict[str, Imported] = {}
    for panel_id, rows in groups.items():
        try:
            if not may_be_id(panel_id):
                raise no_such_panel(panel_id)
            held = await service.panel(caller, panel_id)
        except RefusalError as refusal:
            if refusal.status != 404:
                raise
            raise RefusalError(422, f"Row {rows[0].number}: {refusal.detail}") from None
        records = await service.compute(_records, service.database, held, rows, description, options)
        try:
            done[panel_id] = Imported(await service.rehearse(caller, panel_id, records), records)
        except RefusalError as refusal:
            raise _at_row(refusal, rows) from None
    if options.dry_run:
        return done
    for stored, (panel_id, (_, batch)) in enumerate(list(done.items())):
        try:
            done[panel_id] = Imported(await service.ingest(caller, panel_id, batch), batch)
        except RefusalError as refusal:
            if not stored:
                raise _at_row(refusal, groups[panel_id]) from None
            # Only an outage, or another writer since the check, gets here. A 4xx would claim that nothing changed.
            detail = (
                f"{stored} of {len(done)} panels were stored when {shown(panel_id)} failed. Send the file again: "
                f"what was stored counts as duplicates. The cause: {_at_row(refusal, groups[panel_id]).detail}"
            )
            raise RefusalError(503, detail, retry_after=1) from None
    return done


def _records(
    database: Database, held: Held, rows: Sequence[Row], description: Description, options: ImportOptions
) -> list[Record]:
    if len(rows) > limits.QUEUED_UNITS_PER_PANEL:
        raise RefusalError(
            413,
            f"The file has {len(rows)} rows for {shown(held.panel.id)}. Split it into files of at most "
            f"{limits.QUEUED_UNITS_PER_PANEL}.",
        )
    records, model_by_digest = [], cache(partial(model_of, database))
    for row in rows:
        try:
            fields = row.fields if options.sensor is None else {"sensor": options.sensor, **row.fields}
            record = validated(Record, fields)
            if record.crack_mm is not None:
                model = model_by_digest(life_at(held.lives, record.cycle).model_digest)
                record = _as_the_sensor_measures(record, model, description, options)
        except RefusalError as refusal:
            raise RefusalError(refusal.status, f"Row {row.number}: {refusal.detail}") from None
        records.append(record)
    return records


def _as_the_sensor_measures(record: Record, model: Model, description: Description, options: ImportOptions) -> Record:
    sensor = model.sensors.get(record.sensor)
    if sensor is None or options.sizes == "as_given":
        return record
    if model.has_depth and (fault := contradiction(description.columns["crack_mm"], record.sensor, sensor.measures)):
        raise RefusalError(422, f"{fault} Set sensor to another, or sizes to as_given if the header misleads.")
    if description.measures in (None, sensor.measures) or sensor.measures == "depth":
        return record
    if options.sizes is None:
        raise RefusalError(
            422,
            f"the header {shown(description.columns['crack_mm'])} says {_SIZES[description.measures or 'a']}, but "
            f"sensor {shown(record.sensor)} measures {_SIZES[sensor.measures]}. Set sizes to convert, or to "
            "as_given if the header misleads, or set sensor to another.",
        )
    factor, fields = 2.0 if sensor.measures == "total" else 0.5, record.model_dump(exclude_none=True)
    scaled = {name: factor * fields[name] for name in ("crack_mm", "sd_mm") if name in fields}
    return validated(Record, fields | scaled)


def _at_row(refusal: RefusalError, rows: Sequence[Row]) -> RefusalError:
    """A refusal of one record in a batch, told by its row in the file."""
    if found := re.match(r"Record \[(\d+)\]", refusal.detail):
        return RefusalError(refusal.status, f"Row {rows[int(found[1])].number}{refusal.detail[found.end() :]}")
    if len(rows) == 1 and refusal.retry_after is None:
        return RefusalError(refusal.status, f"Row {rows[0].number}: {refusal.detail}")
    return refusal
