"""Which runs are set side by side: several CMPs on one OM, or one CMP on several OMs."""

from dataclasses import dataclass
from typing import Literal

from ..study.candidates import Candidate
from ..study.plan import Plan
from .style import Pen, pen

By = Literal["cmp", "om"]


@dataclass(frozen=True)
class Entry:
    om: str
    candidate: Candidate
    name: str
    pen: Pen


@dataclass(frozen=True)
class Comparison:
    subject: str  # the OM or CMP that all the entries share
    entries: tuple[Entry, ...]


def om_pen(plan: Plan, om: str) -> Pen:
    """An OM keeps its colour whichever others are chosen."""
    return pen(list(plan.available_oms).index(om))


def by_cmp(plan: Plan, om: str) -> Comparison:
    entries = tuple(Entry(om, each, each.name, pen(each.colour)) for each in plan.candidates)
    return Comparison(plan.oms[om].name, entries)


def by_om(plan: Plan, candidate: Candidate) -> Comparison:
    entries = tuple(Entry(om.id, candidate, om.name, om_pen(plan, om.id)) for om in plan.oms.values())
    return Comparison(candidate.name, entries)


def natural_grouping(plan: Plan) -> By:
    """By OM only when that is all there is to compare."""
    return "om" if len(plan.oms) > 1 and len(plan.candidates) == 1 else "cmp"


def comparisons(plan: Plan, by: By) -> list[Comparison]:
    if by == "om":
        return [by_om(plan, candidate) for candidate in plan.candidates]
    return [by_cmp(plan, om) for om in plan.oms]
