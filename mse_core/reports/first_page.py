"""A report's first page: the warnings, the headline, the table of CMPs and one figure."""

from collections.abc import Sequence
from dataclasses import replace

from ..figures import style
from ..figures.comparison import scores_without_what_if
from ..figures.envelopes import envelope_caption
from ..figures.labels import shortened
from ..figures.om_selection import OmSelection
from ..figures.panels import panel_charts, rule_panels
from ..figures.style import Chart, Pen
from ..figures.summary import summary_notes, summary_table
from ..figures.tables import Cell
from ..model.statistic import Statistic
from ..study.cmp_summary import cmp_summaries, key_statistics
from ..study.scenarios import NOISE_NAMES
from ..text.headline import headline
from ..text.study_description import criteria_set_line, oms_line, what_if_line
from ..wording import _, listed
from .document import WIDTH_MM, Block, Paragraph, Picture, ReportTable
from .msy import proxy_line
from .report_inputs import MOST_ACROSS, ReportInputs, in_groups

_NAME_LETTERS = 36


def qualifications(report: ReportInputs) -> list[Block]:
    """Return the notices and warnings that every report has, whichever sections are chosen."""
    plan = report.plan
    noise_off = listed([_(NOISE_NAMES[source]) for source in plan.study.noise_off])
    paragraphs = [
        Paragraph(plan.case.notice, "notice"),
        Paragraph(criteria_set_line(plan), "notice"),
        *(Paragraph(str(item), "warning") for item in dict.fromkeys(report.evaluation.diagnostics())),
        Paragraph(what_if_line(plan), "what-if"),
        Paragraph(
            _("Switched off, so risks may be understated: {noise}.", noise=noise_off) if noise_off else "",
            "warning",
        ),
    ]
    return [paragraph for paragraph in paragraphs if paragraph.text]


def _without_details(cell: Cell, is_what_if: bool) -> Cell:
    """Remove the details of failures, so that many CMPs fit on the page. A later section gives them."""
    if not cell.kind.startswith(("verdict", "stress")):
        return cell
    return replace(cell, marks=(), detail=cell.detail if is_what_if else "")


def _widths(rows: Sequence[Sequence[Cell]]) -> list[float]:
    """Return column widths in millimetres. Numbers get enough to stay on one line, and text shares the rest."""
    numbers = {}
    words = {}
    for index, column in enumerate(zip(*rows, strict=True)):
        text, detail = (max(len(getattr(cell, part)) for cell in column) for part in ("text", "detail"))
        needed = max(1.8 * text + 2.5, 1.35 * detail + 2, 2.4 * len(column[0].marks), 18)
        if column[0].kind == "figure":
            numbers[index] = min(needed, 28)
        else:
            words[index] = min(needed + (4 if column[0].pen else 0), 45)
    stretch = min((WIDTH_MM - sum(numbers.values())) / sum(words.values()), 1.2)
    return [numbers.get(index) or stretch * words[index] for index in range(len(rows[0]))]


def _table(report: ReportInputs) -> ReportTable:
    plan = report.plan
    unchanged = cmp_summaries(report.unchanged) if report.unchanged else []
    table = summary_table(plan, report.cmp_summaries, report.baseline, report.order, unchanged)
    rows = table.rows
    if len(rows) > MOST_ACROSS:
        rows = [[_without_details(cell, bool(unchanged)) for cell in row] for row in rows]
    notes = summary_notes(report.evaluation)
    if any(cell.marks for cell in rows[0]):
        notes.append(_("In each stress test: ■ passes, ▣ only just passes, ⬚ only just fails, □ fails."))
    if unchanged:
        notes.append(_("Small print is the result without the what-if."))
    elif len(rows) > 1:
        notes.append(_("Small print is the difference from “{rule}”.", rule=report.baseline.candidate.name))
    return ReportTable(replace(table, rows=rows, notes=[" ".join([*notes, proxy_line(plan)])]), _widths(rows))


def projection_pictures(
    report: ReportInputs, scope: OmSelection, title: str, variables: Sequence[str], row_mm: float
) -> list[Picture]:
    """Return a panel for each CMP, all on one scale, in as many pictures as they need."""
    charts = panel_charts(rule_panels(scope, report.candidates), variables)
    groups = list(in_groups(charts))
    height = 14 + row_mm * sum(name in scope.plan.variables for name in variables)
    pictures = [Picture(title, group, height, on_one_scale=True, columns=len(groups[0])) for group in groups]
    caption = envelope_caption(scope.plan, variables, (80,), has_unchanged=bool(scope.unchanged))
    return [*pictures[:-1], replace(pictures[-1], caption=caption)]


def _interval_chart(report: ReportInputs, statistic: Statistic, named: bool) -> Chart:
    """Draw a row for each CMP, with the statistic's value and its interval among replicates."""
    scope = report.scope()
    candidates = report.candidates
    traces = []
    for row, candidate in enumerate(candidates):
        for before in scores_without_what_if(scope, candidate, [statistic]).values():
            pen = Pen(style.NEUTRAL, symbol="circle-open")
            traces.append(style.points([before.outcome.value], [row], "", pen, 10, cliponaxis=False))
        for score in scope.evaluation.scores(scope.weights, candidate.procedure, [statistic]).values():
            pen = Pen(style.pen(candidate.colour).colour)
            outcome = score.outcome
            if outcome.lower is not None:
                ends = [outcome.lower, outcome.upper]
                traces.append(style.line(ends, [row, row], "", Pen(pen.tint(0.4)), 4))
            traces.append(style.points([outcome.value], [row], candidate.name, pen, 10, cliponaxis=False))
    rows = style.axis(
        tickvals=list(range(len(candidates))),
        ticktext=[style.escape(shortened(candidate.name, _NAME_LETTERS)) for candidate in candidates],
        range=[len(candidates) - 0.4, -0.6],
        showticklabels=named,
    )
    scale = style.from_zero(tickformat=".0%" if statistic.relative_to else "", nticks=4)
    return Chart(statistic.id, report.plan.captions.label(statistic), style.figure(traces, scale, rows))


def _figure(report: ReportInputs) -> Picture:
    plan = report.plan
    scope = report.scope()
    count = len(report.cmp_summaries)
    title = _("Stock and catch under each rule: {scope}", scope=scope.name)
    if count <= MOST_ACROSS:
        variables = plan.case.headline_variables[:2]
        return projection_pictures(report, scope, title, variables, 30 if count > 3 else 40)[0]
    key = key_statistics(plan)
    lines = [_("A dot is the figure in the table.")]
    if key.stock.kind.has_interval or key.catch.kind.has_interval:
        lines.append(_("A bar holds {share}% of the simulated values.", share=plan.case.interval))
    if report.unchanged:
        lines.append(_("A hollow dot is without the what-if."))
    charts = [_interval_chart(report, key.stock, True), _interval_chart(report, key.catch, False)]
    return Picture(title, charts, 11 + 2.7 * count, " ".join(lines))


def summary(report: ReportInputs) -> list[Block]:
    """Return the headline, the table of CMPs and one figure."""
    return [
        Paragraph(headline(report.evaluation, report.cmp_summaries, report.baseline), "answer"),
        Paragraph(oms_line(report.plan)),
        _table(report),
        _figure(report),
    ]
