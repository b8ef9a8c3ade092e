"""The working behind one year's advice, and the observations against the projections."""

from collections.abc import Iterable

from ..advice.annual import Advice
from ..advice.circumstances import GAP_YEARS, SPAN_YEARS, Circumstances, observed_series
from ..advice.table import ObservationTable
from ..model.case import Case
from ..numerals import number
from ..performance.variables import describe_variables
from ..procedures.index_rules import ConstantHarvestRate, IndexRatio, SmoothedTrend
from ..procedures.parameters import parameters_of
from ..procedures.procedure import Procedure, Rule
from ..study.evaluation import Evaluation
from ..study.setting_units import shown_setting
from . import style
from .advice_steps import step_row
from .comparison import by_cmp
from .envelopes import envelope_chart
from .rules import constraints_in_force
from .style import Chart, Pen
from .tables import Cell, Table, plain_table


def year_name(year: int) -> str:
    """A year that is only counted needs the word."""
    return str(year) if year >= 1000 else f"year {year}"


def _change(advice: Advice) -> str:
    """Never rounded to nothing, which would hide its direction."""
    change = advice.tac / advice.previous_tac - 1
    if abs(change) < 1e-12:
        return "no change"
    if abs(change) < 5e-5:
        return "up by under 0.01%" if change > 0 else "down by under 0.01%"
    return f"{change:+.1%}" if abs(change) >= 1e-3 else f"{change:+.2%}"


def headline(case: Case, advice: Advice) -> str:
    """The TAC, and its change."""
    values = {"year": year_name(advice.year), "tac": number(advice.tac, 4), "unit": case.units.mass}
    if advice.next_decision is not None:
        return "TAC for {year}: {tac} {unit} (if it were a decision year)".format(**values)
    if advice.previous_tac:
        return "TAC for {year}: {tac} {unit} ({change})".format(change=_change(advice), **values)
    return "TAC for {year}: {tac} {unit}".format(**values)


def _multiplier(rule: Rule, advice: Advice) -> list[list[str]]:
    if not isinstance(rule, IndexRatio | ConstantHarvestRate | SmoothedTrend) or advice.held:
        return []
    return [["Multiplier, m", f"× {rule.multiplier:g}"]]


def step_table(case: Case, advice: Advice, procedure: Procedure, has_previous: bool = True) -> Table:
    """From the previous TAC to the new one."""
    mass, rule, shared = case.units.mass, procedure.rule, procedure.added
    previous = [f"Previous TAC, for {year_name(advice.year - 1)} ({mass})", number(advice.previous_tac, 4)]
    rows = [previous] if has_previous else []
    # The waiver is noted early by some rules, but belongs with the constraints.
    for name, value in sorted(advice.steps.items(), key=lambda step: step[0] == "limits_waived"):
        if name.startswith("fraction_at_") or (name in ("lowest_tac", "highest_tac") and not has_previous):
            continue
        if name == "status" and "fitted_status" in advice.steps:
            continue
        if name == "unconstrained_tac":
            rows += _multiplier(rule, advice)
        rows.append(step_row(case, rule, name, value))
        if name == "mean_tac" and "mu" in parameters_of(rule):
            rows.append(["Tuning, μ", f"× {procedure.settings['mu']:g}"])
        if name == "highest_tac":
            rows.append(["Did the Δ limit bind?", "Yes" if advice.limit_bound else "No"])
    if "unconstrained_tac" not in advice.steps:
        rows += _multiplier(rule, advice)
    rows += [
        [each.label, shown_setting(case, rule, each, value)]
        for each, value in constraints_in_force(procedure)
    ]
    if shared.delta_up is not None or shared.delta_down is not None:
        rows.append(["Was the change limited?", "Yes" if advice.limit_bound else "No"])
    if advice.next_decision is not None:
        rows.append(["Next decision", year_name(advice.next_decision)])
    forecast = "The catch at that F uses the OM's starting age structure, scaled to the estimate."
    notes = [forecast] if {"intended_f", "estimate"} <= advice.steps.keys() else []
    return plain_table(
        "Step by step",
        ["Step", "Result"],
        [*rows, [f"TAC for {year_name(advice.year)} ({mass})", number(advice.tac, 4)]],
        *notes,
    )


def survey_table(case: Case, advice: Advice) -> Table:
    """Each survey's ratio, slope and weights."""

    def show(value: float | None, shape: str, was_asked: bool) -> str:
        return format(value, shape) if value is not None else "dropped" if was_asked else "not used"

    rows = []
    for each in advice.surveys:
        has_level, has_trend = (
            each.target is not None,
            "slope" in advice.steps or each.target is None or advice.held,
        )
        level = (
            (each.recent_mean, ".4g"),
            (each.target, ".4g"),
            (each.ratio, ".3f"),
            (each.level_weight, ".1%"),
        )
        trend = ((each.slope, "+.4f"), (each.trend_weight, ".1%"))
        cells = [*(show(*cell, has_level) for cell in level), *(show(*cell, has_trend) for cell in trend)]
        rows.append(
            [
                case.monitoring.surveys[each.survey].name,
                *cells,
                ", ".join(map(str, each.missing_years)) or "none",
            ]
        )
    head = [
        "Survey",
        "Recent mean",
        "Target",
        "Ratio",
        "Weight in J",
        "Slope",
        "Weight in m",
        "Missing years",
    ]
    note = "A ratio needs one value and a slope two. The weights, 1/σ², are shared among the surveys that have them."
    return plain_table("Each survey's part", head, rows, note)


def flags(case: Case, circumstances: Circumstances, envelope: float) -> list[str]:
    """A sentence for each observation outside its envelope, and each survey with too many gaps."""
    names = describe_variables(case)
    outside = [
        f"{names[each.series].label} in {each.year} is "
        f"{'above' if each.value > each.upper else 'below'} the {envelope:g}% "
        f"envelope: {number(each.value, 4)}, against {number(each.lower)}–{number(each.upper)}."
        for each in circumstances.observed
        if each.outside
    ]
    gaps = [
        f"{names[name].label} is missing in {len(years)} of the last {GAP_YEARS} years."
        for name, years in circumstances.gaps.items()
    ]
    return outside + gaps


def false_alarm_note(circumstances: Circumstances, envelope: float) -> list[str]:
    """How often a flag comes up with nothing wrong, where that is known."""
    rates = circumstances.false_alarms
    if rates is None:
        return []
    sentences = [
        f"Flags also come up by chance. With nothing wrong, the model's own futures put one of this table's "
        f"series outside its {envelope:g}% envelope in {rates.per_year:.0%} of years."
    ]
    if rates.per_five_years is not None:
        sentences.append(
            f"They do so at least once in {rates.per_five_years:.0%} of {SPAN_YEARS}-year spans."
        )
    if rates.in_this_table is not None:
        sentences.append(
            f"For the very values checked here, {rates.in_this_table:.0%} of futures get at least one flag."
        )
    return [" ".join(sentences)]


def _runs_of(years: Iterable[int]) -> str:
    """Such as 2017, 2019–2022."""
    every = set(years)
    firsts, lasts = (sorted(year for year in every if year + step not in every) for step in (-1, 1))
    return ", ".join(f"{a}–{b}" if b > a else str(a) for a, b in zip(firsts, lasts, strict=True))


def matched_index_note(case: Case, circumstances: Circumstances) -> list[str]:
    """Says where the combined index was judged without some surveys, if it was."""
    matched = [each for each in circumstances.observed if each.left_out]
    if not matched:
        return []
    left_out = "; ".join(
        f"{series.name} in {_runs_of(years)}"
        for name, series in case.monitoring.surveys.items()
        if (years := [year for each in matched for year in each.left_out.get(name, ())])
    )
    return [
        f"The combined index of {_runs_of(each.year for each in matched)} is judged on the surveys and years that "
        f"the table and the simulated futures share. Left out of both: {left_out}."
    ]


def percentile_table(case: Case, circumstances: Circumstances) -> Table:
    """Series by year."""
    names = describe_variables(case)
    years = sorted({each.year for each in circumstances.observed})
    cells: dict[str, dict[int, Cell]] = {}
    for each in circumstances.observed:
        text = f"⚑ {each.percentile:.1f}" if each.outside else f"{each.percentile:.1f}"
        cells.setdefault(each.series, {})[each.year] = Cell(
            text, number(each.value, 4), "fail" if each.outside else ""
        )
    rows = [
        [Cell(names[name].label), *(row.get(year, Cell("–")) for year in years)]
        for name, row in cells.items()
    ]
    note = "The share of simulated futures below each observed value, which is beneath it.   ⚑ outside the envelope"
    return Table(
        "Percentile of each observation", [Cell("Series"), *(Cell(str(year)) for year in years)], rows, [note]
    )


def observation_charts(
    evaluation: Evaluation, data: ObservationTable, circumstances: Circumstances
) -> list[Chart]:
    """Each series' projections, with the observations on them."""
    plan = evaluation.plan
    comparison = by_cmp(plan, next(iter(plan.oms)))
    outside = {(each.series, each.year): each.value for each in circumstances.observed if each.outside}
    charts = []
    for name, series in observed_series(plan, data).items():
        chart = envelope_chart(evaluation, comparison, name)
        flagged = {year: value for (which, year), value in outside.items() if which == name}
        judged = {each.year: each.value for each in circumstances.observed if each.series == name}
        inside = {
            year: value
            for year, value in (series | judged).items()
            if year not in flagged and year >= plan.timeline.first_year - 10
        }
        chart.figure["data"] = [
            *(trace for trace in chart.figure["data"] if trace.get("name") != "Observed"),
            style.points(inside, inside.values(), "Observed", Pen(style.NEUTRAL), 8),
            style.points(flagged, flagged.values(), "Outside the envelope", Pen(style.LIMIT, symbol="x"), 12),
        ]
        charts.append(chart)
    return charts
