"""Small files for the reader's tests."""

import io
import zipfile

import openpyxl
import pytest

from striation.files import FileError, ReadOptions, read_table

CLEAN = [{"cycle": 500, "crack_mm": 9.25}, {"cycle": 12500, "crack_mm": 10.125}]
ROWS = [["cycle", "crack_mm"], [500, 9.25], [12500, 10.125]]


def read(content, **options):
    return read_table(content.encode() if isinstance(content, str) else content, ReadOptions(**options))


def records(content, **options):
    return [row.fields for row in read(content, **options).rows]


def panels(content, **options):
    return [row.panel for row in read(content, **options).rows]


def refusal(content, **options):
    with pytest.raises(FileError) as caught:
        read(content, **options)
    return str(caught.value)


def workbook(edit=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if edit:
        edit(book.worksheets[0])
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def rewrite(data, part, change):
    """The workbook with one of its parts passed through `change`."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == part else old.read(name))
    return buffer.getvalue()
