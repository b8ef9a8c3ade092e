"""F0.1, F40%SPR, Fmax and FMSY, and the stock that each leads to (SCR 23/035, "Reference points")."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, Literal

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from ..arrays import Array
from ..errors import InputError, unknown
from ..model.immutable import frozen
from ..model.operating_model import OperatingModel, Proxy
from ..model.survey_data import SurveyData
from ..wording import N_
from .equilibrium import Equilibrium, equilibrium
from .observation import effective_catchability
from .recruitment import unfished_spawners_per_recruit

LIMIT_SHARE = 0.3  # the limits of biomass and of the index, as a share of their MSY levels
_TRIGGER_SHARE = 0.5  # of SSB at MSY
_TRIGGER_OVER_LIMIT = 1.4
PROXY_NAMES: dict[Proxy, str] = {
    "f0.1": N_("F0.1"),
    "f40spr": "F40%SPR",
    "fmax": "Fmax",
    "fmsy": N_("FMSY"),
    "stated": N_("Stated FMSY"),
}
_GRID_POINTS = 400
_STEP = 1e-6

CurveOfF = Callable[[Array], Array]


@dataclass(frozen=True)
class ReferencePoint:
    f: float
    fbar: float
    biomass: float
    exploitable_biomass: float
    ssb: float
    catch: float
    combined_index: float | None


def reference_fs(om: OperatingModel, temperature: float | None = None) -> dict[Proxy, float]:
    """Return each reference F, as a multiplier of selectivity. One above the fleet's max_f is left out."""
    grid = _grid(om)
    unfished = unfished_spawners_per_recruit(om.stock)

    def at(f: Array) -> Equilibrium:
        return equilibrium(om, f, temperature)

    def ypr_slope(f: Array) -> Array:
        return (at(f + _STEP).yield_per_recruit - at(f - _STEP).yield_per_recruit) / (2 * _STEP)

    slope_at_origin = ypr_slope(np.zeros(1))[0]
    found: dict[Proxy, float | None] = {
        "f0.1": _first_zero(lambda f: ypr_slope(f) - 0.1 * slope_at_origin, grid),
        "f40spr": _first_zero(lambda f: at(f).spawners_per_recruit / unfished - 0.4, grid),
        "fmax": _first_zero(ypr_slope, grid),
        "fmsy": _peak(lambda f: at(f).catch, grid),
    }
    if stated := om.stated_fmsy:
        found["stated"] = _first_zero(lambda f: stated - at(f).fbar, grid)
    return {proxy: f for proxy, f in found.items() if f is not None}


def f_at_depletion(
    om: OperatingModel, share: float, of: Literal["ssb", "spawners_per_recruit"]
) -> float | None:
    """Return the multiplier of selectivity that leaves a `share` of the unfished level, or None if none does."""
    target = share * getattr(equilibrium(om, 0), of)[0]
    return _first_zero(lambda f: getattr(equilibrium(om, f), of) - target, _grid(om))


def _grid(om: OperatingModel) -> Array:
    return om.tac_fleet.max_f * np.linspace(0, 1, _GRID_POINTS) ** 2


def _first_zero(curve: CurveOfF, grid: Array) -> float | None:
    first = int(np.argmax(curve(grid) < 0))
    if first == 0:
        return None
    return float(brentq(lambda f: curve(np.array([f]))[0], grid[first - 1], grid[first], xtol=1e-12))


def _peak(curve: CurveOfF, grid: Array) -> float | None:
    values = curve(grid)
    best = int(np.argmax(values))
    if best in (0, len(grid) - 1):
        return None
    bounds = (grid[best - 1], grid[best + 1])
    refined = minimize_scalar(
        lambda f: -curve(np.array([f]))[0], bounds=bounds, method="bounded", options={"xatol": 1e-10}
    )
    # With a hockey stick, yield drops to 0 just past its peak, and the search may end there.
    return float(refined.x if -refined.fun >= values[best] else grid[best])


def _combined_index(om: OperatingModel, monitoring: SurveyData, state: Equilibrium) -> float | None:
    """Return J_MSY on the scale of the exploitable ages (SCR 23/035, eqs. 17-20), before any survey bias."""
    if not monitoring.surveys or state.recruits[0] == 0:
        return None
    exploitable = om.stock.within(om.stock.exploitable_ages)
    ratios = []
    shares = []
    for name in monitoring.surveys:
        survey = om.surveys[name]
        biomass = state.biomass_at_age[:, 0] * np.exp(-survey.timing * state.mortality_at_age[:, 0])
        index = effective_catchability(survey) * biomass
        ratios.append(index.sum() / (monitoring.alpha * monitoring.baseline(name)))
        shares.append(exploitable @ index / (index.sum() or 1))
    weights = [series.sigma**-2 for series in monitoring.surveys.values()]
    share = np.average(shares, weights=weights) if monitoring.index_at_msy == "exploitable" else 1
    return float(np.average(ratios, weights=weights) / share) if share else None


def reference_point(om: OperatingModel, monitoring: SurveyData, f: float) -> ReferencePoint:
    state = equilibrium(om, f)
    totals = (state.fbar, state.biomass, state.exploitable_biomass, state.ssb, state.catch)
    fbar, biomass, exploitable, ssb, catch = (float(total[0]) for total in totals)
    return ReferencePoint(f, fbar, biomass, exploitable, ssb, catch, _combined_index(om, monitoring, state))


@lru_cache(maxsize=256)
def reference_points(om: OperatingModel, monitoring: SurveyData) -> dict[Proxy, ReferencePoint]:
    """Return the equilibrium at each reference F."""
    return frozen({proxy: reference_point(om, monitoring, f) for proxy, f in reference_fs(om).items()})


@lru_cache(maxsize=256)
def _unfished_ssb(om: OperatingModel) -> float:
    return float(equilibrium(om, 0).ssb[0])


def reference_levels(om: OperatingModel, monitoring: SurveyData) -> dict[str, float]:
    """Return the reference points that follow from the OM's proxy for MSY, by name."""
    point = reference_points(om, monitoring).get(om.msy_proxy)
    if point is None or point.catch <= 0:
        raise InputError(
            f"OM {om.id}: msy_proxy {om.msy_proxy} gives no sustainable yield at an F below "
            f"{om.tac_fleet.max_f:g}. Choose another proxy, or check recruitment.",
            code="no-msy",
        )
    levels = {
        "bmsy": point.exploitable_biomass,
        "bmsy_limit": LIMIT_SHARE * point.exploitable_biomass,
        "ssb_msy": point.ssb,
        "ssb_lim": LIMIT_SHARE * point.ssb,
        "ssb_unfished": _unfished_ssb(om),
        "fmsy": point.fbar,
        "msy": point.catch,
    }
    if point.combined_index is not None:
        levels |= {"jmsy": point.combined_index, "jlim": LIMIT_SHARE * point.combined_index}
    return levels


def levels_with(om: OperatingModel, monitoring: SurveyData, fixed: Mapping[str, float]) -> dict[str, float]:
    """Return the OM's reference points, with those that the case or the OM has fixed, and a default Btrigger."""
    levels = {**reference_levels(om, monitoring), **fixed, **om.levels}
    trigger = max(_TRIGGER_SHARE * levels["ssb_msy"], _TRIGGER_OVER_LIMIT * levels["ssb_lim"])
    return {**levels, "ssb_trigger": levels.get("ssb_trigger", trigger)}


@lru_cache(maxsize=256)
def spr_point(om: OperatingModel, share: float) -> tuple[float, float]:
    """Return the mean F that leaves a `share` of unfished SSB per recruit, and its SSB with mean recruitment."""
    f = f_at_depletion(om, share, "spawners_per_recruit")
    if f is None:
        raise InputError(
            f"OM {om.id}: no F below {om.tac_fleet.max_f:g} brings spawners per recruit down to {share:.0%}.",
            code="spr-unreachable",
        )
    state = equilibrium(om, f)
    past = list(om.history.get("recruits", {}).values())
    recruits = np.mean(past) if past else equilibrium(om, 0).recruits[0]
    return float(state.fbar[0]), float(recruits * state.spawners_per_recruit[0])


@dataclass(frozen=True)
class ReferencePoints:
    """The reference points that a rule may ask for. They are slow to find, so each is found when first needed.

    `oms` has one OM, whose values are numbers, or else one for each replicate, whose values form arrays.
    """

    oms: tuple[OperatingModel, ...]
    monitoring: SurveyData
    fixed: tuple[tuple[str, float], ...] = ()

    @cached_property
    def _levels(self) -> list[dict[str, float]]:
        return [levels_with(om, self.monitoring, dict(self.fixed)) for om in self.oms]

    def level(self, name: str) -> Any:
        """Return one reference point, such as "fmsy" or "ssb_lim"."""
        for levels in self._levels:
            if name not in levels:
                raise unknown("reference level", name, levels)
        return _by_replicate([levels[name] for levels in self._levels])

    def at_spr(self, share: float) -> tuple[Any, Any]:
        """Return the mean F and the SSB of `spr_point`."""
        fbar, ssb = zip(*(spr_point(om, share) for om in self.oms), strict=True)
        return _by_replicate(fbar), _by_replicate(ssb)


def _by_replicate(values: Sequence[float]) -> Array | float:
    return values[0] if len(values) == 1 else np.array(values)
