"""Medians and probability envelopes through time, joined to the history."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arrays import Array
from ..numerals import localised, numeral
from ..performance.trajectories import PERCENTILES, RATIOS, ratio_of
from ..performance.variables import level_name
from ..study.evaluation import Evaluation
from ..study.plan import Plan
from ..study.results import reported_variables
from ..study.scenarios import levels_of
from ..wording import _, listed
from . import style
from .comparison import Comparison
from .style import Chart, Pen, Trace

ENVELOPES = (95, 90, 80)
MEDIAN = PERCENTILES.index(50)
# Longer runs repeat themselves, and would make the page slow and the lines unreadable.
MAX_YEARS_DRAWN = 180
_HISTORY_YEARS = 20
_MOST_DOTS = 40
AT_DECISIONS = ("assessed_ssb", "fitted_status", "fitted_msy")
"""A rule's estimates, which exist only in the years when it sets a TAC."""


def default_envelopes(entries: int) -> tuple[int, ...]:
    """Fewer bands as the lines get more, so that the medians stay readable."""
    return ENVELOPES if entries == 1 else (80,) if entries <= 4 else ()


def with_values(variable: str, years: Sequence[int], rows: Array) -> tuple[list[int], Array]:
    """The years to draw, and their rows. A rule's estimates are joined across the years between decisions."""
    rows = rows[: len(years)]
    if variable not in AT_DECISIONS:
        return list(years), rows
    kept = np.flatnonzero(~np.isnan(rows).all(axis=1)).tolist()
    return [years[at] for at in kept], rows[kept]


def envelope_traces(
    years: Sequence[int], envelope: Array, name: str, pen: Pen, widths: Sequence[int], dotted: bool = False
) -> list[Trace]:
    """`envelope` is (year, percentile). If `dotted`, each year has a dot on the median, unless they would merge."""
    traces = []
    for width in widths:
        tail = (100 - width) / 2
        lower, upper = (envelope[:, PERCENTILES.index(level)] for level in (tail, 100 - tail))
        traces.append(style.band(years, lower, upper, pen, 0.13 if len(widths) > 1 else 0.16))
    dots = {"mode": "lines+markers", "marker": {"color": pen.colour, "size": 6}}
    extra: dict[str, Any] = dots if dotted and len(years) <= _MOST_DOTS else {}
    return [*traces, style.line(years, envelope[:, MEDIAN], name, pen, **extra)]


def drawn_years(plan: Plan) -> range:
    return plan.timeline.years[:MAX_YEARS_DRAWN]


def history_of(plan: Plan, om: str, variable: str) -> dict[int, float]:
    model = plan.oms[om]
    source, level = ratio_of(variable, plan.case.status) if variable in RATIOS else (variable, None)
    scale = levels_of(plan.case, model)[level] if level else 1.0
    first = plan.timeline.first_year
    series = model.history.get(source, {})
    return {year: value / scale for year, value in series.items() if first - _HISTORY_YEARS <= year < first}


def reference_levels_of(plan: Plan, oms: Sequence[str], variable: str) -> list[tuple[float, str, bool]]:
    """(value, name, is a limit). One that differs between the OMs is left out; the ratio charts compare those."""
    if variable in RATIOS:
        return [(1, level_name(ratio_of(variable, plan.case.status)[1]), False)]
    if not oms or any(plan.oms[om].environment for om in oms):
        return []  # its MSY levels move with the temperature
    levels = [levels_of(plan.case, plan.oms[om]) for om in oms]
    found = {name: [each.get(name, np.nan) for each in levels] for name in plan.variables[variable].levels}
    return [
        (
            values[0],
            _("Limit") if name == "bmsy_limit" else level_name(name),
            name.endswith(("lim", "limit")),
        )
        for name, values in found.items()
        if np.ptp(values) <= 1e-3 * values[0]
    ]


def time_axis(plan: Plan, **extra: Any) -> dict[str, Any]:
    """Calendar years speak for themselves."""
    return style.year_axis(
        title="" if plan.timeline.has_calendar_years else _("Year of the simulation"), **extra
    )


def rule_start(plan: Plan) -> list[dict[str, Any]]:
    """Marks the first year for which the CMP sets the TAC, unless it sets them all."""
    timeline = plan.timeline
    is_worth_marking = timeline.first_year < timeline.first_advice_year <= drawn_years(plan)[-1]
    return [style.rule("x", timeline.first_advice_year, "", style.NEUTRAL, "dot")] if is_worth_marking else []


def highest(traces: Sequence[Trace]) -> float:
    return max((value for trace in traces for value in trace["y"] if value is not None), default=0)


def envelope_chart(
    evaluation: Evaluation,
    comparison: Comparison,
    variable: str,
    widths: Sequence[int] | None = None,
    examples: int = 0,
) -> Chart:
    plan = evaluation.plan
    entries = [e for e in comparison.entries if variable in reported_variables(plan, e.om, e.candidate)]
    widths = default_envelopes(len(entries)) if widths is None else widths
    years = list(drawn_years(plan))
    bands: list[Trace] = []
    lines: list[Trace] = []
    pasts_drawn: list[dict[int, float]] = []

    for entry in entries:
        procedure = entry.candidate.procedure
        drawn, envelope = with_values(variable, years, evaluation.envelope(entry.om, procedure, variable))
        *fills, median = envelope_traces(
            drawn, envelope, entry.name, entry.pen, widths, variable in AT_DECISIONS
        )
        bands += fills
        lines.append(median)
        if examples:
            runs = evaluation.examples(entry.om, procedure, variable, examples)
            bands.append(single_runs(*with_values(variable, years, runs), entry.pen))
        past = history_of(plan, entry.om, variable)
        if len(past) > 1 and past not in pasts_drawn:
            pen = entry.pen if pasts_drawn else Pen(style.NEUTRAL)
            pasts_drawn.append(past)
            joined = past | {years[0]: envelope[0, MEDIAN]}
            bands.append(
                style.line(joined, joined.values(), _("History"), pen, 1.8, showlegend=len(pasts_drawn) == 1)
            )

    if survey := plan.case.monitoring.surveys.get(variable):
        seen = {year: value for year, value in survey.observed.items() if year >= years[0] - _HISTORY_YEARS}
        lines.append(style.points(seen, seen.values(), _("Observed"), Pen(style.NEUTRAL)))
    y_axis = style.axis() if variable == "temperature" else style.from_zero()
    if variable.endswith("_share"):
        y_axis |= {"tickformat": ".0%", "hoverformat": ".1%"}
    levels = reference_levels_of(plan, [entry.om for entry in entries], variable)
    shapes, labels = style.levels(levels, max([highest([*bands, *lines]), *(level[0] for level in levels)]))
    figure = style.figure(
        [*bands, *lines], time_axis(plan), y_axis, shapes=shapes + rule_start(plan), annotations=labels
    )
    figure["layout"]["margin"]["r"] = style.LABEL_MARGIN if labels else 12
    return Chart(variable, plan.variables[variable].title, figure)


def single_runs(years: list[int], runs: Array, pen: Pen) -> Trace:
    """All in one trace, with a gap between runs."""
    x = [*years, None] * runs.shape[1]
    y = np.vstack([runs[: len(years)], np.full(runs.shape[1], np.nan)]).T.ravel()
    return style.line(
        x, y, _("Single futures"), pen._replace(dash="solid"), 0.8, hoverinfo="skip", showlegend=False
    )


def reading(
    plan: Plan,
    variables: Sequence[str],
    widths: Sequence[int],
    examples: int = 0,
    has_unchanged: bool = False,
) -> str:
    """How to read the charts of these variables."""
    timeline = plan.timeline
    parts = [_("The thick line is the median future.")]
    if examples:
        parts.append(_("Thin lines are single futures."))
    if widths:
        shares = listed([localised(f"{width}%") for width in sorted(widths)])
        parts.append(
            _(
                "Shading holds {shares} of the {count} simulated futures.",
                shares=shares,
                count=numeral(plan.replicates),
            )
        )
    if set(variables) & set(AT_DECISIONS):
        parts.append(
            _(
                "Only a rule that forecasts or fits the stock has estimates, and only in the years when it sets a TAC."
            )
        )
    if has_unchanged:
        parts.append(_("The dashed line among the futures is the median without the what-if."))
    if any(len(history_of(plan, om, name)) > 1 for om in plan.oms for name in variables):
        parts.append(_("Grey is the past."))
        if plan.case.history_note:
            parts.append(plan.case.history_note)
    if (
        plan.case.status != "ssb"
        and "exploitable_biomass" in variables
        and not any(om.environment for om in plan.oms.values())
    ):
        parts.append(_("The limit is 30% of BMSY."))
    if rule_start(plan):
        parts.append(_("The rule starts at the dotted upright, in {year}.", year=timeline.first_advice_year))
    if len(timeline.years) > MAX_YEARS_DRAWN:
        parts.append(
            _(
                "The first {drawn} of {total} years are drawn.",
                drawn=MAX_YEARS_DRAWN,
                total=numeral(len(timeline.years)),
            )
        )
    return " ".join(parts)
