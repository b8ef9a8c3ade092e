"""The Trade-offs page: what safety costs in catch, and how the rules compare."""

from typing import Any

from dash import html

from mse_core.errors import InputError
from mse_core.figures import tradeoffs
from mse_core.figures.om_selection import OmSelection
from mse_core.figures.tradeoffs import kobe_chart, kobe_shares_chart
from mse_core.model.statistic import Statistic
from mse_core.study.cmp_summary import key_statistics
from mse_core.wording import N_, _

from . import widgets
from .shell.page import add_page, live
from .shell.selection import Selection
from .widgets import controls
from .widgets.comparing import chosen_cmp, chosen_scope, warnings_for
from .widgets.frontier import FrontierView, frontier_size


def _frontier(selection: Selection, scope_control: Any) -> list[Any]:
    tracing = FrontierView(selection)
    try:
        sentence: Any = tracing.sentence()
        cards = [widgets.chart_card(tracing.chart(), "clickable", click="load"), tracing.table()]
    except InputError as error:  # the rest of the page can still be shown
        sentence = widgets.messages([error.diagnostic], "tip")
        cards = []
    return [
        sentence,
        widgets.toolbar(*tracing.controls(), scope_control),
        html.Div(cards, className="frontier"),
    ]


def _statistic_picker(
    selection: Selection, label: str, name: str, statistics: dict[str, Statistic], default: Statistic
) -> tuple[Statistic, Any]:
    options = statistics | {default.id: default}
    chosen = selection.choice(name, options, default.id, quietly=True)
    labels = {key: selection.plan.captions.label(statistic) for key, statistic in options.items()}
    return options[chosen], controls.select(label, f"view.{name}", labels, chosen, "")


def _comparisons(selection: Selection, scope: OmSelection) -> list[html.Figure]:
    statistics = selection.plan.offered_statistics
    key = key_statistics(selection.plan)
    x, x_control = _statistic_picker(selection, _("Across"), "x", statistics, key.catch)
    y, y_control = _statistic_picker(selection, _("Up"), "y", statistics, key.stock)
    with_box_plot = {
        name: statistic for name, statistic in statistics.items() if tradeoffs.has_box_plot(statistic)
    }
    boxed, box_control = _statistic_picker(selection, _("Statistic"), "spread", with_box_plot, key.catch)
    candidate, cmp_control = chosen_cmp(selection, _("Rule"), "")
    axes = html.Div([x_control, y_control], className="row")
    return [
        widgets.chart_card(tradeoffs.tradeoff_chart(scope, x, y), "tall", axes),
        widgets.chart_card(tradeoffs.box_chart(scope, boxed), "tall", box_control),
        widgets.chart_card(kobe_chart(scope), "tall"),
        widgets.chart_card(kobe_shares_chart(scope, candidate), "tall", cmp_control),
    ]


def results(selection: Selection) -> list[Any]:
    scope, scope_control = chosen_scope(selection)
    title = _("The rules side by side. Shown on: {scope}", scope=scope.name)
    return [
        *_frontier(selection, scope_control),
        warnings_for(scope),
        widgets.subject(title, widgets.rule_legend(scope.plan.candidates), scope.name),
        html.Div(_comparisons(selection, scope), className="chart-grid pairs"),
    ]


add_page(__name__, N_("Trade-offs"), N_("What does safety cost in catch?"), live(results, frontier_size))
