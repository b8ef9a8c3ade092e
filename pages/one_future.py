"""The One future page: one replicate, year by year, to show how a rule works."""

from typing import Any

from dash import html

from mse_core.figures.replicate_view import ReplicateView, YearStep, replicate_charts, stock_variable
from mse_core.figures.style import enlarged, pen
from mse_core.numerals import numeral
from mse_core.study.candidates import Candidate
from mse_core.study.one_replicate import PERCENTILES, pick_replicate, replay_replicate, replayed_years
from mse_core.wording import N_, _

from . import widgets
from .shell.page import add_page, live
from .shell.selection import Selection
from .widgets import controls
from .widgets.comparing import chosen_cmp, chosen_om

_ALONE = "none"


def _player(years: range, year: int) -> html.Div:
    def step(sign: str, label: str, to: int, **data: str) -> html.Button:
        patch = {"view.year": str(min(max(to, years[0]), years[-1]))}
        return controls.patch_button(sign, patch, aria_label=label, title=label, **data)

    play = html.Button(
        [html.Span(_("▶ Play"), className="when-paused"), html.Span(_("❚❚ Pause"), className="when-playing")],
        className="button main",
        **controls.attributes(data_play=""),
    )
    return html.Div(
        [
            play,
            step("|◀", _("First year"), years[0], data_first=""),
            step("◀", _("The year before"), year - 1),
            html.B(str(year), className="headline", role="status"),
            step("▶", _("Next year"), year + 1, **({"data_next": ""} if year < years[-1] else {})),
            step("▶|", _("Last year"), years[-1]),
        ],
        className="row player",
    )


def _step(step: YearStep) -> html.Li:
    head = html.Div([html.Span(step.title), html.B(step.headline)], className="step-head")
    return html.Li([head, widgets.help_text(" ".join(step.lines))])


def _chosen_rules(selection: Selection) -> tuple[list[Candidate], list[Any]]:
    """Return the one or two CMPs to show, and the controls that choose them."""
    first, first_picker = chosen_cmp(selection, _("Rule"))
    others = {str(rule.colour): rule for rule in selection.plan.candidates if rule.colour != first.colour}
    names = {_ALONE: _("No other rule")} | {slot: rule.name for slot, rule in others.items()}
    second = selection.choice("beside", names, _ALONE, quietly=True)
    pickers = [first_picker, controls.select(_("Beside"), "view.beside", names, second)] if others else []
    return [first, others[second]] if second in others else [first], pickers


def results(selection: Selection, scale: float = 1) -> list[Any]:
    """Return the page's content. The Present page enlarges the charts by `scale`."""
    plan = selection.plan
    years = replayed_years(selection.plan)
    if not years:
        return [
            widgets.messages([_("The run ends before a rule can be seen to act. Give it more years.")], "tip")
        ]
    rules, pickers = _chosen_rules(selection)
    om, om_picker = chosen_om(selection, _("Shown on"))
    outcomes = {"typical": _("Typical"), "bad": _("Bad"), "good": _("Good")}
    outcome = selection.choice("luck", outcomes, "typical")
    year = int(selection.choice("year", list(map(str, years)), str(years[0]), quietly=True))

    # The replicate is chosen without the what-if, so that it stays the same when a what-if is added.
    scope = selection.scope(om)
    unchanged = selection.unchanged
    picked = pick_replicate(
        unchanged or selection.evaluation, om, scope.before(rules[0]).procedure, stock_variable(plan), outcome
    )
    views = [
        ReplicateView(
            plan,
            om,
            rule,
            replay_replicate(selection.evaluation, om, rule.procedure, picked),
            replay_replicate(unchanged, om, scope.before(rule).procedure, picked) if unchanged else None,
        )
        for rule in rules
    ]
    columns = [
        html.Div(
            [
                widgets.chart_card(enlarged(chart, scale), "panel", look=pen(view.candidate.colour)),
                html.Ol([_step(step) for step in view.steps(year)], className="card steps"),
            ],
            className="story",
        )
        for view, chart in zip(views, replicate_charts(views, year), strict=True)
    ]
    values = {"number": numeral(picked + 1), "count": numeral(plan.replicates), "rule": rules[0].name}
    notes = [
        _(
            "This is future {number} of {count}. Under “{rule}”, the stock does worse in {share} of them.",
            share=numeral(PERCENTILES[outcome], ".0%"),
            **values,
        ),
        _("Both rules have the same random variation.") if len(rules) > 1 else "",
        _("The dashed line is the same future without the what-if.") if unchanged else "",
        _("One future shows how a rule works, not how safe it is."),
    ]
    return [
        widgets.toolbar(
            _player(years, year), controls.segmented(_("Future"), "view.luck", outcomes, outcome)
        ),
        html.Div(columns, className="stories", **controls.attributes(data_count=len(columns))),
        widgets.toolbar(*pickers, om_picker),
        widgets.help_text(" ".join(filter(None, notes))),
    ]


add_page(
    __name__,
    N_("One future"),
    N_("Watch a rule at work, year by year."),
    live(results, lambda selection: selection.run_size),
)
