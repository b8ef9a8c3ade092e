"""Turns survey tables into indices of biomass, and estimates each one's q and σ."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..checks.outliers import odd_survey_values
from ..errors import InputError
from ..estimation.assessment import Assessment, by_year
from ..formats.assessment.age_tables import SurveyTable
from ..formats.assessment.periods import span
from ..formats.grid import listed
from .surveys import FittedSurvey, fit_survey

_MIN_YEARS = 4
_MOST_YEARS_LAPSED = 2
_MID_YEAR = 0.5
_MAX_SURVEYS = 12
_RECENT_YEARS = 10


class _Index(NamedTuple):
    """`measures` completes "Survey X is taken to measure ..."."""

    values: dict[int, float]
    selectivity: "pd.Series[float]"
    measures: str


def _given_index(assessment: Assessment, table: SurveyTable) -> _Index:
    ages = pd.Index(assessment.ages)
    if table.selectivity is not None:
        selectivity = table.selectivity.reindex(ages).fillna(0)
        measures = "biomass, with the selectivity at age that the assessment gives it"
    elif table.of_spawners:
        per_weight = assessment.spawning_weight / assessment.weight.where(assessment.weight > 0)
        selectivity, measures = per_weight.tail(_RECENT_YEARS).mean().fillna(0), "spawning biomass"
    else:
        first = assessment.well_selected_ages[0]
        selectivity = pd.Series((ages >= first).astype(float), ages)
        measures = f"the biomass of ages {first} and over, which the fishery selects well"
    return _Index(by_year(table.values["all"]), selectivity, measures)


def _index_from_ages(assessment: Assessment, table: SurveyTable, timing: float) -> _Index:
    ages, counts = assessment.ages, table.values.dropna(how="all")
    # An age that is often missing is left out. A year that then lacks an age is a gap.
    counts = counts[
        [age for age in counts.columns if int(age) >= ages[0] and counts[age].notna().mean() >= 0.8]
    ]
    counts = counts.dropna()
    if not assessment.plus_group:
        counts = counts[[age for age in counts.columns if int(age) <= ages[-1]]]
    if counts.empty:
        return _Index({}, pd.Series(0.0, ages), "")
    has_plus = table.plus_group and counts.columns[-1] == table.values.columns[-1]
    counts = counts.T.groupby(np.minimum(counts.columns, ages[-1])).sum().T
    last = counts.columns[-1]

    alive = (assessment.numbers * np.exp(-timing * assessment.total_mortality)).dropna()
    weight = assessment.weight.copy()
    if has_plus:
        older = alive.loc[:, last:]
        mean_weight = (older * weight.loc[:, last:]).sum(axis=1) / older.sum(axis=1)
        weight[last] = mean_weight.where(mean_weight > 0).reindex(weight.index).ffill().fillna(weight[last])
        alive = alive.loc[:, :last].copy()
        alive[last] = older.sum(axis=1)
    shared = counts.index[counts.any(axis=1)].intersection(alive.index)
    selectivity = (
        (counts.loc[shared].sum() / alive.loc[shared].sum().replace(0, np.nan)).reindex(ages).fillna(0)
    )
    if has_plus:
        selectivity.loc[last:] = selectivity[last]
    weight = weight.reindex(counts.index.union(weight.index)).ffill()
    index = (counts * weight.loc[counts.index, counts.columns]).sum(axis=1, skipna=False)
    measures = f"the biomass of ages {span(map(int, counts.columns))}{'+' if has_plus else ''}"
    return _Index(by_year(index), selectivity, measures)


def _why_unusable(assessment: Assessment, index: _Index) -> str:
    years = [year for year, value in index.values.items() if value > 0 and year in assessment.years]
    if len(years) < _MIN_YEARS:
        return f"it shares fewer than {_MIN_YEARS} years with the assessment"
    if not (assessment.weight * index.selectivity).any(axis=None):
        return "it counts only ages that have no weight in the assessment"
    if max(years) < assessment.years[-1] - _MOST_YEARS_LAPSED:
        return f"it ended in {max(years)}"
    return ""


def fit_surveys(
    assessment: Assessment,
    tables: Sequence[SurveyTable],
    notes: list[str],
    warnings: list[str],
) -> list[FittedSurvey]:
    """A survey that has ended or is too short cannot drive a rule, and is left out with a note."""
    fitted: list[FittedSurvey] = []
    for table in tables:
        timing = _timing(assessment, table)
        is_by_age = list(table.values.columns) != ["all"]
        index = _index_from_ages(assessment, table, timing) if is_by_age else _given_index(assessment, table)
        warnings += [warning for warning in table.warnings if warning not in warnings]
        reason = _why_unusable(assessment, index)
        if reason or len(fitted) == _MAX_SURVEYS:
            notes.append(
                f"Survey {table.name} is not used: {reason or f'the limit is {_MAX_SURVEYS} surveys'}."
            )
            continue

        notes.append(
            f"Survey {table.name} is taken to measure {index.measures}, at {timing:.2g} of the year."
        )
        if zeros := [year for year, value in index.values.items() if value == 0]:
            warnings.append(
                f"{table.source}: survey {table.name} is 0 in {listed(zeros)}, which is taken to mean that "
                "there was no survey."
            )
        # The projection simulates the years that follow, and must not meet their real values.
        last = assessment.fishing_mortality.index[-1] + 1
        if later := [year for year in index.values if year > last]:
            notes.append(f"Survey {table.name} is not used for {span(later)}, after the assessment's end.")
        values = {year: value for year, value in index.values.items() if value > 0 and year <= last}
        selectivity = (index.selectivity / index.selectivity.max()).to_numpy(dtype=float)
        seen = (assessment.numbers * assessment.weight * selectivity).dropna().sum(axis=1)
        if not assessment.stated.program:  # a program's own file has no slips of typing
            warnings += odd_survey_values(table, values, by_year(seen))
        as_a_whole = fit_survey(assessment, values, selectivity, timing)
        by_age = table.fitted and table.fitted.replace(
            catchability=((selectivity > 0) * table.fitted.catchability).tolist()
        )
        fitted.append(FittedSurvey(table.name, values, as_a_whole, by_age))
    return fitted


def _timing(assessment: Assessment, table: SurveyTable) -> float:
    """Where none is given, spawners are counted as they spawn, and other fish at mid-year."""
    if table.timing is None:
        return float(np.mean(np.asarray(assessment.m_before_spawning))) if table.of_spawners else _MID_YEAR
    if not 0 <= table.timing <= 1:
        raise InputError(
            f"The time of year of survey {table.name} must be from 0 to 1, not {table.timing:g}."
        )
    return table.timing
