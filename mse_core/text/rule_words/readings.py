"""What a rule reads of the stock, and what a shape gives for it, as amounts in a sentence."""

from ...model.case import Case
from ...numerals import number, percentage
from ...performance.variables import REFERENCE_POINT_NAMES, reference_point_name
from ...procedures.forecast_rule import AssessedShape
from ...procedures.index_rules import ConstantHarvestRate, IndexRatio, IndexShape, SmoothedTrend
from ...procedures.procedure import Rule
from ...procedures.production_rule import ProductionShape
from ...procedures.reference_rules import ConstantCatch, NoFishing
from ...procedures.shapes import Shape
from ...procedures.survey_rules import CombinedRule, SlopeRule, TargetRule
from ...wording import _


def reads_a_level(rule: Rule) -> bool:
    """Whether its limits can be waived by the stock's level. A user's rule is taken to allow it."""
    if type(rule) is IndexRatio:
        return bool(rule.safeguard)
    return type(rule) not in (SlopeRule, SmoothedTrend, ConstantCatch, NoFishing)


def stock_level(rule: AssessedShape) -> str:
    """The name of the level that the stock is set against. Empty if it is read as it is."""
    if rule.over == "spr":
        return f"B{percentage(rule.spr)}"
    return {"ssb_unfished": _("the unfished SSB"), "nothing": ""}.get(
        rule.over, reference_point_name(rule.over)
    )


def fishing_level(rule: AssessedShape) -> str:
    """The name of the level that the shape multiplies. Empty if there is none."""
    return f"F{percentage(rule.spr)}" if rule.times == "spr" else _(REFERENCE_POINT_NAMES.get(rule.times, ""))


def reading_level(case: Case, rule: Rule) -> str:
    """What a reading of 1 stands for. Empty where it is an amount, or is not known."""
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


def reading_words(case: Case, rule: Rule, value: float) -> str:
    """Such as "75% of Btrigger", or "20,000 t"."""
    if level := reading_level(case, rule):
        return _("{share} of {level}", share=percentage(value), level=level)
    return f"{number(value, 4)} {indicator_unit(case, rule)}".strip()


def response_words(case: Case, rule: Shape, value: float) -> str:
    """What a height of the shape, with its multiplier, stands for: such as "an F of 85% of FMSY"."""
    values = {"share": percentage(value), "amount": f"{number(value, 4)} {case.units.mass}"}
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
