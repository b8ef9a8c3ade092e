"""A row for each CMP: its verdict, catch, stock, stability and first TAC."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from ..numerals import number, numeral
from ..performance.criteria import Score
from ..study.cmp_summary import CmpSummary, key_statistics, value_of
from ..study.evaluation import Evaluation
from ..study.plan import Plan
from ..study.verdicts import CriteriaResult, Verdict, unachievable_criteria
from ..text.headline import amount, failure
from ..wording import _, clauses, counting_as, listed, ngettext
from .data_lag import flattered, flattery_note
from .om_selection import om_name, scope_name, untested_by
from .style import pen
from .tables import Cell, Table

_MOST_NAMED = 2
ORDERS: dict[str, Callable[[CmpSummary], Any]] = {
    "listed": lambda each: 0,
    "safety": lambda each: (
        each.is_reference_rule,
        not each.verdict.reference.holds,
        -each.verdict.held,
        -value_of(each.stock),
    ),
    "catch": lambda each: -value_of(each.catch),
    "stock": lambda each: -value_of(each.stock),
    "stability": lambda each: value_of(each.stability),
    "first_tac": lambda each: -value_of(each.first_tac),
}


def in_order(cmp_summaries: Sequence[CmpSummary], order: str) -> list[CmpSummary]:
    return sorted(cmp_summaries, key=ORDERS[order])


def mark_of(judgement: CriteriaResult) -> tuple[str, str]:
    """The sign and the CSS classes of an outcome, so that none is told by colour alone."""
    if judgement.unjudged and not judgement.failed:
        return "?", "close"
    sign, kind = ("✓", "pass") if judgement.holds else ("✗", "fail")
    return (f"{sign}≈", f"{kind} near") if judgement.is_close else (sign, kind)


def outcome_words(plan: Plan, judgement: CriteriaResult) -> str:
    """What fails, or that nothing does."""
    if judgement.failed:
        words = clauses(failure(plan, score) for score in judgement.failed)
    elif judgement.unjudged:
        words = _(
            "Cannot be judged: {criteria}",
            criteria=listed([plan.captions.label(s) for s in judgement.unjudged]),
        )
    else:
        words = _("Meets every primary criterion")
    return _("{outcome}. Too close to call", outcome=words) if judgement.is_close else words


def verdict_words(judgement: CriteriaResult) -> str:
    count = len(judgement.scores) + len(judgement.unjudged)
    if judgement.failed:
        return _("Fails {failed} of {count}", failed=len(judgement.failed), count=count)
    return _("No verdict") if judgement.unjudged else ngettext("Meets it", "Meets all {count}", count)


def verdict_line(plan: Plan, verdict: Verdict) -> str:
    """A whole verdict in a line, for the terminal and for a search's result."""
    reference, scope = verdict.reference, scope_name(plan, plan.reference_weights)
    if reference.holds:
        lines = [_("Meets every primary criterion ({scope}).", scope=scope)]
    elif reference.failed:
        failures = clauses(failure(plan, score) for score in reference.failed)
        lines = [_("Fails ({scope}). {failures}.", scope=scope, failures=failures)]
    else:
        lines = [_("No verdict ({scope}). {outcome}.", scope=scope, outcome=outcome_words(plan, reference))]
    if reference.is_close:
        lines.append(_("That is too close to call."))
    if tests := verdict.stress_tests:
        lines.append(
            ngettext(
                "Holds in {held} of {count} stress test.",
                "Holds in {held} of {count} stress tests.",
                len(tests),
                held=verdict.held,
            )
        )
    if failing := [om_name(plan, om) for om, test in tests.items() if test and not test.holds]:
        lines.append(_("Not in: {oms}.", oms=", ".join(failing)))
    if close := [om_name(plan, om) for om, test in tests.items() if test and test.is_close]:
        lines.append(_("Too close to call: {oms}.", oms=", ".join(close)))
    return " ".join(lines)


def _was(text: str) -> str:
    return _("was {value}", value=text)


def _verdict_cell(plan: Plan, now: CmpSummary, before: CmpSummary | None) -> Cell:
    judgement = now.verdict.reference
    sign, kind = mark_of(judgement)
    if before:
        earlier = before.verdict.reference
        is_same = verdict_words(earlier) == verdict_words(judgement)
        detail = (
            _("as before")
            if is_same
            else _("was: {verdict}", verdict=f"{mark_of(earlier)[0]} {verdict_words(earlier)}")
        )
    elif judgement.failed:
        detail = failure(plan, judgement.failed[0])
    else:
        detail = _("too close to call") if judgement.is_close else ""
    about = ("scores", now.candidate.colour, "")
    return Cell(
        f"{sign} {verdict_words(judgement)}",
        detail,
        f"verdict {kind}",
        outcome_words(plan, judgement),
        about=about,
    )


def _stress_cell(plan: Plan, now: CmpSummary, before: CmpSummary | None) -> Cell:
    tests = now.verdict.stress_tests
    marks = []
    for om, test in tests.items():
        sign, kind = mark_of(test) if test else ("", "pending")
        outcome = outcome_words(plan, test) if test else _("Still running")
        marks.append(Cell(sign[:1], kind=kind, hint=f"{om_name(plan, om)}. {outcome}", about=("om", om)))
    if not now.verdict.is_complete:
        return Cell("…", kind="stress", marks=tuple(marks))
    failing = [om_name(plan, om) for om, test in tests.items() if test and not test.holds]
    if before:
        detail = _was(str(before.verdict.held)) if before.verdict.is_complete else ""
    elif len(failing) > _MOST_NAMED:
        detail = _("Fails: {om}, and {count} more", om=failing[0], count=len(failing) - 1)
    else:
        detail = _("Fails: {oms}", oms=", ".join(failing)) if failing else ""
    text = _("{held} of {count}", held=now.verdict.held, count=len(tests))
    return Cell(text, detail, "stress", marks=tuple(marks))


def _difference(plan: Plan, own: Score, baseline: Score) -> str:
    value, other = own.outcome.value, baseline.outcome.value
    sign, gap = "+" if value >= other else "−", abs(value - other)
    if own.statistic.relative_to or own.statistic.is_variation:
        digits = 1 if own.statistic.is_variation else 0  # the gap between the figures as they are shown
        points = round(abs(round(100 * value, digits) - round(100 * other, digits)), digits)
        if not points:
            return _("the same")
        return ngettext("{gap} point", "{gap} points", counting_as(points), gap=sign + numeral(points, "g"))
    if gap <= 1e-6 * value:
        return _("the same")
    text = f"{sign}{number(gap)} {plan.captions.unit(own.statistic)}"
    return f"{text} ({sign}{numeral(gap / other, '.0%')})" if other and gap / other > 0.005 else text


def _figure_cell(
    plan: Plan, key: str, now: CmpSummary, baseline: CmpSummary | None, before: CmpSummary | None
) -> Cell:
    own: Score | None = getattr(now, key)
    detail = hint = ""
    if before:
        detail = _was(amount(plan, getattr(before, key)))
    elif now is baseline:
        detail = _("baseline")
    elif own and baseline and (other := getattr(baseline, key)):
        detail = _difference(plan, own, other)
    if own and own.outcome.lower is not None and own.outcome.upper is not None:
        low, high = (
            plan.captions.value(own.statistic, end) for end in (own.outcome.lower, own.outcome.upper)
        )
        hint = _(
            "{share}% of futures lie between {low} and {high}", share=plan.case.interval, low=low, high=high
        )
    return Cell(amount(plan, own), detail, "figure", hint)


def _figure_headings(plan: Plan) -> dict[str, Cell]:
    key = key_statistics(plan)
    headings = {
        "catch": _("Catch a year"),
        "stock": _("Lowest stock") if key.stock.over_years == "min" else _("Stock"),
        "stability": _("TAC swings"),
    }
    cells = {
        name: Cell(text, hint=plan.captions.label(getattr(key, name)), about=("order", name))
        for name, text in headings.items()
    }
    # A run that is not tied to the calendar has no next year.
    if plan.timeline.has_calendar_years and plan.timeline.first_advice_year <= plan.timeline.end:
        cells["first_tac"] = Cell(
            _("TAC in {year}", year=plan.timeline.first_advice_year), about=("order", "first_tac")
        )
    return cells


def summary_notes(evaluation: Evaluation) -> list[str]:
    """What the columns mean, and which rules the comparison flatters."""
    plan, key = evaluation.plan, key_statistics(evaluation.plan)
    label = plan.captions.label
    notes = []
    if plan.primary_criteria:
        scores = evaluation.scores(plan.reference_weights, plan.candidates[0].procedure)
        needs = [
            f"{label(each)} {plan.captions.requirement(scores[each.id])}"
            if each.id in scores
            else label(each)
            for each in plan.primary_criteria
        ]
        notes.append(
            _(
                "Primary criteria: {criteria}. ≈, or a dashed square, is too close to call.",
                criteria=clauses(needs),
            )
        )
        unreachable = unachievable_criteria(evaluation, plan.reference_weights)
        if named := [label(each) for each in plan.primary_criteria if each.id in unreachable]:
            notes.append(_("Even with no fishing this is failed: {criteria}.", criteria=clauses(named)))
        if untested := untested_by(plan, [each for om in plan.stress_tests for each in plan.oms[om].changes]):
            notes.append(untested)
    notes.append(
        _(
            "The figures are for: {scope}. Catch: {catch}. Stock: {stock}. "
            "TAC swings: the mean change at each decision. A closure counts as 100%, "
            "and a rise from a small TAC can count far more.",
            scope=scope_name(plan, plan.reference_weights),
            catch=label(key.catch),
            stock=label(key.stock),
        )
    )
    if flattery := flattery_note(plan):
        notes.append(flattery)
    return notes


def summary_table(
    plan: Plan,
    cmp_summaries: Sequence[CmpSummary],
    baseline: CmpSummary,
    order: str = "listed",
    unchanged: Sequence[CmpSummary] = (),
) -> Table:
    """Small print gives the difference from the `baseline` or, with a what-if, the `unchanged` result."""
    headings = _figure_headings(plan)
    head = [Cell(_("Rule"), about=("order", "listed"))]
    if plan.primary_criteria:
        scope = scope_name(plan, plan.reference_weights)
        head.append(Cell(_("Primary criteria"), scope, about=("order", "safety")))
    has_tests = bool(cmp_summaries[0].verdict.stress_tests)
    if has_tests:
        head.append(Cell(_("Stress tests held"), about=("order", "safety")))
    earlier = {each.candidate.colour: each for each in unchanged}
    most_catch = max(value_of(each.catch) for each in cmp_summaries)
    remarks = {each.candidate.colour: _("yardstick") for each in cmp_summaries if each.is_reference_rule}
    remarks |= {each.colour: _("sees the present") for each in flattered(plan)}
    rows = []
    for each in in_order(cmp_summaries, order):
        slot = each.candidate.colour
        before, compared = earlier.get(slot), baseline if len(cmp_summaries) > 1 else None
        row = [
            Cell(
                each.candidate.name,
                remarks.get(slot, ""),
                pen=pen(slot),
                about=("rule", slot),
            )
        ]
        if plan.primary_criteria:
            row.append(_verdict_cell(plan, each, before))
        if has_tests:
            row.append(_stress_cell(plan, each, before))
        catch, *others = (_figure_cell(plan, key, each, compared, before) for key in headings)
        bar = max(value_of(each.catch), 0) / most_catch if most_catch > 0 and compared else None
        rows.append([*row, replace(catch, bar=bar), *others])
    return Table(_("The rules compared"), [*head, *headings.values()], rows, [flattery_note(plan)])
