"""A report's first page: the sentence, the table and one figure, and whatever qualifies them."""

from collections.abc import Sequence
from dataclasses import replace

from ..figures import style
from ..figures.envelopes import reading
from ..figures.labels import shortened
from ..figures.om_selection import OmSelection, criteria_set_line, oms_line, what_if_line
from ..figures.panels import panel_charts, rule_panels
from ..figures.style import Chart, Pen
from ..figures.summary import summary_notes, summary_table
from ..figures.tables import Cell
from ..model.statistic import Statistic
from ..study.cmp_summary import cmp_summaries, key_statistics
from ..study.scenarios import NOISE_NAMES
from ..text.headline import answer
from ..wording import _, listed
from .document import WIDTH_MM, Block, LaidTable, Paragraph, Picture
from .msy import proxy_line
from .report_inputs import MOST_ACROSS, ReportInputs, in_groups

_LETTERS_OF_A_ROW = 36


def qualifications(subject: ReportInputs) -> list[Block]:
    """What no report goes without, whichever sections are chosen."""
    plan = subject.plan
    silenced = listed([_(NOISE_NAMES[each]) for each in plan.study.noise_off])
    paragraphs = [
        Paragraph(plan.case.notice, "notice"),
        Paragraph(criteria_set_line(plan), "notice"),
        *(Paragraph(each, "warning") for each in dict.fromkeys(subject.evaluation.warnings())),
        Paragraph(what_if_line(plan, subject.what_ifs), "what-if"),
        Paragraph(
            _("Switched off, so risks may be understated: {noise}.", noise=silenced) if silenced else "",
            "warning",
        ),
    ]
    return [each for each in paragraphs if each.text]


def _brief(cell: Cell, is_what_if: bool) -> Cell:
    """What fails is told with the stress tests. With many rules it would push the figure off the page."""
    if not cell.kind.startswith(("verdict", "stress")):
        return cell
    return replace(cell, marks=(), detail=cell.detail if is_what_if else "")


def _widths(rows: Sequence[Sequence[Cell]]) -> list[float]:
    """In millimetres. Figures get what they need to stay on one line, and words share the rest."""
    figures, words = {}, {}
    for at, column in enumerate(zip(*rows, strict=True)):
        text, detail = (max(len(getattr(cell, part)) for cell in column) for part in ("text", "detail"))
        needed = max(1.8 * text + 2.5, 1.35 * detail + 2, 2.4 * len(column[0].marks), 18)
        if column[0].kind == "figure":
            figures[at] = min(needed, 28)
        else:
            words[at] = min(needed + (4 if column[0].pen else 0), 45)
    stretch = min((WIDTH_MM - sum(figures.values())) / sum(words.values()), 1.2)
    return [figures.get(at) or stretch * words[at] for at in range(len(rows[0]))]


def _table(subject: ReportInputs) -> LaidTable:
    plan, unchanged = subject.plan, cmp_summaries(subject.unchanged) if subject.unchanged else []
    table = summary_table(plan, subject.cmp_summaries, subject.baseline, subject.order, unchanged)
    rows = table.rows
    if len(rows) > MOST_ACROSS:
        rows = [[_brief(cell, bool(unchanged)) for cell in row] for row in rows]
    notes = summary_notes(subject.evaluation)
    if any(cell.marks for cell in rows[0]):
        notes.append(_("In each stress test: ■ holds, ▣ only just holds, ⬚ only just fails, □ fails."))
    if unchanged:
        notes.append(_("Small print is the result without the what-if."))
    elif len(rows) > 1:
        notes.append(_("Small print is the difference from “{rule}”.", rule=subject.baseline.candidate.name))
    return LaidTable(replace(table, rows=rows, notes=[" ".join([*notes, proxy_line(plan)])]), _widths(rows))


def outlook(
    subject: ReportInputs, scope: OmSelection, title: str, variables: Sequence[str], row_mm: float = 27
) -> list[Picture]:
    """A panel for each rule, all on one scale, in as many pictures as it takes."""
    charts = panel_charts(rule_panels(scope, subject.candidates), variables)
    groups = list(in_groups(charts))
    height = 14 + row_mm * sum(name in scope.plan.variables for name in variables)
    pictures = [Picture(title, group, height, on_one_scale=True, columns=len(groups[0])) for group in groups]
    return [
        *pictures[:-1],
        replace(pictures[-1], reading=reading(scope.plan, variables, (80,), 0, bool(scope.unchanged))),
    ]


def _ranges(subject: ReportInputs, statistic: Statistic, named: bool) -> Chart:
    """A row for each rule."""
    scope, candidates, traces = subject.scope(), subject.candidates, []
    for row, candidate in enumerate(candidates):
        versions = [(subject.evaluation, candidate, style.pen(candidate.colour)._replace(symbol="circle"))]
        if subject.unchanged:
            versions.insert(
                0, (subject.unchanged, scope.before(candidate), Pen(style.NEUTRAL, symbol="circle-open"))
            )
        for evaluation, version, pen in versions:
            if score := evaluation.scores(scope.weights, version.procedure, [statistic]).get(statistic.id):
                outcome = score.outcome
                if evaluation is subject.evaluation and outcome.lower is not None:
                    traces.append(
                        style.line([outcome.lower, outcome.upper], [row, row], "", Pen(pen.tint(0.4)), 4)
                    )
                traces.append(style.points([outcome.value], [row], candidate.name, pen, 10, cliponaxis=False))
    rows = style.axis(
        tickvals=list(range(len(candidates))),
        ticktext=[style.text(shortened(each.name, _LETTERS_OF_A_ROW)) for each in candidates],
        range=[len(candidates) - 0.4, -0.6],
        showticklabels=named,
    )
    scale = style.from_zero(tickformat=".0%" if statistic.relative_to else "", nticks=4)
    return Chart(statistic.id, subject.plan.captions.label(statistic), style.figure(traces, scale, rows))


def _figure(subject: ReportInputs) -> Picture:
    plan, scope, count = subject.plan, subject.scope(), len(subject.cmp_summaries)
    title = _("Stock and catch under each rule: {scope}", scope=scope.name)
    if count <= MOST_ACROSS:
        return outlook(subject, scope, title, plan.case.headline_variables[:2], 30 if count > 3 else 40)[0]
    key = key_statistics(plan)
    lines = [_("A dot is the figure in the table.")]
    if "median" in (key.stock.summary, key.catch.summary):
        lines.append(_("A bar holds {share}% of the simulated values.", share=plan.case.interval))
    if subject.unchanged:
        lines.append(_("A hollow dot is without the what-if."))
    charts = [_ranges(subject, key.stock, True), _ranges(subject, key.catch, False)]
    return Picture(title, charts, 11 + 2.7 * count, " ".join(lines))


def summary(subject: ReportInputs) -> list[Block]:
    """Which rule, and at what cost?"""
    return [
        Paragraph(answer(subject.evaluation, subject.cmp_summaries, subject.baseline), "answer"),
        Paragraph(oms_line(subject.plan)),
        _table(subject),
        _figure(subject),
    ]
