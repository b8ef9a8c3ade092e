"""Reads the published figures in a case folder's published/ subfolder."""

from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..model.base import Description
from ..model.published import Publication, PublishedFigure, PublishedTable, Purpose, TableKind
from .grid import parse_grid
from .text import decode, parse_toml, read_bytes

INDEX = "published/validation.toml"
# The columns that say what a row is about, and the field that each fills. All others hold figures.
_LABELS: dict[TableKind, dict[str, str]] = {
    "performance": {"om": "om", "cmp": "where", "statistic": "quantity"},
    "envelopes": {"om": "om", "cmp": "where", "variable": "quantity", "year": "year"},
    "reference_points": {"om": "om", "proxy": "where"},
    "harvest_rates": {"om": "om", "error": "where"},
}


class _Rule(Description):
    """Applies to the cells that match every list given. Later rules override earlier ones."""

    om: tuple[str, ...] = ()
    cmp: tuple[str, ...] = ()
    quantity: tuple[str, ...] = ()
    column: tuple[str, ...] = ()
    role: Purpose | None = None
    cause: str | None = None

    def marks(self, cell: dict[str, Any]) -> dict[str, Any]:
        lists = {"om": self.om, "where": self.cmp, "quantity": self.quantity, "column": self.column}
        if any(allowed and cell[field] not in allowed for field, allowed in lists.items()):
            return {}
        return {field: value for field, value in (("purpose", self.role), ("cause", self.cause)) if value}


class _Source(Description):
    title: str
    file: str
    kind: TableKind
    tolerances: tuple[tuple[str, float, float], ...]  # start of the quantity's id, absolute, relative
    rules: tuple[_Rule, ...] = ()


class _Index(Description):
    trust: str
    tables: tuple[_Source, ...]


def _figures(folder: Path, source: _Source) -> Iterator[PublishedFigure]:
    path, labels = folder / Path(source.file).name, _LABELS[source.kind]
    grid = parse_grid(decode(read_bytes(path), path.name), path.name)
    found = grid.find_header(*labels)
    if found is None:
        raise InputError(f"{path.name} needs the columns {', '.join(labels)}.")
    header, rows = found
    for row in rows:
        about = {labels[name]: row.cell(at) for at, name in enumerate(header.cells) if name in labels}
        for at, name in enumerate(header.cells):
            if name in labels or (value := grid.number(row, at, name)) is None:
                continue
            cell: dict[str, Any] = about | (
                {"column": name} if "quantity" in about else {"quantity": name, "column": "value"}
            )
            matching = [each for each in source.tolerances if cell["quantity"].startswith(each[0])]
            if not matching:
                raise InputError(f"{INDEX}: {source.title} has no tolerance for {cell['quantity']}.")
            _, absolute, relative = matching[0]
            for rule in source.rules:
                cell |= rule.marks(cell)
            yield PublishedFigure.parse(
                cell | {"value": value, "tolerance": absolute + relative * abs(value)}, path.name
            )


@lru_cache(maxsize=16)
def read_publication(case_folder: Path) -> Publication | None:
    """None for a case with nothing to be compared with, such as a user's own stock."""
    path = case_folder / INDEX
    if not path.is_file():
        return None
    index = _Index.parse(parse_toml(read_bytes(path), INDEX), INDEX)
    tables = [
        PublishedTable(title=s.title, kind=s.kind, figures=tuple(_figures(path.parent, s)))
        for s in index.tables
    ]
    return Publication(trust=index.trust, tables=tuple(tables))
