"""Fits stock-recruitment curves by least squares on the log scale.

That estimates median recruitment. Each curve is then scaled to the mean, which reference points need.
"""

import math
from typing import Literal, NamedTuple, get_args

import numpy as np
from scipy.optimize import minimize_scalar

from ..arrays import Array
from ..dynamics.recruitment import expected_recruits, lognormal_mean
from ..errors import InputError
from ..model.recruitment import BevertonHolt, Curve, HockeyStick, MeanCurve, Recruitment, Ricker

CurveKind = Literal["hockey_stick", "beverton_holt", "ricker", "mean"]
RecruitmentChoice = Literal[CurveKind, "resampled"]
CURVE_NAMES: dict[CurveKind, str] = {
    "hockey_stick": "Hockey stick",
    "beverton_holt": "Beverton-Holt",
    "ricker": "Ricker",
    "mean": "Mean",
}
MIN_PAIRS = 5
_CLEARLY_BETTER = 2  # AIC units
# Beyond this, a fitted lognormal would produce year classes far outside anything on record.
_TRUNCATE_AT = 2.5


class RecruitmentFit(NamedTuple):
    recruitment: Recruitment
    aic: float


def _fit_level_and_breakpoint(
    log_recruits: Array, spawners: Array, shape: np.ufunc, lowest: float, highest: float
) -> tuple[float, float]:
    """Fit R = level × S / shape(S, breakpoint). A grid is searched first, because there can be local minima."""

    def log_levels(log_breakpoint: float) -> Array:
        return log_recruits - np.log(spawners / shape(spawners, np.exp(log_breakpoint)))

    grid = np.linspace(np.log(lowest), np.log(highest) + 1e-9, 200)
    best = int(np.argmin([log_levels(point).var() for point in grid]))
    bounds = (grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)])
    log_breakpoint = minimize_scalar(lambda point: log_levels(point).var(), bounds=bounds, method="bounded").x
    return float(np.exp(log_levels(log_breakpoint).mean())), float(np.exp(log_breakpoint))


def _curve(
    kind: CurveKind, spawners: Array, recruits: Array, unfished_spr: float, highest_breakpoint: float
) -> Curve:
    """Fit one curve. It must level off near the range of the data, because a straight line has no equilibrium."""
    logs = np.log(recruits)
    least = spawners.min()
    most = spawners.max()
    match kind:
        case "mean":
            return MeanCurve(recruits=float(np.exp(logs.mean())))
        case "hockey_stick":
            level, breakpoint_ssb = _fit_level_and_breakpoint(
                logs, spawners, np.maximum, min(least, highest_breakpoint), min(most, highest_breakpoint)
            )
            return HockeyStick(recruits=level, breakpoint=breakpoint_ssb)
        case "beverton_holt":
            level, breakpoint_ssb = _fit_level_and_breakpoint(logs, spawners, np.add, least / 100, 2 * most)
            steepness = level * unfished_spr / (level * unfished_spr + 4 * breakpoint_ssb)
            return BevertonHolt(asymptote=level, steepness=max(steepness, 0.21))
        case "ricker":
            per_spawner = logs - np.log(spawners)
            slope = np.cov(spawners, per_spawner, bias=True)[0, 1] / (spawners.var() or 1)
            beta = float(min(slope, -0.5 / most))
            return Ricker(alpha=float((per_spawner - beta * spawners).mean()), beta=beta)


def autocorrelation_of(residuals: Array) -> float:
    """Return the lag-1 autocorrelation about zero, within ±0.9 so that the error returns to the curve."""
    return float(
        np.clip(residuals[1:] @ residuals[:-1] / max(float(residuals @ residuals), 1e-12), -0.9, 0.9)
    )


def fit_curve(
    kind: CurveKind,
    spawners: Array,
    recruits: Array,
    unfished_spr: float,
    truncate_at: float = _TRUNCATE_AT,
    highest_breakpoint: float = math.inf,
) -> RecruitmentFit:
    """Fit a curve and its error to pairs in year order. A hockey stick's breakpoint is at most `highest_breakpoint`."""
    if len(recruits) < MIN_PAIRS:
        raise InputError(
            f"Fitting recruitment needs {MIN_PAIRS} years with recruits and spawners; there are {len(recruits)}. "
            "Fewer cannot show how much recruits vary. Give a longer assessment.",
            code="few-recruitment-years",
        )
    curve = _curve(kind, spawners, recruits, unfished_spr, highest_breakpoint)
    residuals = np.log(recruits / expected_recruits(curve, spawners, unfished_spr))
    count = len(residuals)
    parameters = 1 if kind == "mean" else 2
    squares = max(float(residuals @ residuals), 1e-12)
    sd = min(math.sqrt(squares / (count - parameters)), 3)
    recruitment = Recruitment(
        curve=_curve(
            kind, spawners, recruits * lognormal_mean(sd, truncate_at), unfished_spr, highest_breakpoint
        ),
        sd=sd,
        autocorrelation=autocorrelation_of(residuals),
        mean_corrected=True,
        truncate_at=truncate_at,
    )
    return RecruitmentFit(recruitment, count * np.log(squares / count) + 2 * (parameters + 1))


def fit_all(
    spawners: Array, recruits: Array, unfished_spr: float, highest_breakpoint: float = math.inf
) -> dict[CurveKind, RecruitmentFit]:
    return {
        kind: fit_curve(kind, spawners, recruits, unfished_spr, highest_breakpoint=highest_breakpoint)
        for kind in get_args(CurveKind)
    }


def preferred(fits: dict[CurveKind, RecruitmentFit]) -> CurveKind:
    """Return the hockey stick, unless another curve fits clearly better.

    The mean is never chosen, because with it no rule could collapse the stock.
    """
    penalties: dict[CurveKind, int] = {
        "hockey_stick": 0,
        "beverton_holt": _CLEARLY_BETTER,
        "ricker": _CLEARLY_BETTER,
    }
    return min(penalties, key=lambda kind: fits[kind].aic + penalties[kind])
