"""Excel workbooks, read and written. No cell that is written is ever a formula."""

import errno
import io
import os
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import pandas as pd

from ..errors import InputError
from ..limits import MAX_TABLE_CELLS, require_at_most
from ..wording import first_few
from .archives import is_zip, opened
from .grid import Grid

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_MAX_ROWS = 300_000
_MAX_COLUMNS = 1_000
_EXCEL_ROWS = 1_048_576


def is_workbook(content: bytes, name: str) -> bool:
    """Return whether the content is an Excel workbook. Excel's old format is refused."""
    if content.startswith(_OLD_EXCEL):
        raise InputError(
            f"{name} is in Excel's old format, or has a password. Save it as a plain .xlsx.",
            code="old-excel-format",
        )
    if not is_zip(content):
        return False
    with opened(content, name) as archive:
        return any(entry.startswith("xl/workbook") for entry in archive.namelist())


class Workbook(NamedTuple):
    """Sheets by their titles."""

    visible: dict[str, Grid]
    hidden: dict[str, Grid]


def read_workbook(content: bytes, name: str) -> Workbook:
    """Read every sheet. A formula gives the value that Excel last calculated."""
    import openpyxl  # slow to import

    from .sheet_cells import SheetCells

    with opened(content, name) as archive:
        settings = archive.read("xl/workbook.xml") if "xl/workbook.xml" in archive.namelist() else b""
    awaits_calculation = bool(re.search(rb'fullCalcOnLoad="(1|true)"', settings))
    workbook = Workbook({}, {})
    cells = 0
    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True, rich_text=True)
            for sheet in book.worksheets:
                reader = SheetCells(sheet, awaits_calculation)
                rows = []
                for line, texts in reader.rows():
                    width = max((at for at, text in texts.items() if text), default=0)
                    cells += max(width, len(texts), 1)
                    require_at_most(f"The number of cells in {name}", cells, MAX_TABLE_CELLS)
                    if width:
                        require_at_most(f"The number of rows in sheet {sheet.title}", line, _MAX_ROWS)
                        require_at_most(f"The number of columns in sheet {sheet.title}", width, _MAX_COLUMNS)
                        rows.append((line, [texts.get(at + 1, "") for at in range(width)]))
                grid = Grid.of(f"{name}, sheet {sheet.title}", rows)
                _warn_of_hidden_cells(grid, reader.hidden_rows(), reader.hidden_columns(_MAX_COLUMNS))
                (workbook.visible if sheet.sheet_state == "visible" else workbook.hidden)[sheet.title] = grid
    except InputError:
        raise
    except Exception as error:  # openpyxl's parsers raise many types
        raise InputError(
            f"{name} cannot be read as an Excel workbook: {error}", code="damaged-file"
        ) from None
    return workbook


def _warn_of_hidden_cells(grid: Grid, lines: set[int], columns: set[int]) -> None:
    from openpyxl.utils import get_column_letter

    filled = {at for row in grid.rows for at, cell in enumerate(row.cells, 1) if cell}
    hidden = [
        *(f"row {row.line}" for row in grid.rows if row.line in lines),
        *(f"column {get_column_letter(at)}" for at in sorted(columns & filled)),
    ]
    if hidden:
        grid.warn("hidden-cells", "hidden cells are read like the rest ({places}).", places=first_few(hidden))


def _add_rows(sheet: Any, rows: Iterable[Sequence[Any]]) -> None:
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell
    from openpyxl.styles import Font

    bold = Font(bold=True)
    sheet.freeze_panes = "A2"
    for line, row in enumerate(rows, 1):
        require_at_most(f"The number of rows in the {sheet.title} sheet", line, _EXCEL_ROWS, "Use CSV.")
        cells: list[Any] = []
        for value in row:
            if isinstance(value, str):
                cell: Any = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("", value))
                cell.data_type = "s"
            elif line == 1:
                cell = WriteOnlyCell(sheet, value)
            else:
                cell = None if pd.isna(value) else value
            if line == 1:
                cell.font = bold
            cells.append(cell)
        sheet.append(cells)


def _discard(book: Any) -> None:
    """Close the temporary file of each sheet. If it stayed open, it would cause a traceback at exit."""
    for sheet in book.worksheets:
        for close in (lambda s: s._rows.close(), lambda s: s._writer.close(), lambda s: s._writer.cleanup()):
            with suppress(Exception):
                close(sheet)


def write_workbook(sheets: Mapping[str, Iterable[Sequence[Any]]]) -> bytes:
    """Return an .xlsx file with these rows under each title. The first row is the headings."""
    import openpyxl
    from lxml.etree import SerialisationError

    book = openpyxl.Workbook(write_only=True)
    buffer = io.BytesIO()
    try:
        for title, rows in sheets.items():
            _add_rows(book.create_sheet(title), rows)
        book.save(buffer)
    except BaseException as error:
        _discard(book)
        if isinstance(error, SerialisationError):  # lxml reports a full disk as "IO_ENOSPC"
            code = getattr(errno, str(error).removeprefix("IO_"), errno.EIO)
            raise OSError(code, os.strerror(code)) from None
        raise
    return buffer.getvalue()
