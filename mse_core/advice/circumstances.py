"""Exceptional circumstances: checks whether the observations are within the range that the MSE tested."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Array, Mask, Replicates
from ..engine import schedule
from ..errors import InputError
from ..model.case import Case
from ..model.study import Study
from ..performance.trajectories import Trajectories
from ..procedures.observations import NoUsableData
from ..procedures.survey_record import level_weights
from ..study.evaluation import Evaluation
from ..study.plan import Plan
from ..summaries.quantiles import quantiles
from .rule_inputs import observe
from .table import ObservationTable, checked_table, given, listed_years, monitored_columns, survey_values

INDEX = "combined_index"
DEFAULT_ENVELOPE = 95
DEFAULT_MAX_GAPS = 2
GAP_YEARS = 5
SPAN_YEARS = 5


@dataclass(frozen=True)
class Observed:
    """One observation, compared with the simulation. `percentile` is the percentage of replicates below it.

    For a combined index, `left_out` gives each survey's years that only the table or only the simulation has.
    They are left out of both, so that the two indices are comparable.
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
class FalseAlarms:
    """The shares of replicates, from 0 to 1, in which at least one of `series` is outside its envelope.

    `per_year` and `per_five_years` are means over the projection. The second is None if that is too short.
    `in_this_table` counts only the series and years that were checked, and is None if there were none.
    """

    series: list[str]
    per_year: float
    per_five_years: float | None
    in_this_table: float | None


@dataclass(frozen=True)
class Circumstances:
    """The result of `check_circumstances`.

    Attributes
    ----------
    observed : list of Observed
        Each value that could be compared, with its `series`, `year`, `value`, `percentile` (0 to 100), the
        envelope's `lower` and `upper` ends, and whether it is `outside` them.
    gaps : dict of str to list of int
        The missing years of each survey that has too many.
    false_alarms : FalseAlarms or None
        How often the model's own replicates would be flagged. None if no series is simulated.
    """

    observed: list[Observed]
    gaps: dict[str, list[int]]
    false_alarms: FalseAlarms | None = None

    def __repr__(self) -> str:
        outside = sum(observation.outside for observation in self.observed)
        return f"<Circumstances: {outside} of {len(self.observed)} values outside, surveys with gaps: {len(self.gaps)}>"


def check_circumstances(
    case: Case,
    data: ObservationTable | pd.DataFrame,
    study: Study | None = None,
    *,
    envelope: float = DEFAULT_ENVELOPE,
    max_gaps: int = DEFAULT_MAX_GAPS,
) -> Circumstances:
    """Compare each observation with the projections of one OM and one CMP.

    Both thresholds are your own settings, and not any organisation's protocol.

    Parameters
    ----------
    case : Case
    data : DataFrame, or dict of {column: {year: value}}
        The observations, as for `advise`.
    study : Study, optional
        It must have one OM and one CMP. The default is the case's first OM and its default CMP.
    envelope : float
        A value is flagged if it is outside this central percentage of the replicates, from 50 to under 100.
    max_gaps : int
        How many of the table's last five years a survey may miss.

    Returns
    -------
    Circumstances
    """
    study = study or Study()
    plan = Plan(case, study.replace(oms=study.oms or case.default_oms[:1]))
    return compare_with_projections(Evaluation(plan), checked_table(data), envelope, max_gaps)


def observed_series(plan: Plan, table: ObservationTable) -> dict[str, dict[int, float]]:
    """Return the table's monitored columns, and each year's combined index as the plan's OM would form it."""
    case = plan.case
    monitoring = case.monitoring
    series = {name: given(table, name) for name in monitored_columns(case) if name in table}
    for year in sorted({year for name in monitoring.surveys for year in table.get(name, {})}):
        with suppress(NoUsableData):
            observations = observe(case, table, year + monitoring.lag, surveys_in_index(plan, year))
            index = observations.combined_index(monitoring.window, monitoring.alpha)
            series.setdefault(INDEX, {})[year] = float(index[0])
    return series


def _envelope_ends(simulated: Array, envelope: float) -> Array:
    """Return the ends of the central `envelope` percent, along the last axis."""
    return quantiles(simulated, (0.5 - envelope / 200, 0.5 + envelope / 200))


def compare_with_projections(
    evaluation: Evaluation, table: ObservationTable, envelope: float, max_gaps: int
) -> Circumstances:
    """Do the work of `check_circumstances`, for an evaluation of one OM and one CMP."""
    plan = evaluation.plan
    case = plan.case
    if not 50 <= envelope < 100:
        raise InputError(
            f"The envelope must be from 50 to under 100 (percent), not {envelope:g}.", code="out-of-range"
        )
    if not 0 <= max_gaps <= GAP_YEARS:
        raise InputError(
            f"The gaps allowed in {GAP_YEARS} years must be from 0 to {GAP_YEARS}, not {max_gaps}.",
            code="out-of-range",
        )
    if len(plan.oms) > 1:
        raise InputError(
            f"Choose one OM to compare the observations with; there are {len(plan.oms)}.", code="several-oms"
        )
    procedure = plan.only_candidate.procedure
    run = evaluation.trajectories(next(iter(plan.oms)), procedure)
    surveys = survey_values(case, table)
    checked = {name: series for name, series in observed_series(plan, table).items() if series}
    observed = []
    ever_flagged = np.zeros(plan.replicates, dtype=bool)
    for name, series in checked.items():
        for year in sorted(set(series) & set(plan.timeline.years)):
            if name == INDEX:
                value, simulated, left_out = matched_index(plan, run, surveys, year)
            else:
                value, simulated, left_out = series[year], run.between(name, year, year)[0], {}
            # A year that was itself an input does not vary, and one with no survey is NaN.
            if np.ptp(simulated) > 0:
                lower, upper = _envelope_ends(simulated, envelope).tolist()
                percentile = 100 * float((simulated < value).mean())
                outside = not lower <= value <= upper
                observed.append(Observed(name, year, value, percentile, lower, upper, outside, left_out))
                ever_flagged |= (simulated < lower) | (simulated > upper)
    in_this_table = float(ever_flagged.mean()) if observed else None
    rates = _false_alarms(plan, run, list(checked), envelope, in_this_table)
    # A table with only numbers at age, for a rule that reads no survey, does not mean that surveys were missed.
    has_surveys = table.keys() & case.monitoring.surveys.keys() or procedure.needs != ("assessment",)
    return Circumstances(observed, _gaps(case, table, max_gaps) if has_surveys else {}, rates)


def _false_alarms(
    plan: Plan, run: Trajectories, names: list[str], envelope: float, in_this_table: float | None
) -> FalseAlarms | None:
    """Check each replicate as if it had been observed. Return None if none of the series is ever simulated."""
    years = plan.timeline.years
    flagged = np.zeros((len(years), plan.replicates), dtype=bool)
    is_simulated = np.zeros(len(years), dtype=bool)
    for name in names:
        if name == INDEX:
            simulated = np.array([simulated_index(plan, run, names, year) for year in years])
        else:
            simulated = run.between(name, years[0], years[-1])
        ends = _envelope_ends(simulated, envelope)
        flagged |= (simulated < ends[:, :1]) | (simulated > ends[:, 1:])
        is_simulated |= np.ptp(simulated, axis=1) > 0
    if not is_simulated.any():
        return None
    from_first = flagged[is_simulated.argmax() :]
    per_span = None
    if len(from_first) >= SPAN_YEARS:
        per_span = float(sliding_window_view(from_first, SPAN_YEARS, axis=0).any(axis=-1).mean())
    return FalseAlarms(names, float(flagged[is_simulated].mean()), per_span, in_this_table)


def _gaps(case: Case, table: ObservationTable, max_gaps: int) -> dict[str, list[int]]:
    """Return the missing recent years of each survey that has more than `max_gaps`."""
    surveys = case.monitoring.surveys
    last = max(listed_years(table), default=0)
    # A row with an estimate or a temperature is later than any survey can be, so it is not a gap.
    if any(last in given(table, name) for name in table.keys() - surveys.keys()):
        last -= case.monitoring.lag
    last = max([last, *(year for name in surveys for year in given(table, name))])
    values = survey_values(case, table)
    recent = range(last - GAP_YEARS + 1, last + 1)
    missing = {name: [year for year in recent if year not in values.get(name, {})] for name in surveys}
    return {name: years for name, years in missing.items() if len(years) > max_gaps}


def _window(plan: Plan, year: int) -> range:
    return range(year - plan.case.monitoring.window + 1, year + 1)


def _simulated_surveys(plan: Plan, run: Trajectories, year: int) -> Array:
    """Return the surveys in the index's window, (year, survey, replicate), with NaN in gaps."""
    surveys = plan.case.monitoring.surveys
    first = plan.timeline.first_year
    values = np.empty((plan.case.monitoring.window, len(surveys), plan.replicates))
    for row, past in enumerate(_window(plan, year)):
        for column, (name, series) in enumerate(surveys.items()):
            values[row, column] = (
                run[name][past - first] if past >= first else series.observed.get(past, np.nan)
            )
    return values


def surveys_in_index(plan: Plan, year: int) -> Mask:
    """Return which surveys the plan's OM includes in the index of `year`."""
    monitoring = plan.case.monitoring
    return schedule.surveys_in_use(next(iter(plan.oms.values())), monitoring, year + monitoring.lag)


def _combined(plan: Plan, values: Array, usable: Mask) -> Replicates:
    monitoring = plan.case.monitoring
    weights = level_weights(monitoring, usable.tobytes())
    if weights is None:
        return np.full(values.shape[-1], np.nan)
    # Not a matrix product, whose rounding could make identical replicates differ.
    return (weights.overall[usable.ravel(), None] * values[usable]).sum(axis=0) / monitoring.alpha


def simulated_index(plan: Plan, run: Trajectories, surveys: list[str], year: int) -> Replicates:
    """Return each replicate's combined index for `year`, from these surveys only."""
    values = _simulated_surveys(plan, run, year)
    chosen = np.isin(list(plan.case.monitoring.surveys), surveys) & surveys_in_index(plan, year)
    return _combined(plan, values, ~np.isnan(values[..., 0]) & chosen)


def matched_index(
    plan: Plan, run: Trajectories, observed: Mapping[str, Mapping[int, float]], year: int
) -> tuple[float, Replicates, dict[str, list[int]]]:
    """Return the table's and the simulation's combined index, formed from the same surveys and years.

    An index of fewer values is noisier, so the envelope of the full index would flag it too often. With no
    year in common, the index is NaN. The third result is each survey's years that only one side has.
    """
    names = list(plan.case.monitoring.surveys)
    years = _window(plan, year)
    in_use = surveys_in_index(plan, year)
    real = np.array([[[observed.get(name, {}).get(past, np.nan)] for name in names] for past in years])
    simulated = _simulated_surveys(plan, run, year)
    in_table, in_simulation = (~np.isnan(values[..., 0]) & in_use for values in (real, simulated))
    shared = in_table & in_simulation
    left_out = {
        name: [past for past, differs in zip(years, column, strict=True) if differs]
        for name, column in zip(names, (in_table != in_simulation).T, strict=True)
        if column.any()
    }
    return float(_combined(plan, real, shared)[0]), _combined(plan, simulated, shared), left_out
