"""The few figures by which managers compare CMPs: safety, catch, stability and the first TAC."""

from dataclasses import dataclass
from math import hypot
from typing import NamedTuple

from ..model.statistic import Statistic
from ..performance.criteria import Score
from ..performance.standard import STANDARD
from ..performance.statistics import STANDARD_ERRORS
from .candidates import Candidate, is_reference_rule
from .evaluation import Evaluation
from .plan import Plan
from .verdicts import Verdict, verdict

STOCK_SIZES = ("exploitable_biomass", "ssb", "biomass")


class KeyStatistics(NamedTuple):
    catch: Statistic
    stock: Statistic
    stability: Statistic
    first_tac: Statistic


def key_statistics(plan: Plan) -> KeyStatistics:
    """The case's own where it has one of the kind, its headline statistics first; otherwise a standard one."""
    # Only the case's, so that reporting one more statistic never changes what the rules are compared by.
    names = (*plan.case.headline_statistics, *(each.id for each in plan.case.statistics))
    own = [plan.statistics[name] for name in dict.fromkeys(names)]
    amounts = [each for each in own if each.summary in ("median", "mean") and not each.is_variation]
    catches = [each for each in amounts if each.variable == "catch" and each.over_years in ("mean", "each")]
    stocks = [each for each in amounts if each.variable in STOCK_SIZES]
    year = min(plan.timeline.first_advice_year, plan.timeline.end)
    return KeyStatistics(
        next((each for each in catches if not each.relative_to), STANDARD["catch_long"]),
        next(
            (each for each in stocks if each.over_years == "min"),
            stocks[0] if stocks else STANDARD["b_lowest_over_bmsy"],
        ),
        next(
            (each for each in own if each.over_years == "decisions" and each.summary == "median"),
            STANDARD["tac_change"],
        ),
        Statistic(id="first_tac", label="", variable="tac", years=(year, year)),
    )


@dataclass(frozen=True)
class CmpSummary:
    """One CMP on the reference set. A figure is None where a slip in the case has spoilt it."""

    verdict: Verdict
    is_reference_rule: bool
    catch: Score | None
    stock: Score | None
    stability: Score | None
    first_tac: Score | None

    @property
    def candidate(self) -> Candidate:
        return self.verdict.candidate


def standing(evaluation: Evaluation, candidate: Candidate, wait: bool = True) -> CmpSummary:
    """`wait` is as for `verdict`."""
    plan, judged = evaluation.plan, verdict(evaluation, candidate, wait)
    # One at a time, since a case's own statistic may share its id with a standard one.
    figures = [
        evaluation.scores(plan.reference_weights, candidate.procedure, [statistic]).get(statistic.id)
        for statistic in key_statistics(plan)
    ]
    return CmpSummary(judged, is_reference_rule(plan.case, candidate.cmp), *figures)


def cmp_summaries(evaluation: Evaluation, wait: bool = True) -> list[CmpSummary]:
    return [standing(evaluation, candidate, wait) for candidate in evaluation.plan.candidates]


def differ(one: Score | None, other: Score | None) -> bool:
    """Whether by more than Monte Carlo error. CMPs share their draws, so this errs toward "no"."""
    if one is None or other is None:
        return False
    error = hypot(one.outcome.mc_error, other.outcome.mc_error)
    return abs(one.outcome.value - other.outcome.value) > STANDARD_ERRORS * error + 1e-6 * abs(
        one.outcome.value
    )


def value_of(score: Score | None) -> float:
    """For ranking, in which a missing figure comes last."""
    return score.outcome.value if score else -float("inf")
