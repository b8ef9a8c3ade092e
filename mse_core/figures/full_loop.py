"""Compares the full loop with the shortcut assessment, in sentences, tables and charts."""

from ..model.fit_settings import MODEL_NAMES
from ..search.full_loop import FEWEST_TO_COMPARE, LoopComparison
from ..study.verdicts import judgement
from . import style
from .envelopes import drawn_years, envelope_traces, time_axis
from .scorecard import score_cell
from .style import Chart, Pen
from .tables import Cell, Table, plain_table

PENS = {"Shortcut": Pen(style.NEUTRAL, "dash"), "Full loop": style.pen(0)}
_FEW_REPLICATES = 100


def duration_words(seconds: float) -> str:
    if seconds < 90:
        return f"about {max(5 * round(seconds / 5), 5)} seconds"
    return f"about {seconds / 60:.0f} minutes" if seconds < 5400 else f"about {seconds / 3600:.1f} hours"


def subject_line(comparison: LoopComparison) -> str:
    plan = comparison.full.plan
    model = MODEL_NAMES[comparison.refit.start.settings.model].replace("State", "the state")
    om = next(iter(plan.oms.values()))
    return (
        f"“{plan.only_candidate.name}” on {om.name}, with {model} refitted at each decision, in "
        f"{plan.replicates:,} replicate{'s' * (plan.replicates > 1)}."
    )


def _answer_lines(comparison: LoopComparison) -> list[str]:
    plan = comparison.full.plan
    pairs = comparison.score_pairs()
    differing = [full.statistic for shortcut, full in pairs if comparison.differ(shortcut, full)]
    reversed_criteria = [
        full.statistic
        for shortcut, full in pairs
        if full.statistic in plan.primary_criteria and shortcut.passed != full.passed
    ]
    clearly_reversed = [criterion for criterion in reversed_criteria if criterion in differing]
    names = "; ".join(map(plan.captions.label, clearly_reversed or reversed_criteria))
    if plan.replicates < FEWEST_TO_COMPARE:
        answer = (
            f"At least {FEWEST_TO_COMPARE} replicates are needed to compare the shortcut with the full loop."
        )
    elif clearly_reversed:
        answer = f"The shortcut is not good enough here. It gives another verdict on: {names}."
    elif reversed_criteria:
        answer = (
            f"More replicates are needed. The verdict differs, but within Monte Carlo error, on: {names}."
        )
    elif differing:
        answer = "The shortcut gives the same verdict on each primary criterion, but not the same values."
    else:
        answer = "These replicates show no difference between the shortcut and the full loop."
    count = (
        f"{len(differing)} of the {len(pairs)} statistics differ by more than twice their Monte Carlo error."
    )
    return [answer, count] if differing else [answer]


def verdict_lines(comparison: LoopComparison) -> list[str]:
    """Return sentences that say whether the shortcut is good enough, with the answer first."""
    plan = comparison.full.plan
    lines = _answer_lines(comparison)
    if plan.primary_criteria:
        shortcut, full = (
            "meets" if judgement(evaluation, *comparison.om_and_procedure).passes else "does not meet"
            for evaluation in (comparison.shortcut, comparison.full)
        )
        lines.append(
            f"The rule {shortcut} the primary criteria with the shortcut, and {full} them in the full loop."
        )
    if FEWEST_TO_COMPARE <= plan.replicates < _FEW_REPLICATES:
        lines.append(
            f"With only {plan.replicates} replicates, small risks and small differences cannot be measured."
        )
    own, start = comparison.refit
    if start is not own:  # a model that disagrees with the OM on the real data will continue to disagree
        year = start.inputs.years[-1]
        ratio = start.ssb[-1] / own.ssb[year - own.inputs.first_year]
        lines.append(
            f"This is not the model that the OM was fitted with. On the real data, it estimates {ratio:.2f} "
            f"times the OM's SSB in {year}."
        )
    return lines + ([failure.text() for failure in comparison.failure_warnings()] or ["No fit failed."])


def statistics_table(comparison: LoopComparison) -> Table:
    plan = comparison.full.plan
    rows = [
        [
            Cell(plan.captions.label(full.statistic)),
            score_cell(plan, shortcut),
            score_cell(plan, full),
            Cell("yes" if comparison.differ(shortcut, full) else ""),
        ]
        for shortcut, full in comparison.score_pairs()
    ]
    head = [Cell(text) for text in ("Statistic", *PENS, "Differs")]
    note = "✓ passes, ✗ fails, and ≈ is too close to call. Both have the same random draws."
    return Table("Performance", head, rows, [note])


def accuracy_table(comparison: LoopComparison) -> Table | None:
    """Return the error of both assessments, or None if the rule does not record its estimate of SSB."""
    shortcut = comparison.accuracy(comparison.shortcut)
    full = comparison.accuracy(comparison.full)
    if shortcut is None or full is None:
        return None
    rows = [
        [name, *(f"{value:.2f}" for value in accuracy)]
        for name, accuracy in zip(PENS, (shortcut, full), strict=True)
    ]
    assumed = next(iter(comparison.full.plan.oms.values())).assessment
    sd = assumed.sd if isinstance(assumed.sd, float) else sum(assumed.sd) / len(assumed.sd)
    closer = (
        f"bias = {assumed.bias * full.bias / shortcut.bias:.2f}, sd = {sd * full.sd / (shortcut.sd or 1):.2f}"
    )
    notes = (
        "The SSB that the rule estimates for the TAC's year, divided by the true SSB. It includes forecast error.",
        f"To bring the shortcut closer, try {closer} under the OM's assessment in case.toml, and run this again.",
    )
    return plain_table("The assessment's error", ["", "Median", "Log sd", "Autocorrelation"], rows, *notes)


def charts(comparison: LoopComparison) -> list[Chart]:
    """Return the envelopes of SSB, catch and F under both assessments."""
    plan = comparison.full.plan
    years = list(drawn_years(plan))

    def chart(variable: str) -> Chart:
        traces = []
        for name, evaluation in zip(PENS, (comparison.shortcut, comparison.full), strict=True):
            envelope = evaluation.envelope(*comparison.om_and_procedure, variable)[: len(years)]
            traces += envelope_traces(years, envelope, name, PENS[name], (80,))
        figure = style.figure(traces, time_axis(plan), style.from_zero())
        return Chart(f"loop-{variable}", plan.variables[variable].title, figure)

    return [chart(variable) for variable in ("ssb", "catch", "fbar")]
