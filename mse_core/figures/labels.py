"""Place labels beside the points of a chart, so that they do not overlap even on a phone."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from . import style

Range = tuple[float, float]
# Sizes as fractions of the smallest plot, which is about 270 pixels wide and 300 tall.
_LETTER = 6.3 / 270
_ROW = 16 / 300
_GAP = 12 / 270
_MARKER = 7 / 300
_GAP_PIXELS = 12
_MOST_LETTERS = 26
_ROWS_AWAY = sorted(range(-18, 19), key=lambda rows: (abs(rows), -rows))


class Label(NamedTuple):
    """The text for a point. `colour` is that of the line from the text to the point."""

    x: float
    y: float
    text: str
    colour: str = style.NEUTRAL
    is_bold: bool = False


class _Box(NamedTuple):
    left: float
    right: float
    bottom: float
    top: float

    def overlaps(self, other: "_Box") -> bool:
        across = min(self.right, other.right) - max(self.left, other.left)
        up = min(self.top, other.top) - max(self.bottom, other.bottom)
        return across > 1e-9 and up > 1e-9


def padded(values: Iterable[float]) -> Range:
    """Return an axis range that includes the values, with room for a marker at each end."""
    ordered = sorted(values) or [0.0]
    room = 0.06 * (ordered[-1] - ordered[0] or abs(ordered[0]) or 1)
    return ordered[0] - room, ordered[-1] + room


def shortened(name: str, letters: int = _MOST_LETTERS) -> str:
    """Shorten a name in the middle, because copies of a rule differ only in their last words."""
    if len(name) <= letters:
        return name
    return f"{name[: letters // 2 - 1].rstrip()}…{name[-(letters // 2) :].lstrip()}"


def _free_place(
    x: float, y: float, width: float, taken: Sequence[_Box], marks: Sequence[tuple[_Box, float]]
) -> tuple[_Box, int] | None:
    """Return the nearest box that covers no label and few marks, and its side: -1 is left and 1 is right."""
    options = []
    for rows in _ROWS_AWAY:
        for side in (-1, 1):
            left = x + _GAP if side > 0 else x - _GAP - width
            middle = y + rows * _ROW
            box = _Box(left, left + width, middle - _ROW / 2, middle + _ROW / 2)
            if box.bottom >= 0 and box.top <= 1 and not any(map(box.overlaps, taken)):
                overhang = max(-box.left, box.right - 1, 0)
                covered = sum(cost for mark, cost in marks if box.overlaps(mark))
                options.append((abs(rows) + covered + 1000 * overhang, box, side))
    return min(options, key=lambda option: option[0])[1:] if options else None


def annotations(
    labels: Sequence[Label],
    x_range: Range,
    y_range: Range,
    dots: Iterable[tuple[float, float]] = (),
    lines: Iterable[tuple[Range, float]] = (),
) -> list[dict[str, Any]]:
    """Return Plotly annotations that avoid `dots` and horizontal `lines`. Earlier labels get better places."""

    def as_fractions(x: float, y: float) -> tuple[float, float]:
        return (x - x_range[0]) / (x_range[1] - x_range[0]), (y - y_range[0]) / (y_range[1] - y_range[0])

    def marker_box(x: float, y: float) -> _Box:
        x, y = as_fractions(x, y)
        return _Box(x - _MARKER, x + _MARKER, y - _MARKER, y + _MARKER)

    # The penalty for covering each mark, in rows of distance from the label's point.
    marks = [(marker_box(label.x, label.y), 3.0) for label in labels] + [
        (marker_box(*dot), 0.7) for dot in dots
    ]
    for ends, height in lines:
        (left, y), (right, _same) = (as_fractions(end, height) for end in ends)
        marks.append((_Box(left, right, y - _ROW / 20, y + _ROW / 20), 2.5))
    taken: list[_Box] = []
    placed = []
    for label in labels:
        x, y = as_fractions(label.x, label.y)
        # The label is cut to the letters that fit on the wider side of its point.
        words = shortened(label.text, min(_MOST_LETTERS, int((max(x, 1 - x) - _GAP) / _LETTER)))
        if place := _free_place(x, y, _LETTER * len(words), taken, marks):
            box, side = place
            taken.append(box)
            height = y_range[0] + (box.bottom + box.top) / 2 * (y_range[1] - y_range[0])
            placed.append(
                {"x": label.x, "y": label.y, "ax": side * _GAP_PIXELS, "ay": height, "ayref": "y"}
                | {"xanchor": "left" if side > 0 else "right", "yanchor": "middle", "borderpad": 0}
                | {"arrowhead": 0, "arrowwidth": 1, "arrowcolor": label.colour, "standoff": 5}
                | {"text": style.escape(words), "font": {"size": 12, "weight": 700 if label.is_bold else 400}}
            )
    return placed
