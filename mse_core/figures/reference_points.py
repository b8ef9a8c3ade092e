"""Each OM's reference points, and which of them is used for MSY."""

import numpy as np

from ..dynamics.equilibrium import equilibrium
from ..dynamics.reference_points import PROXY_NAMES, ReferencePoint, reference_points
from ..model.operating_model import OperatingModel, Proxy
from ..numerals import number
from ..study.plan import Plan
from ..text.verdicts import om_name
from ..wording import ngettext
from . import style
from .biology import distinct, owned_by
from .comparison import om_pen
from .style import Chart, Trace
from .tables import Cell, Table

# "FMSY" is kept for the one that the statistics use, whichever that is.
_NAMES: dict[Proxy, str] = PROXY_NAMES | {"fmsy": "F at peak yield"}


def _name(om: OperatingModel, proxy: Proxy) -> str:
    return f"{_NAMES[proxy]}, used as FMSY" if proxy == om.msy_proxy else _NAMES[proxy]


def _yield_traces(plan: Plan, om: OperatingModel, with_others: bool) -> list[Trace]:
    points = reference_points(om, plan.case.monitoring)
    largest = max(point.f for point in points.values() if point.catch > 0)
    state = equilibrium(om, np.linspace(0, min(1.7 * largest, om.tac_fleet.max_f), 100))
    pen = om_pen(plan, om.id)
    name = om_name(plan, om.id)
    used = points[om.msy_proxy]
    star = style.points([used.fbar], [used.catch], name, pen._replace(symbol="star"), 15, showlegend=False)
    star["text"] = [_name(om, om.msy_proxy)]
    traces = [style.line(state.fbar, state.catch, name, pen), star]
    if with_others:
        star |= {"mode": "markers+text", "textposition": "bottom right", "cliponaxis": False}
        # With constant recruitment the peak is at Fmax, and one label is enough.
        by_f = {round(point.f, 4): proxy for proxy, point in reversed(points.items()) if point.catch > 0}
        others = [proxy for f, proxy in sorted(by_f.items()) if f != round(used.f, 4)]
        labels = {"mode": "markers+text", "text": [_NAMES[proxy] for proxy in others], "cliponaxis": False}
        labels |= {"textposition": ["top left", "top right", "bottom right", "bottom left"][: len(others)]}
        x = [points[proxy].fbar for proxy in others]
        y = [points[proxy].catch for proxy in others]
        traces.append(style.points(x, y, name, pen._replace(symbol="circle"), 8, showlegend=False) | labels)
    return owned_by(om.id, traces)


def yield_chart(plan: Plan) -> Chart:
    """Return a chart of equilibrium catch against F. With only one curve, every reference point is marked."""
    oms = [group[0] for group in _groups_of_oms(plan)]
    traces = distinct([trace for om in oms for trace in _yield_traces(plan, om, len(oms) == 1)])
    axes = style.from_zero("Fishing mortality (per year)"), style.from_zero(f"Catch ({plan.case.units.mass})")
    figure = style.figure(traces, *axes, hovermode="closest")
    figure["layout"]["margin"]["t"] = 22
    used = " or ".join(dict.fromkeys(_NAMES[om.msy_proxy] for om in oms))
    caption = (
        f"The catch after many years at one F. A star marks {used}, which is used as FMSY and gives MSY."
    )
    return Chart("yield", "Long-term yield", figure, caption)


def _cells(plan: Plan, point: ReferencePoint) -> list[Cell]:
    figures = (point.fbar, point.catch, point.exploitable_biomass, point.ssb, point.biomass)
    cells = [Cell(number(figure)) for figure in figures]
    if plan.case.monitoring.surveys:
        cells.append(Cell("n/a" if point.combined_index is None else number(point.combined_index)))
    return cells


def _head(plan: Plan, *first: str) -> list[Cell]:
    units = plan.case.units
    titles = [*first, f"Spawning biomass ({units.ssb})", f"Total biomass ({units.mass})"]
    if plan.case.monitoring.surveys:
        titles.append("Combined index")
    return [Cell(title) for title in titles]


def _groups_of_oms(plan: Plan) -> list[list[OperatingModel]]:
    """Return the chosen OMs, in groups that have the same reference points."""
    groups: dict[object, list[OperatingModel]] = {}
    for om in plan.oms.values():
        points = reference_points(om, plan.case.monitoring)
        groups.setdefault((om.msy_proxy, *points.items()), []).append(om)
    return list(groups.values())


def _group_cell(plan: Plan, group: list[OperatingModel]) -> Cell:
    first, *others = (om_name(plan, om.id) for om in group)
    text = ngettext("{om} and {count} other", "{om} and {count} others", len(others), om=first)
    return Cell(text if others else first, hint=", ".join(others))


def msy_table(plan: Plan) -> Table:
    """Return a table of the reference points that every statistic and reference line uses."""
    mass = plan.case.units.mass
    rows = []
    for group in _groups_of_oms(plan):
        om = group[0]
        point = reference_points(om, plan.case.monitoring)[om.msy_proxy]
        rows.append([_group_cell(plan, group), Cell(_NAMES[om.msy_proxy]), *_cells(plan, point)])
    is_on_ssb = plan.case.status == "ssb"
    exploitable = f"{'Exploitable biomass' if is_on_ssb else 'BMSY'} ({mass})"
    head = _head(plan, "OM", "FMSY is taken as", "FMSY", f"MSY ({mass})", exploitable)
    notes = [
        f"Every statistic and reference line uses these. BMSY is {'spawning' if is_on_ssb else 'exploitable'} biomass."
    ]
    if any(om.environment for om in plan.oms.values()):
        notes.append("They are for the mean temperature.")
    return Table("MSY reference points", head, rows, [" ".join(notes)])


def reference_point_table(plan: Plan) -> Table:
    """Return a table of every reference point of every OM."""
    mass = plan.case.units.mass
    rows = []
    for group in _groups_of_oms(plan):
        om = group[0]
        rows.append([_group_cell(plan, group)])
        for proxy, point in reference_points(om, plan.case.monitoring).items():
            kind = "primary" if proxy == om.msy_proxy else ""
            rows.append([Cell(_name(om, proxy), kind=kind), *_cells(plan, point)])
    head = _head(plan, "Reference point", "F", f"Yield ({mass})", f"Exploitable biomass ({mass})")
    return Table("Reference points", head, rows)
