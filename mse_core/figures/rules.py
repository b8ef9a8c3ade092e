"""Charts of how each rule turns data into a TAC, and the rule's equations."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ..advice.rule_inputs import advice_with_estimate, change_with_surveys, last_fixed_tac
from ..arrays import Array
from ..dynamics.equilibrium import equilibrium
from ..limits import MAX_POINTS
from ..model.case import Case
from ..numerals import round_significant
from ..procedures.constraints import Constraints
from ..procedures.index_rules import ConstantHarvestRate, IndexRatio
from ..procedures.parameters import Parameter, parameters_of
from ..procedures.procedure import Procedure
from ..procedures.shapes import Shape
from ..study.candidates import Candidate, default_procedure, estimate_unit, shown_setting
from ..study.plan import Plan
from ..study.scenarios import levels_of
from ..text.rule_words import rule_description
from ..wording import labelled
from . import style
from .om_selection import OmSelection
from .style import Chart, Pen, Trace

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


_POINTS = 161
_LEVELS = np.linspace(0.1, 2.5, _POINTS)
_TRENDS = np.linspace(-0.2, 0.2, 41)
_DRAWN_TRENDS = ((0.05, "Rising", "dash"), (0.0, "Steady", "solid"), (-0.05, "Falling", "dot"))
_UNCHANGED = Pen(style.UNCHANGED, "dash")


class Explanation(NamedTuple):
    """A rule's description. `steps` are its formulas and constraints, each with an explanation."""

    about: str
    steps: list[tuple[str, str]]


def constraints_in_force(procedure: Procedure) -> list[tuple[Parameter, Any]]:
    """Return the constraints that are on, with their values. Δ limits in the rule's equations are left out."""
    declared = parameters_of(Constraints) | parameters_of(procedure.rule)
    values = vars(procedure.added) | {"max_tac": procedure.settings["max_tac"]}
    return [(declared[name], value) for name, value in values.items() if value != getattr(Constraints, name)]


def explain(case: Case, candidate: Candidate) -> Explanation:
    """Return the rule's description and equations, followed by its constraints."""
    rule = candidate.procedure.rule
    steps = list(getattr(rule, "equations", ()))
    for constraint, value in constraints_in_force(candidate.procedure):
        setting = f"{constraint.symbol} = {shown_setting(case, rule, constraint, value)}"
        steps.append((labelled(constraint.label, setting), constraint.help))
    return Explanation(rule_description(rule), steps)


def response_charts(scope: OmSelection, by_temperature: bool = False) -> list[tuple[Candidate, Chart]]:
    """Return a chart for each rule whose response can be drawn. Charts of the same quantity share a scale."""
    case = scope.plan.case
    found = []
    alike: dict[str, list[Chart]] = {"change": [], "safeguarded": [], "catch": []}
    for candidate in scope.plan.candidates:
        needs = set(candidate.procedure.needs)
        before = scope.before(candidate).procedure
        unchanged = None if before == candidate.procedure else before
        if drawn := drawn_shape(case, candidate):
            chart = shape_chart(candidate, drawn)
        elif "assessment" in needs or not needs & {"surveys", "estimate", "temperature"}:
            continue
        elif type(candidate.procedure.rule) is ConstantHarvestRate:
            chart = _harvest_rate_chart(case, candidate)
            alike["catch"].append(chart)
        elif "surveys" in needs:
            chart = _against_surveys(case, candidate, unchanged)
            # A safeguard can cut the TAC to zero, which on one scale would flatten the other rules.
            rule = candidate.procedure.rule
            is_safeguarded = isinstance(rule, IndexRatio) and rule.safeguard
            alike["safeguarded" if is_safeguarded else "change"].append(chart)
        else:
            is_temperature = "temperature" in needs and (by_temperature or "estimate" not in needs)
            chart = _against_stock(scope.plan, candidate, unchanged, is_temperature)
            alike["catch"].append(chart)
        found.append((candidate, chart))
    for charts in alike.values():
        _share_scale(charts)
    return found


def _has_any(procedure: Procedure, *constraints: str) -> bool:
    return any(getattr(procedure.constraints, name) is not None for name in constraints)


def _share_scale(charts: Sequence[Chart]) -> None:
    values = [y for chart in charts for trace in chart.figure["data"] for y in trace["y"] if y is not None]
    low = min([0, *values])
    high = max([0, *values])
    room = 0.14 * (high - low) or 0.01
    for chart in charts:
        chart.figure["layout"]["yaxis"]["range"] = [low - room if low < 0 else 0, high + room]


def _limits_reached(case: Case, procedure: Procedure, changes: Array) -> list[style.Shape]:
    """Return a line for each limit that `changes` reach, so that other flat parts are not mistaken for limits."""
    previous = last_fixed_tac(case)
    constraints = procedure.constraints
    rise, cut = (procedure.settings[name] for name in ("delta_up", "delta_down"))
    limits = [(size, "Largest rise") for size in (rise, constraints.max_change) if size is not None]
    limits += [(-size, "Largest cut") for size in (cut, constraints.max_change) if size is not None]
    for tac, name in ((constraints.min_tac, "Floor"), (constraints.max_tac, "Cap")):
        if tac is not None:
            limits.append((tac / previous - 1, name))
    reached = {
        round(change, 9): name for change, name in limits if np.isclose(changes, change, atol=1e-9).any()
    }
    lines = [style.reference_line("y", change, name, dash="dot") for change, name in reached.items()]
    for line in lines:
        line["label"]["font"] = {"size": 11}
        if line["y0"] < 0:  # away from the curve, which rises to the right
            line["label"] |= {"textposition": "end", "xanchor": "right", "yanchor": "top"}
    return lines


def _level_axis(case: Case) -> dict[str, Any]:
    first, last = case.monitoring.reference_years or (0, 0)
    title = f"Surveys relative to {first}–{last}"
    return style.axis(title, tickformat=".0%", hoverformat=".0%")


def _harvest_rate_chart(case: Case, candidate: Candidate) -> Chart:
    """Chart the TAC itself, because this rule does not start from the previous one."""
    tacs = last_fixed_tac(case) * change_with_surveys(case, Procedure(candidate.procedure.rule), _LEVELS, 0)
    line = style.line(_LEVELS, tacs, "TAC", style.pen(candidate.colour).solid(), 3)
    figure = style.figure([line], _level_axis(case), style.axis(f"TAC ({case.units.mass})"))
    return Chart(f"response-{candidate.colour}", candidate.name, figure, "Before any limit, floor or cap.")


def _against_surveys(case: Case, candidate: Candidate, unchanged: Procedure | None) -> Chart:
    """Chart the change in TAC against the surveys' level, or against their trend if the rule ignores the level."""
    pen = style.pen(candidate.colour).solid()
    rule = candidate.procedure.rule

    def by_level(procedure: Procedure, trend: float) -> Array:
        return change_with_surveys(case, procedure, _LEVELS, trend) - 1

    def by_trend(procedure: Procedure) -> Array:
        return np.array([change_with_surveys(case, procedure, np.ones(1), value)[0] - 1 for value in _TRENDS])

    curves = np.array([by_level(candidate.procedure, trend) for trend, _name, _dash in _DRAWN_TRENDS])
    # The added constraints could flatten any rule, so they are left out of this test.
    as_published = Procedure(rule, candidate.procedure.published)
    free = np.array([by_level(as_published, trend) for trend, _name, _dash in _DRAWN_TRENDS])
    if np.allclose(free, free[:, :1]):
        x = _TRENDS
        curves = by_trend(candidate.procedure)[None]
        unlimited = by_trend(Procedure(rule)) if isinstance(rule, IndexRatio) else None
        before = None if unchanged is None else by_trend(unchanged)
        x_axis = style.axis("Trend of the surveys, a year", tickformat="+.0%", hoverformat="+.0%")
        caption = ["It ignores the surveys' level."]
    else:
        x = _LEVELS
        before = None if unchanged is None else by_level(unchanged, 0)
        x_axis = _level_axis(case)
        unlimited = None
        if np.allclose(curves, curves[1]):
            curves = curves[1:2]
            caption = ["The line is the same for rising, steady and falling surveys."]
        else:
            caption = ["The surveys are steady, or rise or fall by 5% a year."]
    looks = _DRAWN_TRENDS if len(curves) > 1 else ((0.0, "TAC", "solid"),)
    traces = [
        style.line(x, curve, name, pen._replace(dash=dash))
        for curve, (_trend, name, dash) in zip(curves, looks, strict=True)
    ]
    if before is not None:
        name = "Steady, without the what-if" if len(curves) > 1 else "Without the what-if"
        traces.append(style.line(x, before, name, _UNCHANGED, 1.6))
    if unlimited is not None and not np.allclose(unlimited, curves[0]):
        traces.append(style.line(x, unlimited, "Before limits", Pen(style.NEUTRAL, "dashdot"), 1.6))
    if isinstance(rule, IndexRatio) and rule.safeguard:
        caption.append("Below the safeguard's trigger the TAC is cut further, with no limit.")
    if _has_any(candidate.procedure, "min_tac", "max_tac", "min_step", "max_step"):
        caption.append(f"From a TAC of {last_fixed_tac(case):,.6g} {case.units.mass}.")
    caption += interval_caption(candidate.procedure)
    y_axis = style.axis("Change in TAC", tickformat="+.0%", hoverformat="+.1%")
    shapes = [style.reference_line("y", 0, dash="solid"), *_limits_reached(case, candidate.procedure, curves)]
    figure = style.figure(traces, x_axis, y_axis, legend=len(traces) > 1, shapes=shapes)
    return Chart(f"response-{candidate.colour}", candidate.name, figure, " ".join(caption))


def _against_stock(
    plan: Plan, candidate: Candidate, unchanged: Procedure | None, by_temperature: bool
) -> Chart:
    """Chart the TAC against the estimate of biomass, or against temperature."""
    case = plan.case
    om = next(iter(plan.oms.values()))
    mass = case.units.mass
    mean = om.environment.mean if om.environment else 0.0
    if by_temperature:
        half = round_significant(equilibrium(om, 0).exploitable_biomass[0] / 2, 2)
        biomass = np.full(_POINTS, half)
        x = mean + np.linspace(-1.5, 1.5, _POINTS)
        degrees = x
        x_axis = style.axis("Mean temperature (°C)")
        caption = [f"At {half:,.0f} {mass}, about half the unfished biomass."]
    else:
        is_spawners = bool(om.estimate and om.estimate.of == "ssb")
        level = levels_of(case, om)["ssb_msy" if is_spawners else "bmsy"]
        biomass = x = np.linspace(1e-6, case.spans.get("trigger", (0, 4 * level))[1], _POINTS)
        title = "Estimated spawning biomass ({unit})" if is_spawners else "Estimated biomass ({unit})"
        degrees = np.full(_POINTS, mean)
        x_axis = style.from_zero(title.format(unit=estimate_unit(case)))
        if biomass[-1] >= 1e7:  # such as eggs
            x_axis = style.from_zero(f"Estimate ({estimate_unit(case)})", exponentformat="power", nticks=4)
        caption = [f"At {mean:g} °C."] if om.environment else []
    on_change = ("max_change", "min_change", "smoothing", "max_step", "min_step")
    if not om.environment or _has_any(candidate.procedure, *on_change):
        caption.append("Before any limit on the change from the last TAC.")
    caption += interval_caption(candidate.procedure)

    def steps_of(procedure: Procedure) -> dict[str, Array]:
        # These would act on the change from a previous TAC of zero.
        free = replace(procedure.constraints, smoothing=None, max_step=None, min_step=None)
        procedure = replace(procedure, constraints=free)
        return advice_with_estimate(case, om, procedure, biomass, degrees if om.environment else None)

    steps = steps_of(candidate.procedure)
    traces: list[Trace] = []
    if "ofl" in steps:
        traces.append(style.line(x, steps["ofl"], "OFL", Pen(style.NEUTRAL, "dot"), 1.6))
    if "abc" in steps and not np.allclose(steps["abc"], steps.get("ofl", np.nan)):
        traces.append(style.line(x, steps["abc"], "ABC", Pen(style.NEUTRAL, "dashdot"), 1.6))
    traces.append(style.line(x, steps["tac"], "TAC", style.pen(candidate.colour).solid(), 3))
    if unchanged is not None:
        traces.append(style.line(x, steps_of(unchanged)["tac"], "Without the what-if", _UNCHANGED, 1.6))
    figure = style.figure(traces, x_axis, style.axis(f"TAC ({mass})"), len(traces) > 1)
    return Chart(f"response-{candidate.colour}", candidate.name, figure, " ".join(caption))
