"""Charts of what the OMs assume: their history, recruitment, growth and selectivity."""

import numpy as np

from ..dynamics.equilibrium import equilibrium
from ..dynamics.recruitment import expected_recruits, unfished_spawners_per_recruit
from ..performance.variables import describe_variables
from ..study.plan import Plan
from ..wording import N_, _
from . import style
from .comparison import om_pen
from .om_selection import om_name
from .style import Chart, Trace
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
        bands = []
        lines = []
        for om in plan.oms.values():
            pen = om_pen(plan, om.id)
            label = om_name(plan, om.id)
            if limits := om.history_limits.get(name):
                lower, upper = zip(*limits.values(), strict=True)
                bands.append(style.band(list(limits), lower, upper, pen, 0.16))
            if series := om.history.get(name):
                is_sparse = max(series) - min(series) > 2 * len(series)
                draw = style.points if is_sparse else style.line
                lines += owned_by(om.id, [draw(series, series.values(), label, pen, 7 if is_sparse else 2)])
        if lines:
            # Overlapping bands cannot be read, so only the first is drawn.
            figure = style.figure(distinct(bands[:1] + lines), style.year_axis(), style.from_zero())
            first = next(
                (om_name(plan, om.id) for om in plan.oms.values() if om.history_limits.get(name)), ""
            )
            note = f"Shading is the 90% interval of {first}." if bands else ""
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
        traces += owned_by(
            om.id,
            [style.line(grid, curve, name, pen), style.points(*pairs[om.id], name, pen, 5, opacity=0.6)],
        )
    units = plan.case.units
    axes = style.from_zero(f"Spawning biomass ({units.ssb})"), style.from_zero(f"Recruits ({units.numbers})")
    figure = style.figure(distinct(traces), *axes, hovermode="closest")
    return Chart(
        "recruitment",
        "Recruits against spawners",
        figure,
        "Lines are what each OM expects; dots are past years." if any(x for x, _ in pairs.values()) else "",
    )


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
