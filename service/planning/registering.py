"""From a spreadsheet to registered panels. Every row is checked before any is stored."""

import copy
from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

from pydantic import Field, ValidationError

from striation.engine import Notice
from striation.engine.basics.pauses import pause_point
from striation.engine.prognosis.unit_slips import unit_slips
from striation.files import FileError, FileTooLargeError
from striation.files.errors import quote
from striation.files.options import CellOptions
from striation.files.sheets import Heading, Sheet, read_sheet
from striation.service.callers.access import Caller
from striation.service.callers.definitions import Name, NewPanel, resolve_model, sections_of
from striation.service.callers.problems import RefusalError, invalid, shown
from striation.service.ingest import registration
from striation.service.ingest.parsing import validated
from striation.service.planning.panel_columns import (
    ID_NAMES,
    NUMBERS,
    TEXTS,
    ModelColumn,
    model_column,
    plain_numbers,
    tag_of,
)
from striation.service.store.database import Database
from striation.service.store.tables import NEVER

MOST_PANELS = 2_000
_FAULTS_NAMED = 10


class SheetOptions(CellOptions):
    length_unit: Literal["mm", "cm", "m", "um", "in", "mil"] | None = Field(
        default=None, description="Unit of lengths whose header gives none."
    )
    dry_run: bool = Field(default=False, description="Check the rows and give each panel's life, but store nothing.")
    template: Name | None = Field(default=None, description="For rows that name none.")
    other_columns: Literal["tags", "ignore"] | None = Field(
        default=None, description="What to do with columns that are not known. By default they are refused."
    )


class Candidate(NamedTuple):
    row: int
    definition: NewPanel
    is_new: bool
    r95: float | None
    remarks: list[Notice]


def checked(
    database: Database, caller: Caller, data: bytes, options: SheetOptions
) -> tuple[list[Candidate], dict[str, str]]:
    """The panels in a file, and what each of its columns was taken for."""
    try:
        sheet = read_sheet(data, options, key_names=ID_NAMES)
        if len(sheet.lines) > MOST_PANELS:
            raise FileTooLargeError(f"The file has {len(sheet.lines)} panels. Split it into files of {MOST_PANELS}.")
        bodies, meanings = _bodies(database, sheet, options)
    except FileError as error:
        raise RefusalError(413 if isinstance(error, FileTooLargeError) else 422, str(error)) from None
    candidates, faults = [], []
    for outcome in _candidates(database, caller, bodies):
        if isinstance(outcome, Candidate):
            candidates.append(outcome)
        else:
            faults.append(outcome)
    if faults:
        more = [f"{len(faults) - _FAULTS_NAMED} more rows have faults."] if len(faults) > _FAULTS_NAMED else []
        raise RefusalError(faults[0].status, " ".join([*(each.detail for each in faults[:_FAULTS_NAMED]), *more]))
    return candidates, meanings


def _candidates(
    database: Database, caller: Caller, bodies: dict[int, dict[str, Any]]
) -> Iterator[Candidate | RefusalError]:
    rows: dict[str, int] = {}
    slips: dict[bytes, list[Notice]] = {}
    for row, body in bodies.items():
        pause_point()
        try:
            definition = NewPanel.model_validate(body)
            if (first := rows.setdefault(definition.id, row)) != row:
                raise RefusalError(422, f"id is {shown(definition.id)}, as in row {first}. Give each panel one row.")
            held, change = registration.planned(database, caller, definition)
            digest = held.lives[-1].model_digest
            if held.fold is not None and digest not in slips:
                slips[digest] = unit_slips(held.fold.belief.model)
        except ValidationError as error:
            yield RefusalError(422, f"Row {row}: {invalid(error.errors(include_url=False), body).detail}")
        except RefusalError as refusal:
            if refusal.retry_after is not None:
                raise
            yield RefusalError(refusal.status, f"Row {row}: {refusal.detail}")
        else:
            r95 = None if held.panel.r95 >= NEVER else held.panel.r95
            yield Candidate(row, definition, change is not None, r95, slips.get(digest, []))


def _bodies(
    database: Database, sheet: Sheet, options: SheetOptions
) -> tuple[dict[int, dict[str, Any]], dict[str, str]]:
    """By row, what would be posted to register its panel."""
    bodies: dict[int, dict[str, Any]] = {line.number: {"tags": {}} for line in sheet.lines}
    meanings: dict[Heading, str] = {}
    for heading in sheet.headings:
        if heading.name in NUMBERS and heading.unit is None:
            meanings[heading], factor = NUMBERS[heading.name]
            for row, value in plain_numbers(sheet, heading, factor).items():
                bodies[row][meanings[heading]] = value
        elif heading.name in TEXTS or tag_of(heading) is not None:
            meanings[heading] = _take_text(sheet, heading, bodies, tag=tag_of(heading))
    for row, body in bodies.items():
        if body.setdefault("template", options.template) is None:
            raise FileError("no template is named. Add a column 'template', or set template for all rows.", row=row)

    others = [heading for heading in sheet.headings if heading not in meanings]
    taken = _take_model_numbers(database, sheet, others, bodies, options.length_unit)
    for heading in others:
        if heading in taken:
            meanings[heading] = taken[heading]
        elif options.other_columns == "tags":
            meanings[heading] = _take_text(sheet, heading, bodies, tag=heading.label)
        elif options.other_columns is None:
            raise FileError(
                f"The column {quote(heading.label)} is not known. Head it with a field of a panel (id, template, "
                "asset, start_cycle, cycles_per_day), with tag:NAME, or with a number of the template's model such as "
                "initial_crack_mm; or set other_columns to tags or ignore."
            )
    first: dict[str, Heading] = {}
    for heading, meaning in meanings.items():
        if (other := first.setdefault(meaning, heading)) != heading:
            raise FileError(
                f"The columns {quote(other.label)} and {quote(heading.label)} both give {meaning}. Keep one."
            )
    return bodies, {heading.label: meanings.get(heading, "ignored") for heading in sheet.headings}


def _take_text(sheet: Sheet, heading: Heading, bodies: dict[int, dict[str, Any]], *, tag: str | None) -> str:
    for line in sheet.lines:
        if (text := sheet.text(line, heading)) and tag is None:
            bodies[line.number][TEXTS[heading.name]] = text
        elif text:
            bodies[line.number]["tags"][tag] = text
    return TEXTS[heading.name] if tag is None else f"tags.{tag}"


def _take_model_numbers(
    database: Database,
    sheet: Sheet,
    headings: list[Heading],
    bodies: dict[int, dict[str, Any]],
    length_unit: str | None,
) -> dict[Heading, str]:
    """Write each number into a copy of its section of the row's template. Return what each column meant."""
    meanings: dict[Heading, str] = {}
    unmatched: list[tuple[Heading, int, str]] = []
    for template in dict.fromkeys(body["template"] for body in bodies.values()):
        lines = [line for line in sheet.lines if bodies[line.number]["template"] == template]
        try:
            validated(NewPanel, {"id": "any", "template": template})
            given = sections_of(database, template)
            whole = resolve_model(database, template, None).model_dump(mode="json")
        except RefusalError as refusal:
            if refusal.retry_after is not None:
                raise
            raise FileError(refusal.detail, row=lines[0].number) from None
        for heading in headings:
            if (column := model_column(sheet, heading, whole, length_unit)) is None:
                unmatched += [(heading, line.number, template) for line in lines if line.at(heading.column) != ""]
                continue
            meanings[heading] = ".".join(map(str, ("model", *column.path)))
            for line in lines:
                if line.number in column.values:
                    _write(bodies[line.number].setdefault("model", {}), column, line.number, given, whole)
    for heading, row, template in unmatched:
        if heading in meanings:
            raise FileError(f"the template {quote(template)} has no {quote(heading.label)}. Empty the cell.", row=row)
    return meanings


def _write(sections: dict[str, Any], column: ModelColumn, row: int, given: dict[str, Any], whole: Any) -> None:
    """Start from the section as the template's author wrote it, since some of its defaults depend on others."""
    section = str(column.path[0])
    sections.setdefault(section, copy.deepcopy(given.get(section, whole[section])))
    part: Any = sections
    for step in column.path[:-1]:
        whole = whole[step]
        if isinstance(part, dict) and step not in part:
            part[step] = copy.deepcopy(whole)
        part = part[step]
        if not isinstance(part, dict | list):
            raise FileError(f"{step} is given both whole and in part. Empty one of the cells.", row=row)
    part[column.path[-1]] = column.values[row]
