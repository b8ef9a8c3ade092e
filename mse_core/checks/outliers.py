"""Warns of single values that may be typing errors, and names their year and age.

Real numbers at age and F can be a hundred times their age's median, so they are compared with their cohort.
"""

from collections.abc import Mapping
from statistics import median
from typing import Any

import numpy as np
import pandas as pd

from ..diagnostics import Diagnostic, warning
from ..estimation.assessment import Assessment
from ..numerals import number, times
from ..wording import first_few

HIGH_F = 5
FAR_RATIO = 30  # halfway to a factor of 1,000, on a log scale
_OUTLIER_RATIO = 6  # under 10, so that a misplaced decimal point is found even in a low value
_COHORT_GROWTH = 1.5  # state-space assessments let a cohort grow a little
_MATURITY_JUMP = 0.6
# A level shift: the ratio of the medians before and after it, and that of the two years beside it.
_SHIFT_RATIO = 5
_SHIFT_JUMP = 4
_SHIFT_YEARS = 3


def _neighbours(table: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the lower and the higher of the rows before and after each row."""
    before = table.shift(1)
    after = table.shift(-1)
    return np.fmin(before, after), np.fmax(before, after)  # type: ignore[return-value]


def _is_spike(table: pd.DataFrame) -> pd.DataFrame:
    """Return which cells are far from their column's median and from both adjacent years, in one direction."""
    lower, higher = _neighbours(table)
    usual = table.median()
    is_high = (table > _OUTLIER_RATIO * higher) & (table > _OUTLIER_RATIO * usual)
    return is_high | ((table < lower / _OUTLIER_RATIO) & (table < usual / _OUTLIER_RATIO))


def _cells(mask: pd.DataFrame) -> list[tuple[Any, Any]]:
    """Return the year and age of each true cell. The latest comes first, as the projection starts from it."""
    rows, columns = np.nonzero(mask.to_numpy()[::-1])
    return list(zip(mask.index[::-1][rows].tolist(), mask.columns[columns].tolist(), strict=True))


def _outlier(code: str, name: str, found: list[str], **values: Any) -> list[Diagnostic]:
    template = "{table} has {found}. Check for a typing error."
    return [warning(code, template, table=name, found=first_few(found), **values)] if found else []


def _outlying_cells(name: str, table: pd.DataFrame, mask: pd.DataFrame) -> list[Diagnostic]:
    cells = _cells(mask)
    found = [
        f"{number(table[age][year])} in {year} at age {age} (usually {number(table[age].median())})"
        for year, age in cells
    ]
    return _outlier("outlier", name, found, cells=cells)


def _check_weight_or_m(name: str, table: pd.DataFrame, rises_with_age: bool) -> list[Diagnostic]:
    """Check weights or M, which should change slowly from year to year and from age to age."""
    usual = table.median()
    ratio = table.where(table > 0) / usual.where(usual > 0)
    # The smallest fish are poorly sampled, and add little to biomass.
    lowest = pd.Series(np.where(usual < usual.max() / 20, 1 / FAR_RATIO, 1 / _OUTLIER_RATIO), usual.index)
    is_outlier = (ratio > _OUTLIER_RATIO) | (ratio < lowest) | ((table == 0) & (usual > 0))
    diagnostics = _outlying_cells(name, table, is_outlier)

    by_age = usual[usual > 0].to_frame()
    if len(by_age) < 4:
        return diagnostics
    lower, higher = _neighbours(by_age)
    is_low = (by_age < lower / _OUTLIER_RATIO).iloc[:, 0]
    if rises_with_age:
        is_low.iloc[0] = False
    is_odd = is_low | (by_age > _OUTLIER_RATIO * higher).iloc[:, 0]
    # The first and last ages have one neighbour, which may itself be the outlier.
    is_odd.iloc[[0, -1]] &= ~is_odd.iloc[[1, -2]].to_numpy()
    ages = is_odd.index[is_odd].tolist()
    found = [
        f"{number(usual[age])} at age {age} (over {_OUTLIER_RATIO} times from the next ages)" for age in ages
    ]
    return diagnostics + _outlier("outlying-age", name, found, ages=ages)


def _check_maturity(name: str, table: pd.DataFrame) -> list[Diagnostic]:
    lower, higher = _neighbours(table)
    is_jump = (table > higher + _MATURITY_JUMP) | (table < lower - _MATURITY_JUMP)
    ages = table.columns[table.median().diff() < -_MATURITY_JUMP].tolist()
    falls = _outlier("outlying-age", name, [f"a sharp fall at age {age}" for age in ages], ages=ages)
    return _outlying_cells(name, table, is_jump) + falls


def check_biology(name: str, kind: str, table: pd.DataFrame) -> list[Diagnostic]:
    """Check a table of weights, M, maturity or selectivity, by year and age. `kind` says which it is."""
    if kind == "maturity":
        return _check_maturity(name, table)
    if kind == "selectivity":
        # It is noisy at ages that are hardly fished, so only a value far above the usual peak counts.
        return _outlying_cells(name, table, table > _OUTLIER_RATIO * table.max(axis=1).median())
    return _check_weight_or_m(name, table, rises_with_age=kind != "natural_mortality")


def _a_year_older(table: pd.DataFrame) -> pd.DataFrame:
    """Move each value to its cohort's cell in the next year. The plus group also keeps its own."""
    moved = table.shift(1).shift(1, axis=1)
    moved.iloc[:, -1] += table.iloc[:, -1].shift(1)
    return moved


def _is_outlying_f(f: pd.DataFrame, log_misfit: pd.DataFrame) -> pd.DataFrame:
    """Return where F is impossibly high, or is a spike that its cohort's numbers do not confirm."""
    next_year = log_misfit.shift(-1).shift(-1, axis=1)
    next_year.iloc[:, -1] = next_year.iloc[:, -2]
    excess = f - f.median()
    is_confirmed = next_year.reindex_like(f) / excess < 0.5
    is_outlier = _is_spike(f) & (excess.abs() > 0.1) & ~is_confirmed
    # A whole year of zeros is a closure.
    is_outlier.loc[~f.any(axis=1)] = False
    return is_outlier | ((f > HIGH_F) & (f.median() <= HIGH_F))


def check_cohorts(assessment: Assessment, numbers_name: str, fishing_name: str) -> list[Diagnostic]:
    """Check that N and F agree along each cohort. The names are those of their tables."""
    numbers = assessment.numbers
    expected = _a_year_older(numbers * np.exp(-assessment.total_mortality))
    log_misfit = (numbers / expected).where(lambda ratio: ratio > 0).apply(np.log)
    below_plus_group = log_misfit.to_numpy()[:, :-1]
    usable = below_plus_group[np.isfinite(below_plus_group)]
    diagnostics = []
    most_ratio = _OUTLIER_RATIO
    most_growth = _COHORT_GROWTH
    if len(usable) and np.median(np.abs(usable)) > 0.2:
        template = (
            "The cohorts do not decline at the rate that F and M imply. Are N, F and M from one assessment?"
        )
        diagnostics.append(warning("cohorts-disagree", template))
        # After that warning, only the worst cells need another.
        most_ratio = FAR_RATIO
        most_growth = _OUTLIER_RATIO

    is_odd_f = _is_outlying_f(assessment.fishing_mortality, log_misfit)
    before = _a_year_older(numbers)
    rounding = 2 if (numbers.fillna(0) % 1 == 0).all(axis=None) else 0
    is_odd = (numbers > most_growth * before) | (numbers > most_ratio * expected)
    is_odd |= numbers < expected / most_ratio
    is_odd &= (numbers - expected).abs() > np.maximum(numbers.median() / 20, rounding)
    # One wrong value also makes its cohort look wrong in the next year.
    causes = is_odd | is_odd_f.reindex(numbers.index, fill_value=False)
    cells = _cells(is_odd & ~(_a_year_older(causes.astype(float)) > 0))
    found = [
        f"{number(numbers[age][year])} in {year} at age {age} (from {number(before[age][year])} in {year - 1} at "
        f"age {age - 1}{'+' if age == assessment.ages[-1] else ''}, and F and M leave {number(expected[age][year])})"
        for year, age in cells
    ]
    in_thousands = f"{numbers_name}, in thousands,"
    return [
        *diagnostics,
        *_outlier("outlier", in_thousands, found, cells=cells),
        *_check_last_recruits(in_thousands, numbers.iloc[:, :1]),
        *_outlying_cells(fishing_name, assessment.fishing_mortality, is_odd_f),
    ]


def _check_last_recruits(name: str, recruits: pd.DataFrame) -> list[Diagnostic]:
    """Compare the last recruits with the earlier ones, since they have no cohort yet."""
    earlier = recruits.iloc[:-1, 0]
    highest = max(_OUTLIER_RATIO * earlier.median(), 3 * earlier.max())
    lowest = min(earlier.median() / _OUTLIER_RATIO, earlier.min() / 3)
    return _outlying_cells(name, recruits, ((recruits > highest) | (recruits < lowest)).tail(1))


def check_catch_at_age(name: str, catch: pd.DataFrame, tonnes: "pd.Series[float]") -> list[Diagnostic]:
    """Check the yearly totals and the cells. A strong year class is no outlier, as it shows at the next age too."""
    totals = tonnes[tonnes > 0]
    years = totals.index[_is_spike(totals.to_frame()).iloc[:, 0]].tolist()
    found = [
        f"a total of {number(totals[year])} t in {year} (usually {number(totals.median())})" for year in years
    ]
    catch = catch.where(catch > 0)
    # Relative to its age's median, a cell should be near the adjacent cells of its age or its cohort.
    excess = catch / catch.median()
    adjacent = [excess.shift(step).shift(older, axis=1) for step in (1, -1) for older in (0, step)]
    lowest = np.fmin.reduce([*adjacent, excess * 0 + 1])
    highest = np.fmax.reduce([*adjacent, excess * 0 + 1])
    is_outlier = (excess > FAR_RATIO * highest) | (excess < lowest / _OUTLIER_RATIO / FAR_RATIO)
    is_outlier.loc[(is_outlier.mean(axis=1) > 0.5) & catch.index.isin(years)] = False
    return _outlier("outlying-year", name, found, years=years) + _outlying_cells(name, catch, is_outlier)


def check_index(
    name: str,
    index: Mapping[int, float],
    biomass: Mapping[int, float] | None,
    at_age: pd.DataFrame | None = None,
) -> list[Diagnostic]:
    """Check a survey's index for zeros, outliers and a level shift. `biomass` is the assessed stock by year."""
    diagnostics = []
    if zeros := [year for year, value in index.items() if value == 0]:
        template = "{table} is 0 in {years}, which counts as no fish. Write NA if there was no survey."
        diagnostics.append(warning("index-is-zero", template, table=name, years=first_few(zeros)))
    positive = pd.Series({year: value for year, value in sorted(index.items()) if value > 0})
    ratio = positive / positive.median()
    is_outlier = _is_spike(positive.to_frame()).iloc[:, 0] | (ratio > FAR_RATIO) | (ratio < 1 / FAR_RATIO)
    years = positive.index[is_outlier].tolist()
    found = []
    for year in years:
        age = ""
        if at_age is not None and len(at_age.columns) > 1 and ratio[year] > 1:
            age = f", most of all at age {(at_age / at_age.median()).fillna(0).T[year].idxmax()}"
        found.append(f"{number(positive[year])} in {year}{age} (usually {number(positive.median())})")
    diagnostics += _outlier("outlying-year", name, found, years=years)
    return diagnostics + check_level_shift(name, index, biomass)


def check_level_shift(
    name: str, series: Mapping[int, float], biomass: Mapping[int, float] | None = None
) -> list[Diagnostic]:
    """Warn if a series moves to a new level and stays there, unless the stock's `biomass` does so too."""
    years = sorted(year for year, value in series.items() if value > 0)
    sizes = {year: size for year, size in (biomass or {}).items() if size > 0}
    nearest = [sizes[min(sizes, key=lambda other: abs(other - year))] if sizes else 1 for year in years]
    relative = [series[year] / size for year, size in zip(years, nearest, strict=True)]
    # A change in the last year alone is an outlier, and not a shift.
    for at in range(len(years) - 2, 1, -1):
        level = median(relative[max(at - _SHIFT_YEARS, 0) : at])
        factor = median(relative[at : at + _SHIFT_YEARS]) / level
        jump = relative[at] / relative[at - 1]
        is_up = factor > _SHIFT_RATIO and jump > _SHIFT_JUMP and min(relative[at:]) > 2 * level
        is_down = factor < 1 / _SHIFT_RATIO and jump < 1 / _SHIFT_JUMP and max(relative[at:]) < level / 2
        if (is_up or is_down) and not 1 / 2 < series[years[at]] / series[years[at - 1]] < 2:
            template = (
                "{table} is about {times} its earlier level from {year} on. Check for a change of unit."
            )
            return [warning("level-shift", template, table=name, times=times(factor), year=years[at])]
    return []
