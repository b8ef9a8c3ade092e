"""Builds the data that a rule sees outside a simulation: from a table, or artificial data to draw its response."""

from statistics import geometric_mean

import numpy as np

from ..arrays import TRACE, Array, Mask
from ..dynamics.parameters import parameters_of
from ..dynamics.reference_points import ReferencePoints
from ..errors import InputError
from ..estimation.forecast import BiomassEstimate, Forecast
from ..limits import MAX_WINDOW
from ..model.case import Case
from ..model.operating_model import OperatingModel
from ..numerals import round_significant
from ..procedures.observations import ManagementHistory, Observations
from ..procedures.procedure import Procedure
from ..procedures.registry import is_built_in
from ..procedures.survey_record import SurveyRecord
from .table import (
    CATCH,
    ESTIMATE,
    FBAR,
    TAC,
    TEMPERATURE,
    ObservationTable,
    first_om,
    given,
    number_columns,
    survey_values,
)


def assessment_lag(case: Case, om: OperatingModel) -> int:
    """Return the number of years from the end of the assessment's data to the TAC's year."""
    return case.monitoring.lag if om.assessment.lag is None else om.assessment.lag


def fixed_catches(case: Case) -> dict[int, float]:
    """Return the catches that the case fixes before the first decision. The simulation takes them as TACs."""
    return dict(enumerate(case.timeline.fixed_catches, case.timeline.first_year))


def assessed_at(om: OperatingModel, biomass: Array) -> BiomassEstimate:
    """Return the OM's starting age structure, scaled to each estimate of biomass."""
    parameters = parameters_of(om)
    numbers = np.maximum(parameters.numbers, TRACE)
    is_ssb = om.estimate and om.estimate.of == "ssb"
    weight = om.stock.unfished_spawning_weight if is_ssb else parameters.average.exploitable_weight[:, 0]
    return BiomassEstimate(parameters, biomass, numbers, biomass / (weight @ numbers))


def starting_biomass(case: Case) -> float:
    """Return the biomass that an estimate would measure at the start of the first OM, to three figures."""
    return round_significant(1 / assessed_at(first_om(case), np.ones(1)).error[0], 3)


def latest_numbers(case: Case, table: ObservationTable, year: int) -> tuple[int, list[float]] | None:
    """Return the last year up to `year` that has numbers at age, and those numbers without the recruits."""
    older = {age: given(table, name) for age, name in list(number_columns(case).items())[1:]}
    start = max((past for series in older.values() for past in series if past <= year), default=None)
    if start is None:
        return None
    if missing := [str(age) for age, series in older.items() if start not in series]:
        raise InputError(
            f"The numbers at age for {start} lack age {', '.join(missing)}. Only the recruits may be left out.",
            code="missing-ages",
        )
    return start, [series[start] for series in older.values()]


def latest_f(case: Case, table: ObservationTable, start: int) -> tuple[int, float] | None:
    """Return the last year before `start` that has a mean F, in the table or the case, and that F."""
    known = {**first_om(case).history.get("fbar", {}), **given(table, FBAR)}
    return max(((year, f) for year, f in known.items() if year < start), default=None)


def _recruits(om: OperatingModel, stated: dict[int, float], start: int, last: int) -> list[float]:
    """Return the recruits from `start` on: the `stated` ones, or else the geometric mean of earlier years."""
    known = sorted({**om.history.get("recruits", {}), **stated}.items())
    past = [value for year, value in known if year < start and value > 0]
    mean = geometric_mean(past[-om.assessment.recruit_years :] or [max(om.stock.numbers[0], TRACE)])
    return [*(stated.get(year, mean) for year in range(start, max([last, *stated]) + 1)), mean]


def latest_assessment(case: Case, table: ObservationTable, year: int) -> Forecast | None:
    """Return the stock from the table's numbers at age, or else its estimate for `year`, or else the case's."""
    om = first_om(case)
    own = latest_numbers(case, table, year)
    estimate = None if own else given(table, ESTIMATE).get(year)
    start, older = own or (case.timeline.first_year if estimate is None else year, list(om.stock.numbers[1:]))
    if start > year:
        return None
    stated_recruits = given(table, number_columns(case)[om.stock.first_age])
    first, *later = _recruits(om, stated_recruits, start, year)
    if own is None and start not in stated_recruits:
        first = om.stock.numbers[0]
    forecast = Forecast(
        parameters_of(om),
        start,
        np.array([first, *older])[:, None] + TRACE,
        tuple(np.array([recruits]) for recruits in later),
        np.array([(latest_f(case, table, start) or (0, 0.0))[1]]),
        is_given=estimate is not None,
    )
    return forecast if estimate is None else forecast.scaled(estimate / forecast.ssb())


def management_history(
    case: Case, table: ObservationTable, year: int, previous_tac: float | None = None
) -> ManagementHistory:
    """Return the case's past catches and TACs, replaced by the table's where it has them."""
    om = first_om(case)
    caught = given(table, CATCH)
    recorded = {
        past: catch for past, catch in om.history.get("catch", {}).items() if past < case.timeline.first_year
    }
    tacs = (
        fixed_catches(case) | given(table, TAC) | ({} if previous_tac is None else {year - 1: previous_tac})
    )
    return ManagementHistory(
        catches=dict(sorted((recorded | fixed_catches(case) | caught).items())),
        tacs=dict(sorted(tacs.items())),
        expected=dict(caught),
        reference_points=ReferencePoints((om,), case.monitoring, tuple(case.levels.items())),
        assess=lambda: latest_assessment(case, table, year),
    )


def observe(
    case: Case,
    table: ObservationTable,
    year: int,
    in_use: Mask | None = None,
    previous_tac: float | None = None,
) -> Observations:
    """Return what a rule may see of the table when it sets the TAC for `year`."""
    monitoring = case.monitoring
    estimate = given(table, ESTIMATE).get(year)
    degrees = [[table.get(TEMPERATURE, {}).get(past)] for past in range(year - MAX_WINDOW + 1, year + 1)]
    return Observations(
        year,
        monitoring,
        SurveyRecord(monitoring, survey_values(case, table), range(year, year + 1), replicates=1),
        np.ones(len(monitoring.surveys), dtype=bool) if in_use is None else in_use,
        assessed=None if estimate is None else assessed_at(first_om(case), np.array([estimate])),
        temperatures=np.array(degrees, dtype=float),
        knowledge=management_history(case, table, year, previous_tac),
    )


# The functions below give a rule artificial data. Each replicate is one point on a chart's x axis.


def last_fixed_tac(case: Case) -> float:
    """Return the TAC before the first decision, or 1 if there is none to scale."""
    return (case.timeline.fixed_catches or (1.0,))[-1] or 1.0


def change_with_surveys(case: Case, procedure: Procedure, levels: Array, trend: float) -> Array:
    """Return the TAC over the previous TAC, when all surveys are at `levels` times their reference means."""
    # The artificial years come after the real ones, and fill the rule's whole window.
    settings = procedure.settings if is_built_in(type(procedure.rule)) else {}
    span = MAX_WINDOW + sum(
        settings.get(name) or 0 for name in ("recent", "earlier", "neighbours", "catch_years")
    )
    monitoring = case.monitoring
    timeline = case.timeline
    year = max(timeline.first_advice_year, monitoring.observed_through or 0) + monitoring.lag + span
    observed = {name: series.observed for name, series in monitoring.surveys.items()}
    record = SurveyRecord(monitoring, observed, range(year - span + MAX_WINDOW, year + 1), len(levels))
    rows = record.rows(year - monitoring.lag, span)
    path = np.exp(trend * np.arange(span))
    path /= path[-monitoring.window :].mean()
    baselines = [monitoring.baseline(name) for name in monitoring.surveys]
    record.set(rows, np.einsum("y,s,r->ysr", path, baselines, levels))
    record.present[rows] = record.positive[rows] = True
    since = dict.fromkeys(range(timeline.first_year, year), last_fixed_tac(case))
    history = management_history(case, {CATCH: since, TAC: since}, year)
    data = Observations(year, monitoring, record, np.ones(len(baselines), dtype=bool), knowledge=history)
    previous = np.full_like(levels, last_fixed_tac(case))
    return procedure.decide(data, previous) / previous


def advice_with_estimate(
    case: Case, om: OperatingModel, procedure: Procedure, biomass: Array, temperature: Array | None
) -> dict[str, Array]:
    """Return the TAC and the rule's steps. The previous TAC is zero, so no Δ limit applies."""
    monitoring = case.monitoring
    year = case.timeline.first_advice_year
    record = SurveyRecord(monitoring, {}, range(year, year + 1), len(biomass))
    in_use = np.ones(len(monitoring.surveys), dtype=bool)
    degrees = None if temperature is None else temperature[None, :]
    data = Observations(year, monitoring, record, in_use, assessed_at(om, biomass), degrees)
    tac = procedure.decide(data, np.zeros_like(biomass))
    return {name: np.asarray(values, dtype=float) for name, values in data.working.notes.items()} | {
        "tac": tac
    }
