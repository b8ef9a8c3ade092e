"""The target, slope and combined rules in words."""

import math

from ...numerals import percentage
from ...procedures.survey_rules import SLOPE_YEARS, CombinedRule, SlopeRule, TargetRule
from ...study.plan import Plan
from ...wording import _, ngettext

_EXAMPLE_GAP, _EXAMPLE_TREND = 0.1, 0.05


def _change(share: float) -> str:
    size = percentage(abs(share), 2)
    return size if size == percentage(0) else ("+" if share > 0 else "−") + size


def _level(plan: Plan, rule: TargetRule) -> list[str]:
    first, last = plan.case.monitoring.reference_years or ("", "")
    gamma_down = rule.gamma if rule.gamma_down is None else rule.gamma_down
    return [
        ngettext(
            "The latest year of surveys is set against a target, which is {target} of their mean in {first}–{last}.",
            "The latest {count} years of surveys are set against a target, "
            "which is {target} of their mean in {first}–{last}.",
            rule.window,
            target=percentage(rule.alpha),
            first=first,
            last=last,
        ),
        _(
            "Each {gap} above the target adds {rise} to the last TAC, and each {gap} below it takes off {cut}.",
            gap=percentage(_EXAMPLE_GAP),
            rise=percentage(_EXAMPLE_GAP * rule.gamma),
            cut=percentage(_EXAMPLE_GAP * gamma_down),
        ),
    ]


def _trend(rule: SlopeRule) -> list[str]:
    return [
        _("The surveys' trend is measured over the latest {years} years.", years=SLOPE_YEARS),
        _(
            "A rise of {trend} a year changes the last TAC by {rising}, no trend by {level}, "
            "and a fall of {trend} a year by {falling}.",
            trend=percentage(_EXAMPLE_TREND),
            rising=_change(rule.lambda_up * (math.log(1 + _EXAMPLE_TREND) - rule.x)),
            level=_change(rule.lambda_down * -rule.x),
            falling=_change(rule.lambda_down * (math.log(1 - _EXAMPLE_TREND) - rule.x)),
        ),
    ]


def target_rule(plan: Plan, rule: TargetRule) -> list[str]:
    return _level(plan, rule)


def slope_rule(plan: Plan, rule: SlopeRule) -> list[str]:
    return _trend(rule)


def combined_rule(plan: Plan, rule: CombinedRule) -> list[str]:
    if rule.mu < 1:
        mean = _("The two are averaged, and {share} is taken off.", share=percentage(1 - rule.mu))
    elif rule.mu > 1:
        mean = _("The two are averaged, and {share} is added.", share=percentage(rule.mu - 1))
    else:
        mean = _("The two are averaged.")
    return [
        _("One TAC is worked out from the surveys' level, and another from their trend."),
        *_level(plan, rule),
        *_trend(rule),
        mean,
    ]
