"""The runs that a chart compares: several CMPs on one OM, one CMP on several OMs, or with and without a what-if."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from ..model.statistic import Statistic
from ..performance.criteria import Score
from ..study.candidates import Candidate
from ..study.plan import Plan
from .om_selection import OmSelection
from .style import Pen, pen

By = Literal["cmp", "om"]


@dataclass(frozen=True)
class ComparedRun:
    om: str
    candidate: Candidate
    name: str
    pen: Pen


@dataclass(frozen=True)
class Comparison:
    subject: str  # the name of the OM or CMP that all the runs share
    entries: tuple[ComparedRun, ...]


def om_pen(plan: Plan, om: str) -> Pen:
    """Return an OM's pen, which does not depend on which other OMs are chosen."""
    return pen(list(plan.available_oms).index(om))


def by_cmp(plan: Plan, om: str) -> Comparison:
    runs = tuple(ComparedRun(om, cmp, cmp.name, pen(cmp.colour)) for cmp in plan.candidates)
    return Comparison(plan.oms[om].name, runs)


def by_om(plan: Plan, candidate: Candidate) -> Comparison:
    runs = tuple(ComparedRun(om.id, candidate, om.name, om_pen(plan, om.id)) for om in plan.oms.values())
    return Comparison(candidate.name, runs)


def natural_grouping(plan: Plan) -> By:
    """Return "om" if the study has one CMP and several OMs, and otherwise "cmp"."""
    return "om" if len(plan.oms) > 1 and len(plan.candidates) == 1 else "cmp"


def comparisons(plan: Plan, by: By) -> list[Comparison]:
    if by == "om":
        return [by_om(plan, candidate) for candidate in plan.candidates]
    return [by_cmp(plan, om) for om in plan.oms]


def scores_without_what_if(
    scope: OmSelection, candidate: Candidate, statistics: Sequence[Statistic] | None = None
) -> dict[str, Score]:
    """Return a CMP's scores without the study's what-ifs. The result is empty if there is no what-if."""
    if scope.unchanged is None:
        return {}
    return scope.unchanged.scores(scope.weights, scope.before(candidate).procedure, statistics)
