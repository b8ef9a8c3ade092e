"""The sentences that answer "which rule, and at what cost?". They describe, and never recommend."""

from collections.abc import Iterator, Sequence

from ..numerals import amount, numeral
from ..performance.criteria import Score
from ..study.cmp_summary import CmpSummary, value_of
from ..study.evaluation import Evaluation
from ..study.plan import Plan
from ..study.verdicts import unachievable_criteria
from ..wording import _, listed, ngettext, quoted
from .verdicts import failure, scope_name, score_with_unit

_MOST_NAMED = 4
_DEEP_CUT = 0.75  # a first TAC under this share of the other CMP's is mentioned, because an average hides it


def _names(*cmps: CmpSummary) -> str:
    return listed([quoted(cmp.candidate.name) for cmp in cmps])


def _differ(one: Score | None, other: Score | None) -> bool:
    return one is not None and other is not None and one.outcome.differs_from(other.outcome)


def _highest_catch(cmps: Sequence[CmpSummary]) -> CmpSummary:
    return max(cmps, key=lambda cmp: value_of(cmp.catch))


def _who_passes(plan: Plan, cmps: Sequence[CmpSummary], passing: Sequence[CmpSummary]) -> list[str]:
    scope = scope_name(plan, plan.reference_weights)
    if len(passing) > _MOST_NAMED:
        line = _(
            "{passing} of the {count} rules meet every primary criterion ({scope}).",
            passing=len(passing),
            count=len(cmps),
            scope=scope,
        )
    elif passing:
        line = ngettext(
            "{rules} meets every primary criterion ({scope}).",
            "{rules} meet every primary criterion ({scope}).",
            len(passing),
            rules=_names(*passing),
            scope=scope,
        )
    elif any(cmp.verdict.reference.unjudged for cmp in cmps):
        return [_("No verdict can be given, because a primary criterion cannot be judged.")]
    else:
        nearest = min(cmps, key=lambda cmp: sum(score.excess for score in cmp.verdict.reference.failed))
        worst = failure(plan, nearest.verdict.reference.failed[0])
        values = {"rule": _names(nearest), "scope": scope, "failure": worst}
        line = (
            _("No rule meets every primary criterion ({scope}). {rule} comes nearest. {failure}.", **values)
            if len(cmps) > 1
            else _("{rule} does not meet every primary criterion ({scope}). {failure}.", **values)
        )
    return [line, *_close_verdicts(cmps, passing)]


def _close_verdicts(cmps: Sequence[CmpSummary], passing: Sequence[CmpSummary]) -> Iterator[str]:
    """Name the CMPs whose verdict Monte Carlo error could reverse."""
    close = [cmp for cmp in cmps if cmp.verdict.reference.is_close]
    if len(close) > _MOST_NAMED:
        yield _("For {count} rules, the verdict is too close to call.", count=len(close))
        return
    if len(passing) == 1 and passing[0] in close:
        yield _("That is too close to call.")
    elif close_passes := [cmp for cmp in close if cmp in passing]:
        yield _("For {rules}, that is too close to call.", rules=_names(*close_passes))
    if close_failures := [cmp for cmp in close if cmp not in passing]:
        yield ngettext(
            "{rules} fails, but by a margin that is too close to call.",
            "{rules} fail, but by margins that are too close to call.",
            len(close_failures),
            rules=_names(*close_failures),
        )


def _single_cmp(plan: Plan, cmp: CmpSummary) -> str:
    catch = score_with_unit(plan, cmp.catch)
    if not cmp.verdict.stress_tests:
        return _("It catches {catch} a year.", catch=catch)
    return ngettext(
        "It passes {passed} of {count} stress test, and catches {catch} a year.",
        "It passes {passed} of {count} stress tests, and catches {catch} a year.",
        len(cmp.verdict.stress_tests),
        passed=cmp.verdict.tests_passed,
        catch=catch,
    )


def _compare_safety(
    plan: Plan, safer: CmpSummary, other: CmpSummary, passing: Sequence[CmpSummary]
) -> list[str]:
    """Say why one CMP is the safer. The list is empty if stress tests and stock size show no difference."""
    names = {"safer": _names(safer), "other": _names(other)}
    passed = safer.verdict.tests_passed
    passes_more = passed > other.verdict.tests_passed
    counts = ngettext(
        "{safer} passes {passed} of {count} stress test, against {others} for {other}.",
        "{safer} passes {passed} of {count} stress tests, against {others} for {other}.",
        len(safer.verdict.stress_tests),
        passed=passed,
        others=other.verdict.tests_passed,
        **names,
    )
    if len(passing) == 1:
        if not safer.verdict.stress_tests:
            return []
        # If the stress tests do not favour the only CMP that passes, the criteria explain the choice.
        worst = [] if passes_more else other.verdict.reference.failed[:1]
        reasons = [_("{other} fails. {failure}.", failure=failure(plan, score), **names) for score in worst]
        return [*reasons, counts]
    if passes_more:
        if sum(cmp.verdict.tests_passed == passed for cmp in passing) > 1:
            return [counts, _("{safer} is among the safest.", **names)]
        if safer.verdict.tests_passed_range[0] > other.verdict.tests_passed_range[1]:
            return [counts, _("{safer} is the safest.", **names)]
        return [counts, _("{safer} seems the safest, but the difference is too close to call.", **names)]
    if safer.stock and _differ(safer.stock, other.stock):
        line = _(
            "{safer} leaves more fish ({statistic}: {stock}, against {others} for {other}).",
            statistic=plan.captions.label(safer.stock.statistic),
            stock=score_with_unit(plan, safer.stock),
            others=score_with_unit(plan, other.stock),
            **names,
        )
        return [line]
    return []


def _compare_catch(plan: Plan, cmp: CmpSummary, other: CmpSummary) -> str:
    if not cmp.catch or not other.catch:
        return ""
    if not _differ(cmp.catch, other.catch):
        catch = score_with_unit(plan, cmp.catch)
        return _("Their catches cannot be told apart: about {catch} a year.", catch=catch)
    own = cmp.catch.outcome.value
    others = other.catch.outcome.value
    difference = amount(abs(own - others), plan.case.units.mass)
    values = {"safer": _names(cmp), "other": _names(other), "difference": difference}
    if not others:
        return _("{safer} catches {difference} a year, and {other} nothing.", **values)
    values["share"] = numeral(abs(own / others - 1), ".0%")
    if own < others:
        return _("The cost is catch: {difference} a year ({share}) less than under {other}.", **values)
    return _("{safer} catches {difference} a year ({share}) more than {other}.", **values)


def _first_cut(plan: Plan, safer: CmpSummary, other: CmpSummary) -> str:
    """Say so if the safer CMP sets a much lower first TAC."""
    if not (safer.first_tac and other.first_tac and plan.timeline.has_calendar_years):
        return ""
    if value_of(safer.first_tac) >= _DEEP_CUT * value_of(other.first_tac):
        return ""
    return _(
        "{safer} starts far lower: a TAC of {own} in {year}, against {others} for {other}.",
        safer=_names(safer),
        other=_names(other),
        own=score_with_unit(plan, safer.first_tac),
        others=score_with_unit(plan, other.first_tac),
        year=plan.timeline.first_advice_year,
    )


def _third_cmp(plan: Plan, safer: CmpSummary, other: CmpSummary, passing: Sequence[CmpSummary]) -> str:
    """Name a third CMP that passes as many stress tests as the safer one, and catches more."""
    passed = safer.verdict.tests_passed
    third = _highest_catch([cmp for cmp in passing if cmp.verdict.tests_passed == passed])
    if third is safer or third is other or not _differ(third.catch, safer.catch):
        return ""
    values = {"rule": _names(third), "catch": score_with_unit(plan, third.catch)}
    if not safer.verdict.stress_tests:
        return _("Of the rules that pass, {rule} catches the most: {catch} a year.", **values)
    return ngettext(
        "Of the rules that pass {count} stress test, {rule} catches the most: {catch} a year.",
        "Of the rules that pass {count} stress tests, {rule} catches the most: {catch} a year.",
        passed,
        **values,
    )


def _comparison(
    plan: Plan, cmps: Sequence[CmpSummary], passing: Sequence[CmpSummary], baseline: CmpSummary
) -> list[str]:
    """Compare the safest passing CMP with the baseline or else with the other CMP that catches most."""
    safer = max(passing, key=lambda cmp: (cmp.verdict.tests_passed, value_of(cmp.stock)))
    others = [cmp for cmp in (passing if len(passing) > 1 else cmps) if cmp is not safer]
    other = baseline if baseline in others else _highest_catch(others)
    lines = _compare_safety(plan, safer, other, passing)
    if lines or len(passing) == 1:
        lines.append(_compare_catch(plan, safer, other))
    else:
        higher, lower = sorted((safer, other), key=lambda cmp: -value_of(cmp.catch))
        lines.append(_("{rules} cannot be told apart on safety.", rules=_names(higher, lower)))
        lines.append(_compare_catch(plan, higher, lower))
    return [*lines, _first_cut(plan, safer, other), _third_cmp(plan, safer, other, passing)]


def _without_criteria(plan: Plan, cmps: Sequence[CmpSummary]) -> Iterator[str]:
    def values(cmp: CmpSummary) -> dict[str, str]:
        catch, stock = (score_with_unit(plan, score) for score in (cmp.catch, cmp.stock))
        return {"rule": _names(cmp), "catch": catch, "stock": stock}

    most_catch = _highest_catch(cmps)
    most_stock = max(cmps, key=lambda cmp: value_of(cmp.stock))
    first = values(most_catch)
    yield _("This case has no criteria, so no rule passes or fails.")
    if len(cmps) == 1:
        yield _("{rule} catches {catch} a year, and leaves a stock of {stock}.", **first)
    elif most_catch is most_stock:
        yield _("{rule} catches the most, {catch} a year, and leaves the largest stock, {stock}.", **first)
    else:
        yield _("{rule} catches the most, {catch} a year, and leaves a stock of {stock}.", **first)
        second = values(most_stock)
        yield _("{rule} leaves the largest stock, {stock}, and catches {catch} a year.", **second)


def headline(evaluation: Evaluation, summaries: Sequence[CmpSummary], baseline: CmpSummary) -> str:
    """Say which CMPs pass, which is safest, and what that costs in catch.

    Benchmark rules, such as no fishing, are left out unless there are no others.
    """
    plan = evaluation.plan
    cmps = [cmp for cmp in summaries if not cmp.is_reference_rule] or summaries
    if not plan.primary_criteria:
        return " ".join(_without_criteria(plan, cmps))
    passing = [cmp for cmp in cmps if cmp.verdict.reference.passes]
    lines = _who_passes(plan, cmps, passing)
    primary = {criterion.id for criterion in plan.primary_criteria}
    if not passing and primary & unachievable_criteria(evaluation, plan.reference_weights):
        lines.append(_("Even no fishing would fail."))
    if not all(cmp.verdict.is_complete for cmp in summaries):
        lines.append(_("The stress tests are still running."))
    elif len(cmps) == 1:
        lines.append(_single_cmp(plan, cmps[0]))
    elif passing:
        lines += _comparison(plan, cmps, passing, baseline)
    return " ".join(filter(None, lines))
