"""The reference points that are stated beside an FLStock, or on it."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....estimation.assessment import Assessment
from ....estimation.assessment_metadata import AdoptedLevel, ShownPoint
from ...grid import listed
from ...r.values import RValue
from ..at_age import Reading
from ..choosing import Found
from . import quants

# By their names in lower case, without marks. Of two names for one thing, the later wins.
_LEVELS: dict[str, AdoptedLevel] = {
    **dict.fromkeys(("blim", "sblim", "ssblim"), "ssb_lim"),
    **dict.fromkeys(("btrig", "btrigger", "msybtrigger", "sbtrigger"), "ssb_trigger"),
    "fmsy": "fmsy",
    "flim": "flim",
}
_SHOWN: dict[str, ShownPoint] = {
    **dict.fromkeys(("b0", "sb0", "ssb0"), "ssb_unfished"),
    **dict.fromkeys(("bmsy", "sbmsy", "ssbmsy"), "ssb_msy"),
    "msy": "msy",
    "fmax": "fmax",
    "f01": "f0.1",
}
_HOLDERS = ("benchmark", "refpts")
_MOST_POINTS = 200


def _key(name: str) -> str:
    return re.sub("[^a-z0-9]", "", name[:40].lower())


def parameters(value: RValue) -> dict[str, float]:
    """An FLPar's medians over iterations, or the numbers in a named vector or list."""
    values, names = value.array(), value.labels(0)
    if values.ndim == 2 and len(names) == len(values) <= _MOST_POINTS:
        return dict(zip(names, map(float, np.median(values, axis=1)), strict=True))
    return value.named_numbers() or {name: item.number() for name, item in value.named_items()}


def states_levels(value: RValue) -> bool:
    """Whether it is an FLPar, or a short vector or list of single numbers, that names a reference point."""
    if "FLPar" in value.classes:
        return any(_key(name) in _LEVELS for name in value.labels(0))
    names = value.slot("names").texts()
    if len(names) > _MOST_POINTS or not any(_key(name) in _LEVELS for name in names):
        return False
    return all(len(item.numbers()) == 1 for item in value.items)


def loose_points(workspace: RValue) -> list[str]:
    """Single numbers with the names of reference points. Nothing says which stock, or which year, they are for."""
    return [
        name for name, item in workspace.named_items() if _key(name) in _LEVELS and len(item.numbers()) == 1
    ]


def with_points(
    reading: Reading, assessment: Assessment, stock: RValue, beside: Sequence[Found]
) -> Assessment:
    """Those on the stock itself win over those `beside` it."""
    given: dict[str, float] = {}
    for holder in [*(found.value for found in beside), *map(stock.slot, _HOLDERS)]:
        given |= parameters(holder)
    given |= {name: value.number() for name, value in stock.attributes.items() if _key(name) in _LEVELS}
    known = {_key(name): (name, value) for name, value in given.items() if 0 < value < 1e18}
    points = {}
    for key in (key for key in (*_LEVELS, *_SHOWN) if key in known):
        value = known[key][1]
        typical = assessment.catch.mean() if key == "msy" else assessment.ssb.mean()
        points[key] = value if key.startswith("f") else value * quants.in_tonnes(reading, value, typical)
    if taken := [f"{known[key][0]} {value:,.6g}" for key, value in points.items() if key in _LEVELS]:
        reading.notes.append(f"Taken from the file, with biomass in tonnes: {'; '.join(taken)}.")
    if others := [name[:40] for key, (name, _) in known.items() if key not in points]:
        reading.unused.append(f"the reference points {listed(others)}")
    stated = replace(
        assessment.stated,
        levels={_LEVELS[key]: value for key, value in points.items() if key in _LEVELS},
        reference_points={_SHOWN[key]: value for key, value in points.items() if key in _SHOWN},
    )
    return assessment.replace(stated=stated)
