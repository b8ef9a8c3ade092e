"""The recruits that each stock-recruit curve gives, in one year and in equilibrium."""

import math
from collections.abc import Mapping
from statistics import NormalDist
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..model.recruitment import (
    BevertonHolt,
    Curve,
    HockeyStick,
    MeanCurve,
    Ricker,
    RickerPower,
    SurvivalCurve,
)
from ..model.stock import Stock
from .fishing import survivorship


def lognormal_mean(sd: float, truncate_at: float | None = None) -> float:
    """Return the mean of exp(sd × z), where z is standard normal and may be clipped to ± `truncate_at`."""
    if truncate_at is None:
        return math.exp(sd**2 / 2)
    below = NormalDist().cdf
    inside = math.exp(sd**2 / 2) * (below(truncate_at - sd) - below(-truncate_at - sd))
    return inside + 2 * math.cosh(sd * truncate_at) * below(-truncate_at)


def unfished_spawners_per_recruit(stock: Stock) -> float:
    alive = survivorship(np.array(stock.natural_mortality), stock.plus_group)
    return float(alive @ stock.unfished_spawning_weight)


def half_saturation(asymptote: Any, steepness: Any, unfished_spr: Any) -> Any:
    """Return β of the Beverton-Holt curve, the SSB that gives half the asymptote (SCR 17-037, eqs. 6-8)."""
    return asymptote * unfished_spr * (1 - steepness) / (4 * steepness)


def expected_recruits(
    curve: Curve, spawners: Array, unfished_spr: float, temperature: Array | float = 0.0
) -> Array:
    """Return the recruits that the curve gives. `unfished_spr` is the SSB per recruit with no fishing."""
    return recruits_on_curve(curve.kind, dict(curve), spawners, unfished_spr, temperature)


def recruits_on_curve(
    kind: str,
    curve: Mapping[str, Any],
    spawners: Array,
    unfished_spr: Array | float,
    temperature: Array | float,
) -> Array:
    """Return the recruits that a curve gives. Each of its parameters is a number, or has one for each replicate."""
    match kind:
        case "mean":
            return np.full_like(spawners, curve["recruits"])
        case "hockey_stick":
            return curve["recruits"] * np.minimum(spawners / curve["breakpoint"], 1.0)
        case "beverton_holt":
            half = half_saturation(curve["asymptote"], curve["steepness"], unfished_spr)
            if np.count_nonzero(curve["flat_top"]):
                unfished = curve["asymptote"] * unfished_spr - half
                spawners = np.minimum(spawners, np.where(curve["flat_top"], unfished, np.inf))
            return curve["asymptote"] * spawners / (half + spawners)
        case "ricker":
            return spawners * np.exp(curve["alpha"] + curve["beta"] * spawners + curve["phi"] * temperature)
        case "ricker_power":
            depletion = spawners / (curve["unfished_recruits"] * unfished_spr)
            compensation = (np.maximum(1 - depletion, 0) / 0.8) ** curve["power"]
            return spawners / unfished_spr * (5 * curve["steepness"]) ** compensation
        case "survival":
            depletion = spawners / (curve["unfished_recruits"] * unfished_spr)
            return spawners * unfished_spr ** (curve["z_fraction"] * (1 - depletion ** curve["beta"]) - 1)
    raise KeyError(kind)


def equilibrium_recruits(curve: Curve, spr: Array, unfished_spr: float, temperature: float = 0.0) -> Array:
    """Return the equilibrium recruits at `spr` SSB per recruit, or 0 where the stock cannot replace itself."""
    match curve:
        case MeanCurve():
            return np.full_like(spr, curve.recruits)
        case HockeyStick():
            return np.where(curve.recruits * spr >= curve.breakpoint, curve.recruits, 0.0)
        case BevertonHolt():
            half = half_saturation(curve.asymptote, curve.steepness, unfished_spr)
            return np.maximum(curve.asymptote - half / spr, 0.0)
        case RickerPower():
            compensation = np.maximum(np.log(unfished_spr / spr), 0) / math.log(5 * curve.steepness)
            depletion = np.maximum(1 - 0.8 * compensation ** (1 / curve.power), 0)
            return depletion * curve.unfished_recruits * unfished_spr / spr
        case SurvivalCurve():
            if unfished_spr <= 1:
                raise InputError(
                    "A survival curve needs more than one young for each recruit. Give fecundity as a number of young.",
                    code="too-few-young",
                )
            lost = np.log(unfished_spr / spr) / (curve.z_fraction * math.log(unfished_spr))
            depletion = np.maximum(1 - lost, 0) ** (1 / curve.beta)
            return depletion * curve.unfished_recruits * unfished_spr / spr
        case Ricker():
            spawners = -(curve.alpha + curve.phi * temperature + np.log(spr)) / curve.beta
            return np.maximum(spawners, 0.0) / spr
