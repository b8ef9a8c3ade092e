"""Reads the indices and reference points in R's files, and decides which belong to which FLStock."""

import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from ....diagnostics import Diagnostic, Option, warning
from ....estimation.assessment_metadata import AdoptedLevel, ShownPoint
from ....estimation.stock_data import SurveyTable
from ....limits import MAX_AGES, MAX_ASSESSMENT_YEARS, MAX_R_OBJECTS, require_at_most
from ....wording import first_few
from ...r.reader import RFile
from ...r.values import RValue
from ..builder import LARGEST_VALUE, StockDataBuilder, stem
from ..r_search import RObject, common_prefix, fingerprint
from ..results import ProgramSurvey
from .slots import AXES, labels_as_numbers


def is_index(value: RValue) -> bool:
    return "FLIndex" in value.classes or "FLIndexBiomass" in value.classes


def indices_in(value: RValue) -> list[tuple[str, RValue]]:
    """Return each index, with its name, of an FLIndices, a plain list of indices, or a single index."""
    if is_index(value):
        return [("", value)]
    return value.named_items() if value.kind == "list" and all(map(is_index, value.items)) else []


def _by_year(quant: RValue) -> pd.DataFrame | None:
    """Return the sum over units and the median over iterations. Return None if it has seasons or areas."""
    values = quant.array()
    ages = labels_as_numbers(quant, 0)
    years = labels_as_numbers(quant, 1)
    if values.ndim != AXES or values.shape[3:5] != (1, 1) or values.shape[:2] != (len(ages), len(years)):
        return None
    is_total = len(ages) == 1 and not ages[0] >= 0
    has_years = len(years) <= MAX_ASSESSMENT_YEARS and years[0] >= 0 and (np.diff(years) > 0).all()
    has_ages = len(ages) <= MAX_AGES and ages[0] >= 0 and (np.diff(ages) > 0).all()
    if not has_years or not (is_total or has_ages):
        return None
    table = pd.DataFrame(
        np.median(values.sum(axis=(2, 3, 4)), axis=-1).T,
        years.astype(int),
        ["all"] if is_total else ages.astype(int),
    )
    # The VPA suite's files mark a gap with -1.
    return table.where((table >= 0) & (table < LARGEST_VALUE))


def _survey(builder: StockDataBuilder, name: str, index: RValue, source: str) -> SurveyTable | None:
    values = _by_year(index.slot("index"))
    if values is None:
        builder.unused(
            "unused-survey", "index {name} (by season or area, or without years and ages)", name=name
        )
        return None
    limits = index.slot("range").named_numbers()
    timing = (limits.get("startf", np.nan) + limits.get("endf", np.nan)) / 2
    if not 0 <= timing <= 1:
        builder.note(
            "mid-year-assumed",
            "Survey {name} gives no time of year from 0 to 1, so mid-year is assumed.",
            name=name,
        )
        timing = 0.5
    if "FLIndexBiomass" in index.classes and "all" not in values:
        values = values.sum(axis=1, skipna=False).to_frame("all")
    kind = index.slot("type").text().lower()
    if "all" not in values:
        # range["plusgroup"] is ignored: FLR puts the last age there whether or not older fish were counted.
        return ProgramSurvey(
            name, values, timing, source, measures="biomass_at_age" if kind == "biomass" else "numbers_at_age"
        )
    pattern = _by_year(index.slot("sel.pattern"))
    in_range = pd.Series(builder.ages, builder.ages).between(
        limits.get("min", np.nan), limits.get("max", np.nan)
    )
    is_of_ssb = not in_range.any() and "ssb" in f"{name.lower()} {kind}"
    return ProgramSurvey(
        name,
        values,
        timing,
        source,
        selectivity=in_range.astype(float) if in_range.any() else None,
        measures="mature_biomass" if is_of_ssb else "selected_biomass",
        pattern=None if pattern is None or "all" in pattern else pattern.dropna(how="all"),
    )


def read_surveys(builder: StockDataBuilder, linked: Sequence[RObject]) -> list[SurveyTable]:
    """Read the indices among a stock's linked objects. An index by season or area is listed as unused."""
    indices = [(found, name, index) for found in linked for name, index in indices_in(found.value)]
    require_at_most(f"{builder.location}: the number of indices", len(indices), MAX_R_OBJECTS)
    surveys: dict[str, SurveyTable] = {}
    for number, (found, label, index) in enumerate(indices, 1):
        name = label or index.slot("name").text() or found.short_name
        name = "".join(filter(str.isprintable, name[:70])).strip()
        if not name or name in surveys:
            name = f"{name} {number}".strip()
        if survey := _survey(builder, name, index, found.location):
            surveys[name] = survey
    if sources := list(dict.fromkeys(found.location for found, _, _ in indices)):
        builder.note("survey-source", "The surveys are from {sources}.", sources="; ".join(sources[:5]))
    return list(surveys.values())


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


def warn_of_loose_points(file: str, saved: RFile) -> Iterator[Diagnostic]:
    """Warn of single numbers that are named like reference points. Nothing says which stock they are for."""
    objects = saved.value.named_items() if saved.is_workspace else []
    if names := [name for name, item in objects if _key(name) in LEVELS and len(item.numbers()) == 1]:
        template = (
            "{file} has single numbers called {names}, which are not used. "
            "If they are this stock's, give them as {options}."
        )
        options = [Option("blim"), Option("btrigger"), Option("fmsy")]
        yield warning("loose-reference-points", template, file=file, names=first_few(names), options=options)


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
    indices = indices or _likely_indices(builder, stock, near)
    return indices + (points or _certain_points(builder, stock, near))
