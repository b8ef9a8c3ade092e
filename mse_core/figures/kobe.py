"""Kobe plots: biomass against fishing mortality, both relative to their values at MSY."""

import numpy as np

from ..numerals import number
from ..performance.trajectories import KOBE_GREEN
from ..study.candidates import Candidate
from ..study.plan import Plan
from ..study.pooling import kobe
from ..wording import N_, _, listed, quoted
from . import style
from .envelopes import drawn_years, time_axis
from .om_selection import OmSelection
from .style import Chart, Pen, Shape
from .tradeoffs import without_what_if_marker

# In the order of KobeSummary.shares. Each has its name, its pen, and whether B > BMSY and F > FMSY.
_QUADRANTS = (
    (N_("Healthy"), Pen("#009e73"), (True, False)),
    (N_("Overfishing"), Pen("#ff7a00"), (True, True)),
    (N_("Overfished"), Pen("#f0e442"), (False, False)),
    (N_("Overfished and overfishing"), Pen("#d0104c"), (False, True)),
)
# Longer paths, or more of them, cross so often that they cannot be read.
_MAX_PATH_YEARS = 60
_MAX_PATHS = 8
# The highest F/FMSY that is drawn. A collapsed stock would otherwise make the axis far too long.
_MAX_PRESSURE = 4


def _quadrant_shapes(left: float, right: float, bottom: float, top: float) -> list[Shape]:
    quadrants = [
        {
            "type": "rect",
            "layer": "below",
            "line": {"width": 0},
            "fillcolor": pen.tint(0.24),
            **{"x0": 1, "x1": right if is_right else left, "y0": 1, "y1": top if is_top else bottom},
            "label": {
                "text": style.wrapped(_(name), 15),
                "textposition": f"{'top' if is_top else 'bottom'} {'right' if is_right else 'left'}",
                "font": {"size": 12},
            },
        }
        for name, pen, (is_right, is_top) in _QUADRANTS
    ]
    return [*quadrants, *(style.reference_line(axis, 1, dash="solid") | {"layer": "below"} for axis in "xy")]


def _biomass_note(plan: Plan) -> str:
    """Return a note if the chart shows exploitable biomass, while a statistic of Kobe green uses SSB."""
    variables = {statistic.variable for statistic in plan.statistics.values()}
    if plan.case.status == "ssb" or KOBE_GREEN not in variables:
        return ""
    return _("B is exploitable biomass here. The chance of Kobe green is on SSB, so it may differ.")


def kobe_chart(scope: OmSelection) -> Chart:
    """Draw each CMP's median path. A path above the scale is drawn along its top, and named in the caption."""
    years = drawn_years(scope.plan)
    shown = years[-_MAX_PATH_YEARS:] if len(scope.plan.candidates) <= _MAX_PATHS else years[-1:]
    traces = []
    off_scale = []
    x_max = 1.8
    y_max = 1.6
    for candidate in scope.plan.candidates:
        summary = kobe(scope.evaluation, scope.weights, candidate.procedure, len(years))
        pen = style.pen(candidate.colour)
        status = summary.status[:, -len(shown) :]
        pressure = np.minimum(summary.pressure[:, -len(shown) :], _MAX_PRESSURE)
        end = status[1, -1], pressure[1, -1]
        if summary.pressure[1, -1] > _MAX_PRESSURE:
            off_scale.append(f"{quoted(candidate.name)} ({number(summary.pressure[1, -1], 2)})")
        bars = {
            f"error_{axis}": style.error_bar(values[0, -1], values[1, -1], values[2, -1], pen.tint(0.6))
            for axis, values in (("x", status), ("y", pressure))
        }
        traces.append(
            style.line(status[1], pressure[1], candidate.name, pen, 1.6, text=list(shown), showlegend=False)
        )
        traces.append(style.points(end[:1], end[1:], candidate.name, pen, 14, **bars))
        x_max = max(x_max, status[1].max(), status[2, -1])
        y_max = max(y_max, pressure[1].max(), pressure[2, -1])
        if scope.unchanged:
            earlier = kobe(scope.unchanged, scope.weights, scope.before(candidate).procedure, len(years))
            before = earlier.status[1, -1], min(earlier.pressure[1, -1], _MAX_PRESSURE)
            traces.append(without_what_if_marker(before, end, candidate.name, pen))
            x_max = max(x_max, before[0])
            y_max = max(y_max, before[1])

    # Leave room above and below the markers for the names of the quadrants.
    left = -0.04 * float(x_max)
    right = 1.05 * float(x_max)
    bottom = -0.11 * float(y_max)
    top = 1.19 * float(y_max)
    y_axis = style.axis(_("F / FMSY"), range=[bottom, top])
    if y_max >= _MAX_PRESSURE:
        ticks = list(range(_MAX_PRESSURE + 1))
        y_axis |= {"tickvals": ticks, "ticktext": [*map(str, ticks[:-1]), f"≥ {_MAX_PRESSURE}"]}
    figure = style.figure(
        traces,
        style.axis(_("B / BMSY"), range=[left, right]),
        y_axis,
        hovermode="closest",
        shapes=_quadrant_shapes(left, right, bottom, top),
    )
    lines = [
        _(
            "Bottom right is best. Each line is the median path from {first} to the marker in {last}, "
            "whose bars hold 80% of futures.",
            first=shown[0],
            last=shown[-1],
        )
        if len(shown) > 1
        else _(
            "Bottom right is best. Each marker is the median in {last}, and its bars hold 80% of futures.",
            last=shown[-1],
        ),
        _("F / FMSY ends off the scale for {rules}.", rules=listed(off_scale)) if off_scale else "",
        _("Small markers are without the what-if.") if scope.unchanged else "",
        _biomass_note(scope.plan),
    ]
    return Chart("kobe", _("Kobe plot"), figure, " ".join(filter(None, lines)))


def kobe_shares_chart(scope: OmSelection, candidate: Candidate) -> Chart:
    """Draw the share of one CMP's replicates in each quadrant, by year."""
    years = drawn_years(scope.plan)
    summary = kobe(scope.evaluation, scope.weights, candidate.procedure, len(years))
    traces = [
        style.line(years, shares, _(name), pen, 0.5, stackgroup="all", fillcolor=pen.tint(0.75))
        for (name, pen, _side), shares in zip(_QUADRANTS, summary.shares, strict=True)
    ]
    if scope.unchanged:
        earlier = kobe(scope.unchanged, scope.weights, scope.before(candidate).procedure, len(years))
        name = _("Healthy, without the what-if")
        traces.append(style.line(years, earlier.shares[0], name, Pen(style.UNCHANGED, "dot"), 2))
    y_axis = style.axis(range=[0, 1], tickformat=".0%", hoverformat=".0%")
    figure = style.figure(traces, time_axis(scope.plan), y_axis, legend=True)
    figure["layout"]["legend"]["traceorder"] = "normal"
    caption = _(
        "The share of futures in each corner of the Kobe plot, year by year. More of the bottom band is better."
    )
    caption = f"{caption} {_biomass_note(scope.plan)}".strip()
    return Chart("kobe-shares", _("Kobe shares: {rule}", rule=candidate.name), figure, caption)
