"""The plain answer to "which rule, and at what cost?". It describes and hedges, and never recommends."""

from collections.abc import Sequence

from ..figures.om_selection import scope_name
from ..numerals import number, numeral
from ..performance.criteria import Score
from ..performance.variables import LEVEL_NAMES, level_name
from ..study.cmp_summary import CmpSummary, differ, value_of
from ..study.evaluation import Evaluation
from ..study.plan import Plan
from ..study.verdicts import unachievable_criteria
from ..wording import _, listed, ngettext, quoted

_MOST_NAMED = 4
_DEEP_CUT = 0.75  # a first TAC below this share of the rival's is a cost that an average would hide


def amount(plan: Plan, score: Score | None) -> str:
    """A figure with its unit: tonnes, or a percentage of its reference level."""
    if score is None:
        return _("n/a")
    statistic, value = score.statistic, score.outcome.value
    if statistic.relative_to in LEVEL_NAMES:
        return _("{share} of {level}", share=numeral(value, ",.0%"), level=level_name(statistic.relative_to))
    if statistic.relative_to or statistic.is_variation:
        return numeral(value, ",.0%") if statistic.relative_to or value >= 0.2 else numeral(value, ".1%")
    return f"{number(value)} {plan.captions.unit(statistic)}".strip()


def failure(plan: Plan, score: Score) -> str:
    captions = plan.captions
    return _(
        "{criterion}: {value} (needs {limit})",
        criterion=captions.label(score.statistic),
        value=captions.value(score.statistic, score.outcome.value),
        limit=captions.requirement(score),
    )


def _names(cmp_summaries: Sequence[CmpSummary]) -> str:
    return listed([quoted(each.candidate.name) for each in cmp_summaries])


def _who_passes(plan: Plan, rules: Sequence[CmpSummary]) -> list[str]:
    scope = scope_name(plan, plan.reference_weights)
    passing = [each for each in rules if each.verdict.reference.holds]
    if len(passing) > _MOST_NAMED:
        lines = [
            _(
                "{passing} of the {count} rules meet every primary criterion ({scope}).",
                passing=len(passing),
                count=len(rules),
                scope=scope,
            )
        ]
    elif passing:
        lines = [
            ngettext(
                "{rules} meets every primary criterion ({scope}).",
                "{rules} meet every primary criterion ({scope}).",
                len(passing),
                rules=_names(passing),
                scope=scope,
            )
        ]
    elif any(each.verdict.reference.unjudged for each in rules):
        return [_("No verdict can be given, because a primary criterion cannot be judged.")]
    else:
        nearest = min(rules, key=lambda each: sum(score.excess for score in each.verdict.reference.failed))
        values = {
            "rule": _names([nearest]),
            "scope": scope,
            "failure": failure(plan, nearest.verdict.reference.failed[0]),
        }
        lines = [
            _("No rule meets every primary criterion ({scope}). {rule} comes nearest. {failure}.", **values)
            if len(rules) > 1
            else _("{rule} does not meet every primary criterion ({scope}). {failure}.", **values)
        ]
    close = [each for each in rules if each.verdict.reference.is_close]
    if len(close) > _MOST_NAMED:
        return [*lines, _("For {count} rules, the verdict is too close to call.", count=len(close))]
    if len(passing) == 1 and passing[0] in close:
        lines.append(_("That is too close to call."))
    elif narrow := [each for each in close if each in passing]:
        lines.append(_("For {rules}, that is too close to call.", rules=_names(narrow)))
    if missing := [each for each in close if each not in passing]:
        lines.append(
            ngettext(
                "{rules} fails, but by a margin that is too close to call.",
                "{rules} fail, but by margins that are too close to call.",
                len(missing),
                rules=_names(missing),
            )
        )
    return lines


def _alone(plan: Plan, rule: CmpSummary) -> str:
    verdict, catch = rule.verdict, amount(plan, rule.catch)
    if not verdict.stress_tests:
        return _("It catches {catch} a year.", catch=catch)
    return ngettext(
        "It holds in {held} of {count} stress test, and catches {catch} a year.",
        "It holds in {held} of {count} stress tests, and catches {catch} a year.",
        len(verdict.stress_tests),
        held=verdict.held,
        catch=catch,
    )


def _alone_in_passing(plan: Plan, safer: CmpSummary, other: CmpSummary) -> str:
    """Where the stress tests do not favour the one rule that passes, the difference is in the criteria."""
    failed, tests = other.verdict.reference.failed, len(safer.verdict.stress_tests)
    if not tests:
        return ""
    values = {"safer": _names([safer]), "other": _names([other])}
    lines = [_("{other} fails. {failure}.", failure=failure(plan, failed[0]), **values)] if failed else []
    held = ngettext(
        "{safer} holds in {held} of {count} stress test, and {other} in {others}.",
        "{safer} holds in {held} of {count} stress tests, and {other} in {others}.",
        tests,
        held=safer.verdict.held,
        others=other.verdict.held,
        **values,
    )
    return " ".join([*lines, held])


def _safety(plan: Plan, safer: CmpSummary, other: CmpSummary, passing: Sequence[CmpSummary]) -> str:
    names = {"safer": _names([safer]), "other": _names([other])}
    held, tests = {"held": safer.verdict.held, "others": other.verdict.held}, len(safer.verdict.stress_tests)
    is_tied = sum(each.verdict.held == safer.verdict.held for each in passing) > 1
    if len(passing) == 1 and held["held"] > held["others"]:
        return ngettext(
            "{safer} holds in {held} of {count} stress test, against {others} for {other}.",
            "{safer} holds in {held} of {count} stress tests, against {others} for {other}.",
            tests,
            **names,
            **held,
        )
    if len(passing) == 1:
        return _alone_in_passing(plan, safer, other)
    if safer.verdict.held > other.verdict.held:
        if is_tied:
            return ngettext(
                "{safer} is among the safest: it holds in {held} of {count} stress test, "
                "against {others} for {other}.",
                "{safer} is among the safest: it holds in {held} of {count} stress tests, "
                "against {others} for {other}.",
                tests,
                **names,
                **held,
            )
        if safer.verdict.plausibly_held[0] > other.verdict.plausibly_held[1]:
            return ngettext(
                "{safer} is the safest: it holds in {held} of {count} stress test, against {others} for {other}.",
                "{safer} is the safest: it holds in {held} of {count} stress tests, against {others} for {other}.",
                tests,
                **names,
                **held,
            )
        return ngettext(
            "{safer} looks the safest: it holds in {held} of {count} stress test, against {others} for {other}, "
            "though that is a close call.",
            "{safer} looks the safest: it holds in {held} of {count} stress tests, against {others} for {other}, "
            "though some of those are close calls.",
            tests,
            **names,
            **held,
        )
    if safer.stock and differ(safer.stock, other.stock):
        return _(
            "{safer} leaves more fish ({statistic}: {stock}, against {others} for {other}).",
            statistic=plan.captions.label(safer.stock.statistic),
            stock=amount(plan, safer.stock),
            others=amount(plan, other.stock),
            **names,
        )
    return ""


def _level_on_safety(plan: Plan, one: CmpSummary, other: CmpSummary) -> list[str]:
    richer, poorer = sorted((one, other), key=lambda each: -value_of(each.catch))
    names = {"richer": _names([richer]), "poorer": _names([poorer])}
    lines = [_("{richer} and {poorer} cannot be told apart on safety.", **names)]
    if richer.catch and poorer.catch and differ(richer.catch, poorer.catch):
        difference = (
            f"{number(richer.catch.outcome.value - poorer.catch.outcome.value)} {plan.case.units.mass}"
        )
        return [*lines, _("{richer} catches {difference} a year more.", difference=difference, **names)]
    return [*lines, _cost(plan, richer, poorer)]


def _cost(plan: Plan, safer: CmpSummary, other: CmpSummary) -> str:
    names = {"safer": _names([safer]), "other": _names([other])}
    if not safer.catch or not other.catch:
        return ""
    if not differ(safer.catch, other.catch):
        return _("Their catches cannot be told apart: about {catch} a year.", catch=amount(plan, safer.catch))
    own, others = safer.catch.outcome.value, other.catch.outcome.value
    difference = f"{number(abs(own - others))} {plan.case.units.mass}"
    if not others:
        return _("{safer} catches {difference} a year, and {other} nothing.", difference=difference, **names)
    values = {"difference": difference, "share": numeral(abs(own / others - 1), ".0%"), **names}
    if own < others:
        return _("The cost is catch: {difference} a year ({share}) less than under {other}.", **values)
    return (
        _("{safer} catches {difference} a year ({share}) more than {other}.", **values)
        if safer.verdict.reference.holds
        else ""
    )


def _first_cut(plan: Plan, safer: CmpSummary, other: CmpSummary) -> str:
    if not (safer.first_tac and other.first_tac and plan.timeline.has_calendar_years):
        return ""
    if value_of(safer.first_tac) >= _DEEP_CUT * value_of(other.first_tac):
        return ""
    return _(
        "{safer} starts far lower: a TAC of {own} in {year}, against {others} for {other}.",
        safer=_names([safer]),
        other=_names([other]),
        own=amount(plan, safer.first_tac),
        others=amount(plan, other.first_tac),
        year=plan.timeline.first_advice_year,
    )


def _bargain(plan: Plan, safer: CmpSummary, other: CmpSummary, passing: Sequence[CmpSummary]) -> str:
    """A third rule that holds as often as the safer one, and catches more."""
    equals = [each for each in passing if each.verdict.held == safer.verdict.held]
    richest = max(equals, key=lambda each: value_of(each.catch))
    if richest is safer or richest is other or not differ(richest.catch, safer.catch):
        return ""
    values = {"rule": _names([richest]), "catch": amount(plan, richest.catch)}
    if not safer.verdict.stress_tests:
        return _("Of the rules that pass, {rule} catches the most: {catch} a year.", **values)
    return _(
        "Of the rules that hold in {held} stress tests, {rule} catches the most: {catch} a year.",
        held=safer.verdict.held,
        **values,
    )


def _without_criteria(plan: Plan, rules: Sequence[CmpSummary]) -> list[str]:
    def figures(rule: CmpSummary) -> dict[str, str]:
        return {"rule": _names([rule]), "catch": amount(plan, rule.catch), "stock": amount(plan, rule.stock)}

    richest, safest = (
        max(rules, key=lambda each: value_of(getattr(each, key))) for key in ("catch", "stock")
    )
    lines = [_("This case sets no pass marks, so no rule passes or fails.")]
    if len(rules) == 1:
        return [
            *lines,
            _("{rule} catches {catch} a year, and leaves a stock of {stock}.", **figures(richest)),
        ]
    if richest is safest:
        return [
            *lines,
            _(
                "{rule} catches the most, {catch} a year, and leaves the largest stock, {stock}.",
                **figures(richest),
            ),
        ]
    return [
        *lines,
        _("{rule} catches the most, {catch} a year, and leaves a stock of {stock}.", **figures(richest)),
        _("{rule} leaves the largest stock, {stock}, and catches {catch} a year.", **figures(safest)),
    ]


def answer(evaluation: Evaluation, cmp_summaries: Sequence[CmpSummary], baseline: CmpSummary) -> str:
    """The safest rule that passes is set against the baseline or, if it is the baseline, the richest rival.

    Yardsticks are left out unless there is nothing else.
    """
    plan = evaluation.plan
    rules = [each for each in cmp_summaries if not each.is_reference_rule] or cmp_summaries
    if not plan.primary_criteria:
        return " ".join(_without_criteria(plan, rules))
    lines = _who_passes(plan, rules)
    passing = [each for each in rules if each.verdict.reference.holds]
    if not passing and unachievable_criteria(evaluation, plan.reference_weights) & {
        each.id for each in plan.primary_criteria
    }:
        lines.append(_("Even no fishing would fail."))
    if not all(each.verdict.is_complete for each in cmp_summaries):
        lines.append(_("The stress tests are still running."))
    elif len(rules) == 1:
        lines.append(_alone(plan, rules[0]))
    elif passing:
        safer = max(passing, key=lambda each: (each.verdict.held, value_of(each.stock)))
        rivals = [each for each in passing if each is not safer] or [
            each for each in rules if each is not safer
        ]
        other = baseline if baseline in rivals else max(rivals, key=lambda each: value_of(each.catch))
        safety = _safety(plan, safer, other, passing)
        if safety or len(passing) == 1:
            lines += [safety, _cost(plan, safer, other)]
        else:
            lines += _level_on_safety(plan, safer, other)
        lines += [_first_cut(plan, safer, other), _bargain(plan, safer, other, passing)]
    return " ".join(filter(None, lines))
