"""What is given up to get more of something else."""

from typing import Any

from dash import html

from mse_core.figures import tradeoffs
from mse_core.figures.kobe import kobe_chart, kobe_shares_chart
from mse_core.figures.style import pen

from . import widgets
from .shell.page import add_page, live
from .shell.selection import Selection
from .widgets import controls
from .widgets.comparing import chosen_scope


def _statistic_picker(
    selection: Selection, label: str, name: str, options: dict[str, str], default: str
) -> tuple[Any, Any]:
    chosen = selection.choice(
        name, options, default if default in options else next(iter(options)), quietly=True
    )
    return selection.plan.statistic(chosen), controls.select(
        label, f"view.{name}", options, chosen, size="xs"
    )


def results(selection: Selection) -> list[Any]:
    plan, headline = selection.plan, selection.case.headline_statistics
    scope, scope_control = chosen_scope(selection)
    labels = {name: plan.captions.label(statistic) for name, statistic in plan.statistics.items()}
    x, x_control = _statistic_picker(selection, "Across", "x", labels, headline[0])
    y, y_control = _statistic_picker(selection, "Up", "y", labels, headline[1])
    with_spread = {
        name: label for name, label in labels.items() if tradeoffs.has_spread(plan.statistics[name])
    }
    spread, spread_control = _statistic_picker(selection, "Statistic", "spread", with_spread, headline[0])
    shape = selection.choice("shape", ("box", "violin"), "box")
    candidates = {str(each.colour): each for each in plan.candidates}
    focus = selection.choice("cmp", candidates, next(iter(candidates)), quietly=True)
    focus_control = controls.select(
        "CMP", "view.cmp", {slot: each.name for slot, each in candidates.items()}, focus, size="xs"
    )

    cards = [
        widgets.chart_card(
            tradeoffs.tradeoff_chart(scope, x, y), "tall", html.Div([x_control, y_control], className="row")
        ),
        widgets.chart_card(
            tradeoffs.spread_chart(scope, spread, shape == "violin"),
            "tall",
            html.Div(
                [
                    spread_control,
                    controls.segmented("As", "view.shape", {"box": "Box", "violin": "Violin"}, shape),
                ],
                className="row",
            ),
        ),
        widgets.chart_card(kobe_chart(scope), "tall"),
        widgets.chart_card(kobe_shares_chart(scope, candidates[focus]), "tall", focus_control),
    ]
    return [
        widgets.toolbar(scope_control),
        widgets.legend(((each.name, pen(each.colour)) for each in plan.candidates), with_markers=True),
        html.Div(cards, className="chart-grid pairs"),
    ]


add_page(
    __name__,
    "Trade-offs",
    "More catch usually means more risk. Which CMP strikes the balance you want?",
    live(results),
)
