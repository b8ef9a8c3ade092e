"""Every variable through time."""

from typing import Any

from dash import html

from mse_core.figures.comparison import by_cmp
from mse_core.figures.distributions import cumulative_chart
from mse_core.figures.envelopes import ENVELOPES, OVERLAY_PEN, default_envelopes, envelope_chart, reading
from mse_core.model.study import Study
from mse_core.study.evaluation import Evaluation
from mse_core.study.plan import Plan

from . import widgets
from .server.catalogue import cases_of_the_same_stock
from .shell.page import add_page, live
from .shell.selection import Selection
from .widgets import controls
from .widgets.comparing import chosen_scope, warnings_for

_BANDS = {"all": ENVELOPES, "80": (80,), "none": ()}


def results(selection: Selection) -> list[Any]:
    plan, evaluation = selection.plan, selection.evaluation
    scope, picker = chosen_scope(selection)
    comparison, choosers = by_cmp(plan, next(iter(scope.weights))), [picker]
    labels = {name: variable.label for name, variable in plan.variables.items()}
    variables = selection.choices("show", labels, plan.case.headline_variables)
    suited = next(
        name for name, widths in _BANDS.items() if widths == default_envelopes(len(comparison.entries))
    )
    bands = selection.choice("bands", _BANDS, suited)
    examples = selection.choice("runs", ("0", "3", "10"), "0")
    others = {other.id: other for other in cases_of_the_same_stock(plan.case)}
    laid_over = selection.choice("over", {"none", *others}, "none")
    overlay = (
        Evaluation(Plan(others[laid_over], Study()), selection.progress) if laid_over in others else None
    )
    overlay_options = {"none": "Nothing"} | {name: other.title for name, other in others.items()}
    legend = [(entry.name, entry.pen) for entry in comparison.entries]
    legend += [(f"{others[laid_over].title}, with its own rule", OVERLAY_PEN)] if overlay else []
    charts = [
        envelope_chart(evaluation, comparison, name, _BANDS[bands], int(examples), overlay)
        for name in variables
    ]
    spreads = [
        cumulative_chart(evaluation, comparison, name)
        for name in plan.case.headline_variables[:2]
        if name in variables
    ]
    return [
        widgets.toolbar(
            *choosers,
            controls.segmented(
                "Envelopes", "view.bands", {"all": "80, 90, 95%", "80": "80%", "none": "None"}, bands
            ),
            controls.segmented("Single futures", "view.runs", {"0": "None", "3": "3", "10": "10"}, examples),
            controls.segmented("Lay over", "view.over", overlay_options, laid_over) if others else None,
        ),
        widgets.folded(
            f"Variables: {len(variables)} of {len(labels)} shown",
            controls.chips("Show", "view.show", labels, variables),
            controls.patch_button("Show all", {"view.show": ",".join(labels)}, "link-button"),
            class_name="fold",
        ),
        widgets.subject(comparison.subject, widgets.legend(legend)),
        widgets.chart_grid(charts),
        html.P(reading(_BANDS[bands], plan, int(examples)), className="help"),
        warnings_for(scope),
        widgets.chart_grid(spreads),
    ]


add_page(__name__, "Projections", "What may happen to the stock, the catch and the surveys.", live(results))
