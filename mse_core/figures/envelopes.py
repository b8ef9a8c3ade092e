"""Medians and probability envelopes through time, joined to the history."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ..arrays import Array
from ..numerals import numeral, percentage
from ..performance.trajectories import PERCENTILES, RATIOS, ratio_of
from ..performance.variables import reference_point_name
from ..study import pooling
from ..study.candidates import Candidate
from ..study.evaluation import Evaluation
from ..study.plan import Plan
from ..study.results import reported_variables
from ..study.scenarios import levels_of
from ..summaries.quantiles import median
from ..wording import _, listed
from . import style
from .comparison import Comparison
from .om_selection import OmSelection
from .style import Chart, Pen, ReferencePointLine, Trace

ENVELOPES = (95, 90, 80)
MEDIAN = PERCENTILES.index(50)
MAX_YEARS_DRAWN = 180  # more would make the page slow and the lines unreadable
_HISTORY_YEARS = 20
_MOST_DOTS = 40
AT_DECISIONS = ("assessed_ssb", "fitted_status", "fitted_msy")
"""A rule's estimates, which exist only in the years for which it sets a TAC."""


def drawn_years(plan: Plan) -> range:
    return plan.timeline.years[:MAX_YEARS_DRAWN]


def with_values(variable: str, years: Sequence[int], rows: Array) -> tuple[list[int], Array]:
    """Return the years to draw, and their rows. A rule's estimates skip the years between decisions."""
    rows = rows[: len(years)]
    if variable not in AT_DECISIONS:
        return list(years), rows
    kept = np.flatnonzero(~np.isnan(rows).all(axis=1)).tolist()
    return [years[index] for index in kept], rows[kept]


def envelope_traces(
    years: Sequence[int], envelope: Array, name: str, pen: Pen, widths: Sequence[int], dotted: bool = False
) -> list[Trace]:
    """Return a band for each of `widths` (in percent), and then the median. `envelope` is (year, percentile).

    With `dotted`, the median has a dot in each year, unless there are too many years.
    """
    traces = []
    for width in widths:
        tail = (100 - width) / 2
        lower, upper = (envelope[:, PERCENTILES.index(percentile)] for percentile in (tail, 100 - tail))
        traces.append(style.band(years, lower, upper, pen, 0.13 if len(widths) > 1 else 0.16))
    dots = {"mode": "lines+markers", "marker": {"color": pen.colour, "size": 6}}
    extra: dict[str, Any] = dots if dotted and len(years) <= _MOST_DOTS else {}
    return [*traces, style.line(years, envelope[:, MEDIAN], name, pen, **extra)]


def replicates_trace(years: list[int], replicates: Array, pen: Pen) -> Trace:
    """Return one trace for all the (year, replicate) values, with a gap between replicates."""
    count = replicates.shape[1]
    y = np.vstack([replicates[: len(years)], np.full(count, np.nan)]).T.ravel()
    return style.line(
        [*years, None] * count, y, _("Single futures"), pen.solid(), 0.8, hoverinfo="skip", showlegend=False
    )


def observed_traces(plan: Plan, variable: str, size: float) -> list[Trace]:
    """Return the recent observations of a survey. The list is empty for any other variable."""
    survey = plan.case.monitoring.surveys.get(variable)
    if survey is None:
        return []
    first = plan.timeline.first_year - _HISTORY_YEARS
    observed = {year: value for year, value in survey.observed.items() if year >= first}
    return [style.points(observed, observed.values(), _("Observed"), Pen(style.NEUTRAL), size)]


def without_what_if_traces(scope: OmSelection, candidate: Candidate, variable: str) -> list[Trace]:
    """Return the median without the what-if. The list is empty if there is no what-if."""
    if scope.unchanged is None:
        return []
    envelope = pooling.envelope(scope.unchanged, scope.weights, scope.before(candidate).procedure, variable)
    years, rows = with_values(variable, drawn_years(scope.plan), envelope)
    return [style.line(years, rows[:, MEDIAN], _("Without the what-if"), Pen(style.UNCHANGED, "dash"), 1.6)]


def history_of(plan: Plan, om: str, variable: str, years: int = _HISTORY_YEARS) -> dict[int, float]:
    """Return a variable in the `years` before the projection. A ratio uses the median reference point."""
    model = plan.oms[om]
    scale = 1.0
    if variable in RATIOS:
        variable, point = ratio_of(variable, plan.case.status)
        scale = float(median(np.ravel(levels_of(plan.case, model)[point])))
    first = plan.timeline.first_year
    series = model.history.get(variable, {})
    return {year: value / scale for year, value in series.items() if first - years <= year < first}


def reference_point_lines(plan: Plan, oms: Sequence[str], variable: str) -> list[ReferencePointLine]:
    """Return the reference points to draw. One that differs between OMs or replicates is left out."""
    if variable in RATIOS:
        return [ReferencePointLine(1, reference_point_name(ratio_of(variable, plan.case.status)[1]), False)]
    if not oms or any(plan.oms[om].environment for om in oms):
        return []  # the MSY reference points change with the temperature
    by_om = [levels_of(plan.case, plan.oms[om]) for om in oms]
    lines = []
    for point in plan.variables[variable].reference_points:
        values = np.hstack([points.get(point, np.nan) for points in by_om])
        if np.ptp(values) <= 1e-3 * values[0]:
            name = _("Limit") if point == "bmsy_limit" else reference_point_name(point)
            lines.append(ReferencePointLine(float(values[0]), name, point.endswith(("lim", "limit"))))
    return lines


def time_axis(plan: Plan, **extra: Any) -> dict[str, Any]:
    """Return the axis of years. It has a title only if they are not calendar years."""
    title = "" if plan.timeline.has_calendar_years else _("Year of the simulation")
    return style.year_axis(title=title, **extra)


def first_tac_line(plan: Plan) -> list[style.Shape]:
    """Return a line at the first year for which the CMP sets the TAC, unless it sets every TAC."""
    year = plan.timeline.first_advice_year
    is_drawn = plan.timeline.first_year < year <= drawn_years(plan)[-1]
    return [style.reference_line("x", year, dash="dot")] if is_drawn else []


def highest(traces: Iterable[Trace]) -> float:
    return max((value for trace in traces for value in trace["y"] if value is not None), default=0)


def year_range(plan: Plan, traces: Iterable[Trace]) -> tuple[int, int]:
    """Return the first and last year of an axis that includes the traces' history."""
    years = [year for trace in traces for year in trace["x"] if year is not None]
    return min([plan.timeline.first_year, *years]), drawn_years(plan)[-1]


def envelope_chart(
    evaluation: Evaluation,
    comparison: Comparison,
    variable: str,
    widths: Sequence[int] | None = None,
    examples: int = 0,
) -> Chart:
    """Draw one variable for the compared runs, each with `examples` single replicates."""
    plan = evaluation.plan
    runs = [run for run in comparison.entries if variable in reported_variables(plan, run.om, run.candidate)]
    if widths is None:  # with more lines there are fewer bands, so that the medians stay readable
        widths = ENVELOPES if len(runs) == 1 else (80,) if len(runs) <= 4 else ()
    years = drawn_years(plan)
    behind: list[Trace] = []
    in_front: list[Trace] = []
    histories: list[dict[int, float]] = []
    for run in runs:
        procedure = run.candidate.procedure
        drawn, envelope = with_values(variable, years, evaluation.envelope(run.om, procedure, variable))
        *bands, line = envelope_traces(drawn, envelope, run.name, run.pen, widths, variable in AT_DECISIONS)
        behind += bands
        in_front.append(line)
        if examples:
            replicates = evaluation.examples(run.om, procedure, variable, examples)
            behind.append(replicates_trace(*with_values(variable, years, replicates), run.pen))
        history = history_of(plan, run.om, variable)
        if len(history) > 1 and history not in histories:
            pen = run.pen if histories else Pen(style.NEUTRAL)
            joined = history | {years[0]: envelope[0, MEDIAN]}
            behind.append(
                style.line(joined, joined.values(), _("History"), pen, 1.8, showlegend=not histories)
            )
            histories.append(history)

    traces = [*behind, *in_front, *observed_traces(plan, variable, 7)]
    y_axis = style.axis() if variable == "temperature" else style.from_zero()
    if variable.endswith("_share"):
        y_axis |= {"tickformat": ".0%", "hoverformat": ".1%"}
    points = reference_point_lines(plan, [run.om for run in runs], variable)
    lines, labels = style.labelled_lines(points, max([highest(traces), *(point.value for point in points)]))
    figure = style.figure(
        traces, time_axis(plan), y_axis, shapes=lines + first_tac_line(plan), annotations=labels
    )
    figure["layout"]["margin"]["r"] = style.LABEL_MARGIN if labels else 12
    return Chart(variable, plan.variables[variable].title, figure)


def envelope_caption(
    plan: Plan,
    variables: Sequence[str],
    widths: Sequence[int],
    examples: int = 0,
    has_unchanged: bool = False,
) -> str:
    """Explain how to read the charts of these variables."""
    timeline = plan.timeline
    lines = [_("The thick line is the median future.")]
    if examples:
        lines.append(_("Thin lines are single futures."))
    if widths:
        shares = listed([percentage(width / 100) for width in sorted(widths)])
        count = numeral(plan.replicates)
        lines.append(
            _("Shading holds {shares} of the {count} simulated futures.", shares=shares, count=count)
        )
    if set(variables) & set(AT_DECISIONS):
        lines.append(
            _(
                "Only a rule that forecasts or fits the stock has estimates, and only in the years when it "
                "sets a TAC."
            )
        )
    if has_unchanged:
        lines.append(_("The dashed line among the futures is the median without the what-if."))
    if any(len(history_of(plan, om, variable)) > 1 for om in plan.oms for variable in variables):
        lines += [_("Grey is the past."), plan.case.history_note]
    has_environment = any(om.environment for om in plan.oms.values())
    if plan.case.status != "ssb" and "exploitable_biomass" in variables and not has_environment:
        lines.append(_("The limit is 30% of BMSY."))
    if first_tac_line(plan):
        year = timeline.first_advice_year
        lines.append(_("The rule starts at the dotted vertical line, in {year}.", year=year))
    if len(timeline.years) > MAX_YEARS_DRAWN:
        total = numeral(len(timeline.years))
        lines.append(_("The first {drawn} of {total} years are drawn.", drawn=MAX_YEARS_DRAWN, total=total))
    return " ".join(filter(None, lines))
