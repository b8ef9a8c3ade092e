"""Pass and fail, by management objective."""

from typing import Any

from dash import html

from mse_core.figures.scorecard import comparison_scorecard, failure_matrix, verdict

from . import widgets
from .shell.page import add_page, live
from .shell.selection import Selection
from .widgets import controls
from .widgets.comparing import chosen_comparison, warnings_for


def results(selection: Selection) -> list[Any]:
    plan, evaluation = selection.plan, selection.evaluation
    comparison, choosers = chosen_comparison(selection)
    formulas = selection.choice("formulas", ("show", "hide"), "hide")
    candidates = plan.candidates if plan.criteria() else []
    has_matrix = len(candidates) > 1 and len(plan.oms) > 1
    return [
        widgets.verdict_cards([verdict(evaluation, each) for each in candidates], with_findings=True),
        widgets.table_card(failure_matrix(evaluation), "scores") if has_matrix else html.Div(),
        widgets.toolbar(
            *choosers,
            controls.segmented("Formulas", "view.formulas", {"hide": "On hover", "show": "Shown"}, formulas),
        ),
        widgets.table_card(
            comparison_scorecard(evaluation, comparison, formulas=formulas == "show"), "scores"
        ),
        warnings_for(selection, comparison),
    ]


add_page(__name__, "Performance", "How each CMP measures up to the management objectives.", live(results))
