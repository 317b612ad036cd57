"""The one reader of measurement files: CSV, TSV and xlsx as people save them.

`text` and `workbook` turn bytes into a grid of cells, `layout` finds the table in the grid by the words
that `headers` knows, `body` tells records from notes, and `fields` reads each column. A choice such as the
decimal mark is made once for a whole column, from evidence in the file. Where the file leaves two
readings open, the reader stops and names the option that settles it.
"""

from striation.files.errors import FileError, FileTooLargeError
from striation.files.options import ReadOptions
from striation.files.reader import read_table
from striation.files.table import Description, Row, Table

__all__ = ["Description", "FileError", "FileTooLargeError", "ReadOptions", "Row", "Table", "read_table"]
