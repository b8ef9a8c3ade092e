"""The results by which managers compare CMPs: verdict, catch, stock, TAC change and first TAC."""

from dataclasses import dataclass
from typing import NamedTuple

from ..model.statistic import Statistic
from ..performance.criteria import Score
from ..performance.standard import STANDARD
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
    """Choose the statistics of a CmpSummary: the case's headline ones, its others, or else standard ones."""
    # The study's extra statistics are ignored, so that reporting one never changes how CMPs are compared.
    names = (*plan.case.headline_statistics, *(statistic.id for statistic in plan.case.statistics))
    catches = []
    stocks = []
    changes = []
    for statistic in map(plan.statistics.__getitem__, names):
        if statistic.over_years == "decisions" and statistic.kind == STANDARD["tac_change"].kind:
            changes.append(statistic)
        elif statistic.kind.is_average and not statistic.is_variation:
            is_mean_catch = statistic.variable == "catch" and statistic.over_years in ("mean", "each")
            if is_mean_catch and not statistic.relative_to:
                catches.append(statistic)
            elif statistic.variable in STOCK_SIZES:
                stocks.append(statistic)
    lowest_stocks = [statistic for statistic in stocks if statistic.over_years == "min"]
    year = min(plan.timeline.first_advice_year, plan.timeline.end)
    return KeyStatistics(
        next(iter(catches), STANDARD["catch_long"]),
        next(iter(lowest_stocks or stocks), STANDARD["b_lowest_over_bmsy"]),
        next(iter(changes), STANDARD["tac_change"]),
        Statistic(id="first_tac", label="", variable="tac", years=(year, year)),
    )


@dataclass(frozen=True)
class CmpSummary:
    """One CMP's results on the reference set. A score is None if an input error makes it meaningless."""

    verdict: Verdict
    is_reference_rule: bool
    catch: Score | None
    stock: Score | None
    stability: Score | None
    first_tac: Score | None

    @property
    def candidate(self) -> Candidate:
        return self.verdict.candidate


def cmp_summaries(evaluation: Evaluation, wait: bool = True) -> list[CmpSummary]:
    """Summarise each CMP. With `wait=False`, stress tests that are not in the cache are left for later."""
    plan = evaluation.plan
    statistics = key_statistics(plan)
    summaries = []
    for candidate in plan.candidates:
        result = verdict(evaluation, candidate, wait)
        scores = evaluation.score_each(plan.reference_weights, candidate.procedure, statistics)
        summaries.append(CmpSummary(result, is_reference_rule(plan.case, candidate.cmp), *scores))
    return summaries


def value_of(score: Score | None) -> float:
    """Return a score's value for ranking. A missing score is lower than any other."""
    return score.outcome.value if score else -float("inf")
