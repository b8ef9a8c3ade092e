"""Charts, tables and messages as Dash components."""

from collections.abc import Iterable, Sequence
from typing import Any

from dash import dcc, html

from mse_core.figures.comparison import Entry
from mse_core.figures.scorecard import Verdict
from mse_core.figures.style import Chart, Pen, pen
from mse_core.figures.tables import Table

from .controls import attributes
from .markup import ResultTable

_GRAPH_CONFIG: Any = {"displayModeBar": False, "showSendToCloud": False, "responsive": True}
_MARKERS = {
    "circle": "●",
    "square": "■",
    "diamond": "◆",
    "triangle-up": "▲",
    "cross": "✚",
    "star": "★",
    "triangle-down": "▼",
}
_VERDICT_MARKS = {"pass": "✓", "close": "≈", "minor": "✗", "fail": "✗"}


def swatch(look: Pen) -> html.Span:
    return html.Span(className=f"swatch {look.dash}", style={"color": look.colour})


def legend(items: Iterable[tuple[str, Pen]], with_markers: bool = False) -> html.Div:
    def key(look: Pen) -> html.Span:
        return (
            html.Span(_MARKERS[look.symbol], className="marker", style={"color": look.colour})
            if with_markers
            else swatch(look)
        )

    return html.Div([html.Span([key(look), name]) for name, look in items], className="legend")


def subject(title: str, key: html.Div) -> html.Div:
    """Heads a grid of charts. A saved figure takes its subtitle from here."""
    return html.Div([html.H2(title), key], className="subject", **attributes(data_subject=title))


def entry_legend(entries: Iterable[Entry]) -> html.Div:
    return legend((entry.name, entry.pen) for entry in entries)


def chart_card(chart: Chart, class_name: str = "", controls: Any = None, graph_id: Any = None) -> html.Figure:
    graph = html.Div(
        dcc.Graph(id=graph_id or f"chart-{chart.id}", figure=chart.figure, config=_GRAPH_CONFIG),
        className="graph",
    )
    reading = [html.P(chart.reading, className="help")] if chart.reading else []
    saving = [
        html.Button(
            kind,
            className="save-figure",
            **attributes(data_figure=kind.lower(), aria_label=f"Save as {kind}: {chart.title}"),
        )
        for kind in ("PNG", "SVG")
    ]
    caption = html.Figcaption([html.Span(chart.title, className="chart-title"), *saving])
    return html.Figure(
        [caption, *[controls] * (controls is not None), graph, *reading], className=f"card chart {class_name}"
    )


def chart_grid(charts: Iterable[Chart], class_name: str = "") -> html.Div:
    return html.Div([chart_card(chart) for chart in charts], className=f"chart-grid {class_name}")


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
