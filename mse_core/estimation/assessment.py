"""An age-structured assessment's tables, and the series that follow from them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ..model.stock import AgeRange

AtAgeInput = pd.DataFrame | Sequence[float] | np.ndarray | float


class Assessment:
    """`numbers` and `fishing_mortality` have years as their index and ages as their columns.

    The last age is a plus group. The other inputs are such tables too, or one row at age, or one number.
    Numbers times weight is biomass: thousands and kg give tonnes. `numbers` may run one year past
    `fishing_mortality`, and may have gaps in that last year.
    """

    def __init__(
        self,
        numbers: pd.DataFrame,
        fishing_mortality: pd.DataFrame,
        *,
        weight: AtAgeInput,
        maturity: AtAgeInput,
        natural_mortality: AtAgeInput,
        catch_weight: AtAgeInput | None = None,
        f_before_spawning: float = 0,
        m_before_spawning: float = 0,
        fbar_ages: AgeRange | None = None,
    ) -> None:
        self.years, self.ages = _consecutive("years", numbers.index), _consecutive("ages", numbers.columns)
        self.numbers = self._aligned("numbers", numbers, complete_until=self.years[-2])
        fishing = self._aligned("fishing_mortality", fishing_mortality, complete_until=self.years[-2])
        self.fishing_mortality = fishing.dropna()
        self.weight = self._aligned("weight", weight, self.years[-2]).ffill()
        self.maturity = self._aligned("maturity", maturity, self.years[-2]).ffill()
        self.natural_mortality = self._aligned("natural_mortality", natural_mortality, self.years[-2]).ffill()
        self.catch_weight = self.weight
        if catch_weight is not None:
            self.catch_weight = self._aligned("catch_weight", catch_weight, self.years[-2]).ffill()
        self.f_before_spawning, self.m_before_spawning = f_before_spawning, m_before_spawning
        self.fbar_ages = fbar_ages or self._well_selected_ages()
        if not self.ages[0] <= self.fbar_ages[0] <= self.fbar_ages[1] <= self.ages[-1]:
            raise InputError(
                f"The ages for mean F must be in order and within {self.ages[0]}-{self.ages[-1]}."
            )

    def _aligned(self, name: str, values: AtAgeInput, complete_until: int) -> pd.DataFrame:
        if isinstance(values, pd.DataFrame):
            table = values.reindex(index=self.years, columns=self.ages).astype(float)
        elif np.shape(values) in ((), (len(self.ages),)):
            cells = np.broadcast_to(np.asarray(values, dtype=float), (len(self.years), len(self.ages)))
            table = pd.DataFrame(cells, index=self.years, columns=self.ages)
        else:
            raise InputError(f"{name} has {np.size(values)} values, but there are {len(self.ages)} ages.")
        gaps = table.loc[:complete_until].isna()
        for faulty, fault in (
            (gaps, "has no value"),
            ((table < 0) | table.eq(np.inf), "is negative or infinite"),
        ):
            if faulty.any(axis=None):
                row, column = np.argwhere(faulty.to_numpy())[0]
                raise InputError(f"{name} {fault} for {self.years[row]} at age {self.ages[column]}.")
        return table

    def _well_selected_ages(self) -> AgeRange:
        """From the first to the last age with at least half the peak F of recent years, plus group aside."""
        recent = self.fishing_mortality.tail(10).mean().to_numpy()[:-1]
        if not recent.any():
            raise InputError("F is 0 at every age below the plus group in the last ten years.")
        well_selected = np.flatnonzero(recent >= recent.max() / 2)
        return self.ages[well_selected[0]], self.ages[well_selected[-1]]

    @property
    def total_mortality(self) -> pd.DataFrame:
        """A last year with no F is given the year before's."""
        return self.fishing_mortality.reindex(self.years).ffill() + self.natural_mortality

    @property
    def fbar(self) -> "pd.Series[float]":
        return self.fishing_mortality.loc[:, self.fbar_ages[0] : self.fbar_ages[1]].mean(axis=1)

    @property
    def ssb(self) -> "pd.Series[float]":
        fishing = self.total_mortality - self.natural_mortality
        alive = np.exp(-self.f_before_spawning * fishing - self.m_before_spawning * self.natural_mortality)
        return _totals((self.numbers * self.weight * self.maturity * alive).where(self.maturity > 0, 0))

    @property
    def catch(self) -> "pd.Series[float]":
        """What the tables imply by the catch equation."""
        total = self.total_mortality
        return _totals(
            self.numbers * self.catch_weight * self.fishing_mortality / total * (1 - np.exp(-total))
        )

    def biomass(self, at_age: Any = 1.0, timing: float = 0.0) -> "pd.Series[float]":
        """The biomass alive at `timing`, a share of the year, with each age counted `at_age` times."""
        counted = np.broadcast_to(at_age, self.numbers.shape)
        alive = self.numbers * np.exp(-timing * self.total_mortality)
        return _totals((alive * self.weight * counted).where(counted > 0, 0))

    def stock_recruit_pairs(self) -> pd.DataFrame:
        """By year of recruitment. A last year with no F is left out: its recruits are only a forecast."""
        spawners = self.ssb.reindex(self.years).shift(self.ages[0])
        pairs = pd.DataFrame({"spawners": spawners, "recruits": self.numbers[self.ages[0]]})
        pairs = pairs.loc[self.fishing_mortality.index]
        return pairs[(pairs > 0).all(axis=1)]


def _totals(table: pd.DataFrame) -> "pd.Series[float]":
    return table.sum(axis=1, skipna=False).dropna()


def _consecutive(what: str, labels: pd.Index) -> list[int]:
    if not pd.api.types.is_integer_dtype(labels) or len(labels) < 2 or (np.diff(labels) != 1).any():
        raise InputError(f"The {what} of the numbers at age must be two or more consecutive whole numbers.")
    return [int(label) for label in labels]


def by_year(series: "pd.Series[float]") -> dict[int, float]:
    kept = series.dropna()
    return dict(zip(map(int, kept.index), map(float, kept), strict=True))
