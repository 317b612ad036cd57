"""A streaming pass over a workbook's XML, for two things that calamine does not do.

It allocates a sheet's whole rectangle, so one far cell in a tiny file could exhaust memory. And it gives
an error, or a formula that was never computed, as an empty cell, which would silently lose a reading.
"""

import posixpath
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from xml.parsers import expat

from striation.files.errors import FileTooLargeError
from striation.files.grid import MAX_CELLS, MAX_UNPACKED_BYTES, between_rows, check_extent

_SHEET = re.compile(rb"""<((?:\w+:)?sheet)(?:\s+[\w:]+\s*=\s*(?:"[^"<]*"|'[^'<]*'))+\s*(?:/>|>\s*</\1>)""")


@dataclass
class Survey:
    """Rows and columns count from 0. `merged` maps the top of a merged range to its last row."""

    rows: int = 0
    columns: int = 0
    shared_characters: int = 0
    faults: dict[tuple[int, int], str] = field(default_factory=dict)
    merged: dict[tuple[int, int], int] = field(default_factory=dict)


def without_empty_sheets(parts: dict[str, bytes]) -> dict[str, bytes]:
    """Drops hidden sheets that have no part. Excel leaves one behind for each old macro module."""
    paths, sheets = _paths(parts), iter(_elements(parts["xl/workbook.xml"], "sheet"))

    def kept(element: re.Match[bytes]) -> bytes:
        sheet = next(sheets, {})
        is_empty = sheet.get("state", "visible") != "visible" and paths.get(_link(sheet)) not in parts
        return b"" if is_empty else element[0]

    return parts | {"xl/workbook.xml": _SHEET.sub(kept, parts["xl/workbook.xml"])}


def _paths(parts: dict[str, bytes]) -> dict[str, str]:
    relations = _elements(parts["xl/_rels/workbook.xml.rels"], "Relationship")
    return {link["Id"]: posixpath.normpath(posixpath.join("/xl", link["Target"]))[1:].lower() for link in relations}


def _link(sheet: dict[str, str]) -> str:
    return next((value for key, value in sheet.items() if key.endswith(":id")), "")


def survey_sheets(parts: dict[str, bytes]) -> dict[str, Survey]:
    paths = _paths(parts)
    lengths = _string_lengths(parts.get("xl/sharedstrings.xml", b"<sst/>"))
    surveys: dict[str, Survey] = {}
    unread = dict(parts)
    for sheet in _elements(parts["xl/workbook.xml"], "sheet"):
        if sheet["name"] in surveys:
            raise ValueError("two sheets have one name")
        surveys[sheet["name"]] = _survey(unread.pop(paths[_link(sheet)]), lengths)
    check_extent(
        max((survey.rows for survey in surveys.values()), default=0),
        sum(survey.rows * survey.columns for survey in surveys.values()),
    )
    if sum(survey.shared_characters for survey in surveys.values()) > MAX_UNPACKED_BYTES:
        raise FileTooLargeError(
            f"The workbook's cells hold more than {MAX_UNPACKED_BYTES // 2**20} MiB of text. Delete the "
            "columns that are not needed."
        )
    return surveys


def _parse(
    xml: bytes,
    start: Callable[[str, dict[str, str]], None],
    text: Callable[[str], None] | None = None,
    end: Callable[[str], None] | None = None,
) -> None:
    def refuse_doctype(*_: object) -> None:
        raise ValueError("xlsx allows no document type, whose entities could expand without bound")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = refuse_doctype
    parser.StartElementHandler = lambda tag, attributes: start(tag.rpartition(":")[2], attributes)
    parser.CharacterDataHandler = text
    if end:
        parser.EndElementHandler = lambda tag: end(tag.rpartition(":")[2])
    parser.Parse(xml, True)


def _elements(xml: bytes, wanted: str) -> list[dict[str, str]]:
    found: list[dict[str, str]] = []
    _parse(xml, lambda tag, attributes: found.append(attributes) if tag == wanted else None)
    return found


def _string_lengths(xml: bytes) -> list[int]:
    lengths: list[int] = []

    def start(tag: str, attributes: dict[str, str]) -> None:
        if tag == "si":
            lengths.append(0)
        elif tag == "sst" and int(attributes.get("uniqueCount", 0)) > MAX_CELLS:
            check_extent(0, MAX_CELLS + 1)

    def text(characters: str) -> None:
        if lengths:
            lengths[-1] += len(characters)

    _parse(xml, start, text)
    return lengths


def _position(reference: str) -> tuple[int, int]:
    between_rows.get()()
    match = re.fullmatch(r"([A-Z]{1,3})([1-9][0-9]*)", reference.upper())
    if not match:
        raise ValueError("not a cell reference")
    column = 0
    for letter in match[1]:
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(match[2]) - 1, column - 1


def _survey(xml: bytes, lengths: list[int]) -> Survey:
    survey = Survey()
    row = column = -1
    kind = value = inside = ""
    formula = filled = False

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal row, column, kind, value, inside, formula, filled
        inside = tag
        if tag == "c":
            row, column = _position(attributes["r"]) if "r" in attributes else (row, column + 1)
            kind, value, formula, filled = attributes.get("t", "n"), "", False, False
        elif tag == "row":
            row, column = int(attributes.get("r", row + 2)) - 1, -1
        elif tag in ("f", "v", "is"):
            filled = True
            formula |= tag == "f"
        elif tag == "mergeCell":
            first, _, last = attributes["ref"].partition(":")
            survey.merged[_position(first)] = _position(last or first)[0]

    def text(characters: str) -> None:
        nonlocal value
        if inside == "v":
            value = (value + characters)[:40]

    def end(tag: str) -> None:
        nonlocal inside
        inside = ""
        if tag != "c" or not filled:
            return
        survey.rows, survey.columns = max(survey.rows, row + 1), max(survey.columns, column + 1)
        if kind == "s" and value:
            survey.shared_characters += lengths[int(value)]
        elif kind == "e":
            survey.faults[row, column] = value or "#N/A"
        elif formula and not value and kind != "str":
            survey.faults[row, column] = "#FORMULA WITHOUT A SAVED VALUE"

    _parse(xml, start, text, end)
    check_extent(0, sum(max(0, min(last, survey.rows) - top) for (top, _), last in survey.merged.items()))
    return survey
