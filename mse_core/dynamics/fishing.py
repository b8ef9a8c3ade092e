"""Solves the Baranov catch equation (SCR 23/035, eqs. 6-7) for the F that takes a given catch."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..arrays import TRACE, Array, Mask, Replicates

TOLERANCE = 1e-9  # relative, on the catch
_NEGLIGIBLE = 1e-200  # a TAC cut for centuries becomes too small for a relative tolerance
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


def mean_f(fishing: Array, counted: Array, numbers: Array | None = None) -> Array:
    """Return the mean of F over the ages where `counted` is 1, weighted by `numbers` if they are given.

    `fishing` and `numbers` have age as their first axis.
    """
    if numbers is None:
        return counted @ fishing / counted.sum()
    return counted @ (fishing * numbers) / (counted @ numbers)


class Harvest(NamedTuple):
    """One year's fishing. The arrays at age are (age, replicate)."""

    f: Replicates  # multiplies selectivity
    catch: Replicates
    capped: Mask  # the stock could not give the catch asked for, even at the largest F
    log_survival: Array  # -Z
    survival: Array
    exposure: Array  # (1 - exp(-Z)) / Z: the share of the year that the average fish is alive


def take_catch(
    demand: Replicates, biomass: Array, selectivity: Array, other_mortality: Array, max_f: float
) -> Harvest:
    """Fishes `demand`, or as much of it as `max_f` allows.

    `biomass` is numbers times catch weight, (age, replicate). `selectivity` is the same or (age, 1).
    `other_mortality`, (age,), is M plus the F of fleets outside the TAC. Each replicate stops at its own
    convergence, so its answer does not depend on which others are solved with it.
    """
    available = biomass * selectivity
    twice_selected = available * selectivity
    f = _first_guess(demand, available, twice_selected, other_mortality, max_f)
    allowed_error = TOLERANCE * demand + _NEGLIGIBLE
    log_survival, survival, exposure, work = np.empty((4, *available.shape))
    fill_log_survival = _log_survival_filler(selectivity, other_mortality, log_survival)
    every_age = np.ones(len(available))

    for step in range(_MAX_STEPS):
        fill_log_survival(f)
        np.exp(log_survival, out=survival)
        np.subtract(survival, 1.0, out=exposure)
        exposure /= log_survival
        per_f = every_age @ np.multiply(available, exposure, out=work)
        catch = f * per_f
        excess = catch - demand
        unsolved = np.abs(excess) > allowed_error
        capped = f == max_f
        if np.count_nonzero(capped):
            capped &= unsolved & (excess < 0)
            unsolved ^= capped
        if not np.count_nonzero(unsolved):
            return Harvest(f, catch, capped, log_survival, survival, exposure)

        np.subtract(exposure, survival, out=work)
        work /= log_survival
        work *= twice_selected
        # 1/per_f is nearly linear in F, so Newton's method on it is all but exact. Plain Newton is the
        # fallback: catch is concave in F, so that one always converges.
        gradient = per_f + (demand / per_f if step < _FAST_STEPS else f) * (every_age @ work)
        f = f - np.where(unsolved, excess, 0.0) / np.maximum(gradient, TRACE * per_f)
        f = np.minimum(np.maximum(f, 0.0), max_f)
    raise ArithmeticError("The catch equation did not converge.")


def _log_survival_filler(
    selectivity: Array, other_mortality: Array, out: Array
) -> Callable[[Replicates], object]:
    """With one selectivity for all replicates, a matrix product is three times as fast as broadcasting."""
    if selectivity.shape[1] > 1:
        minus_other = -other_mortality[:, None]
        return lambda f: np.add(np.multiply(selectivity, -f, out=out), minus_other, out=out)
    by_age, by_replicate = -np.array((selectivity[:, 0], other_mortality)).T, np.ones((2, out.shape[1]))

    def fill(f: Replicates) -> None:
        by_replicate[0] = f
        np.dot(by_age, by_replicate, out=out)

    return fill


def _first_guess(
    demand: Replicates, available: Array, twice_selected: Array, other_mortality: Array, max_f: float
) -> Replicates:
    """Inverts the Padé approximation of catch around F = 0."""
    survival = np.exp(-other_mortality)
    exposure = (1 - survival) / other_mortality
    per_f = exposure @ available
    per_f_slope = ((survival - exposure) / other_mortality) @ twice_selected
    return np.minimum(demand / np.maximum(per_f + demand * per_f_slope / per_f, TRACE * per_f), max_f)
