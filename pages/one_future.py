"""One future, year by year, which is how a rule is best understood."""

from typing import Any

from dash import html

from mse_core.figures.replicate_view import ReplicateView, YearStep, replicate_charts, stock_variable
from mse_core.figures.style import enlarged, pen
from mse_core.numerals import numeral
from mse_core.study.candidates import Candidate
from mse_core.study.one_replicate import PERCENTILES, pick_replicate, replay_replicate, replayed_years
from mse_core.text.verdicts import om_name
from mse_core.wording import N_, _

from . import widgets
from .shell.page import add_page, live
from .shell.selection import Selection
from .widgets import controls

_ALONE = "none"


def _player(years: range, year: int) -> html.Div:
    def step(sign: str, label: str, to: int, **marks: str) -> html.Button:
        patch = {"view.year": str(min(max(to, years[0]), years[-1]))}
        return controls.patch_button(sign, patch, aria_label=label, title=label, **marks)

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
    return html.Li([head, html.P(" ".join(step.lines), className="help")])


def _chosen_rules(selection: Selection) -> tuple[list[Candidate], list[Any]]:
    rules = {str(each.colour): each for each in selection.plan.candidates}
    names = {slot: each.name for slot, each in rules.items()}
    first = selection.choice("cmp", rules, str(selection.link.editing), quietly=True)
    others = {_ALONE: _("No other rule")} | {slot: name for slot, name in names.items() if slot != first}
    second = selection.choice("beside", others, _ALONE, quietly=True)
    pickers = [
        controls.select(_("Rule"), "view.cmp", names, first),
        controls.select(_("Beside"), "view.beside", others, second),
    ]
    return [rules[slot] for slot in (first, second) if slot in rules], pickers if len(rules) > 1 else []


def results(selection: Selection, scale: float = 1) -> list[Any]:
    """`scale` enlarges the charts, for Present."""
    plan, years = selection.plan, replayed_years(selection.plan)
    if not years:
        return [
            widgets.messages([_("The run ends before a rule can be seen to act. Give it more years.")], "tip")
        ]
    rules, pickers = _chosen_rules(selection)
    oms = {om: om_name(plan, om) for om in (*plan.reference_weights, *plan.oms)}
    om = selection.choice("om", oms, next(iter(oms)), quietly=True)
    lucks = {"typical": _("Typical"), "bad": _("Bad"), "good": _("Good")}
    luck = selection.choice("luck", lucks, "typical")
    year = int(selection.choice("year", list(map(str, years)), str(years[0]), quietly=True))

    # The future is picked without the what-if, so that asking one changes nothing else.
    scope, unchanged = selection.scope(om), selection.unchanged
    picked = pick_replicate(
        unchanged or selection.evaluation, om, scope.before(rules[0]).procedure, stock_variable(plan), luck
    )
    stories = [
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
                widgets.chart_card(enlarged(chart, scale), "panel", look=pen(story.candidate.colour)),
                html.Ol([_step(step) for step in story.steps(year)], className="card steps"),
            ],
            className="story",
        )
        for story, chart in zip(stories, replicate_charts(stories, year), strict=True)
    ]
    values = {"number": numeral(picked + 1), "count": numeral(plan.replicates), "rule": rules[0].name}
    notes = [
        _(
            "This is future {number} of {count}. Under “{rule}”, the stock does worse in {share} of them.",
            share=numeral(PERCENTILES[luck], ".0%"),
            **values,
        ),
        _("Both rules meet the same luck.") if len(rules) > 1 else "",
        _("The dashed line is the same future without the what-if.") if unchanged else "",
        _("One future shows how a rule works, not how safe it is."),
    ]
    on = controls.select(_("Shown on"), "view.om", oms, om)
    return [
        widgets.toolbar(_player(years, year), controls.segmented(_("Future"), "view.luck", lucks, luck)),
        html.Div(columns, className="stories", **controls.attributes(data_count=len(columns))),
        widgets.toolbar(*pickers, on if len(oms) > 1 else None),
        html.P(" ".join(filter(None, notes)), className="help"),
    ]


def _size(selection: Selection) -> int:
    return selection.plan.replicates * len(selection.plan.timeline.years)


add_page(__name__, N_("One future"), N_("Watch a rule at work, year by year."), live(results, _size))
