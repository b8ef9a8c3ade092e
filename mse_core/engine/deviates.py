"""The random errors of a run. They are drawn before the loop, and do not depend on the CMP.

Each stream of random numbers is keyed by the seed, the source and a block of replicates. Every CMP and OM therefore
gets the same numbers, and those of a replicate do not depend on the size of the run or on the worker.
"""

import hashlib
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from cachetools import LRUCache, cached

from ..arrays import TRACE, Array, Replicates
from ..dynamics.environment import autocorrelate, blended, temperature
from ..dynamics.parameters import (
    BlendArrays,
    EnvironmentArrays,
    ErrorArrays,
    Parameters,
    RecruitmentArrays,
    SurveyArrays,
)

BLOCK = 100
_CACHE_BYTES = 128 * 2**20
_cache: LRUCache[Any, Array] = LRUCache(_CACHE_BYTES, getsizeof=lambda array: array.nbytes)
_cache_lock = threading.Lock()


def _hashable(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.shape, value.tobytes()
    if isinstance(value, tuple):
        return tuple(map(_hashable, value))
    return _hashable(tuple(value.items())) if isinstance(value, dict) else value


def cached_array(make: Callable[..., Array]) -> Callable[..., Array]:
    """Keep a function's arrays between runs. Drawing random numbers takes longer than the loop that uses them."""

    def make_read_only(*arguments: Any) -> Array:
        array = make(*arguments)
        array.flags.writeable = False
        return array

    return cached(_cache, key=lambda *arguments: (make, _hashable(arguments)), lock=_cache_lock)(
        make_read_only
    )


class RandomStreams(NamedTuple):
    """The random numbers of replicates `first` to `first + replicates - 1`."""

    seed: int
    years: int
    first: int
    replicates: int

    def normal(self, source: str, width: int = 1) -> Array:
        """Return standard normal values, by (year, width, replicate)."""
        return self._fill(source, width, np.random.Generator.standard_normal)

    def uniform(self, source: str) -> Array:
        """Return uniform values on [0, 1), by (year, replicate)."""
        return self._fill(source, 1, np.random.Generator.random)[:, 0]

    def _fill(self, source: str, width: int, sample: Callable[..., Array]) -> Array:
        source_key = int.from_bytes(hashlib.sha256(source.encode()).digest()[:8])
        values = np.empty((self.years, width, self.replicates))
        end = self.first + self.replicates
        for start in range(self.first - self.first % BLOCK, end, BLOCK):
            key = np.random.SeedSequence(self.seed, spawn_key=(source_key, start // BLOCK))
            block = sample(np.random.default_rng(key), (self.years, width, BLOCK))
            low = max(start, self.first)
            high = min(start + BLOCK, end)
            values[..., low - self.first : high - self.first] = block[..., low - start : high - start]
        return values


@dataclass(frozen=True)
class Deviates:
    """The arrays are (year, replicate), unless a comment says otherwise. Errors are multipliers."""

    start_numbers: Array  # (age, replicate)
    recruitment_error: Array
    process_error: Array | None  # (year, age, replicate), on the survivors
    catchability: dict[str, Array]  # (year, age, replicate) for each survey, with its error
    implementation_error: Array | None
    estimate_error: Array | None
    temperature: Array | None
    observed_temperature: Array | None


def draw_deviates(parameters: Parameters, streams: RandomStreams) -> Deviates:
    environment = parameters.environment
    is_corrected = parameters.mean_corrected

    def error(source: str, arrays: ErrorArrays) -> Array:
        return _lognormal(streams, source, 1, arrays.sd, arrays.autocorrelation, True)[:, 0]

    process_error = None
    if parameters.process_sd.any():
        process_error = _lognormal(
            streams, "process", len(parameters.ages), parameters.process_sd, 0, is_corrected
        )
    implementation = parameters.implementation
    return Deviates(
        start_numbers=_start_numbers(streams, parameters.numbers, parameters.start_covariance, is_corrected),
        recruitment_error=_recruitment_error(streams, parameters.recruitment),
        process_error=process_error,
        catchability={
            name: _catchability(streams, name, survey) for name, survey in parameters.surveys.items()
        },
        implementation_error=error("implementation", implementation) if implementation.sd.any() else None,
        estimate_error=error("estimate", parameters.estimate) if parameters.estimate else None,
        temperature=_temperature(streams, environment) if environment else None,
        observed_temperature=_observed_temperature(streams, environment) if environment else None,
    )


@cached_array
def _lognormal(
    streams: RandomStreams,
    source: str,
    width: int,
    sd: Replicates,
    autocorrelation: Replicates,
    mean_corrected: bool,
) -> Array:
    errors = autocorrelate(streams.normal(source, width), autocorrelation)
    # In place, here and below: making an array of this size costs more than its arithmetic.
    errors *= sd
    np.exp(errors, out=errors)
    errors /= np.exp(sd**2 / 2) if mean_corrected else 1
    return errors


@cached_array
def _recruitment_error(streams: RandomStreams, recruitment: RecruitmentArrays) -> Array:
    if count := len(recruitment.resampled):
        return np.take_along_axis(
            recruitment.resampled, (streams.uniform("recruitment") * count).astype(int), axis=0
        )
    sd = recruitment.sd
    normals = streams.normal("recruitment")[:, 0]
    if recruitment.last_residual is not None:
        np.divide(recruitment.last_residual, sd, out=normals[0], where=sd > 0)
    normals = autocorrelate(normals, recruitment.autocorrelation)
    if np.isfinite(recruitment.truncate_at).any():
        normals = np.clip(normals, -recruitment.truncate_at, recruitment.truncate_at)
    return np.exp(sd * normals) / recruitment.mean_correction


@cached_array
def _start_numbers(streams: RandomStreams, numbers: Array, covariance: Array, mean_corrected: bool) -> Array:
    # The symmetric square root exists for a singular matrix too, and is the same on every machine.
    variances, axes = np.linalg.eigh(covariance.transpose(2, 0, 1))
    roots = axes * np.sqrt(np.maximum(variances, 0))[:, None] @ axes.mT
    normals = streams._replace(years=1).normal("start", len(numbers))[0]
    errors = roots[0] @ normals if len(roots) == 1 else np.einsum("rab,br->ar", roots, normals)
    errors -= mean_corrected * covariance.diagonal().T / 2
    return np.maximum(numbers * np.exp(errors), TRACE)


@cached_array
def resampled_rows(streams: RandomStreams, source: str, rows: Array) -> Array:
    """Return a random one of `rows` for each year and replicate, but the last in year 1 (SCR 23/035, step 3)."""
    picks = (streams.uniform(source) * len(rows)).astype(int)
    picks[0] = len(rows) - 1
    own_column = np.arange(rows.shape[-1])
    return np.ascontiguousarray(np.moveaxis(rows[picks, ..., own_column], 1, -1))


def correlate_ages(normals: Array, correlation: Array | float) -> Array:
    """Return standard normal values by (year, age, replicate), made correlated between neighbouring ages."""
    return autocorrelate(normals.swapaxes(0, 1), correlation).swapaxes(0, 1)


@cached_array
def _catchability(streams: RandomStreams, name: str, survey: SurveyArrays) -> Array:
    errors = correlate_ages(streams.normal(f"survey {name}", len(survey.sd)), survey.age_correlation)
    errors *= survey.sd
    np.exp(errors, out=errors)
    is_by_age = len(survey.sd) == len(survey.catchability)
    return np.multiply(errors, survey.catchability, out=errors if is_by_age else None)


@cached_array
def _temperature(streams: RandomStreams, environment: EnvironmentArrays) -> Array:
    return temperature(environment, streams.normal("environment")[:, 0])


@cached_array
def _observed_temperature(streams: RandomStreams, environment: EnvironmentArrays) -> Array:
    errors = environment.observation_sd * streams.normal("environment observation")[:, 0]
    return _temperature(streams, environment) + errors


@cached_array
def following_temperature(
    streams: RandomStreams, environment: EnvironmentArrays, blend: BlendArrays
) -> Array:
    """Return the blend's values by (year, age, replicate), at the run's temperatures."""
    return blended(blend, _temperature(streams, environment))
