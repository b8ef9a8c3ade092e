"""What the pages that compare rules share: the choice of OM, pressable cells, and warnings."""

import json
from typing import Any

import dash
from dash import html

from mse_core.figures.data_lag import data_lag_note
from mse_core.figures.om_selection import OmSelection
from mse_core.figures.scorecard import result_warnings
from mse_core.text.verdicts import om_name, scope_name
from mse_core.wording import _

from ..shell.selection import Selection
from .cards import messages
from .controls import select

_REFERENCE = "reference set"  # no OM's id has a space


def chosen_scope(selection: Selection) -> tuple[OmSelection, Any]:
    """The reference set or one OM, as the link has it, and the control that changes it. One OM needs none."""
    plan = selection.plan
    is_pooled = len(plan.reference_weights) > 1
    options = {_REFERENCE: scope_name(plan, plan.reference_weights)} if is_pooled else {}
    options |= {om: om_name(plan, om) for om in (*plan.reference_weights, *plan.oms)}
    default = selection.choice("scope", options, next(iter(options)), quietly=True)  # as older links have it
    chosen = selection.choice("om", options, default, quietly=True)
    control = select(_("Shown on"), "view.om", options, chosen)
    return selection.scope("" if chosen == _REFERENCE else chosen), control if len(options) > 1 else None


def pressing(selection: Selection, about: tuple[Any, ...]) -> dict[str, Any]:
    """What a press on a cell does. Give it to table_card with the selection bound."""
    match about:
        case ("rule", slot):
            is_edited = slot == selection.link.editing
            patch, more = {"edit": str(slot)}, {"data-panel": "rules", "aria-pressed": str(is_edited).lower()}
        case ("om", om):
            patch, more = {"view.om": om}, {"data-reveal": ".outlook"}
        case ("order", order):
            patch, more = {"view.order": order}, {}
        case ("scores", slot, om):
            patch = {"view.cell": f"{slot}:{om}"}
            more = {"data-path": dash.get_relative_path("/performance"), "data-reveal": ".detail"}
        case _:
            return {}
    return {"data-patch": json.dumps(patch), **more}


def warnings_for(scope: OmSelection, with_slips: bool = True) -> html.Div:
    """For the OMs in view. A page that shows the case's slips beside its verdict leaves them out here.

    The same goes for the note on rules that see the present.
    """
    plan = scope.plan
    serious, footnotes = result_warnings(scope.evaluation, scope.weights)
    if not with_slips:
        serious = serious[len(scope.evaluation.warnings()) :]
    elif flattery := data_lag_note(plan):
        footnotes = [flattery, *footnotes]
    doubted = [
        _(
            "{om} is not validated, and is not counted. {reason}",
            om=plan.oms[om].name,
            reason=plan.oms[om].not_validated,
        )
        for om in scope.weights
        if om not in plan.counted_oms
    ]
    notes = [html.P(note, className="help") for note in footnotes]
    return html.Div([messages([*doubted, *serious], "warning", most=4), *notes], className="stack")
