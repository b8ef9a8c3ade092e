"""What a CMP does, in plain sentences that hold its actual settings."""

import inspect
import math
from collections.abc import Callable
from typing import Any

from ..performance.captions import number
from ..procedures.biomass_rules import HockeyStickRule
from ..procedures.change_limit import ChangeLimit
from ..procedures.constraints import Constraints, Rule, constraints_of, rule_of, setting_of
from ..procedures.harvest_guideline import TEMPERATURE_YEARS, FixedFraction, TemperatureFraction, abc_buffer
from ..procedures.parameters import parameters_of
from ..procedures.survey_rules import SLOPE_YEARS, CombinedRule, SlopeRule, TargetRule
from ..procedures.yardsticks import ConstantCatch, NoFishing
from ..study.candidates import Candidate, own_parameters
from ..study.plan import Plan
from ..wording import _, ngettext

_EXAMPLE_GAP, _EXAMPLE_TREND = 0.1, 0.05


def _percent(share: float) -> str:
    return f"{number(100 * share, 4)}%"


def _change(share: float) -> str:
    size = f"{number(abs(100 * share), 2)}%"
    return size if size == "0%" else ("+" if share > 0 else "−") + size


def _mass(plan: Plan, amount: float) -> str:
    return f"{number(amount, 6)} {plan.case.units.mass}"


def _level(plan: Plan, rule: TargetRule) -> list[str]:
    first, last = plan.case.monitoring.reference_years or ("", "")
    gamma_down = rule.gamma if rule.gamma_down is None else rule.gamma_down
    return [
        ngettext(
            "The latest year of surveys is set against a target, which is {target} of their mean in {first}–{last}.",
            "The latest {count} years of surveys are set against a target, "
            "which is {target} of their mean in {first}–{last}.",
            rule.window,
            target=_percent(rule.alpha),
            first=first,
            last=last,
        ),
        _(
            "Each {gap} above the target adds {rise} to the last TAC, and each {gap} below it takes off {cut}.",
            gap=_percent(_EXAMPLE_GAP),
            rise=_percent(_EXAMPLE_GAP * rule.gamma),
            cut=_percent(_EXAMPLE_GAP * gamma_down),
        ),
    ]


def _trend(rule: SlopeRule) -> list[str]:
    return [
        _("The surveys' trend is measured over the latest {years} years.", years=SLOPE_YEARS),
        _(
            "A rise of {trend} a year changes the last TAC by {rising}, no trend by {level}, "
            "and a fall of {trend} a year by {falling}.",
            trend=_percent(_EXAMPLE_TREND),
            rising=_change(rule.lambda_up * (math.log(1 + _EXAMPLE_TREND) - rule.x)),
            level=_change(rule.lambda_down * -rule.x),
            falling=_change(rule.lambda_down * (math.log(1 - _EXAMPLE_TREND) - rule.x)),
        ),
    ]


def _limits(rule: ChangeLimit) -> dict[str, str]:
    return {"rise": _percent(rule.delta_up), "cut": _percent(rule.delta_down)}


def _change_limit(rule: ChangeLimit) -> str:
    return _(
        "From one decision to the next, the TAC rises by at most {rise} and falls by at most {cut}.",
        **_limits(rule),
    )


def _cap(plan: Plan, cap: float | None) -> list[str]:
    return [] if cap is None else [_("The TAC is never above {cap}.", cap=_mass(plan, cap))]


def _target_rule(plan: Plan, rule: TargetRule) -> list[str]:
    return [*_level(plan, rule), _change_limit(rule)]


def _slope_rule(plan: Plan, rule: SlopeRule) -> list[str]:
    return [*_trend(rule), _change_limit(rule)]


def _combined_rule(plan: Plan, rule: CombinedRule) -> list[str]:
    if rule.mu < 1:
        mean = _("The two are averaged, and {share} is taken off.", share=_percent(1 - rule.mu))
    elif rule.mu > 1:
        mean = _("The two are averaged, and {share} is added.", share=_percent(rule.mu - 1))
    else:
        mean = _("The two are averaged.")
    return [
        _("One TAC is worked out from the surveys' level, and another from their trend."),
        *_level(plan, rule),
        *_trend(rule),
        mean,
        _change_limit(rule),
    ]


def _hockey_stick(plan: Plan, rule: HockeyStickRule) -> list[str]:
    values = {"f": number(rule.f_target, 4), "trigger": _mass(plan, rule.trigger)}
    return [
        _(
            "While the assessed spawning biomass is {trigger} or more, "
            "the TAC is the catch at a fishing mortality of {f}.",
            **values,
        ),
        _("Below that, fishing mortality is cut in proportion to the biomass."),
        _(
            "The TAC rises by at most {rise} and falls by at most {cut} at each decision, "
            "unless the stock is below {trigger} or the fishery was closed.",
            **_limits(rule),
            **values,
        ),
        *_cap(plan, rule.max_tac),
    ]


def _guideline(plan: Plan, rule: FixedFraction | TemperatureFraction) -> list[str]:
    if isinstance(rule, FixedFraction):
        share = _percent(rule.fraction)
    else:
        share = _("{least} to {most}", least=_percent(rule.fraction_min), most=_percent(rule.fraction_max))
    lines = [
        _(
            "The first {cutoff} of the assessed biomass is set aside, and the TAC is {share} of the rest.",
            cutoff=_mass(plan, rule.cutoff),
            share=share,
        )
        if rule.cutoff
        else _("The TAC is {share} of the assessed biomass.", share=share)
    ]
    if isinstance(rule, TemperatureFraction):
        lines.append(_("The warmer the last {years} years, the larger the share.", years=TEMPERATURE_YEARS))
    if rule.distribution < 1:
        lines.append(
            _(
                "That is scaled to the {share} of the stock that is in managed waters.",
                share=_percent(rule.distribution),
            )
        )
    lines += _cap(plan, rule.maxcat)
    if rule.p_star is not None:
        lines.append(
            _(
                "It is at most {share} of the overfishing limit, which follows the temperature.",
                share=f"{abc_buffer(rule.p_star):.0%}",
            )
        )
    if rule.bait_floor:
        lines.append(
            _("Whatever the above, {floor} is allowed for bait.", floor=_mass(plan, rule.bait_floor))
        )
    return lines


def _constant_catch(plan: Plan, rule: ConstantCatch) -> list[str]:
    return [_("The TAC is {catch}, whatever happens to the stock.", catch=_mass(plan, rule.catch))]


def _no_fishing(plan: Plan, rule: NoFishing) -> list[str]:
    return [_("The fishery is closed, to show the most that the stock could do.")]


def _as_declared(plan: Plan, rule: Rule) -> list[str]:
    """A user's rule speaks for itself, through its docstring and the words of its parameters."""
    about = inspect.cleandoc(type(rule).__doc__ or "").partition("\n\n")[0]
    # A dataclass with no docstring is given its signature as one.
    is_described = about and not about.startswith(f"{type(rule).__name__}(")
    lines = [" ".join(about.split()) if is_described else _("Its author has not described this rule.")]
    for name, declared in parameters_of(rule).items():
        values = {"label": declared.label, "value": declared.shown(getattr(rule, name), plan.case.units.mass)}
        lines.append(
            _("{label} is {value} ({help}).", help=declared.help.rstrip("."), **values)
            if declared.help
            else _("{label} is {value}.", **values)
        )
    return lines


# By exact class: a plugin that extends one of these may do something else.
_WORDS: dict[type, Callable[[Plan, Any], list[str]]] = {
    TargetRule: _target_rule,
    SlopeRule: _slope_rule,
    CombinedRule: _combined_rule,
    HockeyStickRule: _hockey_stick,
    FixedFraction: _guideline,
    TemperatureFraction: _guideline,
    ConstantCatch: _constant_catch,
    NoFishing: _no_fishing,
}


def _keeps_within(rule: Rule, change: float) -> bool:
    """Whether the rule's own limits, which have been told already, leave this one nothing to do."""
    is_always_limited = type(rule) in (TargetRule, SlopeRule, CombinedRule)
    return is_always_limited and all(setting_of(rule, name) <= change for name in ("delta_up", "delta_down"))


def _constraints(plan: Plan, rule: Rule, constraints: Constraints) -> list[str]:
    lines = []
    if constraints.interval > 1:
        lines.append(
            _(
                "The TAC is set for {year} and every {interval} years after, and stays the same in between.",
                year=plan.timeline.first_advice_year,
                interval=constraints.interval,
            )
        )
    if constraints.max_change is not None and not _keeps_within(rule, constraints.max_change):
        lines.append(
            _(
                "Any change is then held to {share}, unless the fishery was closed.",
                share=_percent(constraints.max_change),
            )
        )
    if constraints.min_change is not None:
        lines.append(_("A change of under {share} is not made.", share=_percent(constraints.min_change)))
    if constraints.min_tac is not None:
        lines.append(
            _("Whatever the above, the TAC is never below {floor}.", floor=_mass(plan, constraints.min_tac))
        )
    if constraints.max_tac is not None:
        lines.append(
            _("Whatever the above, the TAC is never above {cap}.", cap=_mass(plan, constraints.max_tac))
        )
    return lines


def rule_in_words(plan: Plan, candidate: Candidate) -> list[str]:
    """Whole sentences, in the order in which the TAC is worked out: the rule, and then its constraints."""
    rule = rule_of(candidate.procedure)
    own = _WORDS.get(type(rule), _as_declared)(plan, rule)
    return [*own, *_constraints(plan, rule, constraints_of(candidate.procedure))]


def settings_line(plan: Plan, candidate: Candidate) -> str:
    """The rule's own parameters by their symbols, as a paper would list them."""
    return ", ".join(
        f"{each.symbol} {each.shown(setting_of(candidate.procedure, name), plan.case.units.mass)}"
        for name, each in own_parameters(plan.case, candidate.cmp.preset).items()
    )
