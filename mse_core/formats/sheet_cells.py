"""The cells of a worksheet, as they appear in Excel.

openpyxl's streaming reader shows a formula with no value as an empty cell, and a superscript as one more
digit. Its parser keeps that information, so this module, and no other, uses that internal class.
"""

from collections.abc import Iterator
from typing import Any

from openpyxl.cell.rich_text import CellRichText
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from .notation import StoredNumber

_SHIFTED: dict[str | None, dict[int, int]] = {
    "superscript": str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹"),
    "subscript": str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉"),
}
_TRUE = ("1", "true")


def _text(value: Any) -> str:
    if isinstance(value, CellRichText):
        return "".join(
            run if isinstance(run, str) else (run.text or "").translate(_SHIFTED.get(run.font.vertAlign, {}))
            for run in value
        )
    if type(value) in (int, float):
        return StoredNumber(int(value) if float(value).is_integer() else value)
    return "" if value is None else str(value)


class SheetCells(WorkSheetParser):
    """A parser of a read-only sheet. A workbook that `awaits_calculation` may store 0 for each formula."""

    def __init__(self, sheet: Any, awaits_calculation: bool) -> None:
        book = sheet.parent
        self._xml = sheet._get_source()
        super().__init__(
            self._xml,
            sheet._shared_strings,
            data_only=True,
            epoch=book.epoch,
            date_formats=book._date_formats,
            rich_text=True,
        )
        self._placeholders = (None, 0) if awaits_calculation else (None,)

    def parse_cell(self, element: Any) -> dict[str, Any]:
        """Parse a cell as openpyxl does, but return the text of a formula that has no value."""
        cell: dict[str, Any] = super().parse_cell(element)
        formula = element.find(FORMULA_TAG)
        # A formula that gives "" is stored as a string with no value, and is a missing value.
        if formula is not None and cell["value"] in self._placeholders and element.get("t") != "str":
            cell["value"] = f"={formula.text or '…'}"
        return cell

    def rows(self) -> Iterator[tuple[int, dict[int, str]]]:
        """Yield the number of each row, and the text of its cells by column, counted from 1."""
        with self._xml:
            for line, cells in self.parse():
                yield line, {cell["column"]: _text(cell["value"]) for cell in cells}

    def hidden_rows(self) -> set[int]:
        """Return the numbers of the hidden rows. Call this after `rows`."""
        return {int(line) for line, shape in self.row_dimensions.items() if shape.get("hidden") in _TRUE}

    def hidden_columns(self, last: int) -> set[int]:
        """Return the hidden columns up to `last`, counted from 1."""
        spans = (shape for shape in self.column_dimensions.values() if shape.get("hidden") in _TRUE)
        return {at for span in spans for at in range(int(span["min"]), min(int(span["max"]), last) + 1)}
