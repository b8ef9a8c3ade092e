"""For a projector: the sliders and one view, in large type. assets/presenting.css hides the rest."""

from typing import Any

from dash import html

from mse_core.figures import tradeoffs
from mse_core.figures.envelopes import envelope_chart
from mse_core.figures.kobe import kobe_chart
from mse_core.figures.scorecard import failure_matrix, headline_scorecard, verdict
from mse_core.figures.style import enlarged, pen

from . import widgets
from .shell.page import add_page, live
from .shell.selection import Selection
from .widgets import controls
from .widgets.comparing import chosen_comparison, chosen_scope, warnings_for

_VIEWS = {"outlook": "Stock and catch", "scores": "Scorecard", "trade-off": "Trade-off", "kobe": "Kobe plot"}


def _pooled_view(selection: Selection, view: str) -> tuple[list[Any], list[Any]]:
    plan = selection.plan
    scope, control = chosen_scope(selection)
    x, y = map(plan.statistic, plan.case.headline_statistics[:2])
    chart = kobe_chart(scope) if view == "kobe" else tradeoffs.tradeoff_chart(scope, x, y)
    legend = widgets.legend(((each.name, pen(each.colour)) for each in plan.candidates), with_markers=True)
    return [control], [legend, widgets.chart_grid([enlarged(chart)], "stage")]


def _compared_view(selection: Selection, view: str) -> tuple[list[Any], list[Any]]:
    evaluation = selection.evaluation
    comparison, choosers = chosen_comparison(selection)
    shown: list[Any]
    if view == "scores":
        shown = [widgets.table_card(headline_scorecard(evaluation, comparison), "scores compact")]
    else:
        variables = selection.case.headline_variables[:2] if view == "outlook" else [view]
        charts = [enlarged(envelope_chart(evaluation, comparison, name)) for name in variables]
        shown = [
            widgets.subject(comparison.subject, widgets.entry_legend(comparison.entries)),
            widgets.chart_grid(charts, "stage"),
        ]
    return choosers, [*shown, warnings_for(selection, comparison)]


def results(selection: Selection) -> list[Any]:
    plan, evaluation = selection.plan, selection.evaluation
    views = _VIEWS | ({"failures": "Failures, by CMP and OM"} if plan.criteria() else {})
    views |= {name: variable.label for name, variable in plan.variables.items()}
    view = selection.choice("stage", views, "outlook")
    choosers: list[Any] = []
    if view == "failures":
        shown = [widgets.table_card(failure_matrix(evaluation), "scores")]
    else:
        choosers, shown = (_pooled_view if view in ("trade-off", "kobe") else _compared_view)(selection, view)
    verdicts = [verdict(evaluation, candidate) for candidate in plan.candidates if plan.criteria()]
    return [
        widgets.toolbar(controls.select("View", "view.stage", views, view), *choosers),
        widgets.verdict_cards(verdicts, with_findings=False) if verdicts else html.Div(),
        *shown,
    ]


add_page(__name__, "Present", "The sliders and one view, in large type.", live(results))
