"""The Present page: one view in large type, for a projector. assets/presenting.css hides the rest."""

from functools import partial
from typing import Any

from dash import html

from mse_core.errors import InputError
from mse_core.figures.scorecard import criteria_grid, om_grid
from mse_core.figures.style import enlarged
from mse_core.figures.tradeoffs import kobe_chart, tradeoff_chart
from mse_core.study.cmp_summary import key_statistics
from mse_core.wording import N_, _

from . import one_future, widgets
from .shell.page import add_page, live, study_size
from .shell.selection import Selection
from .widgets import controls
from .widgets.comparing import Answer, base_case_first, chosen_scope, outlook, pressing
from .widgets.frontier import FrontierView, frontier_size

_PANEL_SCALE = 1.4


def _views(selection: Selection) -> dict[str, str]:
    plan = selection.plan
    views = {"outlook": _("Answer")}
    views |= {"failures": _("Stress tests")} if plan.primary_criteria else {}
    return views | {
        "scores": _("Criteria"),
        "trade-off": _("Trade-off"),
        "kobe": _("Kobe plot"),
        "future": _("One future"),
    }


def _trade_off(selection: Selection) -> list[Any]:
    """Return the frontier of the rule being edited. If it has none, return a chart of the rules only."""
    tracing = FrontierView(selection)
    key = key_statistics(selection.plan)
    try:
        sentence: Any = tracing.sentence()
        chart = tracing.chart()
    except InputError as error:
        sentence = widgets.messages([error.diagnostic], "tip")
        chart = tradeoff_chart(tracing.scope, key.catch, key.stock)
    card = widgets.chart_card(enlarged(chart), "clickable", click="load")
    return [sentence, html.Div(card, className="chart-grid stage")]


def _size(selection: Selection) -> int:
    is_traced = selection.link.keys.get("view.stage") == "trade-off"
    return frontier_size(selection) if is_traced else study_size(selection)


def _view_content(selection: Selection, view: str) -> list[Any]:
    plan = selection.plan
    scope, _picker = chosen_scope(selection)
    press = partial(pressing, selection)
    if view == "failures":
        grid = widgets.table_card(om_grid(selection.evaluation, selection.unchanged), "grid by-om", press)
        return [Answer(selection).sentence(), grid]
    if view == "future":
        return one_future.results(selection, _PANEL_SCALE)
    if view == "scores":
        return [widgets.table_card(criteria_grid(scope), "grid", press)]
    if view in plan.variables:
        return outlook(scope, plan.candidates, [view], _PANEL_SCALE)
    if view == "trade-off":
        return _trade_off(selection)
    return [widgets.rule_legend(plan.candidates), widgets.chart_grid([enlarged(kobe_chart(scope))], "stage")]


def results(selection: Selection) -> list[Any]:
    plan = selection.plan
    views = _views(selection)
    variables = {name: variable.label for name, variable in plan.variables.items()}
    view = selection.choice("stage", views | variables, "outlook")
    scope, picker = chosen_scope(selection)
    others = controls.select(
        _("Through time"),
        "view.stage",
        variables,
        view if view in variables else None,
        placeholder=_("Choose a variable"),
    )
    tools = widgets.toolbar(
        controls.segmented(_("View"), "view.stage", views, view),
        others,
        None if view in ("failures", "future") else picker,
    )
    if view != "outlook":
        return [*_view_content(selection, view), tools]

    def page(answer: Answer) -> list[Any]:
        panels = outlook(scope, answer.candidates, scale=_PANEL_SCALE)
        return [
            html.Div([answer.sentence(), answer.table(with_notes=False)], id="answer", className="stack"),
            *panels,
            tools,
        ]

    return base_case_first(selection, "present", page)


def _preview(selection: Selection) -> list[Any]:
    if selection.link.keys.get("view.stage", "outlook") != "outlook":
        return []
    return outlook(chosen_scope(selection)[0], selection.plan.candidates, scale=_PANEL_SCALE)


add_page(__name__, N_("Present"), N_("One view, in large type."), live(results, _size, preview=_preview))
