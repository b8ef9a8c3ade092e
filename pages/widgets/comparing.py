"""Parts of the pages that compare rules: the choice of OM or CMP, the summary table, charts and warnings."""

import json
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import dash
from dash import html

from mse_core.diagnostics import warning
from mse_core.figures.envelopes import envelope_caption
from mse_core.figures.estimates import data_lag_note
from mse_core.figures.om_selection import OmSelection
from mse_core.figures.projections import panel_charts, rule_panels
from mse_core.figures.style import enlarged
from mse_core.figures.summary import ORDERS, in_order, summary_notes, summary_table
from mse_core.study.candidates import Candidate
from mse_core.study.cmp_summary import CmpSummary, cmp_summaries
from mse_core.study.verdicts import verdict
from mse_core.text.headline import headline
from mse_core.text.run_warnings import RARE_SHORTFALL, run_warnings
from mse_core.text.study_description import scope_line
from mse_core.text.verdicts import om_name, scope_name
from mse_core.wording import N_, _

from ..shell.page import show_meanwhile
from ..shell.selection import Selection
from .cards import fold, help_text, messages, stack, table_card
from .charts import panel_grid
from .controls import select

_REFERENCE = "reference set"  # no OM's id has a space
_SECONDS_BETWEEN_UPDATES = 0.5


def chosen_scope(selection: Selection) -> tuple[OmSelection, Any]:
    """Return the OM or reference set that the link selects, and the control for it if there is a choice."""
    plan = selection.plan
    is_pooled = len(plan.reference_weights) > 1
    options = {_REFERENCE: scope_name(plan, plan.reference_weights)} if is_pooled else {}
    options |= {om: om_name(plan, om) for om in (*plan.reference_weights, *plan.oms)}
    default = selection.choice("scope", options, next(iter(options)), quietly=True)  # the key in older links
    chosen = selection.choice("om", options, default, quietly=True)
    control = select(_("Shown on"), "view.om", options, chosen)
    return selection.scope("" if chosen == _REFERENCE else chosen), control if len(options) > 1 else None


def chosen_om(selection: Selection, label: str) -> tuple[str, html.Label | None]:
    """Return the OM that a view of one OM shows, and the control for it if there is a choice."""
    plan = selection.plan
    oms = {om: om_name(plan, om) for om in (*plan.reference_weights, *plan.oms)}
    om = selection.choice("om", oms, next(iter(oms)), quietly=True)
    return om, select(label, "view.om", oms, om) if len(oms) > 1 else None


def pressing(selection: Selection, about: tuple[Any, ...]) -> dict[str, Any]:
    """Return the attributes of a cell's button. Bind `selection`, and pass the function to table_card."""
    match about:
        case ("rule", slot):
            is_edited = slot == selection.link.editing
            patch = {"edit": str(slot)}
            more = {"data-panel": "rules", "aria-pressed": str(is_edited).lower()}
        case ("om", om):
            patch = {"view.om": om}
            more = {"data-reveal": ".outlook"}
        case ("order", order):
            patch = {"view.order": order}
            more = {}
        case ("scores", slot, om):
            patch = {"view.cell": f"{slot}:{om}"}
            more = {"data-path": dash.get_relative_path("/performance"), "data-reveal": ".detail"}
        case _:
            return {}
    return {"data-patch": json.dumps(patch), **more}


def chosen_cmp(selection: Selection, label: str, class_name: str = "inline") -> tuple[Candidate, html.Label]:
    """Return the CMP that a view of one CMP shows, and the control that changes it."""
    candidates = {str(candidate.colour): candidate for candidate in selection.plan.candidates}
    slot = selection.choice("cmp", candidates, str(selection.link.editing), quietly=True)
    names = {key: candidate.name for key, candidate in candidates.items()}
    return candidates[slot], select(label, "view.cmp", names, slot, class_name)


def warnings_for(scope: OmSelection, with_case_warnings: bool = True) -> html.Div:
    """Return the warnings about the OMs that are shown.

    Overview shows the case's warnings and the note on data lags beside its verdict, so it leaves them out here.
    """
    plan = scope.plan
    template = N_("{om} is not validated, and is not counted. {reason}")
    warnings = [
        warning("om-not-counted", template, om=plan.oms[om].name, reason=plan.oms[om].not_validated)
        for om in scope.weights
        if om not in plan.counted_oms
    ]
    footnotes = []
    if with_case_warnings:
        warnings += scope.evaluation.diagnostics()
        footnotes.append(data_lag_note(plan))
    for diagnostic in run_warnings(scope.evaluation, scope.weights):
        if diagnostic.code == RARE_SHORTFALL:
            footnotes.append(diagnostic.text())
        else:
            warnings.append(diagnostic)
    return stack(messages(warnings, "warning", most=4), *(help_text(note) for note in footnotes if note))


class Answer:
    """The headline and the summary table. Without `wait`, it includes only the stress tests that have been run."""

    def __init__(self, selection: Selection, wait: bool = True) -> None:
        self.selection = selection
        self.plan = selection.plan
        self.cmp_summaries = cmp_summaries(selection.evaluation, wait)
        self.unchanged = cmp_summaries(selection.unchanged, wait) if selection.unchanged else []
        self._by_slot = {str(summary.candidate.colour): summary for summary in self.cmp_summaries}
        self._baseline = selection.choice("baseline", self._by_slot, next(iter(self._by_slot)), quietly=True)
        self.order = selection.choice("order", ORDERS, "listed")

    @property
    def is_complete(self) -> bool:
        return all(summary.verdict.is_complete for summary in (*self.cmp_summaries, *self.unchanged))

    @property
    def baseline(self) -> CmpSummary:
        return self._by_slot[self._baseline]

    @property
    def candidates(self) -> list[Candidate]:
        return [summary.candidate for summary in in_order(self.cmp_summaries, self.order)]

    def sentence(self) -> html.Div:
        text = headline(self.selection.evaluation, self.cmp_summaries, self.baseline)
        parts = [html.P(text, className="sentence"), html.P(scope_line(self.plan), className="help scope")]
        return html.Div([*parts, messages(self.selection.evaluation.diagnostics(), "warning")], role="status")

    def table(self, with_notes: bool = True) -> html.Section:
        table = summary_table(self.plan, self.cmp_summaries, self.baseline, self.order, self.unchanged)
        kinds = ["summary", "" if self.is_complete else "filling", "changed" if self.unchanged else ""]
        card = table_card(table, " ".join(filter(None, kinds)), partial(pressing, self.selection))
        if with_notes:
            names = {slot: summary.candidate.name for slot, summary in self._by_slot.items()}
            picker = select(_("Differences from"), "view.baseline", names, self._baseline)
            notes = [note for note in summary_notes(self.selection.evaluation) if note not in table.notes]
            meanings = fold(_("What the columns mean"), *map(help_text, notes))
            is_compared = len(names) > 1 and not self.unchanged
            foot = html.Div([meanings, picker] if is_compared else [meanings], className="table-foot")
            card.children = [*card.children, foot]
        return card


def base_case_first(selection: Selection, name: str, page: Callable[[Answer], Any]) -> Any:
    """Show the page when the reference set has been run, and update it as the stress tests finish."""
    early = Answer(selection, wait=False)
    if early.is_complete:
        return page(early)
    show_meanwhile(name, page(early))
    shown_at = time.monotonic()
    for evaluation in filter(None, (selection.evaluation, selection.unchanged)):
        for candidate in evaluation.plan.candidates:
            if time.monotonic() - shown_at > _SECONDS_BETWEEN_UPDATES:
                show_meanwhile(name, page(Answer(selection, wait=False)))
                shown_at = time.monotonic()
            verdict(evaluation, candidate)
    return page(Answer(selection))


def outlook(
    scope: OmSelection, candidates: Sequence[Candidate], variables: Sequence[str] = (), scale: float = 1
) -> list[Any]:
    """Return a panel of charts for each CMP, and their caption. The default variables are the case's first two."""
    variables = variables or scope.plan.case.headline_variables[:2]
    panels = rule_panels(scope, candidates)
    caption = envelope_caption(scope.plan, variables, (80,), has_unchanged=bool(scope.unchanged))
    charts = [enlarged(chart, scale) if scale != 1 else chart for chart in panel_charts(panels, variables)]
    return [panel_grid(panels, charts, caption), html.P(caption, className="help")]
