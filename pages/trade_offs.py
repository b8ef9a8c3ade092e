"""What is given up to get more of something else."""

from typing import Any

from dash import html

from mse_core.figures import tradeoffs
from mse_core.figures.kobe import kobe_chart, kobe_shares_chart
from mse_core.figures.style import pen
from mse_core.limits import MAX_PINNED_CMPS

from . import trade_offs_forms, widgets
from .shell.page import add_page, form_area, live
from .shell.selection import Selection
from .shell.tasks import link_edit
from .widgets import controls
from .widgets.comparing import chosen_scope


def _offer_more_cmps(selection: Selection) -> html.Div:
    if len(selection.plan.candidates) > 1:
        return html.Div()
    presets = list(selection.case.cmps)[:MAX_PINNED_CMPS]
    free = [slot for slot in range(1, MAX_PINNED_CMPS + 1) if slot not in selection.link.pins]
    pins = {f"pin.{slot}": preset for slot, preset in zip(free, presets, strict=False)}
    button = controls.patch_button(f"pin this case's {len(presets)} CMPs", pins, "link-button")
    return html.Div(
        ["A trade-off needs at least two CMPs. Pin some on the left, or", button], className="message tip"
    )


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
    summary = [plan.statistic(name) for name in headline]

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
        widgets.chart_card(tradeoffs.spider_chart(scope, summary), "tall"),
    ]
    return [
        _offer_more_cmps(selection),
        widgets.toolbar(scope_control),
        widgets.legend(((each.name, pen(each.colour)) for each in plan.candidates), with_markers=True),
        html.Div(cards, className="chart-grid pairs"),
        widgets.table_card(tradeoffs.quilt(scope, summary), "scores quilt"),
        widgets.table_card(tradeoffs.pooled_scorecard(selection.evaluation), "scores")
        if len(plan.oms) > 1
        else html.Div(),
    ]


_EDITORS = html.Div(
    [
        widgets.folded("Weights of the OMs", form_area("weights-form", trade_offs_forms.weights_editor)),
        widgets.folded(
            "Change or add criteria",
            form_area("criteria-form", trade_offs_forms.criteria_editor),
            link_edit("add-criterion", trade_offs_forms.add_criterion),
        ),
    ],
    className="folds",
)
add_page(
    __name__,
    "Trade-offs",
    "More catch usually means more risk. Which CMP strikes the balance you want?",
    _EDITORS,
    live(results),
)
