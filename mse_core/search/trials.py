"""Scores many settings of one CMP. Each is cached on its own, so an interrupted search resumes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import cloudpickle
import numpy as np

from ..arrays import Array
from ..engine.loop import Progress
from ..errors import InputError, warn
from ..model.statistic import Statistic
from ..procedures.constraints import Procedure
from ..runtime.cancellation import heed_signals
from ..study import cache
from ..study.candidates import build_procedure
from ..study.evaluation import Evaluation
from ..study.keys import Key, scores_key
from ..study.plan import Plan
from .executor import Workers

Settings = Mapping[str, float]
_TASK_SIZE = 150_000  # replicate-years: about a tenth of a second
_VALUE, _PASSED, _TOO_CLOSE, _EXCESS = range(4)


@dataclass(frozen=True)
class Trial:
    """`values` are pooled over the reference set. The rest is by criterion, over all the OMs it must hold on."""

    settings: Settings
    values: dict[str, float]
    failed: dict[str, list[str]]  # the OMs on which each failed criterion fails
    excess: float
    too_close: bool

    @property
    def passes(self) -> bool:
        return not self.failed


def score_table(plan: Plan, procedure: Procedure) -> Array:
    """(OM, statistic, field), with the pooled reference set after the OMs. NaN where one does not apply."""
    pooled, by_om = Evaluation(plan, heed_signals, keep=False).pooled_and_single_scores(procedure)
    table = np.full((len(by_om) + 1, len(plan.statistics), 4), np.nan)
    for row, scores in zip(table, (*by_om, pooled), strict=True):
        for cell, name in zip(row, plan.statistics, strict=True):
            if score := scores.get(name):
                cell[:] = (score.outcome.value, score.passed is not False, score.too_close, score.excess)
    return table


@lru_cache(maxsize=4)
def _unpacked(packed: bytes) -> Plan:
    return cloudpickle.loads(packed)


def _score_batch(packed_plan: bytes, procedures: Sequence[Procedure]) -> list[Array]:
    """Runs on a worker. The plan comes packed, so that the worker can tell that it has seen it before."""
    return [score_table(_unpacked(packed_plan), procedure) for procedure in procedures]


class Trials:
    def __init__(
        self, plan: Plan, workers: Workers, criteria: Sequence[Statistic], each_om: bool = True
    ) -> None:
        self.plan, self._workers, self._criteria, self._each_om = plan, workers, criteria, each_om
        self._cmp = plan.only_candidate.cmp
        warn(Evaluation(plan).warnings())
        self._packed_plan = cloudpickle.dumps(plan)

    def run(self, points: Sequence[Settings], progress: Progress) -> list[Trial | None]:
        """None for a point whose settings contradict each other."""
        procedures = [self._procedure(point) for point in points]
        keys = [scores_key(self.plan, procedure) if procedure else None for procedure in procedures]
        tables: dict[Key, Array] = {}
        to_run: dict[Key, Procedure] = {}
        for key, procedure in zip(keys, procedures, strict=True):
            if key and procedure:
                if stored := cache.stored(key):
                    tables[key] = stored["scores"]
                else:
                    to_run[key] = procedure
        total = len(tables) + len(to_run) or 1
        for batch, scored in self._workers.run(self._tasks(to_run), lambda: progress(len(tables) / total)):
            for key, table in zip(batch, scored, strict=True):
                tables[key] = table
                cache.store(key, {"scores": table})
        return [
            self._trial(point, tables[key]) if key else None for point, key in zip(points, keys, strict=True)
        ]

    def _procedure(self, point: Settings) -> Procedure | None:
        try:
            return build_procedure(self.plan.case, self._cmp.preset, {**self._cmp.settings, **point})
        except InputError:
            return None

    def _tasks(self, to_run: dict[Key, Procedure]) -> Iterator[tuple[list[Key], tuple[Any, ...]]]:
        keys = list(to_run)
        size = max(min(_TASK_SIZE // self.plan.size, len(keys) // (2 * self._workers.count)), 1)
        for start in range(0, len(keys), size):
            batch = keys[start : start + size]
            yield (
                batch,
                (_score_batch, self._packed_plan, [to_run[key] for key in batch]),
            )

    def _trial(self, point: Settings, table: Array) -> Trial:
        names = list(self.plan.statistics)
        by_om = {
            om: row for om, row in zip(self.plan.oms, table, strict=False) if om in self.plan.counted_oms
        }
        judged = by_om if self._each_om else {"reference set": table[-1]}
        failed: dict[str, list[str]] = {}
        excess, too_close = 0.0, False
        for criterion in self._criteria:
            cells = {om: row[names.index(criterion.id)] for om, row in judged.items()}
            if all(np.isnan(cell[_PASSED]) for cell in cells.values()):
                failed[criterion.id] = list(cells)  # what was measured nowhere has not been met
            for om, cell in cells.items():
                too_close |= bool(cell[_TOO_CLOSE] == 1)
                if cell[_PASSED] == 0:
                    failed.setdefault(criterion.id, []).append(om)
                    excess += max(float(cell[_EXCESS]), 0)
        return Trial(
            point, dict(zip(names, table[-1, :, _VALUE].tolist(), strict=True)), failed, excess, too_close
        )


def rounded(value: float) -> float:
    """Five significant figures, so that a setting can be typed back in and give the same result."""
    return float(f"{value:.5g}")
