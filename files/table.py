"""What the reader returns."""

from dataclasses import dataclass
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field


@dataclass(frozen=True, slots=True)
class Row:
    """One record: its row in the file (from 1), its panel if the file names one, and its JSON fields."""

    number: int
    panel: str | None
    fields: dict[str, Any]


class Description(BaseModel):
    """How a file was understood."""

    model_config = ConfigDict(frozen=True)

    format: Literal["text", "xlsx"]
    encoding: str | None
    delimiter: str | None
    sheet: str | None
    header_row: int | None
    columns: dict[str, str] = Field(description="The header that each record field, or `panel`, came from.")
    ignored_columns: list[str]
    skipped_rows: list[int] = Field(description="Titles, comments, repeated headers, totals and footnotes.")
    decimal: str | None = Field(description="The decimal mark, where any number depends on it.")
    length_unit: str | None = Field(description="The file's unit of crack size. Records are in mm.")
    cycle_unit: str
    measures: Literal["a", "total"] | None = Field(
        description="What the header says the sizes are, if anything. A total length (2a) is never halved."
    )
    date_order: str | None
    time_zone: str | None
    notes: list[str]


@dataclass(frozen=True)
class Table:
    """A file's records, in the file's order. There is at least one."""

    rows: list[Row]
    description: Description
