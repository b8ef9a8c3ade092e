"""A digest of what a user's rule is made of, so that an edit is noticed even where there is no file."""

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


def _is_library(module: str | None) -> bool:
    """Installed code is taken not to change under a running rule."""
    if module == "__main__":  # the user's own, whichever program has started the interpreter
        return False
    file = getattr(sys.modules.get(module or ""), "__file__", None) or ""
    is_installed = "site-packages" in file or "dist-packages" in file or file.startswith(_PACKAGE)
    return is_installed or (module or "").partition(".")[0] in sys.stdlib_module_names


def _names_in(code: CodeType) -> set[str]:
    return set(code.co_names).union(
        *(_names_in(each) for each in code.co_consts if isinstance(each, CodeType))
    )


def _used_by(function: FunctionType) -> Iterator[object]:
    """Its code, its defaults, and the variables that it reads from outside itself."""
    yield from (function.__code__, function.__defaults__, function.__kwdefaults__)
    names = sorted(_names_in(function.__code__))
    outside = [function.__globals__[name] for name in names if name in function.__globals__]
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # not yet given a value
            outside.append(cell.cell_contents)
    for value in outside:
        yield value
        if isinstance(value, ModuleType) and not _is_library(value.__name__):
            yield from (vars(value)[name] for name in names if name in vars(value))


def _parts_of(value: object) -> list[object]:
    """What it holds. Nothing here may differ from one process to the next, as an address would."""
    match value:
        case CodeType():
            return [value.co_code, value.co_names, value.co_consts]
        case FunctionType() if not _is_library(value.__globals__.get("__name__")):
            return list(_used_by(value))
        case type() if not _is_library(value.__module__):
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
            return [each for pair in value.items() for each in pair]
        case list() | tuple():
            return list(value)
        case set() | frozenset():
            return [*sorted(digest_of(each) for each in value if isinstance(each, (*_PLAIN, tuple)))]
        case np.ndarray():
            return [value.shape, value.tolist() if value.dtype == object else value.tobytes()]
        case pd.DataFrame() | pd.Series():
            return [value.to_csv()]
        case ModuleType():
            return [value.__name__]
    if not _is_library(type(value).__module__) or type(value).__name__ == "SimpleNamespace":
        return [type(value), getattr(value, "__dict__", None)]
    # A library's function or class goes by its name, and a decorator by what it wraps.
    return [getattr(value, "__name__", None), getattr(value, "__wrapped__", None)]


def digest_of(rule: object) -> str:
    """Covers its methods, constants and closures, and the user's own variables and functions that they name."""
    digest, waiting = hashlib.sha256(), [rule]
    met: dict[int, tuple[int, object]] = {}  # holding each object keeps its id from being used again
    while waiting:
        value = waiting.pop()
        if isinstance(value, _PLAIN):
            text = repr(value)
        elif id(value) in met:
            text = f"again {met[id(value)][0]}"
        else:
            # Python shares equal constants as it pleases, and they cannot lead back to themselves.
            if not isinstance(value, tuple | frozenset | CodeType):
                met[id(value)] = (len(met), value)
            parts = _parts_of(value)
            waiting += parts
            text = f"{type(value).__name__} {len(parts)}"
        digest.update(f"{text}\n".encode(errors="backslashreplace"))
    return digest.hexdigest()
