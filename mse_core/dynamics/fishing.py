"""Solves the Baranov catch equation (SCR 23/035, eqs. 6-7) for the F that takes a given catch."""

from typing import NamedTuple

import numpy as np

from ..arrays import TRACE, Array, Mask, Replicates

TOLERANCE = 1e-9  # relative, on the catch
_NEGLIGIBLE = 1e-200  # a TAC cut for centuries becomes too small for a relative tolerance
_FAST_STEPS = 4
_MAX_STEPS = 200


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
    minus_other = -other_mortality[:, None]
    allowed_error = TOLERANCE * demand + _NEGLIGIBLE
    log_survival, survival, exposure, work = np.empty((4, *available.shape))

    for step in range(_MAX_STEPS):
        np.multiply(selectivity, -f, out=log_survival)
        log_survival += minus_other
        np.exp(log_survival, out=survival)
        np.subtract(survival, 1.0, out=exposure)
        exposure /= log_survival
        per_f = np.einsum("ar,ar->r", available, exposure)
        catch = f * per_f
        excess = catch - demand
        unsolved = np.abs(excess) > allowed_error
        capped = unsolved & (f == max_f) & (excess < 0)
        unsolved ^= capped
        if not unsolved.any():
            return Harvest(f, catch, capped, log_survival, survival, exposure)

        np.subtract(exposure, survival, out=work)
        work /= log_survival
        per_f_slope = np.einsum("ar,ar->r", twice_selected, work)
        # 1/per_f is nearly linear in F, so Newton's method on it is all but exact. Plain Newton is the
        # fallback: catch is concave in F, so that one always converges.
        gradient = per_f + (demand / per_f if step < _FAST_STEPS else f) * per_f_slope
        f = f - unsolved * excess / np.maximum(gradient, TRACE * per_f)
        f = np.minimum(np.maximum(f, 0.0), max_f)
    raise ArithmeticError("The catch equation did not converge.")


def _first_guess(
    demand: Replicates, available: Array, twice_selected: Array, other_mortality: Array, max_f: float
) -> Replicates:
    """Inverts the Padé approximation of catch around F = 0."""
    survival = np.exp(-other_mortality)
    exposure = (1 - survival) / other_mortality
    per_f = exposure @ available
    per_f_slope = ((survival - exposure) / other_mortality) @ twice_selected
    return np.minimum(demand / np.maximum(per_f + demand * per_f_slope / per_f, TRACE * per_f), max_f)
