"""Figures as they stand in a sentence."""

from ...numerals import number
from ...study.plan import Plan


def amount(value: float, unit: str) -> str:
    return f"{number(value, 6)} {unit}"


def mass(plan: Plan, value: float) -> str:
    return amount(value, plan.case.units.mass)
