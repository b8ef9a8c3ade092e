"""What the OMs assume: their history, recruitment, growth, selectivity and yield curves."""

import numpy as np

from ..dynamics.equilibrium import equilibrium, unfished_spawners_per_recruit
from ..dynamics.recruitment import expected_recruits
from ..dynamics.reference_points import PROXY_NAMES, reference_points
from ..model.operating_model import OperatingModel
from ..performance.captions import number
from ..performance.variables import describe_variables
from ..study.plan import Plan
from . import style
from .comparison import om_pen
from .style import Chart, Trace
from .tables import Cell, Table, plain_table

_HISTORY_VARIABLES = ("exploitable_biomass", "biomass", "ssb", "recruits", "fbar", "catch")


def distinct(traces: list[Trace]) -> list[Trace]:
    """OMs that share a curve would hide each other, so only the first is drawn."""
    first_with: dict[str, Trace] = {}
    for trace in traces:
        first_with.setdefault(repr((trace["x"], trace["y"])), trace)
    return list(first_with.values())


def history_charts(plan: Plan) -> list[Chart]:
    variables, charts = describe_variables(plan.case), []
    for name in _HISTORY_VARIABLES:
        bands, lines = [], []
        for om in plan.oms.values():
            pen = om_pen(plan, om.id)
            if limits := om.history_limits.get(name):
                lower, upper = zip(*limits.values(), strict=True)
                bands.append(style.band(list(limits), lower, upper, pen, 0.16))
            if series := om.history.get(name):
                is_sparse = max(series) - min(series) > 2 * len(series)
                lines.append(
                    style.points(series, series.values(), om.name, pen)
                    if is_sparse
                    else style.line(series, series.values(), om.name, pen, 2)
                )
        if lines:
            figure = style.figure(distinct(bands + lines), style.year_axis(), style.from_zero())
            note = "Shading is the assessment's 90% interval." if bands else ""
            charts.append(Chart(f"history-{name}", variables[name].title, figure, note))
    return charts


def mortality_history_charts(plan: Plan) -> list[Chart]:
    """One for each age, where the OMs record M by year."""
    charts = []
    for age in next(iter(plan.oms.values())).stock.ages:
        histories = {om: om.history.get(f"natural_mortality_{age}") for om in plan.oms.values()}
        lines = [
            style.line(m, m.values(), om.name, om_pen(plan, om.id), 2) for om, m in histories.items() if m
        ]
        for line in lines:
            line["line"]["shape"] = "hvh"
        if lines:
            figure = style.figure(distinct(lines), style.year_axis(), style.from_zero())
            charts.append(Chart(f"mortality-{age}", f"M at age {age} (per year)", figure))
    return charts


def recruitment_chart(plan: Plan) -> Chart:
    pairs = {}
    for om in plan.oms.values():
        spawners, recruits = om.history.get("ssb", {}), om.history.get("recruits", {})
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
        traces += [
            style.line(grid, curve, om.name, pen),
            style.points(*pairs[om.id], om.name, pen, 6, opacity=0.7),
        ]
    units = plan.case.units
    axes = style.from_zero(f"Spawning biomass ({units.mass})"), style.from_zero(f"Recruits ({units.numbers})")
    figure = style.figure(distinct(traces), *axes, hovermode="closest")
    return Chart(
        "recruitment",
        "Recruits against spawners",
        figure,
        "Lines are what each OM expects; dots are past years.",
    )


def at_age_charts(plan: Plan) -> list[Chart]:
    units = plan.case.units
    charts = []
    for field, title, unit in (
        ("weight", "Weight at age", units.weight),
        ("selectivity", "Selectivity at age", "relative F"),
        ("natural_mortality", "Natural mortality at age", "per year"),
        ("maturity", "Maturity at age", "share mature"),
    ):
        bands, lines = [], []
        for om in plan.oms.values():
            rows, ages, pen = (
                np.atleast_2d(getattr(om.stock, field)),
                list(om.stock.ages),
                om_pen(plan, om.id),
            )
            lines.append(style.line(ages, rows.mean(axis=0), om.name, pen, mode="lines+markers"))
            if len(rows) > 1:
                bands.append(style.band(ages, rows.min(axis=0), rows.max(axis=0), pen, 0.18))
        figure = style.figure(distinct(bands + lines), style.axis("Age"), style.from_zero())
        charts.append(
            Chart(
                field,
                f"{title} ({unit})",
                figure,
                "Shading spans the years that are resampled." if bands else "",
            )
        )
    return charts


def _yield_traces(plan: Plan, om: OperatingModel) -> list[Trace]:
    points = reference_points(om, plan.case.monitoring)
    # With constant recruitment FMSY is Fmax, and one label is enough.
    by_f = {round(point.f, 4): (proxy, point) for proxy, point in reversed(points.items()) if point.catch > 0}
    marked = [by_f[f] for f in sorted(by_f)]
    state = equilibrium(om, np.linspace(0, min(1.7 * max(by_f), om.stock.max_f), 100))
    pen, names = om_pen(plan, om.id), [PROXY_NAMES[proxy] for proxy, _ in marked]
    marks = style.points(
        [p.fbar for _, p in marked], [p.catch for _, p in marked], om.name, pen, 10, text=names
    )
    if len(plan.oms) == 1:
        sides = ["top left", "bottom right", "top right", "bottom right"][: len(names)]
        marks |= {"mode": "markers+text", "textposition": sides, "cliponaxis": False}
    return [style.line(state.fbar, state.catch, om.name, pen), marks]


def yield_chart(plan: Plan) -> Chart:
    traces = distinct([trace for om in plan.oms.values() for trace in _yield_traces(plan, om)])
    axes = style.from_zero("Fishing mortality (per year)"), style.from_zero(f"Catch ({plan.case.units.mass})")
    figure = style.figure(traces, *axes, hovermode="closest")
    figure["layout"]["margin"]["t"] = 22
    return Chart(
        "yield",
        "Long-term yield",
        figure,
        "The catch after many years at one F. Markers are the reference points.",
    )


def reference_point_table(plan: Plan) -> Table:
    mass, has_index = plan.case.units.mass, bool(plan.case.monitoring.surveys)
    head = [
        "Reference point",
        "F",
        f"Yield ({mass})",
        f"Exploitable biomass ({mass})",
        f"Spawning biomass ({mass})",
    ]
    head += [f"Total biomass ({mass})", *["Combined index"] * has_index]
    rows: list[list[Cell]] = []
    for om in plan.oms.values():
        rows.append([Cell(om.name)])
        for proxy, point in reference_points(om, plan.case.monitoring).items():
            figures = (point.fbar, point.catch, point.exploitable_biomass, point.ssb, point.biomass)
            index = [
                Cell("n/a" if point.combined_index is None else number(point.combined_index))
            ] * has_index
            name = (
                Cell(f"★ {PROXY_NAMES[proxy]}", kind="primary")
                if proxy == om.msy_proxy
                else Cell(PROXY_NAMES[proxy])
            )
            rows.append([name, *(Cell(number(figure)) for figure in figures), *index])
    note = "★ stands for MSY in every statistic and reference line."
    return Table("Reference points", [Cell(text) for text in head], rows, [note])


def input_table(plan: Plan) -> Table:
    rows = [[entry.name, entry.label, entry.source] for entry in plan.case.inputs]
    return plain_table("Where each input came from", ["Input", "Label", "Source"], rows, plan.case.citation)
