"""Runs and scores trial settings of a CMP. Every search uses this, so all agree with `mse run` on what passes."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from math import isnan, nan

import cloudpickle
import numpy as np

from ..arrays import Array
from ..engine.loop import Progress, ignore_progress
from ..errors import InputError
from ..model.statistic import Statistic
from ..numerals import round_significant
from ..performance.criteria import Score
from ..procedures.procedure import Procedure
from ..procedures.rule_digest import is_library
from ..runtime import cache
from ..runtime.cache import Key
from ..runtime.executor import Call, Executor, Shared
from ..runtime.workers import worker_checkpoint
from ..study.candidates import Candidate
from ..study.evaluation import Evaluation
from ..study.plan import Plan
from ..study.verdicts import POOLED, CriteriaResult, check_criteria
from ..study.what_ifs import require_not_set_by_what_if
from ..summaries.estimators import Outcome

_TASK_SIZE = 150_000  # replicate-years: about a tenth of a second
_NUMBERS_IN_A_SCORE = 8

Settings = Mapping[str, float]
_OmSets = Mapping[str, Mapping[str, float]]
"""The weights of each set of OMs that a trial is scored on, by name. The first is the pooled set."""


def round_setting(value: float) -> float:
    """Round to five significant figures, so that a user can type the setting in and get the same result."""
    return round_significant(value, 5)


@dataclass(frozen=True)
class Trial:
    """The result of one setting of a CMP.

    `scores` are pooled over the reference set, and leave out a statistic that has no value. `results` has the
    criteria on the "reference set" or, if each OM is judged alone, on each OM.
    """

    settings: Settings
    scores: dict[Statistic, Score]
    results: dict[str, CriteriaResult]

    def value(self, statistic: Statistic) -> float:
        """Return the pooled value of a statistic, or NaN if it has none."""
        return self.scores[statistic].outcome.value if statistic in self.scores else nan

    @property
    def result(self) -> CriteriaResult:
        """The criteria on the pooled reference set."""
        return self.results[POOLED]

    @property
    def passes(self) -> bool:
        """Whether no criterion is unmet. If there are no criteria, every trial passes."""
        return not any(result.unmet for result in self.results.values())

    @property
    def passes_clearly(self) -> bool:
        """Whether it passes by more than Monte Carlo error."""
        return self.passes and not any(result.is_close for result in self.results.values())

    @property
    def excess(self) -> float:
        """The sum of the amounts by which it misses its limits. See Score.excess."""
        return sum(max(score.excess, 0) for result in self.results.values() for score in result.failed)


class TrialRunner:
    """Tries settings of a CMP. Its runs are not cached, but their scores are.

    The defaults are the plan's statistics, its only CMP, and the meaning of "passes" that a verdict has: the primary
    criteria, on the pooled reference set. `criteria` names others, `weights` pools other OMs, and `each_om` judges
    every OM that counts by itself. `progress` is called while `run` or `score` is simulating.
    """

    def __init__(
        self,
        plan: Plan,
        statistics: Sequence[Statistic] | None = None,
        *,
        candidate: Candidate | None = None,
        criteria: Sequence[str] | None = None,
        weights: Mapping[str, float] | None = None,
        each_om: bool = False,
        progress: Progress = ignore_progress,
    ) -> None:
        self.plan = plan
        self.evaluation = Evaluation(plan, progress, keep=False)
        self.criteria = plan.primary_criteria if criteria is None else plan.criteria(criteria)
        reported = plan.statistics.values() if statistics is None else statistics
        self._statistics = list(dict.fromkeys([*reported, *self.criteria]))
        self._candidate = candidate or plan.only_candidate
        pooled = weights or plan.reference_weights
        self._judged_on = plan.counted_oms if each_om else [POOLED]
        # The pooled OMs come first, because their runs are then still in memory.
        alone = sorted(plan.counted_oms, key=lambda om: om not in pooled) if each_om else []
        self._om_sets: _OmSets = {POOLED: pooled} | {om: {om: 1.0} for om in alone}
        self._oms = list(dict.fromkeys([*pooled, *alone]))

    def procedure(self, settings: Settings) -> Procedure | None:
        """Return the CMP with these settings, or None if they contradict each other or its other settings."""
        require_not_set_by_what_if(self.plan.study, settings)
        try:
            return self.plan.procedure_with(self._candidate, settings)
        except InputError:
            return None

    def run(self, settings: Settings) -> Trial | None:
        """Try one setting in this process. Return None if it is not allowed."""
        procedure = self.procedure(settings)
        return None if procedure is None else self.score(procedure, settings)

    def score(
        self, procedure: Procedure, settings: Settings | None = None, evaluation: Evaluation | None = None
    ) -> Trial:
        """Try any procedure in this process. Give an `evaluation` that may already have its runs."""
        scores = _score(evaluation or self.evaluation, self._om_sets, self._statistics, procedure)
        return self._trial(settings or {}, scores)

    def run_many(
        self, points: Sequence[Settings], executor: Executor, progress: Progress
    ) -> Iterator[Trial | None]:
        """Try many settings, and then yield their trials in order, with None for each that is not allowed.

        The scores go to the disk cache as they arrive, so a search that is interrupted can resume.
        """
        tables: dict[Key, Array] = {}
        to_run: dict[Key, Procedure] = {}
        keys: list[Key | None] = []
        for procedure in map(self.procedure, points):
            key = None if procedure is None else self._key(procedure)
            keys.append(key)
            if key and (stored := cache.read_from_disk(key)):
                tables[key] = stored["scores"]
            elif key and procedure is not None:
                to_run[key] = procedure
        total = len(tables) + len(to_run) or 1
        with sending_code_of(self._candidate.procedure):
            tasks = self._tasks(to_run, executor.workers)
            for batch, batch_tables in executor.run(tasks, lambda: progress(len(tables) / total)):
                for key, table in zip(batch, batch_tables, strict=True):
                    tables[key] = table
                    cache.write_to_disk(key, {"scores": table})
        for point, key in zip(points, keys, strict=True):
            if key is None:
                yield None
            else:
                rows = tables[key].tolist()
                yield self._trial(point, [list(map(_from_numbers, self._statistics, row)) for row in rows])

    def unmet_criteria(self, trial: Trial) -> dict[str, list[str]]:
        """Return the id of each criterion that a trial does not meet, with the OMs on which it does not."""
        unmet = {name: result.unmet for name, result in trial.results.items()}
        places = {
            criterion.id: [name for name in unmet if criterion in unmet[name]] for criterion in self.criteria
        }
        return {criterion: names for criterion, names in places.items() if names}

    def _trial(self, settings: Settings, scores: list[list[Score | None]]) -> Trial:
        found = {name: list(filter(None, row)) for name, row in zip(self._om_sets, scores, strict=True)}
        return Trial(
            settings,
            {score.statistic: score for score in found[POOLED]},
            {name: check_criteria(self.criteria, found[name]) for name in self._judged_on},
        )

    def _key(self, procedure: Procedure) -> Key:
        # The plan's first OM always counts, because the procedure is checked for problems on it.
        oms = dict.fromkeys([next(iter(self.plan.oms)), *self._oms], 1.0)
        runs = self.evaluation.runs.pooled_key(oms, procedure)
        statistics = [statistic.fingerprint for statistic in self._statistics]
        suppressed = [(problem.suppresses, problem.statistics, problem.om) for problem in self.plan.problems]
        parts = [runs, self._om_sets, statistics, self.plan.case.interval, suppressed]
        return cache.make_key(parts, all(key.persistent for key, _weight in runs))

    def _tasks(self, to_run: dict[Key, Procedure], workers: int) -> Iterator[tuple[list[Key], Call]]:
        trial_size = self.plan.run_size * len(self._oms)
        batch_size = max(min(_TASK_SIZE // trial_size, len(to_run) // (2 * workers)), 1)
        search = Shared((self.plan, self._om_sets, self._statistics))
        keys = list(to_run)
        for start in range(0, len(keys), batch_size):
            batch = keys[start : start + batch_size]
            yield batch, (_score_batch, search, [to_run[key] for key in batch])


def _score(
    evaluation: Evaluation, om_sets: _OmSets, statistics: Sequence[Statistic], procedure: Procedure
) -> list[list[Score | None]]:
    return [evaluation.score_each(weights, procedure, statistics) for weights in om_sets.values()]


def _score_batch(
    search: Shared[tuple[Plan, _OmSets, list[Statistic]]], procedures: Sequence[Procedure]
) -> list[Array]:
    return [score_table(*search.value, procedure) for procedure in procedures]


def score_table(plan: Plan, om_sets: _OmSets, statistics: list[Statistic], procedure: Procedure) -> Array:
    """Return the scores as numbers, (set of OMs, statistic, number), which the disk cache can store."""
    scores = _score(Evaluation(plan, worker_checkpoint, keep=False), om_sets, statistics, procedure)
    return np.array([list(map(_to_numbers, row)) for row in scores], dtype=float)


def _to_numbers(score: Score | None) -> tuple[float | None, ...]:
    """Return all of a score but the percentiles of its replicates, which no search uses."""
    if score is None:
        return (nan,) * _NUMBERS_IN_A_SCORE
    estimate = (score.outcome.value, score.outcome.mc_error, *score.outcome.plausible)
    return (*estimate, score.limit, score.passed, score.too_close, score.withheld)


def _from_numbers(statistic: Statistic, numbers: list[float]) -> Score | None:
    value, mc_error, low, high, limit, passed, too_close, withheld = numbers
    if isnan(withheld):
        return None
    outcome = Outcome(value, mc_error, (low, high))
    if isnan(passed):
        return Score(statistic, outcome)
    return Score(statistic, outcome, limit, bool(passed), bool(too_close), bool(withheld))


@contextmanager
def sending_code_of(procedure: Procedure) -> Iterator[None]:
    """Send workers the present code and variables of a user's rule. Their own import of it may be out of date."""
    names = {base.__module__ for base in type(procedure.rule).__mro__}
    names -= cloudpickle.list_registry_pickle_by_value()
    modules = [sys.modules[name] for name in names if name in sys.modules and not is_library(name)]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in modules:
            with suppress(ValueError):  # another thread's search has done it
                cloudpickle.unregister_pickle_by_value(module)
