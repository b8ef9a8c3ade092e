"""A table of observations: what it may hold, and what a rule sees of it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Mask
from ..errors import InputError, shorten
from ..limits import MAX_WINDOW
from ..model.case import Case
from ..procedures.management_history import ManagementHistory, catches_before
from ..procedures.observations import Observations
from ..procedures.registry import needs_of_rule
from ..procedures.survey_record import SurveyRecord
from ..study.candidates import Candidate
from .assessed import latest_assessment, number_columns
from .columns import CATCH, ESTIMATE, FBAR, TAC, TEMPERATURE, Data, given
from .response import assessed_at

_LARGEST_VALUE = 1e18


def as_data(table: Data | pd.DataFrame) -> Data:
    """Checks a table that did not come through the file reader. A DataFrame has a `year` column or index."""
    if isinstance(table, pd.DataFrame):
        frame = table.set_index("year") if "year" in table else table
        if frame.index.has_duplicates:
            raise InputError(f"The year {frame.index[frame.index.duplicated()][0]} is repeated.")
        columns: Mapping[Any, Mapping[Any, Any]] = frame.to_dict()
    else:
        columns = table
    data: dict[str, dict[int, float | None]] = {str(name): {} for name in columns}
    for name, series in columns.items():
        for year, value in series.items():
            is_number = isinstance(value, int | float | np.number) and value >= 0
            if not isinstance(year, int | np.integer) or not (is_number or pd.isna(value)):
                raise InputError(
                    f"Year {year}, column {name!r}: {shorten(value)} must be a number, 0 or more, in a whole year."
                )
            if is_number and value > _LARGEST_VALUE:
                raise InputError(
                    f"Year {year}, column {name!r}: {shorten(value)} is too large to be an observation."
                )
            data[str(name)][int(year)] = float(value) if is_number else None
    return data


def monitored_columns(case: Case) -> dict[str, str]:
    """The ids and titles of the observations that the OMs simulate."""
    om = case.om(case.default_oms[0])
    columns = {name: series.name for name, series in case.monitoring.surveys.items()}
    columns |= {ESTIMATE: "Biomass estimate"} if om.estimate else {}
    return columns | ({TEMPERATURE: "Temperature"} if om.environment else {})


def known_columns(case: Case) -> dict[str, str]:
    """The ids and titles of all that a table may hold for this case. A survey keeps a name that another has too."""
    columns = monitored_columns(case)
    taken = {text.lower() for pair in columns.items() for text in pair}
    ages = {name: f"N at age {age}" for age, name in number_columns(case).items()}
    others = {ESTIMATE: "Biomass estimate", CATCH: "Catch", TAC: "TAC", FBAR: "Mean F", **ages}
    return columns | {name: title for name, title in others.items() if not taken & {name, title.lower()}}


def columns_used(case: Case, candidate: Candidate) -> list[str]:
    """Those that the CMP's procedure says it needs."""
    needs = candidate.procedure.needs
    columns = {"surveys": list(case.monitoring.surveys), "estimate": [ESTIMATE], "temperature": [TEMPERATURE]}
    return [name for need, names in columns.items() if need in needs for name in names]


def optional_columns(case: Case, candidate: Candidate) -> list[str]:
    """Those that the CMP reads if they are there, in place of the case's own record."""
    rule = candidate.procedure.rule
    needs = needs_of_rule(rule)
    if "assessment" in needs:
        return [*number_columns(case).values(), ESTIMATE, CATCH, TAC, FBAR]
    return [CATCH, TAC] if "catches" in needs or getattr(rule, "catch_years", None) else []


def survey_values(case: Case, data: Data) -> dict[str, dict[int, float]]:
    """The table's values, continued backwards with the case's own record for the years before its first."""
    first = min((year for series in data.values() for year in series), default=0)
    return {
        name: {year: value for year, value in series.observed.items() if year < first}
        | {year: value for year, value in data[name].items() if value is not None}
        for name, series in case.monitoring.surveys.items()
        if name in data
    }


def _knowledge(case: Case, data: Data, year: int, previous_tac: float | None) -> ManagementHistory:
    """The case's record of catches, with the table's in their place."""
    om, timeline = case.om(case.default_oms[0]), case.timeline
    fixed = dict(enumerate(timeline.fixed_catches, timeline.first_year))
    caught = given(data, CATCH)
    catches = {**catches_before(om, timeline.first_year), **fixed, **caught}
    tacs = {**fixed, **given(data, TAC), **({} if previous_tac is None else {year - 1: previous_tac})}
    return ManagementHistory(
        om,
        case.levels,
        dict(sorted(catches.items())),
        dict(sorted(tacs.items())),
        expected=dict(caught),
        assess=lambda: latest_assessment(case, data, year),
    )


def observe(
    case: Case, data: Data, year: int, in_use: Mask | None = None, previous_tac: float | None = None
) -> Observations:
    """What a rule may know of the table when it sets the TAC for `year`."""
    monitoring = case.monitoring
    record = SurveyRecord(monitoring, survey_values(case, data), range(year, year + 1), replicates=1)
    estimate = data.get(ESTIMATE, {}).get(year)
    assessed = None if estimate is None else assessed_at(case.om(case.default_oms[0]), np.array([estimate]))
    degrees = [[data.get(TEMPERATURE, {}).get(past)] for past in range(year - MAX_WINDOW + 1, year + 1)]
    in_use = np.ones(len(monitoring.surveys), dtype=bool) if in_use is None else in_use
    knowledge = _knowledge(case, data, year, previous_tac)
    return Observations(
        year, monitoring, record, in_use, assessed, np.array(degrees, dtype=float), None, knowledge
    )


def starting_biomass(case: Case) -> float:
    """What the first OM's assessment would estimate at the start, to three figures."""
    return float(f"{1 / assessed_at(case.om(case.default_oms[0]), np.ones(1)).error[0]:.3g}")
