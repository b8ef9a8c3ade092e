"""Builds an operating model from an assessment."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..diagnostics import Option, error
from ..dynamics.equilibrium import equilibrium
from ..dynamics.recruitment import expected_recruits, unfished_spawners_per_recruit
from ..dynamics.reference_points import f_at_depletion, reference_fs
from ..errors import InputError
from ..estimation.assessment import Assessment, by_year
from ..model.fleet import Fleet, fleet_variable
from ..model.operating_model import OperatingModel, Proxy
from ..model.recruitment import Recruitment
from ..model.stock import Stock
from . import future_recruits
from .future_stock import RECENT_YEARS, fleet_from, fleet_ids, stock_from

# FMSY is well defined if yield is 2% lower at twice that F, and the stock does not collapse at 1.2 times it.
_LEAST_FALL = 0.02
_SAFE_MARGIN = 1.2


def _stated_fmsy(om: OperatingModel, assessment: Assessment) -> float | None:
    stated = assessment.stated
    if "fmsy" in stated.levels:
        return stated.levels["fmsy"]
    f = f_at_depletion(om, stated.msy_target.share, stated.msy_target.of) if stated.msy_target else None
    return float(equilibrium(om, f).fbar[0]) if f else None


def _has_clear_peak(om: OperatingModel, fs: Mapping[Proxy, float]) -> bool:
    """Return whether yield has a clear maximum. If not, F0.1 is used for FMSY, as NAFO does for halibut."""
    if om.recruitment.curve.kind not in ("mean", "hockey_stick"):
        return True
    if "fmsy" not in fs:
        return False
    peak, beyond, twice = equilibrium(om, fs["fmsy"] * np.array([1, _SAFE_MARGIN, 2])).yield_per_recruit
    survives = equilibrium(om, fs["fmsy"] * _SAFE_MARGIN).catch[0] > 0
    return bool(survives and beyond < peak and twice < (1 - _LEAST_FALL) * peak)


def _msy_proxy(om: OperatingModel) -> Proxy:
    fs = reference_fs(om)
    order: list[Proxy] = ["stated", "f0.1", "f40spr", "fmsy"]
    if _has_clear_peak(om, fs):
        order = ["stated", "fmsy", "f0.1", "f40spr"]
    for proxy in order:
        if proxy in fs and equilibrium(om, fs[proxy]).catch[0] > 0:
            return proxy
    words = "With this recruitment the stock gives no sustainable yield. Choose another {curve}, or other {years}."
    raise InputError(
        error("no-sustainable-yield", words, curve=Option("recruitment"), years=Option("recruitment_years"))
    )


def _history(assessment: Assessment, stock: Stock, fleet: Fleet) -> dict[str, dict[int, float]]:
    history = {
        "ssb": assessment.parent_ssb,
        "biomass": assessment.biomass(),
        "exploitable_biomass": assessment.biomass(stock.within(stock.exploitable_ages)),
        "recruits": assessment.numbers[stock.first_age],
        "fbar": assessment.fbar,
        "catch": assessment.catch,
    }
    if assessment.landed is not None:
        history["landings"] = assessment.catch_part(assessment.landed)
        history["discards"] = (assessment.catch - history["landings"]).clip(lower=0)
    for name, part in fleet_ids(assessment).items():
        if part in fleet.catch_parts:
            history[fleet_variable(part)] = assessment.catch_part(assessment.fleets[name])
    return {variable: by_year(series) for variable, series in history.items()}


def _recruitment(
    assessment: Assessment, choice: str | None, years: future_recruits.Years | None, unfished_spr: float
) -> Recruitment:
    pairs = assessment.stock_recruit_pairs()
    own = assessment.stated.recruitment
    if own and choice is None:
        if years:
            own = future_recruits.resized(own, future_recruits.pairs_within(pairs, years), unfished_spr)
        if not own:
            words = "The assessment's curve cannot be scaled to the recruits of {years[0]}-{years[1]}. Give {option}."
            raise InputError(error("curve-not-scalable", words, years=years, option=Option("recruitment")))
        chosen = future_recruits.with_autocorrelation(own, pairs, unfished_spr)
    else:
        chosen = future_recruits.fit_recruitment(pairs, years, choice, unfished_spr)
    # Later years that were left out of the fit do not set the last residual either.
    known = pairs if years is None else pairs.loc[: years[1]]
    return future_recruits.with_last_residual(chosen, known, unfished_spr, assessment.years[-1])


def build_operating_model(
    assessment: Assessment,
    *,
    recruitment: str | Mapping[str, Any] | None = None,
    recruitment_years: tuple[int, int] | None = None,
    recent_years: int = RECENT_YEARS,
    id: str = "base",
    name: str = "Base case",
) -> OperatingModel:
    """Build an operating model that starts from an assessment's last numbers at age.

    It has no surveys. To run it, pass it to `case_from_om`, or use `case_from_assessment` in place of both steps.

    Parameters
    ----------
    assessment : Assessment
    recruitment : str or mapping, optional
        A curve to fit ("hockey_stick", "beverton_holt", "ricker" or "mean"), or "resampled", or the fields of a
        Recruitment. The default is the assessment's own curve if it has one, and otherwise the hockey stick
        unless another curve fits clearly better.
    recruitment_years : (int, int), optional
        The first and last year of the recruits that the curve is fitted to. An assessment's own curve is scaled
        to them. The default is all years.
    recent_years : int
        The number of last years from which future weights, selectivity, M and maturity are taken.
    id, name : str
        The OM's id in studies and results, and its name in tables and figures.

    Returns
    -------
    OperatingModel
    """
    fleet = fleet_from(assessment, recent_years)
    stock = stock_from(assessment, recent_years)
    unfished_spr = unfished_spawners_per_recruit(stock)
    if isinstance(recruitment, Mapping):
        chosen = Recruitment.parse(recruitment, "recruitment")
    else:
        chosen = _recruitment(assessment, recruitment, recruitment_years, unfished_spr)

    spawners = assessment.parent_ssb.loc[: assessment.years[-2]].tail(max(stock.first_age, 1))
    if np.isnan(assessment.numbers.iloc[-1].iloc[0]):
        recruits = expected_recruits(chosen.curve, spawners.to_numpy()[:1], unfished_spr)[0]
        if chosen.last_residual is not None:
            recruits *= future_recruits.median_factor(chosen) * math.exp(chosen.last_residual)
        stock = stock.replace(numbers=[recruits, *stock.numbers[1:]])
    om = OperatingModel.parse(
        {
            "id": id,
            "name": name,
            "stock": stock,
            "fleets": [fleet],
            "recruitment": chosen.replace(past_spawners=spawners.tolist()[1:]),
            "history": _history(assessment, stock, fleet),
        }
    )
    om = om.replace(stated_fmsy=_stated_fmsy(om, assessment))
    om = om.replace(msy_proxy=_msy_proxy(om))
    if om.stated_fmsy and om.msy_proxy != "stated":
        # The stock collapses at the stated FMSY, but F is still compared with it.
        return om.replace(levels={"fmsy": om.stated_fmsy}, stated_fmsy=None)
    return om
