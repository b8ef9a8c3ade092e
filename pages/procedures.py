"""The Procedures page: how each rule responds to its data, and how the selected rule works."""

from typing import Any

from dash import html

from mse_core.figures.data_lag import data_lag_note, shortcut_table
from mse_core.figures.estimates import estimate_charts, estimate_notes, estimated_variables
from mse_core.figures.rules import explain, response_charts
from mse_core.figures.shapes import drawn_shape
from mse_core.figures.style import Chart, pen
from mse_core.study.candidates import Candidate, default_procedure, preset_of
from mse_core.text.rule_words import rule_in_words
from mse_core.text.verdicts import om_name
from mse_core.wording import N_, listed, ngettext

from . import widgets
from .procedures_shape import handles, point_boxes
from .shell.page import add_page, live
from .shell.selection import Selection
from .widgets import controls

_HANDLES_ON_A_SMALL_CHART = 6


def _card(selection: Selection, candidate: Candidate, chart: Chart) -> html.Figure:
    slot = candidate.colour
    drawn = drawn_shape(selection.case, candidate)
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
    """Return the editor of the selected rule's points, if it is a shape."""
    candidate = selection.candidate_in_sliders
    drawn = drawn_shape(selection.case, candidate)
    if drawn is None:
        return html.Div()
    chart = next(chart for other, chart in charts if other.colour == candidate.colour)
    parts = [_card(selection, candidate, chart), point_boxes(candidate.colour, drawn)]
    return html.Div(parts, className="shape-editor", **controls.attributes(data_slot=candidate.colour))


def _undrawn(selection: Selection, charts: list[tuple[Candidate, Chart]]) -> list[str]:
    drawn = {candidate.colour for candidate, _chart in charts}
    rest = [candidate for candidate in selection.plan.candidates if candidate.colour not in drawn]
    without_data = [candidate.name for candidate in rest if not candidate.procedure.needs]
    others = [candidate.name for candidate in rest if candidate.name not in without_data]
    notes = [f"The response of {listed(others)} cannot be drawn."] if others else []
    if without_data:
        notes.append(
            ngettext(
                "{rules} reads no data, so it has no shape to draw.",
                "{rules} read no data, so they have no shape to draw.",
                len(without_data),
                rules=listed(without_data),
            )
        )
    return notes


def _how_it_works(selection: Selection) -> html.Section:
    case = selection.case
    candidate = selection.candidate_in_sliders
    procedure = candidate.procedure
    preset = preset_of(case, candidate.cmp)
    explanation = explain(case, candidate)
    rules = {str(other.colour): other.name for other in selection.plan.candidates}
    picker = controls.select("Explain", "edit", rules, str(candidate.colour))
    steps = [
        html.Li([html.Div(formula, className="formula"), html.P(words, className="help")])
        for formula, words in explanation.steps
    ]
    # The preset's note is about its own settings, and may be untrue of others.
    default = default_procedure(case, candidate.cmp)
    is_as_given = (procedure.rule, procedure.published) == (default.rule, default.published)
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
        html.P(timing if "surveys" in candidate.procedure.needs else ""),
    )


def _estimates(selection: Selection) -> html.Div:
    """Return the section that compares the rule's estimates with the true values, if it makes any."""
    plan = selection.plan
    candidate = selection.candidate_in_sliders
    evaluation = selection.evaluation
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
    """Return the page. A shape that is being edited comes first. Otherwise the charts of all the rules do."""
    case = selection.case
    edited = selection.candidate_in_sliders
    axes = {"biomass": "Biomass", "temperature": "Temperature"}
    against = selection.choice("against", axes, "biomass")
    has_both = any(
        {"estimate", "temperature"} <= set(candidate.procedure.needs)
        for candidate in selection.plan.candidates
    )
    charts = response_charts(selection.scope(), against == "temperature")
    is_shape = bool(drawn_shape(case, edited))
    cards = [
        _card(selection, candidate, chart)
        for candidate, chart in charts
        if not (is_shape and candidate.colour == edited.colour)
    ]
    grid = [
        html.H2("The other rules") if is_shape and cards else html.Div(),
        widgets.toolbar(
            controls.segmented("TAC against", "view.against", axes, against) if has_both else None
        ),
        html.Div(cards, className="chart-grid panels", **controls.attributes(data_count=len(cards))),
        html.P(
            " ".join([*_undrawn(selection, charts), data_lag_note(selection.plan)]).strip(), className="help"
        ),
    ]
    working = [_how_it_works(selection), _estimates(selection)]
    return [_editor(selection, charts), *([*working, *grid] if is_shape else [*grid, *working])]


def _size(selection: Selection) -> int:
    """Return the size of the job. Only the selected rule is run, on one OM."""
    plan = selection.plan
    return (
        plan.replicates * len(plan.timeline.years)
        if estimated_variables(selection.candidate_in_sliders)
        else 0
    )


add_page(__name__, N_("Procedures"), "How each rule turns a year's data into a TAC.", live(results, _size))
