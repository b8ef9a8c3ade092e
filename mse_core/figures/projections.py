"""The charts of projections: a panel for each CMP or OM on one scale, single runs, and distributions."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..numerals import numeral
from ..study import pooling
from ..study.candidates import Candidate
from ..study.evaluation import Evaluation
from ..study.plan import Plan
from ..study.results import reported_variables
from ..text.verdicts import om_name
from ..wording import _
from . import envelopes, style
from .comparison import ComparedRun, Comparison
from .om_selection import OmSelection
from .style import Chart, Pen, ReferencePointLine, Trace

_TITLE_SHARE = 0.25  # of each row's height
_TICK_MARGIN = 36  # pixels
OTHER_CASE = Pen(style.NEUTRAL, "dashdot")  # grey, because the colours belong to the CMPs
_PROBABILITIES = tuple(np.linspace(0, 0.99, 100))


class Panel(NamedTuple):
    title: str
    scope: OmSelection
    candidate: Candidate


def rule_panels(scope: OmSelection, candidates: Sequence[Candidate] | None = None) -> list[Panel]:
    return [Panel(candidate.name, scope, candidate) for candidate in candidates or scope.plan.candidates]


def _traces(panel: Panel, variable: str, widths: Sequence[int], examples: int) -> list[Trace]:
    _title, scope, candidate = panel
    plan = scope.plan
    if not all(variable in reported_variables(plan, om, candidate) for om in scope.weights):
        return []
    pen = style.pen(candidate.colour).solid()
    years = envelopes.drawn_years(plan)
    pooled = pooling.envelope(scope.evaluation, scope.weights, candidate.procedure, variable)
    drawn, envelope = envelopes.with_values(variable, years, pooled)
    described = plan.variables[variable]
    name = _("Median: {variable}", variable=described._replace(label=described.label.partition(",")[0]).title)
    traces = envelopes.envelope_traces(drawn, envelope, name, pen, widths, variable in envelopes.AT_DECISIONS)
    if examples:
        replicates = scope.evaluation.examples(
            next(iter(scope.weights)), candidate.procedure, variable, examples
        )
        traces.append(envelopes.replicates_trace(*envelopes.with_values(variable, years, replicates), pen))
    # Pooled OMs may come from different assessments, and so have different histories.
    histories = [envelopes.history_of(plan, om, variable) for om in scope.weights]
    for index, history in enumerate(histories):
        if len(history) > 1 and history not in histories[:index]:
            joined = history | {years[0]: envelope[0, envelopes.MEDIAN]}
            traces.append(style.line(joined, joined.values(), _("Past"), Pen(style.NEUTRAL), 1.6))
    traces += envelopes.observed_traces(plan, variable, 5)
    return traces + envelopes.without_what_if_traces(scope, candidate, variable)


def _title_and_axis(plan: Plan, variable: str, top: float) -> tuple[str, dict[str, Any]]:
    """Return a row's title and y axis. Large numbers are shown in thousands, to keep the labels narrow."""
    described = plan.variables[variable]
    if variable == "temperature":
        return described.title, {"nticks": 4}
    ticks = style.round_ticks(top)
    axis: dict[str, Any] = {"range": [0, 1.02 * max(ticks[-1], top)], "tickvals": ticks}
    if described.unit in (plan.case.units.mass, plan.case.units.ssb):
        described = described._replace(label=described.label.partition(",")[0])
    if variable.endswith("_share"):
        return described.label, axis | {"tickformat": ".0%", "hoverformat": ".1%"}
    if ticks[-1] < 10_000:
        return described.title, axis
    power = 3 * int(math.log10(ticks[-1] / 10) // 3) if ticks[-1] >= 1e8 else 3  # SSB in eggs can be 1e12
    unit = f"× {numeral(1000) if power == 3 else f'1e{power}'} {described.unit}".strip()
    if power == 3 and described.unit in ("thousands", plan.case.words("thousands")):
        unit = _("millions")
    axis["ticktext"] = [numeral(tick / 10**power, ",g") for tick in ticks]
    return described._replace(unit=unit).title, axis


def _annotation(words: str, **position: Any) -> style.Shape:
    text = {"text": style.escape(words), "font": {"size": 12}, "showarrow": False}
    return text | {"xref": "paper", "yref": "paper", **position}


def stacked(
    plan: Plan,
    rows: Mapping[str, list[Trace]],
    reference_points: Mapping[str, Sequence[ReferencePointLine]],
    tops: Mapping[str, float],
    years: tuple[int, int],
) -> style.Figure:
    """Draw one chart above another, on the same years. The mappings are by variable."""
    data: list[Trace] = []
    shapes: list[style.Shape] = []
    annotations: list[style.Shape] = []
    axes: dict[str, Any] = {}
    for position, (variable, traces) in enumerate(rows.items()):
        y = f"y{position + 1}" if position else "y"
        bottom = max(1 - (position + 1) / len(rows), 0)
        top = 1 - (position + _TITLE_SHARE) / len(rows)
        title, scale = _title_and_axis(plan, variable, tops[variable])
        axes[y.replace("y", "yaxis")] = style.axis(
            domain=[bottom, top], zeroline=True, zerolinecolor=style.GRID, **scale
        )
        # Plotly does not draw an axis that has no trace.
        data += [trace | {"yaxis": y} for trace in traces or [style.points([], [], "", Pen(style.NEUTRAL))]]
        lines, labels = style.labelled_lines(reference_points[variable], tops[variable], y)
        shapes += [*lines, *(line | {"y0": bottom, "y1": top} for line in envelopes.first_tac_line(plan))]
        # Without `align`, Plotly centres the title on the width that it had before the window was resized.
        left = {"x": 0, "xanchor": "left", "align": "left", "xshift": -_TICK_MARGIN}
        annotations.append(_annotation(title, y=top, yanchor="bottom", yshift=4, **left))
        annotations += labels
        if not traces:
            middle = {"x": 0.5, "xanchor": "center", "y": (bottom + top) / 2, "yanchor": "middle"}
            annotations.append(_annotation(_("Not recorded here"), **middle))
    step = next((step for step in (2, 5, 10, 20, 50) if 3.7 * step >= years[1] - years[0]), 100)
    x_axis = envelopes.time_axis(plan, range=list(years), anchor=y, dtick=step, tick0=0, tickangle=0)
    figure = style.figure(
        data, x_axis, {}, shapes=shapes, annotations=annotations, hoversubplots="axis", **axes
    )
    right = style.LABEL_MARGIN if any(reference_points.values()) else 12
    figure["layout"]["margin"] |= {"t": 2, "l": _TICK_MARGIN, "r": right}
    figure["layout"]["font"]["size"] = 12
    return figure


def panel_charts(
    panels: Sequence[Panel], variables: Sequence[str], widths: Sequence[int] = (80,), examples: int = 0
) -> list[Chart]:
    """Return a chart for each panel, with a row for each variable."""
    plan = panels[0].scope.plan
    variables = [name for name in variables if name in plan.variables]
    traces = [{name: _traces(panel, name, widths, examples) for name in variables} for panel in panels]
    points = [
        {name: envelopes.reference_point_lines(plan, list(panel.scope.weights), name) for name in variables}
        for panel in panels
    ]
    tops = {}
    for name in variables:
        heights = [envelopes.highest(rows[name]) for rows in traces]
        tops[name] = max(heights + [line.value for rows in points for line in rows[name]])
    years = envelopes.year_range(plan, (trace for rows in traces for row in rows.values() for trace in row))
    charts = []
    for index, panel in enumerate(panels):
        figure = stacked(plan, traces[index], points[index], tops, years)
        charts.append(Chart(f"panel-{panel.candidate.colour}-{index}", panel.title, figure))
    return charts


def om_panels(scope: OmSelection, candidate: Candidate) -> list[Panel]:
    """Return a panel for one CMP on each chosen OM."""
    return [
        Panel(om_name(scope.plan, om), OmSelection(scope.evaluation, {om: 1.0}, scope.unchanged), candidate)
        for om in scope.plan.oms
    ]


def separate_charts(
    panel: Panel, variables: Sequence[str], widths: Sequence[int], examples: int
) -> list[Chart]:
    """Return a chart for each variable of one CMP on one OM, all on the same years."""
    _title, scope, candidate = panel
    (om,) = scope.weights
    run = ComparedRun(om, candidate, _("Median"), style.pen(candidate.colour).solid())
    charts = []
    for name in variables:
        chart = envelopes.envelope_chart(
            scope.evaluation, Comparison(scope.name, (run,)), name, widths, examples
        )
        if name in reported_variables(scope.plan, om, candidate):
            chart.figure["data"] += envelopes.without_what_if_traces(scope, candidate, name)
        charts.append(chart)
    years = envelopes.year_range(scope.plan, (trace for chart in charts for trace in chart.figure["data"]))
    for chart in charts:
        chart.figure["layout"]["xaxis"]["range"] = list(years)
    return charts


def overlay_case(chart: Chart, variables: Sequence[str], other: Evaluation, with_band: bool) -> None:
    """Add another case's first run to a chart whose rows are `variables`, and widen the axes to fit it."""
    plan = other.plan
    layout = chart.figure["layout"]
    years = envelopes.drawn_years(plan)
    widths = (80,) if with_band else ()
    for position, name in enumerate(variables):
        if name not in plan.variables:
            continue
        row = str(position + 1) if position else ""
        envelope = other.envelope(next(iter(plan.oms)), plan.candidates[0].procedure, name)[: len(years)]
        traces = envelopes.envelope_traces(years, envelope, plan.case.title, OTHER_CASE, widths)
        chart.figure["data"] += [trace | {"yaxis": f"y{row}"} for trace in traces]
        if "range" in (axis := layout[f"yaxis{row}"]):
            axis["range"] = [0, max(axis["range"][1], 1.02 * envelopes.highest(traces))]
    first, last = layout["xaxis"]["range"]
    layout["xaxis"]["range"] = [min(first, years[0]), max(last, years[-1])]


def cumulative_chart(panels: Sequence[Panel], variable: str) -> Chart:
    """Draw a variable's cumulative distribution over the scored years and replicates, for each panel and OM."""
    plan = panels[0].scope.plan
    has_many_oms = len({om for panel in panels for om in panel.scope.weights}) > 1
    traces = []
    for _title, scope, candidate in panels:
        pen = style.pen(candidate.colour)
        for om in scope.weights:
            name = f"{candidate.name}, {om_name(plan, om)}" if has_many_oms else candidate.name
            values = scope.evaluation.quantiles(om, candidate.procedure, variable, _PROBABILITIES)
            traces.append(style.line(values, _PROBABILITIES, name, pen, 1.5 if has_many_oms else 2.5))
            if scope.unchanged:
                procedure = scope.before(candidate).procedure
                values = scope.unchanged.quantiles(om, procedure, variable, _PROBABILITIES)
                name = _("{rule}, without the what-if", rule=name)
                traces.append(style.line(values, _PROBABILITIES, name, pen._replace(dash="dot"), 1))
    described = plan.variables[variable]
    y_axis = style.axis(_("Share of years"), range=[0, 1.02], tickformat=".0%", hoverformat=".0%")
    figure = style.figure(traces, style.from_zero(described.title), y_axis, hovermode="closest")
    figure["layout"]["hoverlabel"]["namelength"] = -1
    caption = [_("The share of the scored years that are at or below each value.")]
    if has_many_oms:
        caption.append(_("Each OM has a line: point at one for its name."))
    if panels[0].scope.unchanged:
        caption.append(_("Thin dotted lines are without the what-if."))
    title = _("Cumulative distribution: {variable}", variable=described.label)
    return Chart(f"cumulative-{variable}", title, figure, " ".join(caption))
