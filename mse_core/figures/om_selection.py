"""The OMs that a figure or a table covers."""

from dataclasses import dataclass

from ..model.statistic import Statistic
from ..performance.criteria import Score
from ..study.candidates import Candidate
from ..study.evaluation import Evaluation
from ..study.plan import Plan
from ..study.pooling import OmWeights
from ..text import verdicts


@dataclass(frozen=True)
class OmSelection:
    """The OMs that a view covers, pooled by weight. `unchanged` is the same study without its what-ifs."""

    evaluation: Evaluation
    weights: OmWeights
    unchanged: Evaluation | None = None

    @property
    def plan(self) -> Plan:
        return self.evaluation.plan

    @property
    def name(self) -> str:
        return verdicts.scope_name(self.plan, self.weights)

    def before(self, candidate: Candidate) -> Candidate:
        """Return the same CMP without the what-ifs."""
        if self.unchanged is None:
            return candidate
        return next(other for other in self.unchanged.plan.candidates if other.id == candidate.id)

    def scored(self, *statistics: Statistic) -> list[tuple[Candidate, list[Score]]]:
        """Return each CMP to which all the statistics apply, with its scores."""
        found = (
            (candidate, self.evaluation.scores(self.weights, candidate.procedure, statistics))
            for candidate in self.plan.candidates
        )
        return [
            (candidate, [scores[statistic.id] for statistic in statistics])
            for candidate, scores in found
            if all(statistic.id in scores for statistic in statistics)
        ]
