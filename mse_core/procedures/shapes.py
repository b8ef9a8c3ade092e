"""Rules that are defined by breakpoints. The x is a stock indicator, and the y is a TAC, harvest rate or F."""

from dataclasses import dataclass, make_dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from ..arrays import Array, Replicates
from ..errors import InputError
from ..limits import MAX_POINTS
from ..numerals import round_significant
from .observations import Observations
from .parameters import choice, parameter

_LARGEST = 1e12
POINT_NAMES = tuple(f"{axis}{number}" for number in range(1, MAX_POINTS + 1) for axis in "xy")


def _coordinate(name: str) -> Any:
    label = f"Point {name[1:]}: {'stock' if name[0] == 'x' else 'fishing'}"
    return parameter(None, 0, _LARGEST, symbol=name, label=label, span=(0, 2), when_off="none")


_Points: Any = make_dataclass(
    "_Points", [(name, "float | None", _coordinate(name)) for name in POINT_NAMES], frozen=True
)


@dataclass(frozen=True)
class Shape(_Points):
    """A line through breakpoints. It is flat beyond both ends, and two points with the same x make a jump."""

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
        for number in range(1, MAX_POINTS + 1):
            if (getattr(self, f"x{number}") is None) != (getattr(self, f"y{number}") is None):
                raise InputError(
                    f"Point {number} of the rule needs both x{number} and y{number}, or neither.",
                    code="incomplete-point",
                )
        if not self.points:
            raise InputError(
                "The rule needs at least one point, such as points = [[0, 0], [1, 1]].", code="no-points"
            )

    @cached_property
    def points(self) -> dict[int, tuple[float, float]]:
        """The (x, y) of each point by its number, from left to right."""
        given = {
            number: (getattr(self, f"x{number}"), getattr(self, f"y{number}"))
            for number in range(1, MAX_POINTS + 1)
        }
        return dict(
            sorted((item for item in given.items() if item[1][0] is not None), key=lambda item: item[1][0])
        )

    @property
    def axes(self) -> tuple[str, str]:
        """The titles of x and y. {mass} and {ssb} are placeholders for the case's units."""
        raise NotImplementedError

    def height(self, indicator: Array) -> Array:
        """Return the shape's y, before the tuning multiplier."""
        xs, ys = np.array(list(self.points.values())).T
        if self.join == "lines" and self.leaf == 0.5 and np.diff(xs).all():
            return np.asarray(np.interp(indicator, xs, ys))
        left = np.maximum(np.searchsorted(xs, indicator, "right") - 1, 0)
        if self.join == "steps":
            return np.asarray(ys[left])
        right = np.minimum(left + 1, len(xs) - 1)
        width = xs[right] - xs[left]
        along = np.clip((indicator - xs[left]) / np.where(width > 0, width, np.inf), 0, 1)
        risen = along * (1 - self.leaf) / (along * (1 - self.leaf) + self.leaf * (1 - along))
        return np.asarray(ys[left] + (ys[right] - ys[left]) * risen)

    def response(self, data: Observations, indicator: Replicates) -> Replicates:
        """Return the shape's y times the tuning multiplier, and note both it and the indicator."""
        result = self.scale * self.height(indicator)
        data.note("status", indicator)
        data.note("response", result)
        return result

    def slider_spans(self) -> dict[str, tuple[float, float]]:
        """Return the slider ranges that depend on the shape's size. Each runs from 0 to twice its value."""
        widest, tallest = np.max(list(self.points.values()), axis=0)
        sizes = {name: widest if name[0] == "x" else tallest for name in POINT_NAMES}
        sizes |= {"scale": self.scale, "waived_below": widest}
        return {name: (0, min(round_significant(2 * size, 2) or 1, _LARGEST)) for name, size in sizes.items()}
