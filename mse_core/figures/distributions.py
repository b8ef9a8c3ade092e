"""How often a variable is at each level, over all the scored years and replicates."""

from collections.abc import Sequence

import numpy as np

from ..wording import _
from . import style
from .om_selection import om_name
from .panels import Panel
from .style import Chart

_SHARES = tuple(np.linspace(0, 0.99, 100))


def cumulative_chart(panels: Sequence[Panel], variable: str) -> Chart:
    """A line in its rule's colour for each panel and each OM in it."""
    plan, traces = panels[0].scope.plan, []
    has_many_oms = len({om for panel in panels for om in panel.scope.weights}) > 1
    for _title, scope, candidate in panels:
        pen = style.pen(candidate.colour)
        for om in scope.weights:
            name = f"{candidate.name}, {om_name(plan, om)}" if has_many_oms else candidate.name
            values = scope.evaluation.quantiles(om, candidate.procedure, variable, _SHARES)
            traces.append(style.line(values, _SHARES, name, pen, 1.5 if has_many_oms else 2.5))
            if scope.unchanged:
                before = scope.unchanged.quantiles(om, scope.before(candidate).procedure, variable, _SHARES)
                name = _("{rule}, without the what-if", rule=name)
                traces.append(style.line(before, _SHARES, name, pen._replace(dash="dot"), 1))
    described = plan.variables[variable]
    y_axis = style.axis(_("Share of years"), range=[0, 1.02], tickformat=".0%", hoverformat=".0%")
    figure = style.figure(traces, style.from_zero(described.title), y_axis, hovermode="closest")
    figure["layout"]["hoverlabel"]["namelength"] = -1
    reading = [_("The share of the scored years that are at or below each value.")]
    if has_many_oms:
        reading.append(_("Each OM has a line: point at one for its name."))
    if panels[0].scope.unchanged:
        reading.append(_("Thin dotted lines are without the what-if."))
    title = _("Cumulative distribution: {variable}", variable=described.label)
    return Chart(f"cumulative-{variable}", title, figure, " ".join(reading))
