"""Finds the sections of a Report.sso, and reads their tables by the names of the columns."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ....arrays import Array
from ....errors import InputError

Labels = Sequence[int]

_NEWER_NAMES = {
    "gender": "sex",
    "year": "yr",
    "submorph": "platoon",
    "sub_morph": "platoon",
    "yr.s": "time",
    "yr.frac": "time",
    "name": "fleet_name",
    "supr_per": "suprper",
}
_MAX_NOTES = 100  # lines between a section's title and its header
_LARGEST = 1e30
_STARTS_WITH_NUMBER = re.compile(r"\s*-?[0-9]")
_LABEL_AND_NUMBER = re.compile(r"\s*\S+\s+(-?[0-9]|(_|NA|-?nan\S*|-?inf)(\s|$))")


def invalid_report(message: str) -> InputError:
    return InputError(message, code="invalid-report")


def number(word: str) -> float:
    """Parse a number. Return NaN for `_`, `NA`, `-nan(ind)` and anything else that is not an ordinary number."""
    try:
        value = float(word)
    except ValueError:
        return math.nan
    return value if abs(value) < _LARGEST else math.nan


@dataclass(frozen=True)
class SectionTable:
    """Named `columns`, and then perhaps a value for each of the `bins`, which are ages or lengths.

    A row has a word for each column, and then the rest of its line, which is split only if it is needed.
    """

    section: str
    columns: list[str]
    bins: list[float]
    rows: list[list[str]]
    max_cells: int
    _parts: dict[str, dict[str, "SectionTable"]] = field(default_factory=dict, init=False)  # by column

    def words(self, column: str) -> list[str]:
        """Return a column as text."""
        if column not in self.columns:
            raise invalid_report(f"{self.section} has no column {column}.")
        at = self.columns.index(column)
        return [row[at] if at < len(row) else "_" for row in self.rows]

    def numbers(self, column: str) -> Array:
        """Return a column, with NaN where a value is missing."""
        return np.array([number(word) for word in self.words(column)])

    def labels(self, column: str) -> list[int]:
        """Return the different whole numbers in a column, in order."""
        values = [number(word) for word in set(self.words(column))]
        if not all(value.is_integer() for value in values):
            raise invalid_report(
                f"Column {column} of {self.section} holds something other than whole numbers."
            )
        return sorted({int(value) for value in values})

    def where(self, column: str, word: object) -> "SectionTable":
        """Return the rows with that word in that column."""
        return self.split_by(column).get(str(word), replace(self, rows=[]))

    def split_by(self, column: str) -> dict[str, "SectionTable"]:
        """Return a table for each word in the column."""
        if column not in self._parts:
            rows: dict[str, list[list[str]]] = {}
            for word, row in zip(self.words(column), self.rows, strict=True):
                rows.setdefault(word, []).append(row)
            self._parts[column] = {word: replace(self, rows=part) for word, part in rows.items()}
        return self._parts[column]

    def _places(self, axes: dict[str, Labels], depth: int) -> tuple[Array, list[int], tuple[Labels, ...]]:
        """Return an empty array, the rows that belong in it, and their places along each axis."""
        shape = (*map(len, axes.values()), depth)
        if math.prod(shape) > self.max_cells:
            raise invalid_report(f"{self.section} has too few rows for the run's years, seasons and fleets.")
        places = np.empty((len(axes), len(self.rows)), dtype=int)
        for axis, (column, labels) in enumerate(axes.items()):
            place = {str(label): at for at, label in enumerate(labels)}
            places[axis] = [place.get(word, -1) for word in self.words(column)]
        kept = np.flatnonzero((places >= 0).all(axis=0))
        return np.full(shape, np.nan), kept.tolist(), tuple(places[:, kept].tolist())

    def at_age(self, ages: int, **axes: Labels) -> Array:
        """Return the values, with an axis for each column given and age last, and NaN where no row is."""
        if len(self.bins) != ages:
            raise invalid_report(f"{self.section} has {len(self.bins)} ages, and NUMBERS_AT_AGE has {ages}.")
        values, kept, places = self._places(axes, ages)
        for at, place in zip(kept, zip(*places, strict=True), strict=True):
            row = self.rows[at]
            words = row[-1].split() if len(row) > len(self.columns) else []
            if len(words) != ages:
                start = " ".join(row[: len(self.columns)])[:60]
                raise invalid_report(
                    f"The row of {self.section} that begins {start!r} does not have {ages} values."
                )
            values[place] = [number(word) for word in words]
        return values

    def arranged(self, columns: Sequence[str], **axes: Labels) -> Array:
        """Return an array as `at_age` does, with the named columns as its last axis."""
        values, kept, places = self._places(axes, len(columns))
        for at, column in enumerate(columns):
            values[..., at][places] = self.numbers(column)[kept]
        return values


def carried_forward(values: Array, axis: int = 0) -> Array:
    """Repeat the values of the year before in each gap. Some sections list a year only when something changes."""
    filled = np.moveaxis(values.copy(), axis, 0)
    for year in range(1, len(filled)):
        filled[year] = np.where(np.isnan(filled[year]), filled[year - 1], filled[year])
    return np.moveaxis(filled, 0, axis)


class ReportFile:
    """The text of a Report.sso. Names of sections, settings and columns are matched in any case."""

    def __init__(self, content: bytes) -> None:
        self._size = len(content)
        self._lines = [line.decode("latin-1") for line in content.splitlines()]
        version = re.search(rb"V(3\.[0-9]{2}[0-9A-Za-z.]{0,12})", content[:300])
        self.version = version[1].decode() if version else ""
        self._line_of: dict[str, int] = {}
        self._tables: dict[str, SectionTable | None] = {}
        has_begun = False
        for at, line in enumerate(self._lines):
            if (start := line[:200].split(maxsplit=1)) and start[0][0].isalpha():
                if start[0] == "DEFINITIONS" and not has_begun:
                    # What came before was the index of sections, and the user's comments.
                    has_begun = True
                    self._line_of = {}
                self._line_of.setdefault(start[0].lower().rstrip(":"), at)

    def has(self, name: str) -> bool:
        """Return whether a line of the report begins with this word."""
        return name.lower() in self._line_of

    def after(self, name: str, below: int = 0) -> list[str]:
        """Return the other words of the first line that begins with `name`, or all those of a line `below` it."""
        at = self._line_of.get(name.lower())
        if at is None or at + below >= len(self._lines):
            return []
        return self._lines[at + below].split()[0 if below else 1 :]

    def starting_with(self, start: str) -> str:
        """Return the full title of a section, where the title also lists its settings."""
        return next((name for name in self._line_of if name.startswith(start.lower())), start)

    def table(self, section: str, column: str) -> SectionTable | None:
        """Return the section's first table that has this column, or None if it is switched off or empty."""
        key = f"{section} {column}"
        if key not in self._tables:
            self._tables[key] = self._read_table(section, column)
        return self._tables[key]

    def required(self, section: str, column: str) -> SectionTable:
        """Return a table as `table` does, but raise an error if it is missing."""
        if (table := self.table(section, column)) is None:
            raise invalid_report(f"{section} has no table with a column {column}.")
        return table

    def _read_table(self, section: str, column: str) -> SectionTable | None:
        title = self._line_of.get(section.lower(), len(self._lines))
        for at in range(title + 1, min(title + _MAX_NOTES, len(self._lines))):
            header = [_NEWER_NAMES.get(word, word) for word in self._lines[at].lower().split()]
            if column in header and not header[0].startswith("#"):
                break
            if len(header) == 2 and header[1].startswith("report:"):
                return None
        else:
            return None
        bins = []
        while not math.isnan(number(header[-1])):
            bins.append(number(header.pop()))
        is_row = _LABEL_AND_NUMBER if header[0] in ("factor", "label") else _STARTS_WITH_NUMBER
        rows = []
        notes = 0
        for line in self._lines[at + 1 :]:
            if is_row.match(line):
                rows.append(line.split(maxsplit=len(header)))
            elif line.strip() and not line.lstrip().startswith("#"):
                notes += 1
                # SPAWN_RECRUIT has up to three labelled rows before its years.
                if rows or notes > 3 or section != "SPAWN_RECRUIT":
                    break
        return SectionTable(section, header, bins[::-1], rows, self._size) if rows else None
