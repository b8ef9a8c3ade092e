"""The other charts of the Projections page: a single run, another case for comparison, and distributions."""

from collections.abc import Sequence

import numpy as np

from ..study.candidates import Candidate
from ..study.evaluation import Evaluation
from ..study.results import reported_variables
from ..text.verdicts import om_name
from ..wording import _
from . import envelopes, style
from .comparison import ComparedRun, Comparison
from .om_selection import OmSelection
from .panels import Panel
from .style import Chart, Pen

OTHER_CASE = Pen(style.NEUTRAL, "dashdot")  # grey, because the colours belong to the CMPs
_PROBABILITIES = tuple(np.linspace(0, 0.99, 100))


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


lay_over = overlay_case  # TEMPORARY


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
