"""Charts that compare CMPs: one statistic against another, box plots, and Kobe plots."""

from typing import Any

import numpy as np

from ..model.statistic import Statistic
from ..numerals import number
from ..performance.criteria import Score, dominated
from ..performance.trajectories import KOBE_GREEN
from ..study.candidates import Candidate
from ..study.evaluation import Evaluation
from ..study.plan import Plan
from ..study.pooling import OmWeights, box_quantiles, kobe
from ..wording import N_, _, listed, ngettext, quoted
from . import style
from .comparison import scores_without_what_if
from .envelopes import drawn_years, time_axis
from .labels import Label, annotations, padded, shortened
from .om_selection import OmSelection
from .style import Chart, Pen, Shape, Trace

_NAME_LETTERS = 20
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


def statistic_axis(plan: Plan, statistic: Statistic, room: int = 42, **extra: Any) -> dict[str, Any]:
    """Return an axis for a statistic, with its title wrapped at `room` letters."""
    percent = {"tickformat": ".2~%", "hoverformat": ".1%"} if statistic.is_fraction else {}
    if statistic.kind.result == "percent":
        percent = {"ticksuffix": "%"}
    axis = style.axis(plan.captions.label(statistic), **percent, **extra)
    axis["title"]["text"] = style.wrapped(plan.captions.label(statistic), room)
    return axis


def left_out_note(scope: OmSelection, *statistics: Statistic) -> str:
    """Return a sentence that names the CMPs that cannot be drawn, or an empty string."""
    drawn = {candidate.id for candidate, _scores in scope.scored(*statistics)}
    names = [quoted(candidate.name) for candidate in scope.plan.candidates if candidate.id not in drawn]
    if not names:
        return ""
    return ngettext(
        "{rules} is not drawn, because a statistic has no value for it.",
        "{rules} are not drawn, because a statistic has no value for them.",
        len(names),
        rules=listed(names),
    )


def _without_what_if_marker(
    before: tuple[float, float], now: tuple[float, float], name: str, pen: Pen
) -> Trace:
    """Return a small marker at a CMP's result without the what-if, joined to its result with it."""
    x, y = zip(before, now, strict=True)
    label = _("{rule}, without the what-if", rule=name)
    marker = pen.marker() | {"size": [8, 0], "opacity": 0.6, "line": {"width": 0}}
    extra = {"mode": "lines+markers", "marker": marker, "showlegend": False}
    return style.line(x, y, label, pen._replace(dash="dot"), 1.3, **extra)


def _has_replicate_interval(statistic: Statistic) -> bool:
    """Return whether it has an interval among replicates. One over single years is among years as well."""
    return statistic.kind.has_interval and statistic.over_years != "each"


def _error_bar(score: Score) -> tuple[float, float, float]:
    outcome = score.outcome
    if _has_replicate_interval(score.statistic) and outcome.lower is not None and outcome.upper is not None:
        return outcome.lower, outcome.value, outcome.upper
    return outcome.plausible[0], outcome.value, outcome.plausible[1]


def _tradeoff_caption(scope: OmSelection, x: Statistic, y: Statistic, any_dominated: bool) -> str:
    corners: dict[tuple[str | None, str | None], str] = {
        ("higher", "higher"): _("Best is top right."),
        ("higher", "lower"): _("Best is bottom right."),
        ("lower", "higher"): _("Best is top left."),
        ("lower", "lower"): _("Best is bottom left."),
    }
    share = scope.plan.case.interval
    bars = {
        (True, True): _("Bars hold {share}% of futures.", share=share),
        (True, False): _(
            "Horizontal bars hold {share}% of futures; vertical ones show Monte Carlo error.", share=share
        ),
        (False, True): _(
            "Vertical bars hold {share}% of futures; horizontal ones show Monte Carlo error.", share=share
        ),
        (False, False): _("Bars show Monte Carlo error."),
    }
    lines = [
        corners.get((x.better, y.better), ""),
        bars[_has_replicate_interval(x), _has_replicate_interval(y)],
    ]
    if any_dominated:
        lines.append(_("A hollow marker is dominated: another rule beats it by more than Monte Carlo error."))
    if scope.unchanged:
        lines.append(_("Small markers are without the what-if."))
    return " ".join(filter(None, [*lines, left_out_note(scope, x, y)]))


def tradeoff_chart(scope: OmSelection, x: Statistic, y: Statistic) -> Chart:
    """Draw a labelled marker for each CMP, and the limits of both statistics."""
    plan = scope.plan
    scored = scope.scored(x, y)
    values, errors = (
        np.reshape([[getattr(score.outcome, part) for score in scores] for _rule, scores in scored], (-1, 2))
        for part in ("value", "mc_error")
    )
    are_dominated = dominated(values, (x, y), errors)
    traces = []
    labels = []
    lines = []
    drawn: dict[str, list[float]] = {"x": [], "y": []}
    for (candidate, scores), (x_value, y_value), is_dominated in zip(
        scored, values.tolist(), are_dominated, strict=True
    ):
        pen = style.pen(candidate.colour)
        bars = {}
        for axis, score in zip("xy", scores, strict=True):
            bars[f"error_{axis}"] = style.error_bar(*_error_bar(score), pen.tint(0.45))
            drawn[axis] += _error_bar(score)
        name = _("{rule} (dominated)", rule=candidate.name) if is_dominated else candidate.name
        marker = pen._replace(symbol=f"{pen.symbol}-open") if is_dominated else pen
        trace = style.points([x_value], [y_value], name, marker, 15, **bars)
        trace["marker"]["line"] = {"width": 2.5 if is_dominated else 0}
        traces.append(trace)
        labels.append(Label(x_value, y_value, candidate.name, pen.colour))
        left, _middle, right = _error_bar(scores[0])
        lines.append(((left, right), y_value))
        earlier = scores_without_what_if(scope, candidate, (x, y))
        if x.id in earlier and y.id in earlier:
            before = earlier[x.id].outcome.value, earlier[y.id].outcome.value
            traces.append(_without_what_if_marker(before, (x_value, y_value), candidate.name, pen))
            drawn["x"].append(before[0])
            drawn["y"].append(before[1])

    limits = {
        (axis, score.limit): _("needs {limit}", limit=plan.captions.requirement(score))
        for _rule, scores in scored
        for axis, score in zip("xy", scores, strict=True)
        if score.limit is not None and not score.withheld
    }
    for axis, limit in limits:
        drawn[axis].append(limit)
    x_range = padded(drawn["x"])
    y_range = padded(drawn["y"])
    lines += [(x_range, limit) for axis, limit in limits if axis == "y"]
    limit_labels = [
        Label(*((limit, max(drawn["y"])) if axis == "x" else (x_range[0], limit)), words, style.LIMIT)
        for (axis, limit), words in limits.items()
    ]
    figure = style.figure(
        traces,
        statistic_axis(plan, x, range=x_range),
        statistic_axis(plan, y, 40, range=y_range),
        hovermode="closest",
        shapes=[style.reference_line(axis, limit, "", style.LIMIT) for axis, limit in limits],
        annotations=annotations([*limit_labels, *labels], x_range, y_range, lines=lines),
    )
    caption = _tradeoff_caption(scope, x, y, bool(are_dominated.any()))
    return Chart("tradeoff", _("One statistic against another"), figure, caption)


def has_box_plot(statistic: Statistic) -> bool:
    """Return whether each replicate has a value of the statistic. It has none of a probability."""
    return statistic.kind.result == "amount"


def _box(
    evaluation: Evaluation, weights: OmWeights, candidate: Candidate, statistic: Statistic, pen: Pen
) -> Trace:
    marks = style.values(box_quantiles(evaluation, weights, candidate.procedure, statistic))
    names = ("lowerfence", "q1", "median", "q3", "upperfence")
    return {name: [mark] for name, mark in zip(names, marks, strict=True)} | {
        "type": "box",
        "orientation": "h",
        "name": style.escape(candidate.name),
        "line": {"color": pen.colour, "width": 1.5},
        "fillcolor": pen.tint(0.3),
        "showlegend": False,
    }


def box_chart(scope: OmSelection, statistic: Statistic) -> Chart:
    """Draw a box plot for each CMP, of the statistic's value in each replicate."""
    plan = scope.plan
    scored = scope.scored(statistic)
    traces: list[Trace] = []
    for row, (candidate, (score,)) in enumerate(scored):
        pen = style.pen(candidate.colour)
        before = scope.before(candidate)
        box = _box(scope.evaluation, scope.weights, candidate, statistic, pen)
        traces.append(box | {"y": [row], "width": 0.45 if scope.unchanged else 0.6})
        traces.append(style.points([score.outcome.value], [row], candidate.name, pen, 9, hoverinfo="x+name"))
        if scope.unchanged and scores_without_what_if(scope, candidate, [statistic]):
            box = _box(scope.unchanged, scope.weights, before, statistic, Pen(style.NEUTRAL))
            traces.append(box | {"y": [row + 0.4], "width": 0.2})
    rows = style.axis(
        tickvals=list(range(len(scored))),
        ticktext=[style.escape(shortened(candidate.name, _NAME_LETTERS)) for candidate, _scores in scored],
        tickfont={"size": 12},
        range=[len(scored) - 0.3, -0.6],
        showgrid=False,
    )
    figure = style.figure(traces, statistic_axis(plan, statistic, 32), rows, hovermode="closest")
    lines = [
        _(
            "Each future gives one value. A box holds half of them and its whiskers {share}%. "
            "The marker is the statistic itself.",
            share=plan.case.interval,
        ),
        _("Grey is without the what-if.") if scope.unchanged else "",
        left_out_note(scope, statistic),
    ]
    return Chart("spread", _("The range of futures"), figure, " ".join(filter(None, lines)))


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
            traces.append(_without_what_if_marker(before, end, candidate.name, pen))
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
    x_axis = style.axis(_("B / BMSY"), range=[left, right])
    quadrants = _quadrant_shapes(left, right, bottom, top)
    figure = style.figure(traces, x_axis, y_axis, hovermode="closest", shapes=quadrants)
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
