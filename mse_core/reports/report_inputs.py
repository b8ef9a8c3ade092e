"""The inputs of a report: a study's results, and the user's choices of how to compare them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import ceil
from typing import TypeVar

from ..figures.om_selection import OmSelection
from ..figures.summary import in_order
from ..study.candidates import Candidate
from ..study.cmp_summary import CmpSummary, cmp_summaries
from ..study.evaluation import Evaluation
from ..study.plan import Plan

T = TypeVar("T")
MOST_ACROSS = 6  # rules that fit side by side on a page


def in_groups(items: Sequence[T]) -> Iterator[Sequence[T]]:
    """Split the items into as few groups as possible, of nearly equal size and at most MOST_ACROSS."""
    size = ceil(len(items) / ceil(len(items) / MOST_ACROSS))
    return (items[start : start + size] for start in range(0, len(items), size))


@dataclass(frozen=True)
class ReportInputs:
    """`unchanged` is the same study without its what-ifs. `baseline_slot` is the colour of the baseline CMP."""

    evaluation: Evaluation
    unchanged: Evaluation | None = None
    baseline_slot: int | None = None
    order: str = "listed"

    @property
    def plan(self) -> Plan:
        return self.evaluation.plan

    @cached_property
    def cmp_summaries(self) -> list[CmpSummary]:
        return cmp_summaries(self.evaluation)

    @property
    def baseline(self) -> CmpSummary:
        chosen = (summary for summary in self.cmp_summaries if summary.candidate.colour == self.baseline_slot)
        return next(chosen, self.cmp_summaries[0])

    @property
    def candidates(self) -> list[Candidate]:
        """The CMPs, in the order of the first page's table."""
        return [summary.candidate for summary in in_order(self.cmp_summaries, self.order)]

    def scope(self, om: str = "") -> OmSelection:
        """Return the selection of one OM or, by default, of the reference set."""
        return OmSelection(self.evaluation, {om: 1.0} if om else self.plan.reference_weights, self.unchanged)
