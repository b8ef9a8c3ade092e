"""Turns a stock's surveys into indices of biomass and estimates their q and σ, or simulates a survey."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..arrays import Array
from ..checks.outliers import check_index
from ..diagnostics import Diagnostic, note, warning
from ..dynamics.observation import estimate_catchability
from ..errors import InputError
from ..estimation.assessment import Assessment, by_year
from ..estimation.stock_data import SurveyTable, span
from ..model.operating_model import Survey
from ..wording import first_few

SIMULATED_SD = 0.3
# A survey that the assessment was fitted to looks more precise than it will be in future.
LEAST_SD = 0.15
MID_YEAR = 0.5
_FEWEST_YEARS = 4
_MOST_YEARS_SINCE_LAST = 2
_MOST_SURVEYS = 12
_MATURITY_YEARS = 10


class FittedSurvey(NamedTuple):
    """A survey's index and model. `survey` has one error, on the whole index. `by_age` is as `mse fit` estimated it."""

    name: str
    observed: dict[int, float]
    survey: Survey
    by_age: Survey | None = None

    @property
    def sigma(self) -> float:
        return max(float(np.max(self.survey.sd)), LEAST_SD)

    @property
    def simulated(self) -> Survey:
        return self.by_age or self.survey.replace(sd=self.sigma)


def fit_survey(
    assessment: Assessment, index: Mapping[int, float], selectivity: Array, timing: float
) -> Survey:
    """Return an aggregate survey whose q and σ are estimated against the assessment (SCR 17-037, eqs. 9-12)."""
    fitted = estimate_catchability(index, by_year(assessment.biomass(selectivity, timing)))
    return Survey.parse(
        {"catchability": (fitted.q * selectivity).tolist(), "timing": timing, "sd": fitted.sigma}
    )


def simulated_surveys(assessments: Sequence[Assessment]) -> list[FittedSurvey]:
    """Return one survey of exploitable biomass for each assessment. All have the history of the first."""

    def counted(assessment: Assessment) -> Array:
        return (np.array(assessment.ages) >= assessment.well_selected_ages[0]).astype(float)

    first = assessments[0]
    index = by_year(first.biomass(counted(first) / 1000, MID_YEAR).loc[: first.years[-2]])
    recent = dict(list(index.items())[-5:])
    return [
        FittedSurvey(
            "Simulated survey",
            index,
            fit_survey(assessment, recent, counted(assessment), MID_YEAR).replace(sd=SIMULATED_SD),
        )
        for assessment in assessments
    ]


class _Index(NamedTuple):
    values: dict[int, float]
    selectivity: "pd.Series[float]"
    measures: str  # completes "Survey X is taken to measure ..."


def _given_index(assessment: Assessment, table: SurveyTable) -> _Index:
    ages = pd.Index(assessment.ages)
    if table.selectivity is not None:
        selectivity = table.selectivity.reindex(ages).fillna(0)
        measures = "biomass, with the selectivity at age that the assessment gives it"
    elif table.of_spawners:
        per_weight = assessment.spawning_weight / assessment.weight.where(assessment.weight > 0)
        selectivity = per_weight.tail(_MATURITY_YEARS).mean().fillna(0)
        measures = "spawning biomass"
    else:
        first = assessment.well_selected_ages[0]
        selectivity = pd.Series((ages >= first).astype(float), ages)
        measures = f"the biomass of ages {first} and over, which the fishery selects well"
    return _Index(by_year(table.values["all"]), selectivity, measures)


def _index_from_ages(assessment: Assessment, table: SurveyTable, timing: float) -> _Index:
    """Convert a survey's numbers at age into an index of biomass, and estimate the survey's selectivity."""
    ages = assessment.ages
    counts = table.values.dropna(how="all")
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
    if len(years) < _FEWEST_YEARS:
        return f"it shares fewer than {_FEWEST_YEARS} years with the assessment"
    if not (assessment.weight * index.selectivity).any(axis=None):
        return "it counts only ages that have no weight in the assessment"
    if max(years) < assessment.years[-1] - _MOST_YEARS_SINCE_LAST:
        return f"it ended in {max(years)}"
    return ""


def _timing(assessment: Assessment, table: SurveyTable) -> float:
    """Return the time of year. If none is given, spawners are counted as they spawn, and others at mid-year."""
    if table.timing is None:
        return float(np.mean(np.asarray(assessment.m_before_spawning))) if table.of_spawners else MID_YEAR
    if not 0 <= table.timing <= 1:
        raise InputError(
            f"The time of year of survey {table.name} must be from 0 to 1, not {table.timing:g}.",
            code="survey-timing",
        )
    return table.timing


def fit_surveys(
    assessment: Assessment, tables: Sequence[SurveyTable], diagnostics: list[Diagnostic]
) -> list[FittedSurvey]:
    """Fit each survey. One that has ended or is too short cannot drive a rule, and is left out with a note."""
    fitted: list[FittedSurvey] = []
    # The projection simulates the years after this one, and must not use their real values.
    last = assessment.fishing_mortality.index[-1] + 1
    for table in tables:
        diagnostics += table.diagnostics
        timing = _timing(assessment, table)
        index = (
            _index_from_ages(assessment, table, timing)
            if table.is_by_age
            else _given_index(assessment, table)
        )
        reason = _why_unusable(assessment, index)
        if reason or len(fitted) == _MOST_SURVEYS:
            reason = reason or f"the limit is {_MOST_SURVEYS} surveys"
            template = "Survey {survey} is not used: {reason}."
            diagnostics.append(note("survey-not-used", template, survey=table.name, reason=reason))
            continue

        template = "Survey {survey} is taken to measure {measures}, at {timing:.2g} of the year."
        diagnostics.append(
            note("survey-used", template, survey=table.name, measures=index.measures, timing=timing)
        )
        label = f"{table.source}: survey {table.name}"
        if zeros := first_few(year for year, value in index.values.items() if value == 0):
            template = "{table} is 0 in {years}, which is taken to mean that there was no survey."
            diagnostics.append(warning("index-is-zero", template, table=label, years=zeros))
        if later := [year for year in index.values if year > last]:
            template = "Survey {survey} is not used for {years}, after the assessment's end."
            diagnostics.append(note("survey-years-not-used", template, survey=table.name, years=span(later)))
        values = {year: value for year, value in index.values.items() if value > 0 and year <= last}
        selectivity = (index.selectivity / index.selectivity.max()).to_numpy(dtype=float)
        if not assessment.stated.program:  # a program's own file has no typing errors
            biomass = (assessment.numbers * assessment.weight * selectivity).dropna().sum(axis=1)
            diagnostics += check_index(label, values, by_year(biomass), table.values)
        by_age = table.fitted and table.fitted.replace(
            catchability=((selectivity > 0) * table.fitted.catchability).tolist()
        )
        fitted.append(
            FittedSurvey(table.name, values, fit_survey(assessment, values, selectivity, timing), by_age)
        )
    return fitted
