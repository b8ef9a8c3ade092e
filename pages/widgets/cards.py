"""Cards, tables and messages as Dash components."""

from collections.abc import Sequence
from typing import Any

from dash import html

from mse_core.figures.scorecard import Verdict
from mse_core.figures.style import pen
from mse_core.figures.tables import Table

from .charts import swatch
from .controls import attributes
from .markup import ResultTable

_VERDICT_MARKS = {"pass": "✓", "close": "≈", "minor": "✗", "fail": "✗"}


def scrolling(content: Any, label: str) -> html.Div:
    """Wide content scrolls within its card, by keyboard too."""
    return html.Div(content, className="scrolling", tabIndex=0, role="group", **attributes(aria_label=label))


def table_card(table: Table, class_name: str = "") -> html.Section:
    notes = [html.P(note, className="help") for note in table.notes if note]
    return card(table.title, scrolling(ResultTable(table), table.title), *notes, class_name=class_name)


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
    shown = [*texts[:most], *[f"… and {len(texts) - most} more."] * (len(texts) > most)]
    lines = [*[html.B(lead)] * bool(lead), *(html.P(text) for text in shown)]
    return html.Div(lines, className=f"message {kind}", role="alert" if kind == "problem" else "status")


def verdict_cards(verdicts: Sequence[Verdict], with_findings: bool) -> html.Div:
    cards = [
        html.Div(
            [
                html.Span(
                    [swatch(pen(verdict.candidate.colour)), verdict.candidate.name], className="verdict-name"
                ),
                html.B(f"{_VERDICT_MARKS[verdict.kind]} {verdict.headline}"),
                *[html.Ul([html.Li(text) for text in verdict.findings])]
                * (with_findings and bool(verdict.findings)),
            ],
            className=f"verdict {verdict.kind}",
        )
        for verdict in verdicts
    ]
    return html.Div(cards, className="verdicts")
