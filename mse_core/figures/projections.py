"""The charts of the Projections page: panels, or separate charts for a single run, with another case laid over."""

from collections.abc import Sequence

from ..study.candidates import Candidate
from ..study.evaluation import Evaluation
from ..study.results import reported_variables
from ..wording import _
from . import style
from .comparison import Comparison, Entry
from .envelopes import MEDIAN, drawn_years, envelope_chart, envelope_traces, highest, with_values
from .om_selection import OmSelection, om_name
from .panels import Panel
from .style import Chart, Pen, Trace

OTHER_CASE = Pen(style.NEUTRAL, "dashdot")  # every hue is some rule's


def om_panels(scope: OmSelection, candidate: Candidate) -> list[Panel]:
    """One rule on each chosen OM."""
    return [
        Panel(om_name(scope.plan, om), OmSelection(scope.evaluation, {om: 1.0}, scope.unchanged), candidate)
        for om in scope.plan.oms
    ]


def separate_charts(
    panel: Panel, variables: Sequence[str], widths: Sequence[int], examples: int
) -> list[Chart]:
    """A chart for each variable of one rule on one OM, all on the same years."""
    scope, candidate = panel.scope, panel.candidate
    (om,), years = scope.weights, drawn_years(scope.plan)
    entry = Entry(om, candidate, _("Median"), style.pen(candidate.colour)._replace(dash="solid"))
    charts = [
        envelope_chart(scope.evaluation, Comparison(scope.name, (entry,)), name, widths, examples)
        for name in variables
    ]
    for name, chart in zip(variables, charts, strict=True):
        if scope.unchanged and name in reported_variables(scope.plan, om, candidate):
            envelope = scope.unchanged.envelope(om, scope.before(candidate).procedure, name)
            drawn, before = with_values(name, years, envelope)
            look = Pen(style.UNCHANGED, "dash")
            chart.figure["data"].append(
                style.line(drawn, before[:, MEDIAN], _("Without the what-if"), look, 1.6)
            )
    shown = (year for chart in charts for trace in chart.figure["data"] for year in trace["x"])
    first = min([years[0], *(year for year in shown if year is not None)])
    for chart in charts:
        chart.figure["layout"]["xaxis"]["range"] = [first, years[-1]]
    return charts


def lay_over(chart: Chart, variables: Sequence[str], other: Evaluation, with_band: bool) -> None:
    """Adds another case under its own rule. `variables` are the chart's rows, whose axes grow to hold it."""
    plan, layout = other.plan, chart.figure["layout"]
    years = list(drawn_years(plan))
    for position, name in enumerate(variables):
        if name not in plan.variables:
            continue
        row = str(position + 1) if position else ""
        envelope = other.envelope(next(iter(plan.oms)), plan.candidates[0].procedure, name)[: len(years)]
        traces: list[Trace] = envelope_traces(
            years, envelope, plan.case.title, OTHER_CASE, (80,) if with_band else ()
        )
        chart.figure["data"] += [trace | {"yaxis": f"y{row}"} for trace in traces]
        if "range" in (axis := layout[f"yaxis{row}"]):
            axis["range"] = [0, max(axis["range"][1], 1.02 * highest(traces))]
    first, last = layout["xaxis"]["range"]
    layout["xaxis"]["range"] = [min(first, years[0]), max(last, years[-1])]
