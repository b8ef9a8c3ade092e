"""Whether our results pass and fail the same criteria as the paper's."""

from collections.abc import Sequence
from functools import cache
from typing import Literal, NamedTuple

from ..model.case import Case
from ..model.published import Publication, PublishedFigure
from ..model.statistic import Criterion, Statistic
from ..performance.criteria import Score
from .validation import Tally, default_scores

Basis = Literal["check", "assumed", "target"]
"""Only a check is evidence. The others have a pass mark of our own, or a value that was used to calibrate."""


class ComparedVerdict(NamedTuple):
    """One criterion applied to a published value, to ours, and to the base OM's in its place."""

    figure: PublishedFigure
    statistic: Statistic
    criterion: Criterion
    ours: Score | None
    from_base: Score | None

    @property
    def basis(self) -> Basis:
        if self.figure.purpose == "target":
            return "target"
        return "check" if self.criterion.origin == "published" else "assumed"

    @property
    def published_limits(self) -> list[float]:
        """The limit on the paper's value, or both when it is not known whether its stock was depleted."""
        usual, stricter = self.criterion.limit, self.criterion.when_depleted
        if stricter is None:
            return [usual]
        if self.figure.depleted is None:
            return [usual, stricter.limit]
        return [stricter.limit if self.figure.depleted else usual]

    @property
    def published_passed(self) -> bool | None:
        """None when the answer turns on which limit applied. Our own run must not settle that for the paper."""
        answers = {self.criterion.accepts(self.figure.value, limit) for limit in self.published_limits}
        return answers.pop() if len(answers) == 1 else None

    def matches(self, score: Score | None) -> bool:
        """Whether `score` has the paper's verdict. One that is withheld does not match even a failure."""
        return score is not None and not score.withheld and score.passed == self.published_passed


class Agreement(NamedTuple):
    """Every verdict that a case's published figures give."""

    verdicts: Sequence[ComparedVerdict]
    base_om: str

    @property
    def known(self) -> list[ComparedVerdict]:
        """Those that are counted: the paper's verdict can be told."""
        return [each for each in self.verdicts if each.published_passed is not None]

    @property
    def disagreements(self) -> list[ComparedVerdict]:
        return [each for each in self.known if not each.matches(each.ours)]

    def tally(self, basis: Basis) -> Tally:
        """How many verdicts of one basis agree with the paper."""
        verdicts = [each for each in self.known if each.basis == basis]
        has_other_oms = any(each.figure.om != self.base_om for each in verdicts)
        baseline = sum(each.matches(each.from_base) for each in verdicts) if has_other_oms else None
        return Tally(sum(each.matches(each.ours) for each in verdicts), len(verdicts), baseline)


def compare_verdicts(case: Case, publication: Publication) -> Agreement:
    """A verdict for each published value of a statistic that has a criterion. Reuses the runs of `compare`."""
    statistics = {statistic.id: statistic for statistic in case.statistics}

    @cache
    def scores(om: str, cmp: str) -> dict[str, Score]:
        return default_scores(case, om, cmp)

    figures = [each for table in publication.tables if table.kind == "performance" for each in table.figures]
    verdicts = []
    for figure in figures:
        statistic = statistics[figure.quantity]
        if figure.column == "value" and statistic.criterion:
            ours = scores(figure.om, figure.where).get(statistic.id)
            from_base = scores(publication.base_om, figure.where).get(statistic.id)
            verdicts.append(ComparedVerdict(figure, statistic, statistic.criterion, ours, from_base))
    return Agreement(verdicts, publication.base_om)
