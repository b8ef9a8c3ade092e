"""From a program's arrays at age to a Run: shapes checked, gaps filled, units converted, and all of it on record."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...arrays import Array
from ...conditioning.future_stock import RECENT_YEARS
from ...errors import InputError
from ...estimation.assessment import Assessment
from ...estimation.assessment_metadata import AssessmentMetadata
from ..assessment.age_tables import SurveyTable, check_size
from ..assessment.alignment import places, span
from ..assessment.options import IN_KILOGRAMS, IN_THOUSANDS, ImportOptions, NumbersUnit, WeightUnit
from ..assessment.run import Run

_WORDS = {
    "numbers": "N",
    "fishing_mortality": "F",
    "weight": "stock weight",
    "catch_weight": "catch weight",
    "natural_mortality": "M",
    "maturity": "maturity",
    "fecundity": "fecundity",
    "f_before_spawning": "share of F before spawning",
    "m_before_spawning": "share of M before spawning",
    "landed": "landed share",
}
_SHARES = ("maturity", "f_before_spawning", "m_before_spawning", "landed")
_LARGEST, _ROUNDING = 1e18, 1e-6
_FEWEST_YEARS = 3
_LIGHT_KILOGRAMS, _HEAVY_KILOGRAMS, _SMALL_SSB = 0.002, 100, 10_000

Tables = dict[str, pd.DataFrame]


class Fleet(NamedTuple):
    """F, the weight of a fish caught, and the share of that weight that is landed."""

    fishing: pd.DataFrame
    weight: pd.DataFrame
    landed: pd.DataFrame | float = 1.0


@dataclass
class Reading:
    """One assessment as it is being read. `where` names its file and object in every message."""

    where: str
    options: ImportOptions
    years: list[int] = field(default_factory=list)
    ages: list[int] = field(default_factory=list)
    to_thousands: float = 1.0
    to_kilograms: float = 1.0
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)
    _unstated_units: list[str] = field(default_factory=list)

    def refusal(self, *problems: str) -> InputError:
        return InputError(f"{self.where}: {' '.join(problems)}")

    def warn(self, message: str) -> None:
        self.warnings.append(f"{self.where}: {message}")

    @property
    def to_tonnes(self) -> float:
        return self.to_thousands * self.to_kilograms

    def set_axes(self, years: Array, ages: Array) -> None:
        check_size(self.where, len(years), len(ages))
        for what, labels, most in (("years", years, 9999), ("ages", ages, 200)):
            is_sound = len(labels) > 1 and 0 <= labels[0] <= most and labels[0] % 1 == 0
            if not is_sound or (np.diff(labels) != 1).any():
                raise self.refusal(f"Its {what} must be two or more consecutive whole numbers.")
        self.years, self.ages = [int(year) for year in years], [int(age) for age in ages]

    def set_units(self, numbers: NumbersUnit | None = None, weight: WeightUnit | None = None) -> None:
        """From those that the file states, if any. The user's win."""
        numbers, weight = self.options.numbers_unit or numbers, self.options.weight_unit or weight
        self._unstated_units = [
            name for name, unit in (("numbers", numbers), ("weights", weight)) if not unit
        ]
        numbers, weight = numbers or "thousands", weight or "kg"
        self.to_thousands, self.to_kilograms = IN_THOUSANDS[numbers], IN_KILOGRAMS[weight]
        self.notes.append(
            f"Numbers are read as {numbers} and weights as {weight}; biomass and catch are in tonnes."
        )
        if self._unstated_units:
            self.notes.append(
                f"The file gives no unit for {' or '.join(self._unstated_units)}. "
                "To give one: --numbers-unit, --weight-unit"
            )

    def table(self, name: str, values: Array) -> pd.DataFrame:
        """From rows by year. Rows past the last year are a forecast's, and any that are lacking are gaps."""
        if values.ndim != 2 or values.shape[1] != len(self.ages):
            raise self.refusal(f"{name} is missing, or is not a table of years by {len(self.ages)} ages.")
        rows = values[: len(self.years)]
        return pd.DataFrame(rows, self.years[: len(rows)], self.ages).reindex(self.years)

    def series(self, values: Array, factor: float = 1.0) -> "pd.Series[float]":
        """From values by year."""
        kept = factor * values.ravel()[: len(self.years)]
        return pd.Series(kept, self.years[: len(kept)], dtype=float)[np.isfinite(kept)]

    def age_range(self, first: float, last: float) -> tuple[int, int] | None:
        """The ages of mean F, if they are among the stock's."""
        if first in self.ages and last in self.ages and first <= last:
            return int(first), int(last)
        if np.isfinite([first, last]).all():
            self.warn(
                f"Its ages of mean F, {first:g}–{last:g}, are not within {span(self.ages)}, and are not used."
            )
        return None

    def covariance(self, name: str, matrix: Array) -> Array | None:
        """Of the last year's log numbers, if it is one."""
        size = len(self.ages)
        if matrix.shape == (size, size) and (np.abs(matrix) < 9).all():
            symmetric = (matrix + matrix.T) / 2
            if np.linalg.eigvalsh(symmetric).min() > -1e-9:
                # A trace more, so that it is still a covariance once the case file has rounded it.
                return np.asarray(symmetric + 1e-4 * np.diag(np.diag(symmetric)))
        self.warn(f"{name} gives no usable covariance of the last year's numbers, so their error is assumed.")
        return None

    def fleet_tables(self, fleets: Mapping[str, Fleet]) -> tuple[Tables, Tables]:
        """The F, catch weight and landed share of all the fleets together, and each one's share of the catch."""
        fishing = _total([fleet.fishing for fleet in fleets.values()])
        if len(fleets) == 1:
            ((_, weight, landed),) = fleets.values()
            shares = {}
        else:
            caught = {
                name: (
                    fleet.fishing * self._weighed(f"catch weight for {name}", fleet.weight, fleet.fishing > 0)
                ).where(fleet.fishing != 0, 0)
                for name, fleet in fleets.items()
            }
            whole = _total(list(caught.values()))
            landings = [
                caught[name] * _carried(1 + 0 * whole, fleet.landed) for name, fleet in fleets.items()
            ]
            weight, landed = whole / fishing, _total(landings) / whole
            shares = {name: (each / whole).fillna(0) for name, each in caught.items()}
        tables = {"fishing_mortality": fishing, "catch_weight": weight}
        if isinstance(landed, pd.DataFrame) and (landed < 1 - _ROUNDING).any(axis=None):
            tables["landed"] = landed
        return tables, shares

    def assessment(
        self, given: Tables, stated: AssessmentMetadata, fleets: Tables | None = None
    ) -> Assessment:
        """`given` has the arguments of an Assessment, in the file's units. Those in `stated` are converted already."""
        tables = self._within_known_years(given)
        self._require_sound(tables)
        before = tables["weight"].fillna(0)
        self._fill_gaps(tables)
        if not before.equals(tables["weight"]):
            gap = "The likely cause is that zero or missing stock weights were filled in."
            stated = replace(stated, known_gaps={"ssb": gap, **stated.known_gaps})
        factors = dict.fromkeys(("weight", "catch_weight", "fecundity"), self.to_kilograms)
        factors |= {"numbers": self.to_thousands} | ({"fecundity": 1} if stated.ssb_unit else {})
        arguments: dict[str, Any] = {name: factors.get(name, 1) * table for name, table in tables.items()}
        try:
            made = Assessment(
                **arguments, plus_group=stated.plus_group is not False, fleets=fleets, stated=stated
            )
        except InputError as error:
            raise self.refusal(str(error)) from None
        self._doubt_units(made)
        return made

    def run(self, name: str, assessment: Assessment, surveys: list[SurveyTable], version: str = "") -> Run:
        source = f"{self.where} ({f'{assessment.stated.program} {version[:20]}'.strip()})"
        return Run(name, assessment, surveys, {"assessment": source}, self.notes, self.warnings, self.unused)

    def _within_known_years(self, tables: Tables) -> Tables:
        """The last unbroken run of years with N and F, and one more with N if there is one."""
        numbers, fishing = tables["numbers"], tables["fishing_mortality"]
        numbers = numbers.where((numbers > 0).any(axis=1), axis=0)
        if (never := fishing.isna().all() & (fishing.notna().any().cumsum() == 0)).any() and not never.all():
            self.warn(
                f"F is missing in every year at age {span(self.ages[: never.sum()])}, and is taken as 0."
            )
            fishing = fishing.fillna(dict.fromkeys(fishing.columns[never], 0.0))
        fishing = fishing.mask(fishing.isna() & (numbers == 0), 0)
        gaps = numbers.isna() | fishing.isna()
        whole = [int(year) for year in gaps.index[~gaps.any(axis=1)]]
        years = whole[-1:]
        while years and years[0] - 1 in whole:
            years.insert(0, years[0] - 1)
        # Years that were fished, but have gaps, must not be taken for a forecast.
        is_patchy = years and not gaps.loc[years[-1] + 2 :].iloc[:, 0].all()
        if len(years) < _FEWEST_YEARS or is_patchy:
            patchy = gaps[~gaps.all(axis=1)]
            raise self.refusal(
                f"N or F is missing for {places(patchy)}. Fill the gaps in, or lower the plus group, and save it again."
                if patchy.any(axis=None)
                else f"It has N and F for fewer than {_FEWEST_YEARS} years in a row."
            )
        fished = list(years)
        if numbers.loc[years[-1] + 1 : years[-1] + 1].notna().any(axis=None):
            years.append(years[-1] + 1)
            if numbers.loc[years[-1]].isna().any():
                self.notes.append(f"The gaps in N in {years[-1]} are filled in from the year before.")
        if years[0] > self.years[0]:
            self.warn(f"N or F is missing in {years[0] - 1}, so only the years from {years[0]} are used.")
        if years[-1] < self.years[-1]:
            self.notes.append(
                f"The years after {years[-1]}, to {self.years[-1]}, have no estimates and are left out."
            )
        kept = {name: table.loc[years] for name, table in tables.items()}
        return kept | {"numbers": numbers.loc[years], "fishing_mortality": fishing.loc[fished]}

    def _require_sound(self, tables: Tables) -> None:
        problems = []
        for name, table in tables.items():
            most = 1 + _ROUNDING if name in _SHARES else _LARGEST
            if (wild := (table < 0) | (table > most)).any(axis=None):
                fault = "is not from 0 to 1" if name in _SHARES else "is negative or too large"
                problems.append(f"Its {_WORDS[name]} {fault} for {places(wild)}.")
            is_typed = name in ("natural_mortality", "maturity") and getattr(self.options, name)
            is_needed = name in ("weight", "natural_mortality", "maturity", "fecundity") and not is_typed
            if is_needed and (never := table.isna().all()).any():
                problems.append(
                    f"It has no {_WORDS[name]} at age {', '.join(map(str, table.columns[never]))}."
                )
        if problems:
            raise self.refusal(*problems)

    def _fill_gaps(self, tables: Tables) -> None:
        has_fish = tables["numbers"] != 0
        is_caught = has_fish & (tables["fishing_mortality"].reindex(has_fish.index) > 0)
        tables["weight"] = self._weighed("stock weight", tables["weight"], has_fish).fillna(0)
        catch_weight = self._weighed("catch weight", tables["catch_weight"], is_caught)
        if (never := catch_weight.isna().all() & is_caught.any()).any():
            ages = ", ".join(map(str, catch_weight.columns[never]))
            self.warn(f"It has no catch weight at age {ages}, so the stock weight is used.")
        tables["catch_weight"] = catch_weight.fillna(tables["weight"])
        for name, matters in (
            ("weight", has_fish & (tables.get("maturity", has_fish * 0) > 0)),
            ("catch_weight", is_caught),
        ):
            if (weightless := ((tables[name] == 0) & matters).iloc[-2:]).any(axis=None):
                self.warn(
                    f"Its {_WORDS[name]} is 0 for {places(weightless)}, so such fish will count for nothing."
                )
        for name in sorted(tables.keys() - {"numbers", "fishing_mortality", "weight", "catch_weight"}):
            table, default = tables[name], 1.0 if name == "landed" else 0.0
            matters = is_caught if name in ("landed", "f_before_spawning") else has_fish
            if name != "landed" and (gaps := (table.isna() & matters).iloc[:-1]).any(axis=None):
                remedy = (
                    "It is taken as 0." if table.isna().all(axis=None) else "A neighbouring year's is used."
                )
                if not getattr(self.options, name, None):
                    self.warn(f"Its {_WORDS[name]} is missing for {places(gaps)}. {remedy}")
            filled = table.ffill().bfill().fillna(default)
            tables[name] = filled.clip(upper=1) if name in _SHARES else filled

    def _weighed(self, name: str, weights: pd.DataFrame, matters: pd.DataFrame) -> pd.DataFrame:
        """Gaps are filled. So is a zero in the years that the future draws on, since it means "not sampled".

        Earlier zeros are kept, as the assessment used them, and so are those at an age that is always zero lately.
        """
        last = min(self.options.last_year or weights.index[-1], weights.index[-1])
        first = last - (self.options.recent_years or RECENT_YEARS)
        is_weighed = (weights.loc[first - RECENT_YEARS : last] > 0).any().to_numpy()
        unweighed = weights.isna() | ((weights == 0) & np.outer(weights.index >= first, is_weighed))
        filled = weights.mask(unweighed, weights.where(weights > 0).ffill().bfill())
        gaps = unweighed & filled.notna() & matters
        if (gaps & weights.notna()).any(axis=None) or gaps.iloc[:-1].any(axis=None):
            self.warn(
                f"Its {name} is zero or missing for {places(gaps)}. "
                "The nearest earlier year's is used, or else a later one."
            )
        elif gaps.any(axis=None):
            self.notes.append(f"There is no {name} for {gaps.index[-1]}, so an earlier year's is used.")
        return filled

    def _doubt_units(self, assessment: Assessment) -> None:
        heaviest, most = float(assessment.weight.mean().max()), float(assessment.ssb.max())
        is_doubtful = heaviest < _LIGHT_KILOGRAMS or (
            heaviest > _HEAVY_KILOGRAMS and "weights" in self._unstated_units
        )
        if is_doubtful and not self.options.weight_unit:
            self.warn(
                f"The heaviest age weighs {heaviest:.3g} kg. If that is wrong, give the unit (--weight-unit)."
            )
        elif "numbers" in self._unstated_units and most < _SMALL_SSB and not assessment.stated.ssb_unit:
            self.warn(
                f"With numbers read as thousands, SSB is at most {most:,.0f} t. If the stock is a thousand times "
                "that, give --numbers-unit millions"
            )


def _total(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    return sum(tables[1:], tables[0])


def _carried(ones: pd.DataFrame, share: pd.DataFrame | float) -> pd.DataFrame:
    return (ones * share).ffill().bfill().fillna(1)
