"""The stock after many years at one F, with average biology and no random error."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, sum_over_ages
from ..model.operating_model import OperatingModel
from .fishing import baranov_catch, survivorship
from .parameters import parameters_of
from .recruitment import equilibrium_recruits


@dataclass(frozen=True)
class Equilibrium:
    """Each array has one value per F. Those at age are (age, F)."""

    f: Array
    fbar: Array
    recruits: Array
    biomass: Array
    exploitable_biomass: Array
    ssb: Array
    catch: Array
    yield_per_recruit: Array
    spawners_per_recruit: Array
    biomass_at_age: Array
    mortality_at_age: Array


def equilibrium(om: OperatingModel, f: ArrayLike, temperature: float | None = None) -> Equilibrium:
    """Return the equilibrium at each `f`, which multiplies the selectivity of the fleet under the TAC.

    Fleets with a fixed F keep it. The OM's `changes` are ignored.
    """
    parameters = parameters_of(om)
    average = parameters.average
    multiplier = np.atleast_1d(np.asarray(f, dtype=float))
    reference_rows = parameters.fleets.selectivity[-(om.reference_selectivity_years or 0) :, 0]
    fishing = reference_rows.mean(axis=0) * multiplier
    all_fishing = fishing + average.other_f
    total = parameters.natural_mortality + all_fishing

    alive = survivorship(total, parameters.plus_group)
    at_spawning = alive * parameters.alive_at_spawning(parameters.natural_mortality, all_fishing)
    spr = sum_over_ages(average.spawning_weight, at_spawning)
    ypr = sum_over_ages(average.catch_weight, baranov_catch(alive, fishing, total))
    if temperature is None:
        temperature = om.environment.mean if om.environment else 0.0
    unfished_spr = parameters.recruitment.unfished_spr.item()
    recruits = equilibrium_recruits(om.recruitment.curve, spr, unfished_spr, temperature)

    biomass_at_age = average.weight * alive * recruits
    return Equilibrium(
        f=multiplier,
        fbar=parameters.mean_f(fishing, alive),
        recruits=recruits,
        biomass=biomass_at_age.sum(axis=0),
        exploitable_biomass=parameters.within(parameters.exploitable_ages) @ biomass_at_age,
        ssb=spr * recruits,
        catch=ypr * recruits,
        yield_per_recruit=ypr,
        spawners_per_recruit=spr,
        biomass_at_age=biomass_at_age,
        mortality_at_age=total,
    )
