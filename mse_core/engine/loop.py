"""The one yearly loop that every fishery runs through."""

import copy
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..arrays import Array
from ..model.operating_model import OperatingModel
from ..model.survey_data import SurveyData
from ..model.timeline import Timeline
from ..procedures.constraints import Procedure, is_due, rule_of
from ..procedures.management_history import ManagementHistory, catches_before
from ..procedures.observations import DecisionLog, Observations
from ..procedures.registry import decide, needs_of_rule
from .deviates import draw_deviates
from .draws import BLOCK, Draws
from .full_assessment import FullAssessment, Refit
from .observation_model import ObservationModel
from .population import Population
from .recorder import Recorder, catch_parts
from .schedule import lay_out
from .shortcut_assessment import ShortcutAssessment

# Replicates are run in batches that fit the processor's cache, and whose draws fit in memory.
_BATCH_CELLS_PER_YEAR = 16_000
_BATCH_CELLS = 6_000_000
_YEARS_BETWEEN_REPORTS = 4  # a server can pause a big job for a slider only at a report

Progress = Callable[[float], None]
"""Is told the share of the work that is done. It may raise to stop the work."""

_ALWAYS_RECORDED = (
    "abundance",
    "biomass",
    "exploitable_biomass",
    "ssb",
    "recruits",
    "fbar",
    "tac",
    "catch",
    "plus_group_biomass_share",
    "plus_group_catch_share",
    "capped",
    "held",
)


def ignore_progress(share: float) -> None:
    """The default Progress."""


def variables_of(om: OperatingModel) -> tuple[str, ...]:
    """What is recorded for an OM, whatever the CMP."""
    optional = {
        ("population_age", "catch_age"): om.stock.mean_age_ages,
        ("plain_fbar",): om.stock.fbar_weighted,
        tuple(catch_parts(om.stock)): True,
        ("other_catch",): om.other_fleets,
        ("biomass_estimate",): om.estimate,
        ("temperature",): om.environment,
        (*om.surveys, "combined_index"): om.surveys,
    }
    return (*_ALWAYS_RECORDED, *(name for names, applies in optional.items() if applies for name in names))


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

    @property
    def variables(self) -> tuple[str, ...]:
        return (*variables_of(self.om), *getattr(rule_of(self.procedure), "recorded", ()))


def simulate(
    simulation: Simulation, progress: Progress = ignore_progress, dtype: type = np.float32
) -> dict[str, Array]:
    """Each variable by (year, replicate). The arithmetic is float64; `dtype` is only how it is stored."""
    return simulate_range(simulation, range(simulation.replicates), progress, dtype)


def simulate_range(
    simulation: Simulation, replicates: range, progress: Progress, dtype: type = np.float32
) -> dict[str, Array]:
    """Some of the replicates, as they are in the whole."""
    years, total = len(simulation.timeline.years), len(replicates)
    names = simulation.variables
    series: dict[str, Array] = dict(zip(names, np.empty((len(names), years, total), dtype), strict=True))
    fitting = min(_BATCH_CELLS_PER_YEAR, _BATCH_CELLS // years) // len(simulation.om.stock.ages)
    batch = max(fitting // BLOCK, 1) * BLOCK

    for first in range(0, total, batch):
        draws = Draws(simulation.seed, years, replicates.start + first, min(batch, total - first))
        part = {name: values[:, first : first + batch] for name, values in series.items()}
        _run_batch(simulation, draws, part, progress)
    return series


def replay(simulation: Simulation, replicate: int) -> tuple[dict[str, Array], list[dict[str, float]]]:
    """One replicate's variables by year, and what its rule noted in each year."""
    years, (block, place) = len(simulation.timeline.years), divmod(replicate, BLOCK)
    series: dict[str, Array] = {name: np.empty((years, place + 1)) for name in simulation.variables}
    workings: list[DecisionLog] = []
    _run_batch(
        simulation,
        Draws(simulation.seed, years, block * BLOCK, place + 1),
        series,
        ignore_progress,
        workings.append,
    )
    # A rule may note one number for all replicates.
    notes = [{name: float(np.ravel(values)[-1]) for name, values in each.notes.items()} for each in workings]
    return {name: values[:, place].copy() for name, values in series.items()}, notes


def _fresh_copy(procedure: Procedure) -> Procedure:
    """What a rule stores on itself during one run must not reach the next."""
    try:
        return copy.deepcopy(procedure)
    except TypeError:  # it holds something that cannot be copied, such as an open file
        return copy.copy(procedure)


def _run_batch(
    simulation: Simulation,
    draws: Draws,
    series: Mapping[str, Array],
    progress: Progress,
    watch: Callable[[DecisionLog], object] = lambda working: None,
) -> None:
    om, monitoring, timeline = simulation.om, simulation.monitoring, simulation.timeline
    schedule = lay_out(om, timeline.years, monitoring)
    futures = draw_deviates(om, draws)
    population = Population(om, schedule, futures)
    surveying = ObservationModel(om, monitoring, schedule, timeline.years, draws.replicates)
    recorder = Recorder(om, series)
    procedure = _fresh_copy(simulation.procedure)
    recorded_steps = getattr(rule_of(procedure), "recorded", ())
    knowledge = ManagementHistory(om, dict(simulation.fixed_levels), catches_before(om, timeline.first_year))
    assessing: ShortcutAssessment | FullAssessment | None = None
    if simulation.refit:
        tick = partial(progress, draws.first / simulation.replicates)
        assessing = FullAssessment(population, surveying, draws, simulation.refit, monitoring.lag, tick)
    elif "assessment" in needs_of_rule(rule_of(procedure)):
        assessing = ShortcutAssessment(population, draws, timeline.first_year, monitoring.lag)
    if assessing:
        knowledge.assess = assessing.assess
    tac: Array = np.zeros(draws.replicates)

    for step, year in enumerate(timeline.years):
        if step % _YEARS_BETWEEN_REPORTS == 0:
            progress((draws.first + draws.replicates * step / draws.years) / simulation.replicates)

        # Estimate, then decide and constrain.
        assessed = population.assess()
        working = DecisionLog()
        if year < timeline.first_advice_year:
            tac = np.full_like(tac, timeline.fixed_catches[step])
        elif is_due(procedure, year):
            degrees = (
                None if futures.observed_temperature is None else futures.observed_temperature[: step + 1]
            )
            in_use = schedule.in_use[step]
            seen = Observations(
                year, monitoring, surveying.record, in_use, assessed, degrees, working, knowledge
            )
            tac = decide(procedure, seen, tac)[0]
        watch(working)

        # Implement. The rule's own previous TAC stays as advised.
        demand = tac * schedule.catch[step]
        if futures.implementation_error is not None and year >= timeline.first_advice_year:
            error = futures.implementation_error[step]
            demand = (
                population.catch_at_times_the_f(demand, error)
                if om.implementation_of == "f"
                else demand * error
            )
        harvest, spawners = population.fish(demand)

        # Observe, for the rules of later years.
        surveying.observe(population, harvest)
        knowledge.catches[year], knowledge.tacs[year] = harvest.catch, tac
        if assessing:
            assessing.remember(harvest)

        recorder.record(population, harvest, spawners)
        recorder.put("tac", step, tac)
        recorder.put("held", step, working.held)
        if assessed:
            recorder.put("biomass_estimate", step, assessed.biomass)
        for name in recorded_steps:
            recorder.put(name, step, working.notes.get(name, np.nan))

        if year < timeline.end:
            population.project(harvest)

    surveying.report(series)
    if futures.temperature is not None:
        series["temperature"][:] = futures.temperature
