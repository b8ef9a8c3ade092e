"""Decides which indices and reference points in R's files belong to which FLStock, and reads the points."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from ....diagnostics import Option
from ....estimation.assessment_metadata import AdoptedLevel, ShownPoint
from ....wording import first_few
from ...r.values import RValue
from ..builder import LARGEST_VALUE, StockDataBuilder, stem
from ..r_search import RObject, common_prefix, fingerprint
from .indices import indices_in, is_index

# The keys are names in lower case, without punctuation. Of two names for the same point, the later is used.
LEVELS: dict[str, AdoptedLevel] = {
    **dict.fromkeys(("blim", "sblim", "ssblim"), "ssb_lim"),
    **dict.fromkeys(("btrig", "btrigger", "msybtrigger", "sbtrigger"), "ssb_trigger"),
    "fmsy": "fmsy",
    "flim": "flim",
}
SHOWN_POINTS: dict[str, ShownPoint] = {
    **dict.fromkeys(("b0", "sb0", "ssb0"), "ssb_unfished"),
    **dict.fromkeys(("bmsy", "sbmsy", "ssbmsy"), "ssb_msy"),
    "msy": "msy",
    "fmax": "fmax",
    "f01": "f0.1",
}
_SLOTS_OF_POINTS = ("benchmark", "refpts")
_MAX_POINTS = 200

NearestStocks = Mapping[RObject, set[RObject]]


def _key(name: str) -> str:
    return re.sub("[^a-z0-9]", "", name[:40].lower())


def parameters(value: RValue) -> dict[str, float]:
    """Return the medians of an FLPar over its iterations, or the numbers in a named vector or list."""
    values = value.array()
    names = value.labels(0)
    if values.ndim == 2 and len(names) == len(values) <= _MAX_POINTS:
        return dict(zip(names, map(float, np.median(values, axis=1)), strict=True))
    return value.named_numbers() or {name: item.number() for name, item in value.named_items()}


def _has_points(value: RValue) -> bool:
    """Return whether it is an FLPar, or a short vector or list of single numbers, that names a reference point."""
    if "FLPar" in value.classes:
        return any(_key(name) in LEVELS for name in value.labels(0))
    names = value.slot("names").texts()
    if len(names) > _MAX_POINTS or not any(_key(name) in LEVELS for name in names):
        return False
    return all(len(item.numbers()) == 1 for item in value.items)


def is_linked(value: RValue) -> bool:
    """Return whether the value holds indices or reference points."""
    return bool(indices_in(value)) or _has_points(value)


def loose_points(workspace: RValue) -> list[str]:
    """Return the single numbers that are named like reference points. Nothing says which stock they are for."""
    return [
        name for name, item in workspace.named_items() if _key(name) in LEVELS and len(item.numbers()) == 1
    ]


def read_points(builder: StockDataBuilder, stock: RObject) -> dict[str, tuple[str, float]]:
    """Return the name and value of each reference point, by its key. The stock's own override linked ones."""
    given: dict[str, float] = {}
    linked = [found.value for found in stock.linked if not indices_in(found.value)]
    for holder in [*linked, *map(stock.value.slot, _SLOTS_OF_POINTS)]:
        given |= parameters(holder)
    given |= {name: value.number() for name, value in stock.value.attributes.items() if _key(name) in LEVELS}
    valid = {_key(name): (name, value) for name, value in given.items() if 0 < value < LARGEST_VALUE}
    points = {key: valid[key] for key in (*LEVELS, *SHOWN_POINTS) if key in valid}
    if others := [name[:40] for key, (name, _) in valid.items() if key not in points]:
        builder.unused("unused-reference-points", "the reference points {names}", names=first_few(others))
    return points


def _name_similarity(first: RObject, second: RObject) -> int:
    """Count the letters that their names share at the start or the end."""
    pairs = (
        (first.path, second.path),
        (first.path[::-1], second.path[::-1]),
        (stem(first.file), stem(second.file)),
    )
    return sum(common_prefix(*pair) for pair in pairs)


def nearest_stocks(linked: RObject, originals: Mapping[RObject, RObject]) -> set[RObject]:
    """Return the assessments that share the most folders, files and lists with an object."""
    closeness = {found: linked.closeness(found) for found in originals}
    closest = max(closeness.values())
    return {originals[found] for found in originals if closeness[found] == closest}


def _likely_indices(builder: StockDataBuilder, stock: RObject, near: NearestStocks) -> list[RObject]:
    """Return the list of indices that is most likely the stock's, or else all the single indices."""
    lists = [found for found in near if indices_in(found.value) and not is_index(found.value)]
    lists.sort(key=lambda found: (-stock.closeness(found), -_name_similarity(stock, found)))
    chosen = lists[:1] or [found for found in near if is_index(found.value)]
    contents = [fingerprint([index.slot("index") for _, index in indices_in(found.value)]) for found in lists]
    if others := [
        found.path for found, content in zip(lists, contents, strict=True) if content != contents[0]
    ]:
        builder.warn(
            "several-index-lists",
            "The surveys are taken from {chosen}, and not from {others}. To change that, name them too: "
            "{option} {other}",
            chosen=chosen[0].path,
            others=first_few(others),
            option=Option("object"),
            other=others[0],
        )
    elif any(len(near[found]) > 1 and found.file == stock.file for found in chosen):
        builder.warn(
            "indices-assumed",
            "The file holds other assessments too, and the surveys in {names} are assumed to be of this stock. "
            "If they are not: {option} none",
            names=first_few(found.path for found in chosen),
            option=Option("surveys"),
        )
    return chosen


def _certain_points(builder: StockDataBuilder, stock: RObject, near: NearestStocks) -> list[RObject]:
    """Return reference points only if they are certainly this stock's, because another's Blim would mislead."""
    points = [found for found in near if not indices_in(found.value)]
    points = [found for found in points if found.owner is stock.owner and stock.owner.classes] or points
    versions = {fingerprint([found.value, *found.value.items]) for found in points}
    if len(versions) > 1 or any(len(near[found]) > 1 for found in points):
        builder.warn(
            "unclear-reference-points",
            "It is unclear whether the reference points in {names} are this stock's, so they are not used. "
            "To use them, name them too: {option} {first}",
            names=first_few(found.path for found in points),
            option=Option("object"),
            first=points[0].path,
        )
        return []
    return points[:1]


def choose(
    builder: StockDataBuilder, stock: RObject, near: NearestStocks, named: Sequence[RObject]
) -> list[RObject]:
    """Return the indices and reference points that the user `named`, or else choose among those `near` the stock."""
    indices = [found for found in named if indices_in(found.value)]
    points = [found for found in named if found not in indices]
    return (indices or _likely_indices(builder, stock, near)) + (
        points or _certain_points(builder, stock, near)
    )
