"""Cards, tables and messages as Dash components."""

from collections.abc import Sequence
from typing import Any

from dash import html

from mse_core.figures.tables import Table
from mse_core.wording import _

from .controls import attributes
from .markup import Press, ResultTable


def scrolling(content: Any, label: str) -> html.Div:
    """Wide content scrolls within its card, by keyboard too."""
    return html.Div(content, className="scrolling", tabIndex=0, role="group", **attributes(aria_label=label))


def table_card(table: Table, class_name: str = "", press: Press | None = None) -> html.Section:
    """With `press`, the cells that are about something become buttons."""
    notes = [html.P(note, className="help") for note in table.notes if note]
    return card(table.title, scrolling(ResultTable(table, press), table.title), *notes, class_name=class_name)


def card(title: str, *children: Any, class_name: str = "") -> html.Section:
    return html.Section([html.H2(title), *children], className=f"card {class_name}")


def folded(title: str, *children: Any, class_name: str = "card") -> html.Details:
    return html.Details([html.Summary(title), *children], className=class_name)


def toolbar(*controls: Any) -> html.Div:
    return html.Div([control for control in controls if control is not None], className="toolbar")


def messages(texts: Sequence[str], kind: str = "problem", lead: str = "", most: int = 6) -> html.Div:
    """Always an element, so that what follows it keeps its place and is not redrawn from scratch."""
    if not texts:
        return html.Div()
    shown = [*texts[:most], _("… and {count} more.", count=len(texts) - most)] if len(texts) > most else texts
    lines: list[Any] = [html.B(lead)] if lead else []
    lines += map(html.P, shown)
    return html.Div(lines, className=f"message {kind}", role="alert" if kind == "problem" else "status")
