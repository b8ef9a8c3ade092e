"""The questions from the floor. Each is one press, or one number typed."""

from typing import Any

from dash import html

from mse_core.formats.links import Link
from mse_core.model.case import Case
from mse_core.search.tuning import tune_to_bmsy
from mse_core.study.candidates import tuning_parameter
from mse_core.study.what_ifs import Question, questions
from mse_core.typed_numbers import NumberBox
from mse_core.wording import _

from ..widgets import controls
from .selection import Selection
from .tasks import start_button


def _question(link: Link, name: str, question: Question) -> html.Div:
    key, value = f"if.{name}", link.what_ifs.values.get(name)
    switch = controls.patch_button(
        question.box.label,
        {key: f"{question.usual:.10g}" if value is None else None},
        "tick",
        role="checkbox",
        aria_checked=str(value is not None).lower(),
    )
    box = controls.number_box(question.box, key, value, question.unit, question.box.show(question.usual))
    return controls.checked(html.Div([switch, box], className="row"), class_name="question")


def _lost_surveys(link: Link) -> html.Div:
    surveys, lost = link.plan.case.monitoring.surveys, link.what_ifs.lost_surveys
    chips = [
        controls.tick(each.name, "if.survey_lost", name, lost, "chip", True) for name, each in surveys.items()
    ]
    return controls.labelled(_("A survey stops"), chips, "chips") if chips else html.Div()


def _years(link: Link) -> html.Div:
    timeline, what_ifs = link.plan.timeline, link.what_ifs
    boxes = []
    for name, label, hint in (
        ("first_year", _("From"), str(timeline.first_advice_year)),
        ("last_year", _("until"), _("for good")),
    ):
        box = NumberBox(label, timeline.first_year, timeline.end, whole=True)
        boxes += [
            html.Span(label),
            controls.number_box(box, f"if.{name}", getattr(what_ifs, name), placeholder=hint),
        ]
    return controls.checked(html.Div(boxes, className="row"), class_name="question")


def _can_tune(case: Case, link: Link) -> bool:
    """Where temperature moves BMSY about, the biomass of the last year is no target."""
    return bool(tuning_parameter(case, link.sliders.preset)) and not any(
        om.environment for om in link.plan.oms.values()
    )


def tuned_copy(selection: Selection) -> dict[str, str | None]:
    """Adds a copy of the rule in the sliders, so that it stands beside the untuned one."""
    case, link = selection.case, selection.link
    study = selection.plan.study.replace(cmps=[selection.candidate_in_sliders.cmp])
    settings = link.sliders.settings | tune_to_bmsy(case, study, selection.progress)
    # With no name of its own it is named for its settings, which stays true when they are moved again.
    return link.with_rule_added(link.sliders.replace(settings=settings, name=""))


def what_if_panel(link: Link) -> list[Any]:
    case = link.plan.case
    asked = {name: _question(link, name, question) for name, question in questions(case).items()}
    is_of_world = {name: bool(question.target) for name, question in questions(case).items()}
    tuning = start_button("tune-to-bmsy", _("Tune the chosen rule to BMSY"), "button")
    return [
        html.H2(_("The world")),
        *(row for name, row in asked.items() if is_of_world[name]),
        _lost_surveys(link),
        _years(link),
        html.H2(_("Every rule")),
        *(row for name, row in asked.items() if not is_of_world[name]),
        tuning if _can_tune(case, link) else html.Div(),
    ]
