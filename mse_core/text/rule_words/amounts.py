"""Writes a rule's stock indicator, and a shape's response to it, as amounts in a sentence."""

from ...model.case import Case
from ...numerals import amount, number, percentage
from ...performance.variables import REFERENCE_POINT_NAMES, reference_point_name
from ...procedures.forecast_rule import AssessedShape
from ...procedures.index_rules import ConstantHarvestRate, IndexRatio, IndexShape, SmoothedTrend
from ...procedures.procedure import Rule
from ...procedures.production_rule import ProductionShape
from ...procedures.reference_rules import ConstantCatch, NoFishing
from ...procedures.shapes import Shape
from ...procedures.survey_rules import CombinedRule, SlopeRule, TargetRule
from ...study.plan import Plan
from ...study.setting_units import indicator_unit
from ...wording import _


def mass(plan: Plan, value: float) -> str:
    return amount(value, plan.case.units.mass, 6)


def reads_a_level(rule: Rule) -> bool:
    """Return whether the rule has a stock indicator for `waived_below`. A user's rule is assumed to have one."""
    if type(rule) is IndexRatio:
        return bool(rule.safeguard)
    return type(rule) not in (SlopeRule, SmoothedTrend, ConstantCatch, NoFishing)


def stock_level(rule: AssessedShape) -> str:
    """Return the name of the reference point that the stock is divided by, or "" if there is none."""
    if rule.over == "spr":
        return f"B{percentage(rule.spr)}"
    return {"ssb_unfished": _("the unfished SSB"), "nothing": ""}.get(
        rule.over, reference_point_name(rule.over)
    )


def fishing_level(rule: AssessedShape) -> str:
    """Return the name of the reference point that the shape multiplies, or "" if there is none."""
    return f"F{percentage(rule.spr)}" if rule.times == "spr" else _(REFERENCE_POINT_NAMES.get(rule.times, ""))


def indicator_reference(case: Case, rule: Rule) -> str:
    """Return what an indicator of 1 means, or "" if the indicator is an amount or is not known."""
    first, last = case.monitoring.reference_years or ("", "")
    if isinstance(rule, AssessedShape):
        return stock_level(rule)
    if isinstance(rule, ProductionShape):
        return _("the fitted BMSY")
    if isinstance(rule, IndexRatio | ConstantHarvestRate) and rule.safeguard:
        return _("the safeguard's trigger")
    if isinstance(rule, IndexShape | ConstantHarvestRate):
        return _("the {first}–{last} mean", first=first, last=last)
    return _("the surveys' target") if type(rule) in (TargetRule, CombinedRule) else ""


def indicator_words(case: Case, rule: Rule, value: float) -> str:
    """Return a value of the stock indicator in words, such as "75% of Btrigger" or "20,000 t"."""
    if level := indicator_reference(case, rule):
        return _("{share} of {level}", share=percentage(value), level=level)
    return amount(value, indicator_unit(case, rule), 4)


def response_words(case: Case, rule: Shape, value: float) -> str:
    """Return a height of the shape, with its multiplier, in words, such as "an F of 85% of FMSY"."""
    values = {"share": percentage(value), "amount": amount(value, case.units.mass, 4)}
    gives = getattr(rule, "gives", "")
    if not value:
        return _("a TAC of zero")
    if isinstance(rule, ProductionShape):
        if gives == "f":
            return _("an F of {share} of the fitted FMSY", **values)
        return _("a TAC of {share} of the fitted MSY", **values)
    if gives == "change":
        return _("{share} of the last TAC", **values)
    if not isinstance(rule, AssessedShape):
        if gives == "harvest_rate":
            return _("a TAC of {amount} times the surveys' level", **values)
        return _("a TAC of {amount}", **values)
    level = fishing_level(rule)
    if gives == "harvest_rate":
        return _("a TAC of {share} of the exploitable biomass", **values)
    if gives == "catch":
        return _("{share} of the catch at {level}", level=level or _("an F of 1"), **values)
    if gives == "tac":
        return _("a TAC of {share} of MSY", **values) if level else _("a TAC of {amount}", **values)
    if level:
        return _("an F of {share} of {level}", level=level, **values)
    return _("an F of {f}", f=number(value, 4))
