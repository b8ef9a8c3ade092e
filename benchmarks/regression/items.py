"""What all the groups share: an item, and the tables of a run."""

import warnings
from collections.abc import Callable
from functools import cache
from typing import Any

import mse_core as mse

from .records import Record, record_of

Item = tuple[str, Callable[[], Any]]
"""A name within its group, and the function that computes its results."""

TABLES = ("performance", "pooled_performance", "verdicts", "envelopes", "reference_points", "shortfalls")
_MOST_YEARS = 40


@cache
def built_in(case: str) -> Any:
    """Loads a built-in case once."""
    return mse.load_case(case)


def tables(results: mse.Results, names: tuple[str, ...] = TABLES) -> dict[str, Any]:
    """Gives the named tables of a run. Of long envelopes, it keeps some years at even intervals, and the last."""
    found = {name: getattr(results, name)() for name in names}
    if "envelopes" in found:
        years = found["envelopes"].year
        step = 1 if years.nunique() <= _MOST_YEARS else years.nunique() // 7
        found["envelopes"] = found["envelopes"][(years.max() - years) % step == 0].reset_index(drop=True)
    return found


def fields(value: Any, names: str) -> dict[str, Any]:
    """Gives the attributes of `value` that are named, with spaces between."""
    return {name: getattr(value, name) for name in names.split()}


def recorded(compute: Callable[[], Any]) -> Record:
    """Computes an item, and records its results or its refusal, with its Python warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            results = compute()
        except mse.InputError as refusal:
            results = {"refused": True, "refusal": str(refusal)}
    said = [str(each.message) for each in caught if issubclass(each.category, UserWarning)]
    return record_of(results) | {"python/warnings": said}
