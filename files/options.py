"""What a user can say to settle a file that is ambiguous."""

import re
from datetime import UTC, timedelta, timezone, tzinfo
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ConfigDict, Field, StringConstraints, field_validator

from striation.files.errors import quote

DELIMITERS = {"tab": "\t", "semicolon": ";", "comma": ",", "pipe": "|", "space": " "}
NO_COLUMN = "none"

_Name = Annotated[str, StringConstraints(min_length=1, max_length=200)]
_COLUMN = "its header, its number from 1, or 'none'."


def parse_zone(name: str) -> tzinfo:
    """The zone for UTC, an offset such as +05:30, or an IANA name. Raises ValueError for anything else."""
    if name.upper() in ("Z", "UTC", "GMT"):
        return UTC
    if offset := re.fullmatch(r"(?:UTC|GMT)? ?([+-])([01]?\d)(?::?([0-5]\d))?", name, re.IGNORECASE):
        span = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(span if offset[1] == "+" else -span)
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(
            f"{quote(name)} is not a time zone; give UTC, an offset such as +01:00, or a name such as Europe/Paris"
        ) from None


class CellOptions(BaseModel):
    """How to split any file into cells, and read their numbers."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    encoding: _Name | None = Field(
        default=None, description="Encoding of a text file that has no byte-order mark, such as cp1251."
    )
    delimiter: Literal["comma", "semicolon", "tab", "pipe", "space"] | None = Field(
        default=None, description="What separates the cells of a text file."
    )
    decimal: Literal["point", "comma"] | None = Field(
        default=None, description="The decimal mark. The other of the two then separates thousands."
    )
    sheet: _Name | None = Field(default=None, description="Sheet of a workbook: its name or number from 1.")

    @field_validator("delimiter", "decimal", mode="before")
    @classmethod
    def _name_the_character(cls, value: object) -> object:
        names = {character: name for name, character in DELIMITERS.items()} | {".": "point", "\\t": "tab"}
        return names.get(value, value) if isinstance(value, str) else value

    @field_validator("encoding")
    @classmethod
    def _check_encoding(cls, name: str | None) -> str | None:
        if name is not None:
            try:
                # Python also lists codecs that are no character set, such as punycode and unicode_escape.
                is_character_set = "a\\\n".encode(name).replace(b"\0", b"").endswith(b"a\\\n")
                is_character_set &= not re.search("escape|idna", name, re.IGNORECASE)
            except (LookupError, ValueError):
                is_character_set = False
            if not is_character_set:
                raise ValueError(f"{quote(name)} is not a text encoding; give one such as utf-8 or cp1252")
        return name


class ReadOptions(CellOptions):
    """How to read a measurement file. Whatever is left out is taken from the file, and never guessed."""

    length_unit: Literal["mm", "cm", "m", "um", "in", "mil"] | None = Field(
        default=None, description="Unit of crack sizes and standard deviations, where the file gives none."
    )
    cycle_unit: Literal["cycles", "kilocycles", "megacycles"] | None = Field(
        default=None, description="Unit of the cycle column, where its header gives none."
    )
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(
        default=None, description="Order of day, month and year in dates such as 01/02/2026."
    )
    time_zone: _Name | None = Field(
        default=None, description="Zone of times that carry none: UTC, +01:00 or Europe/Paris, for example."
    )
    cycle_column: _Name | None = Field(
        default=None, description="Column of cumulative cycles: its header, or its number from 1."
    )
    crack_column: _Name | None = Field(default=None, description=f"Column of crack sizes: {_COLUMN}")
    panel_column: _Name | None = Field(default=None, description=f"Column of panel ids: {_COLUMN}")
    sensor_column: _Name | None = Field(default=None, description=f"Column of sensor names: {_COLUMN}")
    sd_column: _Name | None = Field(default=None, description=f"Column of standard deviations: {_COLUMN}")
    time_column: _Name | None = Field(default=None, description=f"Column of dates or times: {_COLUMN}")
    id_column: _Name | None = Field(default=None, description=f"Column of record ids: {_COLUMN}")
    fill_panels: bool | None = Field(
        default=None, description="Whether an empty panel cell means the panel of the row above."
    )

    @field_validator("time_zone")
    @classmethod
    def _check_zone(cls, name: str | None) -> str | None:
        if name is not None:
            parse_zone(name)
        return name
