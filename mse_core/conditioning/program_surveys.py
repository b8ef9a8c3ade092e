"""Calculates the selectivity, timing and catchability of a program's surveys from the stock's recent years."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..diagnostics import Diagnostic, note, unused
from ..estimation.assessment import Assessment
from ..estimation.stock_data import SurveyTable
from ..formats.programs.builder import LARGEST_VALUE
from ..formats.programs.results import ProgramSurvey
from ..model.fit import Fit
from ..model.operating_model import Survey
from .future_stock import RECENT_YEARS


def _recent(table: pd.DataFrame) -> "pd.Series[float]":
    return table.tail(RECENT_YEARS).mean()


def _timing(survey: ProgramSurvey, assessment: Assessment) -> float:
    if survey.measures == "ssb":
        return float(np.mean(np.asarray(assessment.m_before_spawning)))
    if survey.measures == "fished_biomass":
        return 0.5
    if survey.timing_by_year is not None:
        return float(survey.timing_by_year.tail(RECENT_YEARS).mean())
    return np.nan if survey.timing is None else survey.timing


def _selectivity_of_total(survey: ProgramSurvey, assessment: Assessment) -> "pd.Series[float] | None":
    """Return the selectivity with which biomass gives this index, or None if there is none."""
    weight = _recent(assessment.weight)
    per_fish = _recent(
        {
            "numbers": 0 * assessment.weight + 1,
            "biomass": assessment.weight,
            "ssb": assessment.spawning_weight,
            "fished_biomass": assessment.catch_weight * assessment.fishing_mortality,
        }[survey.measures]
    )
    if survey.pattern is not None:
        if survey.pattern.shape[1] != len(weight):
            return None
        per_fish = per_fish * _recent(survey.pattern).to_numpy()
    selectivity = (per_fish / weight).where(weight > 0, 0)
    is_valid = selectivity.between(0, LARGEST_VALUE).all() and selectivity.any()
    return selectivity / selectivity.max() if is_valid else None


def _stated_selectivity(
    survey: ProgramSurvey, assessment: Assessment, diagnostics: list[Diagnostic]
) -> "pd.Series[float] | None":
    if (
        survey.pattern is not None
        and (pattern := _recent(survey.pattern).reindex(assessment.ages).fillna(0)).any()
    ):
        return pattern / pattern.max()
    if survey.measures == "mature_biomass":
        diagnostics.append(
            note("survey-of-ssb", "Survey {name} is taken as an index of SSB.", name=survey.name)
        )
        return _recent(assessment.spawning_weight / assessment.weight).fillna(0)
    return survey.selectivity


def complete_survey(
    survey: ProgramSurvey, assessment: Assessment, diagnostics: list[Diagnostic]
) -> SurveyTable | None:
    """Return the survey as numbers at age, or as biomass with a selectivity. Return None if it cannot be used."""
    timing = _timing(survey, assessment)
    if survey.measures == "biomass_at_age":
        weight = assessment.weight.reindex(survey.values.index).ffill().reindex(columns=survey.values.columns)
        return replace(survey, values=survey.values / weight.replace(0, np.nan))
    if survey.measures in ("selected_biomass", "mature_biomass"):
        return replace(survey, selectivity=_stated_selectivity(survey, assessment, diagnostics))
    selectivity = None if survey.is_by_age else _selectivity_of_total(survey, assessment)
    if 0 <= timing <= 1 and (survey.is_by_age or selectivity is not None):
        return replace(survey, timing=timing, selectivity=selectivity)
    diagnostics.append(
        unused("unused-survey", "survey {name} (no selectivity or time of year)", name=survey.name)
    )
    return None


def with_fitted_catchability(table: SurveyTable, fit: Fit) -> SurveyTable:
    """Add the catchability and error at age that `mse fit` estimated for one of its surveys.

    Catchability is the recent ratio of the predicted index to the fish alive, which also covers a power of N.
    """
    pairs = {
        survey.name: (survey, fitted) for survey, fitted in zip(fit.inputs.surveys, fit.surveys, strict=True)
    }
    survey, fitted = pairs[table.name]
    alive = fit.numbers * np.exp(-survey.timing * (fit.fishing + fit.natural_mortality))
    last = survey.ages[1] - fit.inputs.first_age
    if survey.plus_group:
        alive[:, last] = alive[:, last:].sum(axis=1)
    log_ratios = pd.DataFrame(np.log(fitted.predicted / np.where(alive > 0, alive, np.nan)))
    catchability = np.exp([log_ratios[age].dropna().tail(RECENT_YEARS).mean() for age in log_ratios])
    sd = fitted.sd.copy()
    if survey.plus_group:
        catchability[last:] = catchability[last]
        sd[last:] = sd[last]
    if np.isnan(catchability).all():
        return table
    entry = {
        "catchability": np.nan_to_num(catchability).tolist(),
        "timing": survey.timing,
        "sd": np.nan_to_num(sd).tolist(),
        "age_correlation": fitted.age_correlation,
    }
    is_fitted = [catchability[int(age) - fit.inputs.first_age] > 0 for age in table.values.columns]
    return replace(
        table, values=table.values.loc[:, is_fitted], fitted=Survey.parse(entry, f"Survey {survey.name}")
    )
