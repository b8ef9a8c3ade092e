"""Describes a CMP's constraints in sentences."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ...numerals import amount, percentage
from ...procedures.biomass_rules import HockeyStickRule
from ...procedures.index_rules import ConstantHarvestRate, IndexRatio
from ...procedures.procedure import Procedure
from ...study.candidates import estimate_unit
from ...study.plan import Plan
from ...wording import N_, _
from .shapes import indicator_words, mass

_LIMITS = {
    "smoothing": N_("The result is averaged with the last TAC, which has a weight of {share}."),
    "delta_up": N_("The TAC rises by at most {share} at a decision, unless the fishery was closed."),
    "delta_down": N_("The TAC falls by at most {share} at a decision."),
    "max_change": N_("Any change is then limited to {share}, unless the fishery was closed."),
    "max_step": N_("No change is larger than {amount}."),
}
_NEVER_WAIVED = {
    "min_change": N_("A change of under {share} is not made."),
    "min_step": N_("A change of under {amount} is not made."),
    "min_tac": N_("The TAC is never below {amount}, unless a cap is lower."),
    "max_tac": N_("Whatever the above, the TAC is never above {amount}."),
}


def _published_limits(plan: Plan, procedure: Procedure) -> Iterator[str]:
    """Describe the limits on the TAC's change that are part of the rule's published definition."""
    rule = procedure.rule
    limits = procedure.published
    if limits.delta_up is None or limits.delta_down is None:
        return
    shares = {"rise": percentage(limits.delta_up), "cut": percentage(limits.delta_down)}
    if isinstance(rule, HockeyStickRule):
        yield _(
            "The TAC rises by at most {rise} and falls by at most {cut} at each decision, "
            "unless the stock is below {trigger} or the fishery was closed.",
            trigger=amount(rule.trigger, estimate_unit(plan.case), 6),
            **shares,
        )
    else:
        yield _(
            "From one decision to the next, the TAC rises by at most {rise} and falls by at most {cut}.",
            **shares,
        )


def _is_always_tighter(procedure: Procedure, change: float) -> bool:
    """Return whether the published Δ limits already keep every change within this share."""
    limits = (procedure.published.delta_up, procedure.published.delta_down)
    return not isinstance(procedure.rule, HockeyStickRule) and all(
        limit is not None and limit <= change for limit in limits
    )


def _sentences(plan: Plan, templates: dict[str, str], values: dict[str, Any]) -> list[str]:
    return [
        _(template, share=percentage(values[name]), amount=mass(plan, values[name]))
        for name, template in templates.items()
        if values[name] is not None
    ]


def constraints_in_words(plan: Plan, procedure: Procedure) -> list[str]:
    """Return a sentence for each constraint that is on."""
    rule = procedure.rule
    added = procedure.added
    lines = list(_published_limits(plan, procedure))
    if added.interval > 1:
        lines.append(
            _(
                "The TAC is set for {year} and every {interval} years after, and stays the same in between.",
                year=plan.timeline.first_advice_year,
                interval=added.interval,
            )
        )
    if added.max_change is not None and _is_always_tighter(procedure, added.max_change):
        added = replace(added, max_change=None)
    limits = _sentences(plan, _LIMITS, vars(added))
    if limits and isinstance(rule, IndexRatio | ConstantHarvestRate) and rule.safeguard:
        limits.append(_("Below the safeguard's trigger, the change is neither limited nor averaged."))
    if added.waived_below is not None:
        limits.append(
            _(
                "When the rule reads the stock as below {level}, the change is neither limited nor averaged.",
                level=indicator_words(plan.case, rule, added.waived_below),
            )
        )
    return lines + limits + _sentences(plan, _NEVER_WAIVED, vars(procedure.constraints))
