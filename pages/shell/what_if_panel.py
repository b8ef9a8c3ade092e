"""The panel of what-ifs. Each has a tick box, and a box for its value."""

from typing import Any

from dash import html

from mse_core.formats.links import Link
from mse_core.model.case import Case
from mse_core.model.changes import SurveyWhatIf, WhatIf
from mse_core.search.tuning import tune_to_bmsy
from mse_core.study.candidates import tuning_parameter
from mse_core.study.what_ifs import RULE_WHAT_IFS, box_for, om_what_ifs
from mse_core.typed_numbers import NumberBox
from mse_core.wording import _

from ..widgets import controls
from .selection import Selection
from .tasks import start_button


def _row(link: Link, what_if: WhatIf | SurveyWhatIf) -> html.Div:
    case = link.plan.case
    key = f"if.{what_if.key}"
    value: Any = link.plan.study.what_if_values.get(what_if.key)
    if isinstance(what_if, SurveyWhatIf):
        chips = [
            controls.tick(survey.name, key, name, value or (), "chip", may_be_empty=True)
            for name, survey in case.monitoring.surveys.items()
        ]
        return controls.labelled(_(what_if.label), chips, "chips")
    box = box_for(case, what_if)
    usual = what_if.range_in(case).usual
    switch = controls.patch_button(
        box.label,
        {key: f"{usual:.10g}" if value is None else None},
        "tick",
        role="checkbox",
        aria_checked=str(value is not None).lower(),
    )
    unit = case.units.mass if what_if.unit == "mass" else ""
    entry = controls.number_box(box, key, value, unit, box.show(usual))
    return controls.checked(html.Div([switch, entry], className="row"), class_name="question")


def _years(link: Link) -> html.Div:
    timeline = link.plan.timeline
    study = link.plan.study
    boxes = []
    for key, year, label, hint in (
        ("if.first_year", study.what_if_first_year, _("From"), str(timeline.first_advice_year)),
        ("if.last_year", study.what_if_last_year, _("until"), _("the end")),
    ):
        box = NumberBox(label, timeline.first_year, timeline.end, whole=True)
        boxes += [html.Span(label), controls.number_box(box, key, year, placeholder=hint)]
    return controls.checked(html.Div(boxes, className="row"), class_name="question")


def _can_tune(case: Case, link: Link) -> bool:
    """Return whether the CMP can be tuned to BMSY. It cannot if BMSY varies with temperature."""
    return bool(tuning_parameter(case, link.sliders.preset)) and not any(
        om.environment for om in link.plan.oms.values()
    )


def tuned_copy(selection: Selection) -> dict[str, str | None]:
    """Return the patch that adds a tuned copy of the CMP in the sliders, for comparison with the original."""
    case = selection.case
    link = selection.link
    study = selection.plan.study.replace(cmps=[link.sliders])
    settings = link.sliders.settings | tune_to_bmsy(case, study, selection.progress)
    # With no name, it is labelled by its settings, so the label stays right if they are changed again.
    return link.with_rule_added(link.sliders.replace(settings=settings, name=""))


def what_if_panel(link: Link) -> list[Any]:
    case = link.plan.case
    tuning = start_button("tune-to-bmsy", _("Tune the chosen rule to BMSY"), "button")
    return [
        html.H2(_("The world")),
        *(_row(link, what_if) for what_if in om_what_ifs(case)),
        _years(link),
        html.H2(_("Every rule")),
        *(_row(link, what_if) for what_if in RULE_WHAT_IFS),
        tuning if _can_tune(case, link) else html.Div(),
    ]
