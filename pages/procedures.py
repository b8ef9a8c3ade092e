"""What each rule does with its data, and how the one in the sliders works."""

from typing import Any

from dash import html

from mse_core.figures.data_lag import flattery_note, shortcut_table
from mse_core.figures.estimates import estimate_charts, estimate_notes, estimated_variables
from mse_core.figures.om_selection import om_name
from mse_core.figures.rules import explain, needs_of, response_charts
from mse_core.figures.shapes import drawn_shape
from mse_core.figures.style import Chart, pen
from mse_core.study.candidates import Candidate, default_procedure, preset_of
from mse_core.text.rule_words import rule_in_words
from mse_core.wording import N_, listed, ngettext

from . import widgets
from .procedures_shape import handles, point_boxes
from .shell.page import add_page, live
from .shell.selection import Selection
from .widgets import controls

_HANDLES_ON_A_SMALL_CHART = 6


def _card(selection: Selection, candidate: Candidate, chart: Chart) -> html.Figure:
    slot, drawn = candidate.colour, drawn_shape(selection.case, candidate)
    has_room = drawn and (
        slot == selection.link.editing or len(drawn.shape.points) <= _HANDLES_ON_A_SMALL_CHART
    )
    card = widgets.chart_card(
        chart, look=pen(slot), overlay=handles(slot, drawn) if drawn and has_room else None
    )
    if drawn and slot != selection.link.editing:
        label = "Edit its points"
        button = controls.patch_button(
            label, {"edit": str(slot)}, "link-button", data_reveal=f".shape-editor[data-slot='{slot}']"
        )
        card.children = [*card.children, button]
    return card


def _editor(selection: Selection, charts: list[tuple[Candidate, Chart]]) -> html.Div:
    """The rule in the sliders, if it is a shape."""
    candidate = selection.candidate_in_sliders
    drawn = drawn_shape(selection.case, candidate)
    if drawn is None:
        return html.Div()
    chart = next(chart for each, chart in charts if each.colour == candidate.colour)
    parts = [_card(selection, candidate, chart), point_boxes(candidate.colour, drawn)]
    return html.Div(parts, className="shape-editor", **controls.attributes(data_slot=candidate.colour))


def _undrawn(selection: Selection, charts: list[tuple[Candidate, Chart]]) -> list[str]:
    drawn = {each.colour for each, _chart in charts}
    rest = [each for each in selection.plan.candidates if each.colour not in drawn]
    blind = [each.name for each in rest if not needs_of(selection.case, each)]
    others = [each.name for each in rest if each.name not in blind]
    notes = [f"The response of {listed(others)} cannot be drawn."] if others else []
    if blind:
        notes.append(
            ngettext(
                "{rules} reads no data, so it has no shape to draw.",
                "{rules} read no data, so they have no shape to draw.",
                len(blind),
                rules=listed(blind),
            )
        )
    return notes


def _working(selection: Selection) -> html.Section:
    case, candidate = selection.case, selection.candidate_in_sliders
    preset, explanation = preset_of(case, candidate.cmp.preset), explain(case, candidate)
    rules = {str(each.colour): each.name for each in selection.plan.candidates}
    picker = controls.select("Explain", "edit", rules, str(candidate.colour))
    steps = [
        html.Li([html.Div(formula, className="formula"), html.P(words, className="help")])
        for formula, words in explanation.steps
    ]
    # The preset's note is about its own settings, and may be untrue of others.
    is_as_given = candidate.procedure.rule == default_procedure(case, candidate.cmp).rule
    note = preset.note if is_as_given else ""
    timing = f"The TAC for year y uses surveys up to year y−{case.monitoring.lag}."
    facts = {
        "With these settings": " ".join(rule_in_words(selection.plan, candidate)),
        "Source": preset.source,
        "Scaling to this stock": preset.scaling,
    }
    return widgets.card(
        f"How it works: {candidate.name}",
        widgets.toolbar(picker if len(rules) > 1 else None),
        html.P([explanation.about, " ", note, " ", html.Span(preset.origin, className="badge")]),
        html.Dl(
            [part for title, text in facts.items() if text for part in (html.Dt(title), html.Dd(text))],
            className="in-words",
        ),
        html.Ol(steps, className="equations"),
        html.P(timing if "surveys" in needs_of(case, candidate) else ""),
    )


def _estimates(selection: Selection) -> html.Div:
    """For a rule that forecasts or fits the stock: how near it comes."""
    plan, candidate, evaluation = selection.plan, selection.candidate_in_sliders, selection.evaluation
    oms = {om: om_name(plan, om) for om in (*plan.reference_weights, *plan.oms)}
    om = selection.choice("om", oms, next(iter(oms)), quietly=True)
    cards: list[Any] = [widgets.chart_card(chart) for chart in estimate_charts(evaluation, om, candidate)]
    notes = estimate_notes(evaluation, om, candidate) if cards else []
    if "assessment" in candidate.procedure.needs:
        cards.append(widgets.table_card(shortcut_table(plan, om), "words"))
    if not cards:
        return html.Div()
    picker = controls.select("Shown on", "view.om", oms, om)
    heading = [html.H2("Its estimates against the truth"), picker if len(oms) > 1 else html.Span(oms[om])]
    return html.Div(
        [
            html.Div(heading, className="subject"),
            html.Div(cards, className="chart-grid"),
            html.P(" ".join(notes)),
        ],
        className="stack estimates",
    )


def results(selection: Selection) -> list[Any]:
    """A shape that is being edited comes first, with its working. Otherwise the charts of all the rules do."""
    case, edited = selection.case, selection.candidate_in_sliders
    axes = {"biomass": "Biomass", "temperature": "Temperature"}
    against = selection.choice("against", axes, "biomass")
    has_both = any(
        {"estimate", "temperature"} <= set(needs_of(case, each)) for each in selection.plan.candidates
    )
    charts, is_shape = (
        response_charts(selection.scope(), against == "temperature"),
        bool(drawn_shape(case, edited)),
    )
    cards = [
        _card(selection, each, chart)
        for each, chart in charts
        if not (is_shape and each.colour == edited.colour)
    ]
    grid = [
        html.H2("The other rules") if is_shape and cards else html.Div(),
        widgets.toolbar(
            controls.segmented("TAC against", "view.against", axes, against) if has_both else None
        ),
        html.Div(cards, className="chart-grid panels", **controls.attributes(data_count=len(cards))),
        html.P(
            " ".join([*_undrawn(selection, charts), flattery_note(selection.plan)]).strip(), className="help"
        ),
    ]
    working = [_working(selection), _estimates(selection)]
    return [_editor(selection, charts), *([*working, *grid] if is_shape else [*grid, *working])]


def _size(selection: Selection) -> int:
    """Only the rule in the sliders is run, on one OM."""
    plan = selection.plan
    return (
        plan.replicates * len(plan.timeline.years)
        if estimated_variables(selection.candidate_in_sliders)
        else 0
    )


add_page(__name__, N_("Procedures"), "How each rule turns a year's data into a TAC.", live(results, _size))
