"""The form that makes a new robustness OM from an existing one."""

from typing import Any

from dash import html

from mse_core.formats.links import om_text
from mse_core.model.operating_model import Change
from mse_core.study.variations import CHANGE_NAMES

from .shell.selection import Selection
from .shell.tasks import start_button
from .widgets import controls
from .widgets.forms import Choice, Text, fields, unused_id

_USUAL_FACTORS = {
    "recruitment": 0.7,
    "natural_mortality": 1.3,
    "numbers": 0.8,
    "catch": 1.2,
    "survey_bias": 1.2,
}
_EVERY_SURVEY = "*"


class _NewOm:
    def __init__(self, selection: Selection) -> None:
        plan = self.plan = selection.plan
        surveys = {name: series.name for name, series in plan.case.monitoring.surveys.items()}
        targets = {str(name): text for name, text in CHANGE_NAMES.items() if surveys or "survey" not in name}
        self.parent = Choice(
            selection, "om-parent", "Start from", {om.id: om.name for om in plan.available_oms.values()}
        )
        self.target = Choice(selection, "om-change", "What changes", targets)
        target, first = self.target.value, min(plan.timeline.first_year + 1, plan.timeline.end)
        self.factor = Text(selection, f"om-factor-{target}", "Multiply by", _USUAL_FACTORS.get(target, 1))
        self.survey = Choice(selection, "om-survey", "Survey", surveys | {_EVERY_SURVEY: "All surveys"})
        self.first = Text(selection, "om-first", "From year", first)
        # Numbers are scaled afresh in each year of the change, so one year is the natural span.
        last = self.first.text if target == "numbers" else plan.timeline.end
        self.last = Text(selection, f"om-last-{target}", "To year", last)
        self.name = Text(selection, "om-name", "Name")

    def controls(self) -> html.Div:
        target = self.target.value
        parts = [self.parent.control("medium"), self.target.control("medium")]
        parts += [self.survey.control("medium")] * ("survey" in target) + [self.factor.control()] * (
            target in _USUAL_FACTORS
        )
        parts += [
            self.first.control(),
            self.last.control(),
            self.name.control("medium", placeholder="optional"),
        ]
        return fields(*parts, start_button("add-om", "Add OM"))

    def patch(self) -> dict[str, str | None]:
        timeline, target = self.plan.timeline, self.target.value
        first = self.first.whole(timeline.first_year, timeline.end)
        change = Change.parse(
            {
                "target": target,
                "factor": self.factor.number(0.01, 100) if target in _USUAL_FACTORS else 1,
                "first_year": first,
                "last_year": self.last.whole(first, timeline.end),
                "surveys": [self.survey.value] * ("survey" in target and self.survey.value != _EVERY_SURVEY),
            }
        )
        parent, changes = self.parent.value, (change,)
        # Starting from an added OM piles the changes up, which is how several are combined.
        earlier = next((om for om in self.plan.study.added_oms if om.id == parent), None)
        text = om_text(earlier.parent, earlier.changes + changes) if earlier else om_text(parent, changes)
        name = unused_id("own", self.plan.available_oms)
        return {
            f"newom.{name}": text,
            f"omname.{name}": self.name.text,
            "om": ",".join([*self.plan.oms, name]),
            self.name.key: None,
        }


def add_om(selection: Selection) -> dict[str, str | None]:
    return _NewOm(selection).patch()


def om_form(selection: Selection) -> list[Any]:
    plan, removers = selection.plan, []
    for added in plan.study.added_oms:
        keys = dict.fromkeys(f"{kind}.{added.id}" for kind in ("newom", "omname", "weight", "role"))
        rest = ",".join(name for name in plan.oms if name != added.id)
        removers.append(
            controls.patch_button(
                f"Remove {plan.available_oms[added.id].name}", keys | {"om": rest}, "link-button"
            )
        )
    note = (
        "To combine changes, add one and then start from it. "
        "Reference points stay those of the OM that you start from."
    )
    return [_NewOm(selection).controls(), html.P(note, className="help"), html.Div(removers)]
