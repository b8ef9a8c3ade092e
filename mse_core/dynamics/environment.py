"""The temperature cycle (Hurtado-Ferro and Punt 2013, eqs. A.3, A.8 and A.9)."""

import numpy as np

from ..arrays import Array
from ..model.base import AtAge
from ..model.environment import Blend, Environment
from ..model.survey_data import HarvestRateCurve


def autocorrelate(shocks: Array, correlation: float) -> Array:
    """An AR(1) series along the first axis that starts at the first shock, and has the shocks' variance."""
    if correlation == 0:
        return shocks
    series = shocks * np.sqrt(1 - correlation**2)
    series[0] = shocks[0]
    for step in range(1, len(series)):
        series[step] += correlation * series[step - 1]
    return series


def signal(environment: Environment, years: int, offset: int = 0) -> Array:
    """G for each year. The cycle opens with its warm phase."""
    warm, cold = environment.warm_years, environment.cold_years
    phase = (np.arange(years) + offset) % (warm + cold)
    match environment.shape:
        case "square":
            wave = np.where(phase < warm, 1.0, -1.0)
        case "sine":
            wave = np.sin(2 * np.pi * (phase + 0.5) / (warm + cold))
        case "gradual":
            wave = np.where(phase < warm, 1.0, 1 - 2 * (phase - warm + 1) / cold)
    return environment.amplitude * wave


def temperature(environment: Environment, normals: Array) -> Array:
    """Degrees by (year, replicate), from standard normal draws of that shape."""
    correlation = environment.autocorrelation
    expected = signal(environment, len(normals))
    for step in range(1, len(expected)):
        expected[step] += correlation * (expected[step - 1] - expected[step])
    return environment.mean + expected[:, None] + autocorrelate(environment.sd * normals, correlation)


def is_cooling(environment: Environment, years: int) -> np.ndarray:
    earlier = signal(environment, years, offset=-environment.cooling_years)
    return signal(environment, years) < earlier - 1e-12


def blended(values: AtAge | Blend, degrees: Array) -> Array:
    """Values by (year, age, replicate) at the temperatures (year, replicate)."""
    if not isinstance(values, Blend):
        return np.array(values)[None, :, None]
    warmth = np.clip(values.intercept + values.slope * degrees, 0, 1)[:, None, :]
    return warmth * blended(values.warm, degrees) + (1 - warmth) * blended(values.cold, degrees)


def sustainable_rate(curve: HarvestRateCurve, degrees: Array) -> Array:
    """E_MSY as managers take it to be."""
    constant, linear, quadratic = curve.coefficients
    anomaly = np.maximum(degrees - curve.centre, -linear / (2 * quadratic))
    return np.minimum(np.maximum(constant + anomaly * (linear + quadratic * anomaly), 0), curve.maximum)
