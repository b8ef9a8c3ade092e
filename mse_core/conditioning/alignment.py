"""Brings tables to the years and ages of the stock, and fills their gaps. Each decision becomes a diagnostic."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..diagnostics import Diagnostic, Option, Severity, error, unused
from ..errors import InputError
from ..estimation.stock_data import EVERY_YEAR, AgeTable, name_cells, span
from .future_stock import RECENT_YEARS
from .years import Period

ROUNDING = 1e-6  # the most by which a share may pass 1
_MOST_YEARS_CARRIED = 3


def fill_from_nearest(values: pd.DataFrame) -> pd.DataFrame:
    """Fill each gap from an earlier year, or else from a later year, or else from the nearest age."""
    return values.ffill().bfill().ffill(axis=1).bfill(axis=1)


def without_zeros(weights: pd.DataFrame) -> pd.DataFrame:
    """Replace each 0 with the weight of an earlier year, or else of a later one, if there is any."""
    return weights.mask(weights == 0, weights.where(weights > 0).ffill().bfill().fillna(0))


def fill_weights(
    table: AgeTable, matters: pd.DataFrame, recent: range | None, diagnostics: list[Diagnostic]
) -> pd.DataFrame:
    """Fill gaps and zeros from the nearest year. An age that has no weight in any year is left as NaN.

    A zero nearly always means "not sampled". But a program has calculated its results with its zeros, so they are
    replaced only from the start of the `recent` years, which the projection uses, and only at ages that have had
    a weight lately. `matters` marks the cells that are worth a warning.
    """
    weights = table.values
    is_unknown = weights.isna() | (weights == 0)
    if recent is not None:
        has_weight = (weights.loc[recent[0] - RECENT_YEARS : recent[-1]] > 0).any().to_numpy()
        is_unknown = weights.isna() | (is_unknown & np.outer(weights.index >= recent[0], has_weight))
    filled = weights.mask(is_unknown, weights.where(weights > 0).ffill().bfill())
    if (replaced := is_unknown & filled.notna() & matters).any(axis=None):
        # The last year's weights are often not known yet.
        is_usual = not replaced.iloc[:-1].any(axis=None) and not (replaced & weights.notna()).any(axis=None)
        template = (
            "{table} is zero or missing for {cells}. The nearest earlier year is used, or else a later one."
        )
        values = {"table": table.name, "cells": name_cells(replaced)}
        diagnostics.append(Diagnostic("weights-filled", "note" if is_usual else "warning", template, values))
    return filled


@dataclass(frozen=True)
class Alignment:
    """The years and ages of a stock, with a method that prepares each type of table for them."""

    reference: str  # the name of the table that gives the ages
    ages: list[int]
    period: Period
    diagnostics: list[Diagnostic]
    # The cells above the plus group of their year, if it changes.
    above_plus_group: pd.DataFrame | None = None
    # The age to which older fish are merged later. Above it, the tables may have gaps.
    plus_age: int | None = None
    # For a program's file only, the years that the projection uses. The user cannot edit such a file, so gaps in
    # its biology are filled where those in tables are refused.
    program_years: range | None = None

    @cached_property
    def _last_needed(self) -> int:
        if self.plus_age is None:
            return self.ages[-1]
        return min(max(self.plus_age, self.ages[0]), self.ages[-1])

    @cached_property
    def is_above_plus_group(self) -> pd.DataFrame:
        return self.filled_with(False) if self.above_plus_group is None else self.above_plus_group

    def filled_with(self, value: Any) -> pd.DataFrame:
        """Return a table that has one value, or one row at age, in every year."""
        shape = (len(self.period.years), len(self.ages))
        return pd.DataFrame(np.broadcast_to(value, shape), self.period.years, self.ages, copy=True)

    def _report(self, severity: Severity, code: str, table: AgeTable, template: str, **values: Any) -> None:
        self.diagnostics.append(
            Diagnostic(code, severity, "{table} " + template, {"table": table.name, **values})
        )

    def numbers(self, table: AgeTable) -> pd.DataFrame:
        """Return N. Only the last year may have gaps."""
        years, last_fished = self.period
        is_above = self.is_above_plus_group
        values = self._at_years(table, self._at_ages(table)).mask(is_above, 0)
        merged = slice(self._last_needed + 1, None)
        values.loc[:last_fished, merged] = values.loc[:, merged].fillna(0)
        self._require_complete(table, values.iloc[:-1])
        last = values.iloc[-1]
        is_lost = (last == 0) & (values.iloc[-2].shift(1, fill_value=1) > 0) & ~is_above.iloc[-1]
        is_lost &= not self.program_years  # a program's 0 is an estimate
        if (is_unknown := last.isna() | is_lost).any():
            # Most assessments leave the coming year's recruits blank.
            is_usual = not is_unknown.iloc[1:].any() and years[-1] > last_fished and not is_lost.any()
            template = "has no fish at age {ages} in {year}. They are filled in from the year before."
            ages = last.index[is_unknown].tolist()
            severity: Severity = "note" if is_usual else "warning"
            self._report(severity, "last-numbers-filled", table, template, ages=ages, year=years[-1])
            values.iloc[-1] = last.mask(is_unknown)
        return values

    def fishing_mortality(self, table: AgeTable) -> pd.DataFrame:
        """Return F, up to the last year that was fished."""
        values = self._filled_where_merged(self._at_years(table, self._with_plus_group(table)))
        values = self._zero_at_youngest(table, values.loc[: self.period.last_fished])
        self._require_complete(table, values)
        if ages := values.columns[(values == 0).all() & (values.cumsum(axis=1) > 0).any()].tolist():
            template = "is always 0 at age {ages}, so those fish will never be caught."
            self._report("warning", "age-never-fished", table, template, ages=ages)
        return values

    def biology(self, table: AgeTable, is_zero_when_young: bool = False) -> pd.DataFrame:
        """Return M, maturity or fecundity, with no gaps."""
        self._require_recent_years(table)
        values = self.averaged(table)
        if is_zero_when_young:
            values = self._zero_at_youngest(table, values)
        if self.program_years:
            values = self._reporting_gaps(table, values, values.ffill().bfill())
        self._require_complete(table, values)
        return values

    def spawning_share(self, table: AgeTable) -> pd.DataFrame:
        """Return the share of F or of M that comes before spawning."""
        values = self.averaged(table)
        if values.notna().any(axis=None):
            return self._reporting_gaps(table, values, fill_from_nearest(values)).clip(upper=1)
        if not self.program_years:
            years = span(self.period.years)
            raise InputError(f"{table.name} has no values for the years {years}.", code="missing-values")
        self._report("warning", "taken-as-zero", table, "is missing, and is taken as 0.")
        return values.fillna(0)

    def _reporting_gaps(self, table: AgeTable, values: pd.DataFrame, filled: pd.DataFrame) -> pd.DataFrame:
        gaps = (values.isna() & filled.notna()).loc[: self.period.last_fished, table.first_age :]
        if gaps.any(axis=None):
            template = "has no value for {cells}. The nearest is used."
            self._report("warning", "gaps-filled", table, template, cells=name_cells(gaps))
        return filled

    def weights(
        self,
        table: AgeTable,
        matters: pd.DataFrame,
        catch: AgeTable | None,
        fallback: pd.DataFrame | None = None,
    ) -> pd.DataFrame:
        """Return weights with no gaps. An age with no weight in any year takes the `fallback`, or else 0.

        The `catch` at age weights the mean of any ages that are merged into the plus group.
        """
        # Weight goes on rising with age, so only that of a plus group can be used for older fish.
        if table.ages[-1] < self._last_needed and not table.plus_group:
            raise self._lacks_older_ages(table)
        self._require_recent_years(table)
        values = self._filled_where_merged(self._at_years(table, self._with_plus_group(table, catch)))
        young = self._ages_below(table)
        if len(young) > len(self.ages) / 2 and not (self.program_years and fallback is not None):
            self._require_complete(table, values[young])
        if fallback is None:
            self._require_complete(table, values.loc[:, values.isna().all()].drop(columns=young))
        is_carried = values.isna() & self._carried(table, values).notna()
        filled = fill_weights(
            replace(table, values=values), matters & ~is_carried, self.program_years, self.diagnostics
        )
        if ages := filled.columns[filled.isna().all()].tolist():
            outcome = "is taken as 0" if fallback is None else "takes the stock weight"
            template = "has no value at age {ages} in any year, which {outcome}."
            severity: Severity = "warning" if matters[ages].any(axis=None) else "note"
            self._report(severity, "age-without-weight", table, template, ages=ages, outcome=outcome)
        return filled.fillna(0 if fallback is None else fallback)

    def summed(self, table: AgeTable) -> pd.DataFrame:
        """Return numbers caught, with any older ages added to the last. Gaps stay NaN."""
        values = table.values.reindex(columns=self.ages)
        values[self.ages[-1]] = table.values.loc[:, self.ages[-1] :].sum(axis=1, min_count=1)
        return values.reindex(self.period.years)

    def averaged(self, table: AgeTable, catch: AgeTable | None = None) -> pd.DataFrame:
        """Return a table with any older ages averaged by their `catch`, and its last year carried forward."""
        values = self._at_years(table, self._with_plus_group(table, catch))
        return self._filled_where_merged(self._carried(table, values))

    def _carried(self, table: AgeTable, values: pd.DataFrame) -> pd.DataFrame:
        last = min([*table.years[-1:], self.period.last_fished])
        return values.fillna(values.loc[last:].ffill())

    def _ages_below(self, table: AgeTable) -> list[int]:
        return [age for age in self.ages if not table.years or age < table.first_age]

    def _require_recent_years(self, table: AgeTable) -> None:
        years, last_fished = self.period
        last = max(table.years, default=EVERY_YEAR)
        if last == EVERY_YEAR or last >= last_fished:
            return
        values: dict[str, Any] = {"last": last, "end": years[-1]}
        if last < last_fished - _MOST_YEARS_CARRIED and not self.program_years:
            template = "{table} ends in {last}, but the stock runs to {end}. Add those years, or give {option} {last}."
            option = Option("last_year")
            raise InputError(error("table-ends-early", template, table=table.name, option=option, **values))
        template = "ends in {last}. That year's values are carried forward to {end}."
        # SAM has F for one year more than it has catch weights.
        is_usual = self.program_years and last + 1 == years[-1]
        self._report("note" if is_usual else "warning", "years-carried-forward", table, template, **values)

    def _at_years(self, table: AgeTable, values: pd.DataFrame) -> pd.DataFrame:
        years = self.period.years
        given = table.years
        if given == [EVERY_YEAR]:
            return values.loc[[EVERY_YEAR] * len(years)].set_axis(years)
        before = [year for year in given if year < years[0]]
        after = [year for year in given if year > years[-1]]
        if spans := [span(part) for part in (before, after) if part]:
            self.diagnostics.append(unused("unused-years", "{years}", table.name, years=spans))
        return values.reindex(years)

    def _at_ages(self, table: AgeTable) -> pd.DataFrame:
        self._report_unused_ages(table, [age for age in table.ages if age < self.ages[0]])
        return table.values.reindex(columns=self.ages)

    def _report_unused_ages(self, table: AgeTable, ages: Sequence[int]) -> None:
        if ages:
            self.diagnostics.append(unused("unused-ages", "age {ages}", table.name, ages=span(ages)))

    def _filled_where_merged(self, values: pd.DataFrame) -> pd.DataFrame:
        """Fill the gaps at ages that are merged later with the value of the plus group."""
        if self._last_needed == self.ages[-1]:
            return values
        values = values.mask(self.is_above_plus_group)
        values.loc[:, self._last_needed :] = values.loc[:, self._last_needed :].ffill(axis=1)
        return values

    def _lacks_older_ages(self, table: AgeTable) -> InputError:
        return InputError(
            f"{table.name} has ages {', '.join(map(str, table.ages))}, but {self.reference} has {span(self.ages)}. "
            f"Add the older ages, or head the last {table.ages[-1]}+ if its values apply to them too.",
            code="older-ages-missing",
        )

    def _with_plus_group(self, table: AgeTable, catch: AgeTable | None = None) -> pd.DataFrame:
        """Return the table at the stock's ages, where its own last age is younger or older."""
        values = self._at_ages(table)
        given = table.values
        last = table.ages[-1]
        oldest = self.ages[-1]

        def report(severity: Severity, code: str, outcome: str) -> None:
            template = "has ages {ages}, but {reference} has {needed}. " + outcome
            spans = {"ages": span(table.ages), "needed": span(self.ages)}
            self._report(severity, code, table, template, reference=self.reference, **spans)

        if last < oldest:
            is_level = len(given.columns) > 1 and given.iloc[:, -1].equals(given.iloc[:, -2])
            if last < self.ages[0] or not (table.plus_group or is_level or last >= self._last_needed - 1):
                raise self._lacks_older_ages(table)
            outcome = f"Its values at age {last} are used for the older ages."
            report("note" if table.plus_group else "warning", "older-ages-filled", outcome)
            for age in range(last + 1, oldest + 1):
                values[age] = values[last]
        elif last > oldest:
            older = given.loc[:, oldest:]
            differ = (older.nunique(axis=1) > 1).any()
            if catch is None or not differ:
                self._report_unused_ages(table, range(oldest + 1, last + 1))
                if differ:
                    report("warning", "older-ages-left-out", f"The last age takes the value at age {oldest}.")
                return values
            caught = catch.values.reindex_like(older).where(older > 0)
            mean = (older * caught).sum(axis=1) / caught.sum(axis=1).replace(0, np.nan)
            # A year with no catch at age, such as the coming one, keeps the age composition of the year before.
            carried = values[oldest] * (mean / values[oldest]).ffill()
            values[oldest] = mean.fillna(carried).fillna(values[oldest])
            outcome = "The plus group takes the mean of the older ages, weighted by their catch."
            report("warning", "older-ages-averaged", outcome)
        return values

    def _zero_at_youngest(self, table: AgeTable, values: pd.DataFrame) -> pd.DataFrame:
        young = self._ages_below(table)
        if not young or len(young) > len(self.ages) / 2:
            return values
        template = "has no value at age {ages}, which is taken as 0."
        by_age = values.mean()
        first = young[-1] + 1
        is_high = by_age[first] > by_age.max() / 2
        if is_high:
            template += " It is already high at age {first}. Add the values, or give {option} {first}."
        details = {"ages": span(young), "first": first, "option": Option("first_age")}
        self._report("warning" if is_high else "note", "taken-as-zero", table, template, **details)
        return values.fillna(dict.fromkeys(young, 0.0))

    def _require_complete(self, table: AgeTable, values: pd.DataFrame) -> None:
        """Raise InputError if there are gaps, and suggest an option that would leave them out."""
        gaps = values.isna()
        if not gaps.any(axis=None):
            return
        first_year = int(gaps.index[gaps.any(axis=1)][0])
        ages = list(map(int, gaps.columns[gaps.any()]))
        middle_age = self.ages[len(self.ages) // 2]
        template = "{table} has no value for {cells}. Fill in the gaps"
        details: dict[str, Any] = {}
        if self.program_years:
            template += ", and save it again."
        elif ages[-1] < middle_age:
            template += ", or give {option} {value}."
            details = {"option": Option("first_age"), "value": ages[-1] + 1}
        elif first_year > max(self.period.last_fished - RECENT_YEARS, self.period.years[2]):
            template += ", or give {option} {value}."
            details = {"option": Option("last_year"), "value": first_year - 1}
        elif ages[0] > middle_age:
            template += " or, if those fish are counted at a younger age, give {option} {value}."
            details = {"option": Option("plus_group"), "value": ages[0] - 1}
        else:
            template += "."
        raise InputError(
            error("missing-values", template, table=table.name, cells=name_cells(gaps), **details)
        )
