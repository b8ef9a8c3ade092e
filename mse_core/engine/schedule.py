"""The parameters of each simulated year, with the OM's changes applied."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array, Mask
from ..dynamics.environment import is_cooling
from ..dynamics.parameters import Parameters
from ..model.changes import Change
from ..model.operating_model import OperatingModel
from ..model.survey_data import SurveyData
from .deviates import RandomStreams, following_temperature, resampled_rows


@dataclass(frozen=True)
class Schedule:
    """Arrays by year. An entry of TARGETS, in model/changes.py, can scale any of them by naming it."""

    natural_mortality: Array  # (year, age, replicate)
    weight: Array  # (year, age, replicate)
    maturity: Array  # (year, age, replicate)
    selectivity: Array  # (year, fleet, age, replicate)
    catch_weight: Array  # (year, fleet, age, replicate)
    fixed_f: Array  # (year, fleet, replicate)
    recruitment: Array  # (year,): a factor on the recruits
    numbers: Array  # (year,): a factor on the numbers at every age
    catch: Array  # (year,): the catch that fleets aim for, over their share of the TAC
    survey_bias: Array  # (year, survey)
    survey_error: Array  # (year, survey): a factor on the log standard deviation
    surveyed: Mask  # (year, survey)
    in_use: Mask  # (year of the TAC, survey); it continues for the surveys' lag after the last year


def make_schedule(
    parameters: Parameters, streams: RandomStreams, first_year: int, monitoring: SurveyData
) -> Schedule:
    years = streams.years
    fleets = parameters.fleets
    by_survey = (years, len(monitoring.surveys))

    def every_year(values: Array) -> Array:
        return np.broadcast_to(values, (years, *values.shape))

    def resampled(source: str, rows: Array) -> Array:
        return every_year(rows[0]) if len(rows) == 1 else resampled_rows(streams, source, rows)

    def for_every_fleet(values: Array) -> Array:
        return np.broadcast_to(values[:, None], (years, len(fleets.fixed_f), *values.shape[1:]))

    mortality = every_year(parameters.natural_mortality)
    selectivity = resampled("selectivity", fleets.selectivity)
    weight = resampled("weight", parameters.weight)
    if (fleets.catch_weight == parameters.weight[:, None]).all():
        catch_weight = for_every_fleet(weight)
    else:
        catch_weight = resampled("weight", fleets.catch_weight)
    if environment := parameters.environment:
        if environment.cooling_mortality is not None:
            mortality = np.where(
                is_cooling(environment, years)[:, None], environment.cooling_mortality, mortality
            )
        if environment.weight:
            weight = following_temperature(streams, environment, environment.weight)
            catch_weight = for_every_fleet(weight)
        if environment.selectivity:
            first = following_temperature(streams, environment, environment.selectivity)[:, None]
            others = np.broadcast_to(selectivity, (*selectivity.shape[:-1], streams.replicates))[:, 1:]
            selectivity = np.concatenate([first, others], axis=1) if others.size else first

    arrays: dict[str, Any] = {
        "natural_mortality": mortality,
        "weight": weight,
        "maturity": every_year(parameters.maturity),
        "selectivity": selectivity,
        "catch_weight": catch_weight,
        "fixed_f": every_year(fleets.fixed_f),
        "recruitment": np.ones(years),
        "numbers": np.ones(years),
        "catch": np.ones(years),
        "survey_bias": np.ones(by_survey),
        "survey_error": np.ones(by_survey),
        "surveyed": np.ones(by_survey, dtype=bool),
        "in_use": np.ones((years + monitoring.lag, len(monitoring.surveys)), dtype=bool),
    }
    for change in parameters.changes:
        for name in change.kind.scales:
            arrays[name] = _changed(arrays[name], change, first_year, monitoring.surveys)
    return Schedule(**arrays)


def _changed(values: Any, change: Change, first_year: int, surveys: Collection[str]) -> Any:
    """Return `values`, whose first axis is year, multiplied by the change in its years and for its surveys."""
    years = first_year + np.arange(len(values))
    applies = (years >= change.first_year) & (years <= change.last_year)
    if change.surveys:
        applies = np.outer(applies, [name in change.surveys for name in surveys])
    factors = np.where(applies, change.multiplier, True)
    return values * factors.reshape(factors.shape + (1,) * (values.ndim - factors.ndim))


def surveys_in_use(om: OperatingModel, monitoring: SurveyData, year: int) -> Mask:
    """Return whether the rule uses each survey, when it sets the TAC of `year`."""
    in_use = np.ones((1, len(monitoring.surveys)), dtype=bool)
    for change in om.changes:
        if "in_use" in change.kind.scales:
            in_use = _changed(in_use, change, year, monitoring.surveys)
    return in_use[0]
