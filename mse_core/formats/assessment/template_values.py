"""Finds the template's made-up numbers among a user's own."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ..grid import listed
from ..tables.template import AGES, YEARS, template_tables
from .age_tables import EVERY_YEAR, AgeTable, SurveyTable
from .periods import span
from .roles import SURVEY, stem

# One year or age of these may well be a real stock's too.
_COMMONPLACE = ("maturity", "natural_mortality")
_ALL = "all"


def _left_over(role: str, values: pd.DataFrame, example: pd.DataFrame) -> str:
    """Which part of a table is the example's: all, some years or ages, or nothing."""
    values = values.rename(index={EVERY_YEAR: YEARS[0]}).dropna(how="all")
    same = pd.DataFrame(
        np.isclose(values, example.reindex_like(values).astype(float), rtol=1e-9),
        values.index,
        values.columns,
    )
    if not same.any(axis=None):
        return ""
    if same.all(axis=None):
        return _ALL
    shared = same.loc[same.index.isin(example.index), same.columns.isin(example.columns)]
    years = list(shared.index[shared.all(axis=1)])
    # A survey has one value a year, which could match by chance.
    if len(years) > (1 if role == SURVEY else 0) and shared.shape[1] == example.shape[1]:
        return f"in {span(years)}" if len(years) > years[-1] - years[0] else f"in {listed(years)}"
    if role not in _COMMONPLACE and len(shared) > 1 and AGES[-1] in shared and shared[AGES[-1]].all():
        return f"at age {listed(shared.columns[shared.all()])}"
    return ""


def template_leftovers(tables: Mapping[str, AgeTable], surveys: Sequence[SurveyTable]) -> list[str]:
    """One warning, if some of a workbook's tables still hold the example's numbers and others do not."""
    numbers = (tables.get("numbers") or tables.get("catch_numbers") or tables["weight"]).name
    if ", sheet " not in numbers and stem(numbers) != "numbers":
        return []
    example = template_tables()
    parts = {
        table.name: _left_over(role, table.values, example[role])
        for role, table in tables.items()
        if role in example
    }
    for survey in surveys:
        own = example[SURVEY if _ALL in survey.values else "survey_at_age"]
        parts[f"{survey.source} ({survey.name})"] = _left_over(SURVEY, survey.values, own)
    if set(parts.values()) in ({""}, {_ALL}):
        return []
    first, *others = (name if part == _ALL else f"{name} {part}" for name, part in parts.items() if part)
    workbook = first.partition(", sheet ")[0] + ", "
    places = "; ".join([first, *(place.removeprefix(workbook) for place in others)])
    return [f"The template's made-up numbers are still in {places}. Replace or delete them."]
