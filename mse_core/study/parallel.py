"""Shares a study's runs with helper processes, one for each further core.

The caller works through the runs from the front, and hands free helpers those at the back. A helper only fills the
cache, under the usual keys. So if it is busy, fails or has other code, the caller makes that run itself.
"""

import os
import pickle
import threading
from collections import deque
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import Future, wait
from contextlib import suppress
from functools import lru_cache
from multiprocessing import parent_process
from multiprocessing.util import Finalize
from typing import Any

from ..errors import InputError
from ..model.case import Case
from ..procedures.constraints import rule_of
from ..procedures.registry import RULE_TYPES
from ..runtime.processes import ONE_THREAD_EACH, block_sigint, worker_starter
from ..runtime.wait_hook import waiting_for
from . import cache
from .candidates import Candidate
from .evaluation import Evaluation
from .keys import Key
from .plan import Plan

Pair = tuple[str, Candidate]
Work = Callable[[Evaluation, str, Candidate], object]
"""Asks the evaluation for what is wanted of one run. It must be a module's own function, to reach a helper."""
Filled = tuple[dict[Hashable, Any], dict[Key, cache.Run]]

_WORTH_STARTING = 1_500_000  # replicate-years: about twice the time that a helper takes to start
_MOST_HELPERS = 7
_IDLE_SECONDS = 60
_POLL_SECONDS = 0.2
_NICENESS = 1
_BEFORE_QUEUES_CLOSE = 100


def _ready() -> None:
    """A helper's first task, for which it imports this module."""


class _Helpers:
    def __init__(self) -> None:
        self.count = 0
        self._pool: Any = None
        self._starting: list[Future[None]] = []
        self._tasks: set[Future[Any]] = set()
        self._lock = threading.Lock()

    def start(self, idle_seconds: float | None) -> list[Future[None]]:
        import loky

        # A worker of the user's own pool has no cores to spare.
        cores = os.environ.get("MSE_CORES") or str(1 if parent_process() else loky.cpu_count())
        if not cores.isdecimal() or int(cores) < 1:
            raise InputError(f"MSE_CORES must be a whole number from 1, not {cores!r}.")
        with (
            self._lock,
            suppress(OSError, RuntimeError, AssertionError),
        ):  # some processes may start no others
            if self._pool is None and (count := min(int(cores) - 1, _MOST_HELPERS)):
                start, parent = worker_starter(_NICENESS), (os.getpid(),)
                self._pool = loky.ProcessPoolExecutor(
                    count, timeout=idle_seconds, initializer=start, initargs=parent, env=ONE_THREAD_EACH
                )
                # At its end a worker waits for its children, before Python has told them to stop.
                Finalize(
                    None,
                    self._pool.shutdown,
                    kwargs={"kill_workers": True},
                    exitpriority=_BEFORE_QUEUES_CLOSE,
                )
                with block_sigint():
                    self._starting, self.count = [self._pool.submit(_ready) for _ in range(count)], count
        return self._starting

    def offer(self, tasks_each: int, *call: Any) -> "Future[Filled] | None":
        """None if they already have so many tasks each, from this job or another."""
        with self._lock:
            self._tasks = {task for task in (*self._tasks, *self._starting) if not task.done()}
            if len(self._tasks) >= tasks_each * self.count or not all(each.done() for each in self._starting):
                return None
            try:
                self._tasks.add(task := self._pool.submit(*call))
            except (OSError, RuntimeError):  # a helper was killed; the next large study starts new ones
                self._pool, self.count = None, 0
                return None
            return task


_HELPERS = _Helpers()


def start_helpers() -> None:
    """For a server, whose small studies would not otherwise start them. They then stay."""
    wait(_HELPERS.start(None))


_packed_cases: dict[str, bytes] = {}
_unpacked = lru_cache(maxsize=4)(pickle.loads)  # only ever what this process's parent has packed


def _packed(case: Case) -> bytes:
    global _packed_cases
    if (packed := _packed_cases.get(case.fingerprint)) is None:
        _packed_cases = {case.fingerprint: (packed := pickle.dumps(case))}
    return packed


@lru_cache(maxsize=4)
def _plan(case: bytes, study: bytes) -> Plan:
    return Plan(_unpacked(case), pickle.loads(study))


def _in_helper(case: bytes, study: bytes, om: str, work: Work, settings: cache.DiskSettings) -> Filled:
    """The trajectories go back too if they are to be pooled with others."""
    plan = _plan(case, study)
    cache.use_disk_as(settings)
    cache.forget_memory()
    work(Evaluation(plan), om, plan.only_candidate)
    summaries, runs = cache.in_memory()
    return summaries, runs if om in plan.reference_weights else {}


def _can_be_helped(candidate: Candidate) -> bool:
    rule = type(rule_of(candidate.procedure))
    return any(family.rule is rule and family.is_built_in for family in RULE_TYPES.values())


def score_run(evaluation: Evaluation, om: str, candidate: Candidate) -> None:
    """The usual Work."""
    evaluation.scores(om, candidate.procedure)
    evaluation.shortfalls(om, candidate.procedure)


def spread(evaluation: Evaluation, pairs: Sequence[Pair], work: Work = score_run) -> None:
    """Does the `work` for each OM and CMP."""
    plan, waiting = evaluation.plan, deque(pairs)
    size = plan.replicates * len(plan.timeline.years)
    handed_out: dict[Future[Filled], Pair] = {}
    studies: dict[int, bytes] = {}

    def hand_out() -> None:
        while waiting and _HELPERS.count and _can_be_helped(candidate := waiting[-1][1]):
            if candidate.colour not in studies:
                studies[candidate.colour] = pickle.dumps(plan.study.replace(cmps=[candidate.cmp]))
            call = (
                _in_helper,
                _packed(plan.case),
                studies[candidate.colour],
                waiting[-1][0],
                work,
                cache.disk_settings(),
            )
            # A second task saves a helper a pause, but near the end it would keep the caller waiting.
            if not (task := _HELPERS.offer(2 if len(waiting) > 2 * _HELPERS.count else 1, *call)):
                return
            handed_out[task] = waiting.pop()

    if len(pairs) > 1 and evaluation.keeps_runs:
        if size * len(pairs) >= _WORTH_STARTING:
            _HELPERS.start(_IDLE_SECONDS)
        evaluation.on_progress = hand_out
    try:
        while waiting:
            work(evaluation, *waiting.popleft())
            _collect(evaluation, handed_out, work)
    finally:
        evaluation.on_progress = lambda: None
    while handed_out:
        with waiting_for():
            wait(handed_out, _POLL_SECONDS)
        _collect(evaluation, handed_out, work)


def _collect(evaluation: Evaluation, handed_out: dict["Future[Filled]", Pair], work: Work) -> None:
    for task, (om, candidate) in list(handed_out.items()):
        if task.done():
            del handed_out[task]
            if task.exception() is None:
                cache.take_over(*task.result())
            evaluation.count_as_done(om, candidate.procedure)
            work(evaluation, om, candidate)


def score_ahead(evaluation: Evaluation, oms: Sequence[str], candidates: Sequence[Candidate]) -> None:
    """Puts these runs' scores in the cache, on all the cores, for a caller that will ask for them one by one."""
    pairs = [(om, each) for each in candidates for om in oms if not evaluation.is_scored(om, each.procedure)]
    if len(pairs) > 1 and evaluation.keeps_runs:
        spread(evaluation, pairs)
