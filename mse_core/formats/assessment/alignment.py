"""Brings an assessment's tables to the same years and ages, and says whatever that took."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from ...errors import InputError
from .age_tables import EVERY_YEAR, AgeTable

_MOST_YEARS_CARRIED = 3


def span(labels: Iterable[int]) -> str:
    """Such as 1990–2020."""
    ordered = sorted(labels)
    return str(ordered[0]) if len(ordered) == 1 else f"{ordered[0]}–{ordered[-1]}"


def places(mask: pd.DataFrame) -> str:
    """The year and age of the first true cell, and how many more there are."""
    rows, columns = np.nonzero(mask.to_numpy())
    more = f" and {len(rows) - 1} more" if len(rows) > 1 else ""
    return f"{mask.index[rows[0]]} at age {mask.columns[columns[0]]}{more}"


def _with_values(table: AgeTable) -> list[int]:
    years = [int(year) for year in table.values.dropna(how="all").index]
    if not years:
        raise InputError(f"{table.name} has no values.")
    return years


class Alignment:
    """The ages are those of the numbers at age. The years are those that all the required tables share."""

    def __init__(
        self, numbers: AgeTable, fishing: AgeTable, others: Iterable[AgeTable], warnings: list[str]
    ) -> None:
        self._warnings, self._reference = warnings, numbers.name
        self.ages = [int(age) for age in numbers.values.columns]
        if len(self.ages) < 2 or (np.diff(self.ages) != 1).any():
            raise InputError(
                f"{numbers.name} must have two or more consecutive ages, not {', '.join(map(str, self.ages))}."
            )
        counted, fished = _with_values(numbers), _with_values(fishing)
        if (
            len(fished) > 1
            and not fishing.values.loc[fished[-1]].fillna(0).any()
            and fished[-1] >= counted[-1]
        ):
            warnings.append(
                f"{fishing.name}: F is 0 at every age in {fished.pop()}, so that year is taken as not yet fished."
            )
        if fished == [EVERY_YEAR] or counted == [EVERY_YEAR]:
            raise InputError(f"{numbers.name} and {fishing.name} must both have a row for each year.")

        starts = {table.name: _with_values(table)[0] for table in (numbers, fishing, *others)}
        first, last = max(starts.values()), min(counted[-1], fished[-1] + 1)
        if last - first < 2:
            raise InputError(
                f"The tables share too few years: {numbers.name} has {span(counted)}, {fishing.name} has "
                f"{span(fished)}, and {max(starts, key=starts.__getitem__)} begins in {first}."
            )
        if first > counted[0]:
            warnings.append(
                f"{max(starts, key=starts.__getitem__)} begins in {first}, "
                f"so the earlier years of {numbers.name} are not used."
            )
        if not 0 <= counted[-1] - fished[-1] <= 1:
            warnings.append(
                f"{numbers.name} ends in {counted[-1]} and {fishing.name} in {fished[-1]}. Years to {last} are used."
            )
        self.years, self._last_fished = list(range(first, last + 1)), min(fished[-1], last)

    def numbers(self, table: AgeTable) -> pd.DataFrame:
        """Only the last year may have gaps."""
        values = table.values.reindex(self.years)
        self._require_complete(table, values.iloc[:-1])
        last = values.iloc[-1]
        unknown = last.isna() | ((last == 0) & (values.iloc[-2].shift(1, fill_value=1) > 0))
        if unknown.any():
            ages = ", ".join(map(str, last.index[unknown]))
            self._warnings.append(
                f"{table.name} has no fish at age {ages} in {self.years[-1]}. They are filled in from the year before."
            )
            values.iloc[-1] = last.mask(unknown)
        return values

    def fishing(self, table: AgeTable) -> pd.DataFrame:
        """F, to the last year that was fished."""
        values = self._at_ages(table, None).reindex(
            [year for year in self.years if year <= self._last_fished]
        )
        self._require_complete(table, values)
        never = values.columns[(values == 0).all() & (values.cumsum(axis=1) > 0).any()]
        if len(never):
            self._warnings.append(
                f"{table.name}: F is always 0 at age {', '.join(map(str, never))}, so those fish will never be caught."
            )
        return values

    def biology(self, table: AgeTable, catch_numbers: AgeTable | None = None) -> pd.DataFrame:
        """`catch_numbers` weights the ages that are merged into the plus group."""
        values, given = self._at_ages(table, catch_numbers), _with_values(table)
        if given == [EVERY_YEAR]:
            values = values.loc[[EVERY_YEAR] * len(self.years)].set_axis(self.years)
        else:
            if given[-1] < self._last_fished - _MOST_YEARS_CARRIED:
                raise InputError(
                    f"{table.name} ends in {given[-1]}, but {self._reference} runs to {self.years[-1]}."
                )
            if given[-1] < self._last_fished:
                self._warnings.append(
                    f"{table.name} ends in {given[-1]}. That year's values are carried to {self.years[-1]}."
                )
            if given[0] < self.years[0] or given[-1] > self.years[-1] + 1:
                self._warnings.append(f"{table.name} covers {span(given)}; only {span(self.years)} is used.")
            values = values.reindex(self.years)
            values.loc[min(given[-1], self._last_fished) :] = values.loc[
                min(given[-1], self._last_fished) :
            ].ffill()
        return values

    def complete_biology(self, table: AgeTable) -> pd.DataFrame:
        """As `biology`, with no gap allowed."""
        values = self.biology(table)
        self._require_complete(table, values)
        return values

    def weights(
        self, table: AgeTable, catch_numbers: AgeTable | None, fallback: pd.DataFrame | None = None
    ) -> pd.DataFrame:
        """A zero nearly always means "not sampled", and would make those fish vanish."""
        values = self.biology(table, catch_numbers)
        unweighed = values.isna() | (values == 0)
        if fallback is None:
            self._require_complete(table, values.loc[:, values.isna().all()])
        if unweighed.any(axis=None):
            filled = values.mask(unweighed).ffill().bfill()
            never = filled.columns[filled.isna().all()]
            remedy = ""
            if len(never) < unweighed.any().sum():
                remedy = "The nearest earlier year's weight is used, or else a later one."
            if len(never):
                outcome = "stays at 0" if fallback is None else "takes the stock weight"
                remedy += f" Age {', '.join(map(str, never))} has none in any year, and {outcome}."
            self._warnings.append(
                f"{table.name} has zero or missing weights, for {places(unweighed)}. {remedy.strip()}"
            )
            values = filled.fillna(0) if fallback is None else filled.fillna(fallback)
        return values

    def _at_ages(self, table: AgeTable, catch_numbers: AgeTable | None) -> pd.DataFrame:
        values, oldest = table.values, self.ages[-1]
        if not set(self.ages) <= set(values.columns):
            raise InputError(
                f"{table.name} has ages {', '.join(map(str, values.columns))}, "
                f"but {self._reference} has {span(self.ages)}."
            )
        kept = values[self.ages].copy()
        if len(values.columns) == len(self.ages):
            return kept
        older = values.loc[:, oldest:]
        remedy = ""
        if len(older.columns) > 1 and (older.nunique(axis=1) > 1).any():
            remedy = f" The plus group takes the value at age {oldest}."
            if catch_numbers is not None:
                caught = catch_numbers.values.reindex(index=older.index, columns=older.columns).where(
                    older > 0
                )
                kept[oldest] = ((older * caught).sum(axis=1) / caught.sum(axis=1).replace(0, np.nan)).fillna(
                    kept[oldest]
                )
                remedy = " The plus group takes the mean of the older ages, weighted by their catch."
        self._warnings.append(
            f"{table.name} has ages {span(map(int, values.columns))}, "
            f"but {self._reference} has {span(self.ages)}.{remedy}"
        )
        return kept

    @staticmethod
    def _require_complete(table: AgeTable, values: pd.DataFrame) -> None:
        if values.isna().any(axis=None):
            raise InputError(f"{table.name} has no value for {places(values.isna())}.")
