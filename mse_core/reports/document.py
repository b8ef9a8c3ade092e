"""The parts of a report, all in plain text, and the web page that shows them. as_word.py writes Word files."""

import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import jinja2
from markupsafe import Markup

from ..figures.style import Chart, Pen
from ..figures.tables import Cell, Table
from ..languages import current_language
from ..wording import clauses

PRODUCT = "MSE Dashboard"
WIDTH_MM = 180
TEXT, MUTED, BORDER, GROUP_ROW = "#1b2633", "#505d6d", "#d5dce5", "#eaeff5"
# The colours of the text and the background, by the kind of a paragraph or a cell.
SHADES = {
    "notice": ("#684d00", "#fdf2cc"),
    "warning": ("#8a230a", "#fde5dc"),
    "what-if": ("#0d2c47", "#dcebf8"),
    "pass": ("#0a5c40", "#dff3ea"),
    "best": ("#0a5c40", "#dff3ea"),
    "fail": ("#8a230a", "#fdece6"),
    "worst": ("#8a230a", "#fdece6"),
    "depth-2": ("#7d1f08", "#fbd5c8"),
    "depth-3": ("#6b1a06", "#f7b9a5"),
    "depth-4": ("#521303", "#f0977c"),
    "close": ("#684d00", "#fdf2cc"),
    "aside": (MUTED, "#f3f5f8"),
}


def shade_of(cell: Cell) -> str:
    """Return the name of the cell's background colour, or an empty string. If it has several, the last is used."""
    return next((kind for kind in reversed(cell.kind.split()) if kind in SHADES), "")


def stress_test_symbol(mark: Cell) -> str:
    """Return a symbol for the result of one stress test, which can be read in black and white."""
    kinds = mark.kind.split()
    if "pass" in kinds:
        return "▣" if "near" in kinds else "■"
    return "⬚" if "near" in kinds else "□"


@dataclass(frozen=True)
class Paragraph:
    text: str
    kind: Literal["body", "answer", "note", "notice", "warning", "what-if", "verbatim"] = "body"


@dataclass(frozen=True)
class Subheading:
    text: str
    pen: Pen | None = None


@dataclass(frozen=True)
class ReportTable:
    """A table with relative column `widths`. The first `text_columns` are aligned left, and the rest centred."""

    table: Table
    widths: Sequence[float]
    text_columns: int = 1

    @property
    def width_fractions(self) -> list[float]:
        return [width / sum(self.widths) for width in self.widths]


@dataclass(frozen=True)
class Picture:
    """Charts side by side. The width is shared among `columns` charts, if that is more than there are.

    With `on_one_scale`, the y axes are labelled only once. The `legend` is drawn under the charts.
    """

    title: str
    charts: Sequence[Chart]
    height_mm: float
    caption: str = ""
    on_one_scale: bool = False
    columns: int = 0
    legend: Sequence[tuple[str, Pen]] = ()

    @property
    def description(self) -> str:
        """The alternative text, for a reader who cannot see the picture."""
        return clauses(filter(None, [self.title, *(chart.title for chart in self.charts)]))


Block = Paragraph | Subheading | ReportTable | Picture


def split_table(parts: Sequence[Table], first_width: float) -> list[Block]:
    """Lay out the parts of one table, with all the notes under the last. Columns after the first have width 1."""
    notes = list(dict.fromkeys(note for table in parts for note in table.notes))
    blocks: list[Block] = []
    for table in parts:
        widths = [first_width, *[1] * (len(table.head) - 1)]
        blocks.append(ReportTable(replace(table, notes=notes if table is parts[-1] else ()), widths))
    return blocks


@dataclass(frozen=True)
class Section:
    """A section of a report. One with an empty title has no heading."""

    title: str
    blocks: Sequence[Block]
    starts_page: bool = False


@dataclass(frozen=True)
class Document:
    """A whole report. The `footer` and the `page_label`, with {page} and {pages}, are on every page."""

    title: str
    subtitle: str
    footer: str
    page_label: str
    sections: Sequence[Section]

    @property
    def pictures(self) -> list[Picture]:
        return [block for section in self.sections for block in section.blocks if isinstance(block, Picture)]


def _css_text(text: str) -> Markup:
    """Return text as a CSS string, with all special characters escaped."""
    return Markup('"' + re.sub(r"[^\w ,.:-]", lambda match: f"\\{ord(match[0]):06x} ", text) + '"')


def _page_numbers(label: str) -> Markup:
    pieces = re.split(r"\{(pages?)\}", label)
    return Markup(" ").join(
        Markup(f"counter({piece})") if index % 2 else _css_text(piece) for index, piece in enumerate(pieces)
    )


def _inline(svg: bytes) -> Markup:
    """Remove an SVG's header, size and group ids, so that several can be in one page."""
    match = re.search(r'<svg[^>]*(viewBox="[^"]*")[^>]*>(.*)', svg.decode(), re.DOTALL)
    assert match
    body = re.sub(r'<g id="[^"]*"', "<g", match[2])
    return Markup(f'<svg {match[1]} aria-hidden="true">{body}')


def as_html(document: Document, pictures: Sequence[bytes]) -> bytes:
    """Return a web page that needs no script or network. `pictures` are the document's own, as SVG."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("mse_core.reports", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.tests["a"] = isinstance
    page = environment.get_template("report.html.jinja").render(
        document=document,
        language=current_language.get(),
        parts=sys.modules[__name__],
        footer=_css_text(document.footer),
        page_numbers=_page_numbers(document.page_label),
        drawings={
            id(picture): _inline(svg) for picture, svg in zip(document.pictures, pictures, strict=True)
        },
        id=id,
    )
    return page.encode()
