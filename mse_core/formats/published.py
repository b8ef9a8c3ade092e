"""Reads the published figures in the published/ folder of a case."""

from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from ..errors import InputError, shorten, unknown
from ..model.base import FrozenModel, NonNegative
from ..model.case import Case
from ..study.validation import Publication, PublishedFigure, PublishedTable, Purpose, TableKind, known_names
from .case_folder import load_case
from .grid import Grid, keyword, parse_grid
from .text import decode, parse_toml, read_bytes

INDEX = "published/validation.toml"
# The columns that say what a row is about, and the field that each fills. All others hold figures.
_LABELS: dict[TableKind, dict[str, str]] = {
    "performance": {"om": "om", "cmp": "where", "statistic": "quantity"},
    "envelopes": {"om": "om", "cmp": "where", "variable": "quantity", "year": "year"},
    "reference_points": {"om": "om", "proxy": "where"},
    "harvest_rates": {"om": "om", "error": "where"},
}
_NOUNS = {"om": "OM", "cmp": "CMP", "error": "value of error"}


class _Annotation(FrozenModel):
    """Marks the cells that match every list given. A later annotation overrides an earlier one."""

    om: tuple[str, ...] = ()
    cmp: tuple[str, ...] = ()
    quantity: tuple[str, ...] = ()
    column: tuple[str, ...] = ()
    role: Purpose | None = None
    cause: str | None = None
    depleted: bool | None = None

    def lists(self) -> dict[str, tuple[str, ...]]:
        """Return each list by the field of a figure that it is matched with."""
        return {"om": self.om, "where": self.cmp, "quantity": self.quantity, "column": self.column}

    def marks(self, cell: dict[str, Any]) -> dict[str, Any]:
        """Return the fields that this sets in a cell, which are none if the cell does not match."""
        if any(allowed and cell[field] not in allowed for field, allowed in self.lists().items()):
            return {}
        marks = {"purpose": self.role, "cause": self.cause, "depleted": self.depleted}
        return {field: value for field, value in marks.items() if value is not None}


class _TableEntry(FrozenModel):
    title: str
    file: str
    kind: TableKind
    tolerances: tuple[tuple[str, NonNegative, NonNegative], ...]  # start of the id, absolute, relative
    rules: tuple[_Annotation, ...] = ()

    def tolerance(self, quantity: str, value: float) -> float:
        for prefix, absolute, relative in self.tolerances:
            if quantity.startswith(prefix):
                return absolute + relative * abs(value)
        raise InputError(f"{INDEX}: {self.title} has no tolerance for {quantity}.", code="no-tolerance")


class _ValidationFile(FrozenModel):
    trust: str
    base_om: str | None = None
    tables: tuple[_TableEntry, ...]


def _require_known(place: str, noun: str, name: str, allowed: Collection[str]) -> None:
    if name not in allowed:
        raise unknown(_NOUNS.get(noun, noun), name, allowed).at(place)


def _check_rules(source: _TableEntry, names: dict[str, Collection[str]]) -> None:
    """Refuse unknown names. A mistyped rule would match nothing, so calibration targets would count as checks."""
    for rule in source.rules:
        for field, listed in rule.lists().items():
            for name in listed:
                noun = "cmp" if field == "where" else field
                _require_known(f"{INDEX}, a rule of {shorten(source.title)}", noun, name, names[field])


def _cells(
    case: Case, kind: TableKind, grid: Grid, names: dict[str, Collection[str]]
) -> Iterator[dict[str, Any]]:
    """Yield the fields of each figure, after checking every name against the case."""
    labels = _LABELS[kind]
    found = grid.find_header(*labels)
    if found is None:
        raise InputError(f"{grid.name} needs the columns {', '.join(labels)}.", code="missing-column")
    header, rows = found
    headings = [keyword(cell) if keyword(cell) in labels else cell.lower() for cell in header.cells]
    heading_field = "column" if "quantity" in labels.values() else "quantity"
    for heading in headings:
        _require_known(grid.name, "column", heading, [*labels, *names[heading_field]])
        if headings.count(heading) > 1:
            raise InputError(f"{grid.name} has two columns called {heading}.", code="repeated-column")

    first_rows: dict[tuple[Any, ...], int] = {}
    for row in rows:
        grid.require_width(header, row)
        place = f"{grid.name}, row {row.line}"
        labelled: dict[str, Any] = {}
        for label, field in labels.items():
            if field == "year":
                labelled[field] = grid.year(row, headings.index(label))
            else:
                labelled[field] = row.cell(headings.index(label))
                _require_known(place, label, labelled[field], names[field])
        if (first := first_rows.setdefault(tuple(labelled.values()), row.line)) != row.line:
            raise InputError(f"{place} repeats row {first}. Keep one of them.", code="repeated-row")
        for position, heading in enumerate(headings):
            if heading not in labels and (value := grid.number(row, position, heading)) is not None:
                cell = {"column": "value", **labelled, heading_field: heading, "value": value}
                _check_meaning(case, kind, cell, place)
                yield cell


def _check_meaning(case: Case, kind: TableKind, cell: dict[str, Any], place: str) -> None:
    """Refuse a figure that no run of the case could give."""
    timeline = case.timeline
    if kind == "envelopes" and cell["year"] not in timeline.years:
        raise InputError(
            f"{place}: {cell['year']} is outside the projection, {timeline.first_year}–{timeline.end}.",
            code="years-out-of-range",
        )
    if kind == "harvest_rates" and case.oms[cell["om"]].environment is None:
        raise InputError(
            f"{place}: harvest rates need an OM with an environment, and {cell['om']} has none.",
            code="no-environment",
        )
    if kind == "performance":
        statistic = next(known for known in case.statistics if known.id == cell["quantity"])
        if statistic.is_probability and not 0 <= cell["value"] <= 1:
            raise InputError(
                f"{place}: {statistic.id} is a probability, from 0 to 1, not {cell['value']:g}.",
                code="not-a-probability",
            )
        if not statistic.kind.has_interval and cell["column"] != "value":
            raise InputError(
                f"{place}: {statistic.id} is not a median, so it has no {cell['column']} limit.",
                code="no-interval",
            )


def _table(case: Case, folder: Path, source: _TableEntry) -> PublishedTable:
    path = folder / Path(source.file).name
    names = known_names(case, source.kind)
    shown = f"{folder.name}/{path.name}"
    _check_rules(source, names)
    figures = []
    for cell in _cells(case, source.kind, parse_grid(decode(read_bytes(path), shown), shown), names):
        for rule in source.rules:
            cell |= rule.marks(cell)
        tolerance = source.tolerance(cell["quantity"], cell["value"])
        figures.append(PublishedFigure.parse(cell | {"tolerance": tolerance}, shown))
    if not figures:
        raise InputError(f"{shown} has no values.", code="empty-table")
    return PublishedTable(title=source.title, kind=source.kind, figures=tuple(figures))


def _read_index(case_folder: Path) -> _ValidationFile | None:
    path = case_folder / INDEX
    return _ValidationFile.parse(parse_toml(read_bytes(path), INDEX), INDEX) if path.is_file() else None


def read_trust(case_folder: Path) -> str | None:
    """Return the words that say how reliable a case is, without reading its tables."""
    index = _read_index(case_folder)
    return index.trust if index else None


def read_publication(case_folder: Path) -> Publication | None:
    """Return a case's published figures, or None if it has none, as for a user's own stock."""
    index = _read_index(case_folder)
    if index is None:
        return None
    case = load_case(case_folder)
    base_om = index.base_om or case.default_oms[0]
    _require_known(f"{INDEX}, base_om", "om", base_om, case.oms)
    tables = tuple(_table(case, (case_folder / INDEX).parent, source) for source in index.tables)
    return Publication(trust=index.trust, base_om=base_om, tables=tables)
