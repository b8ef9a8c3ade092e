"""The first page: results at once, and what to try."""

from typing import Any

from dash import html

from mse_core.figures.envelopes import default_envelopes, envelope_chart, reading
from mse_core.figures.scorecard import headline_scorecard, verdict
from mse_core.study.candidates import parameters_in

from . import widgets
from .shell.page import add_page, live
from .shell.selection import Selection
from .widgets.comparing import chosen_comparison, warnings_for

_COLUMNS_BESIDE_CHARTS = 3


def _what_to_try(selection: Selection) -> html.P:
    first = next(iter(parameters_in(selection.case, selection.link.sliders.preset).values()), None)
    step = ["Drag ", html.B(first.symbol), " on the left"] if first else ["Choose a procedure on the left"]
    return html.P(
        [html.B("Try this. "), *step, " and watch the results change. Press ", html.B("Pin"), " to keep a rule, "
         "then add an ", html.B("operating model"), " to see how it copes with bad news."],
        className="message tip",
    )  # fmt: skip


def results(selection: Selection) -> list[Any]:
    plan, evaluation = selection.plan, selection.evaluation
    comparison, controls = chosen_comparison(selection)
    charts = [
        envelope_chart(evaluation, comparison, variable) for variable in plan.case.headline_variables[:2]
    ]
    table = headline_scorecard(evaluation, comparison)
    verdicts = [verdict(evaluation, candidate) for candidate in plan.candidates if plan.criteria()]
    how_to_read = html.P(reading(default_envelopes(len(comparison.entries)), plan), className="help")
    pictures = html.Div(
        [
            widgets.subject(comparison.subject, widgets.entry_legend(comparison.entries)),
            widgets.chart_grid(charts),
            how_to_read,
        ]
    )
    layout = "overview beside" if len(comparison.entries) <= _COLUMNS_BESIDE_CHARTS else "overview"
    return [
        _what_to_try(selection),
        widgets.verdict_cards(verdicts, with_findings=False),
        widgets.toolbar(*controls),
        html.Div([pictures, widgets.table_card(table, "scores compact")], className=layout),
        warnings_for(selection, comparison),
        html.P(f"{plan.case.summary} {plan.case.citation}", className="help"),
    ]


add_page(
    __name__,
    "Overview",
    "Does this harvest rule keep the stock healthy and the catches coming?",
    live(results),
    path="/",
)
