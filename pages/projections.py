"""The Projections page: every variable through time, in a panel for each rule or each OM."""

from typing import Any

from mse_core.figures.envelopes import ENVELOPES, envelope_caption
from mse_core.figures.om_selection import OmSelection
from mse_core.figures.projections import (
    OTHER_CASE,
    Panel,
    cumulative_chart,
    om_panels,
    overlay_case,
    panel_charts,
    rule_panels,
    separate_charts,
)
from mse_core.figures.style import pen
from mse_core.model.study import Study
from mse_core.numerals import localised
from mse_core.study.evaluation import Evaluation
from mse_core.study.plan import Plan
from mse_core.wording import N_, _

from . import widgets
from .server.catalogue import cases_of_the_same_stock
from .shell.page import add_page, live
from .shell.selection import Selection
from .widgets import controls
from .widgets.comparing import chosen_cmp, chosen_scope, warnings_for

_BANDS = {"all": ENVELOPES, "80": (80,), "none": ()}


def _chosen_panels(selection: Selection) -> tuple[list[Panel], str, list[Any]]:
    """Return the panels, the name of the OM or rule that they share, and the controls that choose them."""
    plan = selection.plan
    kinds = {"cmp": _("Rule"), "om": _("Operating model")}
    by = selection.choice("by", kinds, "om" if len(plan.candidates) == 1 < len(plan.oms) else "cmp")
    has_choice = len(plan.oms) > 1 or by == "om"
    switch = controls.segmented(_("A panel for each"), "view.by", kinds, by) if has_choice else None
    if by == "cmp":
        scope, picker = chosen_scope(selection)
        return rule_panels(scope), scope.name, [switch, picker]
    candidate, picker = chosen_cmp(selection, _("Under"))
    controls_shown = [switch, picker if len(plan.candidates) > 1 else None]
    return om_panels(selection.scope(), candidate), candidate.name, controls_shown


def _other_case(selection: Selection) -> tuple[Evaluation | None, Any]:
    """Return another case of the same stock to draw on the same charts, and the control that chooses it."""
    others = {other.id: other for other in cases_of_the_same_stock(selection.case)}
    options = {"none": _("Nothing")} | {name: other.title for name, other in others.items()}
    chosen = selection.choice("over", options, "none")
    picker = controls.select(_("Lay over"), "view.over", options, chosen)
    other = Evaluation(Plan(others[chosen], Study()), selection.progress) if chosen in others else None
    return other, picker if others else None


def results(selection: Selection) -> list[Any]:
    plan = selection.plan
    panels, subject, choosers = _chosen_panels(selection)
    is_one_run = len(panels) == 1 and len(panels[0].scope.weights) == 1
    labels = {name: variable.label for name, variable in plan.variables.items()}
    variables = selection.choices("show", labels, plan.case.headline_variables)
    bands = selection.choice("bands", _BANDS, "all" if is_one_run else "80")
    examples = selection.choice("runs", ("0", "3", "10"), "0")
    other, other_picker = _other_case(selection)
    widths = _BANDS[bands]
    runs = int(examples)

    charts = (
        separate_charts(panels[0], variables, widths, runs)
        if is_one_run
        else panel_charts(panels, variables, widths, runs)
    )
    caption = envelope_caption(plan, variables, widths, runs, has_unchanged=bool(selection.unchanged))
    rules = [(panel.candidate.name, pen(panel.candidate.colour)) for panel in panels]
    key = rules if is_one_run else []
    if other:
        for position, chart in enumerate(charts):
            overlay_case(chart, [variables[position]] if is_one_run else variables, other, bool(widths))
        key = [*key, (_("{case}, with its own rule", case=other.plan.case.title), OTHER_CASE)]
    distributions = [
        cumulative_chart(panels, name) for name in plan.case.headline_variables[:2] if name in variables
    ]
    in_view = {om: weight for panel in panels for om, weight in panel.scope.weights.items()}
    band_names = {"all": "80, 90, " + localised("95%"), "80": localised("80%"), "none": _("None")}
    return [
        widgets.toolbar(
            *choosers,
            controls.segmented(_("Shading"), "view.bands", band_names, bands),
            controls.segmented(
                _("Single futures"), "view.runs", {"0": _("None"), "3": "3", "10": "10"}, examples
            ),
            other_picker,
        ),
        widgets.fold(
            _("Variables: {shown} of {count} shown", shown=len(variables), count=len(labels)),
            controls.chips(_("Show"), "view.show", labels, variables),
            controls.patch_button(_("Show all"), {"view.show": ",".join(labels)}, "link-button"),
        ),
        widgets.subject(subject, widgets.legend(key)),
        widgets.help_text(caption),
        widgets.chart_grid(charts, saved_note=caption)
        if is_one_run
        else widgets.panel_grid(panels, charts, caption),
        warnings_for(OmSelection(selection.evaluation, in_view, selection.unchanged)),
        widgets.legend(dict(rules).items() if distributions else ()),
        widgets.chart_grid(distributions),
    ]


add_page(
    __name__,
    N_("Projections"),
    N_("What may happen to the stock, the catch and the surveys."),
    live(results, preview=results),
)
