"""The temperature cycle (Hurtado-Ferro and Punt 2013, eqs. A.3, A.8 and A.9)."""

import numpy as np

from ..arrays import Array, Mask
from ..model.survey_data import HarvestRateCurve
from .parameters import BlendArrays, EnvironmentArrays


def autocorrelate(shocks: Array, correlation: Array | float) -> Array:
    """Return an AR(1) series along the first axis. It starts at the first shock, and has the shocks' variance."""
    if not np.count_nonzero(correlation):
        return shocks
    series = shocks * np.sqrt(1 - correlation**2)
    series[0] = shocks[0]
    for step in range(1, len(series)):
        series[step] += correlation * series[step - 1]
    return series


def signal(environment: EnvironmentArrays, years: int, offset: int = 0) -> Array:
    """Return the cycle's departure from the mean, in °C, by (year, replicate). It begins with the warm phase."""
    warm = environment.warm_years
    cold = environment.cold_years
    phase = (np.arange(years)[:, None] + offset) % (warm + cold)
    match environment.shape:
        case "square":
            wave = np.where(phase < warm, 1.0, -1.0)
        case "sine":
            wave = np.sin(2 * np.pi * (phase + 0.5) / (warm + cold))
        case "gradual":
            wave = np.where(phase < warm, 1.0, 1 - 2 * (phase - warm + 1) / cold)
    return environment.amplitude * wave


def temperature(environment: EnvironmentArrays, normals: Array) -> Array:
    """Return °C by (year, replicate), from standard normal values of that shape."""
    correlation = environment.autocorrelation
    expected = signal(environment, len(normals)) * np.ones_like(correlation)
    for step in range(1, len(expected)):
        expected[step] += correlation * (expected[step - 1] - expected[step])
    return environment.mean + expected + autocorrelate(environment.sd * normals, correlation)


def is_cooling(environment: EnvironmentArrays, years: int) -> Mask:
    """Return whether the cycle is colder than it was `cooling_years` before, by (year, replicate)."""
    earlier = signal(environment, years, offset=-environment.cooling_years)
    return signal(environment, years) < earlier - 1e-12


def blended(values: Array | BlendArrays, degrees: Array) -> Array:
    """Return values by (year, age, replicate), at temperatures by (year, replicate)."""
    if not isinstance(values, BlendArrays):
        return values
    warmth = np.clip(values.intercept + values.slope * degrees, 0, 1)[:, None, :]
    return warmth * blended(values.warm, degrees) + (1 - warmth) * blended(values.cold, degrees)


def sustainable_rate(curve: HarvestRateCurve, degrees: Array) -> Array:
    """Return E_MSY at each temperature, from the curve that managers use."""
    constant, linear, quadratic = curve.coefficients
    anomaly = np.maximum(degrees - curve.centre, -linear / (2 * quadratic))
    return np.minimum(np.maximum(constant + anomaly * (linear + quadratic * anomaly), 0), curve.maximum)
