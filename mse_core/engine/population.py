"""The true stock as the loop carries it from year to year."""

import numpy as np

from ..arrays import TRACE, Array, Replicates
from ..dynamics.equilibrium import unfished_spawners_per_recruit
from ..dynamics.fishing import Harvest, take_catch
from ..dynamics.observation import AssessedStock
from ..dynamics.recruitment import expected_recruits
from ..errors import InputError
from ..model.operating_model import OperatingModel
from .deviates import Deviates
from .schedule import Schedule

_RECRUIT_TOLERANCE = 1e-7  # relative; well above that of the catch equation, which it rests on
_MAX_TURNS = 2_000


class Population:
    """`numbers` and `biomass` are (age, replicate) at the start of year `step`."""

    def __init__(self, om: OperatingModel, schedule: Schedule, futures: Deviates) -> None:
        self.om, self.schedule, self.futures = om, schedule, futures
        stock = om.stock
        self.step = 0
        self.numbers = futures.start_numbers * schedule.numbers[0]
        self.numbers[0] *= schedule.recruitment[0]
        self.biomass = self.numbers * futures.weight[0]
        self._spawning = np.array(stock.fecundity or stock.maturity)
        self._fished_before_spawning = bool(np.any(stock.f_before_spawning))
        self._spawns_at_once = not (self._fished_before_spawning or np.any(stock.m_before_spawning))
        self._unfished_spr = unfished_spawners_per_recruit(stock)
        self._estimated_weight = np.mean(stock.weight, axis=0) * stock.within(stock.exploitable_ages)
        self._other_mortality = schedule.natural_mortality + schedule.other_fleets
        self._latest_f = np.zeros(self.numbers.shape[1])
        self._spawners: list[Replicates] = [
            np.full_like(self._latest_f, max(past, TRACE)) for past in om.recruitment.past_spawners
        ]

    def spawning_biomass(self) -> Replicates:
        """Until the year is fished, last year's F stands in for the fishing before spawning."""
        stock, step = self.om.stock, self.step
        counted = self.numbers if stock.fecundity else self.biomass
        if self._spawns_at_once:
            return self._spawning @ counted
        fishing = self.futures.selectivity[step] * self._latest_f + self.schedule.other_fleets[:, None]
        natural = self.schedule.natural_mortality[step][:, None]
        return self._spawning @ (counted * stock.alive_at_spawning(natural, fishing))

    def assess(self) -> AssessedStock | None:
        estimate, errors = self.om.estimate, self.futures.estimate_error
        if estimate is None or errors is None:
            return None
        # An assessment knows average weights, not the year's own (Hurtado-Ferro and Punt, section 4.3).
        true = self.spawning_biomass() if estimate.of == "ssb" else self._estimated_weight @ self.numbers
        error = errors[self.step]
        if estimate.hyperstable_below:
            error = error * np.maximum(1, np.sqrt(estimate.hyperstable_below / true))
        return AssessedStock(self.om.stock, true * error, self.numbers, error)

    def catch_biomass(self) -> Array:
        futures = self.futures
        is_same = futures.catch_weight is futures.weight
        return self.biomass if is_same else self.numbers * futures.catch_weight[self.step]

    def catch_at_times_the_f(self, demand: Replicates, factor: Replicates) -> Replicates:
        """The catch when F is `factor` times the F that would take `demand`."""
        selectivity, other = self.futures.selectivity[self.step], self._other_mortality[self.step]
        biomass, max_f = self.catch_biomass(), self.om.stock.max_f
        f = take_catch(demand, biomass, selectivity, other, max_f).f
        fishing = selectivity * np.minimum(f * factor, max_f)
        total = fishing + other[:, None]
        return np.asarray((biomass * fishing / total * -np.expm1(-total)).sum(axis=0))

    def fish(self, demand: Replicates) -> tuple[Harvest, Replicates]:
        """Takes the catch. Also returns the year's spawning biomass, which may depend on it."""
        stock = self.om.stock
        harvest = self._take(demand)
        if self.step and stock.first_age == 0 and self._fished_before_spawning:
            harvest = self._settle_recruits(demand, harvest)
        self._spawners.append(self.spawning_biomass())
        return harvest, self._spawners[-1]

    def _take(self, demand: Replicates) -> Harvest:
        harvest = take_catch(
            demand,
            self.catch_biomass(),
            self.futures.selectivity[self.step],
            self._other_mortality[self.step],
            self.om.stock.max_f,
        )
        self._latest_f = harvest.f
        return harvest

    def _settle_recruits(self, demand: Replicates, harvest: Harvest) -> Harvest:
        """Recruits of age 0 depend on this year's F, and F on the recruits that are caught: so take turns."""
        scale = self.schedule.numbers[self.step]
        for _ in range(_MAX_TURNS):
            recruits = scale * self._recruits_from(self.spawning_biomass() / scale)
            unsettled = np.abs(recruits - self.numbers[0]) > _RECRUIT_TOLERANCE * recruits
            if not unsettled.any():
                return harvest
            self._set_recruits(np.where(unsettled, recruits, self.numbers[0]))
            harvest = self._take(demand)
        raise InputError(
            f"OM {self.om.id}: no F fits both the catch and the year's own recruits. "
            "Check the selectivity at age 0, and f_before_spawning."
        )

    def _recruits_from(self, spawners: Replicates) -> Replicates:
        step, futures = self.step, self.futures
        birth = max(step - self.om.stock.first_age, 0)
        temperature = 0.0 if futures.temperature is None else futures.temperature[birth]
        expected = expected_recruits(self.om.recruitment.curve, spawners, self._unfished_spr, temperature)
        return expected * futures.recruitment_error[step] * self.schedule.recruitment[step] + TRACE

    def _set_recruits(self, recruits: Replicates) -> None:
        self.numbers[0] = recruits
        self.biomass[0] = recruits * self.futures.weight[self.step][0]

    def project(self, harvest: Harvest) -> None:
        """Ages the survivors and adds recruits (SCR 23/035, eq. 2; Hurtado-Ferro and Punt, eq. A.1)."""
        self.step += 1
        step, futures, schedule = self.step, self.futures, self.schedule
        survivors = self.numbers
        survivors *= harvest.survival
        if futures.process_error is not None:
            survivors *= futures.process_error[step]
        numbers = np.empty_like(survivors)
        numbers[0] = 0
        numbers[1:] = survivors[:-1]
        if self.om.stock.plus_group:
            numbers[-1] += survivors[-1]
        # Keeps a heavily fished cohort from underflowing to zero.
        numbers[1:] += TRACE
        self.numbers = numbers
        self.biomass = numbers * futures.weight[step]

        age = self.om.stock.first_age
        self._set_recruits(self._recruits_from(self._spawners[-age] if age else self.spawning_biomass()))
        if schedule.numbers[step] != 1:
            numbers *= schedule.numbers[step]
            self.biomass *= schedule.numbers[step]
