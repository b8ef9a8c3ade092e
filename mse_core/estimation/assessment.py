"""An age-structured assessment's tables, and the series that follow from them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ..model.stock import AgeRange
from .assessment_metadata import AssessmentMetadata

AtAgeInput = pd.DataFrame | Sequence[float] | np.ndarray | float
TABLES = (
    *("numbers", "fishing_mortality", "weight", "natural_mortality", "catch_weight", "maturity", "fecundity"),
    *("f_before_spawning", "m_before_spawning", "landed"),
)
_ARGUMENTS = (*TABLES, "fbar_ages", "plus_group", "fleets", "stated")


class Assessment:
    """`numbers` and `fishing_mortality` have years as their index and ages as their columns.

    The other inputs are such tables too, or one row at age, or one number. Numbers times weight is biomass:
    thousands and kg give tonnes. `numbers` may run one year past `fishing_mortality`, and may have gaps in
    that last year. SSB counts each fish as weight times `maturity`, or else as its `fecundity`.
    Without a `plus_group`, fish die after the last age. `landed` is the share of the catch in weight that is
    not discarded, and `fleets` gives each fleet's share of it. `stated` is for the readers of files.
    `natural_mortality` is M a year, and `catch_weight` is `weight` unless given. `f_before_spawning` and
    `m_before_spawning` are the shares of each that come first. `fbar_ages` are the first and last of mean F.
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
            raise InputError("Give maturity or fecundity, and not both.")
        self.years, self.ages = _consecutive("years", numbers.index), _consecutive("ages", numbers.columns)
        self.stated, self.plus_group = stated or AssessmentMetadata(), plus_group
        self.numbers = self._aligned("numbers", numbers)
        self.fishing_mortality = self._aligned("fishing_mortality", fishing_mortality).dropna()
        self.weight = self._carried("weight", weight)
        self.natural_mortality = self._carried("natural_mortality", natural_mortality)
        self.catch_weight = (
            self.weight if catch_weight is None else self._carried("catch_weight", catch_weight)
        )
        self.maturity = None if maturity is None else self._carried("maturity", maturity)
        self.fecundity = None if fecundity is None else self._carried("fecundity", fecundity)
        self.f_before_spawning = self._share("f_before_spawning", f_before_spawning)
        self.m_before_spawning = self._share("m_before_spawning", m_before_spawning)
        self.landed = None if landed is None else self._carried("landed", landed)
        self.fleets = {name: self._carried(f"fleet {name}", share) for name, share in (fleets or {}).items()}
        self.fbar_ages = fbar_ages or self.stated.fbar_ages or self.well_selected_ages
        if not self.ages[0] <= self.fbar_ages[0] <= self.fbar_ages[1] <= self.ages[-1]:
            raise InputError(
                f"The ages for mean F must be in order and within {self.ages[0]}-{self.ages[-1]}."
            )

    def replace(self, **changes: Any) -> "Assessment":
        """A checked copy, with some of the constructor's arguments changed."""
        return Assessment(**{name: getattr(self, name) for name in _ARGUMENTS} | changes)

    def _carried(self, name: str, values: AtAgeInput) -> pd.DataFrame:
        """A gap in the last year takes the year before's value."""
        return self._aligned(name, values).ffill()

    def _share(self, name: str, values: AtAgeInput) -> pd.DataFrame | float:
        """One number, unless it varies."""
        table = self._carried(name, values)
        if (table > 1).any(axis=None):
            raise InputError(f"{name} must be a share from 0 to 1.")
        cells = table.to_numpy()
        return table if np.ptp(cells) else float(cells[0, 0])

    def _aligned(self, name: str, values: AtAgeInput) -> pd.DataFrame:
        if isinstance(values, pd.DataFrame):
            table = values.reindex(index=self.years, columns=self.ages).astype(float)
        elif np.shape(values) in ((), (len(self.ages),)):
            cells = np.broadcast_to(np.asarray(values, dtype=float), (len(self.years), len(self.ages)))
            table = pd.DataFrame(cells, index=self.years, columns=self.ages)
        else:
            raise InputError(f"{name} has {np.size(values)} values, but there are {len(self.ages)} ages.")
        gaps = table.iloc[:-1].isna()
        for faulty, fault in (
            (gaps, "has no value"),
            ((table < 0) | table.eq(np.inf), "is negative or infinite"),
        ):
            if faulty.any(axis=None):
                row, column = np.argwhere(faulty.to_numpy())[0]
                raise InputError(f"{name} {fault} for {self.years[row]} at age {self.ages[column]}.")
        return table

    @property
    def well_selected_ages(self) -> AgeRange:
        """From the first to the last age with at least half the peak F of recent years, plus group aside."""
        fishing = self.fishing_mortality.iloc[:, :-1]
        fished = fishing[fishing.any(axis=1)]
        if fished.empty:
            raise InputError(
                "F is 0 in every year, at every age below the last, so nothing shows which ages a fishery would catch. "
                "Give one year a small F with the selectivity that you expect."
            )
        recent = fished.tail(10).mean().to_numpy()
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
    def spawning_weight(self) -> pd.DataFrame:
        """What each fish adds to SSB."""
        return self.weight * self.maturity if self.maturity is not None else pd.DataFrame(self.fecundity)

    @property
    def ssb_at_age(self) -> pd.DataFrame:
        fishing, each = self.total_mortality - self.natural_mortality, self.spawning_weight
        alive = np.exp(-self.f_before_spawning * fishing - self.m_before_spawning * self.natural_mortality)
        return (self.numbers * each * alive).where(each > 0, 0)

    @property
    def ssb(self) -> "pd.Series[float]":
        return _totals(self.ssb_at_age)

    @property
    def parent_ssb(self) -> "pd.Series[float]":
        """SSB without age 0, as a projection counts it: a year's recruits cannot be their own parents."""
        return _totals(self.ssb_at_age.loc[:, max(self.ages[0], 1) :])

    @property
    def catch_numbers(self) -> pd.DataFrame:
        """What the tables imply by the catch equation."""
        total = self.total_mortality
        return self.numbers * self.fishing_mortality / total * (1 - np.exp(-total))

    @property
    def catch(self) -> "pd.Series[float]":
        return self.catch_part(1.0)

    def catch_part(self, share: pd.DataFrame | float) -> "pd.Series[float]":
        """The catch in weight, with each year and age counted `share` times."""
        return _totals(self.catch_numbers * self.catch_weight * share)

    def biomass(self, at_age: Any = 1.0, timing: float = 0.0) -> "pd.Series[float]":
        """The biomass alive at `timing`, a share of the year, with each age counted `at_age` times."""
        counted = np.broadcast_to(at_age, self.numbers.shape)
        alive = self.numbers * np.exp(-timing * self.total_mortality)
        return _totals((alive * self.weight * counted).where(counted > 0, 0))

    def stock_recruit_pairs(self) -> pd.DataFrame:
        """By year of recruitment. A last year with no F is left out: its recruits are only a forecast."""
        spawners = self.parent_ssb.reindex(self.years).shift(self.ages[0])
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
