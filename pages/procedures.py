"""The CMP in the sliders: its parameters in full, its equations, and what it does."""

import inspect
from typing import Any

from dash import html

from mse_core.figures.rules import response_charts
from mse_core.study.candidates import build_procedure, preset_of

from . import widgets
from .shell.page import add_page, form_area, live
from .shell.selection import Selection


def results(selection: Selection) -> list[Any]:
    return [widgets.chart_grid(response_charts(selection.plan, selection.candidate_in_sliders), "pairs")]


def details(selection: Selection) -> list[Any]:
    case, cmp = selection.case, selection.link.sliders
    preset, procedure = preset_of(case, cmp.preset), build_procedure(case, cmp.preset, {})
    steps = [
        html.Li([html.Div(formula, className="formula"), html.P(words, className="help")])
        for formula, words in getattr(procedure, "equations", ())
    ]
    timing = f"The TAC for year y uses surveys up to year y−{case.monitoring.lag}." * bool(
        case.monitoring.surveys
    )
    doc = inspect.getdoc(type(procedure)) or ""
    is_signature = doc.startswith(
        f"{type(procedure).__name__}("
    )  # what a dataclass has in place of a docstring
    about = html.P(
        ["" if is_signature else doc, " ", preset.note, " ", html.Span(preset.origin, className="badge")]
    )
    return [
        widgets.card(
            f"How it works: {preset.name}", about, html.Ol(steps, className="equations"), html.P(timing)
        ),
    ]


add_page(
    __name__,
    "Procedures",
    "The rule that turns each year's data into a TAC.",
    live(results),
    form_area("procedure-details", details),
)
