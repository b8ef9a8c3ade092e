"""CMPs against each other on several statistics at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..model.statistic import Statistic
from ..performance.criteria import Score
from ..performance.dominance import dominated
from ..study.candidates import Candidate
from ..study.evaluation import Evaluation
from ..study.plan import Plan
from ..study.pooling import SPREAD, OmWeights, spread, worst_scores
from . import style
from .scorecard import Column, score_cell, scorecard
from .style import Chart, Trace, pen
from .tables import Cell, Table

_QUILT_SHADES = 5


@dataclass(frozen=True)
class Scope:
    """The OMs that a view covers, pooled by weight, and each CMP's scores on them."""

    evaluation: Evaluation
    weights: OmWeights

    @property
    def plan(self) -> Plan:
        return self.evaluation.plan

    def scored(self, *statistics: Statistic) -> list[tuple[Candidate, list[Score]]]:
        """The CMPs to which all the statistics apply."""
        found = (
            (each, self.evaluation.scores(self.weights, each.procedure)) for each in self.plan.candidates
        )
        return [
            (each, [scores[s.id] for s in statistics])
            for each, scores in found
            if all(s.id in scores for s in statistics)
        ]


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


def _merits(scored: Sequence[tuple[Candidate, list[Score]]], statistics: Sequence[Statistic]) -> np.ndarray:
    """(CMP, statistic): 1 for the best of the CMPs, and 0 for the worst."""
    signs = [-1 if statistic.better == "lower" else 1 for statistic in statistics]
    merit = (
        np.reshape([[score.outcome.value for score in scores] for _, scores in scored], (-1, len(signs)))
        * signs
    )
    span = np.ptp(merit, axis=0) if len(merit) else 0
    return np.divide(merit - merit.min(axis=0, initial=np.inf), span, out=np.ones_like(merit), where=span > 0)


def spider_chart(scope: Scope, statistics: Sequence[Statistic]) -> Chart:
    scored = scope.scored(*statistics)
    spokes = [style.wrapped(scope.plan.captions.label(statistic), 21) for statistic in statistics]
    traces = [
        {
            "type": "scatterpolar",
            "name": style.text(candidate.name),
            "r": style.values([*merits, merits[0]]),
            "theta": [*spokes, spokes[0]],
            "mode": "lines+markers",
            "line": pen(candidate.colour).line(2),
            "marker": pen(candidate.colour).marker(7),
            "hoverinfo": "name",
        }
        for (candidate, _), merits in zip(scored, _merits(scored, statistics), strict=True)
    ]
    grid = {"gridcolor": style.GRID, "linecolor": style.GRID}
    polar = {
        "bgcolor": "rgba(0,0,0,0)",
        "radialaxis": grid
        | {
            "range": [-0.2, 1.05],
            "showticklabels": False,
            "showline": False,
            "ticks": "",
            "tickvals": [0, 0.5, 1],
        },
        "angularaxis": grid | {"rotation": 90, "direction": "clockwise", "tickfont": {"size": 12}},
    }
    margin = {"l": 120, "r": 120, "t": 50, "b": 50}
    figure = style.figure(
        traces, {"visible": False}, {"visible": False}, polar=polar, margin=margin, hovermode="closest"
    )
    reading = "Further out is better on every spoke: the outer ring is the best of these CMPs, and the inner the worst."
    return Chart("spider", "All round", figure, reading)


def quilt(scope: Scope, statistics: Sequence[Statistic]) -> Table:
    scored, captions = scope.scored(*statistics), scope.plan.captions
    rows = []
    for (candidate, scores), merits in zip(scored, _merits(scored, statistics), strict=True):
        cells = [
            Cell(score_cell(captions, score).text, kind=f"shade-{round(merit * (_QUILT_SHADES - 1))}")
            for score, merit in zip(scores, merits, strict=True)
        ]
        rows.append([Cell(candidate.name, pen=pen(candidate.colour)), *cells])
    head = [Cell("CMP"), *(Cell(captions.label(statistic)) for statistic in statistics)]
    return Table(
        "Quilt",
        head,
        rows,
        ["Read down a column: the stronger the shade, the better that CMP does among these."],
    )


def pooled_scorecard(evaluation: Evaluation) -> Table:
    """Each CMP on the pooled reference set, beside its worst result on any chosen OM."""
    plan = evaluation.plan
    columns: list[Column] = []
    worst_oms = {}
    for candidate in plan.candidates:
        worst, look = worst_scores(evaluation, candidate.procedure), pen(candidate.colour)
        columns.append(
            (
                Cell(candidate.name, "reference set", pen=look),
                evaluation.scores(plan.reference_weights, candidate.procedure),
            )
        )
        columns.append(
            (Cell(candidate.name, "worst OM", pen=look), {name: score for name, (_, score) in worst.items()})
        )
        worst_oms[len(columns) - 1] = {name: plan.oms[om].name for name, (om, _) in worst.items()}
    shown = [*(each.id for each in plan.criteria()), *plan.case.headline_statistics]
    table = scorecard(plan, "The reference set, and the worst OM", columns, shown, details=worst_oms)
    shares = ", ".join(f"{plan.oms[om].name} {weight:.0%}" for om, weight in plan.reference_weights.items())
    return Table(
        table.title,
        table.head,
        table.rows,
        [f"The reference set pools the futures of: {shares}.", *table.notes],
    )
