"""xlsx workbooks: check what they unpack to, then let calamine read the cells."""

import io
import zipfile
import zlib
from xml.parsers.expat import ExpatError

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from striation.files.errors import FileError, FileTooLargeError, quote
from striation.files.grid import MAX_BYTES, MAX_UNPACKED_BYTES, Cell, Grid, Line, tidy
from striation.files.layout import locate_header
from striation.files.options import CellOptions, ReadOptions
from striation.files.survey import Survey, survey_sheets, without_empty_sheets

_MAX_PARTS = 5000
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, ExpatError, CalamineError),
    *(EOFError, LookupError, OSError, OverflowError, RuntimeError, ValueError),
)


def is_workbook(data: bytes) -> bool:
    """Raises `FileError` for a file that can be read neither as a workbook nor as text."""
    if len(data) > MAX_BYTES:
        raise FileTooLargeError(f"The file is larger than {MAX_BYTES // 2**20} MiB. Split it.")
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise FileError("The file is an old .xls workbook, or has a password. Save it as plain xlsx or CSV.")
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def read_sheets(data: bytes, options: CellOptions) -> list[Grid]:
    """The sheet that is asked for, or else every visible one."""
    try:
        parts = without_empty_sheets(_unpack(data))
        surveys = survey_sheets(parts)
        with CalamineWorkbook.from_filelike(_repack(parts)) as book:
            return [_read_sheet(book, name, surveys[name]) for name in _sheet_names(book, options)]
    except FileError:
        raise
    except BaseException as error:
        # A Rust panic reaches Python outside the tree of Exception, and its class cannot be imported.
        if not isinstance(error, _DAMAGE) and type(error).__name__ != "PanicException":
            raise
        raise FileError("The workbook is damaged. Open it, and save it again as xlsx or CSV.") from error


def read_workbook(data: bytes, options: ReadOptions) -> Grid:
    grids = read_sheets(data, options)
    scores = [locate_header(grid.lines, options)[0] for grid in grids]
    tables = [grid for grid, score in zip(grids, scores, strict=True) if score >= 4]
    if len(tables) > 1:
        names = ", ".join(quote(grid.sheet) for grid in tables[:12])
        raise FileError(f"The sheets {names} all hold measurements. Set sheet to the one to read.")
    ranked = zip(scores, grids, strict=True)
    return max(ranked, key=lambda pair: (pair[0], len(pair[1].lines)), default=(0, Grid([])))[1]


def _unpack(data: bytes) -> dict[str, bytes]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        entries = [entry for entry in archive.infolist() if entry.filename.endswith((".xml", ".rels"))]
        if len(entries) > _MAX_PARTS or sum(entry.file_size for entry in entries) > MAX_UNPACKED_BYTES:
            raise FileTooLargeError(
                f"The workbook unpacks to more than {MAX_UNPACKED_BYTES // 2**20} MiB or {_MAX_PARTS:,} "
                "parts. Split it, or save the sheet of measurements as CSV."
            )
        parts = {}
        for entry in entries:
            if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile("xlsx allows no other compression")
            with archive.open(entry) as part:
                parts[entry.filename.replace("\\", "/").lower()] = part.read(entry.file_size)
    if "xl/workbook.xml" not in parts:
        raise FileError("The file is a zip archive, but no xlsx workbook. Save it as xlsx or CSV.")
    return parts


def _repack(parts: dict[str, bytes]) -> io.BytesIO:
    """calamine gets only the bytes that were counted, whatever sizes the original declares."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    buffer.seek(0)
    return buffer


def _sheet_names(book: CalamineWorkbook, options: CellOptions) -> list[str]:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if options.sheet is None:
        return [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    names = [sheet.name for sheet in sheets]
    by_key = {str(number): name for number, name in enumerate(names, 1)}
    by_key |= {tidy(name).casefold(): name for name in names}
    if name := by_key.get(tidy(options.sheet).casefold()):
        return [name]
    raise FileError(
        f"The workbook has no sheet {quote(options.sheet)}. Set sheet to one of {', '.join(map(quote, names[:12]))}."
    )


def _read_sheet(book: CalamineWorkbook, name: str, survey: Survey) -> Grid:
    values = book.get_sheet_by_name(name).to_python(skip_empty_area=False) if survey.rows else []
    rows: list[list[Cell]] = [
        [tidy(str(cell)) if isinstance(cell, str | bool) else cell for cell in row] for row in values
    ]
    rows += [[] for _ in range(survey.rows - len(rows))]
    for (row, column), text in survey.faults.items():
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = text
    # A cell merged downwards, as a specimen's name often is, stands for each of its rows.
    for (top, column), bottom in survey.merged.items():
        for cells in rows[top + 1 : bottom + 1]:
            if column < min(len(cells), len(rows[top])) and any(cell != "" for cell in cells):
                cells[column] = rows[top][column]
    lines = [Line(number, cells) for number, cells in enumerate(rows, 1) if any(cell != "" for cell in cells)]
    return Grid(lines, sheet=name)
