"""Reads a table as people save it: any common separator, decimal mark and spelling of "missing"."""

import csv
import io
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import dropwhile
from typing import Any, NamedTuple

from ..diagnostics import Diagnostic, error, warning
from ..errors import InputError, shorten
from ..limits import MAX_TABLE_CELLS, require_at_most
from ..wording import first_few
from .notation import (
    GROUPED,
    NUMERIC,
    OTHER_MARK,
    PLAIN,
    SPACE_GROUPED,
    StoredNumber,
    is_calendar_year,
    is_missing,
    proven_decimal_mark,
    tidy,
    why_not_a_number,
    without_marks,
)

SHEET = ""
"""The separator of a grid that comes from a workbook."""
_SUMMARIES = ("total", "totals", "sum", "mean", "average")
# Headings in English, French, Spanish, Portuguese, Norwegian and related languages, without accents.
_SYNONYMS = {
    "year": re.compile("years?|yr|year_age|annees?|anos?|anno|a?ar|arstall|jahr|jaar"),
    "age": re.compile("ages?|age_year|edad|edades|idades?|alder"),
}


class Row(NamedTuple):
    """One line of a table. `width` is its number of cells, including the empty ones at the end."""

    line: int
    cells: list[str]
    width: int = 0

    def cell(self, column: int) -> str:
        """Return the text in a column, or "" if the row ends before it."""
        return self.cells[column] if column < len(self.cells) else ""


def keyword(cell: str) -> str:
    """Return a heading in lower case, with "_" for its spaces and punctuation."""
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", cell).lower()).strip("_")


def _unaccented(word: str) -> str:
    return "".join(char for char in unicodedata.normalize("NFD", word) if not unicodedata.combining(char))


def headings(row: Row) -> list[str]:
    """Return the keyword of each cell. The first synonym of "year" or "age" becomes that word, if it is absent."""
    words = [keyword(cell) for cell in row.cells]
    for word, synonyms in _SYNONYMS.items():
        found = [
            at for at, heading in enumerate(words) if synonyms.fullmatch(_unaccented(without_marks(heading)))
        ]
        if found and word not in words:
            words[found[0]] = word
    return words


@dataclass(frozen=True)
class Grid:
    """The rows of a table that are not empty. `name` is how messages refer to the file or sheet.

    Reading it adds warnings to `diagnostics`. The tables of a stored case must keep opening, so they are
    `lenient`: a footnote mark, a short row or an ambiguous decimal point is then a warning, and not an error.
    """

    name: str
    rows: list[Row]
    separator: str = SHEET
    lenient: bool = False
    diagnostics: list[Diagnostic] = field(default_factory=list)
    lines: Sequence[str] = ()

    @classmethod
    def of(cls, name: str, rows: Iterable[tuple[int, Iterable[str]]], separator: str = SHEET) -> "Grid":
        """Make a grid from the number and the cells of each line."""
        kept = []
        for line, raw in rows:
            cells = [tidy(cell) for cell in raw]
            width = len(cells)
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                kept.append(Row(line, cells, width))
        return cls(name, kept, separator)

    def location(self, row: Row | None = None, column: str | None = None) -> str:
        """Return the name of the table, with the row and the column if they are given."""
        place = self.name if row is None else f"{self.name}, row {row.line}"
        return place if column is None else f"{place}, column {shorten(column)}"

    def _record(self, diagnostic: Diagnostic) -> None:
        if diagnostic not in self.diagnostics:
            self.diagnostics.append(diagnostic)

    def warn(self, code: str, template: str, /, row: Row | None = None, **values: Any) -> None:
        """Record a warning about the table or one of its rows, unless it is already recorded."""
        self._record(warning(code, template, self.location(row), **values))

    def problem(self, row: Row, column: str, cause: str, code: str) -> InputError:
        """Return an error that names the cell."""
        return InputError(cause, code=code).at(self.location(row, column))

    def refuse_unless_lenient(self, refusal: InputError, outcome: str) -> None:
        """Raise the error. A lenient grid records it as a warning, followed by the `outcome`."""
        if not self.lenient:
            raise refusal
        cause = refusal.diagnostic
        values = {**cause.values, "outcome": outcome}
        self._record(
            replace(cause, severity="warning", template=cause.template + " {outcome}", values=values)
        )

    @cached_property
    def decimal_mark(self) -> str | None:
        """The table's decimal mark, or None if its numbers could have either."""

        def is_title(row: Row) -> bool:
            return (
                not self.lenient and row.cells[0][:1].isalpha() and len(row.cells) != len(self.rows[-1].cells)
            )

        # The 4.1 in a title such as "Table 4.1" says nothing about the data.
        return proven_decimal_mark(cell for row in dropwhile(is_title, self.rows) for cell in row.cells)

    @cached_property
    def _ambiguous_point(self) -> tuple[Row, str, bool] | None:
        """The first number such as 1.234 that could mean 1234: its row, its text, and whether that is likely."""
        cells = [(row, cell) for row in self.rows for cell in row.cells[1:]]
        pointed = [
            (row, cell)
            for row, cell in cells
            if GROUPED["."].fullmatch(cell) and not isinstance(cell, StoredNumber)
        ]
        if not pointed:
            return None
        has_hundreds = any(
            re.fullmatch("[1-9][0-9]{2,3}", cell) and not is_calendar_year(cell) for _, cell in cells
        )
        if self.separator != ",":
            return *pointed[0], has_hundreds or self.separator == SHEET
        # Commas between cells suggest a decimal point, but no program writes 5.000 for 5 beside a plain 450.
        if has_hundreds and any(cell.endswith("0") for _, cell in pointed):
            return *pointed[0], True
        return None

    def _check_ambiguous_mark(self, row: Row, column: str, cell: str) -> None:
        is_pointed = GROUPED["."].fullmatch(cell)
        first = self._ambiguous_point if is_pointed else None
        is_likely_thousands = first is not None and first[2] and not self.lenient
        if GROUPED[","].fullmatch(cell) or (is_pointed and self.separator == ";") or is_likely_thousands:
            cause = (
                f"{cell!r} could hold a decimal mark or a thousands separator. Save it without "
                "separators, or with another number of decimals."
            )
            raise self.problem(row, column, cause, "ambiguous-number")
        if first:
            self.warn(
                "ambiguous-number",
                "{cell!r} and the numbers like it are read as decimals. If the point separates thousands, "
                "save them without it.",
                row=first[0],
                cell=first[1],
            )

    def _not_a_number(self, row: Row, column: str, cell: str) -> InputError:
        return self.problem(row, column, f"{shorten(cell)} {why_not_a_number(cell)}", "not-a-number")

    def _without_footnote(self, row: Row, at: int, column: str) -> str:
        cell = row.cell(at)
        if (plain := without_marks(cell)) != cell:
            self.refuse_unless_lenient(
                self._not_a_number(row, column, cell), f"It is read as {shorten(plain or 'NA')}."
            )
        return plain

    def number(self, row: Row, at: int, column: str) -> float | None:
        """Return the cell at position `at` as a number, or None if it is missing. `column` names it in errors."""
        cell = self._without_footnote(row, at, column)
        if is_missing(cell):
            return None
        text = cell if isinstance(cell, StoredNumber) else self._with_decimal_point(row, column, cell)
        if not PLAIN.fullmatch(text) or not math.isfinite(value := float(text.lower().replace("d", "e"))):
            raise self._not_a_number(row, column, cell)
        return value

    def _with_decimal_point(self, row: Row, column: str, cell: str) -> str:
        text = re.sub("[ '’]", "", cell) if SPACE_GROUPED.fullmatch(cell) else cell
        if self.decimal_mark is None:
            self._check_ambiguous_mark(row, column, text)
        mark = self.decimal_mark or "."
        whole, point, fraction = text.partition(mark)
        if GROUPED[OTHER_MARK[mark]].fullmatch(whole):
            whole = whole.replace(OTHER_MARK[mark], "")
        if OTHER_MARK[mark] in whole + fraction and NUMERIC.fullmatch(text):
            cause = f"{cell!r} does not use the table's decimal mark, {mark!r}."
            raise self.problem(row, column, cause, "mixed-decimal-marks")
        return whole + ("." if point else "") + fraction

    def amount(self, row: Row, at: int, column: str) -> float | None:
        """Return the cell as `number` does, but refuse a negative value."""
        value = self.number(row, at, column)
        if value is not None and value < 0:
            cause = f"{row.cell(at)} is negative. Write NA where there is no value."
            raise self.problem(row, column, cause, "negative-value")
        return value

    def year(self, row: Row, at: int, column: str = "year") -> int:
        """Return the cell as a year. A missing year is an error."""
        cell = self._without_footnote(row, at, column)
        found = re.fullmatch(r"([0-9]{1,4}|[12][ ,'][0-9]{3})([.,]0{1,2})?", cell)
        if not found:
            cause = why_not_a_number(cell) if cell.startswith("=") else "is not a year."
            raise self.problem(row, column, f"{shorten(cell)} {cause}", "not-a-year")
        return int(re.sub("[ ,']", "", found[1]))

    def header_with(self, *required: str) -> Row | None:
        """Return the first row that has all the required headings. Titles above it are skipped."""
        top = self.rows[:30]
        exact = [row for row in top if set(required) <= {keyword(cell) for cell in row.cells}]
        found = exact or [row for row in top if set(required) <= set(headings(row))]
        if len(found) > 1 and found[0].cells != found[1].cells and self.separator == " ":
            # When spaces separate the cells, each word of a title such as "Catch by year" is a cell.
            return found[1] if top.index(found[1]) == top.index(found[0]) + 1 else found[0]
        return found[0] if found else None

    def find_header(self, *required: str) -> tuple[Row, list[Row]] | None:
        """Return the row with the required headings, aligned with the data, and the rows of data."""
        header = self.header_with(*required)
        if header is None:
            return None
        rows = self.rows_below(self.rows.index(header))
        # Only a column of years can show that an extra value is a row name.
        return self.lined_up(header, rows) if "year" in headings(header) else header, rows

    def rows_below(self, position: int) -> list[Row]:
        """Return the data below a header, without comments, totals, rows of units and copies of the header."""
        header = self.rows[position]

        def is_data(row: Row) -> bool:
            is_remark = row.cells[0].startswith("# ") or keyword(row.cells[0]) in _SUMMARIES
            has_no_values = not row.cells[0] and not any(re.match(r"[\d=]", cell) for cell in row.cells)
            return row.cells != header.cells and not is_remark and not has_no_values

        return [row for row in self.rows[position + 1 :] if is_data(row)]

    def lined_up(self, header: Row, rows: Sequence[Row]) -> Row:
        """Return the header, moved one column to the right if the rows begin with R's row names."""
        words = headings(header)
        wider = [row for row in rows if row.width > len(header.cells)]
        if not header.cells[0] or 2 * len(wider) <= len(rows):
            return header
        if "year" in words:
            at = words.index("year")
            has_names = all(
                is_calendar_year(row.cell(at + 1))
                and (row.cell(at) == row.cell(at + 1) or not is_calendar_year(row.cell(at)))
                for row in rows
            )
        else:
            has_names = len(rows[0].cells) == len(header.cells) + 1
        return Row(header.line, ["", *header.cells], header.width + 1) if has_names else header

    def require_width(self, header: Row, row: Row) -> None:
        """Refuse values to the right of the last heading. A comment there is ignored, with a warning."""
        beyond = next((cell for cell in row.cells[len(header.cells) :] if cell), None)
        if beyond is None:
            return
        if re.match(r"[(\[*#<←\- ]*[^\W\d_]", without_marks(beyond)) and not is_missing(beyond):
            self.warn("comments-ignored", "the remarks to the right of the last heading were left out.")
            return
        if self.separator == SHEET:
            cause = (
                f"{shorten(beyond)} is to the right of the last heading. "
                "Give its column a heading, or move it to another sheet."
            )
        else:
            hints = {",": "a decimal comma", " ": "a space within a value"}
            hint = hints.get(self.separator, "a missing heading")
            cause = (
                f"{len(row.cells)} values under {len(header.cells)} headings. "
                f"Check for an extra separator, or {hint}."
            )
        raise InputError(cause, code="row-too-long").at(self.location(row))

    def fitted_rows(self, header: Row, rows: Sequence[Row], last_read: int) -> list[Row]:
        """Check that the rows are as wide as the header, and return them. A row may end after column `last_read`."""
        for row in rows:
            self.require_width(header, row)
        if self.separator == SHEET or not rows:
            return list(rows)
        usual = Counter(row.width for row in rows).most_common(1)[0][0]
        needed = max(last_read + 1, min(usual, len(header.cells)))
        # A row with only a year has no value that could be in the wrong column.
        short = {row.line: row for row in rows if row.width < needed and len(row.cells) > 1}
        if not short:
            return list(rows)
        places = first_few(
            f"row {row.line} ({year})"
            if (year := next(filter(is_calendar_year, row.cells), ""))
            else f"row {row.line}"
            for row in short.values()
        )
        location = f"{self.name}, {places}"
        cause = "fewer values than the {count} headings, so some may be under the wrong one. Write NA in each gap."
        if self.separator != " ":
            outcome = " The gaps are taken to be in the last columns."
            self._record(warning("row-too-short", cause + outcome, location, count=len(header.cells)))
            return list(rows)
        self.refuse_unless_lenient(
            InputError(error("row-too-short", cause, location, count=len(header.cells))),
            "Each value is put under the heading that it is aligned with, "
            "or else the columns are filled from the left.",
        )
        return [self._under_headings(header, row) if row.line in short else row for row in rows]

    def _under_headings(self, header: Row, row: Row) -> Row:
        """Put each value of a short row under the heading that it is aligned with, if all of them are aligned."""
        above = list(re.finditer(r"\S+", self.lines[header.line - 1]))
        own = list(re.finditer(r"\S+", self.lines[row.line - 1]))
        if len(above) == len(header.cells) and len(own) == len(row.cells):
            for edge in (re.Match.end, re.Match.start):
                cells = dict(zip(map(edge, own), row.cells, strict=True))
                if cells.keys() <= set(map(edge, above)):
                    return Row(row.line, [cells.get(edge(heading), "") for heading in above], len(above))
        return row


def _separator(lines: list[str]) -> str:
    """Return the separator that most lines have. Commas count less, because they may be decimal marks."""
    written = [line for line in lines if line.strip() and not line.startswith("# ")]
    unquoted = [re.sub(r'"[^"]*"', "x", line) for line in written]
    counts = {mark: sum(mark in line for line in unquoted) for mark in "\t;|,"}
    best = max(counts, key=lambda mark: counts[mark] * (1 if mark == "," else 1.5))
    headers = [
        line.split()
        for line, raw in zip(unquoted, written, strict=True)
        if best not in line and len(line.split()) > 1 and headings(Row(0, raw.split()[:1])) == ["year"]
    ]
    is_spaced = 2 * counts[best] < len(unquoted) or any(len(h) == len(unquoted[-1].split()) for h in headers)
    return " " if is_spaced else best


def require_table_size(text: str, name: str) -> None:
    """Refuse a table that is too large. Counting separators is much faster than parsing it."""
    cells = text.count("\n") + max(text.count(mark) for mark in (",", ";", "\t", " "))
    require_at_most(f"The number of cells in {name}", cells, MAX_TABLE_CELLS)


def parse_grid(text: str, name: str, lenient: bool = False) -> Grid:
    """Parse a text table with any common separator. See Grid for `lenient`."""
    require_table_size(text, name)
    lines = text.split("\n")
    declared = re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE)
    if declared:
        lines[0] = ""
    separator = declared[1] if declared else _separator(lines[:200])
    trimmed = [line.replace("\t", " ").strip() for line in lines] if separator == " " else lines
    reader = csv.reader(io.StringIO("\n".join(trimmed)), delimiter=separator, skipinitialspace=True)
    try:
        grid = Grid.of(name, ((reader.line_num, cells) for cells in reader), separator)
    except csv.Error as problem:
        raise InputError(f"{name}, row {reader.line_num}: {problem}.", code="invalid-csv") from None
    return replace(grid, lenient=True, lines=lines) if lenient else grid
