"""The sentence, the table and the panels that answer the manager's question, on Overview and Present."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from dash import html

from mse_core.figures.envelopes import envelope_caption
from mse_core.figures.om_selection import OmSelection
from mse_core.figures.panels import panel_charts, rule_panels
from mse_core.figures.style import enlarged
from mse_core.figures.summary import ORDERS, in_order, summary_notes, summary_table
from mse_core.study.candidates import Candidate
from mse_core.study.cmp_summary import CmpSummary, cmp_summaries
from mse_core.study.verdicts import verdict
from mse_core.text.headline import headline
from mse_core.text.study_description import scope_line
from mse_core.wording import _

from ..shell.page import show_meanwhile
from ..shell.selection import Selection
from .cards import messages, table_card
from .charts import panel_grid
from .comparing import pressing
from .controls import select

_SECONDS_BETWEEN_SHOWINGS = 0.5


class Answer:
    """Without `wait`, it holds only the stress tests that are at hand."""

    def __init__(self, selection: Selection, wait: bool = True) -> None:
        self.selection, self.plan = selection, selection.plan
        self.cmp_summaries = cmp_summaries(selection.evaluation, wait)
        self.unchanged = cmp_summaries(selection.unchanged, wait) if selection.unchanged else []
        self._by_slot = {str(each.candidate.colour): each for each in self.cmp_summaries}
        self._baseline = selection.choice("baseline", self._by_slot, next(iter(self._by_slot)), quietly=True)
        self.order = selection.choice("order", ORDERS, "listed")

    @property
    def is_complete(self) -> bool:
        return all(each.verdict.is_complete for each in (*self.cmp_summaries, *self.unchanged))

    @property
    def baseline(self) -> CmpSummary:
        return self._by_slot[self._baseline]

    @property
    def candidates(self) -> list[Candidate]:
        return [each.candidate for each in in_order(self.cmp_summaries, self.order)]

    def sentence(self) -> html.Div:
        text = headline(self.selection.evaluation, self.cmp_summaries, self.baseline)
        parts = [html.P(text, className="sentence"), html.P(scope_line(self.plan), className="help scope")]
        return html.Div([*parts, messages(self.selection.evaluation.warnings(), "warning")], role="status")

    def table(self, with_notes: bool = True) -> html.Section:
        table = summary_table(self.plan, self.cmp_summaries, self.baseline, self.order, self.unchanged)
        kinds = ["summary", "" if self.is_complete else "filling", "changed" if self.unchanged else ""]
        card = table_card(table, " ".join(filter(None, kinds)), partial(pressing, self.selection))
        if with_notes:
            names = {slot: each.candidate.name for slot, each in self._by_slot.items()}
            picker = select(_("Differences from"), "view.baseline", names, self._baseline)
            unsaid = [note for note in summary_notes(self.selection.evaluation) if note not in table.notes]
            notes = [html.P(note, className="help") for note in unsaid]
            fold = html.Details([html.Summary(_("What the columns mean")), *notes], className="fold")
            is_compared = len(names) > 1 and not self.unchanged
            card.children = [
                *card.children,
                html.Div([fold, picker] if is_compared else [fold], className="table-foot"),
            ]
        return card


def base_case_first(selection: Selection, name: str, page: Callable[[Answer], Any]) -> Any:
    """Shows the `page` as soon as the reference set is done, and again as the stress tests fill in."""
    early = Answer(selection, wait=False)
    if early.is_complete:
        return page(early)
    show_meanwhile(name, page(early))
    shown_at = time.monotonic()
    for evaluation in filter(None, (selection.evaluation, selection.unchanged)):
        for candidate in evaluation.plan.candidates:
            if time.monotonic() - shown_at > _SECONDS_BETWEEN_SHOWINGS:
                show_meanwhile(name, page(Answer(selection, wait=False)))
                shown_at = time.monotonic()
            verdict(evaluation, candidate)
    return page(Answer(selection))


def outlook(
    scope: OmSelection, candidates: Sequence[Candidate], variables: Sequence[str], scale: float = 1
) -> list[Any]:
    """A panel for each rule, and how to read them."""
    panels, how_to_read = (
        rule_panels(scope, candidates),
        envelope_caption(scope.plan, variables, (80,), has_unchanged=bool(scope.unchanged)),
    )
    charts = [enlarged(chart, scale) if scale != 1 else chart for chart in panel_charts(panels, variables)]
    return [panel_grid(panels, charts, how_to_read), html.P(how_to_read, className="help")]
