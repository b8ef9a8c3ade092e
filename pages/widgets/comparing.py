"""The controls that choose which runs a page sets side by side."""

from typing import Any

from mse_core.figures.comparison import Comparison, by_cmp, by_om, natural_grouping
from mse_core.figures.scorecard import shortfall_warnings
from mse_core.figures.tradeoffs import Scope

from ..shell.selection import Selection
from .cards import messages
from .controls import segmented

_POOLED = "reference set"


def chosen_comparison(selection: Selection) -> tuple[Comparison, list[Any]]:
    """The comparison in the URL, and the controls that change it. With one OM and one CMP there are none."""
    plan = selection.plan
    by = selection.choice("by", ("cmp", "om"), natural_grouping(plan))
    controls = []
    if len(plan.oms) > 1 or len(plan.candidates) > 1:
        controls.append(segmented("Compare", "view.by", {"cmp": "CMPs", "om": "OMs"}, by))
    if by == "cmp":
        options = {om.id: om.name for om in plan.oms.values()}
        focus = selection.choice("om", options, next(iter(options)), quietly=True)
        comparison, label = by_cmp(plan, focus), "On"
    else:
        candidates = {str(candidate.colour): candidate for candidate in plan.candidates}
        options = {slot: candidate.name for slot, candidate in candidates.items()}
        focus = selection.choice("cmp", options, next(iter(options)), quietly=True)
        comparison, label = by_om(plan, candidates[focus]), "For"
    if len(options) > 1:
        controls.append(segmented(label, "view.om" if by == "cmp" else "view.cmp", options, focus))
    return comparison, controls


def chosen_scope(selection: Selection) -> tuple[Scope, Any]:
    plan = selection.plan
    options = {_POOLED: "Reference set"} | {om.id: om.name for om in plan.oms.values()}
    chosen = selection.choice("scope", options, _POOLED, quietly=True)
    scope = Scope(selection.evaluation, plan.reference_weights if chosen == _POOLED else {chosen: 1.0})
    return scope, segmented("On", "view.scope", options, chosen) if len(plan.oms) > 1 else None


def warnings_for(selection: Selection, comparison: Comparison) -> Any:
    pairs = [(entry.om, entry.candidate) for entry in comparison.entries]
    return messages(
        selection.evaluation.warnings() + shortfall_warnings(selection.evaluation, pairs), "warning", most=3
    )
