"""What each rule does with its data, and how the one in the sliders works."""

from typing import Any

from dash import html

from mse_core.figures.rules import explain, needs_of, response_charts
from mse_core.figures.style import pen
from mse_core.study.candidates import preset_of
from mse_core.wording import _, listed, ngettext

from . import widgets
from .shell.page import add_page, live
from .shell.selection import Selection
from .widgets import controls


def _shapes(selection: Selection) -> list[Any]:
    case, candidates = selection.case, selection.plan.candidates
    axes = {"biomass": _("Biomass"), "temperature": _("Temperature")}
    against = selection.choice("against", axes, "biomass")
    has_both = any({"estimate", "temperature"} <= set(needs_of(case, each)) for each in candidates)
    cards = [
        widgets.chart_card(chart, look=pen(candidate.colour))
        for candidate, chart in response_charts(selection.scope(), against == "temperature")
    ]
    blind = [each.name for each in candidates if not needs_of(case, each)]
    note = ngettext(
        "{rules} reads no data, so it has no shape to draw.",
        "{rules} read no data, so they have no shape to draw.",
        len(blind),
        rules=listed(blind),
    )
    return [
        widgets.toolbar(
            controls.segmented(_("TAC against"), "view.against", axes, against) if has_both else None
        ),
        html.Div(cards, className="chart-grid panels", **controls.attributes(data_count=len(cards))),
        html.P(note if blind else "", className="help"),
    ]


def _working(selection: Selection) -> html.Section:
    case, candidate = selection.case, selection.candidate_in_sliders
    preset, explanation = preset_of(case, candidate.cmp.preset), explain(case, candidate)
    rules = {str(each.colour): each.name for each in selection.plan.candidates}
    picker = controls.select(
        _("Explain"), "edit", rules, str(candidate.colour), className="inline", size="xs"
    )
    steps = [
        html.Li([html.Div(formula, className="formula"), html.P(words, className="help")])
        for formula, words in explanation.steps
    ]
    timing = _("The TAC for year y uses surveys up to year y−{lag}.", lag=case.monitoring.lag)
    return widgets.card(
        _("How it works: {rule}", rule=candidate.name),
        widgets.toolbar(picker if len(rules) > 1 else None),
        html.P([explanation.about, " ", preset.note, " ", html.Span(preset.origin, className="badge")]),
        html.Ol(steps, className="equations"),
        html.P(timing if "surveys" in needs_of(case, candidate) else ""),
    )


def results(selection: Selection) -> list[Any]:
    return [*_shapes(selection), _working(selection)]


add_page(__name__, _("Procedures"), _("How each rule turns a year's data into a TAC."), live(results))
