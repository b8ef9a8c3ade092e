"""Exceptional circumstances: is what has been observed within the range that the MSE tested?"""

from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ..engine.schedule import lay_out
from ..errors import InputError
from ..model.case import Case
from ..model.study import Study
from ..procedures.observations import NoUsableData
from ..study.evaluation import Evaluation
from ..study.plan import Plan
from .columns import ESTIMATE, TEMPERATURE, Data
from .false_alarms import FalseAlarms, false_alarms
from .matched_index import INDEX, matched_index
from .table import (
    as_data,
    monitored_columns,
    observe,
    starting_biomass,
    survey_values,
)

DEFAULT_ENVELOPE, DEFAULT_MAX_GAPS, GAP_YEARS = 95, 2, 5


@dataclass(frozen=True)
class Observed:
    """`percentile` is the share of simulated futures below the value, from 0 to 100.

    `left_out` gives, for a combined index, the years of each survey that only the table or only the futures
    have. They are left out of both, so that like is judged against like.
    """

    series: str
    year: int
    value: float
    percentile: float
    lower: float
    upper: float
    outside: bool
    left_out: dict[str, list[int]] = field(default_factory=dict, hash=False)


@dataclass(frozen=True)
class Circumstances:
    """`gaps` lists the missing years of each survey that has too many.

    `false_alarms` says how often the envelopes flag the model's own futures; None if no series is simulated.
    """

    observed: list[Observed]
    gaps: dict[str, list[int]]
    false_alarms: FalseAlarms | None = None


def observed_series(plan: Plan, data: Data) -> dict[str, dict[int, float]]:
    """The table's known columns, and the combined index of each year as the plan's one OM would form it."""
    case, om = plan.case, next(iter(plan.oms.values()))
    known, monitoring = monitored_columns(case), case.monitoring
    series = {name: {y: v for y, v in data[name].items() if v is not None} for name in known if name in data}
    for year in sorted({year for name in monitoring.surveys for year in data.get(name, {})}):
        with suppress(NoUsableData):
            in_use = lay_out(om, range(year, year + 1), monitoring).in_use[-1]
            seen = observe(case, data, year + monitoring.lag, in_use)
            index = seen.combined_index(monitoring.window, monitoring.alpha)
            series.setdefault(INDEX, {})[year] = float(index[0])
    return series


def compare_with_projections(
    evaluation: Evaluation, data: Data, envelope: float, max_gaps: int
) -> Circumstances:
    """check_circumstances, for an evaluation of one OM and one CMP."""
    plan, case = evaluation.plan, evaluation.plan.case
    if not 50 <= envelope < 100:
        raise InputError(f"The envelope must be from 50 to under 100 (percent), not {envelope:g}.")
    if not 0 <= max_gaps <= GAP_YEARS:
        raise InputError(
            f"The gaps allowed in {GAP_YEARS} years must be from 0 to {GAP_YEARS}, not {max_gaps}."
        )
    if len(plan.oms) > 1:
        raise InputError(f"Choose one OM to compare the observations with; there are {len(plan.oms)}.")
    run = evaluation.trajectories(next(iter(plan.oms)), plan.only_candidate.procedure)
    values, found = survey_values(case, data), []
    ever_flagged = np.zeros(plan.replicates, dtype=bool)
    checked = observed_series(plan, data)
    for name, series in checked.items():
        for year in sorted(set(series) & set(plan.timeline.years)):
            if name == INDEX:
                value, futures, left_out = matched_index(plan, run, values, year)
            else:
                value, futures, left_out = series[year], run.between(name, year, year)[0], {}
            # A year that was itself an input has no spread, and one with no survey is NaN.
            if np.ptp(futures) > 0:
                lower, upper = np.percentile(futures, (50 - envelope / 2, 50 + envelope / 2)).tolist()
                percentile, outside = 100 * float((futures < value).mean()), not lower <= value <= upper
                found.append(Observed(name, year, value, percentile, lower, upper, outside, left_out))
                ever_flagged |= (futures < lower) | (futures > upper)
    names = [name for name, series in checked.items() if series]
    rates = false_alarms(plan, run, names, envelope, float(ever_flagged.mean()) if found else None)
    needs = plan.only_candidate.procedure.needs
    # A table of numbers at age, for a rule that reads no survey, is not a record of surveys that were missed.
    is_of_surveys = data.keys() & case.monitoring.surveys.keys() or needs != ("assessment",)
    return Circumstances(found, _gaps(case, data, max_gaps) if is_of_surveys else {}, rates)


def _gaps(case: Case, data: Data, max_gaps: int) -> dict[str, list[int]]:
    # Rows that only hold an estimate or a temperature come later than any survey could, and are no gaps.
    others = {
        y
        for name in data.keys() - case.monitoring.surveys.keys()
        for y, v in data.get(name, {}).items()
        if v is not None
    }
    listed = max((year for series in data.values() for year in series), default=0)
    surveyed = (y for name in case.monitoring.surveys for y, v in data.get(name, {}).items() if v is not None)
    last = max([listed - case.monitoring.lag if listed in others else listed, *surveyed])
    values, recent = survey_values(case, data), range(last - GAP_YEARS + 1, last + 1)
    missing = {
        name: [year for year in recent if year not in values.get(name, {})]
        for name in case.monitoring.surveys
    }
    return {name: years for name, years in missing.items() if len(years) > max_gaps}


def check_circumstances(
    case: Case,
    data: Data | pd.DataFrame,
    study: Study | None = None,
    *,
    envelope: float = DEFAULT_ENVELOPE,
    max_gaps: int = DEFAULT_MAX_GAPS,
) -> Circumstances:
    """Sets each observation against the projections of the study's one OM and CMP.

    `max_gaps` is how many of the table's last five years a survey may miss. Both thresholds are settings,
    and not any organisation's protocol.
    `case` and `data` are as for `advise`. A value is flagged outside the `envelope`, in percent of the futures.
    """
    study = study or Study()
    plan = Plan(case, study.replace(oms=study.oms or case.default_oms[:1]))
    return compare_with_projections(Evaluation(plan), as_data(data), envelope, max_gaps)


def starting_table(case: Case) -> tuple[Data, str]:
    """Something to begin from on the advice page, and what it is."""
    om, year = case.om(case.default_oms[0]), case.timeline.first_advice_year
    data: dict[str, dict[int, float | None]] = {
        name: dict(s.observed) for name, s in case.monitoring.surveys.items()
    }
    for name, series in case.example_data.items():
        if name in monitored_columns(case):
            data.setdefault(name, {}).update(series)
    note = (case.example_note or "The case's own survey record.") if data else ""
    if data:
        year = max(each for series in data.values() for each in series) + case.monitoring.lag
    if om.estimate:
        data[ESTIMATE] = {year: starting_biomass(case)}
    if om.environment:
        data[TEMPERATURE] = dict.fromkeys(range(max(year - 2, 0), year + 1), om.environment.mean)
    return data, note


def placeholders_in(case: Case, data: Data, year: int) -> list[str]:
    """The columns that, for the TAC of `year`, still hold only what starting_table made up."""
    om, found = case.om(case.default_oms[0]), []
    if om.estimate and data.get(ESTIMATE, {}).get(year) == starting_biomass(case):
        found.append(ESTIMATE)
    if om.environment and set(data.get(TEMPERATURE, {}).values()) - {None} == {om.environment.mean}:
        found.append(TEMPERATURE)
    return found


def latest_advice_year(case: Case, data: Data) -> int:
    """The last year that the table can give a TAC for."""
    surveyed = (
        year + case.monitoring.lag
        for name in case.monitoring.surveys
        for year, v in data.get(name, {}).items()
        if v is not None
    )
    estimated = [year for year, value in data.get(ESTIMATE, {}).items() if value is not None]
    return max(estimated or surveyed, default=case.timeline.first_advice_year)
