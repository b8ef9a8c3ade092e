"""The future's biology and selectivity: both sexes and all fleets, reduced to the females at MSY."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ....arrays import Array
from ....dynamics.equilibrium import survivorship
from ....dynamics.recruitment import equilibrium_recruits
from ....errors import InputError
from ....estimation.assessment_metadata import MsyTarget, ProjectionBiology
from .annual import Catches, Population, fates, fecundity
from .curve import OwnCurve
from .layout import Layout
from .reference_points import Derived, fleet_shares_at_msy
from .seasons import listed_mortality, listed_weight, ratio, selex_rows
from .sections import Report
from .spawning import Settlement, Spawning, fecundity_rows

RECENT_YEARS = 3
_HIGHEST_F = 10  # at the most selected age
_WITHOUT_A_PEAK = MsyTarget("spawners_per_recruit", 0.4)
_NEAR_ENOUGH = 0.005


class State(NamedTuple):
    """The equilibrium at one multiplier of F."""

    multiplier: float
    ssb: float
    catch_by_fleet: Array


@dataclass(frozen=True)
class Biology:
    """Arrays are by sex and age, from the age of recruitment. `fishing` and `catch_weight` have the fleet first."""

    recruits: Array  # of each sex, for one female
    natural_mortality: Array
    weight: Array
    fecundity: Array  # of the females
    spawning_time: float
    fishing: Array
    catch_weight: Array

    def _alive_and_exposed(self, multipliers: Array) -> tuple[Array, Array, Array]:
        """By multiplier, sex and age, per female recruit: numbers, their mean over the year, and Z."""
        total = self.natural_mortality + multipliers[:, None, None] * self.fishing.sum(axis=0)
        alive = survivorship(total.T).T * self.recruits[:, None]
        return alive, alive * -np.expm1(-total) / total, total

    def per_recruit(self, multipliers: Array) -> tuple[Array, Array]:
        """Spawning output by multiplier, and yield by multiplier and fleet."""
        alive, exposed, total = self._alive_and_exposed(multipliers)
        spawners = (alive * np.exp(-self.spawning_time * total))[:, 0] @ self.fecundity
        return spawners, np.einsum("m,mxa,fxa->mf", multipliers, exposed, self.fishing * self.catch_weight)

    @property
    def unfished_spr(self) -> float:
        return float(self.per_recruit(np.zeros(1))[0][0])

    def at_msy(self, curve: OwnCurve | None, target: MsyTarget | None) -> State:
        """The highest yield, or the `target` if MSY is a proxy. Each pass searches a finer grid."""
        unfished = self.unfished_spr
        shape = curve.for_females(unfished).curve if curve else None
        unfished_recruits = curve.unfished_recruits * curve.female_share if curve else 1
        grid = np.linspace(0, 1, 41) ** 2 * _HIGHEST_F / self.fishing.sum(axis=0).max()
        for step in range(4):
            spr, ypr = self.per_recruit(grid)
            recruits = equilibrium_recruits(shape, spr, unfished) if shape else np.ones_like(spr)
            catch = ypr * recruits[:, None]
            if target:
                left = spr / unfished * (recruits / unfished_recruits if target.of == "ssb" else 1)
                best = int(np.argmin(np.abs(left - target.share)))
            else:
                best = int(np.argmax(catch.sum(axis=1)))
                if step == 0 and (shape is None or best == len(grid) - 1):
                    return self.at_msy(curve, _WITHOUT_A_PEAK)
            state = State(grid[best], spr[best] * recruits[best], catch[best])
            grid = np.linspace(grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)], 41)
        return state

    def for_females(self, multiplier: float, basis: str) -> ProjectionBiology:
        """Weights that give both sexes' biomass and catch from the females' numbers, exactly so at this F."""
        alive, exposed, _ = (each[0] for each in self._alive_and_exposed(np.array([multiplier])))
        selectivity = self.fishing.sum(axis=0)[0]
        weight = ratio((alive * self.weight).sum(axis=0), alive[0], self.weight[0])
        catch = (exposed * self.fishing * self.catch_weight).sum(axis=(0, 1))
        catch_weight = ratio(catch, exposed[0] * selectivity, weight)
        return ProjectionBiology(
            self.natural_mortality[0],
            self.fecundity,
            weight,
            catch_weight,
            selectivity / selectivity.max(),
            basis,
        )


def recent_biology(
    stock: Population, catches: Catches, spawning: Spawning, settlement: Settlement, count: int
) -> Biology:
    """Means of the last `count` years. F and catch weight are from the last years that had a catch."""
    ages, recent = slice(settlement.youngest, None), slice(-count, None)
    fished = np.flatnonzero(catches.dead.any(axis=(0, 1, 3)))[recent]
    if not len(fished):
        raise InputError("The run has no catch in any year, so it gives no selectivity to fish with.")
    shares = ratio(catches.numbers, catches.numbers.sum(axis=0))
    fishing = (shares * stock.fishing_mortality)[:, :, fished]
    catch_weight = ratio(catches.dead, shares * stock.catch_numbers)[:, :, fished]
    recruits = stock.numbers[:, recent, settlement.youngest].sum(axis=1)
    return Biology(
        recruits=recruits / recruits[0],
        natural_mortality=stock.natural_mortality[:, recent, ages].mean(axis=1),
        weight=stock.weight[:, recent, ages].mean(axis=1),
        fecundity=fecundity(stock, spawning)[recent, ages].mean(axis=0),
        spawning_time=spawning.time,
        fishing=fishing.mean(axis=2)[..., ages],
        catch_weight=ratio((fishing * catch_weight).sum(axis=2), fishing.sum(axis=2))[..., ages],
    )


def _benchmark_biology(
    report: Report, layout: Layout, settlement: Settlement, recent: Biology
) -> Biology | None:
    """From the rows that hold the run's own means. Only one season, area and settlement can be taken as they are."""
    if len(layout.seasons) > 1 or len(layout.areas) > 1 or layout.sex_of_morph not in ([1], [1, 2]):
        return None
    year, ages = [layout.benchmark_year], slice(settlement.youngest, None)
    dying, heavier, _ = fates(report, layout, layout.fishing)
    selectivity, catch_weight = (
        np.nan_to_num(selex_rows(report, layout, factor, layout.fishing, year) * share)[:, 0, 0, :, ages]
        for factor, share in (("Asel2", dying), ("bodywt", heavier))
    )
    section = "Natural_Mortality_Bmark" if report.has("Natural_Mortality_Bmark") else "Natural_Mortality"
    natural = listed_mortality(report, layout, section, year)[0, 0, :, ages]
    weight = listed_weight(report, layout, year)
    eggs = fecundity_rows(report, layout, year)[0, 0, ages]
    if settlement.lag == 0:
        eggs[0] = 0
    fishing = (
        selectivity * ratio(recent.fishing.sum(axis=(1, 2)), selectivity.sum(axis=(1, 2)))[:, None, None]
    )
    is_sound = all((each >= 0).all() and each.any() for each in (eggs, fishing, fishing[:, 0], catch_weight))
    if not is_sound:
        return None
    return replace(
        recent,
        natural_mortality=natural if (natural > 0).all() else recent.natural_mortality,
        weight=recent.weight if weight is None else weight[0, 0, :, ages],
        fecundity=eggs,
        # A fleet that has stopped may still count in the benchmark, so it keeps a trace to be scaled up.
        fishing=fishing + 1e-9 * selectivity,
        catch_weight=catch_weight,
    )


def _with_shares(biology: Biology, shares: Array, curve: OwnCurve, target: MsyTarget | None) -> Biology:
    """Scales each fleet's F until it takes its share of the catch at MSY."""
    for _ in range(20):
        catch = biology.at_msy(curve, target).catch_by_fleet
        change = ratio(shares * catch.sum(), catch)
        fishing = biology.fishing * change[:, None, None]
        if not fishing[:, 0].max() > 0 or np.allclose(catch / catch.sum(), shares, rtol=0, atol=1e-4):
            break
        biology = replace(biology, fishing=fishing)
    return biology


def _miss(biology: Biology, curve: OwnCurve, derived: Derived) -> float:
    """The largest relative gap to the run's own figures. Yield is flat near its peak, so SSB there counts less."""
    own, state = derived.points, biology.at_msy(curve, derived.msy_target)
    unfished = biology.unfished_spr * curve.unfished_recruits * curve.female_share
    return max(
        abs(state.catch_by_fleet.sum() / own["msy"] - 1),
        abs(unfished / own["ssb_unfished"] - 1),
        abs(state.ssb / own["ssb_msy"] - 1) / 3,
    )


def benchmark_if_better(
    report: Report, layout: Layout, settlement: Settlement, recent: Biology, curve: OwnCurve, derived: Derived
) -> Biology | None:
    """The run's benchmark biology, if recent means miss its reference points and this at least halves the gap."""
    if not {"msy", "ssb_msy", "ssb_unfished"} <= set(derived.points):
        return None
    miss = _miss(recent, curve, derived)
    benchmark = _benchmark_biology(report, layout, settlement, recent) if miss > _NEAR_ENOUGH else None
    if benchmark is None:
        return None
    shares = fleet_shares_at_msy(report, layout, derived.points["ssb_msy"])
    if shares is not None:
        benchmark = _with_shares(benchmark, shares, curve, derived.msy_target)
    return benchmark if _miss(benchmark, curve, derived) < miss / 2 else None
