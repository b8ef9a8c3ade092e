"""Write a report as a Word file with named styles, so that a secretariat can restyle it and add to it."""

import io
import re
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.table import WD_ALIGN_VERTICAL
from docx.enum.text import WD_ALIGN_PARAGRAPH, WD_TAB_ALIGNMENT
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Mm, Pt, RGBColor

from ..engine.loop import Progress
from ..figures.style import Pen
from ..figures.tables import Cell
from ..languages import ENGLISH, current_language
from .document import (
    BORDER,
    GROUP_ROW,
    MUTED,
    PRODUCT,
    SHADES,
    TEXT,
    WIDTH_MM,
    Block,
    Document,
    Picture,
    ReportTable,
    Subheading,
    shade_of,
    stress_test_symbol,
)

_A4_MM = 210, 297
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# Size, bold, colour, and the space before and after, in points.
_STYLES = {
    "Normal": (9.5, False, TEXT, 0, 3),
    "Title": (17, True, TEXT, 0, 0),
    "Subtitle": (9.5, False, MUTED, 0, 4),
    "Heading 1": (13, True, TEXT, 14, 4),
    "Heading 2": (10, True, TEXT, 8, 1),
    "Caption": (10, True, TEXT, 6, 1),
    "Footer": (7.5, False, MUTED, 0, 0),
    "Answer": (11, True, TEXT, 6, 3),
    "Note": (7.5, False, MUTED, 2, 1),
    "Notice": (9.5, False, SHADES["notice"][0], 0, 3),
    "Warning": (9.5, False, SHADES["warning"][0], 0, 3),
    "What-if": (9.5, True, SHADES["what-if"][0], 0, 3),
    "Verbatim": (8, False, TEXT, 0, 0),
    "Cell": (8.5, False, TEXT, 0, 0),
    "Detail": (7, False, TEXT, 0, 0),
}


def _element(tag: str, **values: object) -> Any:
    return OxmlElement(f"w:{tag}", {qn(f"w:{name}"): str(value) for name, value in values.items()})


def _shading(colour: str) -> Any:
    return _element("shd", val="clear", color="auto", fill=colour[1:])


def _xml_safe(words: str) -> str:
    return _NOT_IN_XML.sub("\ufffd", words)


def _add_run(paragraph: Any, words: str, colour: str = "", bold: bool = False) -> Any:
    run = paragraph.add_run(_xml_safe(words))
    if colour:
        run.font.color.rgb = RGBColor.from_string(colour[1:].upper())
    if bold:
        run.bold = True
    return run


def _add_legend_dot(paragraph: Any, pen: Pen | None) -> None:
    if pen:
        _add_run(paragraph, "● ", pen.colour)


def _define_styles(file: Any) -> None:
    for name, (size, bold, colour, before, after) in _STYLES.items():
        style = (
            file.styles[name] if name in file.styles else file.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
        )
        # Remove the template's fonts, borders and tabs, which would override these.
        for part in style.element.xpath("w:rPr | w:pPr/w:pBdr | w:pPr/w:tabs"):
            part.getparent().remove(part)
        if name.lower() in SHADES:
            style.element.get_or_add_pPr().append(_shading(SHADES[name.lower()][1]))
        font = style.font
        spacing = style.paragraph_format
        font.name = "Courier New" if name == "Verbatim" else "Arial"
        font.size = Pt(size)
        font.bold = bold
        font.color.rgb = RGBColor.from_string(colour[1:].upper())
        spacing.space_before = Pt(before)
        spacing.space_after = Pt(after)
        spacing.line_spacing = 1


def _set_pages(file: Any, document: Document) -> None:
    pages = file.sections[0]
    pages.page_width, pages.page_height = map(Mm, _A4_MM)
    pages.left_margin = pages.right_margin = Mm((_A4_MM[0] - WIDTH_MM) / 2)
    pages.top_margin = Mm(13)
    pages.bottom_margin = Mm(16)
    pages.footer_distance = Mm(8)
    footer = pages.footer.paragraphs[0]
    footer.paragraph_format.tab_stops.add_tab_stop(Mm(WIDTH_MM), WD_TAB_ALIGNMENT.RIGHT)
    _add_run(footer, f"{document.footer}\t")
    for index, piece in enumerate(re.split(r"\{(pages?)\}", document.page_label)):
        run = _add_run(footer, "1" if index % 2 else piece)
        if index % 2:
            field = _element("fldSimple", instr={"page": "PAGE", "pages": "NUMPAGES"}[piece])
            run.element.addprevious(field)
            field.append(run.element)


def _set_style(paragraph: Any, style_id: str) -> Any:
    """Set a style by its id. Setting it by name searches all styles, which is too slow for large tables."""
    paragraph._p.style = style_id
    return paragraph


def _fill_cell(word_cell: Any, cell: Cell, is_text: bool, bold: bool) -> None:
    colour, background = SHADES.get(shade_of(cell), ("", ""))
    if background:
        word_cell._tc.get_or_add_tcPr().append(_shading(background))
    first = _set_style(word_cell.paragraphs[0], "Cell")
    _add_legend_dot(first, cell.pen)
    for mark in cell.marks:
        _add_run(first, stress_test_symbol(mark), SHADES[shade_of(mark)][0]).font.size = Pt(7)
    _add_run(first, " " + cell.text.replace(" ", "\xa0") if cell.marks else cell.text, colour, bold)
    if cell.detail:
        _add_run(_set_style(word_cell.add_paragraph(), "Detail"), cell.detail, colour)
    for paragraph in () if is_text else word_cell.paragraphs:
        paragraph.alignment = WD_ALIGN_PARAGRAPH.CENTER


def _empty_table(file: Any, block: ReportTable) -> Any:
    table = file.add_table(0, len(block.widths))
    table.autofit = False
    for column, share in zip(table.columns, block.width_fractions, strict=True):
        column.width = Mm(WIDTH_MM * share)
    borders = _element("tblBorders")
    margins = _element("tblCellMar")
    borders.extend(_element(side, val="single", sz=4, color=BORDER[1:]) for side in ("bottom", "insideH"))
    padding = {"top": 15, "left": 50, "bottom": 15, "right": 50}  # twentieths of a point
    margins.extend(_element(side, w=size, type="dxa") for side, size in padding.items())
    # Word accepts these elements only in the order of its schema.
    layout = table._tbl.tblPr.find(qn("w:tblLayout"))
    layout.addprevious(borders)
    layout.addnext(margins)
    return table


def _add_table(file: Any, block: ReportTable) -> None:
    table = _empty_table(file, block)
    content = block.table
    # The title is a row of the head, so that it is printed again when the table splits.
    for index, cells in enumerate([[Cell(content.title)], content.head, *content.rows]):
        row = table.add_row()
        is_head = index < 2
        is_heading = is_head or len(cells) == 1
        marks = ("cantSplit", "tblHeader") if is_head else ("cantSplit",)
        row._tr.get_or_add_trPr().extend(map(_element, marks))
        word_cells = row.cells
        if len(cells) == 1:
            word_cells = [word_cells[0].merge(word_cells[-1])]
        for column, (word_cell, cell) in enumerate(zip(word_cells, cells, strict=True)):
            _fill_cell(word_cell, cell, column < block.text_columns, is_heading or "primary" in cell.kind)
        if index == 0:
            _set_style(word_cells[0].paragraphs[0], "Caption")
        elif len(cells) == 1:
            word_cells[0]._tc.get_or_add_tcPr().append(_shading(GROUP_ROW))
        for word_cell in word_cells:
            word_cell.vertical_alignment = WD_ALIGN_VERTICAL.BOTTOM if is_head else WD_ALIGN_VERTICAL.CENTER
        if is_heading:
            word_cells[0].paragraphs[0].paragraph_format.keep_with_next = True
    # Without a paragraph between them, Word would join this table to the next.
    for note in list(filter(None, content.notes)) or [""]:
        file.add_paragraph(_xml_safe(note), "Note")


def _add_picture(file: Any, picture: Picture, png: bytes) -> None:
    if picture.title:
        file.add_paragraph(_xml_safe(picture.title), "Caption").paragraph_format.keep_with_next = True
    paragraph = file.add_paragraph(style="Cell")
    shape = paragraph.add_run().add_picture(io.BytesIO(png), width=Mm(WIDTH_MM))
    shape._inline.docPr.set("descr", _xml_safe(picture.description))
    if picture.caption:
        paragraph.paragraph_format.keep_with_next = True
        file.add_paragraph(_xml_safe(picture.caption), "Note")


def _add_block(file: Any, block: Block, pictures: Iterator[bytes]) -> None:
    if isinstance(block, ReportTable):
        _add_table(file, block)
    elif isinstance(block, Picture):
        _add_picture(file, block, next(pictures))
    elif isinstance(block, Subheading):
        heading = file.add_paragraph(style="Heading 2")
        _add_legend_dot(heading, block.pen)
        _add_run(heading, block.text)
    else:
        file.add_paragraph(
            _xml_safe(block.text), "Normal" if block.kind == "body" else block.kind.capitalize()
        )


def as_word(document: Document, pictures: Sequence[bytes], progress: Progress) -> bytes:
    """Return the Word file. `pictures` are the document's pictures in order, as PNG."""
    file = docx.Document()
    buffer = io.BytesIO()
    remaining = iter(pictures)
    properties = file.core_properties
    properties.title = _xml_safe(document.title)
    properties.author = PRODUCT
    properties.last_modified_by = PRODUCT
    properties.comments = ""
    properties.language = current_language.get()
    if current_language.get() != ENGLISH:
        for element in file.styles.element.xpath("w:docDefaults//w:lang"):
            element.set(qn("w:val"), current_language.get())  # for Word's spelling check
    properties.created = properties.modified = datetime.now(UTC)
    _define_styles(file)
    _set_pages(file, document)
    file.add_paragraph(_xml_safe(document.title), "Title")
    file.add_paragraph(_xml_safe(document.subtitle), "Subtitle")
    for done, section in enumerate(document.sections):
        if section.title:
            heading = file.add_paragraph(_xml_safe(section.title), "Heading 1")
            heading.paragraph_format.page_break_before = section.starts_page
        for block in section.blocks:
            progress(done / len(document.sections))  # lets a server pause or cancel a long annex
            _add_block(file, block, remaining)
    file.save(buffer)
    return buffer.getvalue()
