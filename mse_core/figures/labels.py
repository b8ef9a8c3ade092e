"""Writes names beside the points of a chart, clear of each other at any width down to a phone's."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from . import style

Range = tuple[float, float]
# In shares of the smallest plot, which is about 270 pixels wide and 300 tall.
_LETTER, _ROW, _GAP, _MARKER = 6.3 / 270, 16 / 300, 12 / 270, 7 / 300
_GAP_PIXELS = 12
_MOST_LETTERS = 26
_ROWS_AWAY = sorted(range(-18, 19), key=lambda rows: (abs(rows), -rows))


class Label(NamedTuple):
    """`colour` is that of the line which joins it to its point."""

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
    """An axis that holds the values, with room for a marker at each end."""
    ordered = sorted(values) or [0.0]
    room = 0.06 * (ordered[-1] - ordered[0] or abs(ordered[0]) or 1)
    return ordered[0] - room, ordered[-1] + room


def shortened(name: str, letters: int = _MOST_LETTERS) -> str:
    """Keeps both ends, since copies of a rule differ only in their last words."""
    if len(name) <= letters:
        return name
    return f"{name[: letters // 2 - 1].rstrip()}…{name[-(letters // 2) :].lstrip()}"


def _free_place(
    x: float, y: float, width: float, taken: Sequence[_Box], marks: Sequence[tuple[_Box, float]]
) -> tuple[_Box, int] | None:
    """The nearest that covers no label and few marks, and whether it is on the left (-1) or the right."""
    options = []
    for rows in _ROWS_AWAY:
        for side in (-1, 1):
            left, middle = x + _GAP if side > 0 else x - _GAP - width, y + rows * _ROW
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
    """The first labels get the best places. They keep clear of `dots`, and of level `lines` at their heights."""

    def share(x: float, y: float) -> tuple[float, float]:
        return (x - x_range[0]) / (x_range[1] - x_range[0]), (y - y_range[0]) / (y_range[1] - y_range[0])

    def around(x: float, y: float) -> _Box:
        x, y = share(x, y)
        return _Box(x - _MARKER, x + _MARKER, y - _MARKER, y + _MARKER)

    # What it costs to cover each, in rows of distance from a label's own point.
    marks = [(around(each.x, each.y), 3.0) for each in labels] + [(around(*dot), 0.7) for dot in dots]
    for ends, height in lines:
        (left, y), (right, _same) = (share(end, height) for end in ends)
        marks.append((_Box(left, right, y - _ROW / 20, y + _ROW / 20), 2.5))
    taken: list[_Box] = []
    placed = []
    for label in labels:
        x, y = share(label.x, label.y)
        # On the roomier side, even a point in the middle has space for this many letters.
        words = shortened(label.text, min(_MOST_LETTERS, int((max(x, 1 - x) - _GAP) / _LETTER)))
        if place := _free_place(x, y, _LETTER * len(words), taken, marks):
            box, side = place
            taken.append(box)
            height = y_range[0] + (box.bottom + box.top) / 2 * (y_range[1] - y_range[0])
            placed.append(
                {"x": label.x, "y": label.y, "ax": side * _GAP_PIXELS, "ay": height, "ayref": "y"}
                | {"xanchor": "left" if side > 0 else "right", "yanchor": "middle", "borderpad": 0}
                | {"arrowhead": 0, "arrowwidth": 1, "arrowcolor": label.colour, "standoff": 5}
                | {"text": style.text(words), "font": {"size": 12, "weight": 700 if label.is_bold else 400}}
            )
    return placed
