"""The colours, traces and axes of all figures. They are dictionaries, because Plotly's objects are slow."""

import html
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from ..numerals import number_symbols, round_significant

Figure = dict[str, Any]
Trace = dict[str, Any]
Shape = dict[str, Any]

# Okabe and Ito's colour-blind-safe colours, adjusted for both light and dark backgrounds. Green and red are
# last, because they suggest a verdict. When the colours repeat, the dash pattern changes.
_COLOURS = ("#1f7fc4", "#e07b00", "#cc5da0", "#8a6fd1", "#b59a00", "#56b4e9", "#009e73", "#d5482b")
_DASHES = ("solid", "dash", "dot", "dashdot")
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "cross", "star", "triangle-down")
_LABEL_HEIGHT = 0.16  # of one line of text, as a share of an axis
LABEL_MARGIN = 42
NEUTRAL = "#7b8794"
LIMIT = "#d5482b"
UNCHANGED = "#27323e"  # the dark theme turns this one colour light
GRID = "rgba(123,135,148,0.22)"
TEXT = "#27323f"


class Pen(NamedTuple):
    """The colour, dash pattern and marker of a line."""

    colour: str
    dash: str = "solid"
    symbol: str = "circle"

    def line(self, width: float = 2.5) -> dict[str, Any]:
        return {"color": self.colour, "dash": self.dash, "width": width}

    def marker(self, size: float = 12) -> dict[str, Any]:
        return {"color": self.colour, "symbol": self.symbol, "size": size}

    def solid(self) -> "Pen":
        return self._replace(dash="solid")

    def tint(self, opacity: float) -> str:
        red, green, blue = bytes.fromhex(self.colour[1:])
        return f"rgba({red},{green},{blue},{opacity})"


def pen(index: int) -> Pen:
    """Return the pen with this number, such as a CMP's `colour`."""
    cycle, position = divmod(index, len(_COLOURS))
    return Pen(_COLOURS[position], _DASHES[cycle % len(_DASHES)], _SYMBOLS[index % len(_SYMBOLS)])


@dataclass(frozen=True)
class Chart:
    """A figure with its title and its caption, which are plain text."""

    id: str
    title: str
    figure: Figure
    caption: str = ""


class ReferencePointLine(NamedTuple):
    value: float
    name: str
    is_limit: bool


def enlarged(chart: Chart, scale: float = 1.65) -> Chart:
    """Return a copy with larger text, lines and markers, for a projector."""

    def scaled(part: Any, name: str = "") -> Any:
        if not isinstance(part, dict):
            return part
        measure = {"line": "width", "error_x": "thickness", "error_y": "thickness"}.get(name, "size")
        larger = {measure: part[measure] * scale} if isinstance(part.get(measure), int | float) else {}
        return {key: scaled(value, key) for key, value in part.items()} | larger

    layout = scaled(chart.figure["layout"])
    layout["annotations"] = [
        scaled(annotation) | {key: scale * annotation[key] for key in ("xshift", "ax") if key in annotation}
        for annotation in layout.get("annotations", ())
    ]
    layout["margin"] = {side: round(scale * size) for side, size in layout["margin"].items()}
    return replace(
        chart, figure={"data": [scaled(trace) for trace in chart.figure["data"]], "layout": layout}
    )


def escape(words: str) -> str:
    """Escape text, because Plotly interprets some HTML, $ and %{...}."""
    return html.escape(words, quote=False).replace("%{", "%&#123;").replace("$", "&#36;")


def wrapped(words: str, width: int) -> str:
    return "<br>".join(map(escape, textwrap.wrap(words, width, break_on_hyphens=False)))


def error_bar(lower: float, value: float, upper: float, colour: str) -> dict[str, Any]:
    arms = {"array": values([upper - value]), "arrayminus": values([value - lower])}
    return arms | {"type": "data", "symmetric": False, "color": colour, "thickness": 1.3, "width": 0}


def values(numbers: Iterable[Any]) -> list[float | None]:
    """Round to five significant figures, to keep the page small. NaN becomes None, which is a gap."""
    array = numbers.tolist() if isinstance(numbers, np.ndarray) else numbers
    return [None if number is None or number != number else round_significant(number, 5) for number in array]


def line(x: Iterable[Any], y: Iterable[Any], name: str, pen: Pen, width: float = 2.5, **extra: Any) -> Trace:
    trace = {"type": "scatter", "mode": "lines", "x": values(x), "y": values(y), "line": pen.line(width)}
    return trace | {"name": escape(name)} | extra


def points(x: Iterable[Any], y: Iterable[Any], name: str, pen: Pen, size: float = 7, **extra: Any) -> Trace:
    trace = {
        "type": "scatter",
        "mode": "markers",
        "x": values(x),
        "y": values(y),
        "marker": pen.marker(size),
    }
    return trace | {"name": escape(name)} | extra


def band(x: Sequence[Any], lower: Iterable[Any], upper: Iterable[Any], pen: Pen, opacity: float) -> Trace:
    """Return a shaded band between `lower` and `upper`, broken wherever a value is missing."""
    rows = zip(x, values(lower), values(upper), strict=True)
    outline: list[tuple[Any, float | None]] = []
    for has_values, group in groupby(rows, lambda row: row[1] is not None):
        if has_values:
            positions, lows, highs = zip(*group, strict=True)
            outline += zip((*positions, *positions[::-1], None), (*lows, *highs[::-1], None), strict=True)
    return {
        "type": "scatter",
        "mode": "none",
        "x": [position for position, _ in outline],
        "y": [value for _, value in outline],
        "fill": "toself",
        "fillcolor": pen.tint(opacity),
        "hoverinfo": "skip",
        "showlegend": False,
    }


def reference_line(
    axis: str, at: float, label: str = "", colour: str = NEUTRAL, dash: str = "dash"
) -> dict[str, Any]:
    """Return a line across the plot, where `axis` ("x" or "y") has the value `at`."""
    across = "y" if axis == "x" else "x"
    position = {"textposition": "start", "yanchor": "bottom", "xanchor": "left"}
    if axis == "x":
        position = {"textposition": "end", "yanchor": "top", "xanchor": "left"}
    return {
        "type": "line",
        f"{across}ref": "paper",
        **{f"{across}0": 0, f"{across}1": 1, f"{axis}0": at, f"{axis}1": at},
        "line": {"color": colour, "dash": dash, "width": 1.3},
        "label": {"text": escape(label), "textangle": 0, "padding": 2, **position},
    }


def labelled_lines(
    points: Sequence[ReferencePointLine], top: float, y: str = "y"
) -> tuple[list[Shape], list[Shape]]:
    """Return lines for reference points, and their labels in the right margin.

    `top` is the highest value on the axis. Labels that would overlap are moved apart.
    """
    lines = []
    labels = []
    lowest_free = -np.inf
    for at, name, is_limit in sorted(points):
        line = reference_line("y", at, colour=LIMIT, dash="dot") if is_limit else reference_line("y", at)
        lines.append(line | {"yref": y})
        text = wrapped(name, 6)
        half_height = (1 + text.count("<br>")) * _LABEL_HEIGHT * top / 2
        height = max(at, lowest_free + half_height)
        lowest_free = height + half_height
        place = {"xref": "paper", "x": 1, "xanchor": "left", "yref": y, "y": height}
        labels.append(place | {"text": text, "align": "left", "showarrow": False, "font": {"size": 11}})
    return lines, labels


def axis(title: str = "", **extra: Any) -> dict[str, Any]:
    settings: dict[str, Any] = {
        "automargin": True,
        "gridcolor": GRID,
        "zeroline": False,
        "fixedrange": True,
        "hoverformat": ",.4~r",
        "exponentformat": "none",
        "separatethousands": True,
        "ticklabelstandoff": 3,
    }
    if title:
        settings["title"] = {"text": escape(title), "standoff": 6, "font": {"size": 13}}
    return settings | extra


def round_ticks(highest: float) -> list[float]:
    """Return ticks from 0 to the round number nearest `highest`, in at most four steps."""
    unit = 10.0 ** np.floor(np.log10(max(highest, 1e-9) / 4))
    step = next(unit * multiple for multiple in (1, 2, 2.5, 5, 10) if 4 * unit * multiple >= highest)
    steps = max(int(np.ceil(highest / step - 0.35)), 1)
    return [round_significant(step * count, 3) for count in range(steps + 1)]


def from_zero(title: str = "", **extra: Any) -> dict[str, Any]:
    return axis(title, rangemode="tozero", **extra)


def year_axis(**extra: Any) -> dict[str, Any]:
    return axis(hoverformat="d", tickformat="d", showgrid=False, **extra)


def figure(
    traces: Sequence[Trace], x: dict[str, Any], y: dict[str, Any], legend: bool = False, **extra: Any
) -> Figure:
    layout = {
        "xaxis": {"showline": True, "linecolor": NEUTRAL} | x,
        "yaxis": y,
        "margin": {"l": 40, "r": 12, "t": 8, "b": 24},
        "font": {
            "family": "'Segoe UI', Roboto, 'Helvetica Neue', Arial, sans-serif",
            "size": 13,
            "color": TEXT,
        },
        "paper_bgcolor": "rgba(0,0,0,0)",
        "plot_bgcolor": "rgba(0,0,0,0)",
        "showlegend": legend,
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
        "hovermode": "x unified",
        "hoverlabel": {"namelength": 50, "bgcolor": "white", "font": {"color": TEXT}},
        "dragmode": False,
        "separators": number_symbols().decimal + number_symbols().group,
    }
    return {"data": list(traces), "layout": layout | extra}
