"""The stock in the run's own steps: its numbers, catch, mortality and weight in each season and area."""

from dataclasses import dataclass

import numpy as np

from ....arrays import Array, Mask
from ....diagnostics import Diagnostic, warning
from ....dynamics.fishing import baranov_catch
from ....errors import InputError
from .layout import RunLayout, starting_numbers
from .sections import ReportFile, carried_forward

_ROUNDING = 1e-3  # the report has six figures, so a larger gap in log survivors is real
_FIRST_GUESS_AT_M = 0.2


@dataclass(frozen=True)
class Seasons:
    """Axes are (year, season, area, morph, age), without any that do not apply. `catch` has the fleet first."""

    numbers: Array
    next_numbers: Array  # of the year after the last; NaN where the report has none
    catch: Array
    natural_mortality: Array  # an annual rate
    survival: Array  # through the season
    weight: Array

    def alive(self, season: int, share: float) -> Array:
        """Return the numbers after that share of a season."""
        return self.numbers[:, season] * self.survival[:, season] ** share


def ratio(top: Array, bottom: Array, otherwise: Array | float = 0.0) -> Array:
    """Return `top / bottom` where `bottom` is above 0, and `otherwise` elsewhere."""
    return np.where(bottom > 0, top / np.where(bottom > 0, bottom, 1), otherwise)


def refuse_any(invalid: Mask, years: list[int], code: str, message: str) -> None:
    """Raise an error for the first year with an invalid value. Year is the first axis, and `message` has {year}."""
    if invalid.any():
        raise InputError(message.format(year=years[np.argwhere(invalid)[0, 0]]), code=code)


def refuse_missing(values: Array, years: list[int], section: str, noun: str = "value") -> None:
    """Raise an error for the first year with a missing or negative value. Year is the first axis."""
    refuse_any(
        ~(values >= 0), years, "missing-value", f"{section} has a missing or negative {noun} in {{year}}."
    )


def _survival(caught: Array, natural: Array, uses_pope: bool) -> Array:
    """Return the share that survives a season in which the share `caught` was taken."""
    if uses_pope:
        return (np.exp(-natural / 2) - caught) * np.exp(-natural / 2)
    fishing = np.broadcast_to(caught, np.broadcast_shapes(caught.shape, natural.shape)).copy()
    # Catch is concave in F, so Newton's steps rise steadily to the root.
    for _ in range(40):
        total = fishing + natural
        dying = baranov_catch(1, 1, total)
        step = (caught - fishing * dying) / (dying * natural / total + fishing / total * np.exp(-total))
        fishing += step
        if not (np.abs(step) > 1e-12).any():
            break
    return np.exp(-fishing - natural)


def listed_mortality(report: ReportFile, layout: RunLayout, section: str, years: list[int]) -> Array:
    """Return M by year, season, morph and age, with NaN where the section has none. Most versions list one year."""
    shape = (len(years), len(layout.seasons), len(layout.morphs), layout.ages)
    table = report.table(section, "seas")
    if table is None or not table.bins:
        return np.full(shape, np.nan)
    if "morph" in table.columns:
        return carried_forward(table.at_age(layout.ages, yr=years, seas=layout.seasons, morph=layout.morphs))
    birth = "settlement" if "settlement" in table.columns else "birthseas"
    births = starting_numbers(report).arranged([birth], morph=layout.morphs).ravel()
    rows = [
        table.where("sex", sex).where(birth, f"{born:g}").at_age(layout.ages, seas=layout.seasons)
        for sex, born in zip(layout.sex_of_morph, births, strict=True)
    ]
    return np.broadcast_to(np.stack(rows, axis=1), shape).copy()


def _unexplained_loss(numbers: Array, survival: Array) -> Array:
    """Return the log of the expected survivors over those that start the next season. `numbers` has one more year."""
    expected = (numbers[:-1] * survival).sum(axis=2)
    present = numbers.sum(axis=2)
    found = np.empty_like(expected)
    found[:, :-1] = present[:-1, 1:]
    found[:, -1, :, :-1] = present[1:, 0, :, 1:]
    # At the year's end, the last two ages merge in the plus group.
    found[:, -1, :, -1] = found[:, -1, :, -2]
    expected[:, -1, :, -2:] = expected[:, -1, :, -2:].sum(axis=-1, keepdims=True)
    return np.log(np.where(expected > 0, ratio(expected, found, np.nan), np.nan))


def _mortality_and_survival(
    report: ReportFile, layout: RunLayout, numbers: Array, caught: Array, diagnostics: list[Diagnostic]
) -> tuple[Array, Array]:
    """Return M and survival. If the listed M does not explain how cohorts decline, solve for the M that does."""

    def survival(natural: Array) -> Array:
        return _survival(caught, (natural * layout.durations[:, None, None])[:, :, None], layout.uses_pope)

    listed = listed_mortality(report, layout, "Natural_Mortality", layout.years)
    natural = np.where(listed > 0, listed, _FIRST_GUESS_AT_M)
    loss = _unexplained_loss(numbers, survival(natural))
    if ((np.abs(loss) > _ROUNDING) | ~(listed > 0)).any():
        unknown = np.isnan(loss)
        for _ in range(6):
            slope = (_unexplained_loss(numbers, survival(natural + 1e-5)) - loss) / 1e-5
            natural = np.maximum(natural - np.nan_to_num(loss / slope), 1e-6)
            loss = _unexplained_loss(numbers, survival(natural))
        natural[-1] = np.where(unknown[-1], natural[-2], natural[-1])
        refuse_any(
            (np.abs(loss) > _ROUNDING) | ~(natural < 20),
            layout.years,
            "inconsistent-numbers",
            "The cohorts in NUMBERS_AT_AGE decline in {year} in a way that CATCH_AT_AGE and M cannot explain.",
        )
        year = layout.years[np.argmax((~(np.abs(natural - listed) < _ROUNDING)).any(axis=(1, 2, 3)))]
        template = (
            "Natural_Mortality is missing, or does not explain how cohorts decline in {year}, so M was solved from "
            "their numbers and catch. That is expected if M varies by year, since most versions list only one."
        )
        diagnostics.append(warning("m-solved", template, year=year))
    return natural, survival(natural)


def selex_rows(
    report: ReportFile, layout: RunLayout, factor: str, fleets: list[int], years: list[int]
) -> Array:
    """Return one kind of row of AGE_SELEX, by fleet, year, season, morph and age."""
    rows = report.required("AGE_SELEX", "factor").where("factor", factor)
    if len(fleets) == 1:
        rows = rows.where("fleet", fleets[0])  # faster, when there are many surveys
    return rows.at_age(layout.ages, fleet=fleets, yr=years, seas=layout.seasons, morph=layout.morphs)


def listed_weight(report: ReportFile, layout: RunLayout, years: list[int]) -> Array | None:
    """Return weight at the start of each season, by year, season, morph and age, or None if any is missing."""
    if table := report.table("MEAN_BODY_WT(Begin)", "morph"):
        weight = carried_forward(
            table.at_age(layout.ages, yr=years, seas=layout.seasons, morph=layout.morphs)
        )
        if (weight >= 0).all() and weight.any(axis=(1, 2, 3)).all():
            return weight
    return None


def _weight(report: ReportFile, layout: RunLayout, numbers: Array, diagnostics: list[Diagnostic]) -> Array:
    all_years = list(range(layout.start_year, layout.years[-1] + 1))
    if (weight := listed_weight(report, layout, all_years)) is not None:
        return weight[-len(layout.years) :]
    if table := report.table("BIOMASS_AT_AGE", "beg/mid"):
        biomass = table.where("beg/mid", "B").at_age(
            layout.ages, yr=layout.years, seas=layout.seasons, area=layout.areas, morph=layout.morphs
        )
        if (biomass >= 0).all():
            return ratio(biomass.sum(axis=2), numbers.sum(axis=2))
    template = (
        "MEAN_BODY_WT and BIOMASS_AT_AGE are missing or incomplete, so catch weights are used as stock weights. "
        "That affects biomass, but not SSB or catch."
    )
    diagnostics.append(warning("no-stock-weights", template))
    selected = selex_rows(report, layout, "bodywt", layout.fishing, layout.years)
    return ratio(np.where(selected > 0, selected, 0).sum(axis=0), (selected > 0).sum(axis=0))


def _catch(report: ReportFile, layout: RunLayout) -> tuple[Array, Array]:
    """Return the dead catch in numbers by fleet, and by area."""
    table = report.required("CATCH_AT_AGE", "fleet")
    if "type" in table.columns:
        table = table.where("type", "dead")
    axes = {"fleet": layout.fishing, "yr": layout.years, "seas": layout.seasons, "morph": layout.morphs}
    catch = table.at_age(layout.ages, **axes)
    areas = table.arranged(["area"], fleet=layout.fishing).ravel()
    # A fleet with no rows at all took nothing. Its catch in TIME_SERIES is checked later.
    catch[np.isnan(areas)] = 0
    refuse_missing(catch.swapaxes(0, 1), layout.years, "CATCH_AT_AGE")
    return catch, np.stack([catch[areas == area].sum(axis=0) for area in layout.areas], axis=2)


def read_seasons(report: ReportFile, layout: RunLayout, diagnostics: list[Diagnostic]) -> Seasons:
    """Read the stock by season. F is calculated from the catch, because not every version reports it."""
    years = layout.years
    with_next = starting_numbers(report).at_age(
        layout.ages, yr=[*years, years[-1] + 1], seas=layout.seasons, area=layout.areas, morph=layout.morphs
    )
    numbers = with_next[:-1]
    refuse_missing(numbers, years, "NUMBERS_AT_AGE")
    catch, by_area = _catch(report, layout)
    too_many = "CATCH_AT_AGE takes more fish in {year} than NUMBERS_AT_AGE has."
    refuse_any((by_area >= numbers) & (by_area > 0), years, "catch-exceeds-numbers", too_many)
    natural, survival = _mortality_and_survival(
        report, layout, with_next, ratio(by_area, numbers), diagnostics
    )
    refuse_any(~(survival > 0), years, "catch-exceeds-numbers", too_many)
    return Seasons(
        numbers, with_next[-1], catch, natural, survival, _weight(report, layout, numbers, diagnostics)
    )
