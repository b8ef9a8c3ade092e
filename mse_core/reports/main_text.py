"""The main text of a report: the rules in words, the stress tests, and the cautions."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ..figures.grids import om_grid
from ..figures.style import pen
from ..figures.summary import cmp_cell
from ..figures.tables import Cell, Table
from ..numerals import numeral
from ..study.candidates import Candidate, default_procedure, preset_of
from ..study.cmp_summary import key_statistics
from ..study.evaluation import Evaluation
from ..study.plan import Plan
from ..text.headline import score_with_unit
from ..text.rule_words import rule_in_words, settings_line
from ..text.run_warnings import RARE_SHORTFALL, run_warnings
from ..text.verdicts import om_name
from ..wording import _, ngettext
from .document import Block, Paragraph, ReportTable, Subheading
from .report_inputs import ReportInputs, in_groups

_LEAST_SENTENCES_SAVED = 4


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
    blocks: list[Block] = [Paragraph(" ".join(lines))]
    groups = list(in_groups(report.candidates))
    for group in groups:
        table = (_verdict_table if plan.primary_criteria else _stock_and_catch_table)(
            report, group, group is groups[0]
        )
        notes = table.notes if group is groups[-1] else ()
        blocks.append(ReportTable(replace(table, notes=notes), [3.2, *[1] * len(group)]))
    return blocks


def cautions(report: ReportInputs) -> list[Block]:
    """Give the warnings from the simulations. Those about the inputs are on the first page."""
    return [
        Paragraph(str(warning), "note" if warning.code == RARE_SHORTFALL else "body")
        for warning in run_warnings(report.evaluation)
    ]
