"""What a CMP does, in plain sentences that hold its actual settings."""

import inspect
from collections.abc import Callable
from typing import Any

from ...procedures.biomass_rules import FixedFraction, HockeyStickRule, TemperatureFraction
from ...procedures.forecast_rule import AssessedShape
from ...procedures.index_rules import ConstantHarvestRate, IndexRatio, IndexShape, SmoothedTrend
from ...procedures.parameters import parameters_of
from ...procedures.procedure import Rule
from ...procedures.production_rule import ProductionShape
from ...procedures.reference_rules import ConstantCatch, NoFishing
from ...procedures.registry import needs_of_rule
from ...procedures.shapes import POINT_NAMES, Shape
from ...procedures.survey_rules import CombinedRule, SlopeRule, TargetRule
from ...study.candidates import Candidate, own_parameters
from ...study.plan import Plan
from ...study.setting_units import shown_setting
from ...wording import _
from . import biomass_rules, index_rules, shapes, survey_rules
from .constraints import constraints_in_words


def _as_declared(plan: Plan, rule: Rule) -> list[str]:
    """A user's rule speaks for itself, through its docstring and the words of its parameters."""
    about = inspect.cleandoc(type(rule).__doc__ or "").partition("\n\n")[0]
    # A dataclass with no docstring is given its signature as one.
    is_described = about and not about.startswith(f"{type(rule).__name__}(")
    lines = [" ".join(about.split()) if is_described else _("Its author has not described this rule.")]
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
_WORDS: dict[type, Callable[[Plan, Any], list[str]]] = {
    TargetRule: survey_rules.target_rule,
    SlopeRule: survey_rules.slope_rule,
    CombinedRule: survey_rules.combined_rule,
    HockeyStickRule: biomass_rules.hockey_stick,
    FixedFraction: biomass_rules.guideline,
    TemperatureFraction: biomass_rules.guideline,
    ConstantCatch: biomass_rules.constant_catch,
    NoFishing: biomass_rules.no_fishing,
    IndexRatio: index_rules.index_ratio,
    ConstantHarvestRate: index_rules.harvest_rate,
    SmoothedTrend: index_rules.smoothed_trend,
    IndexShape: shapes.index_shape,
    AssessedShape: shapes.assessed_shape,
    ProductionShape: shapes.production_shape,
}


def rule_in_words(plan: Plan, candidate: Candidate) -> list[str]:
    """Whole sentences, in the order in which the TAC is worked out: the rule, and then its constraints."""
    rule = candidate.procedure.rule
    lines = _WORDS.get(type(rule), _as_declared)(plan, rule)
    lines += constraints_in_words(plan, candidate.procedure)
    if "estimate" in needs_of_rule(rule):
        lines.append(_("It sees the present: its estimate is of the TAC's own year, with no wait for data."))
    return lines


def settings_line(plan: Plan, candidate: Candidate) -> str:
    """The rule's own parameters by their symbols, as a paper would list them. A shape's points are in its words."""
    case, procedure, rule = plan.case, candidate.procedure, candidate.procedure.rule
    return ", ".join(
        f"{each.symbol} {shown_setting(case, rule, each, procedure.settings[name])}"
        for name, each in own_parameters(case, candidate.cmp).items()
        if not (isinstance(rule, Shape) and name in POINT_NAMES)
    )
