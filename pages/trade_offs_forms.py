"""Forms that change how a study is judged: the OMs' weights, and the criteria."""

from typing import Any

from dash import html

from mse_core.formats.links import criterion_text
from mse_core.model.statistic import Statistic
from mse_core.model.study import AddedCriterion
from mse_core.performance.variables import LEVEL_NAMES
from mse_core.study.variations import levels_of

from . import widgets
from .shell.selection import Selection
from .shell.tasks import start_button
from .widgets import controls
from .widgets.forms import Choice, Text, fields, unused_id

_ROLES = {"reference": "Reference set", "robustness": "Robustness test"}


def _editor_table(label: str, head: list[str], rows: list[list[Any]]) -> html.Div:
    body = [html.Tr([html.Th(row[0], scope="row"), *map(html.Td, row[1:])]) for row in rows]
    table = html.Table(
        [html.Thead(html.Tr([html.Th(text, scope="col") for text in head])), html.Tbody(body)],
        className="editor",
    )
    return widgets.scrolling(table, label)


def weights_editor(selection: Selection) -> list[Any]:
    plan, rows = selection.plan, []
    for om in plan.oms.values():
        roles = [
            controls.patch_button(
                text,
                {f"role.{om.id}": role},
                "chip",
                aria_pressed=str(plan.role(om.id) == role).lower(),
                aria_label=f"{om.name}: {text}",
            )
            for role, text in _ROLES.items()
        ]
        weight = controls.text_box(
            f"Weight of {om.name}",
            f"weight.{om.id}",
            selection.link.keys.get(f"weight.{om.id}", 1),
            True,
            size="xs",
        )
        share = plan.reference_weights.get(om.id)
        rows.append(
            [om.name, html.Div(roles, className="chips"), weight, f"{share:.0%}" if share else "not pooled"]
        )
    note = (
        "The reference set's futures are pooled by weight. "
        "Robustness tests are shown one by one. Choose more OMs on the left."
    )
    return [
        html.P(note, className="help"),
        _editor_table("OM weights", ["Operating model", "Role", "Weight", "Share"], rows),
    ]


def _criterion_row(selection: Selection, statistic: Statistic) -> list[Any]:
    criterion, name, keys = statistic.criterion, statistic.id, selection.link.keys
    label = selection.plan.captions.label(statistic)
    at_least = criterion.direction == "at_least" if criterion else statistic.better == "higher"
    limit = keys.get(f"limit.{name}", f"{criterion.limit:g}" if criterion else "")
    box = controls.text_box(
        f"Limit for {label}",
        f"limit.{name}",
        limit,
        True,
        size="xs",
        placeholder="none",
        leftSection="≥" if at_least else "≤",
    )
    if criterion is None:
        return [label, box, "", ""]
    primary = controls.patch_button(
        "★ Primary",
        {f"primary.{name}": str(not criterion.primary).lower()},
        "chip",
        aria_pressed=str(criterion.primary).lower(),
        aria_label=f"Primary: {label}",
    )
    undo = dict.fromkeys((f"limit.{name}", f"primary.{name}", f"criterion.{name}"))
    action = "Remove" if f"criterion.{name}" in keys else "Reset"
    origin = (
        controls.patch_button(action, undo, "link-button", aria_label=f"{action}: {label}")
        if criterion.origin == "changed"
        else criterion.origin
    )
    return [label, box, primary, origin]


class _NewCriterion:
    def __init__(self, selection: Selection) -> None:
        plan = self.plan = selection.plan
        levels = {
            name: f"× {LEVEL_NAMES.get(name, name)}"
            for name in levels_of(plan.case, next(iter(plan.oms.values())))
        }
        levels |= {"start": f"× its {plan.timeline.start} value", "none": "in its own units"}
        variables = {name: variable.title for name, variable in plan.variables.items()}
        self.variable = Choice(selection, "variable", "Variable", variables)
        self.side = Choice(selection, "side", "Is", {"below": "below", "above": "above"})
        self.threshold = Text(selection, "threshold", "Threshold", 0.5)
        natural = [name for name in plan.variables[self.variable.value].levels if name in levels]
        self.level = Choice(selection, "level", "Reference level", levels, natural[0] if natural else "none")
        self.first = Text(selection, "first-year", "From year", plan.timeline.start)
        self.last = Text(selection, "last-year", "To year", plan.timeline.end)
        self.probability = Text(selection, "probability", "Chance allowed", 0.1)

    def controls(self) -> html.Div:
        parts = [
            self.variable.control(),
            self.side.control("narrow"),
            self.threshold.control(),
            self.level.control("medium"),
        ]
        parts += [self.first.control(), self.last.control(), self.probability.control()]
        return fields(*parts, start_button("add-criterion", "Add criterion"))

    def patch(self) -> dict[str, str | None]:
        timeline = self.plan.timeline
        first = self.first.whole(timeline.first_year, timeline.end)
        added = AddedCriterion.parse(
            {
                "id": unused_id("own", self.plan.statistics),
                "variable": self.variable.value,
                "first_year": first,
                "last_year": self.last.whole(first, timeline.end),
                "side": self.side.value,
                "threshold": self.threshold.number(0),
                "level": None if self.level.value == "none" else self.level.value,
                "probability": self.probability.number(0, 1),
            }
        )
        return {f"criterion.{added.id}": criterion_text(added)}


def add_criterion(selection: Selection) -> dict[str, str | None]:
    return _NewCriterion(selection).patch()


def criteria_editor(selection: Selection) -> list[Any]:
    rows = [
        _criterion_row(selection, statistic)
        for statistic in selection.plan.statistics.values()
        if statistic.better
    ]
    note = "Nothing is simulated again. Write a chance or a yearly change as a share: 0.25 is 25%."
    return [
        html.P(note, className="help"),
        _editor_table("Criteria", ["Statistic", "Limit", "Standing", "Source"], rows),
        html.H3("Add your own"),
        html.P(
            "It limits the chance that the variable crosses the threshold in any of the years.",
            className="help",
        ),
        _NewCriterion(selection).controls(),
    ]
