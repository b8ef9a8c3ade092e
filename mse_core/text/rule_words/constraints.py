"""The constraints in words."""

from ...numerals import percentage
from ...procedures.constraints import Constraints, Rule, setting_of
from ...procedures.index_rules import ConstantHarvestRate, IndexRatio
from ...procedures.survey_rules import CombinedRule, SlopeRule, TargetRule
from ...study.plan import Plan
from ...wording import _
from .amounts import mass
from .readings import reading_words


def _keeps_within(rule: Rule, change: float) -> bool:
    """Whether the rule's own limits, which have been told already, leave this one nothing to do."""
    is_always_limited = type(rule) in (TargetRule, SlopeRule, CombinedRule)
    return is_always_limited and all(setting_of(rule, name) <= change for name in ("delta_up", "delta_down"))


def _limits(plan: Plan, rule: Rule, constraints: Constraints) -> list[str]:
    """Those that can be waived, and the waiver."""
    lines = []
    if constraints.smoothing is not None:
        lines.append(
            _(
                "The result is averaged with the last TAC, which has a weight of {share}.",
                share=percentage(constraints.smoothing),
            )
        )
    if constraints.delta_up is not None:
        lines.append(
            _(
                "The TAC rises by at most {share} at a decision, unless the fishery was closed.",
                share=percentage(constraints.delta_up),
            )
        )
    if constraints.delta_down is not None:
        lines.append(
            _("The TAC falls by at most {share} at a decision.", share=percentage(constraints.delta_down))
        )
    if constraints.max_change is not None and not _keeps_within(rule, constraints.max_change):
        lines.append(
            _(
                "Any change is then held to {share}, unless the fishery was closed.",
                share=percentage(constraints.max_change),
            )
        )
    if constraints.max_step is not None:
        lines.append(_("No change is larger than {step}.", step=mass(plan, constraints.max_step)))
    if lines and type(rule) in (IndexRatio, ConstantHarvestRate) and setting_of(rule, "safeguard"):
        lines.append(_("Below the safeguard's trigger, the change is neither limited nor averaged."))
    if constraints.waived_below is not None:
        lines.append(
            _(
                "When the rule reads the stock as below {level}, the change is neither limited nor averaged.",
                level=reading_words(plan.case, rule, constraints.waived_below),
            )
        )
    return lines


def constraints_in_words(plan: Plan, rule: Rule, constraints: Constraints) -> list[str]:
    """A sentence for each that is on, in the order in which they apply."""
    lines = []
    if constraints.interval > 1:
        lines.append(
            _(
                "The TAC is set for {year} and every {interval} years after, and stays the same in between.",
                year=plan.timeline.first_advice_year,
                interval=constraints.interval,
            )
        )
    lines += _limits(plan, rule, constraints)
    if constraints.min_change is not None:
        lines.append(_("A change of under {share} is not made.", share=percentage(constraints.min_change)))
    if constraints.min_step is not None:
        lines.append(_("A change of under {step} is not made.", step=mass(plan, constraints.min_step)))
    if constraints.min_tac is not None:
        lines.append(
            _("Whatever the above, the TAC is never below {floor}.", floor=mass(plan, constraints.min_tac))
        )
    if constraints.max_tac is not None:
        lines.append(
            _("Whatever the above, the TAC is never above {cap}.", cap=mass(plan, constraints.max_tac))
        )
    return lines
