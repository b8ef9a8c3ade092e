"""Describes a CMP's constraints in sentences."""

from ...numerals import amount, percentage
from ...procedures.biomass_rules import HockeyStickRule
from ...procedures.index_rules import ConstantHarvestRate, IndexRatio
from ...procedures.procedure import Procedure
from ...study.plan import Plan
from ...study.setting_units import estimate_unit
from ...wording import _
from .amounts import indicator_words, mass


def _published_limits(plan: Plan, procedure: Procedure) -> list[str]:
    """Describe the Δ limits that are part of the rule's published definition."""
    rule = procedure.rule
    limits = procedure.published
    if limits.delta_up is None or limits.delta_down is None:
        return []
    shares = {"rise": percentage(limits.delta_up), "cut": percentage(limits.delta_down)}
    if isinstance(rule, HockeyStickRule):
        return [
            _(
                "The TAC rises by at most {rise} and falls by at most {cut} at each decision, "
                "unless the stock is below {trigger} or the fishery was closed.",
                trigger=amount(rule.trigger, estimate_unit(plan.case), 6),
                **shares,
            )
        ]
    return [
        _(
            "From one decision to the next, the TAC rises by at most {rise} and falls by at most {cut}.",
            **shares,
        )
    ]


def _is_always_tighter(procedure: Procedure, change: float) -> bool:
    """Return whether the published Δ limits already keep every change within this share."""
    limits = (procedure.published.delta_up, procedure.published.delta_down)
    return not isinstance(procedure.rule, HockeyStickRule) and all(
        limit is not None and limit <= change for limit in limits
    )


def _limits(plan: Plan, procedure: Procedure) -> list[str]:
    """Describe the constraints that can be waived, and the waiver."""
    rule = procedure.rule
    constraints = procedure.added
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
    if constraints.max_change is not None and not _is_always_tighter(procedure, constraints.max_change):
        lines.append(
            _(
                "Any change is then limited to {share}, unless the fishery was closed.",
                share=percentage(constraints.max_change),
            )
        )
    if constraints.max_step is not None:
        lines.append(_("No change is larger than {step}.", step=mass(plan, constraints.max_step)))
    if lines and isinstance(rule, IndexRatio | ConstantHarvestRate) and rule.safeguard:
        lines.append(_("Below the safeguard's trigger, the change is neither limited nor averaged."))
    if constraints.waived_below is not None:
        lines.append(
            _(
                "When the rule reads the stock as below {level}, the change is neither limited nor averaged.",
                level=indicator_words(plan.case, rule, constraints.waived_below),
            )
        )
    return lines


def constraints_in_words(plan: Plan, procedure: Procedure) -> list[str]:
    """Return a sentence for each constraint that is on."""
    constraints = procedure.constraints
    lines = _published_limits(plan, procedure)
    if constraints.interval > 1:
        lines.append(
            _(
                "The TAC is set for {year} and every {interval} years after, and stays the same in between.",
                year=plan.timeline.first_advice_year,
                interval=constraints.interval,
            )
        )
    lines += _limits(plan, procedure)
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
