"""Everything random about a run, worked out before the loop. None of it depends on the CMP."""

from dataclasses import dataclass

import numpy as np

from ..arrays import TRACE, Array
from ..dynamics import environment as climate
from ..dynamics.observation import effective_catchability, error_sd
from ..dynamics.recruitment import lognormal_mean
from ..model.base import AtAge
from ..model.environment import Blend, Environment
from ..model.operating_model import OperatingModel, Survey
from ..model.stock import Recruitment, Stock
from .draws import Draws, kept


@dataclass(frozen=True)
class Deviates:
    """Arrays are (year, replicate) or (year, age, replicate). One with no noise has a last axis of 1."""

    start_numbers: Array  # (age, replicate)
    recruitment_error: Array
    process_error: Array | None  # multiplies the survivors of each age
    weight: Array
    catch_weight: Array
    selectivity: Array
    catchability: dict[str, Array]  # by survey, with its error multiplied in
    implementation_error: Array | None
    estimate_error: Array | None
    temperature: Array | None
    observed_temperature: Array | None


def draw_deviates(om: OperatingModel, draws: Draws) -> Deviates:
    stock, environment, estimate = om.stock, om.environment, om.estimate
    weight = _resampled(draws, "weight", stock.weight)
    catch_weight = _resampled(draws, "weight", stock.catch_weight) if stock.catch_weight else weight
    selectivity = _resampled(draws, "selectivity", stock.selectivity)
    if environment and environment.weight:
        weight = catch_weight = _following_temperature(draws, environment, environment.weight)
    if environment and environment.selectivity:
        selectivity = _following_temperature(draws, environment, environment.selectivity)

    process = implementation = estimate_error = None
    if stock.process_sd:
        process = _lognormal(draws, "process", len(stock.ages), stock.process_sd, 0, stock.mean_corrected)
    if om.implementation_sd:
        implementation = _lognormal(
            draws, "implementation", 1, om.implementation_sd, om.implementation_autocorrelation, True
        )[:, 0]
    if estimate:
        estimate_error = _lognormal(draws, "estimate", 1, estimate.sd, estimate.autocorrelation, True)[:, 0]
    return Deviates(
        start_numbers=_start_numbers(draws, stock),
        recruitment_error=_recruitment_error(draws, om.recruitment),
        process_error=process,
        weight=weight,
        catch_weight=catch_weight,
        selectivity=selectivity,
        catchability={name: _catchability(draws, name, survey) for name, survey in om.surveys.items()},
        implementation_error=implementation,
        estimate_error=estimate_error,
        temperature=_temperature(draws, environment) if environment else None,
        observed_temperature=_observed_temperature(draws, environment) if environment else None,
    )


@kept
def _lognormal(
    draws: Draws, source: str, width: int, sd: float, autocorrelation: float, mean_corrected: bool
) -> Array:
    errors = climate.autocorrelate(draws.normal(source, width), autocorrelation)
    # In place, here and below: a new array of this size costs more than its arithmetic.
    errors *= sd
    np.exp(errors, out=errors)
    errors /= lognormal_mean(sd) if mean_corrected else 1
    return errors


@kept
def _recruitment_error(draws: Draws, recruitment: Recruitment) -> Array:
    if factors := recruitment.resampled:
        return np.array(factors)[(draws.uniform("recruitment") * len(factors)).astype(int)]
    sd, limit = recruitment.sd, recruitment.truncate_at
    normals = draws.normal("recruitment")[:, 0]
    if recruitment.last_residual is not None and sd:
        normals[0] = recruitment.last_residual / sd
    normals = climate.autocorrelate(normals, recruitment.autocorrelation)
    if limit:
        normals = np.clip(normals, -limit, limit)
    return np.exp(sd * normals) / (lognormal_mean(sd, limit) if recruitment.mean_corrected else 1)


def start_covariance(stock: Stock) -> Array:
    """Of the log starting numbers: as given, or with correlation fading as ρ to the power of the age gap."""
    if stock.start_covariance:
        return np.array(stock.start_covariance)
    sd = np.broadcast_to(stock.start_sd, len(stock.ages))
    gaps = np.abs(np.subtract.outer(stock.ages, stock.ages))
    return np.outer(sd, sd) * stock.start_correlation**gaps


@kept
def _start_numbers(draws: Draws, stock: Stock) -> Array:
    covariance = start_covariance(stock)
    # The symmetric square root exists for a singular matrix too, and is the same on every machine.
    variances, axes = np.linalg.eigh(covariance)
    root = axes * np.sqrt(np.maximum(variances, 0)) @ axes.T
    errors = root @ draws._replace(years=1).normal("start", len(stock.ages))[0]
    errors -= stock.mean_corrected * np.diag(covariance)[:, None] / 2
    return np.maximum(np.array(stock.numbers)[:, None] * np.exp(errors), TRACE)


def _resampled(draws: Draws, source: str, rows: tuple[AtAge, ...]) -> Array:
    if len(rows) == 1:
        return np.broadcast_to(np.array(rows[0])[:, None], (draws.years, len(rows[0]), 1))
    return _picked_rows(draws, source, rows)


@kept
def _picked_rows(draws: Draws, source: str, rows: tuple[AtAge, ...]) -> Array:
    """A random past year's row for each year, but the latest row in the first (SCR 23/035, step 3)."""
    picks = (draws.uniform(source) * len(rows)).astype(int)
    picks[0] = len(rows) - 1
    return np.ascontiguousarray(np.array(rows)[picks].transpose(0, 2, 1))


def by_age(normals: Array, correlation: float) -> Array:
    """Standard normals by (year, age, replicate), made correlated between neighbouring ages."""
    return climate.autocorrelate(normals.swapaxes(0, 1), correlation).swapaxes(0, 1)


@kept
def _catchability(draws: Draws, name: str, survey: Survey) -> Array:
    sd = error_sd(survey)
    errors = by_age(draws.normal(f"survey {name}", len(sd)), survey.age_correlation)
    errors *= sd[:, None]
    np.exp(errors, out=errors)
    catchability = effective_catchability(survey)[:, None]
    return np.multiply(errors, catchability, out=errors if len(sd) == len(catchability) else None)


@kept
def _temperature(draws: Draws, environment: Environment) -> Array:
    return climate.temperature(environment, draws.normal("environment")[:, 0])


@kept
def _observed_temperature(draws: Draws, environment: Environment) -> Array:
    errors = environment.observation_sd * draws.normal("environment observation")[:, 0]
    return _temperature(draws, environment) + errors


@kept
def _following_temperature(draws: Draws, environment: Environment, blend: Blend) -> Array:
    return climate.blended(blend, _temperature(draws, environment))
