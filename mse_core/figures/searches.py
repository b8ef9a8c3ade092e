"""Charts of the results of tune, sweep and find_best. Each point holds its settings, so that a click can add it."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..model.statistic import Statistic
from ..performance.criteria import dominated
from ..procedures.parameters import Parameter
from ..search.tuning import Tuned
from ..study.candidates import shown_setting
from ..study.plan import Plan
from . import style
from .style import Chart, Pen, Trace
from .tradeoffs import statistic_axis

_FAILING = Pen(style.NEUTRAL, symbol="x")


def _parameter_axis(parameter: Parameter) -> dict[str, Any]:
    percent = {"tickformat": ".2~%", "hoverformat": ".2~%"} if parameter.unit == "share" else {}
    return style.axis(f"{parameter.symbol}, {parameter.label}", showgrid=False, **percent)


def settings_words(plan: Plan, parameters: Sequence[Parameter], settings: Mapping[Any, float]) -> str:
    """Return the settings as text, as the sliders show them."""
    rule = plan.candidates[0].procedure.rule
    return ", ".join(
        f"{parameter.symbol} {shown_setting(plan.case, rule, parameter, settings[parameter.name])}"
        for parameter in parameters
    )


def _settings(rows: pd.DataFrame, parameters: Sequence[Parameter]) -> list[str]:
    names = [parameter.name for parameter in parameters]
    return [json.dumps(row) for row in rows[names].to_dict("records")]


def tuning_chart(
    plan: Plan, tuned: Tuned, parameter: Parameter, statistic: Statistic, target: float
) -> Chart:
    pen = style.pen(plan.only_candidate.colour)
    traces = [
        style.line(tuned.tried, tuned.tried.values(), "Tried", pen, 1.5, mode="lines+markers"),
        style.points([tuned.value], [tuned.achieved], "Tuned", pen._replace(symbol="star"), 18),
    ]
    axes = _parameter_axis(parameter), statistic_axis(plan, statistic, 24)
    figure = style.figure(
        traces, *axes, hovermode="closest", shapes=[style.reference_line("y", target, "target")]
    )
    return Chart("tuning", "The values that were tried", figure)


def _outline(xs: np.ndarray, ys: np.ndarray, passes: np.ndarray) -> list[Trace]:
    """Return lines along every edge between a cell that passes and one that does not. `passes` is (y, x)."""

    def edges(centres: np.ndarray) -> np.ndarray:
        half = np.diff(centres) / 2 if len(centres) > 1 else np.array([0.5])
        return np.array(
            [centres[0] - half[0], *(centres[:-1] + half[: len(centres) - 1]), centres[-1] + half[-1]]
        )

    x_edges = edges(xs)
    y_edges = edges(ys)
    padded = np.pad(passes, 1)
    vertical = [((x, y), (x, y + 1)) for y, x in np.argwhere(padded[1:-1, 1:] != padded[1:-1, :-1])]
    horizontal = [((x, y), (x + 1, y)) for y, x in np.argwhere(padded[1:, 1:-1] != padded[:-1, 1:-1])]
    x: list[float | None] = []
    y: list[float | None] = []
    for (x_start, y_start), (x_end, y_end) in vertical + horizontal:
        x += [x_edges[x_start], x_edges[x_end], None]
        y += [y_edges[y_start], y_edges[y_end], None]
    return [
        style.line(x, y, "Passes", Pen(colour), width, hoverinfo="skip")
        for colour, width in (("#000000", 5), ("#ffffff", 2))
    ]


def _sweep_caption(statistic: Statistic, has_criteria: bool, any_pass: bool) -> str:
    region = f"Stronger colour is {statistic.better or 'higher'}."
    if has_criteria and any_pass:
        region = f"The outlined, coloured region passes, and grey fails. {region}"
    elif has_criteria:
        region = "No point passes. Point at one for its value."
    return f"{region} Click a point to add it as a rule."


def sweep_chart(
    plan: Plan, table: pd.DataFrame, x: Parameter, y: Parameter, statistic: Statistic, has_criteria: bool
) -> Chart:
    """Return a heat map of a statistic. Only passing points are coloured, so that no failure looks like the best."""

    def grid(values: object) -> pd.DataFrame:
        return table.assign(cell=values).pivot(index=y.name, columns=x.name, values="cell")  # type: ignore[arg-type]

    def hover(row: Mapping[Any, Any]) -> str:
        value = row[statistic.id]
        shown = "n/a" if np.isnan(value) else plan.captions.value(statistic, value)
        verdict = ("Passes" if row["passes"] else "Fails") if has_criteria else ""
        return style.escape(f"{settings_words(plan, (x, y), row)}: {shown}. {verdict}")

    values = grid(table[statistic.id].where(table.passes))
    passes = grid(table.passes).eq(True).to_numpy()
    cells = {"type": "heatmap", "x": style.values(values.columns), "y": style.values(values.index)}
    pen = style.pen(plan.only_candidate.colour)
    grey = _FAILING.tint(0.3)
    # Every point is in the lower layer, which is the one that is pointed at and clicked.
    every_point = cells | {
        "z": [style.values(row) for row in grid(table.passes.astype(float)).to_numpy()],
        "zmin": 0,
        "zmax": 1,
        "colorscale": [[0, grey], [1, _FAILING.tint(0)]],
        "showscale": False,
        "text": grid([hover(row) for row in table.to_dict("records")]).fillna("").to_numpy().tolist(),
        "customdata": grid(_settings(table, (x, y))).fillna("").to_numpy().tolist(),
        "hoverinfo": "text",
        "hoverongaps": False,
    }
    passing = cells | {
        "z": [style.values(row) for row in values.to_numpy()],
        "colorscale": [[0, pen.tint(0.25)], [1, pen.tint(1)]],
        "reversescale": statistic.better == "lower",
        "hoverinfo": "skip",
        "colorbar": {
            "thickness": 14,
            "outlinewidth": 0,
            "tickformat": ".2~%" if statistic.is_fraction else ",~r",
        },
    }
    traces = [every_point, passing] if values.notna().to_numpy().any() else [every_point]
    if has_criteria:
        traces += _outline(values.columns.to_numpy(), values.index.to_numpy(), passes)
    figure = style.figure(traces, _parameter_axis(x), _parameter_axis(y), hovermode="closest")
    caption = _sweep_caption(statistic, has_criteria, bool(passes.any()))
    return Chart("sweep", plan.captions.label(statistic), figure, caption)


def pareto_chart(
    plan: Plan, tried: pd.DataFrame, parameters: Sequence[Parameter], x: Statistic, y: Statistic
) -> Chart:
    """Return a chart of two statistics, with their Pareto front. `tried` must have the best setting first."""
    tried = tried.dropna(subset=[x.id, y.id])
    front = tried[~dominated(tried[[x.id, y.id]].to_numpy(), (x, y))].sort_values(x.id)
    own = style.pen(plan.only_candidate.colour)
    traces = [style.line(front[x.id], front[y.id], "Pareto front", Pen(style.NEUTRAL), 1.5, hoverinfo="skip")]
    best = ("Best", own) if tried.passes.any() else ("Nearest miss", _FAILING)
    for rows, name, pen, size in (
        (tried[~tried.passes], "Fails", _FAILING, 7),
        (tried[tried.passes], "Passes", own._replace(symbol="circle-open"), 8),
        (tried[:1], best[0], best[1]._replace(symbol="star"), 19),
    ):
        hover = [style.escape(settings_words(plan, parameters, row)) for row in rows.to_dict("records")]
        settings = _settings(rows, parameters)
        traces.append(style.points(rows[x.id], rows[y.id], name, pen, size, customdata=settings, text=hover))
    figure = style.figure(
        traces, statistic_axis(plan, x), statistic_axis(plan, y, 40), legend=True, hovermode="closest"
    )
    caption = (
        "On the front, neither statistic can improve without the other getting worse. "
        "Click a point to add it as a rule."
    )
    return Chart("pareto", f"The {len(tried)} settings that were tried", figure, caption)
