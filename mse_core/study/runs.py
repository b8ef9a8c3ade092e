"""Simulates the runs of a plan when they are needed. A run is one CMP on one OM."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from cachetools import LRUCache

from ..arrays import Array
from ..engine.disk_backed import LARGEST_IN_MEMORY, DiskBackedRun
from ..engine.loop import Progress, Simulation, simulate
from ..performance.trajectories import Trajectories
from ..procedures.procedure import Procedure
from ..runtime import cache
from ..runtime.cache import Key
from .keys import procedure_key, run_key, single_use_key
from .plan import Plan
from .scenarios import levels_of

PREVIEW_REPLICATES = 200


class Runs:
    """Gives the trajectories of any procedure on the OMs of a plan. `keep` and `preview` are as for Evaluation."""

    def __init__(self, plan: Plan, progress: Progress, keep: bool, preview: Procedure | None) -> None:
        size = plan.replicates * len(plan.timeline.years)
        self.plan = plan
        self.preview = preview
        self.on_progress: Callable[[], None] | None = None
        self._progress = progress
        self._is_disk_backed = size > LARGEST_IN_MEMORY
        self.are_cached = keep and not self._is_disk_backed
        self._keys: dict[tuple[str, Key], Key] = {}
        self._finished: set[Key] = set()
        self._added: dict[Key, Mapping[str, Array]] = {}
        # Runs that are not cached are needed several times while they are summarised, one OM at a time or pooled.
        recent_count = 1 if keep else min(len(plan.reference_weights), 2 * LARGEST_IN_MEMORY // size)
        self._recent: LRUCache[Key, Trajectories] = LRUCache(max(recent_count, 1))

    def simulation(self, om: str, procedure: Procedure) -> Simulation:
        simulation = self.plan.simulation(om, procedure)
        if procedure is self.preview:
            return replace(simulation, replicates=min(PREVIEW_REPLICATES, simulation.replicates))
        return simulation

    def key(self, om: str, procedure: Procedure) -> Key:
        return self._key(om, procedure, procedure_key(self.plan, procedure))

    def pooled_key(self, weights: Mapping[str, float], procedure: Procedure) -> tuple[tuple[Key, float], ...]:
        identity = procedure_key(self.plan, procedure)
        return tuple((self._key(om, procedure, identity), weight) for om, weight in weights.items())

    def _key(self, om: str, procedure: Procedure, identity: Key) -> Key:
        if procedure is self.preview:  # a slider passes through too many values to write them to disk
            return run_key(self.plan, self.simulation(om, procedure), identity)._replace(persistent=False)
        if (om, identity) not in self._keys:
            self._keys[om, identity] = run_key(self.plan, self.simulation(om, procedure), identity)
        return self._keys[om, identity]

    def add(self, om: str, procedure: Procedure, series: Mapping[str, Array]) -> None:
        """Use `series`, which was made in another way, as this run. No other study will find its results."""
        key = single_use_key()
        self._keys[om, procedure_key(self.plan, procedure)] = key
        self._added[key] = series

    def trajectories(self, om: str, procedure: Procedure) -> Trajectories:
        key = self.key(om, procedure)
        if key not in self._recent:
            if len(self._recent) == self._recent.maxsize:
                self._recent.popitem()  # frees its memory before the next run needs it
            case = self.plan.case
            simulation = self.simulation(om, procedure)
            series = self._series(simulation, key)
            self._finished.add(key)
            self._recent[key] = Trajectories(
                simulation.timeline,
                series,
                levels_of(case, simulation.om),
                procedure.constraints.interval,
                case.status,
            )
        return self._recent[key]

    def _series(self, simulation: Simulation, key: Key) -> Mapping[str, Array]:
        if key in self._added:
            return self._added[key]
        if self._is_disk_backed and simulation.procedure is not self.preview:
            return DiskBackedRun(simulation, self._report)
        if not self.are_cached:
            return simulate(simulation, self._report)
        return cache.cached_run(
            key, simulation.variables, lambda: simulate(simulation, self._report), self._report
        )

    def count_as_finished(self, om: str, procedure: Procedure) -> None:
        """Report the progress of a run that a worker has made."""
        self._finished.add(self.key(om, procedure))
        self._report(0.0)

    def _report(self, share: float) -> None:
        if self.on_progress:
            self.on_progress()
        total = len(self.plan.oms) * len(self.plan.candidates)
        self._progress(min((len(self._finished) + share) / total, 1.0))
