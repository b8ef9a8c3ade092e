"""A digest of a user's rule, so that the cache notices an edit even in a notebook."""

import hashlib
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from enum import Enum
from functools import cached_property, partial
from pathlib import Path, PurePath
from types import CodeType, FunctionType, MethodType, ModuleType

import numpy as np
import pandas as pd

_PACKAGE = f"{Path(__file__).parent.parent}{os.sep}"
_PLAIN = (type(None), int, float, complex, str, bytes, range, slice, np.generic, PurePath, Enum)


def is_library(module: str | None) -> bool:
    """Return whether a module is installed code, which is assumed not to change while a rule runs."""
    if module == "__main__":  # always the user's own code
        return False
    file = getattr(sys.modules.get(module or ""), "__file__", None) or ""
    is_installed = "site-packages" in file or "dist-packages" in file or file.startswith(_PACKAGE)
    return is_installed or (module or "").partition(".")[0] in sys.stdlib_module_names


def _names_in(code: CodeType) -> set[str]:
    return set(code.co_names).union(
        *(_names_in(item) for item in code.co_consts if isinstance(item, CodeType))
    )


def _used_by(function: FunctionType) -> Iterator[object]:
    """Yield a function's code, its defaults, and the outer variables that it reads."""
    yield from (function.__code__, function.__defaults__, function.__kwdefaults__)
    names = sorted(_names_in(function.__code__))
    outside = [function.__globals__[name] for name in names if name in function.__globals__]
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # not yet given a value
            outside.append(cell.cell_contents)
    for value in outside:
        yield value
        if isinstance(value, ModuleType) and not is_library(value.__name__):
            yield from (vars(value)[name] for name in names if name in vars(value))


def _parts_of(value: object) -> list[object]:
    """Return the objects that a value contains. They must be the same in every process, so no address is used."""
    match value:
        case CodeType():
            return [value.co_code, value.co_names, value.co_consts]
        case FunctionType() if not is_library(value.__globals__.get("__name__")):
            return list(_used_by(value))
        case type() if not is_library(value.__module__):
            own = {
                k: v for k, v in vars(value).items() if isinstance(v, FunctionType) or not k.startswith("__")
            }
            return [value.__bases__, own]
        case MethodType():
            return [value.__func__, value.__self__]
        case property():
            return [value.fget]
        case cached_property():
            return [value.func]
        case partial():
            return [value.func, value.args, value.keywords]
        case Mapping():
            return [item for pair in value.items() for item in pair]
        case list() | tuple():
            return list(value)
        case set() | frozenset():
            return [*sorted(digest_of(item) for item in value if isinstance(item, (*_PLAIN, tuple)))]
        case np.ndarray():
            return [value.shape, value.tolist() if value.dtype == object else value.tobytes()]
        case pd.DataFrame() | pd.Series():
            return [value.to_csv()]
        case ModuleType():
            return [value.__name__]
    if not is_library(type(value).__module__) or type(value).__name__ == "SimpleNamespace":
        return [type(value), getattr(value, "__dict__", None)]
    # A library's function or class is identified by its name, and a decorator by what it wraps.
    return [getattr(value, "__name__", None), getattr(value, "__wrapped__", None)]


def digest_of(rule: object) -> str:
    """Return a digest of a rule's methods, constants and closures, and of the user's variables that they use."""
    digest = hashlib.sha256()
    waiting = [rule]
    visited: dict[int, tuple[int, object]] = {}  # the reference stops Python from reusing the id
    while waiting:
        value = waiting.pop()
        if isinstance(value, _PLAIN):
            text = repr(value)
        elif id(value) in visited:
            text = f"again {visited[id(value)][0]}"
        else:
            # Python may or may not share equal constants, and they cannot contain themselves.
            if not isinstance(value, tuple | frozenset | CodeType):
                visited[id(value)] = (len(visited), value)
            parts = _parts_of(value)
            waiting += parts
            text = f"{type(value).__name__} {len(parts)}"
        digest.update(f"{text}\n".encode(errors="backslashreplace"))
    return digest.hexdigest()
