"""Combines the sexes, other units and areas of an FLStock into one stock.

With two sexes, only the females are modelled, because pooling the sexes would overstate the unfished SSB.
The biomass and catch of the males are then included in the weights of the females.
"""

import numpy as np

from ....arrays import Array, Mask
from ....dynamics.fishing import baranov_catch
from ..results import StockParts


def spawning_biomass(parts: StockParts) -> Array:
    """Return SSB by age, year, part and iteration."""
    mortality = (
        parts.f_before_spawning * parts.fishing_mortality + parts.m_before_spawning * parts.natural_mortality
    )
    per_fish = parts.weight * parts.maturity * np.exp(-np.nan_to_num(mortality))
    return np.where((parts.numbers == 0) | (parts.maturity == 0), 0, parts.numbers * per_fish)


def _caught(numbers: Array, fishing: Array, natural: Array) -> Array:
    return np.where((numbers == 0) | (fishing == 0), 0, baranov_catch(numbers, fishing, fishing + natural))


def _total(amounts: Array, per_fish: Array | float = 1.0) -> Array:
    """Sum over the parts. A missing `per_fish` is ignored where there are no fish."""
    return np.asarray(np.where(amounts == 0, 0, amounts * per_fish).sum(axis=2))


def combine_parts(parts: StockParts, modelled: Mask) -> dict[str, Array]:
    """Return an Assessment's tables by age, year and iteration. Survivors, biomass, SSB and catch are preserved."""
    if len(modelled) == 1:
        return {name: values[:, :, 0] for name, values in parts._asdict().items()}
    own = StockParts._make(values[:, :, modelled] for values in parts)
    numbers = _total(own.numbers)

    def mean(values: Array) -> Array:
        return np.where(numbers > 0, _total(own.numbers, values) / numbers, values.mean(axis=2))

    survival = mean(np.exp(-own.natural_mortality))
    natural = -np.log(survival)
    fishing = np.maximum(np.log(survival / mean(np.exp(-own.fishing_mortality - own.natural_mortality))), 0)
    before_f = mean(own.f_before_spawning)
    before_m = mean(own.m_before_spawning)
    alive = numbers * np.exp(-np.nan_to_num(before_f * fishing + before_m * natural))
    caught_by_part = _caught(parts.numbers, parts.fishing_mortality, parts.natural_mortality)
    catch = _total(caught_by_part, parts.catch_weight)
    caught = _caught(numbers, fishing, natural)
    return {
        "numbers": numbers,
        "fishing_mortality": fishing,
        "natural_mortality": natural,
        "weight": np.where(numbers > 0, _total(parts.numbers, parts.weight) / numbers, np.nan),
        "catch_weight": np.where(caught > 0, catch / caught, np.nan),
        "fecundity": np.where(numbers > 0, _total(spawning_biomass(parts)) / alive, np.nan),
        "f_before_spawning": before_f,
        "m_before_spawning": before_m,
        "landed": _total(caught_by_part * parts.catch_weight, np.nan_to_num(parts.landed, nan=1)) / catch,
    }
