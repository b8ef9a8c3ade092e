"""Reads FLIndex and FLIndexBiomass as surveys."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ....estimation.stock_data import SurveyTable
from ....limits import MAX_AGES, MAX_ASSESSMENT_YEARS, MAX_R_OBJECTS, require_at_most
from ...r.values import RValue
from ..builder import LARGEST_VALUE, StockDataBuilder
from ..r_search import RObject
from ..results import ProgramSurvey
from . import quants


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
    ages = quants.labels_as_numbers(quant, 0)
    years = quants.labels_as_numbers(quant, 1)
    if (
        values.ndim != quants.AXES
        or values.shape[3:5] != (1, 1)
        or values.shape[:2] != (len(ages), len(years))
    ):
        return None
    is_total = len(ages) == 1 and not ages[0] >= 0
    is_valid = (
        (np.diff(years) > 0).all()
        and years[0] >= 0
        and (is_total or (ages[0] >= 0 and (np.diff(ages) > 0).all()))
    )
    if not is_valid or len(years) > MAX_ASSESSMENT_YEARS or len(ages) > MAX_AGES:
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
