"""Warnings about what happened in the simulations: TACs that could not be caught, or could not be set."""

from collections.abc import Collection, Iterator, Mapping, Sequence

from ..diagnostics import Diagnostic, warning
from ..numerals import numeral, percentage
from ..procedures.shapes import ProductionShape
from ..study.candidates import Candidate
from ..study.evaluation import Evaluation, Shortfalls
from ..study.plan import Plan
from ..wording import N_, _, listed
from .verdicts import om_name

RARE_SHORTFALL = "rare-catch-shortfall"  # the code of the one warning that is shown in small print
_RARE = 0.01  # of replicates
_MOST_NAMED = 3


def _worst_first(plan: Plan, by_om: Mapping[str, float], least: float = 0) -> tuple[float, Sequence[str]]:
    """Return the highest value, and the names of the OMs whose value is above 0 and at least `least`."""
    oms = sorted((om for om, value in by_om.items() if value and value >= least), key=lambda om: -by_om[om])
    return max(by_om.values()), [om_name(plan, om) for om in oms]


def _some(names: Sequence[str]) -> str:
    if len(names) > _MOST_NAMED:
        return _("{om} and {count} other OMs", om=names[0], count=len(names) - 1)
    return listed(names)


def _cmp_warnings(
    plan: Plan, candidate: Candidate, by_om: Mapping[str, Shortfalls]
) -> Iterator[tuple[float, Diagnostic]]:
    """Yield each warning about one CMP, after the share of its replicates or decisions that are affected."""
    rule = candidate.name
    share, oms = _worst_first(plan, {om: run.share_of_replicates_capped for om, run in by_om.items()}, _RARE)
    if oms:
        template = (
            N_("“{rule}”: in {share:.1%} of futures the whole TAC could not be caught in some year ({oms}).")
            if len(oms) == 1
            else N_(
                "“{rule}”: in up to {share:.1%} of futures the whole TAC could not be caught in some year "
                "({oms})."
            )
        )
        yield share, warning("catch-shortfall", template, rule=rule, share=share, oms=_some(oms))
    years, oms = _worst_first(plan, {om: run.years_held for om, run in by_om.items()})
    if oms and not isinstance(candidate.procedure.rule, ProductionShape):
        template = (
            N_("“{rule}”: the TAC was left unchanged in 1 year, because there were no usable data ({oms}).")
            if years == 1
            else N_(
                "“{rule}”: the TAC was left unchanged in {years:,} years, because there were no usable data "
                "({oms})."
            )
        )
        yield 1.0, warning("no-usable-data", template, rule=rule, years=years, oms=_some(oms))
        return
    share, oms = _worst_first(plan, {om: run.share_of_decisions_held for om, run in by_om.items()})
    if oms:
        template = N_(
            "“{rule}”: its model could not be fitted at up to {share} of its decisions, so the TAC was left "
            "unchanged ({oms})."
        )
        shown = numeral(share, ".0%") if share >= 0.1 else percentage(share, 2)
        yield share, warning("rule-fit-failed", template, rule=rule, share=shown, oms=_some(oms))


def run_warnings(evaluation: Evaluation, oms: Collection[str] | None = None) -> list[Diagnostic]:
    """Return the warnings for these OMs, or for all the study's, with the most serious first."""
    plan = evaluation.plan
    ranked: list[tuple[float, Diagnostic]] = []
    rare = []
    for candidate in plan.candidates:
        by_om = {om: evaluation.shortfalls(om, candidate.procedure) for om in oms or plan.oms}
        ranked += _cmp_warnings(plan, candidate, by_om)
        if 0 < max(run.share_of_replicates_capped for run in by_om.values()) < _RARE:
            rare.append(candidate.name)
    if rare:
        template = N_("In under 1% of futures the whole TAC could not be caught: {rules}.")
        ranked.append((0, warning(RARE_SHORTFALL, template, rules=rare)))
    return [diagnostic for _share, diagnostic in sorted(ranked, key=lambda pair: -pair[0])]
