"""The OMs: what each assumes, and the stock that it describes."""

from typing import Any

from dash import html

from mse_core.figures import biology
from mse_core.figures.comparison import om_pen
from mse_core.figures.environment import environment_charts
from mse_core.figures.style import Chart

from . import widgets
from .operating_models_form import add_om, om_form
from .shell.page import add_page, form_area, live
from .shell.selection import Selection
from .shell.tasks import link_edit
from .widgets import controls


def chooser(selection: Selection) -> html.Div:
    plan = selection.plan
    cards = [
        controls.tick(
            [
                html.B([om.name, " ", html.Span(om.id, className="om-id")]),
                html.Span(om.assumes),
                html.Span(om.purpose, className="help"),
            ],
            "om",
            om.id,
            list(plan.oms),
            "tick om-card",
        )
        for om in plan.available_oms.values()
    ]
    return html.Div(
        cards, className="om-cards", role="group", **controls.attributes(aria_label="Operating models")
    )


def _section(title: str, charts: list[Chart]) -> html.Div:
    return html.Div([html.H2(title), widgets.chart_grid(charts)] if charts else [], className="stack")


def results(selection: Selection) -> list[Any]:
    plan = selection.plan
    charts = [
        *biology.history_charts(plan),
        biology.recruitment_chart(plan),
        biology.yield_chart(plan),
        *biology.at_age_charts(plan),
    ]
    legend = widgets.legend((om.name, om_pen(plan, om.id)) for om in plan.oms.values())
    return [
        widgets.subject("The chosen OMs", legend),
        html.P(
            "Where OMs share a curve, it is drawn once, in the colour of the first." * (len(plan.oms) > 1),
            className="help",
        ),
        widgets.chart_grid(charts),
        _section("Natural mortality by age and year", biology.mortality_history_charts(plan)),
        _section("Temperature", environment_charts(plan, selection.progress)),
        widgets.table_card(biology.reference_point_table(plan)),
        widgets.table_card(biology.input_table(plan), "words"),
    ]


add_page(
    __name__,
    "Operating models",
    "Each OM is one possible truth about the stock. A good rule does well on all that are plausible.",
    form_area("om-cards", chooser),
    widgets.folded(
        "Add your own robustness test", form_area("om-form", om_form), link_edit("add-om", add_om)
    ),
    live(results),
)
