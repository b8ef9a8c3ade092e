"""The annexes of a report. Each public function returns the blocks of one annex."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..figures import fit_charts, fit_tables
from ..figures.biology import input_table
from ..figures.estimates import shortcut_table
from ..figures.om_selection import OmSelection
from ..figures.scorecard import criteria_grid, scorecard
from ..figures.style import Pen, pen
from ..figures.tables import Table, plain_table
from ..figures.tradeoffs import kobe_chart, tradeoff_chart
from ..formats.case_folder import list_cases
from ..formats.studies import study_text
from ..model.operating_model import Shortcut
from ..procedures.registry import RULE_TYPES
from ..study.candidates import preset_of
from ..version import __version__
from ..wording import _, listed
from .document import PRODUCT, Block, Paragraph, Picture, ReportTable, split_table
from .main_text import projection_pictures
from .report_inputs import ReportInputs, in_groups

_VARIABLES_PROJECTED = 4
_FIT_CHARTS_ACROSS = 3
_FIT_CHART_MM = 44


def _scorecards(report: ReportInputs, scope: OmSelection, formulas: bool) -> list[Block]:
    return split_table([scorecard(scope, group, formulas) for group in in_groups(report.candidates)], 3.2)


def criteria(report: ReportInputs) -> list[Block]:
    """Show the criteria on the reference set. The dashboard's grid is transposed, so that long labels fit."""
    if not report.plan.criteria():
        return []
    grid = criteria_grid(report.scope(), report.candidates)
    parts = []
    for group in in_groups(grid.rows):
        head, *rows = zip(grid.head, *group, strict=True)
        parts.append(Table(grid.title, [replace(head[0], text=_("Criterion")), *head[1:]], rows, grid.notes))
    return split_table(parts, 3.4)


def statistics(report: ReportInputs) -> list[Block]:
    """Show every statistic on the reference set, with its formula."""
    return _scorecards(report, report.scope(), formulas=True)


def projections(report: ReportInputs) -> list[Block]:
    """Show the case's main variables through time, on the reference set."""
    scope = report.scope()
    variables = report.plan.case.headline_variables[:_VARIABLES_PROJECTED]
    return [*projection_pictures(report, scope, scope.name, variables, 23)]


def trade_offs(report: ReportInputs) -> list[Block]:
    """Show the first two headline statistics against each other, and the Kobe plot."""
    scope = report.scope()
    statistics = map(report.plan.statistic, report.plan.case.headline_statistics[:2])
    legend = [(candidate.name, pen(candidate.colour)) for candidate in report.candidates]
    return [
        Picture(
            _("{figure}: {scope}", figure=chart.title, scope=scope.name),
            [replace(chart, title="")],
            85 + 1.5 * len(legend),
            chart.caption,
            legend=legend,
        )
        for chart in (tradeoff_chart(scope, *statistics), kobe_chart(scope))
    ]


def each_om(report: ReportInputs) -> list[Block]:
    """Show the statistics and projections of each OM, unless it is the whole reference set."""
    plan = report.plan
    blocks: list[Block] = []
    for om in plan.oms:
        if list(plan.reference_weights) != [om]:
            scope = report.scope(om)
            blocks += _scorecards(report, scope, formulas=False)
            blocks += projection_pictures(report, scope, scope.name, plan.case.headline_variables[:2], 22)
    return blocks


def without_repeats(blocks: Iterable[Block], shown: set[str]) -> Iterator[Block]:
    """Yield the blocks without the notes and captions that are in `shown`, and add the others to `shown`."""
    for block in blocks:
        if isinstance(block, ReportTable):
            notes = [note for note in block.table.notes if note not in shown]
            yield replace(block, table=replace(block.table, notes=notes))
            shown.update(notes)
        elif isinstance(block, Picture):
            yield replace(block, caption="" if block.caption in shown else block.caption)
            shown.add(block.caption)
        else:
            yield block


def _rule_sources(report: ReportInputs) -> list[Block]:
    presets = dict.fromkeys(preset_of(report.plan.case, candidate.cmp) for candidate in report.candidates)
    rows = [
        [preset.name, preset.source, preset.scaling] for preset in presets if preset.source or preset.scaling
    ]
    table = plain_table(
        _("Where the rules come from"), [_("Rule"), _("Source"), _("Scaling to this stock")], rows
    )
    return [ReportTable(table, [2.5, 6, 5], text_columns=3)] if rows else []


def _shortcut_assessments(report: ReportInputs) -> list[Block]:
    """Return a table for each different shortcut assessment, named after the first OM that has it."""
    plan = report.plan
    if not any("assessment" in candidate.procedure.needs for candidate in plan.candidates):
        return []
    first_oms: dict[Shortcut, str] = {}
    for om in (*plan.reference_weights, *plan.oms):
        first_oms.setdefault(plan.oms[om].assessment, om)
    return [ReportTable(shortcut_table(plan, om), [5, 1.5, 4], text_columns=3) for om in first_oms.values()]


def inputs(report: ReportInputs) -> list[Block]:
    """Describe the case, and give the sources of its inputs and its rules."""
    case = report.plan.case
    table = input_table(report.plan)
    about = f"{case.summary} {case.citation}".strip()
    blocks: list[Block] = [Paragraph(about)] if about else []
    if table.rows:
        blocks.append(ReportTable(replace(table, notes=()), [4, 1.5, 8], text_columns=3))
    return [*blocks, *_rule_sources(report), *_shortcut_assessments(report)]


def study(report: ReportInputs) -> list[Block]:
    """Give the study file that repeats these results."""
    plan = report.plan
    timeline = plan.timeline
    years = _(
        "The futures run from {first} to {last}, and are scored from {start}.",
        first=timeline.first_year,
        last=timeline.end,
        start=timeline.start,
    )
    versions = _(
        "Made with {product} {version} and numpy {numpy}.",
        product=PRODUCT,
        version=__version__,
        numpy=np.__version__,
    )
    if any(cmp.rule is not None for cmp in plan.cmps):
        no_file = _(
            "This study has a rule that was given as a Python object, so a study file cannot repeat it."
        )
        return [Paragraph(f"{years} {versions} {no_file}")]
    instructions = _(
        "Save the text below as study.toml. Then open it on the dashboard's Report page, or run: {command}",
        command="mse report study.toml --out report.html",
    )
    blocks: list[Block] = [Paragraph(f"{years} {versions} {instructions}")]
    if plan.case.id not in list_cases():
        blocks.append(Paragraph(_("The case folder, {folder}, must be beside it.", folder=plan.case.id)))
    rule_types = {RULE_TYPES[preset_of(plan.case, cmp).procedure] for cmp in plan.cmps}
    if plugins := sorted(rule_type.name for rule_type in rule_types if not rule_type.is_built_in):
        blocks.append(Paragraph(_("Add --plugin with the file that defines {rules}.", rules=listed(plugins))))
    return [*blocks, Paragraph(study_text(plan), "verbatim")]


def _fit_pictures(group: fit_charts.ChartGroup, legend: Sequence[tuple[str, Pen]] = ()) -> list[Block]:
    rows = [
        group.charts[start : start + _FIT_CHARTS_ACROSS]
        for start in range(0, len(group.charts), _FIT_CHARTS_ACROSS)
    ]
    height = _FIT_CHART_MM + (8 if legend else 0)
    columns = min(max(len(group.charts), 2), _FIT_CHARTS_ACROSS)
    pictures = [Picture("", row, height, columns=columns, legend=legend) for row in rows]
    pictures[0] = replace(pictures[0], title=group.title)
    return [*pictures[:-1], replace(pictures[-1], caption=group.reading)]


def fit(report: ReportInputs) -> list[Block]:
    """Show the base fit in full, and compare the alternatives. A case that was not fitted here has no annex."""
    fits = report.plan.case.fits
    if fits is None or not fits.base.converged:
        return []
    blocks: list[Block] = [Paragraph(" ".join(fit_tables.outcome_lines(fits.base)))]
    blocks += [Paragraph(str(warning), "note") for warning in fits.warnings]
    if table := fit_tables.models_table(fits):
        blocks.append(ReportTable(table, [2.6, *[1] * 5, 1.5, 1.5]))
    if compared := fit_charts.comparison(fits):
        blocks += _fit_pictures(*compared)
    for group in fit_charts.diagnostics(fits.base):
        in_legend = [
            trace
            for chart in group.charts
            if chart.figure["layout"]["showlegend"]
            for trace in chart.figure["data"]
        ]
        blocks += _fit_pictures(group, [(trace["name"], pen(index)) for index, trace in enumerate(in_legend)])
    if table := fit_tables.parameter_table(fits.base):
        blocks.append(ReportTable(table, [3, 1, 1.6]))
    tables = filter(None, map(fit_tables.mortality_table, fits.fits.values()))
    return blocks + [ReportTable(table, [1.2, 0.7, 2, 2, 1.4, 1]) for table in tables]
