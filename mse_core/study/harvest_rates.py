"""Yield against a fixed harvest rate, for a stock that follows its environment (Hurtado-Ferro and Punt)."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from ..arrays import Array, Replicates
from ..dynamics.equilibrium import equilibrium
from ..dynamics.recruitment import lognormal_mean
from ..dynamics.reference_points import reference_fs
from ..engine.loop import Progress, Simulation, ignore_progress, simulate
from ..model.operating_model import Estimate, OperatingModel
from ..model.recruitment import Ricker
from ..model.survey_data import SurveyData
from ..model.timeline import Timeline
from ..procedures.observations import Observations
from ..procedures.procedure import Procedure
from ..runtime import cache
from ..summaries.quantiles import median
from .scenarios import without_noise

RATES = np.linspace(0, 0.36, 13)
_REPLICATES = 200
_CYCLES_DROPPED = 2
_CYCLES_KEPT = 3


@dataclass(frozen=True)
class _FixedRate:
    rate: float

    def advise(self, data: Observations, previous_tac: Replicates) -> Replicates:
        return self.rate * data.biomass_estimate()


def without_error(om: OperatingModel) -> OperatingModel:
    """Return the OM with no random variation.

    As in the paper, the -σ²/2 term is kept, so recruitment is at its median and not its mean.
    """
    recruitment = om.recruitment
    curve = om.recruitment.curve
    if isinstance(curve, Ricker) and recruitment.mean_corrected:
        alpha = curve.alpha - np.log(lognormal_mean(recruitment.sd, recruitment.truncate_at))
        om = om.replace(recruitment=recruitment.replace(curve=curve.replace(alpha=alpha)))
    return without_noise(om, ("recruitment", "environment"))


def yield_curves(
    om: OperatingModel, with_error: bool, progress: Progress = ignore_progress
) -> dict[str, Array]:
    """Return the mean and the median catch at each of RATES, when biomass is known exactly."""
    assert om.environment is not None
    cycle = om.environment.warm_years + om.environment.cold_years
    om = om.replace(estimate=Estimate(of="exploitable_biomass", sd=0), surveys={}, changes=())
    if not with_error:
        om = without_error(om)
    replicates = _REPLICATES if with_error else 1
    dropped = _CYCLES_DROPPED * cycle
    timeline = Timeline(first_year=0, start=dropped, end=dropped + _CYCLES_KEPT * cycle - 1)

    def compute() -> Array:
        rows = []
        for done, rate in enumerate(RATES):
            progress(done / len(RATES))
            run = Simulation(om, SurveyData(), timeline, Procedure(_FixedRate(rate)), replicates, seed=1)
            catch = simulate(run)["catch"][dropped:]
            rows.append((catch.mean(dtype=float), median(catch.ravel())))
        return np.array(rows).T

    means, medians = cache.remembered((om.fingerprint, "yield curves", with_error), compute)
    return {"mean": means, "median": medians}


def best_rate(catches: Array) -> float:
    """Return E_MSY, from the maximum of a spline through a yield curve."""
    rates = np.linspace(RATES[0], RATES[-1], 721)
    return float(rates[np.argmax(CubicSpline(RATES, catches)(rates))])


def equilibrium_yield(om: OperatingModel, temperature: float) -> tuple[Array, Array]:
    """Return harvest rates and their catches at a constant temperature, up to the rate that collapses the stock."""
    state = equilibrium(om, om.tac_fleet.max_f * np.linspace(0, 1, 200) ** 2, temperature)
    alive = state.exploitable_biomass > 0
    return state.catch[alive] / state.exploitable_biomass[alive], state.catch[alive]


def equilibrium_emsy(om: OperatingModel, temperature: float) -> float:
    """Return E_MSY at a constant temperature: 0 if the unfished stock dies out, and NaN if yield has no maximum."""
    f = reference_fs(om, temperature).get("fmsy")
    if f is None:
        return 0.0 if equilibrium(om, 0, temperature).ssb[0] == 0 else float("nan")
    state = equilibrium(om, f, temperature)
    return float(state.catch[0] / state.exploitable_biomass[0])
