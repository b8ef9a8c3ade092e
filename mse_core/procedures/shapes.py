"""A rule drawn as breakpoints: a reading of the stock goes in, and a TAC, harvest rate or F comes out."""

from dataclasses import dataclass, make_dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from ..arrays import Array, Replicates
from ..errors import InputError
from ..limits import MAX_POINTS
from .observations import Observations
from .parameters import choice, parameter

_LARGEST = 1e12
POINT_NAMES = tuple(f"{axis}{count}" for count in range(1, MAX_POINTS + 1) for axis in "xy")


def _coordinate(name: str) -> Any:
    label = f"Point {name[1:]}: {'stock' if name[0] == 'x' else 'fishing'}"
    return parameter(None, 0, _LARGEST, symbol=name, label=label, span=(0, 2), when_off="none")


_Points: Any = make_dataclass(
    "_Points", [(name, "float | None", _coordinate(name)) for name in POINT_NAMES], frozen=True
)


@dataclass(frozen=True)
class Shape(_Points):
    """The line is level before the first point and after the last. Two points at one x make a jump."""

    scale: float = parameter(
        1.0,
        0,
        _LARGEST,
        symbol="μ",
        label="Tuning multiplier",
        help="Multiplies the whole shape",
        span=(0, 2),
    )
    leaf: float = parameter(
        0.5,
        0.01,
        0.99,
        symbol="h",
        label="Bend of the leaf",
        help="How far along a slope it is half way up: 0.5 is straight, and more is more cautious",
    )
    join: str = choice("lines", "steps")

    tuning: ClassVar = "scale"
    order: ClassVar[tuple[str, ...]] = ("scale", "leaf")
    hidden_unless_set: ClassVar[tuple[str, ...]] = ("leaf", *POINT_NAMES)

    def __post_init__(self) -> None:
        for count in range(1, MAX_POINTS + 1):
            if (getattr(self, f"x{count}") is None) != (getattr(self, f"y{count}") is None):
                raise InputError(f"Point {count} of the rule needs both x{count} and y{count}, or neither.")
        if not self.points:
            raise InputError("The rule needs at least one point, such as points = [[0, 0], [1, 1]].")

    @cached_property
    def points(self) -> dict[int, tuple[float, float]]:
        """By their number, from left to right."""
        given = {
            count: (getattr(self, f"x{count}"), getattr(self, f"y{count}"))
            for count in range(1, MAX_POINTS + 1)
        }
        return dict(
            sorted((each for each in given.items() if each[1][0] is not None), key=lambda each: each[1][0])
        )

    @property
    def axes(self) -> tuple[str, str]:
        """What x and y measure. {mass} and {ssb} stand for the case's units."""
        raise NotImplementedError

    def height(self, reading: Array) -> Array:
        """The shape's y, before the tuning multiplier."""
        xs, ys = np.array(list(self.points.values())).T
        if self.join == "lines" and self.leaf == 0.5 and np.diff(xs).all():
            return np.asarray(np.interp(reading, xs, ys))
        left = np.maximum(np.searchsorted(xs, reading, "right") - 1, 0)
        if self.join == "steps":
            return np.asarray(ys[left])
        right = np.minimum(left + 1, len(xs) - 1)
        width = xs[right] - xs[left]
        along = np.clip((reading - xs[left]) / np.where(width > 0, width, np.inf), 0, 1)
        risen = along * (1 - self.leaf) / (along * (1 - self.leaf) + self.leaf * (1 - along))
        return np.asarray(ys[left] + (ys[right] - ys[left]) * risen)

    def response(self, seen: Observations, reading: Replicates) -> Replicates:
        """The shape's y with its multiplier. Both it and the reading are noted."""
        result = self.scale * self.height(reading)
        seen.note("status", reading)
        seen.note("response", result)
        return result

    def slider_spans(self) -> dict[str, tuple[float, float]]:
        """Return the slider ranges that depend on the shape's size. Each runs from 0 to twice its value."""
        widest, tallest = np.max(list(self.points.values()), axis=0)
        sizes = {name: widest if name[0] == "x" else tallest for name in POINT_NAMES}
        sizes |= {"scale": self.scale, "waived_below": widest}
        return {name: (0, min(float(f"{2 * size:.2g}") or 1, _LARGEST)) for name, size in sizes.items()}
