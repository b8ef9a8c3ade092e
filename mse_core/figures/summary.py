"""The table with a row for each CMP: its verdict, catch, stock, TAC change and first TAC."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from ..numerals import amount, numeral
from ..performance.criteria import Score
from ..study.cmp_summary import CmpSummary, key_statistics, value_of
from ..study.evaluation import Evaluation
from ..study.plan import Plan
from ..study.verdicts import unachievable_criteria
from ..summaries.estimators import differ
from ..text import verdicts as words
from ..text.study_description import untested_by
from ..wording import _, clauses, ngettext, plural_count
from .estimates import data_lag_note, rules_without_lag
from .scorecard import cmp_cell, criteria_with_limits, sign_and_classes
from .tables import Cell, Table

_MOST_NAMED = 2
ORDERS: dict[str, Callable[[CmpSummary], Any]] = {
    "listed": lambda cmp: 0,
    "safety": lambda cmp: (
        cmp.is_reference_rule,
        not cmp.verdict.reference.passes,
        -cmp.verdict.tests_passed,
        -value_of(cmp.stock),
    ),
    "catch": lambda cmp: -value_of(cmp.catch),
    "stock": lambda cmp: -value_of(cmp.stock),
    "stability": lambda cmp: value_of(cmp.stability),
    "first_tac": lambda cmp: -value_of(cmp.first_tac),
}


def in_order(summaries: Sequence[CmpSummary], order: str) -> list[CmpSummary]:
    return sorted(summaries, key=ORDERS[order])


def _verdict_cell(plan: Plan, now: CmpSummary, before: CmpSummary | None) -> Cell:
    result = now.verdict.reference
    sign, kind = sign_and_classes(result)
    text = words.verdict_words(result)
    if before and words.verdict_words(before.verdict.reference) == text:
        detail = _("as before")
    elif before:
        earlier = before.verdict.reference
        detail = _("was: {verdict}", verdict=f"{sign_and_classes(earlier)[0]} {words.verdict_words(earlier)}")
    elif result.failed:
        detail = words.failure(plan, result.failed[0])
    else:
        detail = _("too close to call") if result.is_close else ""
    hint = words.outcome_words(plan, result)
    return Cell(f"{sign} {text}", detail, f"verdict {kind}", hint, about=("scores", now.candidate.colour, ""))


def _stress_cell(plan: Plan, now: CmpSummary, before: CmpSummary | None) -> Cell:
    marks = []
    for om, result in now.verdict.stress_tests.items():
        sign, kind = sign_and_classes(result) if result else ("", "pending")
        outcome = words.outcome_words(plan, result) if result else _("Still running")
        marks.append(
            Cell(sign[:1], kind=kind, hint=f"{words.om_name(plan, om)}. {outcome}", about=("om", om))
        )
    if not now.verdict.is_complete:
        return Cell("…", kind="stress", marks=tuple(marks))
    failing = words.tests_not_passed(plan, now.verdict)
    if before:
        detail = _("was {value}", value=before.verdict.tests_passed) if before.verdict.is_complete else ""
    elif len(failing) > _MOST_NAMED:
        detail = _("Fails: {om}, and {count} more", om=failing[0], count=len(failing) - 1)
    else:
        detail = _("Fails: {oms}", oms=", ".join(failing)) if failing else ""
    text = _("{passed} of {count}", passed=now.verdict.tests_passed, count=len(marks))
    return Cell(text, detail, "stress", marks=tuple(marks))


def _difference(plan: Plan, score: Score, baseline: Score) -> str:
    statistic = score.statistic
    value = score.outcome.value
    other = baseline.outcome.value
    sign = "+" if value >= other else "−"
    if statistic.relative_to or statistic.is_variation:
        digits = 1 if statistic.is_variation else 0  # subtract the percentages as they are shown
        points = round(abs(round(100 * value, digits) - round(100 * other, digits)), digits)
        if not points:
            return _("the same")
        return ngettext("{gap} point", "{gap} points", plural_count(points), gap=sign + numeral(points, "g"))
    if not differ(value, other):
        return _("the same")
    gap = abs(value - other)
    text = sign + amount(gap, plan.captions.unit(statistic))
    return f"{text} ({sign}{numeral(gap / other, '.0%')})" if other and gap / other > 0.005 else text


def _value_cell(
    plan: Plan, column: str, now: CmpSummary, baseline: CmpSummary | None, before: CmpSummary | None
) -> Cell:
    score: Score | None = getattr(now, column)
    detail = hint = ""
    if before:
        detail = _("was {value}", value=words.score_with_unit(plan, getattr(before, column)))
    elif now is baseline:
        detail = _("baseline")
    elif score and baseline and (other := getattr(baseline, column)):
        detail = _difference(plan, score, other)
    if score and (interval := plan.captions.interval(score)):
        low, high = interval
        share = plan.case.interval
        hint = _("{share}% of futures lie between {low} and {high}", share=share, low=low, high=high)
    return Cell(words.score_with_unit(plan, score), detail, "figure", hint)


def _value_headings(plan: Plan) -> dict[str, Cell]:
    """Return the headings of the columns of numbers, by the name of the CmpSummary field that each shows."""
    key = key_statistics(plan)
    titles = {
        "catch": _("Catch a year"),
        "stock": _("Lowest stock") if key.stock.over_years == "min" else _("Stock"),
        "stability": _("TAC change"),
    }
    cells = {
        column: Cell(title, hint=plan.captions.label(getattr(key, column)), about=("order", column))
        for column, title in titles.items()
    }
    year = plan.timeline.first_advice_year
    if plan.timeline.has_calendar_years and year <= plan.timeline.end:
        cells["first_tac"] = Cell(_("TAC in {year}", year=year), about=("order", "first_tac"))
    return cells


def _criteria_notes(evaluation: Evaluation) -> list[str]:
    plan = evaluation.plan
    label = plan.captions.label
    criteria = clauses(text.strip() for text in criteria_with_limits(evaluation))
    notes = [
        _("Primary criteria: {criteria}. ≈, or a dashed square, is too close to call.", criteria=criteria)
    ]
    unachievable = unachievable_criteria(evaluation, plan.reference_weights)
    if named := [label(criterion) for criterion in plan.primary_criteria if criterion.id in unachievable]:
        notes.append(_("Even with no fishing this is failed: {criteria}.", criteria=clauses(named)))
    changes = [change for om in plan.stress_tests for change in plan.oms[om].changes]
    return [*notes, untested_by(plan, changes)]


def summary_notes(evaluation: Evaluation) -> list[str]:
    """Explain the columns, and name the CMPs that are tested with no data lag."""
    plan = evaluation.plan
    key = key_statistics(plan)
    columns = _(
        "The figures are for: {scope}. Catch: {catch}. Stock: {stock}. "
        "TAC change: the mean change at each decision. A closure counts as 100%, "
        "and a rise from a small TAC can count far more.",
        scope=words.scope_name(plan, plan.reference_weights),
        catch=plan.captions.label(key.catch),
        stock=plan.captions.label(key.stock),
    )
    notes = _criteria_notes(evaluation) if plan.primary_criteria else []
    return list(filter(None, [*notes, columns, data_lag_note(plan)]))


def summary_table(
    plan: Plan,
    summaries: Sequence[CmpSummary],
    baseline: CmpSummary,
    order: str = "listed",
    unchanged: Sequence[CmpSummary] = (),
) -> Table:
    """Return the table. Its small print gives the difference from the `baseline`.

    If there is a what-if, `unchanged` has the same CMPs in the same order without it, and the small print
    gives those results instead.
    """
    headings = _value_headings(plan)
    head = [Cell(_("Rule"), about=("order", "listed"))]
    if plan.primary_criteria:
        scope = words.scope_name(plan, plan.reference_weights)
        head.append(Cell(_("Primary criteria"), scope, about=("order", "safety")))
    has_tests = bool(summaries[0].verdict.stress_tests)
    if has_tests:
        head.append(Cell(_("Stress tests passed"), about=("order", "safety")))
    earlier = {now.candidate.id: before for now, before in zip(summaries, unchanged, strict=bool(unchanged))}
    remarks = {cmp.candidate.id: _("benchmark") for cmp in summaries if cmp.is_reference_rule}
    remarks |= {candidate.id: _("no data lag") for candidate in rules_without_lag(plan)}
    most_catch = max(value_of(cmp.catch) for cmp in summaries)
    compared = baseline if len(summaries) > 1 else None
    rows = []
    for cmp in in_order(summaries, order):
        before = earlier.get(cmp.candidate.id)
        row = [cmp_cell(cmp.candidate, remarks.get(cmp.candidate.id, ""))]
        if plan.primary_criteria:
            row.append(_verdict_cell(plan, cmp, before))
        if has_tests:
            row.append(_stress_cell(plan, cmp, before))
        catch, *others = (_value_cell(plan, column, cmp, compared, before) for column in headings)
        bar = max(value_of(cmp.catch), 0) / most_catch if most_catch > 0 and compared else None
        rows.append([*row, replace(catch, bar=bar), *others])
    return Table(_("The rules compared"), [*head, *headings.values()], rows, [data_lag_note(plan)])
