"""Excel workbooks, read and written. No cell that is written is ever a formula."""

import io
import warnings
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from typing import Any

import pandas as pd

from ..errors import InputError
from ..limits import MAX_TABLE_CELLS, require_at_most
from .archives import is_zip, opened
from .grid import Grid

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_MAX_ROWS, _MAX_COLUMNS = 300_000, 1_000
_EXCEL_ROWS = 1_048_576


def is_workbook(content: bytes, name: str) -> bool:
    if content.startswith(_OLD_EXCEL):
        raise InputError(f"{name} is in Excel's old format, or has a password. Save it as a plain .xlsx.")
    if not is_zip(content):
        return False
    with opened(content, name) as archive:
        return any(entry.startswith("xl/workbook") for entry in archive.namelist())


def _cell_text(value: Any) -> str:
    # With an exponent, a number can never be mistaken for one with thousands separators.
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else f"{value:.16e}"
    return "" if value is None else str(value)


def read_workbook(content: bytes, name: str) -> dict[str, Grid]:
    """Each sheet by its title, with formulas as the values that Excel last worked out."""
    import openpyxl  # slow to import

    sheets, cells = {}, 0
    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some programs record the wrong ones
                rows = []
                for line, row in enumerate(islice(sheet.iter_rows(values_only=True), _MAX_ROWS + 1), 1):
                    texts = [_cell_text(value) for value in row]
                    cells += len(texts)
                    require_at_most(f"The number of cells in {name}", cells, MAX_TABLE_CELLS)
                    if any(texts):
                        require_at_most(f"The number of rows in sheet {sheet.title}", line, _MAX_ROWS)
                        require_at_most(
                            f"The number of columns in sheet {sheet.title}", len(texts), _MAX_COLUMNS
                        )
                        rows.append((line, texts))
                sheets[sheet.title] = Grid.of(f"{name}, sheet {sheet.title}", rows)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        raise InputError(f"{name} cannot be read as an Excel workbook: {error}") from None
    return sheets


def write_workbook(sheets: Mapping[str, Iterable[Sequence[Any]]]) -> bytes:
    import openpyxl
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell
    from openpyxl.styles import Font

    book, bold = openpyxl.Workbook(write_only=True), Font(bold=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for line, row in enumerate(rows, 1):
            require_at_most(f"The number of rows in the {title} sheet", line, _EXCEL_ROWS, "Use CSV.")
            cells: list[Any] = []
            for value in row:
                if not isinstance(value, str) and line > 1:
                    cells.append(None if pd.isna(value) else value)
                    continue
                cell = WriteOnlyCell(
                    sheet, ILLEGAL_CHARACTERS_RE.sub("", value) if isinstance(value, str) else value
                )
                if isinstance(value, str):
                    cell.data_type = "s"
                if line == 1:
                    cell.font = bold
                cells.append(cell)
            sheet.append(cells)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()
