"""Finds single values that look like slips, and names their year and age. These warn; the user decides.

Real numbers at age and F can lie a hundred times from their age's median, so they are judged by their cohort.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..estimation.assessment import Assessment
from ..estimation.level_shifts import step_in, step_words
from ..formats.assessment.age_tables import SurveyTable
from ..formats.assessment.roles import ROLE_NAMES
from ..formats.grid import listed
from ..numerals import number

HIGH_F = 5
_FAR = 6  # under 10, so that a slipped decimal point is found in a value that was on the low side
_VERY_FAR = 30
_GROWTH = 1.5  # state-space assessments let a cohort grow a little
_MATURITY_JUMP = 0.6
_CHECK = "Check for a slip."


def _neighbours(table: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The lower and the higher of the rows before and after each."""
    before, after = table.shift(1), table.shift(-1)
    return before.combine(after, np.fmin), before.combine(after, np.fmax)


def _stands_out(table: pd.DataFrame) -> pd.DataFrame:
    """Far from its column's median and from both neighbouring years, on the same side."""
    (lower, higher), median = _neighbours(table), table.median()
    is_high = (table > _FAR * higher) & (table > _FAR * median)
    return is_high | ((table < lower / _FAR) & (table < median / _FAR))


def _cells(mask: pd.DataFrame) -> list[tuple[int, int]]:
    """Years and ages, the latest year first, since the projection starts from it."""
    rows, columns = np.nonzero(mask.to_numpy()[::-1])
    return list(zip(mask.index.to_numpy()[::-1][rows], mask.columns.to_numpy()[columns], strict=True))


def _show(value: object) -> str:
    return number(float(np.asarray(value)))


def _unusual(name: str, table: pd.DataFrame, mask: pd.DataFrame) -> list[str]:
    median = table.median()
    cells = [
        f"{_show(table.loc[year, age])} in {year} at age {age} (usually {_show(median[age])})"
        for year, age in _cells(mask)
    ]
    return [f"{name} has {listed(cells)}. {_CHECK}"] if cells else []


def _odd_biology(name: str, table: pd.DataFrame, rises_with_age: bool) -> list[str]:
    """Weights and M change slowly, from year to year and from age to age."""
    median = table.median()
    ratio = table.where(table > 0) / median.where(median > 0)
    # The smallest fish are poorly sampled, and count for little.
    lowest = pd.Series(np.where(median < median.max() / 20, 1 / _VERY_FAR, 1 / _FAR), median.index)
    found = _unusual(name, table, (ratio > _FAR) | (ratio < lowest) | ((table == 0) & (median > 0)))

    by_age = median[median > 0].to_frame()
    lower, higher = _neighbours(by_age)
    is_high, is_low = (by_age > _FAR * higher).iloc[:, 0], (by_age < lower / _FAR).iloc[:, 0]
    if len(by_age) < 4:
        return found
    if rises_with_age:
        is_low.iloc[0] = False
    # An end has one neighbour, and is not to blame if that neighbour is the odd one.
    odd = is_high | is_low
    odd.iloc[[0, -1]] &= ~odd.iloc[[1, -2]].to_numpy()
    if odd.any():
        ages = listed(f"{_show(median[age])} at age {age}" for age in odd.index[odd])
        found.append(f"{name} has {ages}, over {_FAR} times above or below the ages beside it. {_CHECK}")
    return found


def _odd_maturity(name: str, table: pd.DataFrame) -> list[str]:
    lower, higher = _neighbours(table)
    jumps = (table > higher + _MATURITY_JUMP) | (table < lower - _MATURITY_JUMP)
    found = _unusual(name, table, jumps)
    median = table.median()
    if falls := list(median.index[median.diff() < -_MATURITY_JUMP]):
        found.append(f"{name} falls sharply at age {listed(falls)}. {_CHECK}")
    return found


def _from_last_year(table: pd.DataFrame) -> pd.DataFrame:
    """Each cohort's value of the year before. The plus group also keeps its own."""
    moved = table.shift(1).shift(1, axis=1)
    moved.iloc[:, -1] += table.iloc[:, -1].shift(1)
    return moved


def _survivors(assessment: Assessment) -> pd.DataFrame:
    alive = assessment.numbers * np.exp(-assessment.total_mortality)
    return _from_last_year(alive.reindex(assessment.years))


def cohorts_add_up(assessment: Assessment) -> bool:
    """Whether the typical cohort declines as F and M imply."""
    ratios = (assessment.numbers / _survivors(assessment)).to_numpy()[:, :-1]
    usable = ratios[np.isfinite(ratios) & (ratios > 0)]
    return not len(usable) or bool(np.median(np.abs(np.log(usable))) <= 0.2)


def _odd_fishing(assessment: Assessment) -> pd.DataFrame:
    """An F that no stock survives, or that stands out and is not borne out by its cohort's next year."""
    f = assessment.fishing_mortality
    misfit = (assessment.numbers / _survivors(assessment)).where(lambda ratio: ratio > 0).apply(np.log)
    following = misfit.shift(-1).shift(-1, axis=1)
    following.iloc[:, -1] = following.iloc[:, -2]
    excess = f - f.median()
    is_borne_out = following.reindex_like(f) / excess < 0.5
    is_odd = _stands_out(f) & (excess.abs() > 0.1) & ~is_borne_out
    # A whole year of zeros is a closure.
    is_odd.loc[~f.any(axis=1)] = False
    return is_odd | ((f > HIGH_F) & (f.median() <= HIGH_F))


def _odd_cohorts(assessment: Assessment, name: str, odd_f: pd.DataFrame) -> list[str]:
    numbers, expected = assessment.numbers, _survivors(assessment)
    before = _from_last_year(numbers)
    # Where the cohorts never add up there is already a warning, and only the worst are worth another.
    far, growth = (_FAR, _GROWTH) if cohorts_add_up(assessment) else (_VERY_FAR, _FAR)
    rounding = 2 if (numbers.fillna(0) % 1 == 0).all(axis=None) else 0
    is_odd = (numbers > growth * before) | (numbers > far * expected) | (numbers < expected / far)
    is_odd &= (numbers - expected).abs() > np.maximum(numbers.median() / 20, rounding)
    # One slip also puts its cohort's next year out.
    slips = is_odd | odd_f.reindex(numbers.index, fill_value=False)
    is_odd &= ~(_from_last_year(slips.astype(float)) > 0)
    cells = [
        f"{_show(numbers.loc[year, age])} in {year} at age {age} (from {_show(before.loc[year, age])} in "
        f"{year - 1} at age {age - 1}{'+' if age == assessment.ages[-1] else ''})"
        for year, age in _cells(is_odd)
    ]
    if not cells:
        return []
    return [
        f"{name}: a cohort grows, or changes far from what F and M imply. In thousands: {listed(cells)}. {_CHECK}"
    ]


def _odd_last_recruits(name: str, numbers: pd.DataFrame) -> list[str]:
    """They have no cohort to be judged by."""
    earlier, last = numbers.iloc[:-1, 0], numbers.iloc[-1, 0]
    mask = pd.DataFrame(False, numbers.index, numbers.columns)
    highest = max(_FAR * earlier.median(), 3 * earlier.max())
    lowest = min(earlier.median() / _FAR, earlier.min() / 3)
    mask.iloc[-1, 0] = bool(np.asarray(last) > highest or np.asarray(last) < lowest)
    return _unusual(f"{name}, in thousands,", numbers, mask)


def wild_cells(assessment: Assessment, names: Mapping[str, str]) -> list[str]:
    """`names` gives the table that each role was read from."""
    name = ROLE_NAMES | dict(names)
    odd_f = _odd_fishing(assessment)
    found = [
        *_odd_cohorts(assessment, name["numbers"], odd_f),
        *_odd_last_recruits(name["numbers"], assessment.numbers),
        *_unusual(name["fishing_mortality"], assessment.fishing_mortality, odd_f),
        *_odd_biology(f"{name['weight']}, in kg,", assessment.weight, rises_with_age=True),
        *_odd_biology(name["natural_mortality"], assessment.natural_mortality, rises_with_age=False),
    ]
    if assessment.maturity is not None:
        found += _odd_maturity(name["maturity"], assessment.maturity)
    if "catch_weight" in names:
        found += _odd_biology(f"{name['catch_weight']}, in kg,", assessment.catch_weight, rises_with_age=True)
    return found


def odd_at_age(name: str, key: str, table: pd.DataFrame) -> list[str]:
    """For a table of a case's stock, which goes by `key` in the case file."""
    if key == "maturity":
        return _odd_maturity(name, table)
    if key == "selectivity":
        # It is noisy at the ages that are hardly fished, so only a value that dwarfs the rest counts.
        return _unusual(name, table, table > _FAR * table.max(axis=1).median())
    return _odd_biology(name, table, rises_with_age=key != "natural_mortality")


def odd_catches(name: str, catch: pd.DataFrame, in_weight: pd.Series) -> list[str]:
    """A wild year or cell in the catch at age. A strong year class is no slip, since it shows at the next age too."""
    totals = in_weight[in_weight > 0]
    is_odd_year = _stands_out(totals.to_frame()).iloc[:, 0]
    years = [f"{_show(value)} t in {year}" for year, value in totals[is_odd_year].items()]
    found = [f"{name} comes to {listed(years)} (usually {_show(totals.median())}). {_CHECK}"] if years else []
    catch = catch.where(catch > 0)
    # Against its age's median, a cell should be near those beside it in its age or its cohort.
    excess = catch / catch.median()
    beside = [excess.shift(step).shift(older, axis=1) for step in (1, -1) for older in (0, step)]
    lowest, highest = (combine.reduce([*beside, excess * 0 + 1]) for combine in (np.fmin, np.fmax))
    is_odd = (excess > _VERY_FAR * highest) | (excess < lowest / _FAR / _VERY_FAR)
    is_odd.loc[(is_odd.mean(axis=1) > 0.5) & catch.index.isin(totals.index[is_odd_year])] = False
    return found + _unusual(name, catch, is_odd)


def odd_survey_values(
    survey: SurveyTable, index: Mapping[int, float], stock: Mapping[int, float] | None
) -> list[str]:
    """Zeros, wild years and steps in a survey's index of biomass. `stock` is the assessed biomass by year."""
    name, found = f"{survey.source}: survey {survey.name}", []
    if zeros := [year for year, value in index.items() if value == 0]:
        found.append(
            f"{name} is 0 in {listed(zeros)}, which counts as no fish. Write NA if there was no survey."
        )
    positive = pd.Series({year: value for year, value in sorted(index.items()) if value > 0})
    ratio = positive / positive.median()
    is_odd = _stands_out(positive.to_frame()).iloc[:, 0] | (ratio > _VERY_FAR) | (ratio < 1 / _VERY_FAR)
    excess = (survey.values / survey.values.median()).fillna(0)
    cells = []
    for year, value in positive[is_odd].items():
        is_one_age = len(excess.columns) > 1 and value > positive.median()
        age = f", most of all at age {excess.T[year].idxmax()}" if is_one_age else ""
        cells.append(f"{_show(value)} in {year}{age}")
    if cells:
        found.append(f"{name} has {listed(cells)} (usually {_show(positive.median())}). {_CHECK}")
    if step := step_in(index, stock):
        found.append(f"{name} {step_words(*step)}")
    return found
