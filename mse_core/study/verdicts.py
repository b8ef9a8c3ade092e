"""Decides whether a CMP passes: it must meet every primary criterion, on the pooled reference set."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ..model.statistic import Statistic
from ..performance.criteria import Score
from ..procedures.procedure import Procedure
from ..procedures.reference_rules import NO_FISHING
from .candidates import Candidate
from .evaluation import Evaluation, Oms
from .parallel import score_ahead

POOLED = "reference set"
"""The name of the pooled reference OMs in results."""


@dataclass(frozen=True)
class CriteriaResult:
    """How a CMP did against some criteria, on one OM or on a pooled set.

    A criterion is `unjudged` if its statistic has no value, or if a problem in the input makes its limit
    meaningless. `scores` has the others.
    """

    scores: list[Score]
    unjudged: list[Statistic]

    @property
    def failed(self) -> list[Score]:
        """The scores that miss their limits, the worst first."""
        return sorted((score for score in self.scores if not score.passed), key=lambda score: -score.excess)

    @property
    def unmet(self) -> list[Statistic]:
        """The criteria that stop the CMP from passing. One that is unjudged is never met."""
        return [score.statistic for score in self.failed] + self.unjudged

    @property
    def passes(self) -> bool:
        """Whether there are criteria, and all of them are met."""
        return bool(self.scores) and not self.unmet

    @property
    def is_close(self) -> bool:
        """Whether Monte Carlo error could reverse the result."""
        if self.unjudged:
            return False
        if self.failed:
            return all(score.too_close for score in self.failed)
        return any(score.too_close for score in self.scores)


def check_criteria(criteria: Sequence[Statistic], scores: Iterable[Score]) -> CriteriaResult:
    """Compare a CMP's scores with the criteria. Every verdict and every search decides by this function."""
    judged = {score.statistic: score for score in scores if not score.withheld}
    return CriteriaResult(
        [judged[criterion] for criterion in criteria if criterion in judged],
        [criterion for criterion in criteria if criterion not in judged],
    )


def judgement(evaluation: Evaluation, oms: Oms, procedure: Procedure) -> CriteriaResult:
    """Return how a procedure does against the primary criteria."""
    return check_criteria(evaluation.plan.primary_criteria, evaluation.scores(oms, procedure).values())


@dataclass(frozen=True)
class Verdict:
    """A CMP's result on the reference set, and in each stress test. A stress test is None until it has run."""

    candidate: Candidate
    reference: CriteriaResult
    secondary_failed: list[Score]
    stress_tests: dict[str, CriteriaResult | None]

    @property
    def is_complete(self) -> bool:
        return None not in self.stress_tests.values()

    @property
    def tests_passed(self) -> int:
        return sum(test.passes for test in self.stress_tests.values() if test)

    @property
    def tests_passed_range(self) -> tuple[int, int]:
        """The fewest and the most stress tests that it might pass, given Monte Carlo error."""
        tests = [test for test in self.stress_tests.values() if test]
        clear_passes = sum(test.passes and not test.is_close for test in tests)
        return clear_passes, clear_passes + sum(test.is_close for test in tests)


def verdict(evaluation: Evaluation, candidate: Candidate, wait: bool = True) -> Verdict:
    """Return a CMP's verdict. With `wait=False`, stress tests that are not in the cache are left for later."""
    plan = evaluation.plan
    procedure = candidate.procedure
    tests = plan.stress_tests if plan.primary_criteria else []
    needed = [om for om in plan.oms if om in plan.reference_weights or (wait and om in tests)]
    score_ahead(evaluation, needed, [candidate])
    scores = evaluation.scores(plan.reference_weights, procedure).values()
    secondary = [criterion for criterion in plan.counted_criteria() if criterion not in plan.primary_criteria]
    return Verdict(
        candidate,
        check_criteria(plan.primary_criteria, scores),
        [score for score in check_criteria(secondary, scores).scores if not score.passed],
        {
            om: judgement(evaluation, om, procedure) if wait or evaluation.is_scored(om, procedure) else None
            for om in tests
        },
    )


def unachievable_criteria(evaluation: Evaluation, oms: Oms) -> set[str]:
    """Return the ids of the criteria that even a closed fishery clearly fails, except those on catch."""
    criteria = [
        criterion for criterion in evaluation.plan.criteria() if criterion.variable not in ("catch", "tac")
    ]
    if not criteria:
        return set()
    failed = check_criteria(criteria, evaluation.scores(oms, NO_FISHING).values()).failed
    return {score.statistic.id for score in failed if not score.too_close}
