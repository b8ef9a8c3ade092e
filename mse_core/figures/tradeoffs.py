"""Rules against each other: on two statistics at once, and over the range of their futures."""

from typing import Any

import numpy as np

from ..model.statistic import Statistic
from ..performance.criteria import Score
from ..performance.dominance import dominated
from ..study.candidates import Candidate
from ..study.evaluation import Evaluation
from ..study.plan import Plan
from ..study.pooling import OmWeights, box_quantiles
from ..wording import _, listed, ngettext, quoted
from . import style
from .labels import Label, annotations, padded, shortened
from .om_selection import OmSelection
from .style import Chart, Pen, Trace, pen

_LETTERS_OF_A_ROW = 20


def statistic_axis(plan: Plan, statistic: Statistic, room: int = 42, **extra: Any) -> dict[str, Any]:
    """Its title is wrapped at `room` letters."""
    percent = {"tickformat": ".2~%", "hoverformat": ".1%"} if plan.captions.is_share(statistic) else {}
    if statistic.summary == "percent":
        percent = {"ticksuffix": "%"}
    axis = style.axis(plan.captions.label(statistic), **percent, **extra)
    axis["title"]["text"] = style.wrapped(plan.captions.label(statistic), room)
    return axis


def left_out_note(scope: OmSelection, *statistics: Statistic) -> str:
    """Names the rules that cannot be drawn. Empty when there is none."""
    drawn = {candidate.colour for candidate, _scores in scope.scored(*statistics)}
    names = [quoted(each.name) for each in scope.plan.candidates if each.colour not in drawn]
    if not names:
        return ""
    return ngettext(
        "{rules} is not drawn, because a statistic has no value for it.",
        "{rules} are not drawn, because a statistic has no value for them.",
        len(names),
        rules=listed(names),
    )


def unchanged_marker(before: tuple[float, float], now: tuple[float, float], name: str, look: Pen) -> Trace:
    """A small marker where a rule stood without the what-if, tied to where it stands with it."""
    x, y = zip(before, now, strict=True)
    label = _("{rule}, without the what-if", rule=name)
    marker = look.marker() | {"size": [8, 0], "opacity": 0.6, "line": {"width": 0}}
    extra = {"mode": "lines+markers", "marker": marker, "showlegend": False}
    return style.line(x, y, label, look._replace(dash="dot"), 1.3, **extra)


def _spans_futures(statistic: Statistic) -> bool:
    """The interval of a median over single years is one of years, and not of futures."""
    return statistic.summary == "median" and statistic.over_years != "each"


def _bar(score: Score) -> tuple[float, float, float]:
    outcome = score.outcome
    if _spans_futures(score.statistic) and outcome.lower is not None and outcome.upper is not None:
        return outcome.lower, outcome.value, outcome.upper
    return outcome.plausible[0], outcome.value, outcome.plausible[1]


def _tradeoff_reading(scope: OmSelection, x: Statistic, y: Statistic, any_beaten: bool) -> str:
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
            "Level bars hold {share}% of futures; upright ones show Monte Carlo error.", share=share
        ),
        (False, True): _(
            "Upright bars hold {share}% of futures; level ones show Monte Carlo error.", share=share
        ),
        (False, False): _("Bars show Monte Carlo error."),
    }
    lines = [corners.get((x.better, y.better), ""), bars[_spans_futures(x), _spans_futures(y)]]
    if any_beaten:
        lines.append(_("A hollow marker is dominated: another rule beats it by more than Monte Carlo error."))
    if scope.unchanged:
        lines.append(_("Small markers are without the what-if."))
    return " ".join(filter(None, [*lines, left_out_note(scope, x, y)]))


def tradeoff_chart(scope: OmSelection, x: Statistic, y: Statistic) -> Chart:
    """A labelled marker for each rule, with the pass marks of both statistics."""
    plan, scored = scope.plan, scope.scored(x, y)
    values, errors = (
        np.reshape([[getattr(score.outcome, part) for score in scores] for _rule, scores in scored], (-1, 2))
        for part in ("value", "mc_error")
    )
    beaten = dominated(values, (x, y), errors)
    traces, labels, lines = [], [], []
    drawn: dict[str, list[float]] = {"x": [], "y": []}
    for (candidate, scores), (across, up), is_beaten in zip(scored, values.tolist(), beaten, strict=True):
        look, bars = pen(candidate.colour), {}
        for axis, score in zip("xy", scores, strict=True):
            bars[f"error_{axis}"] = style.error_bar(*_bar(score), look.tint(0.45))
            drawn[axis] += _bar(score)
        name = _("{rule} (dominated)", rule=candidate.name) if is_beaten else candidate.name
        marker = look._replace(symbol=f"{look.symbol}-open") if is_beaten else look
        trace = style.points([across], [up], name, marker, 15, **bars)
        trace["marker"]["line"] = {"width": 2.5 if is_beaten else 0}
        traces.append(trace)
        labels.append(Label(across, up, candidate.name, look.colour))
        left, _middle, right = _bar(scores[0])
        lines.append(((left, right), up))
        if scope.unchanged:
            earlier = scope.unchanged.scores(scope.weights, scope.before(candidate).procedure, (x, y))
            if x.id in earlier and y.id in earlier:
                before = earlier[x.id].outcome.value, earlier[y.id].outcome.value
                traces.append(unchanged_marker(before, (across, up), candidate.name, look))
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
    x_range, y_range = padded(drawn["x"]), padded(drawn["y"])
    lines += [(x_range, limit) for axis, limit in limits if axis == "y"]
    needs = [
        Label(*((limit, max(drawn["y"])) if axis == "x" else (x_range[0], limit)), words, style.LIMIT)
        for (axis, limit), words in limits.items()
    ]
    figure = style.figure(
        traces,
        statistic_axis(plan, x, range=x_range),
        statistic_axis(plan, y, 40, range=y_range),
        hovermode="closest",
        shapes=[style.rule(axis, limit, "", style.LIMIT) for axis, limit in limits],
        annotations=annotations([*needs, *labels], x_range, y_range, lines=lines),
    )
    reading = _tradeoff_reading(scope, x, y, bool(beaten.any()))
    return Chart("tradeoff", _("One statistic against another"), figure, reading)


def has_spread(statistic: Statistic) -> bool:
    """Whether each future has a value of its own, as it has not for a chance."""
    return statistic.summary in ("median", "mean")


def _box(
    evaluation: Evaluation, weights: OmWeights, candidate: Candidate, statistic: Statistic, look: Pen
) -> Trace:
    marks = style.values(box_quantiles(evaluation, weights, candidate.procedure, statistic))
    names = ("lowerfence", "q1", "median", "q3", "upperfence")
    return {name: [mark] for name, mark in zip(names, marks, strict=True)} | {
        "type": "box",
        "orientation": "h",
        "name": style.text(candidate.name),
        "line": {"color": look.colour, "width": 1.5},
        "fillcolor": look.tint(0.3),
        "showlegend": False,
    }


def spread_chart(scope: OmSelection, statistic: Statistic) -> Chart:
    """A row for each rule, whose box is of one value for each future."""
    plan, scored = scope.plan, scope.scored(statistic)
    traces: list[Trace] = []
    for row, (candidate, (score,)) in enumerate(scored):
        look, before = pen(candidate.colour), scope.before(candidate)
        box = _box(scope.evaluation, scope.weights, candidate, statistic, look)
        traces.append(box | {"y": [row], "width": 0.45 if scope.unchanged else 0.6})
        traces.append(style.points([score.outcome.value], [row], candidate.name, look, 9, hoverinfo="x+name"))
        if scope.unchanged and scope.unchanged.scores(scope.weights, before.procedure, [statistic]):
            box = _box(scope.unchanged, scope.weights, before, statistic, Pen(style.NEUTRAL))
            traces.append(box | {"y": [row + 0.4], "width": 0.2})
    rows = style.axis(
        tickvals=list(range(len(scored))),
        ticktext=[style.text(shortened(candidate.name, _LETTERS_OF_A_ROW)) for candidate, _scores in scored],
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
