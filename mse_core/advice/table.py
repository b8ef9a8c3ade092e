"""The table of observations from which advice is given: its columns, and the checks on reading it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, shorten
from ..model.case import Case
from ..model.operating_model import OperatingModel
from ..procedures.procedure import Procedure

ObservationTable = Mapping[str, Mapping[int, float | None]]
"""Values by column, then by year. None marks a year that is listed but has no value."""

ESTIMATE = "biomass_estimate"
TEMPERATURE = "temperature"
CATCH = "catch"
TAC = "tac"
FBAR = "fbar"
_LARGEST_VALUE = 1e18


def checked_table(data: ObservationTable | pd.DataFrame) -> ObservationTable:
    """Check a table that did not come from the file reader. A DataFrame needs a `year` column or index."""
    if isinstance(data, pd.DataFrame):
        frame = data.set_index("year") if "year" in data else data
        if frame.index.has_duplicates:
            year = frame.index[frame.index.duplicated()][0]
            raise InputError(f"The year {year} is repeated.", code="repeated-year")
        columns: Mapping[Any, Mapping[Any, Any]] = frame.to_dict()
    else:
        columns = data
    table: dict[str, dict[int, float | None]] = {str(name): {} for name in columns}
    for name, series in columns.items():
        for year, value in series.items():
            cell = f"Year {year}, column {name!r}: {shorten(value)}"
            is_number = isinstance(value, int | float | np.number) and value >= 0
            if not isinstance(year, int | np.integer) or not (is_number or pd.isna(value)):
                raise InputError(
                    f"{cell} must be a number, 0 or more, in a whole year.", code="invalid-observation"
                )
            if is_number and value > _LARGEST_VALUE:
                raise InputError(f"{cell} is too large to be an observation.", code="too-large")
            table[str(name)][int(year)] = float(value) if is_number else None
    return table


def given(table: ObservationTable, column: str) -> dict[int, float]:
    """Return a column's values by year, without its gaps."""
    return {year: value for year, value in table.get(column, {}).items() if value is not None}


def listed_years(table: ObservationTable) -> list[int]:
    """Return the years of the table's rows, in order."""
    return sorted({year for series in table.values() for year in series})


def first_om(case: Case) -> OperatingModel:
    """Return the OM whose biology and reference points the advice uses."""
    return case.om(case.default_oms[0])


def number_columns(case: Case) -> dict[int, str]:
    """Return, by age, the column that holds the numbers at the start of each year."""
    return {age: f"n_{age}" for age in first_om(case).stock.ages}


def monitored_columns(case: Case) -> dict[str, str]:
    """Return the ids and titles of the observations that the OMs simulate."""
    om = first_om(case)
    columns = {name: series.name for name, series in case.monitoring.surveys.items()}
    columns |= {ESTIMATE: "Biomass estimate"} if om.estimate else {}
    return columns | ({TEMPERATURE: "Temperature"} if om.environment else {})


def known_columns(case: Case) -> dict[str, str]:
    """Return the ids and titles of all columns that a table may have. If two share a name, the survey keeps it."""
    columns = monitored_columns(case)
    taken = {text.lower() for pair in columns.items() for text in pair}
    ages = {name: f"N at age {age}" for age, name in number_columns(case).items()}
    others = {ESTIMATE: "Biomass estimate", CATCH: "Catch", TAC: "TAC", FBAR: "Mean F", **ages}
    return columns | {name: title for name, title in others.items() if not taken & {name, title.lower()}}


def required_columns(case: Case, procedure: Procedure) -> list[str]:
    """Return the columns that the rule needs."""
    columns = {"surveys": list(case.monitoring.surveys), "estimate": [ESTIMATE], "temperature": [TEMPERATURE]}
    return [name for need, names in columns.items() if need in procedure.needs for name in names]


def optional_columns(case: Case, procedure: Procedure) -> list[str]:
    """Return the columns that the rule reads if they are given, in place of the case's own record."""
    if "assessment" in procedure.needs:
        return [*number_columns(case).values(), ESTIMATE, CATCH, TAC, FBAR]
    return [CATCH, TAC] if "catches" in procedure.needs or procedure.settings.get("catch_years") else []


def survey_values(case: Case, table: ObservationTable) -> dict[str, dict[int, float]]:
    """Return the table's surveys, with the case's own values for the years before the table begins."""
    first = min(listed_years(table), default=0)
    return {
        name: {year: value for year, value in series.observed.items() if year < first} | given(table, name)
        for name, series in case.monitoring.surveys.items()
        if name in table
    }
