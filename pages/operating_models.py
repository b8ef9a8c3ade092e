"""The Operating models page: what each OM assumes, and the stock that it describes."""

from collections.abc import Callable
from typing import Any

from dash import html

from mse_core.figures import biology, reference_points
from mse_core.figures.comparison import om_pen
from mse_core.figures.environment import environment_charts
from mse_core.figures.style import Chart
from mse_core.text.verdicts import om_name
from mse_core.wording import N_

from . import widgets
from .operating_models_form import add_om, om_form
from .shell.page import add_page, form_area, live
from .shell.selection import Selection
from .shell.tasks import link_edit
from .widgets import controls


def chooser(selection: Selection) -> html.Div:
    """Return a card for each OM. Pressing a card chooses that OM."""
    plan = selection.plan
    cards = []
    for om in plan.available_oms.values():
        words: list[Any] = [html.B(om_name(plan, om.id)), html.Span(om.assumes, title=om.purpose)]
        if om.not_validated:
            words.append(html.Span(om.not_validated, className="doubt"))
        cards.append(controls.tick(words, "om", om.id, list(plan.oms), "tick om-card"))
    return html.Div(
        cards, className="om-cards", role="group", **controls.attributes(aria_label="Operating models")
    )


def _with_legend(selection: Selection, title: str, charts: list[Chart]) -> list[Any]:
    """Return the charts with a legend. Most OMs share their curves, so it names only those that are drawn."""
    plan = selection.plan
    drawn = biology.oms_drawn(plan, charts)
    legend = widgets.legend((om_name(plan, om), om_pen(plan, om)) for om in drawn)
    shared = "A curve that several OMs share is drawn once, in the colour of the first."
    return [
        widgets.subject(title, legend),
        html.P(shared if len(plan.oms) > 1 else "", className="help"),
        widgets.chart_grid(charts),
    ]


def _past(selection: Selection) -> list[Any]:
    charts = biology.history_charts(selection.plan)
    picker = None
    if ages := {str(age): str(age) for age in biology.ages_with_changing_mortality(selection.plan)}:
        age = selection.choice("age", ages, next(iter(ages)), quietly=True)
        charts.append(biology.mortality_history_chart(selection.plan, int(age)))
        picker = controls.segmented("Past M at age", "view.age", ages, age)
    return [*_with_legend(selection, "The past", charts), widgets.toolbar(picker)]


def _biology(selection: Selection) -> list[Any]:
    charts = [biology.recruitment_chart(selection.plan), *biology.at_age_charts(selection.plan)]
    return _with_legend(selection, "Biology", charts)


def _msy(selection: Selection) -> list[Any]:
    plan = selection.plan
    return [
        widgets.table_card(reference_points.msy_table(plan), "wrapping"),
        *_with_legend(selection, "Yield against F", [reference_points.yield_chart(plan)]),
        widgets.folded(
            "Every reference point",
            widgets.table_card(reference_points.reference_point_table(plan)),
            class_name="fold",
        ),
    ]


def _temperature(selection: Selection) -> list[Any]:
    return _with_legend(selection, "Temperature", environment_charts(selection.plan, selection.progress))


def _sources(selection: Selection) -> list[Any]:
    return [
        widgets.table_card(biology.purpose_table(selection.plan), "words"),
        widgets.table_card(biology.input_table(selection.plan), "words"),
    ]


def results(selection: Selection) -> list[Any]:
    """Show one part at a time, to keep the page short."""
    oms = selection.plan.oms.values()
    parts: dict[str, tuple[str, Callable[[Selection], list[Any]]]] = {}
    if any(om.history for om in oms):
        parts["past"] = "The past", _past
    parts |= {"biology": ("Biology", _biology), "msy": ("Reference points", _msy)}
    if any(om.environment for om in oms):
        parts["temperature"] = "Temperature", _temperature
    parts["sources"] = "Reasons and sources", _sources
    shown = selection.choice("part", parts, next(iter(parts)), quietly=True)
    titles = {name: title for name, (title, _draw) in parts.items()}
    return [
        widgets.toolbar(controls.segmented("Show", "view.part", titles, shown)),
        *parts[shown][1](selection),
    ]


add_page(
    __name__,
    N_("Operating models"),
    "Each OM is one possible truth about the stock. A good rule does well on all that are plausible.",
    form_area("om-cards", chooser),
    widgets.folded(
        "Add your own robustness test", form_area("om-form", om_form), link_edit("add-om", add_om)
    ),
    live(results),
)
