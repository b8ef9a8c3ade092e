"""Makes one stock of an FLStock's sexes, other units and areas.

Arrays here are by age, year, part and iteration. With two sexes the females are followed, and the males' biomass
and catch are counted in the weights of each female: pooling them would overstate the unfished SSB.
"""

from typing import NamedTuple

import numpy as np

from ....arrays import Array, Mask
from ....estimation.assessment_metadata import ProjectionBiology


class Parts(NamedTuple):
    numbers: Array
    fishing_mortality: Array
    natural_mortality: Array
    weight: Array
    catch_weight: Array
    maturity: Array
    f_before_spawning: Array
    m_before_spawning: Array
    landed: Array

    @property
    def spawners(self) -> Array:
        """In weight."""
        lost = (
            self.f_before_spawning * self.fishing_mortality + self.m_before_spawning * self.natural_mortality
        )
        each = self.weight * self.maturity * np.exp(-np.nan_to_num(lost))
        return np.where((self.numbers == 0) | (self.maturity == 0), 0, self.numbers * each)

    @property
    def caught(self) -> Array:
        """In numbers."""
        return _caught(self.numbers, self.fishing_mortality, self.natural_mortality)


def _caught(numbers: Array, fishing: Array, natural: Array) -> Array:
    total = fishing + natural
    return np.where((numbers == 0) | (fishing == 0), 0, numbers * fishing / total * -np.expm1(-total))


def _total(amounts: Array, each: Array | float = 1.0) -> Array:
    """Over the parts. What is unknown of fish that are not there does not matter."""
    return np.asarray(np.where(amounts == 0, 0, amounts * each).sum(axis=2))


def as_one(parts: Parts, followed: Mask) -> dict[str, Array]:
    """An Assessment's tables, by age, year and iteration. They keep the survivors, biomass, SSB and catch."""
    if len(followed) == 1:
        return {name: values[:, :, 0] for name, values in parts._asdict().items()}
    own = Parts._make(values[:, :, followed] for values in parts)
    numbers = _total(own.numbers)

    def mean(values: Array) -> Array:
        return np.where(numbers > 0, _total(own.numbers, values) / numbers, values.mean(axis=2))

    survival = mean(np.exp(-own.natural_mortality))
    natural = -np.log(survival)
    fishing = np.maximum(np.log(survival / mean(np.exp(-own.fishing_mortality - own.natural_mortality))), 0)
    before_f, before_m = mean(own.f_before_spawning), mean(own.m_before_spawning)
    alive = numbers * np.exp(-np.nan_to_num(before_f * fishing + before_m * natural))
    catch, caught = _total(parts.caught, parts.catch_weight), _caught(numbers, fishing, natural)
    return {
        "numbers": numbers,
        "fishing_mortality": fishing,
        "natural_mortality": natural,
        "weight": np.where(numbers > 0, _total(parts.numbers, parts.weight) / numbers, np.nan),
        "catch_weight": np.where(caught > 0, catch / caught, np.nan),
        "fecundity": np.where(numbers > 0, _total(parts.spawners) / alive, np.nan),
        "f_before_spawning": before_f,
        "m_before_spawning": before_m,
        "landed": _total(parts.caught * parts.catch_weight, np.nan_to_num(parts.landed, nan=1)) / catch,
    }


def _known_mean(values: Array) -> Array:
    """Over years and iterations, and 0 where nothing is known."""
    count = np.isfinite(values).sum(axis=(1, 3), keepdims=True)
    return np.asarray(np.nansum(values, axis=(1, 3), keepdims=True) / np.maximum(count, 1))


def outlook(recent: Parts, followed: Mask, to_kilograms: float) -> ProjectionBiology | None:
    """The females' future, with as many males beside them as the `recent` years' F would leave in the long run."""
    means = Parts._make(map(_known_mean, recent))
    survival = np.exp(-means.fishing_mortality - means.natural_mortality)
    numbers = means.numbers[0] * np.concatenate(
        [np.ones_like(survival[:1]), np.cumprod(survival[:-1], axis=0)]
    )
    numbers[-1] /= 1 - survival[-1]
    tables = {
        name: values[:, 0, 0] for name, values in as_one(means._replace(numbers=numbers), followed).items()
    }
    weight = to_kilograms * tables["weight"]
    catch_weight = np.where(tables["fishing_mortality"] > 0, to_kilograms * tables["catch_weight"], weight)
    rows = (
        tables["natural_mortality"],
        to_kilograms * tables["fecundity"],
        weight,
        catch_weight,
        tables["fishing_mortality"],
    )
    basis = "the females' recent means, with the males that recent F would leave counted in their weights"
    return ProjectionBiology(*rows, basis) if np.isfinite(rows).all() else None
