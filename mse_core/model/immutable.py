"""Read-only dictionaries, lists and arrays.

Results are cached under the fingerprint of their inputs, so an input that was edited in place would put wrong
results in the cache.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NoReturn, TypeVar

import numpy as np

from ..diagnostics import Diagnostic
from ..errors import InputError

Key = TypeVar("Key")
Value = TypeVar("Value")
_SCALARS = frozenset({bool, int, float, str, type(None)})


class ReadOnlyError(InputError, TypeError):
    """A program tried to change an input in place."""


def refuse_change(*arguments: Any, **keywords: Any) -> NoReturn:
    raise ReadOnlyError(
        "An input cannot be changed in place. Use `replace` to make a changed copy, as in "
        "om.replace(stock=om.stock.replace(natural_mortality=0.3)) or om.replace(levels=om.levels | {...}).",
        code="read-only",
    )


class FrozenDict(dict[Key, Value]):
    """A dictionary that cannot be changed. Its copies, and the result of `|`, are ordinary dictionaries."""

    __setitem__ = __delitem__ = clear = pop = popitem = setdefault = update = refuse_change

    def __ior__(self, other: Any) -> dict[Key, Value]:  # type: ignore[override,misc]
        return self | other

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


class FrozenList(list[Value]):
    """A list that cannot be changed. Its copies, and the result of `+`, are ordinary lists."""

    __setitem__ = __delitem__ = __iadd__ = __imul__ = refuse_change
    append = clear = extend = insert = pop = remove = reverse = sort = refuse_change

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (list(self),)


def frozen(value: Any) -> Any:
    """Return a copy of `value` that is read-only at every depth."""
    if type(value) in _SCALARS:
        return value
    if isinstance(value, tuple):
        if _SCALARS.issuperset(map(type, value)):
            return value
        return getattr(value, "_make", tuple)(map(frozen, value))  # a NamedTuple keeps its type
    if isinstance(value, Mapping):
        if _SCALARS.issuperset(map(type, value.values())):
            return FrozenDict(value)
        return FrozenDict({key: frozen(item) for key, item in value.items()})
    if isinstance(value, list):
        return FrozenList(map(frozen, value))
    if isinstance(value, set):
        return frozenset(value)
    if isinstance(value, np.ndarray):
        # An array that is stored in bytes cannot be made writeable again.
        order: Any = "F" if np.isfortran(value) else "C"
        return np.frombuffer(value.tobytes(order), value.dtype).reshape(value.shape, order=order)
    if isinstance(value, Diagnostic):
        return replace(value, values=frozen(value.values))
    return value
