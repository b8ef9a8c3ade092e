"""Reads a table as people save it: any common separator, decimal mark and spelling of "missing"."""

import csv
import io
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ..errors import InputError, shorten
from ..limits import MAX_TABLE_CELLS, require_at_most

_MISSING = {
    "",
    "na",
    "n/a",
    "n.a.",
    "#n/a",
    "nan",
    "<na>",
    "null",
    "none",
    "nd",
    "n.d.",
    "-",
    "--",
    "–",
    "—",
    ".",
}
_SPACES = str.maketrans({"\u200b": None, "\ufeff": None, "−": "-"})
_PLAIN = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eEdD][+-]?[0-9]+)?")
_SPACE_GROUPED = re.compile(r"[+-]?[0-9]{1,3}([ '’][0-9]{3})+([.,][0-9]+)?")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9][0-9]{{0,2}}(\{mark}[0-9]{{3}})+") for mark in ".,"}
_NUMERIC = re.compile(r"[+-]?[0-9.,]*[0-9][0-9.,]*([eE][+-]?[0-9]+)?")
_SUMMARIES = ("total", "totals", "sum", "mean", "average")
_OTHER = {".": ",", ",": "."}


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def keyword(cell: str) -> str:
    """A heading with its letter case, spaces and punctuation evened out."""
    return re.sub(r"[\W_]+", "_", cell.lower()).strip("_")


def tidy(cell: str) -> str:
    cell = (cell if cell.isascii() else unicodedata.normalize("NFKC", cell).translate(_SPACES)).strip()
    # Spreadsheets protect text as ="2011" or '2011.
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell.removeprefix("'")


@dataclass(frozen=True)
class Grid:
    """The rows that hold anything. `name` is how messages refer to the file or sheet."""

    name: str
    rows: list[Row]
    separator: str = ""

    @classmethod
    def of(cls, name: str, rows: Iterable[tuple[int, Iterable[str]]], separator: str = "") -> "Grid":
        kept = []
        for line, raw in rows:
            cells = [tidy(cell) for cell in raw]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                kept.append(Row(line, cells))
        return cls(name, kept, separator)

    @cached_property
    def decimal_mark(self) -> str | None:
        """The mark that some number in the table proves to be decimal; None if none proves either."""
        votes: Counter[str] = Counter()
        for row in self.rows:
            for cell in row.cells:
                if ("." in cell or "," in cell) and _NUMERIC.fullmatch(cell := cell.replace(" ", "")):
                    last = cell[max(cell.rfind("."), cell.rfind(","))]
                    if not _GROUPED[last].fullmatch(cell):
                        votes[last] += 1
                    elif cell.count(last) > 1:
                        votes[_OTHER[last]] += 1
        return votes.most_common(1)[0][0] if votes else None

    def problem(self, row: Row, column: str, cause: str) -> InputError:
        return InputError(f"{self.name}, row {row.line}, column {shorten(column)}: {cause}")

    def number(self, row: Row, at: int, column: str) -> float | None:
        """The cell as a number, or None if it is marked as missing."""
        cell = row.cell(at)
        if is_missing(cell):
            return None
        text = re.sub("[ '’]", "", cell) if _SPACE_GROUPED.fullmatch(cell) else cell
        mark = self.decimal_mark
        if mark is None:
            # With only numbers like 1.234 to go by, a point is taken as decimal unless semicolons hint otherwise.
            if _GROUPED[","].fullmatch(text) or (self.separator == ";" and _GROUPED["."].fullmatch(text)):
                raise self.problem(
                    row,
                    column,
                    f"{cell!r} could hold a decimal mark or a thousands separator. Save it without "
                    "separators, or with another number of decimals.",
                )
            mark = "."
        whole, point, fraction = text.partition(mark)
        if _GROUPED[_OTHER[mark]].fullmatch(whole):
            whole = whole.replace(_OTHER[mark], "")
        if _OTHER[mark] in whole + fraction and _NUMERIC.fullmatch(text):
            raise self.problem(row, column, f"{cell!r} does not use the table's decimal mark, {mark!r}.")
        text = whole + ("." if point else "") + fraction
        if not _PLAIN.fullmatch(text) or not math.isfinite(value := float(text.lower().replace("d", "e"))):
            raise self.problem(
                row, column, f"{shorten(cell)} is not a number. Write NA where there is no value."
            )
        return value

    def amount(self, row: Row, at: int, column: str) -> float | None:
        value = self.number(row, at, column)
        if value is not None and value < 0:
            raise self.problem(row, column, f"{row.cell(at)} is negative. Write NA where there is no value.")
        return value

    def year(self, row: Row, at: int, column: str = "year") -> int:
        found = re.fullmatch(r"([0-9]{1,4}|[12][ ,'][0-9]{3})([.,]0{1,2})?", row.cell(at))
        if not found:
            raise self.problem(row, column, f"{shorten(row.cell(at))} is not a year.")
        return int(re.sub("[ ,']", "", found[1]))

    def header_with(self, *required: str) -> Row | None:
        """The first row with all the required headings. Titles above it are skipped."""
        return next(
            (row for row in self.rows[:30] if set(required) <= {keyword(cell) for cell in row.cells}), None
        )

    def find_header(self, *required: str) -> tuple[Row, list[Row]] | None:
        """That row, and the rows below it."""
        header = self.header_with(*required)
        return (header, self.rows_below(self.rows.index(header))) if header else None

    def rows_below(self, position: int) -> list[Row]:
        """Without comments, totals, a row of units, or the header where pasting has repeated it."""
        header = self.rows[position]

        def is_data(row: Row) -> bool:
            is_remark = row.cells[0].startswith("# ") or keyword(row.cells[0]) in _SUMMARIES
            has_no_values = not row.cells[0] and not any(cell[:1].isdigit() for cell in row.cells)
            return row.cells != header.cells and not is_remark and not has_no_values

        return [row for row in self.rows[position + 1 :] if is_data(row)]

    def require_width(self, header: Row, row: Row) -> None:
        if len(row.cells) > len(header.cells):
            raise InputError(
                f"{self.name}, row {row.line}: {len(row.cells)} values under {len(header.cells)} headings. "
                "Check for a stray separator, or a decimal comma in a comma-separated table."
            )


def _separator(lines: list[str]) -> str:
    """The separator that most lines have. A comma must beat the others, since it may be a decimal mark."""
    unquoted = [re.sub(r'"[^"]*"', "x", line) for line in lines if line.strip() and not line.startswith("# ")]
    counts = {mark: sum(mark in line for line in unquoted) for mark in "\t;|,"}
    best = max(counts, key=lambda mark: counts[mark] * (1 if mark == "," else 1.5))
    headers = [
        line for line in unquoted if re.match(r"\s*year\s+\w", line, re.IGNORECASE) and best not in line
    ]
    is_spaced = 2 * counts[best] < len(unquoted) or any(
        len(h.split()) == len(unquoted[-1].split()) for h in headers
    )
    return " " if is_spaced else best


def require_table_size(text: str, name: str) -> None:
    """Counts separators, which is far quicker than reading the table to find that it is too big."""
    cells = text.count("\n") + max(text.count(mark) for mark in (",", ";", "\t", " "))
    require_at_most(f"The number of cells in {name}", cells, MAX_TABLE_CELLS)


def parse_grid(text: str, name: str) -> Grid:
    require_table_size(text, name)
    lines = text.split("\n")
    declared = re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE)
    if declared:
        lines[0] = ""
    separator = declared[1] if declared else _separator(lines[:200])
    if separator == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    reader = csv.reader(io.StringIO("\n".join(lines)), delimiter=separator, skipinitialspace=True)
    try:
        return Grid.of(name, ((reader.line_num, cells) for cells in reader), separator)
    except csv.Error as error:
        raise InputError(f"{name}, row {reader.line_num}: {error}.") from None
