"""Chooses the stock-recruitment curve and the recruitment error of a projection."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from ..arrays import TRACE
from ..dynamics.recruitment import expected_recruits, lognormal_mean
from ..errors import InputError, unknown
from ..estimation.recruitment_fit import (
    CURVE_NAMES,
    MIN_PAIRS,
    CurveKind,
    RecruitmentFit,
    autocorrelation_of,
    fit_all,
    fit_curve,
    preferred,
)
from ..model.recruitment import Curve, HockeyStick, Recruitment, Ricker
from ..numerals import round_significant

RESAMPLED = "resampled"
CHOICE_NAMES = {str(kind): name for kind, name in CURVE_NAMES.items()} | {
    RESAMPLED: "Resampled from observed years"
}
KIND_NAMES = {**CHOICE_NAMES, "ricker_power": "Ricker with a power", "survival": "Survival curve"}
_SHORTEST_REGIME = 8
_LONGEST_REGIME = 30
_FEWEST_YEARS_TO_CHOOSE_A_CURVE = 20
_REGIME_RATIO = 1.6
_REGIME_T = 4.0

Years = tuple[int, int]


class Regime(NamedTuple):
    """The last `years`, in which recruitment was `ratio` times what the same SSB gave before."""

    years: Years
    ratio: float


def pairs_within(pairs: pd.DataFrame, years: Years | None) -> pd.DataFrame:
    """Return the pairs of spawners and recruits in these years of recruitment. None means all years."""
    if years is None:
        return pairs
    chosen = pairs.loc[years[0] : years[1]]
    if len(chosen) < MIN_PAIRS or years[0] > years[1]:
        on_record = f"{pairs.index[0]}-{pairs.index[-1]}" if len(pairs) else "no years"
        raise InputError(
            f"The recruitment years {years[0]}-{years[1]} have {len(chosen)} with both recruits and spawners, "
            f"and {MIN_PAIRS} are needed. The assessment has them for {on_record}.",
            code="few-recruitment-years",
        )
    return chosen


def _long_run_breakpoint(pairs: pd.DataFrame, unfished_spr: float) -> float:
    fit = fit_curve("hockey_stick", pairs.spawners.to_numpy(), pairs.recruits.to_numpy(), unfished_spr)
    assert isinstance(fit.recruitment.curve, HockeyStick)
    return fit.recruitment.curve.breakpoint


def fit_curves(
    pairs: pd.DataFrame, years: Years | None, unfished_spr: float
) -> dict[CurveKind, RecruitmentFit]:
    """Fit every curve to the pairs of these years.

    A few years seldom cover a wide range of SSB, so the hockey stick's breakpoint is at most that of all the years.
    """
    used = pairs_within(pairs, years)
    highest_breakpoint = math.inf if years is None else _long_run_breakpoint(pairs, unfished_spr)
    return fit_all(used.spawners.to_numpy(), used.recruits.to_numpy(), unfished_spr, highest_breakpoint)


def fit_recruitment(
    pairs: pd.DataFrame, years: Years | None, choice: str | None, unfished_spr: float
) -> Recruitment:
    """Fit the chosen curve. With no `choice`, use the hockey stick unless another curve fits clearly better."""
    if choice is not None and choice not in CHOICE_NAMES:
        raise unknown("recruitment curve", choice, CHOICE_NAMES)
    fits = fit_curves(pairs, years, unfished_spr)
    used = pairs_within(pairs, years)
    if choice is None and years and len(used) < _FEWEST_YEARS_TO_CHOOSE_A_CURVE:
        choice = "hockey_stick"
    if choice == RESAMPLED:
        # Recruitment falls below the lowest SSB on record, so that the stock can still collapse.
        recruits = used.recruits.to_numpy()
        breakpoint_ssb = min(used.spawners.min(), _long_run_breakpoint(pairs, unfished_spr))
        curve = HockeyStick(recruits=recruits.mean(), breakpoint=breakpoint_ssb)
        return Recruitment(curve=curve, resampled=tuple(recruits / recruits.mean()))
    return next(fit for kind, fit in fits.items() if kind == (choice or preferred(fits))).recruitment


def median_factor(recruitment: Recruitment) -> float:
    """Return the ratio of the median recruits to the recruits on the curve."""
    return 1 / lognormal_mean(recruitment.sd, recruitment.truncate_at) if recruitment.mean_corrected else 1.0


def residuals(recruitment: Recruitment, pairs: pd.DataFrame, unfished_spr: float) -> "pd.Series[float]":
    """Return the log of each year's recruits over their median."""
    expected = expected_recruits(recruitment.curve, pairs.spawners.to_numpy(), unfished_spr)
    return (pairs.recruits / (np.maximum(expected, TRACE) * median_factor(recruitment))).map(math.log)


def factor_on_curve(recruitment: Recruitment, pairs: pd.DataFrame, unfished_spr: float) -> float:
    """Return the factor on the curve that gives the geometric mean recruits of these pairs, from 0.01 to 10."""
    factor = math.exp(residuals(recruitment, pairs, unfished_spr).mean())
    return round_significant(min(max(factor, 0.01), 10), 2)


def _resized_curve(curve: Curve, factor: float) -> Curve:
    """Return the curve of a stock that is `factor` times as large, and has the same steepness."""
    if isinstance(curve, Ricker):
        return curve.replace(beta=curve.beta / factor)
    sizes = ("recruits", "breakpoint", "asymptote", "unfished_recruits")
    return curve.replace(**{name: factor * getattr(curve, name) for name in sizes if hasattr(curve, name)})


def resized(recruitment: Recruitment, pairs: pd.DataFrame, unfished_spr: float) -> Recruitment | None:
    """Return the curve, scaled so that its mean residual in these pairs is 0. None if no scale does that."""

    def at(log_factor: float) -> Recruitment:
        return recruitment.replace(curve=_resized_curve(recruitment.curve, math.exp(log_factor)))

    def mean_residual(log_factor: float) -> float:
        return float(residuals(at(log_factor), pairs, unfished_spr).mean())

    side = math.copysign(1, mean_residual(0))
    bound = next((side * size for size in (1, 2, 4) if mean_residual(side * size) * side <= 0), None)
    return None if bound is None else at(brentq(mean_residual, min(bound, 0), max(bound, 0)))


def with_autocorrelation(recruitment: Recruitment, pairs: pd.DataFrame, unfished_spr: float) -> Recruitment:
    """Add the autocorrelation of the recent residuals, since an assessment seldom reports one with its curve."""
    recent = residuals(recruitment, pairs, unfished_spr).tail(_LONGEST_REGIME)
    if recruitment.autocorrelation or len(recent) < _SHORTEST_REGIME or recent.std() < recruitment.sd / 4:
        return recruitment
    return recruitment.replace(autocorrelation=autocorrelation_of((recent - recent.mean()).to_numpy()))


def with_last_residual(
    recruitment: Recruitment, pairs: pd.DataFrame, unfished_spr: float, year: int
) -> Recruitment:
    """Add the expected residual of `year`, which follows from the last estimated one by the autocorrelation."""
    if not recruitment.autocorrelation or pairs.empty:
        return recruitment
    last = residuals(recruitment, pairs, unfished_spr).iloc[-1]
    return recruitment.replace(last_residual=last * recruitment.autocorrelation ** (year - pairs.index[-1]))


def recent_regime(recruitment: Recruitment, pairs: pd.DataFrame, unfished_spr: float) -> Regime | None:
    """Return the last years whose residuals differ most from the earlier ones, if the shift is large and clear."""
    logs = residuals(recruitment, pairs, unfished_spr).to_numpy()
    steps = []
    for count in range(_SHORTEST_REGIME, min(len(logs) - _SHORTEST_REGIME, _LONGEST_REGIME) + 1):
        before = logs[:-count]
        after = logs[-count:]
        step = after.mean() - before.mean()
        sd = np.concatenate([before - before.mean(), after - after.mean()]).std(ddof=2)
        t_value = abs(step) / max(sd * math.sqrt(1 / len(before) + 1 / count), 1e-12)
        # A shift that has already ended is ignored.
        is_lasting = (after[-5:].mean() - before.mean()) / (step or 1) > 0.5
        if abs(step) > math.log(_REGIME_RATIO) and t_value > _REGIME_T and is_lasting:
            steps.append((t_value, count, step))
    if not steps:
        return None
    _, count, step = max(steps)
    return Regime((int(pairs.index[-count]), int(pairs.index[-1])), math.exp(step))
