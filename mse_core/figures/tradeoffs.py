"""CMPs against each other on several statistics at once."""

from typing import Any

import numpy as np

from ..model.statistic import Statistic
from ..performance.criteria import Score
from ..performance.dominance import dominated
from ..study.plan import Plan
from ..study.pooling import SPREAD, spread
from . import style
from .scope import Scope
from .style import Chart, Trace, pen


def statistic_axis(plan: Plan, statistic: Statistic, room: int = 48) -> dict[str, Any]:
    percent = {"tickformat": ".0%", "hoverformat": ".1%"} if plan.captions.is_share(statistic) else {}
    axis = style.axis(plan.captions.label(statistic), **percent)
    axis["title"]["text"] = style.wrapped(plan.captions.label(statistic), room)
    return axis


def _error_bar(score: Score, colour: str) -> dict[str, Any]:
    outcome = score.outcome
    lower, upper = (
        outcome.plausible
        if outcome.lower is None or outcome.upper is None
        else (outcome.lower, outcome.upper)
    )
    return style.error_bar(lower, outcome.value, upper, colour)


def tradeoff_chart(scope: Scope, x: Statistic, y: Statistic) -> Chart:
    scored = scope.scored(x, y)
    values = np.reshape([[score.outcome.value for score in scores] for _, scores in scored], (-1, 2))
    traces = []
    for (candidate, scores), (across, up), is_beaten in zip(
        scored, values, dominated(values, (x, y)), strict=True
    ):
        look = pen(candidate.colour)
        bars = {
            f"error_{axis}": _error_bar(score, look.tint(0.45))
            for axis, score in zip("xy", scores, strict=True)
        }
        marker = look._replace(symbol=f"{look.symbol}-open") if is_beaten else look
        trace = style.points(
            [across], [up], candidate.name + " (dominated)" * bool(is_beaten), marker, 15, **bars
        )
        trace["marker"]["line"] = {"width": 2.5 if is_beaten else 0}
        traces.append(trace)
    limits = {
        (axis, score.limit): score for _, scores in scored for axis, score in zip("xy", scores, strict=True)
    }
    shapes = [
        style.rule(axis, limit, f"needs {scope.plan.captions.requirement(score)}", style.LIMIT)
        for (axis, limit), score in limits.items()
        if limit is not None
    ]
    figure = style.figure(
        traces,
        statistic_axis(scope.plan, x),
        statistic_axis(scope.plan, y, 40),
        hovermode="closest",
        shapes=shapes,
    )
    sides = (
        {"higher": "top", "lower": "bottom"}.get(y.better or ""),
        {"higher": "right", "lower": "left"}.get(x.better or ""),
    )
    corner = f"Best is {' '.join(filter(None, sides))}. " * any(sides)
    reading = (
        f"{corner}A hollow marker is dominated: another CMP does better on both. "
        f"Bars hold {scope.plan.case.interval}% of "
        "futures for a median, and otherwise show Monte Carlo error."
    )
    return Chart("tradeoff", "One statistic against another", figure, reading)


def has_spread(statistic: Statistic) -> bool:
    return statistic.summary in ("median", "mean")


def spread_chart(scope: Scope, statistic: Statistic, violin: bool) -> Chart:
    traces: list[Trace] = []
    for position, (candidate, _) in enumerate(scope.scored(statistic)):
        quantiles, look = (
            spread(scope.evaluation, scope.weights, candidate.procedure, statistic),
            pen(candidate.colour),
        )
        shared = {
            "name": style.text(candidate.name),
            "line": {"color": look.colour},
            "fillcolor": look.tint(0.3),
        }
        if violin:
            shape = {
                "type": "violin",
                "x0": position,
                "y": style.values(quantiles),
                "points": False,
                "spanmode": "hard",
            }
            traces.append(shared | shape | {"box": {"visible": True}, "hoverinfo": "name", "width": 0.8})
        else:
            marks = style.values(np.interp((0.05, 0.25, 0.5, 0.75, 0.95), SPREAD, quantiles))
            parts = dict(
                zip(
                    ("lowerfence", "q1", "median", "q3", "upperfence"),
                    ([mark] for mark in marks),
                    strict=True,
                )
            )
            traces.append(shared | parts | {"type": "box", "x": [position]})
    x_axis = style.axis(showticklabels=False, showgrid=False)
    figure = style.figure(traces, x_axis, statistic_axis(scope.plan, statistic, 40), hovermode="closest")
    reading = (
        "The wider the shape, the more futures lie there. The box inside holds half of them."
        if violin
        else "Each box holds half of the futures, the whiskers 90%, and the line is the median."
    )
    return Chart("spread", "The range of futures", figure, reading)
