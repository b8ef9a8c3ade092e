"""Judges a CMP on the reference set, and then counts the stress tests that it holds in."""

from collections.abc import Mapping
from dataclasses import dataclass

from ..model.statistic import Statistic
from ..performance.criteria import Score
from ..procedures.constraints import Procedure
from ..procedures.reference_rules import NoFishing
from .candidates import Candidate
from .evaluation import Evaluation
from .parallel import score_ahead


@dataclass(frozen=True)
class CriteriaResult:
    """The primary criteria on one OM, or on the reference set. One that is `unjudged` is never met."""

    scores: list[Score]
    unjudged: list[Statistic]

    @property
    def failed(self) -> list[Score]:
        """The worst first."""
        return sorted((score for score in self.scores if not score.passed), key=lambda score: -score.excess)

    @property
    def holds(self) -> bool:
        return bool(self.scores) and not self.failed and not self.unjudged

    @property
    def is_close(self) -> bool:
        """Whether Monte Carlo error could turn the outcome round."""
        if self.failed:
            return not self.unjudged and all(score.too_close for score in self.failed)
        return not self.unjudged and any(score.too_close for score in self.scores)


@dataclass(frozen=True)
class Verdict:
    """A stress test is None while it has not been run yet."""

    candidate: Candidate
    reference: CriteriaResult
    secondary_failed: list[Score]
    stress_tests: dict[str, CriteriaResult | None]

    @property
    def is_complete(self) -> bool:
        return None not in self.stress_tests.values()

    @property
    def held(self) -> int:
        return sum(test.holds for test in self.stress_tests.values() if test)

    @property
    def plausibly_held(self) -> tuple[int, int]:
        """The fewest and the most that might hold, given Monte Carlo error."""
        tests = [test for test in self.stress_tests.values() if test]
        surely = sum(test.holds and not test.is_close for test in tests)
        return surely, surely + sum(test.is_close for test in tests)


def judgement(evaluation: Evaluation, oms: str | Mapping[str, float], procedure: Procedure) -> CriteriaResult:
    primary, scores = evaluation.plan.primary_criteria, evaluation.scores(oms, procedure)
    judged = {name: score for name, score in scores.items() if not score.withheld}
    return CriteriaResult(
        [judged[each.id] for each in primary if each.id in judged],
        [each for each in primary if each.id not in judged],
    )


def verdict(evaluation: Evaluation, candidate: Candidate, wait: bool = True) -> Verdict:
    """Without `wait`, stress tests that would have to be simulated are left for later."""
    plan, procedure = evaluation.plan, candidate.procedure
    tests = plan.stress_tests if plan.primary_criteria else []
    needed = [om for om in plan.oms if om in plan.reference_weights or (wait and om in tests)]
    score_ahead(evaluation, needed, [candidate])
    scores = evaluation.scores(plan.reference_weights, procedure)
    secondary = (scores.get(each.id) for each in plan.counted_criteria() if each not in plan.primary_criteria)
    return Verdict(
        candidate,
        judgement(evaluation, plan.reference_weights, procedure),
        [score for score in secondary if score and not score.passed and not score.withheld],
        {
            om: judgement(evaluation, om, procedure) if wait or evaluation.is_scored(om, procedure) else None
            for om in tests
        },
    )


def unachievable_criteria(evaluation: Evaluation, oms: str | Mapping[str, float]) -> set[str]:
    """The criteria that even a closed fishery clearly fails, leaving out those that ask for catch."""
    criteria = [each for each in evaluation.plan.criteria() if each.variable not in ("catch", "tac")]
    scores = evaluation.scores(oms, NoFishing()) if criteria else {}
    failed = {
        name
        for name, score in scores.items()
        if score.passed is False and not (score.too_close or score.withheld)
    }
    return failed & {each.id for each in criteria}
