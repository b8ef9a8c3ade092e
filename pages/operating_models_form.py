"""The form that makes a new robustness OM from an existing one."""

from typing import Any

from dash import html

from mse_core.errors import InputError
from mse_core.formats.links import om_text
from mse_core.model.changes import TARGETS, Change, targets_of
from mse_core.study.scenarios import describe_change
from mse_core.text.verdicts import om_name
from mse_core.typed_numbers import NumberBox

from .shell.selection import Selection
from .shell.tasks import start_button
from .widgets import controls
from .widgets.forms import Choice, Text, fields, unused_id

_EVERY_SURVEY = "*"


class _NewOm:
    def __init__(self, selection: Selection) -> None:
        plan = self.plan = selection.plan
        surveys = {name: series.name for name, series in plan.case.monitoring.surveys.items()}
        targets = {name: target.label for name, target in targets_of(plan.case).items()}
        self.parent = Choice(
            selection, "om-parent", "Start from", {om: om_name(plan, om) for om in plan.available_oms}
        )
        self.target = Choice(selection, "om-change", "What changes", targets)
        target = self.target.value
        self.kind = TARGETS[target]
        first = min(plan.timeline.first_year + 1, plan.timeline.end)
        self.factor = Text(selection, f"om-factor-{target}", "Multiply by", self.kind.usual_factor or 1)
        self.survey = Choice(selection, "om-survey", "Survey", surveys | {_EVERY_SURVEY: "All surveys"})
        self.first = Text(selection, "om-first", "From year", first)
        last = self.first.text if self.kind.is_cumulative else plan.timeline.end
        self.last = Text(selection, f"om-last-{target}", "To year", last)
        self.name = Text(selection, "om-name", "Name")

    def controls(self) -> html.Div:
        parts = [self.parent.control("medium"), self.target.control("medium")]
        if self.kind.by_survey:
            parts.append(self.survey.control("medium"))
        if self.kind.has_factor:
            parts.append(self.factor.control())
        parts += [
            self.first.control(),
            self.last.control(),
            self.name.control("medium", placeholder="optional"),
        ]
        return fields(*parts, start_button("add-om", "Add OM"))

    def _factor(self) -> float:
        """Read the factor. A percentage with a sign is a change (+20% is 1.2), and one without is a fraction."""
        if self.factor.text.startswith(("+", "-", "−")) and self.factor.text.endswith("%"):
            return round(1 + NumberBox("The change", -0.99, 99, percent=True).read(self.factor.text), 12)
        return self.factor.number(0.01, 100)

    def change(self) -> Change:
        timeline = self.plan.timeline
        first = self.first.whole(timeline.first_year, timeline.end)
        is_one_survey = self.kind.by_survey and self.survey.value != _EVERY_SURVEY
        return Change.parse(
            {
                "target": self.target.value,
                "factor": self._factor() if self.kind.has_factor else 1,
                "first_year": first,
                "last_year": self.last.whole(first, timeline.end),
                "surveys": [self.survey.value] if is_one_survey else [],
            }
        )

    def preview(self) -> str:
        """Return a description of the change in the boxes. An error is shown only when the button is pressed."""
        try:
            change = self.change()
        except InputError:
            return ""
        words = f"This adds: {describe_change(self.plan.case, change)}."
        if change.factor == 1:
            return words
        return f"{words} That is {abs(change.factor - 1):.1%} {'more' if change.factor > 1 else 'less'}.".replace(
            ".0%", "%"
        )

    def patch(self) -> dict[str, str | None]:
        parent = self.parent.value
        changes = (self.change(),)
        # An OM that starts from an added OM keeps its changes. This is how several changes are combined.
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
    plan = selection.plan
    removers = []
    for added in plan.study.added_oms:
        keys = dict.fromkeys(f"{kind}.{added.id}" for kind in ("newom", "omname", "weight", "role"))
        rest = ",".join(name for name in plan.oms if name != added.id)
        removers.append(
            controls.patch_button(f"Remove {om_name(plan, added.id)}", keys | {"om": rest}, "link-button")
        )
    form = _NewOm(selection)
    note = (
        "Type a factor such as 0.7, or a change such as −30% or +20%. "
        "To combine changes, add one and then start from it. "
        "Reference points stay those of the OM that you start from."
    )
    return [
        form.controls(),
        html.P(html.B(form.preview())),
        html.P(note, className="help"),
        html.Div(removers),
    ]
