"""The detail at the back of a report."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..advice.catch_inputs import reads_an_assessment
from ..figures.biology import input_table
from ..figures.data_lag import shortcut_table
from ..figures.grids import criteria_grid
from ..figures.kobe import kobe_chart
from ..figures.om_selection import OmSelection
from ..figures.scorecard import scorecard
from ..figures.style import pen
from ..figures.tables import Table, plain_table
from ..figures.tradeoffs import tradeoff_chart
from ..formats.case_folder import list_cases
from ..formats.studies import study_text
from ..model.operating_model import Shortcut
from ..procedures.registry import RULE_TYPES
from ..study.candidates import preset_of
from ..version import __version__
from ..wording import _, listed
from .document import PRODUCT, Block, LaidTable, Paragraph, Picture
from .first_page import outlook
from .report_inputs import ReportInputs, in_groups, plan_to_keep

_VARIABLES_PROJECTED = 4


def _noted_once(tables: Sequence[Table], widths: Sequence[float]) -> list[LaidTable]:
    """Parts of one table. `widths` are of the first columns, and each of the rest has 1."""
    notes = list(dict.fromkeys(note for table in tables for note in table.notes))
    return [
        LaidTable(
            replace(table, notes=notes if table is tables[-1] else ()),
            [*widths, *[1] * (len(table.head) - len(widths))],
        )
        for table in tables
    ]


def _scorecards(subject: ReportInputs, scope: OmSelection, formulas: bool) -> list[LaidTable]:
    tables = [scorecard(scope, group, formulas) for group in in_groups(subject.candidates)]
    return _noted_once(tables, [3.2, 1] if scope.plan.criteria() else [3.2])


def criteria(subject: ReportInputs) -> list[Block]:
    """Each pass mark on the reference set: the dashboard's grid on its side, so that long labels fit."""
    if not subject.plan.criteria():
        return []
    grid = criteria_grid(subject.scope(), subject.candidates)
    tables = []
    for group in in_groups(grid.rows):
        head, *rows = zip(grid.head, *group, strict=True)
        tables.append(Table(grid.title, [replace(head[0], text=_("Criterion")), *head[1:]], rows, grid.notes))
    return [*_noted_once(tables, [3.4])]


def statistics(subject: ReportInputs) -> list[Block]:
    """Every statistic on the reference set, with its formula."""
    return [*_scorecards(subject, subject.scope(), formulas=True)]


def projections(subject: ReportInputs) -> list[Block]:
    """The case's main variables through time, on the reference set."""
    scope = subject.scope()
    return [
        *outlook(subject, scope, scope.name, scope.plan.case.headline_variables[:_VARIABLES_PROJECTED], 23)
    ]


def trade_offs(subject: ReportInputs) -> list[Block]:
    """The two headline statistics against each other, and the Kobe plot."""
    plan, scope = subject.plan, subject.scope()
    headline = [plan.statistic(name) for name in plan.case.headline_statistics[:2]]
    key = [(each.name, pen(each.colour)) for each in subject.candidates]
    return [
        Picture(
            _("{figure}: {scope}", figure=chart.title, scope=scope.name),
            [replace(chart, title="")],
            85 + 1.5 * len(key),
            chart.reading,
            key=key,
        )
        for chart in (tradeoff_chart(scope, *headline), kobe_chart(scope))
    ]


def each_om(subject: ReportInputs) -> list[Block]:
    """The statistics and projections of each OM that is not the whole reference set."""
    plan, blocks = subject.plan, list[Block]()
    for om in plan.oms:
        if list(plan.reference_weights) != [om]:
            scope = subject.scope(om)
            tables = _scorecards(subject, scope, formulas=False)
            pictures = outlook(subject, scope, scope.name, plan.case.headline_variables[:2], 22)
            blocks += [*tables, *pictures]
    return blocks


def without_repeats(blocks: Iterable[Block], said: set[str]) -> Iterator[Block]:
    """Drops the notes that are in `said`, and adds the rest to it."""
    for block in blocks:
        if isinstance(block, LaidTable):
            notes = [note for note in block.table.notes if note not in said]
            yield replace(block, table=replace(block.table, notes=notes))
            said.update(notes)
        elif isinstance(block, Picture):
            yield replace(block, reading="" if block.reading in said else block.reading)
            said.add(block.reading)
        else:
            yield block


def _rule_sources(subject: ReportInputs) -> list[Block]:
    presets = [
        preset_of(subject.plan.case, name) for name in dict.fromkeys(e.cmp.preset for e in subject.candidates)
    ]
    rows = [[each.name, each.source, each.scaling] for each in presets if each.source or each.scaling]
    head = [_("Rule"), _("Source"), _("Scaling to this stock")]
    return (
        [LaidTable(plain_table(_("Where the rules come from"), head, rows), [2.5, 6, 5], worded=3)]
        if rows
        else []
    )


def _shortcuts(subject: ReportInputs) -> list[Block]:
    """A table for each different assessment, under the name of the first OM that has it."""
    plan, firsts = subject.plan, dict[Shortcut, str]()
    if not any(map(reads_an_assessment, plan.candidates)):
        return []
    for om in (*plan.reference_weights, *plan.oms):
        firsts.setdefault(plan.oms[om].assessment, om)
    return [LaidTable(shortcut_table(plan, om), [5, 1.5, 4], worded=3) for om in firsts.values()]


def inputs(subject: ReportInputs) -> list[Block]:
    """What the case is, and where its inputs and its rules came from."""
    case, table = subject.plan.case, input_table(subject.plan)
    about = f"{case.summary} {case.citation}".strip()
    blocks: list[Block] = [Paragraph(about)] if about else []
    if table.rows:
        blocks.append(LaidTable(replace(table, notes=()), [4, 1.5, 8], worded=3))
    return [*blocks, *_rule_sources(subject), *_shortcuts(subject)]


def study(subject: ReportInputs) -> list[Block]:
    """The study file that gives these results again."""
    plan, timeline = subject.plan, subject.plan.timeline
    lines = [
        _(
            "The futures run from {first} to {last}, and are scored from {start}.",
            first=timeline.first_year,
            last=timeline.end,
            start=timeline.start,
        ),
        _(
            "Made with {product} {version} and numpy {numpy}.",
            product=PRODUCT,
            version=__version__,
            numpy=np.__version__,
        ),
        _(
            "Save the text below as study.toml. Then open it on the dashboard's Report page, or run: {command}",
            command="mse report study.toml --out report.html",
        ),
    ]
    blocks: list[Block] = [Paragraph(" ".join(lines))]
    if plan.case.id not in list_cases():
        blocks.append(Paragraph(_("The case folder, {folder}, must be beside it.", folder=plan.case.id)))
    families = {RULE_TYPES[preset_of(plan.case, each.cmp.preset).procedure] for each in plan.candidates}
    if plugins := sorted(each.name for each in families if not each.is_built_in):
        blocks.append(Paragraph(_("Add --plugin with the file that defines {rules}.", rules=listed(plugins))))
    kept = plan_to_keep(plan, subject.unchanged.plan if subject.unchanged else None)
    return [*blocks, Paragraph(study_text(kept), "verbatim")]
