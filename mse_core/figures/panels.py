"""A panel for each CMP or OM, all on one scale, so that their shading never overlaps."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from ..numerals import numeral
from ..study import pooling
from ..study.candidates import Candidate
from ..study.plan import Plan
from ..study.results import reported_variables
from ..wording import _
from . import style
from .envelopes import (
    AT_DECISIONS,
    MEDIAN,
    drawn_years,
    envelope_traces,
    highest,
    history_of,
    reference_levels_of,
    rule_start,
    single_runs,
    time_axis,
    with_values,
)
from .om_selection import OmSelection
from .style import Chart, Pen, Trace

_TITLE_SHARE = 0.25  # of each row's height
_TICK_MARGIN = 36


class Panel(NamedTuple):
    title: str
    scope: OmSelection
    candidate: Candidate


def rule_panels(scope: OmSelection, candidates: Sequence[Candidate] | None = None) -> list[Panel]:
    return [Panel(each.name, scope, each) for each in candidates or scope.plan.candidates]


def _traces(panel: Panel, variable: str, widths: Sequence[int], examples: int) -> list[Trace]:
    scope, candidate = panel.scope, panel.candidate
    plan, first_om, pen = (
        scope.plan,
        next(iter(scope.weights)),
        style.pen(candidate.colour)._replace(dash="solid"),
    )
    if not all(variable in reported_variables(plan, om, candidate) for om in scope.weights):
        return []
    years = list(drawn_years(plan))
    drawn, envelope = with_values(
        variable, years, pooling.envelope(scope.evaluation, scope.weights, candidate.procedure, variable)
    )
    described = plan.variables[variable]
    name = _("Median: {variable}", variable=described._replace(label=described.label.partition(",")[0]).title)
    traces = envelope_traces(drawn, envelope, name, pen, widths, variable in AT_DECISIONS)
    if examples:
        runs = scope.evaluation.examples(first_om, candidate.procedure, variable, examples)
        traces.append(single_runs(*with_values(variable, years, runs), pen))
    # Assessments that are pooled may each have a past of their own.
    for past in {
        repr(each): each for each in (history_of(plan, om, variable) for om in scope.weights)
    }.values():
        if len(past) > 1:
            joined = past | {years[0]: envelope[0, MEDIAN]}
            traces.append(style.line(joined, joined.values(), _("Past"), Pen(style.NEUTRAL), 1.6))
    if survey := plan.case.monitoring.surveys.get(variable):
        seen = {year: value for year, value in survey.observed.items() if year >= years[0] - 20}
        traces.append(style.points(seen, seen.values(), _("Observed"), Pen(style.NEUTRAL), 5))
    if scope.unchanged:
        earlier = pooling.envelope(
            scope.unchanged, scope.weights, scope.before(candidate).procedure, variable
        )
        look = Pen(style.UNCHANGED, "dash")
        drawn, earlier = with_values(variable, years, earlier)
        traces.append(style.line(drawn, earlier[:, MEDIAN], _("Without the what-if"), look, 1.6))
    return traces


def _scale(plan: Plan, variable: str, top: float) -> tuple[str, dict[str, Any]]:
    """The title and the axis. Large numbers are ticked in thousands, to leave a narrow panel its width."""
    described = plan.variables[variable]
    if variable == "temperature":
        return described.title, {"nticks": 4}
    ticks = style.round_ticks(top)
    axis: dict[str, Any] = {"range": [0, 1.02 * max(ticks[-1], top)], "tickvals": ticks}
    label = (
        described.label.partition(",")[0]
        if described.unit in (plan.case.units.mass, plan.case.units.ssb)
        else described.label
    )
    if variable.endswith("_share"):
        return label, axis | {"tickformat": ".0%", "hoverformat": ".1%"}
    if ticks[-1] < 10_000:
        return described._replace(label=label).title, axis
    # SSB counted in eggs runs to millions of millions.
    power = 3 * int(math.log10(ticks[-1] / 10) // 3) if ticks[-1] >= 1e8 else 3
    unit = f"× {numeral(1000) if power == 3 else f'1e{power}'} {described.unit}".strip()
    if (described.unit, power) in (("thousands", 3), (plan.case.words("thousands"), 3)):
        unit = _("millions")
    title = described._replace(label=label, unit=unit).title
    return title, axis | {"ticktext": [numeral(tick / 10**power, ",g") for tick in ticks]}


def stacked(
    plan: Plan,
    rows: dict[str, list[Trace]],
    levels: dict[str, list[tuple[float, str, bool]]],
    tops: dict[str, float],
    years: tuple[int, int],
) -> style.Figure:
    """One chart above another on the same years. All but `years` are by variable."""
    data: list[Trace] = []
    shapes: list[style.Shape] = []
    notes: list[style.Shape] = []
    axes: dict[str, Any] = {}
    for position, (variable, traces) in enumerate(rows.items()):
        y = f"y{position + 1}" if position else "y"
        floor, ceiling = max(1 - (position + 1) / len(rows), 0), 1 - (position + _TITLE_SHARE) / len(rows)
        words, scale = _scale(plan, variable, tops[variable])
        axes[y.replace("y", "yaxis")] = style.axis(
            domain=[floor, ceiling], zeroline=True, zerolinecolor=style.GRID, **scale
        )
        data += [trace | {"yaxis": y} for trace in traces]
        lines, labels = style.levels(levels[variable], tops[variable], y)
        shapes += [*lines, *(start | {"y0": floor, "y1": ceiling} for start in rule_start(plan))]
        title = {"text": style.text(words), "font": {"size": 12}, "showarrow": False, "xshift": -_TICK_MARGIN}
        title |= {
            "xref": "paper",
            "x": 0,
            "xanchor": "left",
            "yref": "paper",
            "y": ceiling,
            "yanchor": "bottom",
        }
        notes += [title | {"yshift": 4}, *labels]
        if not traces:
            middle = {
                "x": 0.5,
                "xanchor": "center",
                "xshift": 0,
                "y": (floor + ceiling) / 2,
                "yanchor": "middle",
            }
            notes.append(title | middle | {"text": style.text(_("Not recorded here"))})
            data.append(
                style.points([], [], "", Pen(style.NEUTRAL)) | {"yaxis": y}
            )  # or its axis is not drawn
    step = next(each for each in (2, 5, 10, 20, 50, 100) if 3.7 * each >= years[1] - years[0] or each == 100)
    x_axis = time_axis(plan, range=list(years), anchor=y, dtick=step, tick0=0, tickangle=0)
    figure = style.figure(data, x_axis, {}, shapes=shapes, annotations=notes, hoversubplots="axis", **axes)
    figure["layout"]["margin"] |= {
        "t": 2,
        "l": _TICK_MARGIN,
        "r": style.LABEL_MARGIN if any(levels.values()) else 12,
    }
    figure["layout"]["font"]["size"] = 12
    return figure


def panel_charts(
    panels: Sequence[Panel], variables: Sequence[str], widths: Sequence[int] = (80,), examples: int = 0
) -> list[Chart]:
    plan = panels[0].scope.plan
    variables = [name for name in variables if name in plan.variables]
    rows = [{name: _traces(panel, name, widths, examples) for name in variables} for panel in panels]
    levels = [
        {name: reference_levels_of(plan, list(panel.scope.weights), name) for name in variables}
        for panel in panels
    ]
    tops = {
        name: max(
            [*(highest(each[name]) for each in rows), *(level[0] for each in levels for level in each[name])]
        )
        for name in variables
    }
    drawn = (year for each in rows for traces in each.values() for trace in traces for year in trace["x"])
    first = min([plan.timeline.first_year, *(year for year in drawn if year is not None)])
    years = (first, drawn_years(plan)[-1])
    return [
        Chart(
            f"panel-{panel.candidate.colour}-{position}", panel.title, stacked(plan, row, level, tops, years)
        )
        for position, (panel, row, level) in enumerate(zip(panels, rows, levels, strict=True))
    ]
