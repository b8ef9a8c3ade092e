"""Prepares the StockData of catches, surveys and biology for fitting a model."""

from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from ..checks.plausibility import check_fit_inputs, check_gaps_in_catch, check_weights
from ..diagnostics import Diagnostic, Option, error, note, unused, warning
from ..errors import InputError, raise_errors
from ..estimation.assessment_metadata import ReportedSeries
from ..estimation.stock_data import EVERY_YEAR, AgeTable, StockData, SurveyTable, name_cells, span
from ..formats.fitting.sam_settings import Config
from ..formats.input_options import NONE, FitOptions
from ..model.fit_inputs import BIOLOGY, FitInputs, SurveyInput
from ..wording import first_few
from .alignment import Alignment, without_zeros
from .catch import split_catch
from .complete_tables import (
    SPAWNING_SHARES,
    complete_tables,
    require_consecutive_ages,
    without_invalid_tables,
)
from .preparation import describe_extent
from .surveys import MID_YEAR
from .units import convert_units
from .years import years_to_fit

_BULK_OF_CATCH = (0.25, 0.75)  # the quantiles of the catch in weight that give the ages of mean F
_FEW_SURVEY_YEARS = 5
_BIOMASS_KINDS: dict[int, Literal["ssb", "biomass"]] = {0: "ssb", 5: "biomass"}  # by SAM's keyBiomassTreat


def prepare_fit_inputs(
    data: StockData, options: FitOptions, config: Config, diagnostics: list[Diagnostic]
) -> FitInputs:
    """Return the inputs of a fit, in thousands and kg, and add the data's diagnostics and its own."""
    diagnostics += data.diagnostics
    data = without_invalid_tables(data, diagnostics)
    if not data.surveys and not any(item.severity == "error" for item in diagnostics):
        template = "The files lack a survey. Add survey.dat, or surveys.csv (survey, year, age, index)."
        diagnostics.append(error("no-survey", template))
    raise_errors(diagnostics)
    data, _ = convert_units(data, options, diagnostics)
    table = data.catch_at_age
    assert table is not None
    if EVERY_YEAR in table.values.index or not (table.values > 0).any(axis=None):
        raise InputError(
            f"{table.name} must have a row for each year, with some catch in it.", code="no-catch"
        )
    total = next(iter(data.metadata.series.values()), None)
    fitted_total = total if options.catch_as == "total" else None
    catch_years = set(table.years)
    if total and (fitted_total or table.holds_proportions):
        catch_years |= set(total.values.index)

    ages = _ages(table, options, config)
    period = years_to_fit(data, catch_years, options.last_year, diagnostics)
    alignment = Alignment(table.name if ages == table.ages else "the fit", ages, period, diagnostics)
    frames = _complete_biology(data, alignment, options)
    catch = _catch_numbers(table, total, frames["catch_weight"], alignment)
    has_plus_group = options.plus_group != NONE and (
        options.plus_group is not None or config.integers("maxAgePlusGroup")[:1] != [0]
    )
    inputs = FitInputs.parse(
        {
            "first_year": period.years[0],
            "first_age": ages[0],
            "catch": catch,
            "total_catch": fitted_total and fitted_total.values.reindex(period.years),
            "surveys": _survey_inputs(data, alignment, has_plus_group, config),
            **dict.fromkeys(BIOLOGY, alignment.filled_with(0.0)),
            **frames,
            "fbar_ages": _fbar_ages(catch * frames["catch_weight"], options, config, diagnostics),
            "plus_group": has_plus_group,
        }
    )
    if options.model == "state-space":
        diagnostics += check_gaps_in_catch(inputs, table.name)
    diagnostics += check_weights(frames["weight"], frames["catch_weight"], options.is_given("weight_unit"))
    diagnostics += check_fit_inputs(inputs, total, {**data.sources, "catch_numbers": table.name})
    raise_errors(diagnostics)
    diagnostics.insert(0, describe_extent(inputs.years, ages, has_plus_group))
    return inputs


def _setting(name: str, key: str, options: FitOptions, config: Config) -> Option | str:
    """Return how a message names an option or, if the user did not give it, the same setting in the file."""
    return Option(name) if options.is_given(name) else f"{config.name}: ${key}"


def _ages(catch: AgeTable, options: FitOptions, config: Config) -> list[int]:
    require_consecutive_ages(catch)

    def chosen(name: str, key: str, default: int, allowed: range) -> int:
        age = next(
            age for age in (getattr(options, name), config.integer(key), default) if isinstance(age, int)
        )
        if age not in allowed:
            template = "{setting} is {age}, but {table} has ages {ages}."
            values = {"setting": _setting(name, key, options, config), "age": age, "ages": span(catch.ages)}
            raise InputError(Diagnostic("age-range", "error", template, {"table": catch.name, **values}))
        return age

    youngest, *_, oldest = catch.ages
    first = chosen("first_age", "minAge", youngest, range(oldest))
    last = chosen("plus_group", "maxAge", oldest, range(max(first, youngest) + 1, oldest + 1))
    return list(range(first, last + 1))


def _fbar_ages(
    tonnes: pd.DataFrame, options: FitOptions, config: Config, diagnostics: list[Diagnostic]
) -> tuple[int, int]:
    ages = list(map(int, tonnes.columns))
    in_file = config.integers("fbarRange", 2)
    if given := options.fbar_ages or in_file:
        if not ages[0] <= given[0] <= given[1] <= ages[-1]:
            template = "{setting} must be in order and within {ages}, not {given}."
            setting = _setting("fbar_ages", "fbarRange", options, config)
            raise InputError(error("fbar-ages", template, setting=setting, ages=span(ages), given=given))
        return given[0], given[1]
    shares = (tonnes.sum().cumsum() / tonnes.sum().sum()).to_numpy()
    first, last = (ages[min(int(np.searchsorted(shares, share)), len(ages) - 2)] for share in _BULK_OF_CATCH)
    template = "Mean F is over ages {ages}, which make most of the catch. To choose others, give {option}."
    diagnostics.append(note("fbar-ages", template, ages=span({first, last}), option=Option("fbar_ages")))
    return first, last


def _complete_biology(data: StockData, alignment: Alignment, options: FitOptions) -> dict[str, pd.DataFrame]:
    """Return the complete tables. A stock weight of 0 is kept, as in SAM, but is never used for a catch weight."""
    diagnostics = alignment.diagnostics
    weight = data.tables["weight"]
    data = data.with_values({"weight": without_zeros(weight.values)})
    frames = complete_tables(data, alignment, options)
    raise_errors(diagnostics)
    frames |= split_catch(data, alignment, frames.get("catch_weight", frames["weight"]))
    if frames.keys().isdisjoint(SPAWNING_SHARES):
        diagnostics.append(
            note("spawning-time", "The files give no time of spawning, so it is the start of the year.")
        )
    is_zero = (weight.values.reindex_like(frames["weight"]) == 0) & (frames["weight"] > 0)
    if is_zero.any(axis=None):
        frames["weight"] = frames["weight"].mask(is_zero, 0)
        template = (
            "{table} is 0 for {cells}. The fit's SSB leaves those fish out, as SAM's does. An OM uses the weight "
            "of the nearest year."
        )
        diagnostics.append(warning("weight-is-zero", template, table=weight.name, cells=name_cells(is_zero)))
    return frames


def _catch_numbers(
    table: AgeTable, total: ReportedSeries | None, catch_weight: pd.DataFrame, alignment: Alignment
) -> pd.DataFrame:
    catch = alignment.summed(table)
    catch.loc[catch.notna().any(axis=1), : table.ages[0] - 1] = 0
    if table.ages[0] < alignment.ages[0]:
        template = "The catch below age {age} in {table} is not used."
        alignment.diagnostics.append(
            warning("young-ages-left-out", template, age=alignment.ages[0], table=table.name)
        )
    if not table.holds_proportions:
        return catch
    if total is None:
        raise InputError(
            f"{table.name} holds proportions at age. Add the catch in tonnes by year, as total_catch.csv.",
            code="no-total-catch",
        )
    template = "{table} holds proportions at age, which are raised to the catch in {total}."
    alignment.diagnostics.append(note("catch-in-proportions", template, table=table.name, total=total.source))
    tonnes = (catch * catch_weight).sum(axis=1, min_count=1)
    return catch.mul(total.values.reindex(catch.index) / tonnes, axis=0)


def _survey_inputs(
    data: StockData, alignment: Alignment, has_plus_group: bool, config: Config
) -> list[SurveyInput]:
    """Return every survey, even one with no values, because the rows of the settings are in their order."""
    diagnostics = alignment.diagnostics
    years = alignment.period.years
    fleets = len(data.surveys) + 1
    plus_flags = config.integers("maxAgePlusGroup", 1, fleets)[1:]
    biomass_codes = config.integers("keyBiomassTreat", fleets)[1:] or [-1] * len(data.surveys)
    surveys: list[SurveyInput] = []
    for at, table in enumerate(data.surveys):
        name = table.name[:150]
        if name in [survey.name for survey in surveys]:
            name += f" ({at + 1})"
        table = replace(table, name=name, plus_group=plus_flags[at] == 1 if plus_flags else table.plus_group)
        diagnostics += table.diagnostics
        if not table.is_by_age:
            survey = _biomass_survey(table, alignment, biomass_codes[at], config)
        else:
            if biomass_codes[at] != -1:
                template = "$keyBiomassTreat is not used for {survey}, which is a survey at age."
                diagnostics.append(warning("setting-without-effect", template, config.name, survey=name))
            survey = _survey_at_age(table, alignment, has_plus_group)
        surveys.append(survey)
        if outside := first_few(year for year in table.values.dropna(how="all").index if year not in years):
            diagnostics.append(
                unused("unused-years", "{survey} in {years}", table.source, survey=name, years=outside)
            )
        if zeros := np.count_nonzero(survey.values == 0):
            template = "Survey {survey} is 0 in {count} places, which count as missing."
            diagnostics.append(note("index-is-zero", template, survey=name, count=zeros))
        if (count := np.count_nonzero((survey.values > 0).any(axis=1))) < _FEW_SURVEY_YEARS:
            template = (
                "Survey {survey} has values above 0 in only {count} of the fitted years, so its "
                "q and σ are poorly known, and it says little about the trend."
            )
            diagnostics.append(warning("short-survey", template, survey=name, count=count))
    if not any((survey.values > 0).any() for survey in surveys):
        raise InputError(
            "A fit needs a survey with values in the years of the catch. Catches alone do not show the stock's size.",
            code="no-survey",
        )
    return surveys


def _biomass_survey(table: SurveyTable, alignment: Alignment, code: int, config: Config) -> SurveyInput:
    if code not in (-1, *_BIOMASS_KINDS):
        problem = f"{code} is not supported. Use 0 for SSB, or 5 for total biomass."
        raise config.problem("keyBiomassTreat", problem, "unsupported-setting")
    counts = _BIOMASS_KINDS.get(code, "ssb" if table.of_spawners else "biomass")
    measures = "SSB" if counts == "ssb" else "the total biomass at the start of the year"
    template = "Survey {survey} is fitted as an index of {measures}."
    alignment.diagnostics.append(note("survey-used", template, survey=table.name, measures=measures))
    values = table.values.reindex(alignment.period.years).to_numpy(float)
    ages = (alignment.ages[0], alignment.ages[-1])
    return SurveyInput(name=table.name, values=values, ages=ages, season=(0, 0), counts=counts)


def _survey_at_age(table: SurveyTable, alignment: Alignment, stock_has_plus_group: bool) -> SurveyInput:
    diagnostics = alignment.diagnostics
    youngest, *_, oldest = alignment.ages
    ages = list(map(int, table.values.columns))
    values = table.values.reindex(index=alignment.period.years, columns=alignment.ages)
    if left_out := first_few(
        age for age in ages if age < youngest or (age > oldest and not stock_has_plus_group)
    ):
        diagnostics.append(
            unused("unused-ages", "{survey} at age {ages}", table.source, survey=table.name, ages=left_out)
        )
    if ages[-1] > oldest and stock_has_plus_group:
        values[oldest] = table.values.loc[:, oldest:].sum(axis=1, min_count=1)
        template = "The ages of survey {survey} from {age} on are added up, as the plus group."
        diagnostics.append(note("survey-ages-merged", template, survey=table.name, age=oldest))
    if table.season is None:
        template = (
            "Survey {survey} has no time of year, so mid-year is assumed. Give it in surveytime.csv, or in the "
            "columns start and end."
        )
        diagnostics.append(warning("no-survey-timing", template, survey=table.name))
    start, end = table.season or (MID_YEAR, MID_YEAR)
    if not 0 <= start <= end <= 1:
        raise InputError(
            f"Survey {table.name} starts at {start:g} and ends at {end:g}. Both must be fractions of the year, "
            "from 0 to 1, and the end cannot be before the start.",
            code="survey-timing",
        )
    first, last = (min(max(age, youngest), oldest) for age in (ages[0], ages[-1]))
    return SurveyInput(
        name=table.name,
        values=values.to_numpy(float),
        ages=(first, last),
        season=(start, end),
        plus_group=table.plus_group,
    )
