"""What follows a report's first page: the rules in words, the stress tests, and the cautions."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ..figures.grids import om_grid
from ..figures.om_selection import om_name
from ..figures.scorecard import result_warnings
from ..figures.style import pen
from ..figures.tables import Cell, Table
from ..numerals import numeral
from ..study.candidates import Candidate, build_procedure, preset_of
from ..study.cmp_summary import key_statistics
from ..study.plan import Plan
from ..text.headline import amount
from ..text.rule_words import rule_in_words, settings_line
from ..wording import _, ngettext
from .document import Block, LaidTable, Paragraph, Subheading
from .report_inputs import ReportInputs, in_groups

_LEAST_SENTENCES_SAVED = 4


def _without_figures(sentences: Sequence[str]) -> list[str]:
    return [re.sub(r"[+−]?\d[\d.,\u00a0\u202f]*", "", each) for each in sentences]


def _told_briefly(sentences: Sequence[str], earlier: Mapping[str, Sequence[str]]) -> str:
    """A rule that differs from an earlier one only in a few figures is told by those."""
    for name, told in earlier.items():
        if _without_figures(told) == _without_figures(sentences):
            different = [own for own, other in zip(sentences, told, strict=True) if own != other]
            if 0 < len(different) <= len(sentences) - _LEAST_SENTENCES_SAVED:
                return " ".join([_("The same as “{rule}”, except for this.", rule=name), *different])
    return ""


def rules(subject: ReportInputs) -> list[Block]:
    """Each rule in sentences, over its settings in symbols."""
    plan, monitoring = subject.plan, subject.plan.case.monitoring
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
    for each in subject.candidates:
        sentences = rule_in_words(plan, each)
        if not (words := _told_briefly(sentences, in_full)):
            words, in_full[each.name] = " ".join(sentences), sentences
        blocks += [Subheading(each.name, pen(each.colour)), Paragraph(words)]
        # The case's note is about its own settings, and may be untrue of others.
        is_as_given = each.procedure == build_procedure(plan.case, each.cmp.preset, {})
        note = preset_of(plan.case, each.cmp.preset).note if is_as_given else ""
        settings = settings_line(plan, each)
        if (
            small_print
            := f"{note} {_('Settings: {settings}.', settings=settings) if settings else ''}".strip()
        ):
            blocks.append(Paragraph(small_print, "note"))
    return blocks


def _assumption(plan: Plan, om: str) -> str:
    model, weights = plan.oms[om], plan.reference_weights
    lines = [model.assumes]
    if om in weights and len(weights) > 1:
        lines.append(_("Its weight in the reference set is {share}.", share=numeral(weights[om], ".0%")))
    if model.not_validated:
        lines.append(_("Not validated: {reason}", reason=model.not_validated))
    return " ".join(filter(None, lines))


def _verdicts(subject: ReportInputs, candidates: Sequence[Candidate], explained: bool) -> Table:
    """The dashboard's grid on its side, which leaves room for what each OM assumes."""
    plan, grid = subject.plan, om_grid(subject.evaluation, subject.unchanged, candidates)
    rows = []
    for heading, *cells in list(zip(grid.head, *grid.rows, strict=True))[1:]:
        om = str(cells[0].about[-1])
        name = (
            _("{om}: {role}", om=heading.text, role=heading.detail) if om and heading.detail else heading.text
        )
        rows.append([Cell(name, _assumption(plan, om) if om and explained else "", "primary"), *cells])
    return Table(grid.title, [Cell(_("Operating model")), *(row[0] for row in grid.rows)], rows, grid.notes)


def _figures(subject: ReportInputs, candidates: Sequence[Candidate], explained: bool) -> Table:
    """In place of verdicts, where there is no pass mark."""
    plan, key = subject.plan, key_statistics(subject.plan)

    def figure(om: str, candidate: Candidate) -> Cell:
        versions = [(subject.evaluation, candidate)]
        if subject.unchanged:
            versions.append((subject.unchanged, subject.scope().before(candidate)))
        now, *before = (
            [
                amount(plan, run.scores(om, rule.procedure, [each]).get(each.id))
                for each in (key.stock, key.catch)
            ]
            for run, rule in versions
        )
        if before:
            return Cell(" / ".join(now), _("was {value}", value=" / ".join(before[0])))
        return Cell(now[0], now[1])

    rows = [
        [
            Cell(om_name(plan, om), _assumption(plan, om) if explained else "", "primary"),
            *(figure(om, each) for each in candidates),
        ]
        for om in plan.oms
    ]
    head = [Cell(_("Operating model")), *(Cell(each.name, pen=pen(each.colour)) for each in candidates)]
    label = plan.captions.label
    note = _("First: {stock}. Second: {catch}.", stock=label(key.stock), catch=label(key.catch))
    return Table(_("Stock and catch on each operating model"), head, rows, [note])


def stress_tests(subject: ReportInputs) -> list[Block]:
    """What each OM assumes, and how each rule does in it."""
    plan = subject.plan
    lines = [_("An operating model (OM) is one view of how the stock, the surveys and the fleet behave.")]
    if not plan.stress_tests:
        lines.append(_("No stress test is counted in this study."))
    elif plan.primary_criteria:
        lines.append(_("A stress test is an OM in which something is different, or goes wrong."))
        lines.append(_("A rule holds in it when it meets every primary criterion there."))
    else:
        lines.append(_("With no pass marks, no rule holds or fails. Compare each row with the first."))
    blocks: list[Block] = [Paragraph(" ".join(lines))]
    groups = list(in_groups(subject.candidates))
    for group in groups:
        table = (_verdicts if plan.primary_criteria else _figures)(subject, group, group is groups[0])
        notes = table.notes if group is groups[-1] else ()
        blocks.append(LaidTable(replace(table, notes=notes), [3.2, *[1] * len(group)]))
    return blocks


def cautions(subject: ReportInputs) -> list[Block]:
    """What the simulation ran into. Slips in the case are on the first page, and are not said again."""
    found, said = result_warnings(subject.evaluation), subject.evaluation.warnings()
    return [
        *(Paragraph(each) for each in found.serious if each not in said),
        *(Paragraph(each, "note") for each in found.footnotes),
    ]
