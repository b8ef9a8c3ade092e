"""The one yearly loop, which simulates every fishery."""

import copy
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np

from ..arrays import Array, Replicates
from ..dynamics.parameters import FleetArrays, Parameters, parameters_of
from ..dynamics.reference_points import ReferencePoints
from ..model.operating_model import OperatingModel
from ..model.survey_data import SurveyData
from ..model.timeline import Timeline
from ..procedures.observations import DecisionLog, ManagementHistory, Observations
from ..procedures.procedure import Procedure
from .assessment import FullAssessment, Refit, ShortcutAssessment
from .deviates import BLOCK, RandomStreams, draw_deviates
from .observation_model import ObservationModel
from .population import Population
from .recorder import Recorder, recorded_variables
from .schedule import make_schedule

# Replicates are run in batches that fit the processor's cache, and whose random numbers fit in memory.
_BATCH_CELLS_PER_YEAR = 16_000
_BATCH_CELLS = 6_000_000
_YEARS_BETWEEN_REPORTS = 4  # a server can pause a large job only when it reports its progress

Progress = Callable[[float], None]
"""A function that is given the share of the work that is done. It may raise an exception to stop the work."""


def ignore_progress(share: float) -> None:
    """Do nothing. This is the default Progress."""


def variables_of(om: OperatingModel) -> tuple[str, ...]:
    """Return the variables that are recorded for an OM, whatever the CMP."""
    return recorded_variables(parameters_of(om))


@dataclass(frozen=True)
class Simulation:
    """All that determines one set of trajectories."""

    om: OperatingModel
    monitoring: SurveyData
    timeline: Timeline
    procedure: Procedure
    replicates: int
    seed: int
    fixed_levels: tuple[tuple[str, float], ...] = ()  # the case's own reference points
    refit: Refit | None = None  # in place of the shortcut assessment
    draws: Parameters | None = None  # parameters that vary by replicate, in place of the OM's

    @property
    def parameters(self) -> Parameters:
        return self.draws or _with_reference_points(self.om, self.monitoring, self.fixed_levels)

    @property
    def variables(self) -> tuple[str, ...]:
        return (*recorded_variables(self.parameters), *self.procedure.recorded)


@lru_cache(maxsize=256)
def _with_reference_points(
    om: OperatingModel, monitoring: SurveyData, fixed: tuple[tuple[str, float], ...]
) -> Parameters:
    return replace(parameters_of(om), reference_points=ReferencePoints((om,), monitoring, fixed))


def simulate(
    simulation: Simulation, progress: Progress = ignore_progress, dtype: type = np.float32
) -> dict[str, Array]:
    """Return each variable by (year, replicate). The arithmetic is in float64, and `dtype` is how it is stored."""
    return simulate_range(simulation, range(simulation.replicates), progress, dtype)


def simulate_range(
    simulation: Simulation, replicates: range, progress: Progress, dtype: type = np.float32
) -> dict[str, Array]:
    """Simulate some of the replicates. Each gets the same values as in the whole run."""
    years = len(simulation.timeline.years)
    names = simulation.variables
    series: dict[str, Array] = dict(
        zip(names, np.empty((len(names), years, len(replicates)), dtype), strict=True)
    )
    largest = min(_BATCH_CELLS_PER_YEAR, _BATCH_CELLS // years) // len(simulation.parameters.ages)
    size = max(largest // BLOCK, 1) * BLOCK
    for first in range(0, len(replicates), size):
        batch = slice(first, first + size)
        _run_batch(
            simulation,
            replicates[batch],
            {name: values[:, batch] for name, values in series.items()},
            progress,
        )
    return series


def replay(simulation: Simulation, replicate: int) -> tuple[dict[str, Array], list[dict[str, float]]]:
    """Return one replicate's variables by year, and the steps that its rule noted in each year."""
    batch = range(replicate - replicate % BLOCK, replicate + 1)
    years = len(simulation.timeline.years)
    series: dict[str, Array] = {name: np.empty((years, len(batch))) for name in simulation.variables}
    logs: list[DecisionLog] = []
    _run_batch(simulation, batch, series, ignore_progress, logs.append)
    # A rule may note one number for all replicates.
    notes = [{name: float(np.ravel(values)[-1]) for name, values in log.notes.items()} for log in logs]
    return {name: values[:, -1].copy() for name, values in series.items()}, notes


def allocate(tac: Replicates, fleets: FleetArrays) -> Array:
    """Return each fleet's part of the TAC, by (fleet, replicate)."""
    return fleets.tac_share * tac


def _run_batch(
    simulation: Simulation,
    replicates: range,
    series: Mapping[str, Array],
    progress: Progress,
    keep_log: Callable[[DecisionLog], object] = lambda log: None,
) -> None:
    """Simulate these replicates, and write their variables into `series`."""
    monitoring = simulation.monitoring
    timeline = simulation.timeline
    parameters = simulation.draws.select(replicates) if simulation.draws else simulation.parameters
    streams = RandomStreams(simulation.seed, len(timeline.years), replicates.start, len(replicates))
    schedule = make_schedule(parameters, streams, timeline.first_year, monitoring)
    population = Population(parameters, schedule, draw_deviates(parameters, streams))
    observer = ObservationModel(population, monitoring, timeline.years)
    assessment = _assessment(simulation, population, observer, streams, progress)
    recorder = Recorder(population, series)
    procedure = _fresh_copy(simulation.procedure)
    history = ManagementHistory(
        catches={
            year: catch for year, catch in parameters.history["catch"].items() if year < timeline.first_year
        },
        reference_points=parameters.reference_points,
        assess=assessment.assess if assessment else None,
    )
    temperatures = population.deviates.observed_temperature
    tac: Array = np.zeros(len(replicates))

    for step, year in enumerate(timeline.years):
        if step % _YEARS_BETWEEN_REPORTS == 0:
            progress((replicates.start + len(replicates) * step / streams.years) / simulation.replicates)

        # Assess, apply the rule, and apply the constraints. The assessment runs if the rule asks for it.
        estimate = population.estimate_biomass()
        log = DecisionLog()
        if year < timeline.first_advice_year:
            tac = np.full_like(tac, timeline.fixed_catches[step])
        elif procedure.is_due(year, timeline):
            degrees = None if temperatures is None else temperatures[: step + 1]
            in_use = schedule.in_use[step]
            data = Observations(year, monitoring, observer.record, in_use, estimate, degrees, log, history)
            tac = procedure.decide(data, tac)
        keep_log(log)

        # Allocate the TAC, and fish. The rule's own previous TAC stays as it was advised.
        targets = allocate(tac * schedule.catch[step], parameters.fleets)
        if year >= timeline.first_advice_year:
            targets = population.with_implementation_error(targets)
        harvest, spawners = population.fish(targets)

        # Observe, for the decisions of later years.
        observer.observe(harvest)
        history.catches[year] = harvest.catch
        history.tacs[year] = tac
        if assessment:
            assessment.observe(harvest)

        # Record.
        recorder.record_stock(spawners)
        recorder.record_fishing(harvest)
        recorder.record_decision(tac, estimate, log, procedure.recorded)

        # Advance a year.
        if year < timeline.end:
            population.advance(harvest)

    observer.report(series)
    if population.deviates.temperature is not None:
        series["temperature"][:] = population.deviates.temperature


def _assessment(
    simulation: Simulation,
    population: Population,
    observer: ObservationModel,
    streams: RandomStreams,
    progress: Progress,
) -> ShortcutAssessment | FullAssessment | None:
    lag = simulation.monitoring.lag
    if simulation.refit:
        tick = partial(progress, streams.first / simulation.replicates)
        return FullAssessment(population, observer, streams, simulation.refit, lag, tick)
    if "assessment" in simulation.procedure.needs:
        return ShortcutAssessment(population, streams, simulation.timeline.first_year, lag)
    return None


def _fresh_copy(procedure: Procedure) -> Procedure:
    """Return a copy, so that what a rule stores on itself in one run does not reach the next."""
    try:
        return copy.deepcopy(procedure)
    except TypeError:  # the rule holds something that cannot be copied, such as an open file
        return replace(procedure, rule=copy.copy(procedure.rule))
