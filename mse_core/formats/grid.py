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
from typing import NamedTuple

from ..errors import InputError, shorten
from ..limits import MAX_TABLE_CELLS, require_at_most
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
# Without their accents. English, French, Spanish, Portuguese, Norwegian and their neighbours.
_SYNONYMS = {
    "year": [
        "year",
        "years",
        "yr",
        "year_age",
        "annee",
        "annees",
        "ano",
        "anos",
        "anno",
        "ar",
        "aar",
        "arstall",
        "jahr",
        "jaar",
    ],
    "age": ["age", "ages", "age_year", "edad", "edades", "idade", "idades", "alder"],
}
_MOST_LISTED = 4


class Row(NamedTuple):
    """`width` counts the cells as they were written, with any empty ones at the end."""

    line: int
    cells: list[str]
    width: int = 0

    def cell(self, column: int) -> str:
        """Empty past the row's end."""
        return self.cells[column] if column < len(self.cells) else ""

    def with_corner(self) -> "Row":
        """These headings, with the empty one that R's write.table leaves out above the row names."""
        return Row(self.line, ["", *self.cells], self.width + 1)


def keyword(cell: str) -> str:
    """A heading with its letter case, spaces and punctuation evened out."""
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", cell).lower()).strip("_")


def _unaccented(word: str) -> str:
    return "".join(each for each in unicodedata.normalize("NFD", word) if not unicodedata.combining(each))


def headings(row: Row) -> list[str]:
    """The row's keywords. Where none is "year" or "age", its first word for one in another language is."""
    words = [keyword(cell) for cell in row.cells]
    for word, synonyms in _SYNONYMS.items():
        found = [at for at, each in enumerate(words) if _unaccented(without_marks(each)) in synonyms]
        if found and word not in words:
            words[found[0]] = word
    return words


def listed(things: Iterable[object]) -> str:
    """The first few, so that one warning can stand for many."""
    texts = [str(each) for each in things]
    shown = ", ".join(texts[:_MOST_LISTED])
    return f"{shown} and {len(texts) - _MOST_LISTED} more" if len(texts) > _MOST_LISTED else shown


@dataclass(frozen=True)
class Grid:
    """The rows that hold anything. `name` is how messages refer to the file or sheet.

    Reading adds to `warnings`. A `lenient` grid is a stored case's, which must keep opening: it warns of
    a footnote mark, a short row or a doubtful point, where another grid refuses them.
    """

    name: str
    rows: list[Row]
    separator: str = SHEET
    lenient: bool = False
    warnings: list[str] = field(default_factory=list)
    lines: Sequence[str] = ()

    @classmethod
    def of(cls, name: str, rows: Iterable[tuple[int, Iterable[str]]], separator: str = SHEET) -> "Grid":
        """From each line's number and raw cells."""
        kept = []
        for line, raw in rows:
            cells = [tidy(cell) for cell in raw]
            width = len(cells)
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                kept.append(Row(line, cells, width))
        return cls(name, kept, separator)

    def warn(self, text: str) -> None:
        """Adds to `warnings`, once."""
        if text not in self.warnings:
            self.warnings.append(text)

    def problem(self, row: Row, column: str, cause: str) -> InputError:
        """An error that names the cell."""
        return InputError(f"{self.name}, row {row.line}, column {shorten(column)}: {cause}")

    def _refuse_unless_lenient(self, error: InputError, outcome: str) -> None:
        if not self.lenient:
            raise error
        self.warn(f"{error} {outcome}")

    @cached_property
    def decimal_mark(self) -> str | None:
        """The mark that some number in the table proves to be decimal; None if none proves either."""

        def is_title(row: Row) -> bool:
            return (
                not self.lenient and row.cells[0][:1].isalpha() and len(row.cells) != len(self.rows[-1].cells)
            )

        # The 4.1 of "Table 4.1" proves nothing.
        return proven_decimal_mark(cell for row in dropwhile(is_title, self.rows) for cell in row.cells)

    @cached_property
    def _doubt_about_points(self) -> tuple[Row, str, bool] | None:
        """Where numbers like 1.234 are all there is to go by: the first, and whether it may well be 1234."""
        cells = [(row, cell) for row in self.rows for cell in row.cells[1:]]
        pointed = [
            (row, c) for row, c in cells if GROUPED["."].fullmatch(c) and not isinstance(c, StoredNumber)
        ]
        has_hundreds = any(re.fullmatch("[1-9][0-9]{2,3}", c) and not is_calendar_year(c) for _, c in cells)
        if not pointed:
            return None
        if self.separator != ",":
            return *pointed[0], has_hundreds or self.separator == SHEET
        # Commas between cells speak for a decimal point, but no program writes 5.000 for 5 beside a bare 450.
        return (*pointed[0], True) if has_hundreds and any(c.endswith("0") for _, c in pointed) else None

    def _check_unproven_mark(self, row: Row, column: str, cell: str) -> None:
        is_pointed = GROUPED["."].fullmatch(cell)
        doubt = self._doubt_about_points if is_pointed else None
        is_likely_thousands = doubt is not None and doubt[2] and not self.lenient
        if GROUPED[","].fullmatch(cell) or (is_pointed and self.separator == ";") or is_likely_thousands:
            raise self.problem(
                row,
                column,
                f"{cell!r} could hold a decimal mark or a thousands separator. Save it without "
                "separators, or with another number of decimals.",
            )
        if doubt:
            self.warn(
                f"{self.name}, row {doubt[0].line}: {doubt[1]!r} and the numbers like it are read as decimals. "
                "If the point separates thousands, save them without it."
            )

    def _unmarked(self, row: Row, at: int, column: str) -> str:
        cell = row.cell(at)
        if (plain := without_marks(cell)) != cell:
            error = self.problem(row, column, f"{shorten(cell)} {why_not_a_number(cell)}")
            self._refuse_unless_lenient(error, f"It is read as {shorten(plain or 'NA')}.")
        return plain

    def number(self, row: Row, at: int, column: str) -> float | None:
        """The cell as a number, or None if it is marked as missing."""
        cell = self._unmarked(row, at, column)
        if is_missing(cell):
            return None
        text = cell if isinstance(cell, StoredNumber) else self._with_decimal_point(row, column, cell)
        if not PLAIN.fullmatch(text) or not math.isfinite(value := float(text.lower().replace("d", "e"))):
            raise self.problem(row, column, f"{shorten(cell)} {why_not_a_number(cell)}")
        return value

    def _with_decimal_point(self, row: Row, column: str, cell: str) -> str:
        text = re.sub("[ '’]", "", cell) if SPACE_GROUPED.fullmatch(cell) else cell
        if self.decimal_mark is None:
            self._check_unproven_mark(row, column, text)
        mark = self.decimal_mark or "."
        whole, point, fraction = text.partition(mark)
        if GROUPED[OTHER_MARK[mark]].fullmatch(whole):
            whole = whole.replace(OTHER_MARK[mark], "")
        if OTHER_MARK[mark] in whole + fraction and NUMERIC.fullmatch(text):
            raise self.problem(row, column, f"{cell!r} does not use the table's decimal mark, {mark!r}.")
        return whole + ("." if point else "") + fraction

    def amount(self, row: Row, at: int, column: str) -> float | None:
        """As `number`, but never negative."""
        value = self.number(row, at, column)
        if value is not None and value < 0:
            raise self.problem(row, column, f"{row.cell(at)} is negative. Write NA where there is no value.")
        return value

    def year(self, row: Row, at: int, column: str = "year") -> int:
        """The cell as a year, which cannot be missing."""
        cell = self._unmarked(row, at, column)
        found = re.fullmatch(r"([0-9]{1,4}|[12][ ,'][0-9]{3})([.,]0{1,2})?", cell)
        if not found:
            cause = why_not_a_number(cell) if cell.startswith("=") else "is not a year."
            raise self.problem(row, column, f"{shorten(cell)} {cause}")
        return int(re.sub("[ ,']", "", found[1]))

    def header_with(self, *required: str) -> Row | None:
        """The first row with all the required headings. Titles above it are skipped."""
        top = self.rows[:30]
        exact = [row for row in top if set(required) <= {keyword(cell) for cell in row.cells}]
        found = exact or [row for row in top if set(required) <= set(headings(row))]
        if len(found) > 1 and found[0].cells != found[1].cells and self.separator == " ":
            # Among spaces, each word of a title such as "Catch by year" is a cell.
            return found[1] if top.index(found[1]) == top.index(found[0]) + 1 else found[0]
        return found[0] if found else None

    def find_header(self, *required: str) -> tuple[Row, list[Row]] | None:
        """That row, lined up with the rows below it, and those rows."""
        header = self.header_with(*required)
        if header is None:
            return None
        rows = self.rows_below(self.rows.index(header))
        # Without years to go by, one value too many could be anything.
        return self.lined_up(header, rows) if "year" in headings(header) else header, rows

    def rows_below(self, position: int) -> list[Row]:
        """Without comments, totals, a row of units, or the header where pasting has repeated it."""
        header = self.rows[position]

        def is_data(row: Row) -> bool:
            is_remark = row.cells[0].startswith("# ") or keyword(row.cells[0]) in _SUMMARIES
            has_no_values = not row.cells[0] and not any(re.match(r"[\d=]", cell) for cell in row.cells)
            return row.cells != header.cells and not is_remark and not has_no_values

        return [row for row in self.rows[position + 1 :] if is_data(row)]

    def lined_up(self, header: Row, rows: Sequence[Row]) -> Row:
        """The header, moved one to the right if the rows begin with R's row names."""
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
        return header.with_corner() if has_names else header

    def require_width(self, header: Row, row: Row) -> None:
        """Refuses values past the last heading. A remark there is left out."""
        beyond = next((cell for cell in row.cells[len(header.cells) :] if cell), None)
        if beyond is None:
            return
        if re.match(r"[(\[*#<←\- ]*[^\W\d_]", without_marks(beyond)) and not is_missing(beyond):
            self.warn(f"{self.name}: the remarks to the right of the last heading were left out.")
        elif self.separator == SHEET:
            raise InputError(
                f"{self.name}, row {row.line}: {shorten(beyond)} is to the right of the last heading. "
                "Give its column a heading, or move it to another sheet."
            )
        else:
            hint = {",": "a decimal comma", " ": "a space within a value"}.get(
                self.separator, "a lost heading"
            )
            raise InputError(
                f"{self.name}, row {row.line}: {len(row.cells)} values under {len(header.cells)} headings. "
                f"Check for a stray separator, or {hint}."
            )

    def fitted_rows(self, header: Row, rows: Sequence[Row], last_read: int) -> list[Row]:
        """The rows, once their widths are checked. Remarks after the column `last_read` may be left off."""
        for row in rows:
            self.require_width(header, row)
        if self.separator == SHEET or not rows:
            return list(rows)
        usual = Counter(row.width for row in rows).most_common(1)[0][0]
        needed = max(last_read + 1, min(usual, len(header.cells)))
        # A year that stands alone has no value to put in the wrong column.
        short = {row.line: row for row in rows if row.width < needed and len(row.cells) > 1}
        if not short:
            return list(rows)
        places = listed(
            f"row {row.line} ({year})"
            if (year := next(filter(is_calendar_year, row.cells), ""))
            else f"row {row.line}"
            for row in short.values()
        )
        cause = (
            f"{self.name}, {places}: fewer values than the {len(header.cells)} headings, so some may be under "
            "the wrong one. Write NA in each gap."
        )
        if self.separator != " ":
            self.warn(f"{cause} The gaps are taken to be in the last columns.")
            return list(rows)
        self._refuse_unless_lenient(
            InputError(cause),
            "Values are taken for the heading that they line up with, or else from the left.",
        )
        return [self._under_headings(header, row) if row.line in short else row for row in rows]

    def _under_headings(self, header: Row, row: Row) -> Row:
        """A row with blanks for gaps, if its values all end, or all begin, where a heading does."""
        above, own = (list(re.finditer(r"\S+", self.lines[each.line - 1])) for each in (header, row))
        if len(above) == len(header.cells) and len(own) == len(row.cells):
            for edge in (re.Match.end, re.Match.start):
                cells = dict(zip(map(edge, own), row.cells, strict=True))
                if cells.keys() <= set(map(edge, above)):
                    return Row(row.line, [cells.get(edge(heading), "") for heading in above], len(above))
        return row


def _separator(lines: list[str]) -> str:
    """The separator that most lines have. A comma must beat the others, since it may be a decimal mark."""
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
    """Counts separators, which is far quicker than reading the table to find that it is too big."""
    cells = text.count("\n") + max(text.count(mark) for mark in (",", ";", "\t", " "))
    require_at_most(f"The number of cells in {name}", cells, MAX_TABLE_CELLS)


def parse_grid(text: str, name: str, lenient: bool = False) -> Grid:
    """A text table, whatever its separator. See Grid for `lenient`."""
    require_table_size(text, name)
    lines = text.split("\n")
    declared = re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE)
    if declared:
        lines[0] = ""
    separator = declared[1] if declared else _separator(lines[:200])
    evened = [line.replace("\t", " ").strip() for line in lines] if separator == " " else lines
    reader = csv.reader(io.StringIO("\n".join(evened)), delimiter=separator, skipinitialspace=True)
    try:
        grid = Grid.of(name, ((reader.line_num, cells) for cells in reader), separator)
    except csv.Error as error:
        raise InputError(f"{name}, row {reader.line_num}: {error}.") from None
    return replace(grid, lenient=True, lines=lines) if lenient else grid
