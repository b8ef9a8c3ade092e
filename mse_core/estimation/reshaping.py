"""Cuts an assessment to fewer years or ages."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from .assessment import TABLES, Assessment
from .assessment_metadata import ProjectionBiology


def _change_tables(assessment: Assessment, change: Callable[[pd.DataFrame], pd.DataFrame]) -> dict[str, Any]:
    tables = {name: getattr(assessment, name) for name in TABLES}
    changed = {name: change(table) for name, table in tables.items() if isinstance(table, pd.DataFrame)}
    return changed | {"fleets": {name: change(share) for name, share in assessment.fleets.items()}}


def until(assessment: Assessment, last_year: int) -> Assessment:
    """End F in `last_year`, and N a year later. What was stated about the old last year is dropped."""
    if last_year >= assessment.fishing_mortality.index[-1]:
        return assessment
    tables = _change_tables(assessment, lambda table: table.loc[:last_year])
    stated = replace(assessment.stated, start_covariance=None, outlook=None)
    return assessment.replace(**tables | {"numbers": assessment.numbers.loc[: last_year + 1]}, stated=stated)


def _fbar_ages_within(assessment: Assessment, youngest: int, oldest: int) -> tuple[int, int]:
    first, last = (min(max(age, youngest), oldest) for age in assessment.fbar_ages)
    return first, last


def from_age(assessment: Assessment, first_age: int) -> Assessment:
    """Leave out the younger ages. A stated recruitment curve was for the old first age, and is dropped."""
    ages = assessment.ages
    stated = assessment.stated
    if not ages[0] <= first_age < ages[-1]:
        raise InputError(
            f"The first age of the model must be from {ages[0]} to {ages[-1] - 1}, not {first_age}.",
            code="first-age",
        )
    if not (skipped := first_age - ages[0]):
        return assessment
    covariance = stated.start_covariance
    outlook = stated.outlook
    stated = replace(
        stated,
        recruitment=None,
        start_covariance=None if covariance is None else covariance[skipped:, skipped:],
        outlook=outlook and ProjectionBiology._make([*(row[skipped:] for row in outlook[:5]), outlook.basis]),
    )
    return assessment.replace(
        **_change_tables(assessment, lambda table: table.loc[:, first_age:]),
        fbar_ages=_fbar_ages_within(assessment, first_age, ages[-1]),
        stated=stated,
    )


def with_plus_group(assessment: Assessment, age: int) -> Assessment:
    """Merge the ages from `age` on. Their total numbers, survivors, biomass, SSB and catch do not change."""
    ages = assessment.ages
    if not ages[0] < age <= ages[-1]:
        raise InputError(
            f"The plus group must be an age from {ages[0] + 1} to {ages[-1]}, not {age}.", code="plus-group"
        )
    if age == ages[-1]:
        return assessment.replace(plus_group=True)
    numbers = assessment.numbers

    def total(table: pd.DataFrame) -> "pd.Series[float]":
        return table.loc[:, age:].sum(axis=1, skipna=False)

    def with_last(table: pd.DataFrame, last: "pd.Series[float]") -> pd.DataFrame:
        """Put `last` in the plus group. Where there are no fish to average, that age keeps its own value."""
        kept = table.loc[:, :age].copy()
        kept[age] = last.where(np.isfinite(last), table[age])
        return kept

    def mean(table: pd.DataFrame, weights: pd.DataFrame = numbers) -> pd.DataFrame:
        return with_last(table, total(table * weights) / total(weights))

    caught = assessment.catch_numbers * assessment.catch_weight
    tables = _change_tables(assessment, mean)
    survival = mean(assessment.total_mortality.rsub(0).map(np.exp))[age]
    fishing = (-survival.map(np.log) - tables["natural_mortality"][age]).clip(lower=0)
    tables["fishing_mortality"] = with_last(
        assessment.fishing_mortality, fishing.loc[assessment.fishing_mortality.index]
    )
    tables["numbers"] = numbers.loc[:, :age].copy()
    tables["numbers"][age] = total(numbers)
    tables["fleets"] = {name: mean(share, caught) for name, share in assessment.fleets.items()}
    if assessment.landed is not None:
        tables["landed"] = mean(assessment.landed, caught)
    if assessment.maturity is not None:
        tables["maturity"] = mean(assessment.maturity, numbers * assessment.weight).clip(upper=1)

    covariance = assessment.stated.start_covariance
    if covariance is not None:
        older = numbers.ffill().iloc[-1].loc[age:].to_numpy()
        merging = np.eye(age - ages[0] + 1, len(ages))
        merging[-1, -len(older) :] = older / (older.sum() or 1)
        covariance = merging @ covariance @ merging.T
    merged = assessment.replace(
        **tables,
        plus_group=True,
        fbar_ages=_fbar_ages_within(assessment, ages[0], age),
        stated=replace(assessment.stated, start_covariance=covariance, outlook=None),
    )
    return merged.replace(
        catch_weight=with_last(merged.catch_weight, total(caught) / merged.catch_numbers[age])
    )
