"""The unit of a rule's setting, where that depends on the case and on what the rule reads."""

from ..model.case import Case
from ..numerals import numeral
from ..procedures.biomass_rules import HockeyStickRule
from ..procedures.forecast_rule import AssessedShape
from ..procedures.parameters import Parameter
from ..procedures.procedure import Rule
from ..procedures.registry import needs_of_rule


def estimate_unit(case: Case) -> str:
    """Return the unit of the biomass estimate. SSB may be counted in eggs, and not as a mass."""
    estimate = case.om(case.default_oms[0]).estimate
    return case.units.ssb if estimate and estimate.of == "ssb" else case.units.mass


def indicator_unit(case: Case, rule: Rule) -> str:
    """Return the unit of the rule's stock indicator, or "" if that is a ratio."""
    if isinstance(rule, AssessedShape) and rule.over == "nothing":
        return case.units.ssb if rule.reads == "ssb" else case.units.mass
    return estimate_unit(case) if "estimate" in needs_of_rule(rule) else ""


def unit_of(case: Case, rule: Rule, parameter: Parameter) -> str:
    """Return the unit of a parameter, or "" for a plain number or a share."""
    if parameter.name == "waived_below" or (
        parameter.name == "trigger" and isinstance(rule, HockeyStickRule)
    ):
        return indicator_unit(case, rule)
    return case.units.mass if parameter.unit == "mass" else ""


def shown_setting(case: Case, rule: Rule, parameter: Parameter, value: float | None) -> str:
    """Format a parameter's value with its unit."""
    unit = unit_of(case, rule, parameter)
    if not unit or value is None:
        return parameter.shown(value)
    return f"{numeral(value, ',.0f' if value >= 1e9 else ',.10g')} {unit}"
