"""Every variable through time."""

from typing import Any

from dash import html

from mse_core.figures.envelopes import ENVELOPES, default_envelopes, envelope_chart, reading

from .components import controls, widgets
from .components.comparing import chosen_comparison, warnings_for
from .components.page import add_page
from .components.selection import Selection

_BANDS = {"all": ENVELOPES, "80": (80,), "none": ()}


def results(selection: Selection) -> list[Any]:
    plan = selection.plan
    comparison, choosers = chosen_comparison(selection)
    labels = {name: variable.label for name, variable in plan.variables.items()}
    variables = selection.choices("show", labels, plan.case.headline_variables)
    suited = next(
        name for name, widths in _BANDS.items() if widths == default_envelopes(len(comparison.entries))
    )
    bands = selection.choice("bands", _BANDS, suited)
    examples = selection.choice("runs", ("0", "3", "10"), "0")
    charts = [
        envelope_chart(selection.evaluation, comparison, name, _BANDS[bands], int(examples))
        for name in variables
    ]
    return [
        widgets.toolbar(
            *choosers,
            controls.segmented(
                "Envelopes", "view.bands", {"all": "80, 90, 95%", "80": "80%", "none": "None"}, bands
            ),
            controls.segmented("Single futures", "view.runs", {"0": "None", "3": "3", "10": "10"}, examples),
        ),
        widgets.folded(
            f"Variables: {len(variables)} of {len(labels)} shown",
            controls.chips("Show", "view.show", labels, variables),
            controls.patch_button("Show all", {"view.show": ",".join(labels)}, "link-button"),
            class_name="fold",
        ),
        html.Div(
            [html.H2(comparison.subject), widgets.entry_legend(comparison.entries)], className="subject"
        ),
        widgets.chart_grid(charts),
        html.P(f"{reading(_BANDS[bands], plan)} Grey is the past.", className="help"),
        warnings_for(selection, comparison),
    ]


add_page(__name__, "Projections", "What may happen to the stock, the catch and the surveys.", results)
