"""The full loop beside the shortcut."""

from ..model.fit_settings import MODEL_NAMES
from ..numerals import number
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


def subject_line(found: LoopComparison) -> str:
    plan, model = found.full.plan, MODEL_NAMES[found.refit.start.settings.model].replace("State", "the state")
    om = next(iter(plan.oms.values()))
    return (
        f"“{plan.only_candidate.name}” on {om.name}, with {model} refitted at each decision, in "
        f"{plan.replicates:,} future{'s' * (plan.replicates > 1)}."
    )


def _start_lines(found: LoopComparison) -> list[str]:
    """A model that already disagrees with the OM on the real data will go on doing so."""
    own, start = found.refit
    if start is own:
        return []
    year = start.inputs.years[-1]
    ratio = start.ssb[-1] / own.ssb[year - own.inputs.first_year]
    return [
        f"This is not the model that the OM was fitted with. On the data on record, it has {ratio:.2f} "
        f"times the OM's SSB in {year}."
    ]


def verdict_lines(found: LoopComparison) -> list[str]:
    """Whether the shortcut is good enough, with the answer first."""
    plan, table = found.full.plan, found.table().set_index("statistic")
    turned = [
        each
        for each in plan.primary_criteria
        if each.id in table.index and table.shortcut_passed[each.id] != table.full_loop_passed[each.id]
    ]
    clear = [each for each in turned if table.differs[each.id]]
    names, differing = (
        "; ".join(plan.captions.label(each) for each in clear or turned),
        int(table.differs.sum()),
    )
    if plan.replicates < FEWEST_TO_COMPARE:
        lines = [f"It takes {FEWEST_TO_COMPARE} futures or more to compare the shortcut with the full loop."]
    elif clear:
        lines = [f"The shortcut is not good enough here. It gives another verdict on: {names}."]
    elif turned:
        lines = [
            f"These futures cannot tell. The verdict differs, but within Monte Carlo error, on: {names}."
        ]
    elif differing:
        lines = ["The shortcut gives the same verdict on each primary criterion, but not the same figures."]
    else:
        lines = ["These futures show no difference between the shortcut and the full loop."]
    if differing:
        lines.append(
            f"{differing} of the {len(table)} statistics differ by more than twice their Monte Carlo error."
        )
    if plan.primary_criteria:
        meets = [
            "meets" if judgement(each, *found.subject).passes else "does not meet"
            for each in (found.shortcut, found.full)
        ]
        lines.append(
            "The rule {} the primary criteria with the shortcut, and {} them in the full loop.".format(*meets)
        )
    if FEWEST_TO_COMPARE <= plan.replicates < _FEW_REPLICATES:
        lines.append(
            f"With only {plan.replicates} futures, a small risk cannot be measured, and only a large difference shows."
        )
    lines += _start_lines(found)
    failed = found.share_of_fits_failed
    return [
        *lines,
        f"At {number(100 * failed, 2)}% of decisions the fit failed, so the TAC was held."
        if failed
        else "No fit failed.",
    ]


def statistics_table(found: LoopComparison) -> Table:
    plan, rows = found.full.plan, []
    short, full = (each.scores(*found.subject) for each in (found.shortcut, found.full))
    for name, differs in found.table().set_index("statistic").differs.items():
        label = Cell(plan.captions.label(short[str(name)].statistic))
        rows.append(
            [
                label,
                score_cell(plan, short[str(name)]),
                score_cell(plan, full[str(name)]),
                Cell("yes" if differs else ""),
            ]
        )
    head = [Cell(text) for text in ("Statistic", *PENS, "Differs")]
    return Table(
        "Performance",
        head,
        rows,
        ["✓ passes, ✗ fails, and ≈ is too close to call. Both meet the same futures."],
    )


def accuracy_table(found: LoopComparison) -> Table | None:
    short, full = found.accuracy(found.shortcut), found.accuracy(found.full)
    if short is None or full is None:
        return None
    rows = [
        [name, *(f"{value:.2f}" for value in each)] for name, each in zip(PENS, (short, full), strict=True)
    ]
    now = next(iter(found.full.plan.oms.values())).assessment
    sd = now.sd if isinstance(now.sd, float) else sum(now.sd) / len(now.sd)
    closer = f"bias = {now.bias * full.bias / short.bias:.2f}, sd = {sd * full.sd / (short.sd or 1):.2f}"
    notes = (
        "The SSB that the rule takes for the TAC's year, over the true one. It includes the error of the forecast.",
        f"To bring the shortcut closer, try {closer} under the OM's assessment in case.toml, and run this again.",
    )
    return plain_table("The assessment's error", ["", "Median", "Log sd", "Autocorrelation"], rows, *notes)


def charts(found: LoopComparison) -> list[Chart]:
    plan, drawn = found.full.plan, []
    years = list(drawn_years(plan))
    for variable in ("ssb", "catch", "fbar"):
        traces = [
            trace
            for (name, pen), each in zip(PENS.items(), (found.shortcut, found.full), strict=True)
            for trace in envelope_traces(
                years, each.envelope(*found.subject, variable)[: len(years)], name, pen, (80,)
            )
        ]
        figure = style.figure(traces, time_axis(plan), style.from_zero())
        drawn.append(Chart(f"loop-{variable}", plan.variables[variable].title, figure))
    return drawn
