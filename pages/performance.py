"""The Performance page: where each rule fails, and how badly."""

from functools import partial
from typing import Any

from dash import html

from mse_core.figures.scorecard import criteria_grid, om_grid, scorecard
from mse_core.text.study_description import scope_line
from mse_core.wording import N_, _

from . import performance_forms as forms
from . import widgets
from .shell.page import add_page, form_area, live
from .shell.selection import Selection
from .shell.tasks import link_edit
from .widgets import controls
from .widgets.comparing import chosen_scope, pressing, warnings_for


def _detail(selection: Selection) -> html.Div:
    """Return the table of all the statistics for the cell that was pressed."""
    plan = selection.plan
    slot, _colon, om = selection.link.keys.get("view.cell", "").partition(":")
    candidates = [candidate for candidate in plan.candidates if str(candidate.colour) == slot]
    if not candidates or (om and om not in plan.oms):
        return html.Div()
    scope = selection.scope(om)
    formulas = selection.choice("formulas", ("show", "hide"), "hide")
    about = [widgets.help_text(f"{plan.oms[om].assumes} {plan.oms[om].purpose}")] if om else []
    tools = widgets.toolbar(
        controls.segmented(
            _("Formulas"), "view.formulas", {"hide": _("Hidden"), "show": _("Shown")}, formulas
        ),
        controls.patch_button(_("Close the detail"), {"view.cell": None}),
    )
    table = widgets.table_card(scorecard(scope, candidates, formulas == "show"), "scores")
    return html.Div([tools, *about, table], className="stack detail", tabIndex=-1)


def results(selection: Selection) -> list[Any]:
    plan = selection.plan
    press = partial(pressing, selection)
    views = {"oms": _("Operating models")} if plan.primary_criteria and len(plan.oms) > 1 else {}
    views |= {
        "criteria": _("Criteria") if plan.criteria() else _("Main statistics"),
        "all": _("Every statistic"),
    }
    view = selection.choice("grid", views, next(iter(views)), quietly=True)
    scope, picker = chosen_scope(selection)
    if view == "oms":
        scope = selection.scope()
        picker = None
        grid = widgets.table_card(om_grid(selection.evaluation, selection.unchanged), "grid by-om", press)
    elif view == "criteria":
        grid = widgets.table_card(criteria_grid(scope), "grid", press)
    else:
        grid = widgets.table_card(scorecard(scope), "scores")
    return [
        widgets.toolbar(
            controls.segmented(_("Rules against"), "view.grid", views, view),
            forms.set_chooser(selection),
            picker,
        ),
        grid,
        widgets.help_text(scope_line(plan) if view == "oms" else ""),
        _detail(selection),
        warnings_for(scope),
    ]


add_page(
    __name__,
    N_("Performance"),
    N_("Where does each rule fail, and how badly? Press a cell for its detail."),
    live(results),
    widgets.folded(N_("Report more statistics"), form_area("statistics-form", forms.statistics_chooser)),
    widgets.folded(
        N_("Change or add criteria"),
        form_area("criteria-form", forms.criteria_editor),
        link_edit("add-criterion", forms.add_criterion),
    ),
    widgets.folded(
        N_("Roles and weights of the operating models"), form_area("weights-form", forms.weights_editor)
    ),
)
