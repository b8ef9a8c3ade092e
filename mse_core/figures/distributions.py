"""How often a variable is at each level, over all the scored years and replicates."""

import numpy as np

from ..study.evaluation import Evaluation
from . import style
from .comparison import Comparison
from .style import Chart

_SHARES = np.linspace(0, 0.99, 100)


def cumulative_chart(evaluation: Evaluation, comparison: Comparison, variable: str) -> Chart:
    plan = evaluation.plan
    traces = [
        style.line(
            evaluation.quantiles(entry.om, entry.candidate.procedure, variable, tuple(_SHARES)),
            _SHARES,
            entry.name,
            entry.pen,
        )
        for entry in comparison.entries
    ]
    described = plan.variables[variable]
    y_axis = style.axis("Share of years", range=[0, 1.02], tickformat=".0%", hoverformat=".0%")
    figure = style.figure(traces, style.from_zero(described.title), y_axis, hovermode="closest")
    reading = f"The share of years from {plan.timeline.start} that are at or below each value."
    return Chart(f"cumulative-{variable}", f"Cumulative distribution: {described.label}", figure, reading)
