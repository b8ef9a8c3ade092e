"""Shares the runs of a study between this process and workers on the other cores.

This process works through the runs from the front, and gives idle workers those at the back. A worker only fills
the cache, under the usual keys. So if it is busy, fails or has other code, this process makes that run itself.
"""

from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from functools import lru_cache

from ..model.case import Case
from ..model.study import Study
from ..procedures.registry import is_built_in
from ..runtime import cache
from ..runtime.executor import POLL_SECONDS, Shared, start_study_workers, study_executor
from ..runtime.workers import waiting_for
from .candidates import Candidate
from .evaluation import Evaluation
from .plan import Plan

Pair = tuple[str, Candidate]
"""An OM's id and a CMP."""
Work = Callable[[Evaluation, str, Candidate], object]
"""Asks the evaluation for the summaries of one run that will be needed."""

_SIZE_WORTH_WORKERS = 1_500_000  # replicate-years: about twice the time that a worker takes to start


def _import_this_module() -> None:
    """Do nothing. As a worker's first task, it makes the worker import what it will need."""


def start_workers() -> None:
    """Start permanent workers, and wait until they are ready. A server's studies are too small to start them."""
    wait(start_study_workers(_import_this_module, permanent=True))


_shared_case = lru_cache(maxsize=1)(Shared)
_plan_in_worker = lru_cache(maxsize=4)(Plan)


def _work_in_worker(
    case: Shared[Case], study: Study, om: str, work: Work, settings: cache.DiskSettings
) -> cache.MemoryContents:
    """Return what the work added to the cache. The trajectories are included only if they will be pooled."""
    plan = _plan_in_worker(case.value, study)
    cache.inherit_disk_settings(settings)
    cache.forget_memory()
    work(Evaluation(plan), om, plan.only_candidate)
    contents = cache.export_memory()
    return contents if om in plan.reference_weights else contents._replace(runs={})


def score_run(evaluation: Evaluation, om: str, candidate: Candidate) -> None:
    evaluation.scores(om, candidate.procedure)
    evaluation.shortfalls(om, candidate.procedure)


def run_in_parallel(evaluation: Evaluation, pairs: Sequence[Pair], work: Work = score_run) -> None:
    """Do the `work` for each OM and CMP."""
    plan = evaluation.plan
    waiting = deque(pairs)
    submitted: dict[Future[cache.MemoryContents], Pair] = {}

    @lru_cache
    def study_for_worker(candidate_id: str) -> Study | None:
        """Return a study of this CMP alone, or None for a user's rule, which a worker does not have."""
        position = [candidate.id for candidate in plan.candidates].index(candidate_id)
        procedure = plan.candidates[position].procedure
        if procedure.object_id or not is_built_in(type(procedure.rule)):
            return None
        return plan.study.replace(cmps=[plan.cmps[position]])

    def submit_from_the_back() -> None:
        while waiting and (executor := study_executor()) and (study := study_for_worker(waiting[-1][1].id)):
            om = waiting[-1][0]
            call = (_work_in_worker, _shared_case(plan.case), study, om, work, cache.disk_settings())
            # A second task saves a worker from waiting, but near the end it would make this process wait.
            future = executor.offer(2 if len(waiting) > 2 * executor.workers else 1, *call)
            if future is None:
                return
            submitted[future] = waiting.pop()

    def collect_finished() -> None:
        for future in [future for future in submitted if future.done()]:
            om, candidate = submitted.pop(future)
            if future.exception() is None:
                cache.import_memory(future.result())
            evaluation.runs.count_as_finished(om, candidate.procedure)
            work(evaluation, om, candidate)

    if len(pairs) > 1 and evaluation.runs.are_cached:
        if plan.run_size * len(pairs) >= _SIZE_WORTH_WORKERS:
            start_study_workers(_import_this_module)
        evaluation.runs.on_progress = submit_from_the_back
    try:
        while waiting:
            work(evaluation, *waiting.popleft())
            collect_finished()
    finally:
        evaluation.runs.on_progress = None
    while submitted:
        with waiting_for():
            wait(submitted, POLL_SECONDS)
        collect_finished()


def score_ahead(evaluation: Evaluation, oms: Sequence[str], candidates: Sequence[Candidate]) -> None:
    """Score these runs on all the cores, for a caller that will then ask for them one by one."""
    pairs = [
        (om, candidate)
        for candidate in candidates
        for om in oms
        if not evaluation.is_scored(om, candidate.procedure)
    ]
    if len(pairs) > 1 and evaluation.runs.are_cached:
        run_in_parallel(evaluation, pairs)
