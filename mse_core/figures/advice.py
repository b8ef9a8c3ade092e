"""Tables and charts of one year's advice, and of the observations against the projections."""

from collections.abc import Iterable

from ..advice.annual import Advice
from ..advice.circumstances import GAP_YEARS, SPAN_YEARS, Circumstances, observed_series
from ..advice.table import ObservationTable
from ..model.case import Case
from ..numerals import amount, number
from ..performance.variables import describe_variables
from ..procedures.index_rules import ConstantHarvestRate, IndexRatio, SmoothedTrend
from ..procedures.parameters import parameters_of
from ..procedures.procedure import Procedure, Rule
from ..procedures.shapes import Shape
from ..study.candidates import estimate_unit, shown_setting
from ..study.evaluation import Evaluation
from . import style
from .comparison import by_cmp
from .envelopes import envelope_chart
from .rules import constraints_in_force
from .style import Chart, Pen
from .tables import Cell, Table, plain_table

# {mass}, {ssb} and {estimate} are placeholders for the case's units.
_LABELS = {
    "level": "Combined index, J",
    "slope": "Combined trend, m",
    "mean_temperature": "Mean temperature of three years (°C)",
    "emsy": "EMSY at that temperature",
    "fraction": "FRACTION",
    "intended_f": "F that the rule intends",
    "estimate": "Biomass estimate ({estimate})",
    "target_tac": "TAC by the target rule ({mass})",
    "slope_tac": "TAC by the slope rule ({mass})",
    "mean_tac": "Mean of the two ({mass})",
    "unlimited_tac": "TAC before the Δ limit ({mass})",
    "lowest_tac": "Lowest that the Δ limit allows ({mass})",
    "highest_tac": "Highest that the Δ limit allows ({mass})",
    "guideline": "Harvest guideline, HG ({mass})",
    "ofl": "Overfishing limit, OFL ({mass})",
    "abc": "Acceptable catch, ABC ({mass})",
    "unconstrained_tac": "TAC by the rule, before its constraints ({mass})",
    "capped_ratio": "Ratio within its cap",
    "safeguard": "Safeguard, b",
    "recent_catch": "Mean recent catch, A ({mass})",
    "catch_per_index": "Target catch for each unit of the index, HR ({mass})",
    "assessed_ssb": "Spawning biomass in the TAC's year ({ssb})",
    "assessed_biomass": "Exploitable biomass in the TAC's year ({mass})",
    "assumed_recruits": "Recruits in the TAC's year",
    "fitted_msy": "MSY of the fitted model ({mass})",
    "fitted_fmsy": "FMSY of the fitted model (a year)",
    "fitted_status": "Fitted biomass over its BMSY",
    "fit_failed": "Did the fit fail?",
    "limits_waived": "Are the limits on change waived?",
}


def _own_labels(rule: Rule) -> dict[str, str]:
    """Return the labels of the steps whose meaning depends on the rule."""
    if isinstance(rule, Shape):
        return {"status": rule.axes[0], "response": f"From the shape: {rule.axes[1]}"}
    trigger = {"status": "Index over the safeguard's trigger"}
    if isinstance(rule, IndexRatio):
        return trigger | {"ratio": "Recent surveys over the earlier ones, r"}
    if isinstance(rule, ConstantHarvestRate):
        return trigger | {"level": "Recent index over its reference mean, I"}
    return {"ratio": "Yearly ratio of the smoothed index, r"} if isinstance(rule, SmoothedTrend) else {}


def _step_row(case: Case, rule: Rule, name: str, value: float) -> list[str]:
    """Return a step's label and value. A step of a user's rule keeps the name under which it was noted."""
    labels = _LABELS | _own_labels(rule)
    units = case.units
    label = name
    if name in labels:
        label = labels[name].format(mass=units.mass, ssb=units.ssb, estimate=estimate_unit(case))
    if name in ("fit_failed", "limits_waived"):
        return [label, "Yes" if value else "No"]
    return [label, f"{value:.2%}" if name in ("emsy", "fraction") else number(value, 4)]


def year_name(year: int) -> str:
    """Return "2024" for a calendar year, and "year 3" for a counted one."""
    return str(year) if year >= 1000 else f"year {year}"


def _change(advice: Advice) -> str:
    """Format the change in the TAC. It is never rounded to zero, which would hide its direction."""
    change = advice.tac / advice.previous_tac - 1
    if abs(change) < 1e-12:
        return "no change"
    if abs(change) < 5e-5:
        return "up by under 0.01%" if change > 0 else "down by under 0.01%"
    return f"{change:+.1%}" if abs(change) >= 1e-3 else f"{change:+.2%}"


def headline(case: Case, advice: Advice) -> str:
    """Return one line with the TAC and its change."""
    text = f"TAC for {year_name(advice.year)}: {amount(advice.tac, case.units.mass, 4)}"
    if advice.next_decision is not None:
        return f"{text} (if it were a decision year)"
    return f"{text} ({_change(advice)})" if advice.previous_tac else text


def step_table(case: Case, advice: Advice, procedure: Procedure, has_previous: bool = True) -> Table:
    """Return the table of steps from the previous TAC to the new one."""
    mass = case.units.mass
    rule = procedure.rule
    added = procedure.added
    previous = [f"Previous TAC, for {year_name(advice.year - 1)} ({mass})", number(advice.previous_tac, 4)]
    rows = [previous] if has_previous else []
    has_multiplier = isinstance(rule, IndexRatio | ConstantHarvestRate | SmoothedTrend) and not advice.held
    multiplier = [["Multiplier, m", f"× {procedure.settings['multiplier']:g}"]] if has_multiplier else []
    # The waiver is noted early by some rules, but belongs with the constraints.
    for name, value in sorted(advice.steps.items(), key=lambda step: step[0] == "limits_waived"):
        if name.startswith("fraction_at_") or (name in ("lowest_tac", "highest_tac") and not has_previous):
            continue
        if name == "status" and "fitted_status" in advice.steps:
            continue
        if name == "unconstrained_tac":
            rows += multiplier
        rows.append(_step_row(case, rule, name, value))
        if name == "mean_tac" and "mu" in parameters_of(rule):
            rows.append(["Tuning, μ", f"× {procedure.settings['mu']:g}"])
        if name == "highest_tac":
            rows.append(["Did the Δ limit bind?", "Yes" if advice.limit_bound else "No"])
    if "unconstrained_tac" not in advice.steps:
        rows += multiplier
    rows += [
        [constraint.label, shown_setting(case, rule, constraint, value)]
        for constraint, value in constraints_in_force(procedure)
    ]
    if added.delta_up is not None or added.delta_down is not None:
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
    """Return the table of each survey's ratio, slope and weights."""

    def show(value: float | None, shape: str, was_asked: bool) -> str:
        return format(value, shape) if value is not None else "dropped" if was_asked else "not used"

    rows = []
    for survey in advice.surveys:
        has_level = survey.target is not None
        has_trend = "slope" in advice.steps or not has_level or advice.held
        rows.append(
            [
                case.monitoring.surveys[survey.survey].name,
                show(survey.recent_mean, ".4g", has_level),
                show(survey.target, ".4g", has_level),
                show(survey.ratio, ".3f", has_level),
                show(survey.level_weight, ".1%", has_level),
                show(survey.slope, "+.4f", has_trend),
                show(survey.trend_weight, ".1%", has_trend),
                ", ".join(map(str, survey.missing_years)) or "none",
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
    """Return a sentence for each observation outside its envelope, and for each survey with too many gaps."""
    names = describe_variables(case)
    outside = [
        f"{names[observation.series].label} in {observation.year} is "
        f"{'above' if observation.value > observation.upper else 'below'} the {envelope:g}% "
        f"envelope: {number(observation.value, 4)}, against {number(observation.lower)}–{number(observation.upper)}."
        for observation in circumstances.observed
        if observation.outside
    ]
    gaps = [
        f"{names[name].label} is missing in {len(years)} of the last {GAP_YEARS} years."
        for name, years in circumstances.gaps.items()
    ]
    return outside + gaps


def false_alarm_note(circumstances: Circumstances, envelope: float) -> list[str]:
    """Return a note on how often a flag is raised by chance, if that is known."""
    rates = circumstances.false_alarms
    if rates is None:
        return []
    sentences = [
        f"Flags are also raised by chance. With nothing wrong, the simulated futures put one of this table's "
        f"series outside its {envelope:g}% envelope in {rates.per_year:.0%} of years."
    ]
    if rates.per_five_years is not None:
        sentences.append(
            f"They do so at least once in {rates.per_five_years:.0%} of {SPAN_YEARS}-year spans."
        )
    if rates.in_this_table is not None:
        sentences.append(
            f"For the values checked here, {rates.in_this_table:.0%} of futures get at least one flag."
        )
    return [" ".join(sentences)]


def _year_ranges(years: Iterable[int]) -> str:
    """Format years as ranges, such as 2017, 2019–2022."""
    every = set(years)
    firsts, lasts = (sorted(year for year in every if year + step not in every) for step in (-1, 1))
    return ", ".join(f"{a}–{b}" if b > a else str(a) for a, b in zip(firsts, lasts, strict=True))


def matched_index_note(case: Case, circumstances: Circumstances) -> list[str]:
    """Return a note if the combined index was compared without some surveys."""
    matched = [observation for observation in circumstances.observed if observation.left_out]
    if not matched:
        return []
    left_out = "; ".join(
        f"{series.name} in {_year_ranges(years)}"
        for name, series in case.monitoring.surveys.items()
        if (years := [year for observation in matched for year in observation.left_out.get(name, ())])
    )
    return [
        f"The combined index of {_year_ranges(observation.year for observation in matched)} is compared on "
        f"the surveys and years that the table and the simulated futures share. "
        f"Left out of both: {left_out}."
    ]


def percentile_table(case: Case, circumstances: Circumstances) -> Table:
    """Return the table of each observation's percentile, by series and year."""
    names = describe_variables(case)
    years = sorted({observation.year for observation in circumstances.observed})
    cells: dict[str, dict[int, Cell]] = {}
    for observation in circumstances.observed:
        text = f"⚑ {observation.percentile:.1f}" if observation.outside else f"{observation.percentile:.1f}"
        cells.setdefault(observation.series, {})[observation.year] = Cell(
            text, number(observation.value, 4), "fail" if observation.outside else ""
        )
    rows = [
        [Cell(names[name].label), *(row.get(year, Cell("–")) for year in years)]
        for name, row in cells.items()
    ]
    note = "The share of simulated futures below each observation, with its value under it.   ⚑ outside the envelope"
    return Table(
        "Percentile of each observation", [Cell("Series"), *(Cell(str(year)) for year in years)], rows, [note]
    )


def observation_charts(
    evaluation: Evaluation, data: ObservationTable, circumstances: Circumstances
) -> list[Chart]:
    """Return a chart of each series' projections, with the observations on them."""
    plan = evaluation.plan
    comparison = by_cmp(plan, next(iter(plan.oms)))
    charts = []
    for name, series in observed_series(plan, data).items():
        chart = envelope_chart(evaluation, comparison, name)
        observed = [observation for observation in circumstances.observed if observation.series == name]
        flagged = {observation.year: observation.value for observation in observed if observation.outside}
        judged = {observation.year: observation.value for observation in observed}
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
