"""Cards, tables and messages as Dash components."""

from collections.abc import Callable, Sequence
from typing import Any

from dash import html

from mse_core.diagnostics import Diagnostic, as_flag
from mse_core.figures.tables import Table
from mse_core.wording import _

from .controls import attributes
from .markup import Press, ResultTable


def scrolling(content: Any, label: str) -> html.Div:
    """Return a box in which wide content can be scrolled, also with the keyboard."""
    return html.Div(content, className="scrolling", tabIndex=0, role="group", **attributes(aria_label=label))


def table_card(table: Table, class_name: str = "", press: Press | None = None) -> html.Section:
    """Return a card with a table and its notes. With `press`, the cells that have an `about` become buttons."""
    notes = [html.P(note, className="help") for note in table.notes if note]
    return card(table.title, scrolling(ResultTable(table, press), table.title), *notes, class_name=class_name)


def help_text(text: str) -> html.P:
    return html.P(text, className="help")


def stack(*children: Any) -> html.Div:
    """Return the elements one above another."""
    return html.Div(list(children), className="stack")


def card(title: str, *children: Any, class_name: str = "") -> html.Section:
    return html.Section([html.H2(title), *children], className=f"card {class_name}")


def folded(title: str, *children: Any, class_name: str = "card") -> html.Details:
    return html.Details([html.Summary(title), *children], className=class_name)


def fold(title: str, *children: Any) -> html.Details:
    """Return a section that can be opened, without the frame of a card."""
    return folded(title, *children, class_name="fold")


def toolbar(*controls: Any) -> html.Div:
    return html.Div([control for control in controls if control is not None], className="toolbar")


def _paragraph(message: Diagnostic | str, name_option: Callable[[str], str]) -> html.P:
    if isinstance(message, str):
        return html.P(message)
    codes = " ".join(part.code for part in message.flattened())
    return html.P(message.text(name_option), **attributes(data_code=codes))


def messages(
    items: Sequence[Diagnostic | str],
    kind: str = "problem",
    lead: str = "",
    most: int = 6,
    name_option: Callable[[str], str] = as_flag,
) -> html.Div:
    """Return a box with the first `most` messages. `name_option` gives the words for an Option in a Diagnostic.

    `kind` is "problem", "warning", "tip" or "success". With no messages the box is an empty element, so that
    React need not rebuild the elements after it.
    """
    if not items:
        return html.Div()
    lines: list[Any] = [html.B(lead)] if lead else []
    lines += [_paragraph(item, name_option) for item in items[:most]]
    if len(items) > most:
        lines.append(html.P(_("… and {count} more.", count=len(items) - most)))
    return html.Div(lines, className=f"message {kind}", role="alert" if kind == "problem" else "status")
