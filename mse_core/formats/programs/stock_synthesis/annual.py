"""Sums seasons, areas and morphs into annual steps, and makes the tables of the females."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ....arrays import Array
from ....dynamics.fishing import age_survivors, baranov_catch
from ....estimation.assessment import Assessment
from ....estimation.assessment_metadata import AssessmentMetadata
from .layout import RunLayout, time_series
from .seasons import Seasons, ratio, refuse_any, refuse_missing, selex_rows
from .sections import ReportFile, carried_forward
from .spawning import Settlement, Spawning

_MIN_F = 1e-12  # anything less is lost in rounding
_MAX_CATCH_GAP = 0.02


@dataclass(frozen=True)
class AnnualStock:
    """Each array is by sex, year and age. `weight` is at the start of the year."""

    numbers: Array
    natural_mortality: Array
    fishing_mortality: Array
    weight: Array
    next_recruits: Array  # females by age in the year after the last, as the run forecast them

    @property
    def total_mortality(self) -> Array:
        return self.natural_mortality + self.fishing_mortality

    @property
    def catch_numbers(self) -> Array:
        """The catch that the catch equation gives in one annual step."""
        return baranov_catch(self.numbers, self.fishing_mortality, self.total_mortality)


@dataclass(frozen=True)
class Catches:
    """Each array is by fleet, sex, year and age, but the run's own totals are by fleet and year."""

    numbers: Array
    dead: Array
    landed: Array
    reported_dead: Array
    reported_landed: Array

    @property
    def has_discards(self) -> bool:
        """Whether any dead fish were not landed, beyond the report's rounding."""
        return bool((self.reported_landed < (1 - 1e-4) * self.reported_dead).any())


def _by_sex(layout: RunLayout, values: Array) -> Array:
    """Sum the morphs of each sex: from (..., year, morph, age) to (..., sex, year, age)."""
    return np.einsum("xm,...yma->...xya", layout.sexes, values)


def _on_arrival(numbers: Array) -> Array:
    """Keep each morph's numbers only in the first season that has any. Season is the third axis from the end."""
    return numbers * (np.cumsum(numbers > 0, axis=-3) == 1)


def annual_stock(layout: RunLayout, seasons: Seasons) -> AnnualStock:
    """Sum the seasons. Z is from the survivors at the end of the year, and M from the survivors without fishing."""
    numbers = seasons.numbers.sum(axis=2)
    arriving = _on_arrival(numbers)
    start = arriving.sum(axis=1)
    unfished = np.exp(-seasons.natural_mortality * layout.durations[:, None, None])
    fished = ratio((seasons.numbers * seasons.survival).sum(axis=2), numbers, unfished)
    is_before_arrival = (np.cumsum(numbers, axis=1) == 0) & (start > 0)[:, None]
    by_sex = _by_sex(layout, start)

    def mean_of_morphs(values: Array) -> Array:
        plain = _by_sex(layout, values) / layout.sexes.sum(axis=1)[:, None, None]
        return ratio(_by_sex(layout, start * values), by_sex, plain)

    natural, total = (
        -np.log(mean_of_morphs(np.where(is_before_arrival, 1, survival).prod(axis=1)))
        for survival in (unfished, fished)
    )
    # Fish that settle later in the year are not in its opening biomass, unless none of their age are there yet.
    opening = _by_sex(layout, numbers[:, 0] * seasons.weight[:, 0])
    biomass = np.where(opening > 0, opening, _by_sex(layout, (arriving * seasons.weight).sum(axis=1)))
    return AnnualStock(
        numbers=by_sex,
        natural_mortality=natural,
        fishing_mortality=np.where(total - natural > _MIN_F, total - natural, 0),
        weight=ratio(biomass, by_sex, mean_of_morphs(seasons.weight[:, 0])),
        next_recruits=_on_arrival(seasons.next_numbers.sum(axis=1))[:, layout.sexes[0]].sum(axis=(0, 1)),
    )


def fates(report: ReportFile, layout: RunLayout, fleets: list[int]) -> tuple[Array, Array, Array]:
    """Return the share of selected fish that die, their relative weight, and the share of that weight landed.

    Each is by fleet, one year, season, morph and age. A report has these only for its forecast.
    """
    selex = report.required("AGE_SELEX", "factor")
    years = selex.where("factor", "sel_nums").labels("yr")[:1] or [layout.years[-1] + 1]
    selected, dead, selected_weight, dead_weight, landed_weight = (
        selex_rows(report, layout, factor, fleets, years)
        for factor in ("sel_nums", "dead_nums", "sel*wt", "dead*wt", "sel*ret*wt")
    )
    dying = np.nan_to_num(ratio(dead, selected, 1), nan=1)
    relative_weight = ratio(ratio(dead_weight, selected_weight, 1), dying, 1)
    landed = np.nan_to_num(ratio(landed_weight, dead_weight, 1), nan=1)
    return np.clip(dying, 0, 1), np.where(relative_weight > 0, relative_weight, 1), np.clip(landed, 0, 1)


def _reported(report: ReportFile, layout: RunLayout, quantity: str) -> Array:
    """Return a column of TIME_SERIES, by fleet and year."""
    values = time_series(report, layout, [f"{quantity}:_{fleet}" for fleet in layout.fishing])
    refuse_missing(values, layout.years, "TIME_SERIES", "catch")
    return values.sum(axis=(1, 2)).T


def _totals(values: Array) -> Array:
    return values.sum(axis=(1, 3))


def _scaled_to(totals: Array, values: Array) -> Array:
    return values * ratio(totals, _totals(values))[:, None, :, None]


def read_catches(report: ReportFile, layout: RunLayout, seasons: Seasons, stock: AnnualStock) -> Catches:
    """Read the catch at age. Its pattern is from the weights of selected fish, and its level from yearly totals."""
    numbers = _by_sex(layout, seasons.catch.sum(axis=2))
    reported = _reported(report, layout, "dead(n)")
    refuse_any(
        (np.abs(_totals(numbers) - reported) > _MAX_CATCH_GAP * reported.sum(axis=0) + 1e-6).T,
        layout.years,
        "inconsistent-catch",
        "The report is inconsistent: CATCH_AT_AGE does not add up to dead(N) of TIME_SERIES in {year}.",
    )
    _, relative_weight, landed_share = fates(report, layout, layout.fishing)
    selected = carried_forward(selex_rows(report, layout, "bodywt", layout.fishing, layout.years), axis=1)
    weight = seasons.catch * np.where(selected > 0, selected, seasons.weight) * relative_weight
    dead = _by_sex(layout, weight.sum(axis=2))
    landed_share = ratio(_by_sex(layout, (weight * landed_share).sum(axis=2)), dead, 1)

    reported_dead = _reported(report, layout, "dead(b)")
    reported_landed = _reported(report, layout, "retain(b)")
    # The males' catch is added to the catch weight of the females of their age, so those must be fished.
    dead = _scaled_to(reported_dead, dead * (stock.catch_numbers[0] > 0))
    refuse_any(
        (reported_dead - _totals(dead)).sum(axis=0) > 1e-3 * reported_dead.sum(axis=0) + 1e-6,
        layout.years,
        "catch-of-males",
        "A fleet has a catch in {year}, but CATCH_AT_AGE has no females in it. A fishery on males cannot be imported.",
    )
    # Whichever of landings and discards is too large is scaled down, so that neither can exceed the catch.
    target = np.minimum(reported_landed, reported_dead)
    landed = dead * landed_share
    landed = np.where(
        (_totals(landed) >= target)[:, None, :, None],
        _scaled_to(target, landed),
        dead - _scaled_to(reported_dead - target, dead - landed),
    )
    return Catches(numbers, dead, np.maximum(landed, 0), reported_dead, reported_landed)


def fecundity(stock: AnnualStock, spawning: Spawning) -> Array:
    """Return the fecundity by year and age that gives the run's spawning output in one annual step."""
    return ratio(spawning.output, stock.numbers[0] * np.exp(-spawning.time * stock.total_mortality[0]))


def _fleet_names(layout: RunLayout) -> list[str]:
    names = [layout.fleet(code).name for code in layout.fishing]
    if len(set(names)) == len(names):
        return names
    return [f"{name} ({code})" for name, code in zip(names, layout.fishing, strict=True)]


def female_tables(
    layout: RunLayout,
    stock: AnnualStock,
    catches: Catches,
    spawning: Spawning,
    settlement: Settlement,
    metadata: AssessmentMetadata,
) -> Assessment:
    """Return the females' numbers and mortality, with weights that include the males' biomass and catch."""
    years = layout.years
    youngest = settlement.youngest
    ages = range(settlement.lag, settlement.lag + layout.ages - youngest)

    def table(values: Array) -> pd.DataFrame:
        return pd.DataFrame(values[:, youngest:], index=range(years[0], years[0] + len(values)), columns=ages)

    survivors = stock.numbers[0, -1] * np.exp(-stock.total_mortality[0, -1])
    start = age_survivors(survivors, np.nan, plus_group=True)
    start[youngest] = stock.next_recruits[youngest] if stock.next_recruits[youngest] > 0 else np.nan

    weight = ratio((stock.numbers * stock.weight).sum(axis=0), stock.numbers[0], stock.weight[0])
    by_fleet = catches.dead.sum(axis=1)
    dead = by_fleet.sum(axis=0)
    fleets = {
        name: table(ratio(own, dead))
        for name, own in zip(_fleet_names(layout), by_fleet, strict=True)
        if own.any()
    }
    return Assessment(
        table(np.vstack([stock.numbers[0], start])),
        table(stock.fishing_mortality[0]),
        natural_mortality=table(stock.natural_mortality[0]),
        weight=table(weight),
        catch_weight=table(ratio(dead, stock.catch_numbers[0], weight)),
        fecundity=table(fecundity(stock, spawning)),
        f_before_spawning=min(spawning.time, 1),
        m_before_spawning=min(spawning.time, 1),
        landed=table(np.minimum(ratio(catches.landed.sum(axis=(0, 1)), dead, 1), 1))
        if catches.has_discards
        else None,
        fleets=fleets if len(fleets) > 1 else None,
        stated=metadata,
    )
