"""How a rule turns data into a TAC."""

import numpy as np

from ..advice.response import advice_with_estimate, change_with_surveys
from ..arrays import Array
from ..dynamics.equilibrium import equilibrium
from ..procedures.registry import FAMILIES
from ..study.candidates import Candidate, preset_of
from ..study.plan import Plan
from ..study.variations import levels_of
from . import style
from .style import Chart, Pen, Trace

_POINTS = 160
_TRENDS = ((0.05, "Rising", "dash"), (0.0, "Steady", "solid"), (-0.05, "Falling", "dot"))


def response_charts(plan: Plan, candidate: Candidate) -> list[Chart]:
    """Chosen by the data that the rule needs. A rule that needs none has nothing to draw."""
    needs = FAMILIES[preset_of(plan.case, candidate.cmp.preset).procedure].needs
    if "surveys" in needs:
        return [_against_surveys(plan, candidate)]
    charts = [_against_biomass(plan, candidate)] if "estimate" in needs else []
    return charts + ([_against_temperature(plan, candidate)] if "temperature" in needs else [])


def _against_surveys(plan: Plan, candidate: Candidate) -> Chart:
    levels, pen = np.linspace(0.1, 2.5, _POINTS), style.pen(candidate.colour)
    traces = [
        style.line(
            levels,
            change_with_surveys(plan.case, candidate.procedure, levels, trend) - 1,
            name,
            pen._replace(dash=dash),
        )
        for trend, name, dash in _TRENDS
    ]
    first, last = plan.case.monitoring.reference_years or (0, 0)
    x_axis = style.axis(f"Surveys relative to {first}–{last}")
    y_axis = style.axis("Change in TAC", tickformat="+.0%", hoverformat="+.1%")
    figure = style.figure(traces, x_axis, y_axis, legend=True, shapes=[style.rule("y", 0, dash="solid")])
    reading = "One line for each trend: steady, or ±5% a year. Flat parts are the Δ limits."
    return Chart("response", "TAC against the surveys", figure, reading)


def _tac_traces(x: Array, working: dict[str, Array], pen: Pen) -> list[Trace]:
    ceilings = (("ofl", "OFL", Pen(style.LIMIT, "dot")), ("abc", "ABC", Pen(style.NEUTRAL, "dash")))
    traces = [style.line(x, working[key], name, look, 1.8) for key, name, look in ceilings if key in working]
    return [*traces, style.line(x, working["tac"], "TAC", pen._replace(dash="solid"), 3)]


def _against_biomass(plan: Plan, candidate: Candidate) -> Chart:
    om, mass = next(iter(plan.oms.values())), plan.case.units.mass
    is_spawners = bool(om.estimate and om.estimate.of == "ssb")
    level = levels_of(plan.case, om)["ssb_msy" if is_spawners else "bmsy"]
    largest = plan.case.spans.get("trigger", (0, 4 * level))[1]
    biomass = np.linspace(1e-6, largest, _POINTS)
    temperature = np.full(_POINTS, om.environment.mean) if om.environment else None
    working = advice_with_estimate(plan.case, om, candidate.procedure, biomass, temperature)
    x_axis = style.from_zero(f"Estimated {'spawning ' * is_spawners}biomass ({mass})")
    figure = style.figure(
        _tac_traces(biomass, working, style.pen(candidate.colour)),
        x_axis,
        style.from_zero(f"Catch ({mass})"),
        True,
    )
    reading = (
        f"At {om.environment.mean:g} °C."
        if om.environment
        else "Before any limit on the change from last year."
    )
    return Chart("response", "TAC against biomass", figure, reading)


def _against_temperature(plan: Plan, candidate: Candidate) -> Chart:
    om, mass = next(iter(plan.oms.values())), plan.case.units.mass
    temperature = (om.environment.mean if om.environment else 0) + np.linspace(-1.5, 1.5, _POINTS)
    biomass = float(f"{equilibrium(om, 0).exploitable_biomass[0] / 2:.2g}")
    working = advice_with_estimate(plan.case, om, candidate.procedure, np.full(_POINTS, biomass), temperature)
    traces = _tac_traces(temperature, working, style.pen(candidate.colour))
    figure = style.figure(
        traces, style.axis("Mean temperature (°C)"), style.from_zero(f"Catch ({mass})"), True
    )
    reading = f"At a biomass of {biomass:,.0f} {mass}, about half the unfished level."
    return Chart("temperature-response", "TAC against temperature", figure, reading)
