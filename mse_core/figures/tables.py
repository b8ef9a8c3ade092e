"""Tables as plain data, so that the dashboard and the report show the same thing."""

from collections.abc import Sequence
from dataclasses import dataclass

from .style import Pen


@dataclass(frozen=True)
class Cell:
    """One cell of a table.

    `detail` is small print under the text, `hint` is shown on hover, and `kind` has CSS classes. `about`
    says what the cell refers to, such as ("rule", 3), so that a page can make it a button. `marks` are
    small squares before the text. `bar` is the length of a bar behind it, from 0 to 1.
    """

    text: str
    detail: str = ""
    kind: str = ""
    hint: str = ""
    pen: Pen | None = None
    about: tuple[object, ...] = ()
    marks: tuple["Cell", ...] = ()
    bar: float | None = None


@dataclass(frozen=True)
class Table:
    """A table. The first cell of a row is its heading, and a row of one cell heads the group below it."""

    title: str
    head: Sequence[Cell]
    rows: Sequence[Sequence[Cell]]
    notes: Sequence[str] = ()


def plain_table(title: str, head: Sequence[str], rows: Sequence[Sequence[str]], *notes: str) -> Table:
    return Table(title, [Cell(text) for text in head], [[Cell(text) for text in row] for row in rows], notes)


def as_plain_text(table: Table) -> str:
    """Format a table for a terminal. It must have no group headings."""
    rows = [[cell.text for cell in row] for row in (table.head, *table.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows
    )
