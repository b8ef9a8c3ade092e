"""Kobe plots: biomass against fishing pressure, both relative to their MSY levels."""

import numpy as np

from ..numerals import number
from ..performance.trajectories import KOBE_GREEN
from ..study.candidates import Candidate
from ..study.plan import Plan
from ..study.pooling import kobe
from ..wording import N_, _, listed, quoted
from . import style
from .envelopes import drawn_years
from .om_selection import OmSelection
from .style import Chart, Pen, Shape, pen
from .tradeoffs import unchanged_marker

# In the order of Kobe.shares, with each one's side of (B/BMSY, F/FMSY) = (1, 1).
_QUADRANTS = (
    (N_("Healthy"), Pen("#009e73"), (True, False)),
    (N_("Overfishing"), Pen("#ff7a00"), (True, True)),
    (N_("Overfished"), Pen("#f0e442"), (False, False)),
    (N_("Overfished and overfishing"), Pen("#d0104c"), (False, True)),
)
# Longer paths loop over themselves until nothing can be seen.
_MAX_PATH_YEARS = 60
_MAX_PATHS = 8
# A collapse takes F/FMSY so high that it would squeeze every other rule into the bottom line.
_MAX_PRESSURE = 4


def _corners(left: float, right: float, bottom: float, top: float) -> list[Shape]:
    corners = [
        {
            "type": "rect",
            "layer": "below",
            "line": {"width": 0},
            "fillcolor": look.tint(0.24),
            **{"x0": 1, "x1": right if is_right else left, "y0": 1, "y1": top if is_top else bottom},
            "label": {
                "text": style.wrapped(_(name), 15),
                "textposition": f"{'top' if is_top else 'bottom'} {'right' if is_right else 'left'}",
                "font": {"size": 12},
            },
        }
        for name, look, (is_right, is_top) in _QUADRANTS
    ]
    return [*corners, *(style.rule(axis, 1, dash="solid") | {"layer": "below"} for axis in "xy")]


def _unlike_the_statistic(plan: Plan) -> str:
    """The charts follow the case's own measure of biomass, which may not be the statistic's."""
    if plan.case.status == "ssb" or all(each.variable != KOBE_GREEN for each in plan.statistics.values()):
        return ""
    return _("B is exploitable biomass here. The chance of Kobe green is on SSB, so it may differ.")


def kobe_chart(scope: OmSelection) -> Chart:
    """Each rule's median path. One that leaves the scale runs along its top, and is named."""
    years = drawn_years(scope.plan)
    shown = years[-_MAX_PATH_YEARS:] if len(scope.plan.candidates) <= _MAX_PATHS else years[-1:]
    traces, off_scale, widest, tallest = [], [], 1.8, 1.6
    for candidate in scope.plan.candidates:
        state, look = (
            kobe(scope.evaluation, scope.weights, candidate.procedure, len(years)),
            pen(candidate.colour),
        )
        status = state.status[:, -len(shown) :]
        pressure = np.minimum(state.pressure[:, -len(shown) :], _MAX_PRESSURE)
        end = status[1, -1], pressure[1, -1]
        if state.pressure[1, -1] > _MAX_PRESSURE:
            off_scale.append(f"{quoted(candidate.name)} ({number(state.pressure[1, -1], 2)})")
        bars = {
            f"error_{axis}": style.error_bar(values[0, -1], values[1, -1], values[2, -1], look.tint(0.6))
            for axis, values in (("x", status), ("y", pressure))
        }
        traces.append(
            style.line(status[1], pressure[1], candidate.name, look, 1.6, text=list(shown), showlegend=False)
        )
        traces.append(style.points(end[:1], end[1:], candidate.name, look, 14, **bars))
        widest = max(widest, status[1].max(), status[2, -1])
        tallest = max(tallest, pressure[1].max(), pressure[2, -1])
        if scope.unchanged:
            earlier = kobe(scope.unchanged, scope.weights, scope.before(candidate).procedure, len(years))
            before = earlier.status[1, -1], min(earlier.pressure[1, -1], _MAX_PRESSURE)
            traces.append(unchanged_marker(before, end, candidate.name, look))
            widest, tallest = max(widest, before[0]), max(tallest, before[1])

    # The corners' names go in the room that is left above and below all the markers.
    left, right = -0.04 * float(widest), 1.05 * float(widest)
    bottom, top = -0.11 * float(tallest), 1.19 * float(tallest)
    y_axis = style.axis(_("F / FMSY"), range=[bottom, top])
    if tallest >= _MAX_PRESSURE:
        ticks = list(range(_MAX_PRESSURE + 1))
        y_axis |= {"tickvals": ticks, "ticktext": [*map(str, ticks[:-1]), f"≥ {_MAX_PRESSURE}"]}
    figure = style.figure(
        traces,
        style.axis(_("B / BMSY"), range=[left, right]),
        y_axis,
        hovermode="closest",
        shapes=_corners(left, right, bottom, top),
    )
    lines = [
        _(
            "Bottom right is the place to be. Each line is the median path from {first} to the marker in {last}, "
            "whose bars hold 80% of futures.",
            first=shown[0],
            last=shown[-1],
        )
        if len(shown) > 1
        else _(
            "Bottom right is the place to be. Each marker is the median in {last}, and its bars hold 80% of futures.",
            last=shown[-1],
        ),
        _("F / FMSY ends off the scale for {rules}.", rules=listed(off_scale)) if off_scale else "",
        _("Small markers are without the what-if.") if scope.unchanged else "",
        _unlike_the_statistic(scope.plan),
    ]
    return Chart("kobe", _("Kobe plot"), figure, " ".join(filter(None, lines)))


def kobe_shares_chart(scope: OmSelection, candidate: Candidate) -> Chart:
    """The share of one rule's futures in each corner, by year."""
    years = drawn_years(scope.plan)
    state = kobe(scope.evaluation, scope.weights, candidate.procedure, len(years))
    traces = [
        style.line(years, shares, _(name), look, 0.5, stackgroup="all", fillcolor=look.tint(0.75))
        for (name, look, _side), shares in zip(_QUADRANTS, state.shares, strict=True)
    ]
    if scope.unchanged:
        earlier = kobe(scope.unchanged, scope.weights, scope.before(candidate).procedure, len(years))
        name = _("Healthy, without the what-if")
        traces.append(style.line(years, earlier.shares[0], name, Pen(style.UNCHANGED, "dot"), 2))
    x_axis = style.year_axis(title="" if scope.plan.timeline.has_calendar_years else _("Year of the run"))
    y_axis = style.axis(range=[0, 1], tickformat=".0%", hoverformat=".0%")
    figure = style.figure(traces, x_axis, y_axis, legend=True)
    figure["layout"]["legend"]["traceorder"] = "normal"
    reading = _(
        "The share of futures in each corner of the Kobe plot, year by year. More of the bottom band is better."
    )
    reading = f"{reading} {_unlike_the_statistic(scope.plan)}".strip()
    return Chart("kobe-shares", _("Kobe shares: {rule}", rule=candidate.name), figure, reading)
