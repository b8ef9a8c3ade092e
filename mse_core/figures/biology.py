"""Charts of what the OMs assume: their history, recruitment, growth, selectivity and environment."""

import numpy as np

from ..dynamics import environment as climate
from ..dynamics.equilibrium import equilibrium
from ..dynamics.parameters import parameters_of
from ..dynamics.recruitment import expected_recruits, unfished_spawners_per_recruit
from ..engine.loop import Progress
from ..performance.variables import describe_variables
from ..study.harvest_rates import (
    RATES,
    best_rate,
    equilibrium_emsy,
    equilibrium_yield,
    without_error,
    yield_curves,
)
from ..study.plan import Plan
from ..text.verdicts import om_name
from ..wording import N_, _
from . import style
from .comparison import om_pen
from .style import Chart, Pen, Trace
from .tables import Table, plain_table

_HISTORY_VARIABLES = ("exploitable_biomass", "biomass", "ssb", "recruits", "fbar", "catch")
_ORIGINS = {
    "published": N_("published"),
    "calibrated": N_("calibrated"),
    "assumed": N_("assumed"),
    "supplied": N_("supplied"),
}


def distinct(traces: list[Trace]) -> list[Trace]:
    """Return the traces without repeats. OMs that share a curve would hide each other."""
    first_with: dict[str, Trace] = {}
    for trace in traces:
        first_with.setdefault(repr((trace["x"], trace["y"])), trace)
    return list(first_with.values())


def owned_by(om: str, traces: list[Trace]) -> list[Trace]:
    """Mark the traces as belonging to that OM, so that `oms_drawn` can find them."""
    return [trace | {"legendgroup": om} for trace in traces]


def oms_drawn(plan: Plan, charts: list[Chart]) -> list[str]:
    """Return the OMs whose colour appears in any of the charts."""
    owners = {trace.get("legendgroup") for chart in charts for trace in chart.figure["data"] if trace["x"]}
    return [om for om in plan.oms if om in owners]


def history_charts(plan: Plan) -> list[Chart]:
    """Return a chart for each variable whose past values some OM has."""
    variables = describe_variables(plan.case)
    charts = []
    for name in _HISTORY_VARIABLES:
        bands: list[Trace] = []
        lines = []
        note = ""
        for om in plan.oms.values():
            pen = om_pen(plan, om.id)
            label = om_name(plan, om.id)
            # Overlapping bands cannot be read, so only the first is drawn.
            if not bands and (limits := om.history_limits.get(name)):
                note = f"Shading is the 90% interval of {label}."
                lower, upper = zip(*limits.values(), strict=True)
                bands.append(style.band(list(limits), lower, upper, pen, 0.16))
            if series := om.history.get(name):
                is_sparse = max(series) - min(series) > 2 * len(series)
                draw = style.points if is_sparse else style.line
                lines += owned_by(om.id, [draw(series, series.values(), label, pen, 7 if is_sparse else 2)])
        if lines:
            figure = style.figure(distinct(bands + lines), style.year_axis(), style.from_zero())
            charts.append(Chart(f"history-{name}", variables[name].title, figure, note))
    return charts


def ages_with_changing_mortality(plan: Plan) -> list[int]:
    """Return the ages at which some chosen OM's past M differs between years."""
    ages = sorted({age for om in plan.oms.values() for age in om.stock.ages})
    return [
        age
        for age in ages
        if any(
            len(set(om.history.get(f"natural_mortality_{age}", {}).values())) > 1 for om in plan.oms.values()
        )
    ]


def mortality_history_chart(plan: Plan, age: int) -> Chart:
    """Return a chart of past M at one age, in the OMs that record it."""
    lines = []
    for om in plan.oms.values():
        if m := om.history.get(f"natural_mortality_{age}"):
            line = style.line(m, m.values(), om_name(plan, om.id), om_pen(plan, om.id), 2)
            line["line"]["shape"] = "hvh"
            lines += owned_by(om.id, [line])
    figure = style.figure(distinct(lines), style.year_axis(), style.from_zero())
    return Chart("past-mortality", f"M at age {age} (per year)", figure)


def recruitment_chart(plan: Plan) -> Chart:
    """Return a chart of each OM's stock-recruit curve, with its past years."""
    pairs = {}
    for om in plan.oms.values():
        spawners = om.history.get("ssb", {})
        recruits = om.history.get("recruits", {})
        years = [year for year in recruits if year - om.stock.first_age in spawners]
        pairs[om.id] = ([spawners[year - om.stock.first_age] for year in years], [recruits[y] for y in years])
    unfished = max(equilibrium(om, 0).ssb[0] for om in plan.oms.values())
    largest = max((value for spawners, _ in pairs.values() for value in spawners), default=1.3 * unfished)
    grid = np.linspace(1e-6, 1.15 * largest, 120)

    traces = []
    for om in plan.oms.values():
        temperature = om.environment.mean if om.environment else 0.0
        curve = expected_recruits(
            om.recruitment.curve, grid, unfished_spawners_per_recruit(om.stock), temperature
        )
        pen = om_pen(plan, om.id)
        name = om_name(plan, om.id)
        past = style.points(*pairs[om.id], name, pen, 5, opacity=0.6)
        traces += owned_by(om.id, [style.line(grid, curve, name, pen), past])
    units = plan.case.units
    axes = style.from_zero(f"Spawning biomass ({units.ssb})"), style.from_zero(f"Recruits ({units.numbers})")
    figure = style.figure(distinct(traces), *axes, hovermode="closest")
    has_past = any(spawners for spawners, _ in pairs.values())
    caption = "Lines are what each OM expects; dots are past years." if has_past else ""
    return Chart("recruitment", "Recruits against spawners", figure, caption)


def at_age_charts(plan: Plan) -> list[Chart]:
    """Return charts of weight, selectivity, M, and maturity or fecundity."""
    units = plan.case.units
    charts = []
    for field, title, unit in (
        ("weight", "Weight at age", units.weight),
        ("selectivity", "Selectivity at age", "relative F"),
        ("natural_mortality", "Natural mortality at age", "per year"),
        ("maturity", "Maturity at age", "share mature"),
        ("fecundity", "Spawning output at age", f"{units.ssb} for each of the {units.numbers}"),
    ):
        bands = []
        lines = []
        for om in plan.oms.values():
            rows = np.atleast_2d(getattr(om.tac_fleet if field == "selectivity" else om.stock, field))
            if not rows.size:
                continue
            ages = list(om.stock.ages)
            pen = om_pen(plan, om.id)
            line = style.line(ages, rows.mean(axis=0), om_name(plan, om.id), pen, mode="lines+markers")
            lines += owned_by(om.id, [line])
            if len(rows) > 1:
                bands.append(style.band(ages, rows.min(axis=0), rows.max(axis=0), pen, 0.18))
        if lines:
            figure = style.figure(distinct(bands + lines), style.axis("Age"), style.from_zero())
            caption = "The shading shows the range of the years that are resampled." if bands else ""
            charts.append(Chart(field, f"{title} ({unit})", figure, caption))
    return charts


def purpose_table(plan: Plan) -> Table:
    """Return a table of the reason for testing each chosen OM."""
    roles = {"reference": "Reference set", "robustness": "Stress test"}
    rows = [[om_name(plan, om.id), roles[plan.role(om.id)], om.purpose] for om in plan.oms.values()]
    return plain_table("Why each OM is tested", ["OM", "Role", "Reason"], rows)


def input_table(plan: Plan) -> Table:
    rows = [[entry.name, _(_ORIGINS[entry.label]), entry.source] for entry in plan.case.inputs]
    return plain_table(
        _("Where each input came from"), [_("Input"), _("Label"), _("Source")], rows, plan.case.citation
    )


_YEARS_OF_SIGNAL = 120


def environment_charts(plan: Plan, progress: Progress) -> list[Chart]:
    """Return the charts for the first chosen OM that has an environment, if any has."""
    om = next((om for om in plan.oms.values() if om.environment), None)
    if om is None or om.environment is None:
        return []
    mean = om.environment.mean
    mass = plan.case.units.mass
    pen = om_pen(plan, om.id).solid()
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
        in_rules = climate.sustainable_rate(curve, degrees)
        rates.append(style.line(degrees, in_rules, "In the rules", Pen(style.NEUTRAL, "dash")))
    emsy_line = style.reference_line("x", best_rate(noisy["mean"]), "EMSY")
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
            style.figure(fixed, rate_axis, catch_axis, True, shapes=[emsy_line]),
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
