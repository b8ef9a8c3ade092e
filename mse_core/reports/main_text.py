"""The main text of a report: its first page, the rules in words, the stress tests, and the cautions."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ..figures import style
from ..figures.comparison import scores_without_what_if
from ..figures.envelopes import envelope_caption
from ..figures.labels import shortened
from ..figures.om_selection import OmSelection
from ..figures.projections import panel_charts, rule_panels
from ..figures.scorecard import cmp_cell, om_grid
from ..figures.style import Chart, Pen, pen
from ..figures.summary import summary_notes, summary_table
from ..figures.tables import Cell, Table
from ..model.statistic import Statistic
from ..numerals import numeral
from ..study.candidates import Candidate, default_procedure, preset_of
from ..study.cmp_summary import cmp_summaries, key_statistics
from ..study.evaluation import Evaluation
from ..study.plan import Plan
from ..study.scenarios import NOISE_NAMES
from ..text.headline import headline
from ..text.rule_words import rule_in_words, settings_line
from ..text.run_warnings import RARE_SHORTFALL, run_warnings
from ..text.study_description import criteria_set_line, oms_line, what_if_line
from ..text.verdicts import om_name, score_with_unit
from ..wording import _, listed, ngettext
from .document import WIDTH_MM, Block, Paragraph, Picture, ReportTable, Subheading, split_table
from .msy import proxy_line
from .report_inputs import MOST_ACROSS, ReportInputs, in_groups

_NAME_LETTERS = 36
_LEAST_SENTENCES_SAVED = 4


def qualifications(report: ReportInputs) -> list[Block]:
    """Return the notices and warnings that every report has, whichever sections are chosen."""
    plan = report.plan
    noise_off = listed([_(NOISE_NAMES[source]) for source in plan.study.noise_off])
    paragraphs = [
        Paragraph(plan.case.notice, "notice"),
        Paragraph(criteria_set_line(plan), "notice"),
        *(Paragraph(str(item), "warning") for item in dict.fromkeys(report.evaluation.diagnostics())),
        Paragraph(what_if_line(plan), "what-if"),
    ]
    if noise_off:
        paragraphs.append(
            Paragraph(_("Switched off, so risks may be understated: {noise}.", noise=noise_off), "warning")
        )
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


def _first_page_table(report: ReportInputs) -> ReportTable:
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


def _first_page_figure(report: ReportInputs) -> Picture:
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
        _first_page_table(report),
        _first_page_figure(report),
    ]


def _without_numbers(sentences: Sequence[str]) -> list[str]:
    return [re.sub(r"[+−]?\d[\d.,\u00a0\u202f]*", "", sentence) for sentence in sentences]


def _differences_only(sentences: Sequence[str], earlier: Mapping[str, Sequence[str]]) -> str:
    """Describe a rule by its differences from an earlier one, if only a few numbers differ. Else return ""."""
    for name, described in earlier.items():
        if _without_numbers(described) == _without_numbers(sentences):
            different = [own for own, other in zip(sentences, described, strict=True) if own != other]
            if 0 < len(different) <= len(sentences) - _LEAST_SENTENCES_SAVED:
                return " ".join([_("The same as “{rule}”, except for this.", rule=name), *different])
    return ""


def rules(report: ReportInputs) -> list[Block]:
    """Describe each rule in sentences, followed by its settings."""
    plan = report.plan
    monitoring = report.plan.case.monitoring
    lines = [_("Each rule sets the total allowable catch (TAC).")]
    if plan.timeline.has_calendar_years:
        lines.append(_("Its first TAC is for {year}.", year=plan.timeline.first_advice_year))
    if monitoring.surveys:
        lines.append(
            ngettext(
                "The latest surveys that it can use are from the year before the TAC's.",
                "The latest surveys that it can use are from {count} years before the TAC's.",
                monitoring.lag,
            )
        )
    blocks: list[Block] = [Paragraph(" ".join(lines))]
    in_full: dict[str, list[str]] = {}
    for candidate in report.candidates:
        sentences = rule_in_words(plan, candidate)
        words = _differences_only(sentences, in_full)
        if not words:
            words = " ".join(sentences)
            in_full[candidate.name] = sentences
        blocks += [Subheading(candidate.name, pen(candidate.colour)), Paragraph(words)]
        # The case's note describes the default settings, and may be wrong for others.
        has_default_settings = candidate.procedure == default_procedure(plan.case, candidate.cmp)
        note = preset_of(plan.case, candidate.cmp).note if has_default_settings else ""
        if settings := settings_line(plan, candidate):
            note += " " + _("Settings: {settings}.", settings=settings)
        if note:
            blocks.append(Paragraph(note.strip(), "note"))
    return blocks


def _assumption(plan: Plan, om: str) -> str:
    model = plan.oms[om]
    weights = plan.reference_weights
    lines = [model.assumes]
    if om in weights and len(weights) > 1:
        lines.append(_("Its weight in the reference set is {share}.", share=numeral(weights[om], ".0%")))
    if model.not_validated:
        lines.append(_("Not validated: {reason}", reason=model.not_validated))
    return " ".join(filter(None, lines))


def _verdict_table(report: ReportInputs, candidates: Sequence[Candidate], with_assumptions: bool) -> Table:
    """Return the dashboard's grid of CMPs and OMs transposed, with room for what each OM assumes."""
    plan = report.plan
    grid = om_grid(report.evaluation, report.unchanged, candidates)
    rows = []
    for heading, *cells in list(zip(grid.head, *grid.rows, strict=True))[1:]:
        om = str(cells[0].about[-1])
        name = (
            _("{om}: {role}", om=heading.text, role=heading.detail) if om and heading.detail else heading.text
        )
        rows.append([Cell(name, _assumption(plan, om) if om and with_assumptions else "", "primary"), *cells])
    return Table(grid.title, [Cell(_("Operating model")), *(row[0] for row in grid.rows)], rows, grid.notes)


def _stock_and_catch_table(
    report: ReportInputs, candidates: Sequence[Candidate], with_assumptions: bool
) -> Table:
    """Return the stock and the catch on each OM, for a case that has no criteria."""
    plan = report.plan
    key = key_statistics(report.plan)

    def stock_and_catch(evaluation: Evaluation, om: str, candidate: Candidate) -> list[str]:
        scores = evaluation.score_each(om, candidate.procedure, (key.stock, key.catch))
        return [score_with_unit(plan, score) for score in scores]

    def cell(om: str, candidate: Candidate) -> Cell:
        stock, catch = stock_and_catch(report.evaluation, om, candidate)
        if report.unchanged is None:
            return Cell(stock, catch)
        before = stock_and_catch(report.unchanged, om, report.scope().before(candidate))
        return Cell(f"{stock} / {catch}", _("was {value}", value=" / ".join(before)))

    rows = []
    for om in plan.oms:
        heading = Cell(om_name(plan, om), _assumption(plan, om) if with_assumptions else "", "primary")
        rows.append([heading, *(cell(om, candidate) for candidate in candidates)])
    head = [Cell(_("Operating model")), *map(cmp_cell, candidates)]
    label = plan.captions.label
    note = _("First: {stock}. Second: {catch}.", stock=label(key.stock), catch=label(key.catch))
    return Table(_("Stock and catch on each operating model"), head, rows, [note])


def stress_tests(report: ReportInputs) -> list[Block]:
    """Say what each OM assumes, and how each CMP performs on it."""
    plan = report.plan
    lines = [_("An operating model (OM) is one view of how the stock, the surveys and the fleet behave.")]
    if not plan.stress_tests:
        lines.append(_("No stress test is counted in this study."))
    elif plan.primary_criteria:
        lines.append(_("A stress test is an OM in which something is different, or goes wrong."))
        lines.append(_("A rule passes it when it meets every primary criterion there."))
    else:
        lines.append(_("With no criteria, no rule passes or fails. Compare each row with the first."))
    table_of = _verdict_table if plan.primary_criteria else _stock_and_catch_table
    tables = [table_of(report, group, index == 0) for index, group in enumerate(in_groups(report.candidates))]
    return [Paragraph(" ".join(lines)), *split_table(tables, 3.2)]


def cautions(report: ReportInputs) -> list[Block]:
    """Give the warnings from the simulations. Those about the inputs are on the first page."""
    return [
        Paragraph(str(warning), "note" if warning.code == RARE_SHORTFALL else "body")
        for warning in run_warnings(report.evaluation)
    ]
