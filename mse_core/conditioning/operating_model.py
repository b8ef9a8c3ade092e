"""Builds an operating model from an assessment."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..dynamics.equilibrium import equilibrium, unfished_spawners_per_recruit
from ..dynamics.recruitment import expected_recruits
from ..dynamics.reference_points import f_at_depletion, reference_fs
from ..errors import InputError
from ..estimation.assessment import Assessment, by_year
from ..model.operating_model import OperatingModel, Proxy
from ..model.stock import Recruitment, Stock, fleet_variable
from . import future_recruits
from .future_stock import RECENT_YEARS, fleet_ids, stock_from

# FMSY is well defined where yield has fallen by this much at twice that F, and has not ended in a cliff.
_CLEAR_FALL, _CLIFF_BEYOND = 0.02, 1.2


def _stated_fmsy(om: OperatingModel, assessment: Assessment) -> float | None:
    stated = assessment.stated
    if "fmsy" in stated.levels:
        return stated.levels["fmsy"]
    f = f_at_depletion(om, stated.msy_target.share, stated.msy_target.of) if stated.msy_target else None
    return float(equilibrium(om, f).fbar[0]) if f else None


def _has_clear_peak(om: OperatingModel, fs: Mapping[Proxy, float]) -> bool:
    """A flat-topped curve may have none. It then takes F0.1, as NAFO does for halibut."""
    if om.recruitment.curve.kind not in ("mean", "hockey_stick"):
        return True
    if "fmsy" not in fs:
        return False
    peak, beyond, twice = equilibrium(om, fs["fmsy"] * np.array([1, _CLIFF_BEYOND, 2])).yield_per_recruit
    survives = equilibrium(om, fs["fmsy"] * _CLIFF_BEYOND).catch[0] > 0
    return bool(survives and beyond < peak and twice < (1 - _CLEAR_FALL) * peak)


def _msy_proxy(om: OperatingModel) -> Proxy:
    fs = reference_fs(om)
    order: tuple[Proxy, ...] = (
        ("fmsy", "f0.1", "f40spr") if _has_clear_peak(om, fs) else ("f0.1", "f40spr", "fmsy")
    )
    order = ("stated", *order)
    for proxy in order:
        if proxy in fs and equilibrium(om, fs[proxy]).catch[0] > 0:
            return proxy
    raise InputError(
        "With this recruitment the stock gives no sustainable yield. Choose another curve, such as the mean "
        "(--recruitment mean), or other years (--recruitment-years)."
    )


def _history(assessment: Assessment, stock: Stock) -> dict[str, dict[int, float]]:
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
    for name, fleet in fleet_ids(assessment).items():
        if fleet in stock.fleets:
            history[fleet_variable(fleet)] = assessment.catch_part(assessment.fleets[name])
    return {variable: by_year(series) for variable, series in history.items()}


def _recruitment(
    assessment: Assessment, choice: str | None, years: future_recruits.Years | None, unfished_spr: float
) -> Recruitment:
    pairs, own = assessment.stock_recruit_pairs(), assessment.stated.recruitment
    if own and choice is None:
        if years and not (
            own := future_recruits.resized(own, future_recruits.within(pairs, years), unfished_spr)
        ):
            raise InputError(
                "No size of the assessment's own curve gives the recruits of {}-{}. Choose a curve to fit to them, "
                "such as --recruitment hockey_stick".format(*years)
            )
        chosen = future_recruits.with_its_runs(own, pairs, unfished_spr)
    else:
        chosen = future_recruits.fitted(pairs, years, choice, unfished_spr)
    # Years that were left out of the fit were not trusted to say what comes next.
    known = pairs if years is None else pairs.loc[: years[1]]
    return future_recruits.carried_on(chosen, known, unfished_spr, assessment.years[-1])


def build_operating_model(
    assessment: Assessment,
    *,
    recruitment: str | Mapping[str, Any] | None = None,
    recruitment_years: tuple[int, int] | None = None,
    recent_years: int = RECENT_YEARS,
    id: str = "base",
    name: str = "Base case",
) -> OperatingModel:
    """An OM with this `id` and `name`, that starts from the assessment's last numbers at age.

    `recruitment` names a curve to fit (hockey_stick, beverton_holt, ricker or mean), or is "resampled", or
    gives a curve as a case file would. Left out, it is the assessment's own curve, or else the hockey stick
    unless another fits clearly better.
    `recruitment_years` limits the fit to the recruits of those years, or resizes the assessment's own curve to them.
    The future's biology is that of the last `recent_years`.
    """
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
            "recruitment": chosen.replace(past_spawners=spawners.tolist()[1:]),
            "history": _history(assessment, stock),
        }
    )
    om = om.replace(stated_fmsy=_stated_fmsy(om, assessment))
    om = om.replace(msy_proxy=_msy_proxy(om))
    if om.stated_fmsy and om.msy_proxy != "stated":
        # It leads to no equilibrium, but F is still judged against it.
        return om.replace(levels={"fmsy": om.stated_fmsy}, stated_fmsy=None)
    return om
