"""R's values in Python. Asking for something that is absent returns an empty value, and never raises an error."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from ...arrays import Array
from .codes import NA_INTEGER

Kind = Literal[
    "null", "logical", "integer", "double", "character", "list", "environment", "s4", "symbol", "other"
]
_NUMERIC = ("logical", "integer", "double")
_MAX_AXES = 16


@dataclass(slots=True, eq=False, repr=False)
class RValue:
    """One R object.

    `content` is a flat array, a list of texts or of values, or a function that returns it on first use.
    The slots of an S4 object are its attributes. Functions, calls and the like are of the kind "other".
    """

    kind: Kind
    content: np.ndarray | list[Any] | Callable[[], Any] | None = None
    attributes: Mapping[str, "RValue"] = field(default_factory=dict)

    def elements(self) -> Any:
        """Return the content as it is stored: flat, and column by column."""
        if callable(self.content):
            self.content = self.content()
        return [] if self.content is None else self.content

    def __bool__(self) -> bool:
        return self.kind != "null"

    def __getitem__(self, name: str) -> "RValue":
        """Return R's x[["name"]]."""
        names = self.slot("names").texts()[: len(self.items)]
        return self.items[names.index(name)] if name in names else NULL

    def slot(self, name: str) -> "RValue":
        """Return R's x@name, or attr(x, "name")."""
        return self.attributes.get(name, NULL)

    @property
    def classes(self) -> list[str]:
        return self.slot("class").texts()

    @property
    def items(self) -> list["RValue"]:
        """The elements of a list or an environment."""
        return self.elements() if self.kind in ("list", "environment") else []

    def named_items(self) -> list[tuple[str, "RValue"]]:
        """Return each element with its name, which is "" if it has none."""
        names = self.slot("names").texts() if self.items else []
        return [(names[at] if at < len(names) else "", item) for at, item in enumerate(self.items)]

    def texts(self) -> list[str]:
        """Return a character vector, with "" for NA."""
        return self.elements() if self.kind in ("character", "symbol") else []

    def text(self) -> str:
        """Return the first text, or "" if there is none."""
        return next(iter(self.texts()), "")

    def numbers(self) -> Array:
        """Return the numbers as a flat array, with NaN for NA."""
        if self.kind not in _NUMERIC:
            return np.empty(0)
        stored = self.elements()
        return np.where(np.isnan(stored) if self.kind == "double" else stored == NA_INTEGER, np.nan, stored)

    def number(self, position: int = 0) -> float:
        """Return one number, or NaN if there is none at that position."""
        numbers = self.numbers()
        return float(numbers[position]) if position < len(numbers) else math.nan

    def named_numbers(self) -> dict[str, float]:
        """Return a named vector, such as c(min = 1, max = 10)."""
        return dict(zip(self.slot("names").texts(), map(float, self.numbers()), strict=False))

    def array(self) -> Array:
        """Return the numbers in the shape of `dim`, or flat if they do not fit that shape."""
        numbers = self.numbers()
        sizes = self.slot("dim").numbers()
        if 0 < len(sizes) <= _MAX_AXES and ((sizes >= 1) & (sizes <= len(numbers))).all():
            shape = [int(size) for size in sizes]
            if math.prod(shape) == len(numbers):
                return numbers.reshape(shape, order="F")
        return numbers

    def labels(self, axis: int) -> list[str]:
        """Return the dimnames of an axis, counted from 0."""
        axes = self.slot("dimnames").items
        return axes[axis].texts() if axis < len(axes) else []


NULL = RValue("null")
OTHER = RValue("other")


def to_r(value: Any, **attributes: Any) -> RValue:
    """Convert None, text, a number or an array to its R equivalent, and a dictionary to a named list.

    A list of texts is a character vector, and any other list is a list.
    """
    own: dict[str, Any] = {}
    if value is None:
        return NULL
    if isinstance(value, RValue):
        made = value
        own = dict(value.attributes)
    elif isinstance(value, str):
        made = RValue("character", [value])
    elif isinstance(value, Mapping):
        made = RValue("list", [to_r(item) for item in value.values()])
        own = {"names": list(value)} if value else {}
    elif isinstance(value, list):
        is_text = value and all(isinstance(item, str) for item in value)
        made = RValue("character", value) if is_text else RValue("list", [to_r(item) for item in value])
    else:
        array = np.asarray(value)
        kinds: dict[str, Kind] = {"b": "logical", "i": "integer", "f": "double"}
        made = RValue(kinds[array.dtype.kind], array.ravel(order="F"))
        own = {"dim": array.shape} if array.ndim > 1 else {}
    converted = {
        name: item if isinstance(item, RValue) else to_r(item) for name, item in (own | attributes).items()
    }
    return RValue(made.kind, made.content, converted)


def s4(class_name: str, package: str, slots: Mapping[str, Any], data: Any = None) -> RValue:
    """Return an S4 object. `data` is for a class that extends a list or an array."""
    return to_r(
        RValue("s4") if data is None else data, **slots, **{"class": to_r(class_name, package=package)}
    )


def data_frame(columns: Mapping[str, Sequence[str]]) -> RValue:
    """Return a data frame of texts."""
    rows = len(next(iter(columns.values())))
    texts = {name: RValue("character", list(column)) for name, column in columns.items()}
    return to_r(texts, **{"class": "data.frame", "row.names": (NA_INTEGER, -rows)})
