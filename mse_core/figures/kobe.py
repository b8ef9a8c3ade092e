"""Kobe plots: biomass against fishing pressure, both relative to their MSY levels."""

from ..study.candidates import Candidate
from ..study.pooling import kobe
from . import style
from .envelopes import drawn_years
from .scope import Scope
from .style import Chart, Pen, pen

# In the order of Kobe.shares, with each one's side of (B/BMSY, F/FMSY) = (1, 1).
_QUADRANTS = (
    ("Healthy", Pen("#009e73"), (True, False)),
    ("Overfishing", Pen("#e69f00"), (True, True)),
    ("Overfished", Pen("#e6d535"), (False, False)),
    ("Both", Pen("#c2361a"), (False, True)),
)
# Longer paths loop over themselves until nothing can be seen.
_MAX_PATH_YEARS = 60


def kobe_chart(scope: Scope) -> Chart:
    years = drawn_years(scope.plan)
    shown = years[-_MAX_PATH_YEARS:]
    traces, widest, tallest = [], 2.0, 2.0
    for candidate in scope.plan.candidates:
        state = kobe(scope.evaluation, scope.weights, candidate.procedure, len(years))
        status, pressure, look = (
            state.status[:, -len(shown) :],
            state.pressure[:, -len(shown) :],
            pen(candidate.colour),
        )
        bars = {
            f"error_{axis}": style.error_bar(values[0, -1], values[1, -1], values[2, -1], look.tint(0.6))
            for axis, values in (("x", status), ("y", pressure))
        }
        traces.append(style.line(status[1], pressure[1], candidate.name, look, 1.6, text=list(shown)))
        traces.append(style.points(status[1, -1:], pressure[1, -1:], candidate.name, look, 14, **bars))
        widest, tallest = max(widest, 1.1 * status[1].max()), max(tallest, min(1.1 * pressure[1].max(), 4))
    shapes = [
        {
            "type": "rect",
            "layer": "below",
            "line": {"width": 0},
            "fillcolor": look.tint(0.16),
            **{"x0": 1, "x1": widest if is_right else 0, "y0": 1, "y1": tallest if is_top else 0},
            "label": {
                "text": name,
                "textposition": f"{'top' if is_top else 'bottom'} {'right' if is_right else 'left'}",
            },
        }
        for name, look, (is_right, is_top) in _QUADRANTS
    ]
    axes = style.axis("B / BMSY", range=[0, widest]), style.axis("F / FMSY", range=[0, tallest])
    reading = (
        f"Bottom right is the place to be. Each line is the median path from {shown[0]}"
        f" to the marker in {shown[-1]}, whose bars hold 80% of futures."
    )
    return Chart(
        "kobe", "Kobe plot", style.figure(traces, *axes, hovermode="closest", shapes=shapes), reading
    )


def kobe_shares_chart(scope: Scope, candidate: Candidate) -> Chart:
    years = drawn_years(scope.plan)
    state = kobe(scope.evaluation, scope.weights, candidate.procedure, len(years))
    traces = [
        style.line(years, shares, name, look, 0.5, stackgroup="all", fillcolor=look.tint(0.75))
        for (name, look, _), shares in zip(_QUADRANTS, state.shares, strict=True)
    ]
    y_axis = style.axis(range=[0, 1], tickformat=".0%", hoverformat=".0%")
    figure = style.figure(traces, style.year_axis(), y_axis, legend=True)
    figure["layout"]["legend"]["traceorder"] = "normal"
    reading = "The share of futures in each corner of the Kobe plot, year by year. More of the bottom band is better."
    return Chart("kobe-shares", f"Kobe shares: {candidate.name}", figure, reading)
