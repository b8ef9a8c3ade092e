"""An age-structured assessment's tables, and the series that follow from them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..dynamics.fishing import baranov_catch
from ..errors import InputError, shorten
from ..model.base import require_age_labels
from ..model.stock import AgeRange
from .assessment_metadata import AssessmentMetadata

AtAgeInput = pd.DataFrame | Sequence[float] | np.ndarray | float
TABLES = (
    *("numbers", "fishing_mortality", "weight", "natural_mortality", "catch_weight", "maturity", "fecundity"),
    *("f_before_spawning", "m_before_spawning", "landed"),
)
_ARGUMENTS = (*TABLES, "fbar_ages", "plus_group", "fleets", "stated")


class Assessment:
    """The results of an age-structured assessment, and the biology that it used.

    Every input other than N and F may be a DataFrame like them, one value for each age, or one number. A gap in
    the last year takes the value of the year before. The Assessment keeps its own copy of each input.

    Parameters
    ----------
    numbers : DataFrame
        Thousands of fish at the start of the year, with years as the index and ages as the columns. It may run
        one year past `fishing_mortality`, and may have gaps in that year.
    fishing_mortality : DataFrame
        F per year.
    weight : DataFrame, sequence or float
        The weight of a fish in the stock, in kg. Biomass and catch are then in tonnes.
    maturity : DataFrame, sequence or float, optional
        The share that is mature. Give this or `fecundity`.
    natural_mortality : DataFrame, sequence or float
        M per year.
    catch_weight : DataFrame, sequence or float, optional
        The weight of a fish in the catch, in kg. The default is `weight`.
    f_before_spawning, m_before_spawning : DataFrame, sequence or float
        The shares of the year's F and M that come before spawning.
    fbar_ages : (int, int), optional
        The first and last ages of mean F. The default is the ages that the fishery selects well.
    fecundity : DataFrame, sequence or float, optional
        What one fish adds to SSB, in place of weight times maturity.
    plus_group : bool
        Whether the last age includes all older fish. If not, fish die after it.
    landed : DataFrame, sequence or float, optional
        The share of the catch in weight that is not discarded.
    fleets : mapping, optional
        Each fleet's share of the catch in weight, by its name.
    stated : optional
        What an assessment's files say beyond these tables. The readers of files set it.

    Attributes
    ----------
    years, ages : list of int
    ssb, catch : Series
        In tonnes, by year.
    fbar : Series
        Mean F by year.
    catch_numbers : DataFrame
        Thousands of fish, from the catch equation.
    """

    def __init__(
        self,
        numbers: pd.DataFrame,
        fishing_mortality: pd.DataFrame,
        *,
        weight: AtAgeInput,
        maturity: AtAgeInput | None = None,
        natural_mortality: AtAgeInput,
        catch_weight: AtAgeInput | None = None,
        f_before_spawning: AtAgeInput = 0,
        m_before_spawning: AtAgeInput = 0,
        fbar_ages: AgeRange | None = None,
        fecundity: AtAgeInput | None = None,
        plus_group: bool = True,
        landed: AtAgeInput | None = None,
        fleets: Mapping[str, AtAgeInput] | None = None,
        stated: AssessmentMetadata | None = None,
    ) -> None:
        if (maturity is None) == (fecundity is None):
            raise InputError("Give maturity or fecundity, and not both.", code="maturity-or-fecundity")
        if not isinstance(numbers, pd.DataFrame):
            raise InputError(
                "numbers must be a DataFrame, with years as its index and ages as its columns.",
                code="bad-labels",
            )
        self.years = _consecutive("years", numbers.index)
        self.ages = _consecutive("ages", numbers.columns)
        self.stated = stated or AssessmentMetadata()
        self.plus_group = plus_group
        self.numbers = self._aligned("numbers", numbers)
        self.fishing_mortality = self._aligned("fishing_mortality", fishing_mortality).dropna()
        self.weight = self._carried("weight", weight)
        self.natural_mortality = self._carried("natural_mortality", natural_mortality)
        self.catch_weight = (
            self.weight.copy() if catch_weight is None else self._carried("catch_weight", catch_weight)
        )
        self.maturity = None if maturity is None else self._carried("maturity", maturity)
        self.fecundity = None if fecundity is None else self._carried("fecundity", fecundity)
        self.f_before_spawning = self._share("f_before_spawning", f_before_spawning)
        self.m_before_spawning = self._share("m_before_spawning", m_before_spawning)
        self.landed = None if landed is None else self._carried("landed", landed)
        self.fleets = {name: self._carried(f"fleet {name}", share) for name, share in (fleets or {}).items()}
        first, last = fbar_ages or self.stated.fbar_ages or self.well_selected_ages
        self.fbar_ages = (first, last)
        if not self.ages[0] <= first <= last <= self.ages[-1]:
            raise InputError(
                f"The ages for mean F must be in order and within {self.ages[0]}-{self.ages[-1]}, not {first}-{last}.",
                code="fbar-ages",
            )

    def __repr__(self) -> str:
        ages = f"{self.ages[0]}–{self.ages[-1]}{'+' if self.plus_group else ''}"
        return f"<Assessment: {self.years[0]}–{self.years[-1]}, ages {ages}>"

    def replace(self, **changes: Any) -> "Assessment":
        """Return a checked copy, with some of the constructor's arguments changed."""
        return Assessment(**{name: getattr(self, name) for name in _ARGUMENTS} | changes)

    def _carried(self, name: str, values: AtAgeInput) -> pd.DataFrame:
        return self._aligned(name, values).ffill()

    def _share(self, name: str, values: AtAgeInput) -> pd.DataFrame | float:
        """Return one number, or a table if the share varies."""
        table = self._carried(name, values)
        if (table > 1).any(axis=None):
            raise InputError(f"{name} must be a share from 0 to 1.", code="out-of-range")
        cells = table.to_numpy()
        return table if np.ptp(cells) else float(cells[0, 0])

    def _aligned(self, name: str, values: AtAgeInput) -> pd.DataFrame:
        """Return a copy of an input, as a table of the assessment's years and ages."""
        if isinstance(values, pd.DataFrame):
            if not (values.index.is_unique and values.columns.is_unique):
                raise InputError(f"{name} has a year or an age twice.", code="bad-labels")
            values = values.reindex(index=self.years, columns=self.ages)
        elif np.shape(values) not in ((), (len(self.ages),)):
            raise InputError(
                f"{name} has {np.size(values)} values, but there are {len(self.ages)} ages.",
                code="wrong-length",
            )
        else:
            require_age_labels(name, values, self.ages[0])
        try:
            cells = np.broadcast_to(np.asarray(values, dtype=float), (len(self.years), len(self.ages))).copy()
        except (TypeError, ValueError):
            raise InputError(f"{name} has a value that is not a number.", code="not-a-number") from None
        for is_invalid, problem, code in (
            (np.isnan(cells[:-1]), "has no value", "missing-values"),
            ((cells < 0) | np.isinf(cells), "is negative or infinite", "out-of-range"),
        ):
            if is_invalid.any():
                row, column = np.argwhere(is_invalid)[0]
                raise InputError(
                    f"{name} {problem} for {self.years[row]} at age {self.ages[column]}.", code=code
                )
        return pd.DataFrame(cells, self.years, self.ages)

    @property
    def well_selected_ages(self) -> AgeRange:
        """The first and last ages, below the oldest, that have at least half of the highest recent F."""
        fishing = self.fishing_mortality.iloc[:, :-1]
        fished = fishing[fishing.any(axis=1)]
        if fished.empty:
            raise InputError(
                "F is 0 in every year, at every age below the last, so nothing shows which ages a fishery would catch. "
                "Give one year a small F with the selectivity that you expect.",
                code="never-fished",
            )
        recent = fished.tail(10).mean().to_numpy()
        well_selected = np.flatnonzero(recent >= recent.max() / 2)
        return self.ages[well_selected[0]], self.ages[well_selected[-1]]

    @property
    def total_mortality(self) -> pd.DataFrame:
        """Z by year and age. A last year with no F takes that of the year before."""
        return self.fishing_mortality.reindex(self.years).ffill() + self.natural_mortality

    @property
    def fbar(self) -> "pd.Series[float]":
        return self.fishing_mortality.loc[:, self.fbar_ages[0] : self.fbar_ages[1]].mean(axis=1)

    @property
    def spawning_weight(self) -> pd.DataFrame:
        """What each fish adds to SSB."""
        return self.weight * self.maturity if self.maturity is not None else pd.DataFrame(self.fecundity)

    @property
    def ssb_at_age(self) -> pd.DataFrame:
        fishing = self.total_mortality - self.natural_mortality
        per_fish = self.spawning_weight
        alive = np.exp(-self.f_before_spawning * fishing - self.m_before_spawning * self.natural_mortality)
        return (self.numbers * per_fish * alive).where(per_fish > 0, 0)

    @property
    def ssb(self) -> "pd.Series[float]":
        return _totals(self.ssb_at_age)

    @property
    def parent_ssb(self) -> "pd.Series[float]":
        """SSB without age 0, as a projection counts it: a year's recruits cannot be their own parents."""
        return _totals(self.ssb_at_age.loc[:, max(self.ages[0], 1) :])

    @property
    def catch_numbers(self) -> pd.DataFrame:
        return baranov_catch(self.numbers, self.fishing_mortality, self.total_mortality)

    @property
    def catch(self) -> "pd.Series[float]":
        return self.catch_part(1.0)

    def catch_part(self, share: pd.DataFrame | float) -> "pd.Series[float]":
        """Return the catch in tonnes by year, counting `share` of each year and age."""
        return _totals(self.catch_numbers * self.catch_weight * share)

    def biomass(self, at_age: Any = 1.0, timing: float = 0.0) -> "pd.Series[float]":
        """Return the tonnes alive at `timing`, a share of the year, with each age weighted by `at_age`."""
        counted = np.broadcast_to(at_age, self.numbers.shape)
        alive = self.numbers * np.exp(-timing * self.total_mortality)
        return _totals((alive * self.weight * counted).where(counted > 0, 0))

    def stock_recruit_pairs(self) -> pd.DataFrame:
        """Return spawners and recruits by year of recruitment. A last year with no F is a forecast, and is left out."""
        spawners = self.parent_ssb.reindex(self.years).shift(self.ages[0])
        pairs = pd.DataFrame({"spawners": spawners, "recruits": self.numbers[self.ages[0]]})
        pairs = pairs.loc[self.fishing_mortality.index]
        return pairs[(pairs > 0).all(axis=1)]


def _totals(table: pd.DataFrame) -> "pd.Series[float]":
    return table.sum(axis=1, skipna=False).dropna()


def _consecutive(what: str, labels: pd.Index) -> list[int]:
    if not pd.api.types.is_integer_dtype(labels) or len(labels) < 2 or (np.diff(labels) != 1).any():
        raise InputError(
            f"The {what} of the numbers at age must be two or more consecutive integers, in increasing order. "
            f"They are {shorten(labels.tolist())}. Convert text to integers with astype(int).",
            code="bad-labels",
        )
    return [int(label) for label in labels]


def by_year(series: "pd.Series[float]") -> dict[int, float]:
    kept = series.dropna()
    return dict(zip(map(int, kept.index), map(float, kept), strict=True))
