"""The base class of every validated input, and the types of their fields."""

import hashlib
import reprlib
from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from ..errors import InputError
from .immutable import frozen, refuse_change
from .messages import InvalidValue, explain

LONGEST_NAME = 120
_LONGEST_REPR = 240


def as_lists(value: Any) -> Any:
    """Convert a numpy array, Series or DataFrame to lists. Other values are returned as they are."""
    for labels in getattr(value, "axes", ()):
        if labels.dtype.kind in "iuf" and not labels.is_monotonic_increasing:
            raise ValueError("the ages and years must be in increasing order; sort them first")
    return np.asarray(value).tolist() if hasattr(value, "__array__") else value


def require_age_labels(name: str, values: Any, first_age: int) -> None:
    """Raise InputError if a Series or DataFrame is labelled with other ages than those from `first_age` on.

    Labels that are words, and pandas' default labels 0, 1, 2 and so on, say nothing about the ages.
    """
    labels = [str(label).rstrip("+").removesuffix(".0") for label in getattr(values, "axes", [()])[-1]]
    if not all(label.isdecimal() for label in labels):
        return
    ages = [int(label) for label in labels]
    if ages not in (list(range(len(ages))), list(range(first_age, first_age + len(ages)))):
        raise InputError(
            f"{name} is labelled with the ages {', '.join(labels)}. They must start at {first_age}, "
            "and be in increasing order.",
            code="bad-labels",
        )


def _as_rows(value: Any) -> Any:
    rows = as_lists(value)
    is_one_row = isinstance(rows, list | tuple) and rows and not _is_row(rows[0])
    return (rows,) if is_one_row else rows


def _is_row(value: Any) -> bool:
    return isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0


def _as_dict(value: Any) -> Any:
    return value.to_dict() if hasattr(value, "to_dict") else value


def _current_level_name(level: str) -> str:
    # Older files have "blim" for 0.3 BMSY. Today Blim always means the limit of SSB, which is ssb_lim.
    return "bmsy_limit" if level == "blim" else level


Id = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.\-]{0,63}$")]
Name = Annotated[str, Field(max_length=LONGEST_NAME, pattern=r"^[^\x00-\x1f]*$")]
Year = Annotated[int, Field(ge=0, le=9999)]
NonNegative = Annotated[float, Field(ge=0, le=1e18)]
Positive = Annotated[float, Field(gt=0, le=1e18)]
Share = Annotated[float, Field(ge=0, le=1)]
LogSd = Annotated[float, Field(ge=0, le=3)]
Correlation = Annotated[float, Field(gt=-1, lt=1)]
Level = Annotated[Id, AfterValidator(_current_level_name)]
"""The id of a reference point."""
ByYear = Annotated[dict[Year, NonNegative], BeforeValidator(_as_dict)]
"""Values by year. A missing year is left out."""
FROM_ARRAY = BeforeValidator(as_lists)
"""Lets a field take a numpy array or a pandas object."""
AtAge = Annotated[tuple[NonNegative, ...], FROM_ARRAY]
SharesAtAge = Annotated[tuple[Share, ...], FROM_ARRAY]
YearlyAtAge = Annotated[tuple[AtAge, ...], Field(min_length=1), BeforeValidator(_as_rows)]
"""One row of values at age, or a row for each recent year, oldest first."""


class _ShortRepr(reprlib.Repr):
    def repr_instance(self, value: Any, level: int) -> str:
        if isinstance(value, FrozenModel):
            text = repr(value)
            return text if len(text) <= 80 else f"{type(value).__name__}(...)"
        if isinstance(value, dict):
            return self.repr_dict(value, level)
        if isinstance(value, np.ndarray):
            return f"array(shape={value.shape})"
        return super().repr_instance(value, level)


_short = _ShortRepr()
_short.maxlevel = 2
_short.maxstring = _short.maxother = 60


class FrozenModel(BaseModel):
    """A validated input. It is read-only at every depth, and refuses unknown keys.

    Bad values raise InputError. Use `replace` to make a changed copy.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def __init__(self, /, **data: Any) -> None:
        try:
            super().__init__(**data)
        except ValidationError as error:
            raise InvalidValue.from_pydantic(error, data) from None

    # Without this mark, pydantic would call __init__ for every nested model too.
    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]

    @classmethod
    def parse(cls, data: Any, where: str = "") -> Self:
        """Validate a dictionary. An InputError names the key that is wrong, after the file or place `where`."""
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            raise explain(error, data, where) from None

    def replace(self, **changes: Any) -> Self:
        """Return a validated copy in which the given fields have new values."""
        return self.parse({name: getattr(self, name) for name in type(self).model_fields} | changes)

    @cached_property
    def fingerprint(self) -> str:
        """Return a hash of the content, by which cached results are found."""
        return hashlib.sha256(self.model_dump_json().encode()).hexdigest()

    def model_post_init(self, context: Any, /) -> None:
        values = vars(self)
        values.update({name: frozen(value) for name, value in values.items()})

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """Do the same as `replace`. Pydantic's own version would keep the old fingerprint."""
        return self.replace(**update or {})

    def copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:  # type: ignore[override]
        return self.model_copy(update=update)

    def __deepcopy__(self, memo: dict[int, Any] | None = None) -> Self:
        return self

    def __setstate__(self, state: dict[Any, Any]) -> None:
        """Make the values read-only again after unpickling."""
        super().__setstate__(state | {"__dict__": dict(frozen(state["__dict__"]))})

    def __setattr__(self, name: str, value: Any) -> None:
        if name not in self.__private_attributes__:
            refuse_change()
        super().__setattr__(name, value)

    __delattr__ = refuse_change

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    def __repr__(self) -> str:
        """Show the fields that are not at their default. If some text is cut, the fingerprint is shown too."""
        parts = []
        for name, field in type(self).model_fields.items():
            value = getattr(self, name)
            if isinstance(value, np.ndarray) or value != field.default:
                parts.append(f"{name}={_short.repr(value)}")
        while len(parts) > 1 and len(", ".join(parts)) > _LONGEST_REPR:
            parts[-2:] = ["..."]
        text = ", ".join(parts)
        if "..." in text or "array(" in text:
            text += f", fingerprint={self.fingerprint[:16]!r}"
        return f"{type(self).__name__}({text})"

    __str__ = __repr__
