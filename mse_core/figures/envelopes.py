"""Medians and probability envelopes through time, joined to the history."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arrays import Array
from ..performance.trajectories import PERCENTILES, RATIOS
from ..performance.variables import LEVEL_NAMES
from ..study.evaluation import Evaluation
from ..study.plan import Plan
from ..study.results import reported_variables
from ..study.variations import levels_of
from . import style
from .comparison import Comparison, Entry
from .style import Chart, Pen, Trace

ENVELOPES = (95, 90, 80)
MEDIAN = PERCENTILES.index(50)
# Longer runs repeat themselves, and would make the page slow and the lines unreadable.
MAX_YEARS_DRAWN = 180
_HISTORY_YEARS = 20
OVERLAY_PEN = Pen("#8a6fd1", "dashdot")


def default_envelopes(entries: int) -> tuple[int, ...]:
    """Fewer bands as the lines get more, so that the medians stay readable."""
    return ENVELOPES if entries == 1 else (80,) if entries <= 4 else ()


def envelope_traces(
    years: Sequence[int], envelope: Array, name: str, pen: Pen, widths: Sequence[int]
) -> list[Trace]:
    """`envelope` is (year, percentile)."""
    traces = []
    for width in widths:
        tail = (100 - width) / 2
        lower, upper = (envelope[:, PERCENTILES.index(level)] for level in (tail, 100 - tail))
        traces.append(style.band(years, lower, upper, pen, 0.13 if len(widths) > 1 else 0.16))
    return [*traces, style.line(years, envelope[:, MEDIAN], name, pen)]


def drawn_years(plan: Plan) -> range:
    return plan.timeline.years[:MAX_YEARS_DRAWN]


def _history(plan: Plan, om: str, variable: str) -> dict[int, float]:
    model = plan.oms[om]
    source, level = RATIOS.get(variable, (variable, None))
    scale = levels_of(plan.case, model)[level] if level else 1.0
    first = plan.timeline.first_year
    series = model.history.get(source, {})
    return {year: value / scale for year, value in series.items() if first - _HISTORY_YEARS <= year < first}


def _reference_lines(plan: Plan, entries: Sequence[Entry], variable: str) -> list[dict[str, Any]]:
    """A level that differs between the OMs shown is left out; the ratio charts compare those."""
    if variable in RATIOS:
        return [style.rule("y", 1, LEVEL_NAMES[RATIOS[variable][1]])]
    if any(plan.oms[entry.om].environment for entry in entries):
        return []  # its MSY levels move with the temperature
    levels = [levels_of(plan.case, plan.oms[entry.om]) for entry in entries]
    lines = []
    for name in plan.variables[variable].levels:
        found = [each.get(name, np.nan) for each in levels]
        if np.ptp(found) <= 1e-3 * found[0]:
            look = (style.LIMIT, "dot") if name.endswith("lim") else (style.NEUTRAL, "dash")
            lines.append(style.rule("y", found[0], LEVEL_NAMES[name], *look))
    return lines


def envelope_chart(
    evaluation: Evaluation,
    comparison: Comparison,
    variable: str,
    widths: Sequence[int] | None = None,
    examples: int = 0,
    overlay: Evaluation | None = None,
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
        envelope = evaluation.envelope(entry.om, procedure, variable)[: len(years)]
        *fills, median = envelope_traces(years, envelope, entry.name, entry.pen, widths)
        bands += fills
        lines.append(median)
        if examples:
            bands.append(
                _single_runs(years, evaluation.examples(entry.om, procedure, variable, examples), entry.pen)
            )
        past = _history(plan, entry.om, variable)
        if len(past) > 1 and past not in pasts_drawn:
            pen = entry.pen if pasts_drawn else Pen(style.NEUTRAL)
            pasts_drawn.append(past)
            joined = past | {years[0]: envelope[0, MEDIAN]}
            bands.append(
                style.line(joined, joined.values(), "History", pen, 1.8, showlegend=len(pasts_drawn) == 1)
            )

    if overlay and variable in overlay.plan.variables:
        other = overlay.plan
        envelope = overlay.envelope(next(iter(other.oms)), other.candidates[0].procedure, variable)[
            :MAX_YEARS_DRAWN
        ]
        bands += envelope_traces(
            list(drawn_years(other)), envelope, other.case.title, OVERLAY_PEN, (80,) if widths else ()
        )
    if survey := plan.case.monitoring.surveys.get(variable):
        seen = {year: value for year, value in survey.observed.items() if year >= years[0] - _HISTORY_YEARS}
        lines.append(style.points(seen, seen.values(), "Observed", Pen(style.NEUTRAL)))
    y_axis = style.axis() if variable == "temperature" else style.from_zero()
    if variable.endswith("_share"):
        y_axis |= {"tickformat": ".0%", "hoverformat": ".1%"}
    shapes = _reference_lines(plan, entries, variable) if entries else []
    figure = style.figure([*bands, *lines], style.year_axis(), y_axis, shapes=shapes)
    return Chart(variable, plan.variables[variable].title, figure)


def _single_runs(years: list[int], runs: Array, pen: Pen) -> Trace:
    """All in one trace, with a gap between runs."""
    x = [*years, None] * runs.shape[1]
    y = np.vstack([runs[: len(years)], np.full(runs.shape[1], np.nan)]).T.ravel()
    return style.line(
        x, y, "Single futures", pen._replace(dash="solid"), 0.8, hoverinfo="skip", showlegend=False
    )


def reading(widths: Sequence[int], plan: Plan) -> str:
    """How to read any of these charts."""
    listed = ", ".join(str(width) for width in sorted(widths))
    shading = f" Shading holds {listed}% of the {plan.replicates:,} simulated futures." if widths else ""
    total = len(plan.timeline.years)
    cut = f" The first {MAX_YEARS_DRAWN} of {total:,} years are drawn." if total > MAX_YEARS_DRAWN else ""
    return f"Each line is the median future.{shading}{cut}"
