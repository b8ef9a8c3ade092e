"""Helps a reader to turn a program's arrays into StockData, and to say what it noticed."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ...arrays import Array
from ...diagnostics import Diagnostic, note, unused, warning
from ...errors import InputError, collecting_errors, raise_errors
from ...estimation.assessment_metadata import AssessmentMetadata
from ...estimation.stock_data import StockData, labelled_tables, span
from ..archives import plain_name
from ..tables.age_tables import check_size

MAX_FLEETS = 100
LARGEST_VALUE = 1e18
_MAX_PROCESS_SD = 3
SCALED_CATCH = "The fit scales the reported catch in some years. The history here is the scaled catch."

Source = TypeVar("Source")


@dataclass
class StockDataBuilder:
    """The years, ages and diagnostics of one run while it is read. `location` names its file and object."""

    name: str
    location: str
    years: list[int] = field(default_factory=list)
    ages: list[int] = field(default_factory=list)
    diagnostics: list[Diagnostic] = field(default_factory=list)

    def error(self, code: str, message: str) -> InputError:
        """Return an error that names the file and the object."""
        return InputError(message, code=code).at(self.location)

    def warn(self, code: str, template: str, /, **values: Any) -> None:
        self.diagnostics.append(warning(code, template, self.location, **values))

    def note(self, code: str, template: str, /, **values: Any) -> None:
        self.diagnostics.append(note(code, template, **values))

    def unused(self, code: str, template: str, /, **values: Any) -> None:
        self.diagnostics.append(unused(code, template, **values))

    def set_axes(self, years: Array, ages: Array) -> None:
        """Check and set the years and ages. Call this before `table` and `series`."""
        check_size(self.location, len(years), len(ages))
        for axis, labels, highest in (("years", years, 9999), ("ages", ages, 200)):
            starts_well = len(labels) > 1 and 0 <= labels[0] <= highest and labels[0] % 1 == 0
            if not starts_well or (np.diff(labels) != 1).any():
                raise self.error(
                    "not-consecutive", f"Its {axis} must be two or more consecutive whole numbers."
                )
        self.years = [int(year) for year in years]
        self.ages = [int(age) for age in ages]

    def table(self, name: str, values: Array) -> pd.DataFrame:
        """Label an array by year and age. Extra rows are a forecast and are dropped; missing rows become NaN."""
        if values.ndim != 2 or values.shape[1] != len(self.ages):
            raise self.error(
                "missing-table", f"{name} is missing, or is not a table of years by {len(self.ages)} ages."
            )
        rows = values[: len(self.years)]
        return pd.DataFrame(rows, self.years[: len(rows)], self.ages).reindex(self.years)

    def series(self, values: Array) -> "pd.Series[float]":
        """Label an array by year, and leave out the values that are not finite."""
        kept = values.ravel()[: len(self.years)]
        return pd.Series(kept, self.years[: len(kept)], dtype=float)[np.isfinite(kept)]

    def fbar_ages(self, first: float, last: float) -> tuple[int, int] | None:
        """Return the ages of mean F, or None if they are not among the stock's ages."""
        if first in self.ages and last in self.ages and first <= last:
            return int(first), int(last)
        if np.isfinite([first, last]).all():
            self.warn(
                "fbar-ages-not-used",
                "Its ages of mean F, {first:g}–{last:g}, are not within {ages}, and are not used.",
                first=first,
                last=last,
                ages=span(self.ages),
            )
        return None

    def process_sd(self, name: str, sds: Array) -> float:
        """Return the root mean square of the log sds of survival, or 0 if they are not usable."""
        if not len(sds) or not (sds <= _MAX_PROCESS_SD).all():
            self.warn(
                "no-process-error",
                "{name} gives no usable error in survival, so none is simulated.",
                name=name,
            )
            return 0.0
        sd = float(np.sqrt(np.mean(sds**2)))
        self.note(
            "process-error",
            "Survival has the fit's own process error, with a log sd of {sd:.2g}. "
            "It is independent between ages and years."
            + (" The sd differs by age, and this is its root mean square." if np.ptp(sds) else ""),
            sd=sd,
        )
        return sd

    def sources(self, program: str, version: str) -> dict[str, str]:
        return {"assessment": f"{self.location} ({f'{program} {version[:20]}'.strip()})"}

    def build(
        self,
        tables: Mapping[str, pd.DataFrame],
        metadata: AssessmentMetadata,
        version: str = "",
        **fields: Any,
    ) -> StockData:
        """Return the run. `tables` are keyed as in StockData, and `fields` are its other fields."""
        return StockData(
            name=self.name,
            location=self.location,
            tables=labelled_tables(tables),
            metadata=metadata,
            sources=self.sources(metadata.program, version),
            diagnostics=tuple(self.diagnostics),
            **fields,
        )


def read_runs(
    read: Callable[[StockDataBuilder, Source], StockData], runs: Iterable[tuple[StockDataBuilder, Source]]
) -> list[StockData]:
    """Read every run, and raise the errors of all of them together."""
    data = []
    errors: list[Diagnostic] = []
    for builder, source in runs:
        # Values that are not finite are reported by name later, so numpy does not need to warn of them.
        with collecting_errors(errors), np.errstate(all="ignore"):
            data.append(read(builder, source))
    raise_errors(errors)
    return data


def stem(path: str) -> str:
    """Return the name of a file without its folder and its endings."""
    return PurePosixPath(plain_name(path)).stem


def names_of_files(paths: Sequence[str]) -> list[str]:
    """Return a name for the run in each file. It includes the folder if two files have the same name."""
    stems = [stem(path) for path in paths]
    if len(set(stems)) == len(stems):
        return stems
    return [str(PurePosixPath(path).with_name(stem(path))) for path in paths]


def usable_totals(totals: "pd.Series[float]") -> "pd.Series[float]":
    """Return the positive values of an index. Programs mark a missing year with 0 or a negative number."""
    return totals[totals.between(0, LARGEST_VALUE, "right")]


def index_at_age(totals: "pd.Series[float]", proportions: pd.DataFrame) -> pd.DataFrame | None:
    """Split an index among the ages that were observed. Return None unless every year has its proportions."""
    shares = proportions.reindex(totals.index)
    if totals.empty or not (shares >= 0).all(axis=None) or not shares.sum(axis=1).between(0.9, 1.1).all():
        return None
    observed = shares.columns[shares.any()]
    return shares.loc[:, observed[0] : observed[-1]].mul(totals, axis=0)
