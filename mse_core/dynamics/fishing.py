"""Mortality: the Baranov catch equation and its solution for F, the ageing of survivors, and mean F."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..arrays import TRACE, Array, Mask, Replicates, sum_over_ages

TOLERANCE = 1e-9  # relative, on the catch
_NEGLIGIBLE = 1e-200  # a TAC that is cut for centuries becomes too small for a relative tolerance
_FAST_STEPS = 4
_MAX_STEPS = 200


def baranov_catch(numbers: Any, fishing: Any, total: Any) -> Any:
    """Return the catch at age, N F / Z (1 - exp(-Z)), in the unit of `numbers`.

    `fishing` is the F of the fleet in question, and `total` is Z. Arrays and DataFrames both work.
    """
    return numbers * fishing / total * -np.expm1(-total)


def age_survivors(survivors: Array, recruits: Array | float, plus_group: bool) -> Array:
    """Return next year's numbers at age. Age is the first axis."""
    numbers = np.empty_like(survivors)
    numbers[0] = recruits
    numbers[1:] = survivors[:-1]
    if plus_group:
        numbers[-1] += survivors[-1]
    return numbers


def survivorship(mortality: Array, plus_group: bool = True) -> Array:
    """Return the numbers per recruit at the start of the year, in equilibrium. Age is the first axis."""
    alive = np.ones_like(mortality)
    alive[1:] = np.exp(-np.cumsum(mortality[:-1], axis=0))
    if plus_group:
        alive[-1] /= -np.expm1(-mortality[-1])
    return alive


def mean_f(fishing: Array, counted: Array, numbers: Array | None = None) -> Array:
    """Return the mean of F over the ages where `counted` is 1, weighted by `numbers` if they are given.

    `fishing` and `numbers` have age as their first axis.
    """
    if numbers is None:
        return counted @ fishing / np.count_nonzero(counted)
    return counted @ (fishing * numbers) / (counted @ numbers)


class Harvest(NamedTuple):
    """One year's fishing by the fleet under the TAC. The arrays at age are (age, replicate)."""

    f: Replicates  # multiplies selectivity
    catch: Replicates
    capped: Mask  # the catch is below the target, even at the largest F
    log_survival: Array  # -Z
    survival: Array
    mean_survival: Array  # (1 - exp(-Z)) / Z

    def catch_at_age(self, numbers: Array, fishing: Array) -> Array:
        """Return the same as `baranov_catch`, for any fleet's F at age, from the terms that are already known."""
        return numbers * fishing * self.mean_survival


def take_catch(
    target: Replicates, biomass: Array, selectivity: Array, other_mortality: Array, max_f: Array | float
) -> Harvest:
    """Solve the catch equation (SCR 23/035, eqs. 6-7) for the F that takes `target`, up to `max_f`.

    `biomass` is numbers times catch weight. `other_mortality` is M plus the F of the fleets outside the TAC.
    These and `selectivity` are (age, replicate). Each replicate stops when it has converged, so that its answer
    does not depend on the others. For speed, the equation is evaluated here in place.
    """
    available = biomass * selectivity
    twice_selected = available * selectivity
    f = np.minimum(_first_guess(target, available, twice_selected, other_mortality), max_f)
    allowed_error = TOLERANCE * target + _NEGLIGIBLE
    log_survival, survival, mean_survival, work = np.empty((4, *available.shape))
    fill_log_survival = _log_survival_filler(selectivity, other_mortality, log_survival)
    every_age = np.ones(len(available))

    for step in range(_MAX_STEPS):
        fill_log_survival(f)
        np.exp(log_survival, out=survival)
        np.subtract(survival, 1.0, out=mean_survival)
        mean_survival /= log_survival
        catch_per_f = every_age @ np.multiply(available, mean_survival, out=work)
        catch = f * catch_per_f
        excess = catch - target
        unsolved = np.abs(excess) > allowed_error
        capped = f == max_f
        if np.count_nonzero(capped):
            capped &= unsolved & (excess < 0)
            unsolved ^= capped
        if not np.count_nonzero(unsolved):
            return Harvest(f, catch, capped, log_survival, survival, mean_survival)

        np.subtract(mean_survival, survival, out=work)
        work /= log_survival
        work *= twice_selected
        # 1 / catch_per_f is nearly linear in F, so Newton's method on it is almost exact. Later steps use
        # Newton's method on the catch, which always converges because the catch is concave in F.
        gradient = catch_per_f + (target / catch_per_f if step < _FAST_STEPS else f) * (every_age @ work)
        f = f - np.where(unsolved, excess, 0.0) / np.maximum(gradient, TRACE * catch_per_f)
        f = np.minimum(np.maximum(f, 0.0), max_f)
    raise ArithmeticError("The catch equation did not converge.")


def _log_survival_filler(
    selectivity: Array, other_mortality: Array, out: Array
) -> Callable[[Replicates], object]:
    """Return a function that writes -Z at a given F into `out`."""
    if selectivity.shape[1] > 1 or other_mortality.shape[1] > 1:
        return lambda f: np.subtract(np.multiply(selectivity, -f, out=out), other_mortality, out=out)
    # When all replicates share both, a matrix product is three times as fast as broadcasting.
    by_age = -np.concatenate((selectivity, other_mortality), axis=1)
    by_replicate = np.ones((2, out.shape[1]))

    def fill(f: Replicates) -> None:
        by_replicate[0] = f
        np.dot(by_age, by_replicate, out=out)

    return fill


def _first_guess(
    target: Replicates, available: Array, twice_selected: Array, other_mortality: Array
) -> Replicates:
    """Return the F that takes `target` in the Padé approximation of the catch around F = 0."""
    survival = np.exp(-other_mortality)
    mean_survival = (1 - survival) / other_mortality
    catch_per_f = sum_over_ages(mean_survival, available)
    slope = sum_over_ages((survival - mean_survival) / other_mortality, twice_selected)
    return target / np.maximum(catch_per_f + target * slope / catch_per_f, TRACE * catch_per_f)
