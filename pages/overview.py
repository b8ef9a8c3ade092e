"""The first page: which rule, and at what cost?"""

from typing import Any

from dash import html

from mse_core.text.rule_words import rule_in_words
from mse_core.wording import N_, _

from .shell.page import add_page, live
from .shell.selection import Selection
from .widgets import fold, subject
from .widgets.comparing import Answer, base_case_first, chosen_scope, outlook, warnings_for


def _in_words(answer: Answer) -> html.Details:
    entries = []
    for rule in answer.candidates:
        entries += [html.Dt(rule.name), html.Dd(" ".join(rule_in_words(answer.plan, rule)))]
    return fold(_("The rules in words"), html.Dl(entries, className="in-words"))


def _page(answer: Answer) -> list[Any]:
    case = answer.plan.case
    scope, picker = chosen_scope(answer.selection)
    shown_on = html.Span(scope.name) if picker is None else picker
    heading = subject(_("Stock and catch under each rule"), shown_on, scope.name)
    return [
        html.Div([answer.sentence(), answer.table()], id="answer", className="stack"),
        html.Div([heading, *outlook(scope, answer.candidates)], className="stack outlook"),
        warnings_for(scope, with_case_warnings=False),
        _in_words(answer),
        html.P(f"{case.summary} {case.citation}", className="help"),
    ]


def results(selection: Selection) -> list[Any]:
    return base_case_first(selection, "overview", _page)


def _preview(selection: Selection) -> list[Any]:
    return outlook(chosen_scope(selection)[0], selection.plan.candidates)


add_page(
    __name__, N_("Overview"), N_("Which rule, and at what cost?"), live(results, preview=_preview), path="/"
)
