"""The Procedures page: how each rule responds to its data, and how the selected rule works."""

from typing import Any

from dash import html

from mse_core.figures.estimates import (
    data_lag_note,
    estimate_charts,
    estimate_notes,
    estimated_variables,
    shortcut_table,
)
from mse_core.figures.rules import MARGIN, DrawnShape, drawn_shape, explain, next_point, response_charts
from mse_core.figures.style import Chart, pen
from mse_core.numerals import number
from mse_core.procedures.parameters import OFF, parameters_of
from mse_core.procedures.shapes import POINT_NAMES
from mse_core.study.candidates import Candidate, default_procedure, preset_of
from mse_core.text.rule_words import rule_in_words
from mse_core.text.verdicts import om_name
from mse_core.wording import N_, listed

from . import widgets
from .shell.page import add_page, live
from .shell.selection import Selection
from .widgets import controls, toolbar
from .widgets.comparing import chosen_om
from .widgets.markup import ShapeHandles


def handles(slot: int, drawn: DrawnShape) -> ShapeHandles | None:
    """Return the handles of the points, or None if the multiplier is 0, when the chart shows no heights."""
    shape = drawn.shape
    if not shape.scale:
        return None
    points = [
        {
            "number": count,
            "x": x,
            "y": y,
            "standard": drawn.standard.points.get(count),
            "label": f"Point {count}, at {number(x, 4)} and {number(y, 4)}. Drag it, or use the arrow keys",
        }
        for count, (x, y) in shape.points.items()
    ]
    settings = {"slot": slot, "points": points, "scale": shape.scale, "steps": shape.join == "steps"}
    return ShapeHandles(tops=drawn.tops, margin=MARGIN, colour=pen(slot).colour, **settings)


def _row(slot: int, drawn: DrawnShape, count: int) -> list[Any]:
    shape = drawn.shape
    declared = parameters_of(drawn.shape)
    keys = {name: f"set.{slot}.{name}" for name in (f"x{count}", f"y{count}")}
    boxes = [
        controls.number_box(declared[name].box, key, getattr(shape, name), required=True)
        for name, key in keys.items()
    ]
    gone = dict.fromkeys(keys.values(), OFF if count in drawn.standard.points else None)
    label = f"Remove point {count}"
    remove = controls.patch_button("✕", gone, "icon-button", aria_label=label, title=label)
    return [html.B(count), *boxes, remove if len(shape.points) > 1 else html.Span()]


def point_boxes(slot: int, drawn: DrawnShape) -> html.Div:
    """Return a row of boxes for each point, from left to right, and the buttons that add and reset points."""
    shape = drawn.shape
    across, up = drawn.axes
    if shape.scale != 1:
        up = f"{up}, before × {number(shape.scale, 6)} (μ)"
    head = [html.Span(), html.Span(across, className="help"), html.Span(up, className="help"), html.Span()]
    cells = [cell for count in shape.points for cell in _row(slot, drawn, count)]
    tools = []
    if added := next_point(shape):
        count, x, y = added
        patch = {f"set.{slot}.x{count}": f"{x:.10g}", f"set.{slot}.y{count}": f"{y:.10g}"}
        tools.append(controls.patch_button("Add a point", patch))
    if shape.points != drawn.standard.points:
        usual = dict.fromkeys(f"set.{slot}.{name}" for name in POINT_NAMES)
        tools.append(controls.patch_button("Reset the points", usual, "link-button"))
    return controls.checked(
        html.H2("Its points"),
        widgets.help_text("Drag them on the chart, or type them. Two at one place make a jump."),
        html.Div([*head, *cells], className="shape-points"),
        toolbar(*tools),
        class_name="card",
    )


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
    return notes + [f"{name} reads no data, so it has no shape to draw." for name in without_data]


def _how_it_works(selection: Selection) -> html.Section:
    case = selection.case
    candidate = selection.candidate_in_sliders
    procedure = candidate.procedure
    preset = preset_of(case, candidate.cmp)
    explanation = explain(case, candidate)
    rules = {str(other.colour): other.name for other in selection.plan.candidates}
    picker = controls.select("Explain", "edit", rules, str(candidate.colour))
    steps = [
        html.Li([html.Div(formula, className="formula"), widgets.help_text(words)])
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
    om, picker = chosen_om(selection, "Shown on")
    cards: list[Any] = [widgets.chart_card(chart) for chart in estimate_charts(evaluation, om, candidate)]
    notes = estimate_notes(evaluation, om, candidate) if cards else []
    if "assessment" in candidate.procedure.needs:
        cards.append(widgets.table_card(shortcut_table(plan, om), "words"))
    if not cards:
        return html.Div()
    shown_on = html.Span(om_name(plan, om)) if picker is None else picker
    heading = html.Div([html.H2("Its estimates against the truth"), shown_on], className="subject")
    parts = [heading, html.Div(cards, className="chart-grid"), html.P(" ".join(notes))]
    return html.Div(parts, className="stack estimates")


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
        widgets.help_text(" ".join([*_undrawn(selection, charts), data_lag_note(selection.plan)]).strip()),
    ]
    working = [_how_it_works(selection), _estimates(selection)]
    return [_editor(selection, charts), *([*working, *grid] if is_shape else [*grid, *working])]


def _size(selection: Selection) -> int:
    """Return the size of the job. Only the selected rule is run, on one OM."""
    return selection.run_size if estimated_variables(selection.candidate_in_sliders) else 0


add_page(__name__, N_("Procedures"), "How each rule turns a year's data into a TAC.", live(results, _size))
