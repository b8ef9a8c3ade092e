"""Draw the dashboard's chart dictionaries as still pictures, with matplotlib, which is slow to import."""

import html
import io
import re
import textwrap
import threading
from collections.abc import Sequence
from functools import cache
from typing import Any, Literal

import matplotlib.style
import numpy as np
from matplotlib import font_manager, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.transforms import blended_transform_factory, offset_copy

from ..diagnostics import warning
from ..errors import warn
from ..figures import style
from ..figures.style import Chart, Shape, Trace
from ..numerals import numeral, percentage
from .document import WIDTH_MM, Picture

_MM = 1 / 25.4  # of an inch
_PIXEL = 0.55  # in points: a chart is smaller on paper than on a screen
_FONT_SIZE = 7
_LINE_MM = 3.1
_LETTER_MM = 1.62
_GAP_MM = 3
_DASHES = {"solid": "-", "dash": "--", "dot": ":", "dashdot": "-."}
_MARKERS = {"circle": "o", "square": "s", "diamond": "D", "cross": "P", "star": "*"}
_MARKERS |= {"triangle-up": "^", "triangle-down": "v"}
_ALIGNMENTS: dict[str, Any] = {"middle": "center"}
_SETTINGS = {
    "font.size": _FONT_SIZE,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "text.parse_math": False,
    "text.color": style.TEXT,
    "svg.fonttype": "none",
    "axes.edgecolor": style.NEUTRAL,
    "axes.linewidth": 0.6,
    "axes.axisbelow": True,
    **{f"axes.spines.{side}": False for side in ("top", "right", "left")},
}
# Matplotlib's settings and fonts are shared by all of a server's threads.
_LOCK = threading.Lock()


@cache
def _font_characters() -> set[int]:
    return {*font_manager.get_font(font_manager.findfont("DejaVu Sans")).get_charmap(), ord("\n")}


def _drawable(words: str) -> str:
    drawn = "".join(letter if ord(letter) in _font_characters() else "□" for letter in words)
    if drawn != words:
        message = "The font of the figures lacks some letters of a name, so the figures show them as boxes."
        warn([warning("letters-not-in-font", message)])
    return drawn


def _plain_text(markup: str) -> str:
    """Convert Plotly's markup back to plain text."""
    return _drawable(html.unescape(re.sub("<[^>]*>", "", markup.replace("<br>", "\n"))))


def _wrap_name(name: str, letters: int, most: int) -> str:
    """Wrap a name on at most `most` lines. Its end is kept, because copies of a rule differ only there."""
    lines = textwrap.wrap(_drawable(name), letters)
    if len(lines) > most:
        lines[most - 1 :] = ["…" + " ".join(lines[most - 1 :])[1 - letters :]]
    return "\n".join(lines)


def _colour(css: str) -> Any:
    if not css.startswith("rgba"):
        return css
    red, green, blue, opacity = map(float, css[5:-1].split(","))
    return red / 255, green / 255, blue / 255, opacity


def _line_style(line: dict[str, Any]) -> dict[str, Any]:
    dash = _DASHES[line.get("dash", "solid")]
    return {"color": _colour(line["color"]), "linewidth": _PIXEL * line["width"], "linestyle": dash}


def _draw_trace(axes: Axes, trace: Trace) -> None:
    if trace["type"] != "scatter" or "stackgroup" in trace:
        raise NotImplementedError(f"A report cannot draw this {trace['type']} trace.")
    x, y = (np.array(trace[name], dtype=float) for name in "xy")
    if trace.get("fill") == "toself":
        axes.fill(x, y, facecolor=_colour(trace["fillcolor"]), linewidth=0)
    if "lines" in trace["mode"]:
        axes.plot(x, y, **_line_style(trace["line"]))
    for name in "xy":
        if bar := trace.get(f"error_{name}"):
            # Rounding can make a length slightly negative.
            arms = {f"{name}err": np.maximum(np.array([bar["arrayminus"], bar["array"]], dtype=float), 0)}
            bar_style = {"ecolor": _colour(bar["color"]), "elinewidth": _PIXEL * bar["thickness"]}
            axes.errorbar(x, y, fmt="none", **bar_style, **arms)
    if "markers" in trace["mode"]:
        marker = trace["marker"]
        symbol = marker["symbol"]
        colour = _colour(marker["color"])
        axes.scatter(
            x,
            y,
            s=(0.8 * _PIXEL * np.array(marker["size"])) ** 2,
            marker=_MARKERS[symbol.removesuffix("-open")],
            facecolors="white" if symbol.endswith("-open") else [colour],
            edgecolors=[colour],
            alpha=marker.get("opacity"),
            clip_on=trace.get("cliponaxis", True),
            zorder=3,
        )


def _transform(axes: Axes, part: Shape) -> Any:
    """Return the coordinates of a shape or annotation. Plotly's "paper" is taken to be its own plot."""
    x, y = (axes.transAxes if part.get(f"{name}ref") == "paper" else axes.transData for name in "xy")
    return blended_transform_factory(x, y)


def _draw_shape(axes: Axes, shape: Shape) -> None:
    (x0, x1), (y0, y1) = ((shape[f"{name}0"], shape[f"{name}1"]) for name in "xy")
    label = shape.get("label", {})
    if shape["type"] == "rect":
        axes.add_patch(Rectangle((x0, y0), x1 - x0, y1 - y0, fc=_colour(shape["fillcolor"]), lw=0, zorder=0))
        up, _space, across = label.get("textposition", "top left").partition(" ")
    else:
        if shape.get("yref") == "paper":
            axes.axvline(x0, **_line_style(shape["line"]))
        else:
            axes.axhline(y0, **_line_style(shape["line"]))
        up = "top"
        across = "left"
    if label.get("text"):
        corner = (min if across == "left" else max)(x0, x1), (max if up == "top" else min)(y0, y1)
        inward = 2 if across == "left" else -2, -2 if up == "top" else 2
        place = {"xycoords": _transform(axes, shape), "textcoords": "offset points"}
        axes.annotate(_plain_text(label["text"]), corner, inward, ha=across, va=up, **place)


def _draw_annotation(axes: Axes, annotation: Shape, y: float) -> None:
    place = _transform(axes, annotation)
    across, up = (annotation.get(name, "center") for name in ("xanchor", "yanchor"))
    shift = (
        _PIXEL * (annotation.get("xshift", 0) + annotation.get("ax", 0)),
        _PIXEL * annotation.get("yshift", 0),
    )
    if annotation.get("xref") == "paper" and annotation["x"] == 1:
        shift = shift[0] + 1.5, shift[1]  # leave a gap after the line that it labels
    leader = {"arrowstyle": "-", "color": annotation.get("arrowcolor"), "lw": 0.5, "shrinkA": 0, "shrinkB": 3}
    axes.annotate(
        _plain_text(annotation["text"]),
        (annotation["x"], y),
        (annotation["x"], annotation["ay"] if annotation.get("ayref") == "y" else y),
        xycoords=place,
        textcoords=offset_copy(place, axes.figure.figure, *shift, units="points"),
        arrowprops=leader | {"relpos": (float(across == "right"), 0.5)}
        if "arrowcolor" in annotation
        else None,
        ha=across,
        va=_ALIGNMENTS.get(up, up),
        fontsize=_FONT_SIZE - 0.5,
        annotation_clip=False,
    )


def _set_scale(axis: Axis, scale: dict[str, Any], set_limits: Any) -> None:
    form = scale.get("tickformat", "")
    suffix = scale.get("ticksuffix", "")

    def tick(value: float, _position: int) -> str:
        if form.endswith("%"):
            return percentage(value)
        return numeral(value, ".0f") if form == "d" else numeral(value, ",.10g") + suffix

    axis.set_major_formatter(ticker.FuncFormatter(tick))
    if "tickvals" in scale:
        axis.set_ticks(scale["tickvals"], [_plain_text(label) for label in scale.get("ticktext", ())] or None)
    else:
        axis.set_major_locator(ticker.MaxNLocator(scale.get("nticks", 5), steps=[1, 2, 2.5, 5, 10]))
    if "range" in scale:
        set_limits(*scale["range"])
    elif scale.get("rangemode") == "tozero":
        set_limits(0, None)
    axis.set_label_text(_plain_text(scale.get("title", {}).get("text", "")))
    axis.set_tick_params(
        length=0, pad=2, labelsize=_FONT_SIZE - 0.5, label1On=scale.get("showticklabels", True)
    )
    if scale.get("showgrid", True):
        axis.grid(color=_colour(style.GRID), linewidth=0.5)


def _year_ticks(years: Sequence[float], width_mm: float) -> list[int]:
    """Return as many round years as fit. Those near the left edge would overlap the next panel's labels."""
    first, last = map(int, years)
    year_mm = width_mm / (last - first)
    step = next((step for step in (1, 2, 5, 10, 20, 50) if step * year_mm >= 8), 100)
    return [year for year in range(first, last + 1) if year % step == 0 and (year - first) * year_mm >= 4]


class _ChartAxes:
    """The matplotlib axes of one chart: a plot for each of its y axes, from top to bottom."""

    def __init__(self, figure: Figure, chart: Chart, labels_left: bool, labels_right: bool) -> None:
        layout = chart.figure["layout"]
        scales = {key.replace("axis", ""): scale for key, scale in layout.items() if key.startswith("yaxis")}
        self.plots = {name: figure.add_axes((0.3, 0.3, 0.4, 0.4)) for name in scales}
        self.years = layout["xaxis"]["range"] if "dtick" in layout["xaxis"] else None
        self.domains = {name: scale.get("domain", (0, 1)) for name, scale in scales.items()}
        for trace in chart.figure["data"]:
            _draw_trace(self.plots[trace.get("yaxis", "y")], trace)
        for shape in layout.get("shapes", ()):
            _draw_shape(self.plots[self._plot_of(shape, shape["y0"])], shape)
        for annotation in layout.get("annotations", ()):
            is_in_margin = annotation.get("xref") == "paper"
            if not is_in_margin or (labels_right if annotation["x"] else labels_left):
                plot = self._plot_of(annotation, annotation["y"])
                lower, upper = self.domains[plot] if annotation.get("yref") == "paper" else (0, 1)
                _draw_annotation(self.plots[plot], annotation, (annotation["y"] - lower) / (upper - lower))
        for name, axes in self.plots.items():
            above = {} if name == list(scales)[-1] else {"showticklabels": False, "title": {}}
            _set_scale(axes.xaxis, layout["xaxis"] | above, axes.set_xlim)
            _set_scale(axes.yaxis, {"showticklabels": labels_left} | scales[name], axes.set_ylim)

    def _plot_of(self, part: Shape, y: float) -> str:
        if part.get("yref") != "paper":
            return part.get("yref", "y")
        return min(self.domains, key=lambda name: max(self.domains[name][0] - y, y - self.domains[name][1]))

    def margins(self) -> tuple[float, float]:
        """Return the space that the labels need on the left and below, in millimetres."""
        left = below = 0.0
        for axes in self.plots.values():
            dots = axes.figure.dpi * _MM
            if box := axes.yaxis.get_tightbbox():
                left = max(left, (axes.bbox.x0 - box.x0) / dots)
            if box := axes.xaxis.get_tightbbox():
                below = max(below, (axes.bbox.y0 - box.y0) / dots)
        return left + 0.5, below + 1

    def place(self, left: float, bottom: float, width: float, height: float) -> None:
        for name, (lower, upper) in self.domains.items():
            self.plots[name].set_position((left, bottom + lower * height, width, (upper - lower) * height))
            if self.years:
                self.plots[name].set_xticks(_year_ticks(self.years, width * WIDTH_MM))


def _add_legend(figure: Figure, picture: Picture) -> float:
    """Draw the legend, and return its height in millimetres."""
    if not picture.legend:
        return 0
    pens = [
        Line2D([], [], color=pen.colour, marker=_MARKERS[pen.symbol], ms=4) for _name, pen in picture.legend
    ]
    names = [_wrap_name(name, 30, 2) for name, _pen in picture.legend]
    legend = figure.legend(pens, names, loc="lower center", ncols=3 if max(map(len, names)) > 16 else 6)
    legend.set_frame_on(False)
    return legend.get_window_extent().y1 / figure.dpi / _MM + 1


def _figure(picture: Picture) -> Figure:
    charts = picture.charts
    height = picture.height_mm
    is_shared = picture.on_one_scale
    figure = Figure(figsize=(WIDTH_MM * _MM, height * _MM), dpi=72)
    FigureCanvasAgg(figure)
    drawn = [
        _ChartAxes(figure, chart, index == 0 or not is_shared, index == len(charts) - 1 or not is_shared)
        for index, chart in enumerate(charts)
    ]
    lefts, belows = zip(*(axes.margins() for axes in drawn), strict=True)
    right = _PIXEL / 72 / _MM * charts[-1].figure["layout"]["margin"]["r"] + 3
    if is_shared:
        lefts = (max(lefts[0], 7.5), *lefts[1:])  # the rows' titles begin in this margin
    columns = max(picture.columns, len(charts))
    width = (WIDTH_MM - sum(lefts) - right - _GAP_MM * (columns - 1)) / columns
    titles = [_wrap_name(chart.title, int(width / _LETTER_MM), 3) for chart in charts]
    top = height - 1.5 - _LINE_MM * max(len(title.splitlines()) for title in titles)
    bottom = _add_legend(figure, picture) + max(belows)
    x = 0.0
    for axes, left, title in zip(drawn, lefts, titles, strict=True):
        axes.place((x + left) / WIDTH_MM, bottom / height, width / WIDTH_MM, (top - bottom) / height)
        figure.text((x + left) / WIDTH_MM, (top + 1) / height, title, weight="bold", va="bottom")
        x += left + width + _GAP_MM
    return figure


def draw(picture: Picture, kind: Literal["svg", "png"], name: str) -> bytes:
    """Return the picture as a file. `name` makes the ids in an SVG differ from those of other pictures."""
    buffer = io.BytesIO()
    no_metadata = dict.fromkeys(("Creator", "Date", "Format", "Type") if kind == "svg" else ("Software",))
    with _LOCK, matplotlib.style.context(["default", _SETTINGS | {"svg.hashsalt": name}]):
        _figure(picture).savefig(buffer, format=kind, dpi=220, metadata=no_metadata)
    return buffer.getvalue()
