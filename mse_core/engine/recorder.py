"""Turns each year's state into the variables that are reported."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..arrays import TRACE, Array, Mask, Replicates, sum_over_ages
from ..dynamics.fishing import Harvest, mean_f
from ..dynamics.parameters import Parameters
from ..errors import InputError
from ..estimation.forecast import BiomassEstimate
from ..procedures.observations import DecisionLog
from .population import Population

_LARGEST_STOCK = 1e30  # results are stored as float32, whose largest value is 3e38
_ALWAYS_RECORDED = (
    "abundance",
    "biomass",
    "exploitable_biomass",
    "ssb",
    "recruits",
    "fbar",
    "tac",
    "catch",
    "plus_group_biomass_share",
    "plus_group_catch_share",
    "capped",
    "held",
)


def recorded_variables(parameters: Parameters) -> tuple[str, ...]:
    """Return the variables that are recorded for an OM, whatever the CMP."""
    optional = {
        ("population_age", "catch_age"): parameters.mean_age_ages,
        ("plain_fbar",): parameters.fbar_weighted,
        tuple(parameters.fleets.reported_shares): True,
        ("other_catch",): len(parameters.fleets.fixed_f) > 1,
        ("biomass_estimate",): parameters.estimate,
        ("temperature",): parameters.environment,
        (*parameters.surveys, "combined_index"): parameters.surveys,
    }
    return (*_ALWAYS_RECORDED, *(name for names, applies in optional.items() if applies for name in names))


class Recorder:
    """Writes into `series`, whose arrays are (year, replicate)."""

    def __init__(self, population: Population, series: Mapping[str, Array]) -> None:
        self._population = population
        self._series = series
        parameters = population.parameters
        self._every_age = np.ones(len(parameters.ages))
        self._biomass_sums = np.array([self._every_age, parameters.within(parameters.exploitable_ages)])
        self._other_f_times_weight = None
        if len(parameters.fleets.fixed_f) > 1:
            schedule = population.schedule
            others = (
                values[:, 1:] for values in (schedule.fixed_f, schedule.selectivity, schedule.catch_weight)
            )
            self._other_f_times_weight = np.einsum("yfr,yfar,yfar->yar", *others)
        if parameters.mean_age_ages:
            counted = parameters.within(parameters.mean_age_ages)
            self._population_age_sums = np.array([counted, counted * parameters.ages])
            self._catch_age_sums = np.array([self._every_age, parameters.ages])

    def _put(self, variable: str, values: Array | Mask | float) -> None:
        self._series[variable][self._population.step] = values

    def record_stock(self, spawners: Replicates) -> None:
        population = self._population
        parameters = population.parameters
        biomass, exploitable = self._biomass_sums @ population.biomass
        abundance = self._every_age @ population.numbers
        if not max(abundance.max(), biomass.max()) < _LARGEST_STOCK:
            raise InputError(
                f"OM {parameters.om_id}: the stock grows too large to be counted. Check the units of its numbers and "
                "weights, and its changes: a factor on numbers applies again in each of its years.",
                code="stock-too-large",
            )
        self._put("abundance", abundance)
        self._put("biomass", biomass)
        self._put("exploitable_biomass", exploitable)
        self._put("ssb", spawners)
        self._put("recruits", population.numbers[0])
        self._put("plus_group_biomass_share", population.biomass[-1] / biomass)
        if parameters.mean_age_ages:
            counted, age_total = self._population_age_sums @ population.numbers
            self._put("population_age", age_total / counted)

    def record_fishing(self, harvest: Harvest) -> None:
        population = self._population
        parameters = population.parameters
        step = population.step
        numbers = population.numbers
        selectivity = population.selectivity
        self._put("catch", harvest.catch)
        self._put("capped", harvest.capped)
        self._put("fbar", harvest.f * parameters.mean_f(selectivity, numbers))
        if parameters.fbar_weighted:
            self._put("plain_fbar", harvest.f * mean_f(selectivity, parameters.in_mean_f))

        oldest_caught = numbers[-1] * selectivity[-1] * harvest.mean_survival[-1] * harvest.f
        oldest_catch = oldest_caught * population.schedule.catch_weight[step, 0, -1]
        self._put("plus_group_catch_share", oldest_catch / np.maximum(harvest.catch, TRACE))
        if shares := parameters.fleets.reported_shares:
            catch = harvest.catch_at_age(population.catch_biomass(), selectivity * harvest.f)
            for name, share in shares.items():
                self._put(name, sum_over_ages(share, catch))
        if parameters.mean_age_ages:
            caught, age_total = self._catch_age_sums @ harvest.catch_at_age(numbers, selectivity)
            # A year without catch counts as age 0, as in Hurtado-Ferro and Punt's tables.
            self._put("catch_age", age_total / caught * (harvest.f > 0))
        if self._other_f_times_weight is not None:
            self._put(
                "other_catch",
                sum_over_ages(self._other_f_times_weight[step], numbers * harvest.mean_survival),
            )

    def record_decision(
        self, tac: Replicates, estimate: BiomassEstimate | None, log: DecisionLog, steps: Sequence[str]
    ) -> None:
        """Record the TAC, and those `steps` of the rule's calculation that it noted in the log."""
        self._put("tac", tac)
        self._put("held", log.held)
        if estimate:
            self._put("biomass_estimate", estimate.biomass)
        for name in steps:
            self._put(name, log.notes.get(name, np.nan))
