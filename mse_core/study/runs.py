"""Simulates the runs of a plan when they are needed, and makes their cache keys. A run is one CMP on one OM."""

from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from functools import lru_cache
from uuid import uuid4
from weakref import WeakKeyDictionary

from cachetools import LRUCache

from ..arrays import Array
from ..checks.case_checks import OM_TEXT_FIELDS
from ..engine.disk_backed import LARGEST_IN_MEMORY, DiskBackedRun
from ..engine.loop import Progress, Simulation, simulate
from ..model.base import FrozenModel
from ..model.operating_model import OperatingModel
from ..performance.trajectories import Trajectories
from ..procedures.procedure import Procedure
from ..procedures.registry import RULE_TYPES, is_built_in
from ..procedures.rule_digest import digest_of
from ..runtime import cache
from ..runtime.cache import Key, make_key
from .plan import Plan
from .scenarios import levels_of

_cacheable: WeakKeyDictionary[type, str] = WeakKeyDictionary()
_code_digests: WeakKeyDictionary[Plan, dict[type, str]] = WeakKeyDictionary()


def mark_cacheable(rule: type) -> None:
    """Let studies share a rule's results in memory. Nothing in this process may change the rule afterwards."""
    _cacheable.setdefault(rule, uuid4().hex)


def _identify_rule(plan: Plan, procedure: Procedure) -> Key:
    rule = type(procedure.rule)
    if procedure.object_id:
        # The user's object can hold anything, and can change between studies. So its results serve one plan.
        return Key(f"{plan.token} object {procedure.object_id}", persistent=False)
    if is_built_in(rule):
        return Key(f"{rule.__module__}.{rule.__qualname__}", persistent=True)
    for name, rule_type in RULE_TYPES.items():
        if rule_type.rule is rule and rule_type.edition:
            # Computed again for each plan, because a notebook can change what a registered rule uses.
            digests = _code_digests.setdefault(plan, {})
            if rule not in digests:
                digests[rule] = digest_of(rule)
            return Key(f"{name} {rule_type.edition} {digests[rule]}", persistent=True)
    # With no declared version, its code may read variables that change at any time.
    return Key(_cacheable.get(rule) or f"{plan.token} class {id(rule)}", persistent=False)


def procedure_key(plan: Plan, procedure: Procedure) -> Key:
    """Return a key for a procedure's rule and settings. The rule's own repr is not used, since it may omit some."""
    rule = _identify_rule(plan, procedure)
    return Key(f"{rule.digest} {procedure.settings_text}", rule.persistent)


@lru_cache(maxsize=512)
def _digest_without_text(om: OperatingModel) -> str:
    """Return a digest of an OM that is the same in every language."""
    return make_key(om.model_dump_json(exclude=OM_TEXT_FIELDS), persistent=True).digest


def _describe_input(value: object) -> object:
    if isinstance(value, OperatingModel):
        return _digest_without_text(value)
    return value.fingerprint if isinstance(value, FrozenModel) else value


def single_use_key() -> Key:
    """Return a key that no other result has, for a result whose inputs cannot be described."""
    return Key(uuid4().hex, persistent=False)


def run_key(plan: Plan, simulation: Simulation, procedure: Key) -> Key:
    """Return the key of a simulation's trajectories, and of the reference points that they are compared with."""
    if simulation.draws is not None or simulation.refit is not None:
        return single_use_key()  # their reprs leave out most of their values
    names = [field.name for field in fields(simulation) if field.name != "procedure"]
    inputs = [_describe_input(getattr(simulation, name)) for name in names]
    parts = [inputs, procedure.digest, sorted(plan.case.levels.items()), plan.case.status]
    return make_key(parts, procedure.persistent)


PREVIEW_REPLICATES = 200


class Runs:
    """Gives the trajectories of any procedure on the OMs of a plan. `keep` and `preview` are as for Evaluation."""

    def __init__(self, plan: Plan, progress: Progress, keep: bool, preview: Procedure | None) -> None:
        self.plan = plan
        self.preview = preview
        self.on_progress: Callable[[], None] | None = None
        self._progress = progress
        self._is_disk_backed = plan.run_size > LARGEST_IN_MEMORY
        self.are_cached = keep and not self._is_disk_backed
        self._keys: dict[tuple[str, Key], Key] = {}
        self._finished: set[Key] = set()
        self._added: dict[Key, Mapping[str, Array]] = {}
        # Runs that are not cached are needed several times while they are summarised, one OM at a time or pooled.
        recent_count = 1 if keep else min(len(plan.reference_weights), 2 * LARGEST_IN_MEMORY // plan.run_size)
        self._recent: LRUCache[Key, Trajectories] = LRUCache(max(recent_count, 1))

    def simulation(self, om: str, procedure: Procedure) -> Simulation:
        simulation = self.plan.simulation(om, procedure)
        if procedure is self.preview:
            return replace(simulation, replicates=min(PREVIEW_REPLICATES, simulation.replicates))
        return simulation

    def key(self, om: str, procedure: Procedure) -> Key:
        return self._key(om, procedure, procedure_key(self.plan, procedure))

    def pooled_key(self, weights: Mapping[str, float], procedure: Procedure) -> tuple[tuple[Key, float], ...]:
        """Return what identifies these runs and their weights in the cache."""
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
            levels = levels_of(case, simulation.om)
            interval = procedure.constraints.interval
            self._recent[key] = Trajectories(simulation.timeline, series, levels, interval, case.status)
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
