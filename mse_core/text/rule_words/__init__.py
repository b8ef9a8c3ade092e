"""Describes a CMP in plain sentences, with its actual settings."""

import inspect
from collections.abc import Callable, Iterable
from typing import Any

from ...procedures.biomass_rules import FixedFraction, HockeyStickRule, TemperatureFraction
from ...procedures.index_rules import ConstantHarvestRate, IndexRatio, IndexShape, SmoothedTrend
from ...procedures.parameters import parameters_of
from ...procedures.procedure import Rule
from ...procedures.reference_rules import ConstantCatch, NoFishing
from ...procedures.registry import needs_of_rule
from ...procedures.shapes import POINT_NAMES, AssessedShape, ProductionShape, Shape
from ...procedures.survey_rules import CombinedRule, SlopeRule, TargetRule
from ...study.candidates import Candidate, own_parameters, shown_setting
from ...study.plan import Plan
from ...wording import _
from . import rules, shapes
from .constraints import constraints_in_words


def rule_description(rule: Rule) -> str:
    """Return the docstring of the rule's class, or "" if it has none."""
    text = inspect.cleandoc(type(rule).__doc__ or "")
    # A dataclass with no docstring is given its signature as one.
    return "" if text.startswith(f"{type(rule).__name__}(") else text


def _as_declared(plan: Plan, rule: Rule) -> list[str]:
    """Describe a user's rule by its docstring and the labels of its parameters."""
    about = rule_description(rule).partition("\n\n")[0]
    lines = [" ".join(about.split()) or _("Its author has not described this rule.")]
    for name, declared in parameters_of(rule).items():
        if isinstance(rule, Shape) and name in POINT_NAMES and getattr(rule, name) is None:
            continue
        values = {"label": declared.label, "value": declared.shown(getattr(rule, name), plan.case.units.mass)}
        lines.append(
            _("{label} is {value} ({help}).", help=declared.help.rstrip("."), **values)
            if declared.help
            else _("{label} is {value}.", **values)
        )
    return lines


# By exact class: a plugin that extends one of these may do something else.
_WORDS: dict[type, Callable[[Plan, Any], Iterable[str]]] = {
    TargetRule: rules.target_rule,
    SlopeRule: rules.slope_rule,
    CombinedRule: rules.combined_rule,
    HockeyStickRule: rules.hockey_stick,
    FixedFraction: rules.guideline,
    TemperatureFraction: rules.guideline,
    ConstantCatch: rules.constant_catch,
    NoFishing: rules.no_fishing,
    IndexRatio: rules.index_ratio,
    ConstantHarvestRate: rules.harvest_rate,
    SmoothedTrend: rules.smoothed_trend,
    IndexShape: shapes.index_shape,
    AssessedShape: shapes.assessed_shape,
    ProductionShape: shapes.production_shape,
}


def rule_in_words(plan: Plan, candidate: Candidate) -> list[str]:
    """Return sentences that describe the rule, and then its constraints."""
    rule = candidate.procedure.rule
    lines = list(_WORDS.get(type(rule), _as_declared)(plan, rule))
    lines += constraints_in_words(plan, candidate.procedure)
    if "estimate" in needs_of_rule(rule):
        lines.append(_("It has no data lag: its estimate is of the TAC's own year."))
    return lines


def settings_line(plan: Plan, candidate: Candidate) -> str:
    """Return the rule's parameters by their symbols, as a paper would list them, without a shape's points."""
    case = plan.case
    procedure = candidate.procedure
    rule = candidate.procedure.rule
    return ", ".join(
        f"{parameter.symbol} {shown_setting(case, rule, parameter, procedure.settings[name])}"
        for name, parameter in own_parameters(case, candidate.cmp).items()
        if not (isinstance(rule, Shape) and name in POINT_NAMES)
    )
