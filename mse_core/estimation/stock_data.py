"""What a stock's files hold. Every reader returns a StockData, and conditioning/preparation.py prepares it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from ..diagnostics import Diagnostic
from ..errors import InputError
from ..model.fit import FitSet
from ..model.operating_model import Survey
from .assessment import TABLES, Assessment
from .assessment_metadata import AssessmentMetadata

NumbersUnit = Literal["ones", "thousands", "millions", "billions"]
WeightUnit = Literal["g", "kg", "t"]
IN_THOUSANDS: dict[NumbersUnit, float] = {"ones": 1e-3, "thousands": 1, "millions": 1e3, "billions": 1e6}
IN_KILOGRAMS: dict[WeightUnit, float] = {"g": 1e-3, "kg": 1, "t": 1e3}

EVERY_YEAR = -1
"""The row label of a table whose one row applies to all years."""

MAIN_TABLE_TYPES = {
    "numbers": "Numbers at age",
    "fishing_mortality": "F at age",
    "weight": "Stock weights",
    "maturity": "Maturity",
    "natural_mortality": "Natural mortality",
    "catch_weight": "Catch weights",
    "catch_numbers": "Catch at age",
    "f_before_spawning": "Share of F before spawning",
    "m_before_spawning": "Share of M before spawning",
    "total_catch": "Total catch",
}
FURTHER_TABLE_TYPES = {
    "landings_numbers": "Landings at age",
    "discards_numbers": "Discards at age",
    "landed_fraction": "Landed fraction",
    "landings_weight": "Landings weights",
    "discards_weight": "Discards weights",
    "total_landings": "Total landings",
    "ssb": "SSB",
    "fbar": "Mean F",
    "reference_points": "Reference points",
}
TABLE_TYPES = MAIN_TABLE_TYPES | FURTHER_TABLE_TYPES
"""The label of each type of table that a user can give."""

ESTIMATES = ("numbers", "fishing_mortality")
REQUIRED_BIOLOGY = ("weight", "maturity", "natural_mortality")
REQUIRED = (*ESTIMATES, *REQUIRED_BIOLOGY)
CATCH_PARTS = (
    "landings_numbers",
    "discards_numbers",
    "landed_fraction",
    "landings_weight",
    "discards_weight",
)
SURVEY = "survey"


@dataclass(frozen=True)
class AgeTable:
    """One table as it was read. `values` has years as rows and ages as columns, and NaN in its gaps."""

    name: str  # of its file, sheet or slot, for messages
    values: pd.DataFrame
    unit: str = ""  # as the file spells it
    caption: str = ""  # the words around the values, which may name a unit
    plus_group: bool = False  # whether the last age is marked as one
    other_columns: tuple[str, ...] = ()  # the headings that are not ages
    diagnostics: Sequence[Diagnostic] = ()

    @property
    def ages(self) -> list[int]:
        return [int(age) for age in self.values.columns]

    @property
    def years(self) -> list[int]:
        """The years that have any value."""
        return [int(year) for year in self.values.dropna(how="all").index]

    @property
    def first_age(self) -> int:
        """The youngest age that has any value."""
        return int(self.values.dropna(axis=1, how="all").columns[0])

    @property
    def holds_proportions(self) -> bool:
        """Whether each year's values add up to 1 or 100, as in an age composition."""
        totals = self.values.sum(axis=1)
        totals = totals[totals > 0]
        is_large_enough = len(totals) > 2 and len(self.values.columns) > 1
        return is_large_enough and any(np.allclose(totals, whole, rtol=0.02) for whole in (1, 100))


@dataclass(frozen=True)
class SurveyTable:
    """One survey as it was read. `values` is numbers by year and age, or has one column, "all", of biomass."""

    name: str
    values: pd.DataFrame
    timing: float | None = None  # as a share of the year
    source: str = ""  # its file, sheet or object
    diagnostics: Sequence[Diagnostic] = ()  # reported only if the survey is chosen
    selectivity: "pd.Series[float] | None" = None  # the share of each age's biomass that an index counts
    plus_group: bool = False  # whether the last age includes all older fish
    of_spawners: bool = False  # whether it is an index of SSB, such as an egg survey
    season: tuple[float, float] | None = None  # its start and end, as shares of the year
    fitted: Survey | None = None  # its catchability and error at age, as `mse fit` estimated them

    @property
    def is_by_age(self) -> bool:
        return list(self.values.columns) != ["all"]

    def with_season(self, times: Sequence[float]) -> "SurveyTable":
        """Return a copy whose season runs from the first to the last of `times`, if there are any."""
        if not len(times):
            return self
        return replace(self, timing=float(np.mean(times)), season=(times[0], times[-1]))


class FleetData(NamedTuple):
    """One fleet's F, the weight of a fish caught, and the share of that weight that is landed, by year and age."""

    fishing_mortality: pd.DataFrame
    catch_weight: pd.DataFrame
    landed: pd.DataFrame | None = None


@dataclass(frozen=True)
class StockData:
    """One run of an assessment, or the inputs of a fit, with the years, units and gaps that its files have.

    `tables` are keyed by TABLE_TYPES, or by "fecundity" or "landed" as in an Assessment. Where there are `fleets`,
    they replace the tables of F, catch weight and the landed share.

    A program's file (`metadata.program`) gives `metadata.series` in numbers times weight. Tables give them in
    tonnes. Data that are `is_complete` are in thousands, kg and tonnes, and have no gaps or forecast years.
    """

    name: str = ""  # of the run, where there are several
    location: str = ""  # a program's file and object, which is shown before each message about its tables
    tables: Mapping[str, AgeTable] = field(default_factory=dict)
    fleets: Mapping[str, FleetData] = field(default_factory=dict)
    fleet_shares: Mapping[str, pd.DataFrame] = field(default_factory=dict)  # of the catch, in complete data
    surveys: Sequence[SurveyTable] = ()
    numbers_unit: NumbersUnit | None = None  # where the file states one for all its tables
    weight_unit: WeightUnit | None = None
    metadata: AssessmentMetadata = field(default_factory=AssessmentMetadata)
    sources: Mapping[str, str] = field(default_factory=dict)  # by table type, or "assessment" for a whole run
    diagnostics: Sequence[Diagnostic] = ()  # an error among them is raised when the data are prepared
    is_complete: bool = False
    reported: Any = None  # a program's further results, such as its recruitment curve
    fits: FitSet | None = None  # where the run is from `mse fit`
    fit: str | None = None  # its name among the `fits`

    @classmethod
    def from_assessment(cls, assessment: Assessment, **fields: Any) -> "StockData":
        """Return the tables of an Assessment as complete data. `fields` are any others, such as `surveys`."""
        given = {name: table for name in TABLES if (table := getattr(assessment, name)) is not None}
        frames = {
            name: table if isinstance(table, pd.DataFrame) else assessment.weight * 0 + table
            for name, table in given.items()
        }
        metadata = replace(assessment.stated, plus_group=assessment.plus_group)
        if metadata.fbar_ages or assessment.fbar_ages != assessment.well_selected_ages:
            metadata = replace(metadata, fbar_ages=assessment.fbar_ages)
        return cls(
            tables=labelled_tables(frames),
            fleet_shares=assessment.fleets,
            metadata=metadata,
            is_complete=True,
            **fields,
        )

    def with_values(self, frames: Mapping[str, pd.DataFrame]) -> "StockData":
        """Return a copy in which the tables of these types have other values."""
        changed = {kind: replace(self.tables[kind], values=frame) for kind, frame in frames.items()}
        return replace(self, tables={**self.tables, **changed})

    @property
    def catch_at_age(self) -> AgeTable | None:
        """The table of catch numbers, or else the landings and discards together."""
        landings = self.tables.get("landings_numbers")
        discards = self.tables.get("discards_numbers")
        if "catch_numbers" in self.tables or landings is None or discards is None:
            return self.tables.get("catch_numbers", landings)
        total = landings.values.add(discards.values, fill_value=0)
        return replace(landings, name=f"{landings.name} and {discards.name}", values=total)


def labelled_tables(frames: Mapping[str, pd.DataFrame]) -> dict[str, AgeTable]:
    """Return tables that have no file of their own, each named for its type."""
    labels = TABLE_TYPES | {"fecundity": "Fecundity", "landed": "Landed share"}
    return {kind: AgeTable(f"The table “{labels[kind]}”", frame) for kind, frame in frames.items()}


def survey_tables(surveys: Mapping[str, Any] | pd.DataFrame) -> list[SurveyTable]:
    """Return surveys that were given in Python: a Series or dict of biomass by year, or a DataFrame by age."""
    is_named = isinstance(surveys, Mapping | pd.DataFrame)
    if not is_named or not all(hasattr(given, "keys") for _name, given in surveys.items()):
        raise InputError(
            'Give each survey a name, and values that are labelled by year, as in {"Autumn": series}.',
            code="bad-labels",
        )
    tables = []
    for name, given in surveys.items():
        is_by_age = isinstance(given, pd.DataFrame)
        values = pd.DataFrame(given if is_by_age else {0: pd.Series(given)})
        if not all(pd.api.types.is_integer_dtype(labels) and labels.is_unique for labels in values.axes):
            raise InputError(
                f"Survey {name}: years and ages must be unique whole numbers.", code="bad-labels"
            )
        try:
            values = values.astype(float).sort_index().sort_index(axis=1).copy()
        except (TypeError, ValueError):
            raise InputError(
                f"Survey {name} has a value that is not a number.", code="not-a-number"
            ) from None
        if years := values.index[((values < 0) | (values == np.inf)).any(axis=1)].tolist():
            message = f"Survey {name} is negative or infinite in {years[0]}. Use NaN for a gap."
            raise InputError(message, code="negative-value")
        values.columns = values.columns if is_by_age else ["all"]
        tables.append(SurveyTable(str(name), values, source="Python"))
    return tables


def span(labels: Iterable[int]) -> str:
    """Return the range of some years or ages as text, such as 1990–2020."""
    ordered = sorted(labels)
    return str(ordered[0]) if len(ordered) == 1 else f"{ordered[0]}–{ordered[-1]}"


def name_cells(mask: pd.DataFrame) -> str:
    """Return the year and age of the first true cell, and how many more there are."""
    rows, columns = np.nonzero(mask.to_numpy())
    more = f" and {len(rows) - 1} more" if len(rows) > 1 else ""
    return f"{mask.index[rows[0]]} at age {mask.columns[columns[0]]}{more}"
