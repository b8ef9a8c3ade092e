"""Derives the projection's biology, recruitment and starting error from a run of Stock Synthesis.

The run has up to two sexes and several fleets. They are reduced to the females, in a way that is exact at MSY.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq

from ..arrays import Array
from ..diagnostics import Diagnostic, Option, warning
from ..dynamics.fishing import baranov_catch, survivorship
from ..dynamics.recruitment import equilibrium_recruits
from ..errors import InputError
from ..estimation.assessment import Assessment
from ..estimation.assessment_metadata import MsyTarget, ProjectionBiology
from ..formats.input_options import ImportOptions
from ..formats.programs.stock_synthesis import StockSynthesisResults, estimates
from ..formats.programs.stock_synthesis.annual import fecundity
from ..formats.programs.stock_synthesis.estimates import BenchmarkRows, DerivedQuantities, RunCurve
from ..formats.programs.stock_synthesis.seasons import ratio
from ..model.recruitment import Recruitment

_RECENT_YEARS = 3
_MAX_F = 10  # at the most selected age
_TARGET_WITHOUT_A_PEAK = MsyTarget("spawners_per_recruit", 0.4)
_TOLERANCE = 0.005  # relative, on the run's reference points
_MAX_UNFISHED_DIFFERENCE = 0.05
_MAX_LOG_SD = 3
_UNCERTAINTY_SOURCE = (
    "the run's standard errors: each cohort has that of its recruits (at least sigmaR for those yet to come), "
    "and the part that all ages share is set to give that of the last SSB. A report has no covariances, "
    "so this is an approximation"
)


def _female_curve(curve: RunCurve, unfished_spr: float) -> dict[str, Any]:
    recruits = curve.unfished_recruits * curve.female_share
    first, second = curve.shape
    if curve.function == estimates.CONSTANT:
        return {"kind": "mean", "recruits": recruits}
    if curve.function == estimates.RICKER_POWER:
        return {"kind": "ricker_power", "unfished_recruits": recruits, "steepness": first, "power": second}
    if curve.function == estimates.SURVIVAL:
        if not min(unfished_spr, unfished_spr * curve.female_share) > 1:
            raise InputError(
                "Its survival curve needs more than one young for each unfished recruit.",
                code="invalid-curve",
            )
        # z is ln(S0 / R0), which is larger when only the female recruits are counted.
        fraction = first * math.log(unfished_spr * curve.female_share) / math.log(unfished_spr)
        return {"kind": "survival", "unfished_recruits": recruits, "z_fraction": fraction, "beta": second}
    if not 0.2 < first <= 1:
        raise InputError(
            f"Its steepness is {first:g}, and must be above 0.2 and at most 1.", code="invalid-curve"
        )
    return {
        "kind": "beverton_holt",
        "asymptote": 4 * first * recruits / (5 * first - 1),
        "steepness": first,
        "flat_top": curve.function == estimates.FLAT_TOP,
    }


def _female_recruitment(curve: RunCurve, unfished_spr: float) -> Recruitment:
    """Restate the run's curve for females. `unfished_spr` is the spawning output of one female recruit."""
    error = {"sd": curve.sd, "autocorrelation": curve.autocorrelation, "mean_corrected": True}
    return Recruitment.parse({"curve": _female_curve(curve, unfished_spr), **error}, "Its recruitment")


class _MsyPoint(NamedTuple):
    f_multiplier: float
    ssb: float
    catch_by_fleet: Array


@dataclass(frozen=True)
class _BiologyBySex:
    """Arrays by sex and age, from the age of recruitment. `fishing` and `catch_weight` have the fleet first."""

    recruits: Array  # of each sex, for one female
    natural_mortality: Array
    weight: Array
    fecundity: Array  # of the females
    spawning_time: float
    fishing: Array
    catch_weight: Array

    def _numbers(self, multipliers: Array) -> tuple[Array, Array, Array]:
        """Return numbers per female recruit, their mean over the year, and Z, by multiplier of F, sex and age."""
        total = self.natural_mortality + multipliers[:, None, None] * self.fishing.sum(axis=0)
        numbers = survivorship(total.T).T * self.recruits[:, None]
        return numbers, baranov_catch(numbers, 1, total), total

    def per_recruit(self, multipliers: Array) -> tuple[Array, Array]:
        """Return spawning output by multiplier of F, and yield by multiplier and fleet."""
        numbers, mean_numbers, total = self._numbers(multipliers)
        spawners = (numbers * np.exp(-self.spawning_time * total))[:, 0] @ self.fecundity
        catch = np.einsum("m,mxa,fxa->mf", multipliers, mean_numbers, self.fishing * self.catch_weight)
        return spawners, catch

    @property
    def unfished_spr(self) -> float:
        return float(self.per_recruit(np.zeros(1))[0][0])

    def unfished_ssb(self, curve: RunCurve) -> float:
        return self.unfished_spr * curve.unfished_recruits * curve.female_share

    def at_msy(self, curve: RunCurve | None, target: MsyTarget | None) -> _MsyPoint:
        """Return the equilibrium with the highest yield, or at the `target` if MSY is a proxy."""
        unfished = self.unfished_spr
        shape = _female_recruitment(curve, unfished).curve if curve else None
        unfished_recruits = curve.unfished_recruits * curve.female_share if curve else 1
        grid = np.linspace(0, 1, 41) ** 2 * _MAX_F / self.fishing.sum(axis=0).max()
        for step in range(4):  # each step searches a finer grid
            spr, ypr = self.per_recruit(grid)
            recruits = equilibrium_recruits(shape, spr, unfished) if shape else np.ones_like(spr)
            catch = ypr * recruits[:, None]
            if target:
                depletion = spr / unfished * (recruits / unfished_recruits if target.of == "ssb" else 1)
                best = int(np.argmin(np.abs(depletion - target.share)))
            else:
                best = int(np.argmax(catch.sum(axis=1)))
                if step == 0 and (shape is None or best == len(grid) - 1):
                    return self.at_msy(curve, _TARGET_WITHOUT_A_PEAK)
            point = _MsyPoint(grid[best], spr[best] * recruits[best], catch[best])
            grid = np.linspace(grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)], 41)
        return point

    def for_females(self, multiplier: float, basis: str) -> ProjectionBiology:
        """Return weights that give the biomass and catch of both sexes from the females' numbers at this F."""
        numbers, mean_numbers, _ = (values[0] for values in self._numbers(np.array([multiplier])))
        selectivity = self.fishing.sum(axis=0)[0]
        weight = ratio((numbers * self.weight).sum(axis=0), numbers[0], self.weight[0])
        catch = (mean_numbers * self.fishing * self.catch_weight).sum(axis=(0, 1))
        catch_weight = ratio(catch, mean_numbers[0] * selectivity, weight)
        return ProjectionBiology(
            self.natural_mortality[0],
            self.fecundity,
            weight,
            catch_weight,
            selectivity / selectivity.max(),
            basis,
        )


def _recent_biology(run: StockSynthesisResults, years: int) -> _BiologyBySex:
    """Return the means of the last years. F and catch weight are from the last years that had a catch."""
    stock = run.stock
    ages = slice(run.settlement.youngest, None)
    recent = slice(-years, None)
    fished = np.flatnonzero(run.catches.dead.any(axis=(0, 1, 3)))[recent]
    shares = ratio(run.catches.numbers, run.catches.numbers.sum(axis=0))
    fishing = (shares * stock.fishing_mortality)[:, :, fished]
    catch_weight = ratio(run.catches.dead, shares * stock.catch_numbers)[:, :, fished]
    recruits = stock.numbers[:, recent, run.settlement.youngest].sum(axis=1)
    biology = _BiologyBySex(
        recruits=recruits / recruits[0],
        natural_mortality=stock.natural_mortality[:, recent, ages].mean(axis=1),
        weight=stock.weight[:, recent, ages].mean(axis=1),
        fecundity=fecundity(stock, run.spawning)[recent, ages].mean(axis=0),
        spawning_time=run.spawning.time,
        fishing=fishing.mean(axis=2)[..., ages],
        catch_weight=ratio((fishing * catch_weight).sum(axis=2), fishing.sum(axis=2))[..., ages],
    )
    if not (biology.fishing[:, 0].any() and 0 < biology.unfished_spr < np.inf):
        raise InputError(
            "The run's last years have no spawners, or no females in the catch.", code="invalid-report"
        )
    return biology


def _benchmark_biology(
    rows: BenchmarkRows, recent: _BiologyBySex, curve: RunCurve, target: MsyTarget | None
) -> _BiologyBySex | None:
    """Return the biology of the run's benchmark, with each fleet's F scaled to take its share of the MSY."""
    levels = ratio(recent.fishing.sum(axis=(1, 2)), rows.selectivity.sum(axis=(1, 2)))
    fishing = rows.selectivity * levels[:, None, None]
    needed = (rows.fecundity, fishing, fishing[:, 0], rows.catch_weight)
    if not all((values >= 0).all() and values.any() for values in needed):
        return None
    mortality = recent.natural_mortality if rows.natural_mortality is None else rows.natural_mortality
    biology = replace(
        recent,
        natural_mortality=mortality,
        weight=recent.weight if rows.weight is None else rows.weight,
        fecundity=rows.fecundity,
        # A fleet that has stopped may still count in the benchmark, so it keeps a tiny F that can be scaled up.
        fishing=fishing + 1e-9 * rows.selectivity,
        catch_weight=rows.catch_weight,
    )
    if rows.catch_shares is None:
        return biology
    for _ in range(20):
        catch = biology.at_msy(curve, target).catch_by_fleet
        fishing = biology.fishing * ratio(rows.catch_shares * catch.sum(), catch)[:, None, None]
        if not fishing[:, 0].max() > 0 or np.allclose(
            catch / catch.sum(), rows.catch_shares, rtol=0, atol=1e-4
        ):
            break
        biology = replace(biology, fishing=fishing)
    return biology


def _benchmark_if_better(
    run: StockSynthesisResults, recent: _BiologyBySex, curve: RunCurve
) -> _BiologyBySex | None:
    """Return the benchmark biology, if it at least halves the error of recent means in the run's reference points."""
    points = run.derived.points

    def largest_error(biology: _BiologyBySex) -> float:
        msy = biology.at_msy(curve, run.derived.msy_target)
        return max(
            abs(msy.catch_by_fleet.sum() / points["msy"] - 1),
            abs(biology.unfished_ssb(curve) / points["ssb_unfished"] - 1),
            abs(msy.ssb / points["ssb_msy"] - 1) / 3,  # yield is flat near its peak, so SSB there counts less
        )

    if run.benchmark is None or not (error := largest_error(recent)) > _TOLERANCE:
        return None
    benchmark = _benchmark_biology(run.benchmark, recent, curve, run.derived.msy_target)
    return benchmark if benchmark and largest_error(benchmark) < error / 2 else None


def _start_covariance(assessment: Assessment, derived: DerivedQuantities, sigma_r: float) -> Array | None:
    """Return a covariance of the last year's log numbers that gives the run's errors in SSB and in recruits.

    All ages share one error, and each cohort whose recruits are less certain has one more. Return None for a
    run without a Hessian, or with errors too large to be meaningful.
    """
    last = assessment.years[-1]
    ssb_sds = [sd for year in (last, last - 1) if (sd := derived.log_sd(f"ssb_{year}")) > 0]
    # The run labels recruits by the year in which they were spawned.
    cohort_sds = np.nan_to_num([derived.log_sd(f"recr_{last - age}") for age in assessment.ages])
    cohort_sds[-1] = 0  # the plus group holds many cohorts
    if assessment.ages[0] == 0:
        # These fish are not yet observed, but a forecast without deviations gives them only the error of R0.
        cohort_sds[0] = max(cohort_sds[0], sigma_r)
    spawners = assessment.ssb_at_age.iloc[-1].fillna(0).to_numpy()
    if not ssb_sds or max(ssb_sds[0], cohort_sds.max()) > _MAX_LOG_SD or not spawners.sum() > 0:
        return None
    shares = spawners / spawners.sum()
    ssb_variance = ssb_sds[0] ** 2

    def own_variances(shared: float) -> Array:
        return np.maximum(cohort_sds**2 - shared, 0)

    def excess(shared: float) -> float:
        return float(shared + shares**2 @ own_variances(shared) - ssb_variance)

    shared = brentq(excess, 0, ssb_variance) if excess(0) < 0 else 0.0
    return shared + np.diag(own_variances(shared))


def with_projection(
    assessment: Assessment, run: StockSynthesisResults, options: ImportOptions, diagnostics: list[Diagnostic]
) -> Assessment:
    """Add the projection's biology, the recruitment curve and the error in the starting numbers."""
    if isinstance(run.curve, Diagnostic) and not options.recruitment:
        raise InputError(run.curve)
    curve = run.curve if isinstance(run.curve, RunCurve) else None
    years = run.years[-(options.recent_years or _RECENT_YEARS) :]
    biology = _recent_biology(run, options.recent_years or _RECENT_YEARS)
    basis = f"the means of {years[0]}–{years[-1]}" if len(years) > 1 else f"those of {years[0]}"
    if curve and not options.recent_years and (benchmark := _benchmark_if_better(run, biology, curve)):
        biology = benchmark
        basis = f"the run's own for its benchmarks, which meet its reference points better than {basis}"
    if assessment.stated.sex:
        basis += ", with the males counted in the weights as they are at FMSY"
    if curve and (reported := run.derived.points.get("ssb_unfished")):
        relative = biology.unfished_ssb(curve) / reported
        if abs(relative - 1) > _MAX_UNFISHED_DIFFERENCE:
            template = (
                "Unfished SSB is {ratio:.2f} times the run's, most likely because recent fecundity or M differs "
                "from that of its benchmark years. To average over other years: {option}"
            )
            diagnostics.append(
                warning("unfished-ssb-differs", template, ratio=relative, option=Option("recent_years"))
            )
    metadata = replace(
        assessment.stated,
        outlook=biology.for_females(biology.at_msy(curve, run.derived.msy_target).f_multiplier, basis),
        recruitment=_female_recruitment(curve, biology.unfished_spr) if curve else None,
    )
    if (covariance := _start_covariance(assessment, run.derived, curve.sd if curve else 0)) is not None:
        metadata = replace(
            metadata, start_covariance=covariance, uncertainty_source=_UNCERTAINTY_SOURCE, start_is_mean=True
        )
    return assessment.replace(stated=metadata)
