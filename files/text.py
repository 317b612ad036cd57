"""Delimited text: its encoding and its delimiter are those under which a header appears."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from striation.files.errors import FileError, quote
from striation.files.grid import HEADER_ROWS, Cell, Grid, Line, check_extent, tidy
from striation.files.layout import locate_header
from striation.files.options import DELIMITERS, CellOptions, ReadOptions

# UTF-32 first: its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CODE_PAGES = ("cp1252", "cp1251", "gb18030", "cp932", "cp949", "cp850", "mac_roman")
_HEAD_CHARACTERS = 2**15
# Letters that the Western, Central European and Turkish code pages share.
_SHARED_LETTERS = set("âäçéëíîóôöúüßÄÇÉÖÜ")


def read_text(data: bytes, options: ReadOptions) -> Grid:
    if encoding := _known_encoding(data, options):
        text, assumed = _decode(data, encoding), False
    else:
        encoding, assumed = _code_page(data, options)
        text = data.decode(encoding, errors="replace") if assumed else _decode(data, encoding)
    text = _checked(text)
    _, delimiter, gap = _choose_delimiter(text, options)
    check_extent(max(text.count("\n"), text.count("\r")), text.count(DELIMITERS[delimiter]) // len(gap))
    return Grid(list(_split(text, gap, strict=True)), None, delimiter, encoding, assumed)


def decoded(data: bytes, options: CellOptions) -> str:
    """The text of a file whose meaning does not depend on its code page."""
    encoding = _known_encoding(data, options)
    return _checked(_decode(data, encoding) if encoding else data.decode(_CODE_PAGES[0], errors="replace"))


def _checked(text: str) -> str:
    if re.search(r"[\x01-\x08\x0e-\x19]", text[:1024]):
        raise FileError("The file is neither text nor xlsx. Save it as CSV or xlsx, or set encoding.")
    return text.rstrip("\x1a")


def _known_encoding(data: bytes, options: CellOptions) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    if options.encoding:
        return options.encoding
    head = data[:400]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4:
        if min(even, odd) > len(head) / 8:
            return "utf-32-le" if head[0] else "utf-32-be"
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"


def _decode(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeError as error:
        before = data[: getattr(error, "start", 0)].decode(encoding, errors="replace")
        raise FileError(
            f"the text is not valid {encoding}. Save the file as UTF-8, or set encoding to the right one.",
            row=len(re.findall(r"\r\n?|\n", before)) + 1,
        ) from None


def _code_page(data: bytes, options: ReadOptions) -> tuple[str, bool]:
    """(code page, whether it is only assumed). A header that is legible under one alone proves it."""
    head = data[:_HEAD_CHARACTERS]
    legible = []
    for encoding in _CODE_PAGES:
        if _choose_delimiter(head.decode(encoding, errors="replace"), options)[0] >= 4:
            legible.append(encoding)
            # cp1252 is never proved: its neighbours share the letters of every header that is known.
            if len(legible) == 2 or encoding == _CODE_PAGES[0]:
                return legible[0], True
    return (legible[0], False) if legible else (_CODE_PAGES[0], True)


def check_name(name: str, grid: Grid, row: int) -> None:
    """Refuse a name whose letters depend on a code page that the file does not declare."""
    if not grid.encoding_assumed or all(map(_is_western, re.findall(r"[A-Za-z\x80-\U0010ffff]+", name))):
        return
    raw = name.encode(grid.encoding or _CODE_PAGES[0], errors="replace")
    readings = {page: raw.decode(page, errors="replace") for page in (*_CODE_PAGES[:5], "cp1250")}
    shown = ", ".join(f"{quote(text)} in {page}" for page, text in readings.items() if "\ufffd" not in text)
    raise FileError(
        f"the file is not UTF-8, and a name depends on its code page: it is {shown}. "
        "Set encoding to the right one, or save the file as UTF-8.",
        row=row,
    )


def _is_western(word: str) -> bool:
    """True of "Flügel" and "Größe". Other scripts read as cp1252 give runs of accented letters."""
    runs = re.findall(r"[^A-Za-z]+", word)
    accented = "".join(runs)
    return (
        set(accented) <= _SHARED_LETTERS
        and 2 * len(accented) < len(word)
        and all(len(run) == 1 or (len(run) == 2 and run.islower()) for run in runs)
    )


def _choose_delimiter(text: str, options: ReadOptions) -> tuple[int, str, str]:
    """(header score, name, characters). Aligned columns are two spaces apart, so headers may hold one."""
    head = text[:_HEAD_CHARACTERS]
    choices = [*(DELIMITERS | {"space": "  "}).items(), ("space", " ")]
    scored: list[tuple[tuple[int, int], str, str]] = []
    for name, gap in choices:
        if options.delimiter not in (None, name):
            continue
        lines = list(islice(_split(head, gap, strict=False), HEADER_ROWS))
        score, _ = locate_header(lines, options)
        split_rows = sum(len(line.cells) > 1 for line in lines)
        if name == "space":
            # A title's words are split at spaces too, so they count only where nothing else splits rows.
            if any(rows > len(lines) / 2 for (_, rows), _, _ in scored[:4]) and not options.delimiter:
                continue
            if not split_rows and not options.delimiter:
                continue
        scored.append(((score if score >= 4 else 0, split_rows), name, gap))
        if score == 5 and split_rows > len(lines) / 2:
            break
    (score, _), name, gap = max(scored, key=lambda entry: entry[0])
    return score, name, gap


def _split(text: str, gap: str, *, strict: bool) -> Iterator[Line]:
    source: Iterator[str] = io.StringIO(text, newline="")
    if gap.isspace() and gap != "\t":
        # numpy writes its header as a comment, whose mark is not a column.
        spaces = re.compile(rf"[ \t]{{{len(gap)},}}")
        source = (spaces.sub("\t", re.sub(r"^# +", "#", line.strip())) for line in source)
        gap = "\t"
    reader = csv.reader(source, delimiter=gap, skipinitialspace=True)
    number = 1
    try:
        for row in reader:
            if strict and reader.line_num > number:
                _check_quotes(row, gap, number)
            cells: list[Cell] = [tidy(cell) for cell in row]
            if any(cells):
                yield Line(number, cells)
            number = reader.line_num + 1
    except csv.Error:
        if strict:
            raise FileError("a cell is too long, or its quote is never closed. Correct the cell.", row=number) from None


def _check_quotes(row: list[str], gap: str, number: int) -> None:
    """A stray quote in a note would swallow the readings below it without a trace."""
    for cell in row:
        for inner in re.split(r"\r\n?|\n", cell)[1:]:
            parts = inner.split(gap)
            if len(parts) >= max(2, len(row) - 1) and any(re.fullmatch(r" ?[\d.,]+ ?", part) for part in parts):
                raise FileError("a quote opens here and takes in the rows below. Close it, or delete it.", row=number)
