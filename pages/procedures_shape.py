"""A shape's points, as handles to drag on its chart and as boxes to type in."""

from typing import Any

from dash import html

from mse_core.figures.shapes import MARGIN, DrawnShape, next_point
from mse_core.figures.style import pen
from mse_core.numerals import number
from mse_core.procedures.parameters import OFF, parameters_of
from mse_core.procedures.shapes import POINT_NAMES

from .widgets import controls, toolbar
from .widgets.markup import ShapeHandles


def handles(slot: int, drawn: DrawnShape) -> ShapeHandles | None:
    """Return the handles of the points, or None if the multiplier is 0, when the chart shows no heights."""
    shape = drawn.shape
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
    return (
        ShapeHandles(tops=drawn.tops, margin=MARGIN, colour=pen(slot).colour, **settings)
        if shape.scale
        else None
    )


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
        html.P("Drag them on the chart, or type them. Two at one place make a jump.", className="help"),
        html.Div([*head, *cells], className="shape-points"),
        toolbar(*tools),
        class_name="card",
    )
