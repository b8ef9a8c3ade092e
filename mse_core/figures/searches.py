"""The results of tuning, sweeping and searching. Points carry their settings, so that a click can load them."""

import json
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..model.statistic import Statistic
from ..performance.dominance import dominated
from ..procedures.parameters import Parameter
from ..search.tuning import Tuned
from ..study.plan import Plan
from . import style
from .style import Chart, Pen, Trace
from .tradeoffs import statistic_axis


def _parameter_axis(parameter: Parameter) -> dict[str, object]:
    return style.axis(f"{parameter.symbol}, {parameter.label}", showgrid=False)


def _settings(rows: pd.DataFrame, names: Sequence[str]) -> list[str]:
    return [json.dumps(row) for row in rows[list(names)].to_dict("records")]


def tuning_chart(
    plan: Plan, tuned: Tuned, parameter: Parameter, statistic: Statistic, target: float
) -> Chart:
    look = style.pen(plan.only_candidate.colour)
    traces = [
        style.line(tuned.tried, tuned.tried.values(), "Tried", look, 1.5, mode="lines+markers"),
        style.points([tuned.value], [tuned.achieved], "Tuned", look._replace(symbol="star"), 18),
    ]
    axes = _parameter_axis(parameter), statistic_axis(plan, statistic, 30)
    figure = style.figure(traces, *axes, hovermode="closest", shapes=[style.rule("y", target, "target")])
    return Chart("tuning", "The values that were tried", figure)


def _outline(xs: np.ndarray, ys: np.ndarray, passes: np.ndarray) -> list[Trace]:
    """Along every edge between a cell that passes and one that does not. `passes` is (y, x)."""

    def edges(centres: np.ndarray) -> np.ndarray:
        half = np.diff(centres) / 2 if len(centres) > 1 else np.array([0.5])
        return np.array(
            [centres[0] - half[0], *(centres[:-1] + half[: len(centres) - 1]), centres[-1] + half[-1]]
        )

    x_edges, y_edges, padded = edges(xs), edges(ys), np.pad(passes, 1)
    upright = [((x, y), (x, y + 1)) for y, x in np.argwhere(padded[1:-1, 1:] != padded[1:-1, :-1])]
    level = [((x, y), (x + 1, y)) for y, x in np.argwhere(padded[1:, 1:-1] != padded[:-1, 1:-1])]
    x = [value for (start, _), (end, _) in upright + level for value in (x_edges[start], x_edges[end], None)]
    y = [value for (_, start), (_, end) in upright + level for value in (y_edges[start], y_edges[end], None)]
    return [
        style.line(x, y, "Passes", Pen(colour), width, hoverinfo="skip")
        for colour, width in (("#000000", 5), ("#ffffff", 2))
    ]


def sweep_chart(
    plan: Plan, table: pd.DataFrame, x: Parameter, y: Parameter, statistic: Statistic, has_criteria: bool
) -> Chart:
    def grid(values: object) -> pd.DataFrame:
        return table.assign(cell=values).pivot(index=y.name, columns=x.name, values="cell")  # type: ignore[arg-type]

    values, passes = grid(table[statistic.id]), grid(table.passes).eq(True).to_numpy() & has_criteria
    verdicts = table[statistic.id].map(
        lambda value: "n/a" if np.isnan(value) else plan.captions.value(statistic, value)
    )
    if has_criteria:
        verdicts += table.passes.map({True: ", passes", False: ", fails"})
    heatmap = {
        "type": "heatmap",
        "x": style.values(values.columns),
        "y": style.values(values.index),
        "z": [style.values(row) for row in values.to_numpy()],
        "text": grid(verdicts).fillna("").to_numpy().tolist(),
        "customdata": grid(_settings(table, (x.name, y.name))).fillna("").to_numpy().tolist(),
        "hovertemplate": f"{style.text(x.symbol)} %{{x}}, {style.text(y.symbol)} %{{y}}: %{{text}}<extra></extra>",
        "hoverongaps": False,
        "colorscale": "Viridis",
        "reversescale": statistic.better == "lower",
        "colorbar": {
            "thickness": 14,
            "outlinewidth": 0,
            "tickformat": ".0%" if plan.captions.is_share(statistic) else ",~r",
        },
    }
    passing = table[table.passes & has_criteria]
    dots = style.points(passing[x.name], passing[y.name], "Passes", Pen("#ffffff"), 5, hoverinfo="skip")
    dots["marker"]["line"] = {"color": "#000000", "width": 1}
    traces = [heatmap, dots, *_outline(values.columns.to_numpy(), values.index.to_numpy(), passes)]
    figure = style.figure(traces, _parameter_axis(x), _parameter_axis(y), hovermode="closest")
    region = "The outlined, dotted region passes." if passes.any() else "No point passes." * has_criteria
    return Chart(
        "sweep",
        plan.captions.label(statistic),
        figure,
        f"Yellow is better. {region} Click a point to load it into the sliders.",
    )


def pareto_chart(plan: Plan, tried: pd.DataFrame, names: Sequence[str], x: Statistic, y: Statistic) -> Chart:
    """`tried` is in order of merit."""
    tried = tried.dropna(subset=[x.id, y.id])
    front = tried[~dominated(tried[[x.id, y.id]].to_numpy(), (x, y))].sort_values(x.id)
    traces = [style.line(front[x.id], front[y.id], "Pareto front", style.pen(1), 2, hoverinfo="skip")]
    for rows, name, look, size in (
        (tried[~tried.passes], "Fails", Pen(style.NEUTRAL, symbol="x"), 7),
        (tried[tried.passes], "Passes", style.pen(2), 8),
        (
            tried[:1],
            "Best" if tried.passes.any() else "Nearest miss",
            style.pen(0)._replace(symbol="star"),
            19,
        ),
    ):
        hover = [
            ", ".join(f"{key} {value:g}" for key, value in row.items())
            for row in rows[list(names)].to_dict("records")
        ]
        traces.append(
            style.points(
                rows[x.id], rows[y.id], name, look, size, customdata=_settings(rows, names), text=hover
            )
        )
    figure = style.figure(
        traces, statistic_axis(plan, x), statistic_axis(plan, y, 40), legend=True, hovermode="closest"
    )
    reading = "On the front, neither statistic can improve without the other getting worse. Click a point to load it."
    return Chart("pareto", f"The {len(tried)} settings that were tried", figure, reading)
