"""The true stock, as the loop fishes it and advances it from year to year."""

import numpy as np

from ..arrays import TRACE, Array, Replicates, sum_over_ages
from ..dynamics.fishing import Harvest, age_survivors, baranov_catch, take_catch
from ..dynamics.parameters import Parameters
from ..dynamics.recruitment import recruits_on_curve
from ..errors import InputError
from ..estimation.forecast import BiomassEstimate
from .deviates import Deviates
from .schedule import Schedule

_RECRUIT_TOLERANCE = 1e-7  # relative; it must be well above the tolerance of the catch equation
_MAX_ITERATIONS = 2_000


class Population:
    """`numbers` and `biomass` are (age, replicate), at the start of year `step` of the run."""

    def __init__(self, parameters: Parameters, schedule: Schedule, deviates: Deviates) -> None:
        self.parameters = parameters
        self.schedule = schedule
        self.deviates = deviates
        self.step = 0
        self.numbers = deviates.start_numbers * schedule.numbers[0]
        self.numbers[0] *= schedule.recruitment[0]
        self.biomass = self.numbers * schedule.weight[0]
        self._spawns_at_start = not (
            parameters.is_fished_before_spawning or parameters.m_before_spawning.any()
        )
        self._catch_has_stock_weight = np.may_share_memory(schedule.catch_weight, schedule.weight)
        self._other_f = np.zeros((len(schedule.numbers), 1, 1))
        if len(parameters.fleets.fixed_f) > 1:
            self._other_f = np.einsum("yfr,yfar->yar", schedule.fixed_f[:, 1:], schedule.selectivity[:, 1:])
        self._other_mortality = schedule.natural_mortality + self._other_f
        # numpy is faster with a single number than with an array that it has to broadcast.
        self._max_f = parameters.fleets.max_f.squeeze()
        self._curve = {name: values.squeeze() for name, values in parameters.recruitment.curve.items()}
        self._latest_f = np.zeros(self.numbers.shape[1])
        self._spawners: list[Replicates] = [
            np.full_like(self._latest_f, np.maximum(past, TRACE))
            for past in parameters.recruitment.past_spawners
        ]

    @property
    def selectivity(self) -> Array:
        """This year's selectivity of the fleet under the TAC, (age, replicate)."""
        return self.schedule.selectivity[self.step, 0]

    def catch_biomass(self) -> Array:
        """Return numbers times the catch weight of the fleet under the TAC."""
        if self._catch_has_stock_weight:
            return self.biomass
        return self.numbers * self.schedule.catch_weight[self.step, 0]

    def spawning_biomass(self) -> Replicates:
        """Return this year's SSB. Until the year is fished, last year's F is used for the time before spawning."""
        step = self.step
        spawners = self.numbers if self.parameters.has_fecundity else self.biomass
        if not self._spawns_at_start:
            fishing = self.selectivity * self._latest_f + self._other_f[step]
            spawners = spawners * self.parameters.alive_at_spawning(
                self.schedule.natural_mortality[step], fishing
            )
        return sum_over_ages(self.schedule.maturity[step], spawners)

    def estimate_biomass(self) -> BiomassEstimate | None:
        """Return the OM's estimate of this year's biomass, if it has one."""
        parameters = self.parameters
        if parameters.estimate is None or self.deviates.estimate_error is None:
            return None
        if parameters.estimate.of == "ssb":
            true = self.spawning_biomass()
        else:
            # An assessment knows average weights, not the year's own (Hurtado-Ferro and Punt, section 4.3).
            true = sum_over_ages(parameters.average.exploitable_weight, self.numbers)
        error = self.deviates.estimate_error[self.step]
        if parameters.hyperstable_below is not None:
            error = error * np.maximum(1, np.sqrt(parameters.hyperstable_below / true))
        return BiomassEstimate(parameters, true * error, self.numbers, error)

    def with_implementation_error(self, targets: Array) -> Array:
        """Return the catches that the fleets really aim for. Both are (fleet, replicate)."""
        if self.deviates.implementation_error is None:
            return targets
        error = self.deviates.implementation_error[self.step]
        if self.parameters.implementation.of == "catch":
            return targets * error
        f = np.minimum(self._solve(targets).f * error, self._max_f)
        fishing = self.selectivity * f
        catch = baranov_catch(self.catch_biomass(), fishing, fishing + self._other_mortality[self.step])
        return np.vstack([catch.sum(axis=0), targets[1:]])

    def fish(self, targets: Array) -> tuple[Harvest, Replicates]:
        """Take the target catches, (fleet, replicate). Return the harvest, and the SSB, which may depend on it."""
        harvest = self._solve(targets)
        self._latest_f = harvest.f
        if self.step and self.parameters.ages[0] == 0 and self.parameters.is_fished_before_spawning:
            harvest = self._solve_with_recruits(targets, harvest)
        self._spawners.append(self.spawning_biomass())
        return harvest, self._spawners[-1]

    def _solve(self, targets: Array) -> Harvest:
        """Find the F of fleet 0. It is the only one under the TAC, so the other targets are 0."""
        other_mortality = self._other_mortality[self.step]
        return take_catch(targets[0], self.catch_biomass(), self.selectivity, other_mortality, self._max_f)

    def _solve_with_recruits(self, targets: Array, harvest: Harvest) -> Harvest:
        """Find F and the recruits of age 0 by iteration, since each depends on the other."""
        scale = self.schedule.numbers[self.step]
        for _ in range(_MAX_ITERATIONS):
            recruits = scale * self._recruits_from(self.spawning_biomass() / scale)
            unsolved = np.abs(recruits - self.numbers[0]) > _RECRUIT_TOLERANCE * recruits
            if not unsolved.any():
                return harvest
            self._set_recruits(np.where(unsolved, recruits, self.numbers[0]))
            harvest = self._solve(targets)
            self._latest_f = harvest.f
        raise InputError(
            f"OM {self.parameters.om_id}: no F fits both the catch and the year's own recruits. "
            "Check the selectivity at age 0, and f_before_spawning.",
            code="recruits-not-solved",
        )

    def _recruits_from(self, spawners: Replicates) -> Replicates:
        step = self.step
        deviates = self.deviates
        recruitment = self.parameters.recruitment
        birth = max(step - self.parameters.ages[0], 0)
        temperature = 0.0 if deviates.temperature is None else deviates.temperature[birth]
        expected = recruits_on_curve(
            recruitment.kind, self._curve, spawners, recruitment.unfished_spr, temperature
        )
        return expected * deviates.recruitment_error[step] * self.schedule.recruitment[step] + TRACE

    def _set_recruits(self, recruits: Replicates) -> None:
        self.numbers[0] = recruits
        self.biomass[0] = recruits * self.schedule.weight[self.step, 0]

    def advance(self, harvest: Harvest) -> None:
        """Age the survivors and add recruits (SCR 23/035, eq. 2; Hurtado-Ferro and Punt, eq. A.1)."""
        self.step += 1
        step = self.step
        survivors = self.numbers
        survivors *= harvest.survival
        if self.deviates.process_error is not None:
            survivors *= self.deviates.process_error[step]
        self.numbers = age_survivors(survivors, 0.0, self.parameters.plus_group)
        self.numbers[1:] += TRACE  # keeps a heavily fished cohort from underflowing to zero
        self.biomass = self.numbers * self.schedule.weight[step]

        age = self.parameters.ages[0]
        self._set_recruits(self._recruits_from(self._spawners[-age] if age else self.spawning_biomass()))
        if (factor := self.schedule.numbers[step]) != 1:
            self.numbers *= factor
            self.biomass *= factor
