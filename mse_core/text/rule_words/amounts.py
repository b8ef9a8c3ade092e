"""Figures as they stand in a sentence."""

from ...numerals import number, percentage
from ...procedures.change_limit import ChangeLimit
from ...study.plan import Plan


def amount(value: float, unit: str) -> str:
    return f"{number(value, 6)} {unit}"


def mass(plan: Plan, value: float) -> str:
    return amount(value, plan.case.units.mass)


def own_limits(rule: ChangeLimit) -> dict[str, str]:
    """The placeholders {rise} and {cut}."""
    return {"rise": percentage(rule.delta_up), "cut": percentage(rule.delta_down)}
