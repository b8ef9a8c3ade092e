"""Charts of how temperature changes a stock's yield."""

import numpy as np

from ..dynamics import environment as climate
from ..dynamics.equilibrium import equilibrium
from ..dynamics.parameters import parameters_of
from ..engine.loop import Progress
from ..study.harvest_rates import (
    RATES,
    best_rate,
    equilibrium_emsy,
    equilibrium_yield,
    without_error,
    yield_curves,
)
from ..study.plan import Plan
from . import style
from .biology import distinct, owned_by
from .comparison import om_pen
from .style import Chart, Pen

_YEARS_OF_SIGNAL = 120


def environment_charts(plan: Plan, progress: Progress) -> list[Chart]:
    """Return the charts for the first chosen OM that has an environment, if any has."""
    om = next((om for om in plan.oms.values() if om.environment), None)
    if om is None or om.environment is None:
        return []
    mean = om.environment.mean
    mass = plan.case.units.mass
    pen = om_pen(plan, om.id)._replace(dash="solid")
    rate_axis = style.from_zero("Harvest rate", tickformat=".0%", hoverformat=".1%")
    catch_axis = style.from_zero(f"Catch ({mass})")
    degrees = mean + np.linspace(-1.4, 1.2, 27)
    degree_axis = style.axis("Temperature (°C)")

    signals = []
    for other in plan.oms.values():
        if environment := parameters_of(other).environment:
            cycle = environment.mean + climate.signal(environment, _YEARS_OF_SIGNAL)[:, 0]
            line = style.line(range(1, _YEARS_OF_SIGNAL + 1), cycle, other.name, om_pen(plan, other.id), 1.8)
            signals += owned_by(other.id, [line])
    noisy = yield_curves(om, True, progress)
    deterministic = yield_curves(om, False, progress)
    curves = {
        "Mean": (noisy["mean"], "solid"),
        "Median": (noisy["median"], "dash"),
        "No error": (deterministic["mean"], "dot"),
    }
    fixed = [
        style.line(RATES, catches, name, pen._replace(dash=dash)) for name, (catches, dash) in curves.items()
    ]
    peaks = ", ".join(f"{best_rate(catches):.0%} ({name.lower()})" for name, (catches, _) in curves.items())
    steady = without_error(om)
    by_temperature = [
        style.line(*equilibrium_yield(steady, mean + shift), f"{mean + shift:g}°", pen._replace(dash=dash))
        for shift, dash in ((-0.5, "dot"), (0, "solid"), (0.5, "dash"))
    ]
    rates = [
        style.line(degrees, [equilibrium_emsy(steady, temperature) for temperature in degrees], om.name, pen)
    ]
    if curve := plan.case.monitoring.harvest_rate:
        rates.append(
            style.line(
                degrees,
                climate.sustainable_rate(curve, degrees),
                "In the rules",
                Pen(style.NEUTRAL, "dash"),
            )
        )
    unfished = [equilibrium(steady, 0, temperature).exploitable_biomass[0] for temperature in degrees]

    return [
        Chart(
            "signal",
            "Temperature cycle, before noise (°C)",
            style.figure(distinct(signals), style.year_axis(title="Year of the simulation"), style.axis()),
        ),
        Chart(
            "yield-fixed",
            "Yield at a fixed harvest rate",
            style.figure(
                fixed,
                rate_axis,
                catch_axis,
                True,
                shapes=[style.reference_line("x", best_rate(noisy["mean"]), "EMSY")],
            ),
            f"{om.name}, through whole cycles. EMSY is {peaks}.",
        ),
        Chart(
            "yield-by-temperature",
            "Yield by temperature",
            style.figure(by_temperature, rate_axis, catch_axis, True, hovermode="closest"),
            f"{om.name}, with a constant temperature and median recruitment.",
        ),
        Chart(
            "emsy",
            "EMSY by temperature",
            style.figure(rates, degree_axis, rate_axis | {"title": None}, True),
            "The top of each temperature's yield curve.",
        ),
        Chart(
            "unfished",
            f"Unfished biomass by temperature ({mass})",
            style.figure(
                owned_by(om.id, [style.line(degrees, unfished, om.name, pen)]), degree_axis, style.from_zero()
            ),
        ),
    ]
