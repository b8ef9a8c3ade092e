"""In words, the rules on an estimate that sees the present, and the yardsticks."""

from ...numerals import number, numeral, percentage
from ...procedures.biomass_rules import (
    TEMPERATURE_YEARS,
    FixedFraction,
    HockeyStickRule,
    TemperatureFraction,
    abc_buffer,
)
from ...procedures.reference_rules import ConstantCatch, NoFishing
from ...study.plan import Plan
from ...study.setting_units import estimate_unit
from ...wording import _
from .amounts import amount, mass


def _cap(plan: Plan, cap: float | None) -> list[str]:
    return [] if cap is None else [_("The TAC is never above {cap}.", cap=mass(plan, cap))]


def hockey_stick(plan: Plan, rule: HockeyStickRule) -> list[str]:
    values = {"f": number(rule.f_target, 4), "trigger": amount(rule.trigger, estimate_unit(plan.case))}
    return [
        _(
            "While the assessed spawning biomass is {trigger} or more, "
            "the TAC is the catch at a fishing mortality of {f}.",
            **values,
        ),
        _("Below that, fishing mortality is cut in proportion to the biomass."),
    ]


def guideline(plan: Plan, rule: FixedFraction | TemperatureFraction) -> list[str]:
    if isinstance(rule, FixedFraction):
        share = percentage(rule.fraction)
    else:
        share = _(
            "{least} to {most}", least=percentage(rule.fraction_min), most=percentage(rule.fraction_max)
        )
    lines = [
        _(
            "The first {cutoff} of the assessed biomass is set aside, and the TAC is {share} of the rest.",
            cutoff=mass(plan, rule.cutoff),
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
                share=percentage(rule.distribution),
            )
        )
    lines += _cap(plan, rule.maxcat)
    if rule.p_star is not None:
        lines.append(
            _(
                "It is at most {share} of the overfishing limit, which follows the temperature.",
                share=numeral(abc_buffer(rule.p_star), ".0%"),
            )
        )
    if rule.bait_floor:
        lines.append(_("Whatever the above, {floor} is allowed for bait.", floor=mass(plan, rule.bait_floor)))
    return lines


def constant_catch(plan: Plan, rule: ConstantCatch) -> list[str]:
    return [_("The TAC is {catch}, whatever happens to the stock.", catch=mass(plan, rule.catch))]


def no_fishing(plan: Plan, rule: NoFishing) -> list[str]:
    return [_("The fishery is closed, to show the most that the stock could do.")]
