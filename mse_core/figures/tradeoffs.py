"""Charts that compare CMPs: one statistic against another, and box plots of a statistic's replicates."""

from typing import Any

import numpy as np

from ..model.statistic import Statistic
from ..performance.criteria import Score, dominated
from ..study.candidates import Candidate
from ..study.evaluation import Evaluation
from ..study.plan import Plan
from ..study.pooling import OmWeights, box_quantiles
from ..wording import _, listed, ngettext, quoted
from . import style
from .comparison import scores_without_what_if
from .labels import Label, annotations, padded, shortened
from .om_selection import OmSelection
from .style import Chart, Pen, Trace

_NAME_LETTERS = 20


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


def without_what_if_marker(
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
            traces.append(without_what_if_marker(before, (x_value, y_value), candidate.name, pen))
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


has_spread = has_box_plot  # TEMPORARY
spread_chart = box_chart  # TEMPORARY
