"""The chart of a shape rule. Its axes are fixed, so that its points can be dragged."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ..limits import MAX_POINTS
from ..model.case import Case
from ..numerals import round_significant
from ..procedures.procedure import Procedure
from ..procedures.shapes import Shape
from ..study.candidates import Candidate, default_procedure
from . import style
from .style import Chart, Pen

MARGIN = {"l": 46, "r": 16, "t": 38, "b": 46}
_SAMPLES = 121
_LETTERS_ACROSS = 40


class DrawnShape(NamedTuple):
    """A shape and its axes. `standard` is the preset's shape. `tops` are the ends of the axes, which start at 0."""

    shape: Shape
    standard: Shape
    tops: tuple[float, float]
    axes: tuple[str, str]


def drawn_shape(case: Case, candidate: Candidate) -> DrawnShape | None:
    """Return the CMP's shape, or None for another kind of rule. An axis grows only when a point nears its end."""
    shape = candidate.procedure.rule
    standard = default_procedure(case, candidate.cmp).rule
    if not isinstance(shape, Shape) or not isinstance(standard, Shape):
        return None
    own, usual = (np.max(list(rule.points.values()), axis=0) * (1, rule.scale) for rule in (shape, standard))
    right, top = (round_significant(end, 3) or 1.0 for end in np.maximum(1.12 * own, usual * (1.5, 1.35)))
    across, up = (title.format(mass=case.units.mass, ssb=case.units.ssb) for title in shape.axes)
    return DrawnShape(shape, standard, (right, top), (across, up))


def next_point(shape: Shape) -> tuple[int, float, float] | None:
    """Return a free point number, and the (x, y) in the middle of the line's widest gap. None if all are used."""
    free = [count for count in range(1, MAX_POINTS + 1) if count not in shape.points]
    if not free:
        return None
    xs = [x for x, _y in shape.points.values()]
    left, right = max(pairwise(xs), key=lambda pair: pair[1] - pair[0], default=(xs[0], xs[0]))
    if left == right:
        left, right = (0, left) if left else (0, 1)
    x = round_significant((left + right) / 2, 4)
    return free[0], x, round_significant(shape.height(np.array([x]))[0], 6)


def _curve(shape: Shape, right: float, name: str, pen: Pen, width: float) -> style.Trace:
    corners = np.array([x for x, _y in shape.points.values()])
    # Also sample just before each point, so that a jump is vertical.
    x = np.unique(np.clip([*np.linspace(0, right, _SAMPLES), *corners, *(corners - 1e-9 * right)], 0, right))
    return style.line(x, shape.scale * shape.height(x), name, pen, width)


def _fixed_axis(title: str, top: float) -> dict[str, Any]:
    ticks = {"tickformat": "~s"} if top >= 10_000 else {}
    return style.axis(title, range=[0, top], automargin=False, nticks=7, tickangle=0, **ticks)


def interval_caption(procedure: Procedure) -> list[str]:
    interval = procedure.constraints.interval
    return [f"It acts every {interval} years."] if interval > 1 else []


def shape_chart(candidate: Candidate, drawn: DrawnShape) -> Chart:
    """Return the chart of a shape times its multiplier, with the preset's line too if that differs."""
    shape, standard, (right, top), (across, up) = drawn
    pen = style.pen(candidate.colour)._replace(dash="solid", symbol="circle")
    xs, ys = np.array(list(shape.points.values())).T
    line = _curve(shape, right, candidate.name, pen, 3)
    traces = [line, style.points(xs, shape.scale * ys, "Points", pen, hoverinfo="skip", cliponaxis=False)]
    caption = []
    if (shape.points, shape.scale, shape.leaf) != (standard.points, standard.scale, standard.leaf):
        traces.insert(0, _curve(standard, right, "As it began", Pen(style.NEUTRAL, "dash"), 1.6))
        caption.append("The dashed line is the rule as it began.")
    constraints = candidate.procedure.constraints
    lines = []
    if constraints.waived_below is not None and constraints.waived_below <= right:
        lines.append(style.reference_line("x", constraints.waived_below, dash="dot"))
        caption.append("Left of the dotted vertical line, the limits on change are waived.")
    caption += interval_caption(candidate.procedure)
    # Above the axis, where a long title has room.
    title = {"text": style.wrapped(up, _LETTERS_ACROSS), "showarrow": False, "align": "left"}
    place = {"xref": "paper", "x": 0, "xanchor": "left", "yref": "paper", "y": 1, "yanchor": "bottom"}
    figure = style.figure(
        traces,
        _fixed_axis(across, right),
        _fixed_axis("", top),
        shapes=lines,
        annotations=[title | place | {"xshift": -MARGIN["l"], "yshift": 4}],
        margin=MARGIN | {"autoexpand": False},
    )
    return Chart(f"response-{candidate.colour}", candidate.name, figure, " ".join(caption))
