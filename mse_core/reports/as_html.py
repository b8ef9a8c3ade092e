"""Write a report as one web page that needs no script and no network."""

import re
from collections.abc import Sequence

import jinja2
from markupsafe import Markup

from ..languages import current_language
from . import document as parts
from .document import Document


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
    """Return the web page. `pictures` are the document's pictures in order, as SVG."""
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
        parts=parts,
        footer=_css_text(document.footer),
        page_numbers=_page_numbers(document.page_label),
        drawings={
            id(picture): _inline(svg) for picture, svg in zip(document.pictures, pictures, strict=True)
        },
        id=id,
    )
    return page.encode()
