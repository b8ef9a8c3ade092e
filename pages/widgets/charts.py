"""Charts and their legends as Dash components."""

from collections.abc import Iterable, Sequence
from typing import Any

from dash import html

from mse_core.figures.projections import Panel
from mse_core.figures.style import Chart, Pen, pen
from mse_core.study.candidates import Candidate
from mse_core.wording import _

from .controls import attributes
from .markup import Plot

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
        if with_markers:
            return html.Span(_MARKERS[look.symbol], className="marker", style={"color": look.colour})
        return swatch(look)

    return html.Div(
        [html.Span([key(look), name], className="rule-name") for name, look in items], className="legend"
    )


def rule_legend(rules: Iterable[Candidate]) -> html.Div:
    """Return a legend with the marker of each rule."""
    return legend(((rule.name, pen(rule.colour)) for rule in rules), with_markers=True)


def subject(title: str, key: Any, subtitle: str | None = None) -> html.Div:
    """Return the heading of a grid of charts. A saved figure has `subtitle`, which by default is the title."""
    saved = attributes(data_subject=title if subtitle is None else subtitle)
    return html.Div([html.H2(title), key], className="subject", **saved)


def _save_button(kind: str, title: str) -> html.Button:
    label = _("Save as {kind}: {title}", kind=kind, title=title)
    return html.Button(
        kind, className="save-figure", **attributes(data_figure=kind.lower(), aria_label=label)
    )


def chart_card(
    chart: Chart,
    class_name: str = "",
    controls: Any = None,
    click: str | None = None,
    look: Pen | None = None,
    saved_note: str = "",
    overlay: Any = None,
) -> html.Figure:
    """Return a card with a chart. `look` marks its title with a rule's colour.

    `saved_note` is the caption of the saved picture, if the chart has none of its own.
    """
    plot = Plot(f"chart-{chart.id}", chart.figure, click)
    graph = html.Div(plot if overlay is None else [plot, overlay], className="graph")
    reading = [html.P(chart.caption, className="help")] if chart.caption else []
    saving = [_save_button(kind, chart.title) for kind in ("PNG", "SVG")]
    title = html.Span(
        [swatch(look), chart.title] if look else chart.title,
        className="chart-title rule-name" if look else "chart-title",
    )
    parts = [html.Figcaption([title, *saving]), controls, graph, *reading]
    return html.Figure(
        [part for part in parts if part is not None],
        className=f"card chart {class_name}",
        **attributes(data_note=chart.caption or saved_note),
    )


def chart_grid(charts: Iterable[Chart], class_name: str = "", saved_note: str = "") -> html.Div:
    return html.Div(
        [chart_card(chart, saved_note=saved_note) for chart in charts], className=f"chart-grid {class_name}"
    )


def panel_grid(panels: Sequence[Panel], charts: Sequence[Chart], saved_note: str = "") -> html.Div:
    """Return a grid with a card for each panel, as tall as its rows of charts need."""
    cards = [
        chart_card(chart, "panel", look=pen(panel.candidate.colour), saved_note=saved_note)
        for panel, chart in zip(panels, charts, strict=True)
    ]
    rows = sum(name.startswith("yaxis") for name in charts[0].figure["layout"])
    return html.Div(
        cards, className="chart-grid panels", style={"--rows": rows}, **attributes(data_count=len(cards))
    )
