"""Charts and their legends as Dash components."""

from collections.abc import Iterable
from typing import Any

from dash import dcc, html

from mse_core.figures.comparison import Entry
from mse_core.figures.style import Chart, Pen

from .controls import attributes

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
