"""Makes use of what a program reports beyond its tables: its surveys' definitions, its curve and its errors."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Array
from ..diagnostics import Diagnostic, Option, error, note, unused, warning
from ..dynamics.recruitment import unfished_spawners_per_recruit
from ..errors import InputError
from ..estimation.assessment import Assessment
from ..estimation.recruitment_fit import MIN_PAIRS
from ..estimation.stock_data import FleetData, StockData, SurveyTable, labelled_tables
from ..formats.input_options import ImportOptions
from ..formats.programs.builder import LARGEST_VALUE
from ..formats.programs.internal_fit import fitted_tables
from ..formats.programs.results import FlrResults, ProgramResults, ProgramSurvey, ReportedCurve
from ..formats.programs.stock_synthesis import StockSynthesisResults
from ..model.fit import Fit
from ..model.operating_model import Survey
from ..model.recruitment import Recruitment
from .alignment import without_zeros
from .flr_results import adjust_flr_tables, with_flr_results
from .future_stock import RECENT_YEARS, stock_from
from .stock_synthesis import with_projection
from .units import UnitFactors

_MAX_MEAN_RESIDUAL = math.log(2)
_MAX_LOG_VARIANCE = 9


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
    if survey.pattern is not None:
        pattern = _recent(survey.pattern).reindex(assessment.ages).fillna(0)
        if pattern.any():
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
    at = {survey.name: position for position, survey in enumerate(fit.inputs.surveys)}[table.name]
    survey = fit.inputs.surveys[at]
    fitted = fit.surveys[at]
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


def assessment_of(fit: Fit) -> Assessment:
    """Return the estimates of a fit, with any stock weight of 0 taken from a neighbouring year."""
    assessment = fitted_tables(fit)
    return assessment.replace(weight=without_zeros(assessment.weight))


def adjust_program_tables(data: StockData, options: ImportOptions) -> StockData:
    """Do what one program's tables need before the years are chosen, the units converted and the gaps filled."""
    results = data.reported
    if isinstance(results, StockSynthesisResults):
        if options.numbers_unit not in (None, "thousands") or options.weight_unit not in (None, "kg"):
            template = "Stock Synthesis always works in thousands and kg. Leave out {options}."
            raise InputError(
                error("fixed-units", template, options=[Option("numbers_unit"), Option("weight_unit")])
            )
        return data
    applicable = [diagnostic for option, diagnostic in results.unless_given if not getattr(options, option)]
    data = replace(data, diagnostics=(*data.diagnostics, *applicable))
    if isinstance(results, FlrResults):
        with np.errstate(all="ignore"):
            return adjust_flr_tables(data, results, options)
    if results.f_before_spawning:
        share = _mean_over_fleets(results.f_before_spawning, data.fleets)
        return replace(data, tables={**data.tables, **labelled_tables({"f_before_spawning": share})})
    return data


def _mean_over_fleets(tables: Mapping[str, pd.DataFrame], fleets: Mapping[str, FleetData]) -> pd.DataFrame:
    """Return the mean of the fleets' tables, weighted by their F."""
    first, *others = tables.values()
    if all(other.equals(first) for other in others):
        return first
    total: Any = sum(fleet.fishing_mortality for fleet in fleets.values())
    weighted = sum(tables[name] * fleet.fishing_mortality for name, fleet in fleets.items())
    return (weighted / total).where(total > 0, 0)


def _converted_curve(
    curve: ReportedCurve, to_thousands: float, to_ssb: float, unfished_spr: float
) -> dict[str, Any]:
    """Return the parameters of the curve as a case has them. The factors convert the file's recruits and SSB."""
    a = curve.a * to_thousands
    match curve.form:
        case "mean":
            return {"recruits": a}
        case "hockey_stick":
            return {"recruits": a * curve.b, "breakpoint": curve.b * to_ssb}
        case "beverton_holt":
            return {"asymptote": a, "steepness": a * unfished_spr / (a * unfished_spr + 4 * curve.b * to_ssb)}
        case "ricker":
            return {"alpha": math.log(a / to_ssb), "beta": -curve.b / to_ssb}


def _recruitment(
    assessment: Assessment, curve: ReportedCurve, units: UnitFactors, recent_years: int
) -> Recruitment:
    """Return the reported curve, with the sd of the assessment's log recruits around it."""
    pairs = assessment.stock_recruit_pairs()
    to_ssb = units.to_thousands if assessment.stated.ssb_unit else units.to_tonnes
    expected = units.to_thousands * curve.recruits(pairs.spawners.to_numpy() / to_ssb)
    residuals = np.log(pairs.recruits.to_numpy() / expected)
    is_valid = curve.a > 0 and curve.b >= 0 and len(pairs) >= MIN_PAIRS
    if not (is_valid and abs(residuals.mean()) < _MAX_MEAN_RESIDUAL):
        raise InputError(
            "The reported curve is invalid, or far from the estimated recruitments, or there are too few of them.",
            code="curve-misses-recruits",
        )
    unfished_spr = unfished_spawners_per_recruit(stock_from(assessment, recent_years))
    parameters = _converted_curve(curve, units.to_thousands, to_ssb, unfished_spr)
    if parameters.get("steepness", 1) <= 0.2:
        raise InputError(
            "With recent weights and maturity, the curve's steepness is 0.2 or less.",
            code="steepness-too-low",
        )
    return Recruitment.parse(
        {
            "curve": {"kind": curve.form, **parameters},
            "sd": residuals.std(ddof=1),
            "mean_corrected": curve.mean_corrected,
        }
    )


def _valid_covariance(matrix: Array, ages: int) -> Array | None:
    if matrix.shape != (ages, ages) or not (np.abs(matrix) < _MAX_LOG_VARIANCE).all():
        return None
    symmetric = (matrix + matrix.T) / 2
    if np.linalg.eigvalsh(symmetric).min() <= -1e-9:
        return None
    # Slightly larger variances keep it positive definite after the case file has rounded it.
    return np.asarray(symmetric + 1e-4 * np.diag(np.diag(symmetric)))


def _with_results(
    data: StockData,
    assessment: Assessment,
    units: UnitFactors,
    options: ImportOptions,
    diagnostics: list[Diagnostic],
) -> Assessment:
    results: ProgramResults = data.reported
    covariance = results.covariance
    if isinstance(results, FlrResults):
        assessment, covariance = with_flr_results(data, assessment, units, options, diagnostics)
    metadata = assessment.stated
    if covariance is not None:
        metadata = replace(metadata, start_covariance=_valid_covariance(covariance, len(assessment.ages)))
        if metadata.start_covariance is None:
            template = "It gives no usable covariance of the last year's numbers, so their error is assumed."
            diagnostics.append(warning("no-covariance", template, data.location))
    if results.curve:
        try:
            recruitment = _recruitment(assessment, results.curve, units, options.recent_years or RECENT_YEARS)
            metadata = replace(metadata, recruitment=recruitment)
        except InputError as refusal:
            template = "The assessment's own recruitment curve is not used, and one is fitted. {cause}"
            diagnostics.append(warning("curve-not-used", template, data.location, cause=refusal.diagnostic))
    return assessment.replace(stated=metadata)


def add_program_results(
    data: StockData,
    assessment: Assessment,
    units: UnitFactors,
    options: ImportOptions,
    diagnostics: list[Diagnostic],
) -> tuple[Assessment, Sequence[SurveyTable]]:
    """Return the prepared `assessment` with the program's curve, reference points and errors, and its surveys."""
    with np.errstate(all="ignore"):
        if data.fits and data.fit:
            fit = data.fits.fits[data.fit]
            own = [table.is_by_age and table.source == data.location for table in data.surveys]
            return assessment_of(fit), [
                with_fitted_catchability(table, fit) if is_own else table
                for table, is_own in zip(data.surveys, own, strict=True)
            ]
        if isinstance(data.reported, StockSynthesisResults):
            try:
                return with_projection(assessment, data.reported, options, diagnostics), data.surveys
            except InputError as refusal:
                raise refusal.at(data.location) from None
        assessment = _with_results(data, assessment, units, options, diagnostics)
        surveys = [
            complete_survey(survey, assessment, diagnostics) if isinstance(survey, ProgramSurvey) else survey
            for survey in data.surveys
        ]
        return assessment, [survey for survey in surveys if survey]
