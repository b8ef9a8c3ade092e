"""Forms that change how a study is judged: the OMs' weights, the statistics and the criteria."""

from contextlib import suppress
from math import inf
from typing import Any

from dash import html

from mse_core.errors import InputError
from mse_core.formats.links import criterion_text
from mse_core.model.statistic import Statistic, natural_direction
from mse_core.model.study import AddedCriterion
from mse_core.numerals import numeral
from mse_core.performance.criteria import criteria_sets
from mse_core.performance.variables import reference_point_name
from mse_core.study.plan import Plan
from mse_core.study.scenarios import levels_of
from mse_core.text.verdicts import om_name
from mse_core.typed_numbers import NumberBox
from mse_core.wording import N_, _

from . import widgets
from .shell.selection import Selection
from .shell.tasks import start_button
from .widgets import controls
from .widgets.forms import Choice, Number, Text, fields, unused_id

_ROLES = {"reference": N_("Reference set"), "robustness": N_("Stress test")}
_RISKS = {
    "prob1": N_("in an average year (Prob1)"),
    "prob2": N_("at any time (Prob2)"),
    "prob3": N_("in the worst year (Prob3)"),
}
_ORIGINS = {"published": N_("published"), "assumed": N_("assumed"), "illustrative": N_("illustrative")}
_EDITS = ("limit", "primary", "advisory")


def _editor_table(label: str, head: list[str], rows: list[list[Any]]) -> html.Div:
    body = [html.Tr([html.Th(row[0], scope="row"), *map(html.Td, row[1:])]) for row in rows]
    table = html.Table(
        [html.Thead(html.Tr([html.Th(text, scope="col") for text in head])), html.Tbody(body)],
        className="editor",
    )
    return widgets.scrolling(table, label)


def _om_row(selection: Selection, om: str) -> list[Any]:
    plan = selection.plan
    name = om_name(plan, om)
    is_not_validated = bool(plan.oms[om].not_validated)
    options: dict[str | None, str] = {role: _(text) for role, text in _ROLES.items()}
    options |= {None: _("Not counted")} if is_not_validated else {}
    chosen = plan.role(om) if plan.counts(om) else None
    roles = [
        controls.chip(text, {f"role.{om}": role}, role == chosen, aria_label=f"{name}: {text}")
        for role, text in options.items()
    ]
    box = NumberBox(_("Weight of {om}", om=name), 0, 1e6)
    weight = controls.checked(controls.number_box(box, f"weight.{om}", plan.study.weights.get(om, 1)))
    share = plan.reference_weights.get(om)
    is_weighted = share or chosen == "reference"
    return [
        name,
        html.Div(roles, className="chips"),
        weight if is_weighted else "",
        numeral(share, ".0%") if share else "",
    ]


def weights_editor(selection: Selection) -> list[Any]:
    note = _("The futures of the reference set are pooled by weight. Each stress test is judged on its own.")
    head = [_("Operating model"), _("Role"), _("Weight"), _("Share")]
    return [
        widgets.help_text(note),
        _editor_table(_("Roles and weights"), head, [_om_row(selection, om) for om in selection.plan.oms]),
    ]


def set_chooser(selection: Selection) -> html.Div:
    """Return the choice between the case's criteria and a standard set. Choosing another set clears the edits."""
    study = selection.plan.study
    edited = study.criteria.keys() - {item.id for item in study.added_criteria}
    undo = dict.fromkeys(f"{kind}.{name}" for name in sorted(edited) for kind in _EDITS)
    options: dict[str | None, str] = {None: _("this case")}
    options |= {name: _(item.name) for name, item in criteria_sets().items()}
    chips = []
    for name, text in options.items():
        is_chosen = name == study.criteria_set
        chips.append(controls.chip(text, {"criteria_set": name} | ({} if is_chosen else undo), is_chosen))
    return controls.labelled(_("Criteria based on those of"), chips, "chips")


def statistics_chooser(selection: Selection) -> list[Any]:
    """Return a tick box for each standard statistic that the case and the criteria do not already need."""
    plan = selection.plan
    chosen = selection.plan.study.statistics
    ticks = [
        controls.tick(plan.captions.label(statistic), "statistics", name, chosen, may_be_empty=True)
        for name, statistic in plan.offered_statistics.items()
        if name in chosen or name not in plan.statistics
    ]
    note = _("Each is shown under “Every statistic”, and in reports. It can then be given a limit below.")
    return [widgets.help_text(note), controls.group(_("Standard statistics"), ticks, "ticks")]


def _limit_box(plan: Plan, statistic: Statistic, label: str) -> html.Div:
    criterion = statistic.criterion
    highest = statistic.kind.maximum or inf
    box = NumberBox(_("Limit for {statistic}", statistic=label), 0, highest, percent=statistic.is_fraction)
    direction = criterion.direction if criterion else natural_direction(statistic.better)
    unit = "%" if statistic.kind.result == "percent" else plan.captions.unit(statistic)
    entry = controls.number_box(
        box, f"limit.{statistic.id}", criterion.limit if criterion else None, unit, _("none")
    )
    return controls.checked("≥ " if direction == "at_least" else "≤ ", entry)


def _criterion_row(selection: Selection, statistic: Statistic) -> list[Any]:
    criterion = statistic.criterion
    name = statistic.id
    label = selection.plan.captions.label(statistic)
    box = _limit_box(selection.plan, statistic, label)
    if criterion is None:
        return [label, box, "", ""]
    roles = {
        _("Primary"): (True, False),
        _("Secondary"): (False, False),
        _("Advisory"): (False, True),
    }
    chosen = (criterion.primary and not criterion.advisory, criterion.advisory)
    chips = []
    for text, (primary, advisory) in roles.items():
        patch = {f"primary.{name}": str(primary).lower(), f"advisory.{name}": str(advisory).lower()}
        chips.append(controls.chip(text, patch, (primary, advisory) == chosen, aria_label=f"{text}: {label}"))
    undo = dict.fromkeys(f"{kind}.{name}" for kind in (*_EDITS, "criterion"))
    action = _("Remove") if f"criterion.{name}" in selection.link.keys else _("Reset")
    origin = (
        controls.patch_button(action, undo, "link-button", aria_label=f"{action}: {label}")
        if criterion.origin == "changed"
        else _(_ORIGINS[criterion.origin])
    )
    return [label, box, html.Div(chips, className="chips"), origin]


def _older_chance(selection: Selection) -> float:
    """Return the form's chance from an older link, which stores it as a typed percentage."""
    with suppress(InputError):
        return Text(selection, "chance", "").number(0, 1, percent=True)
    return 0.1


class _NewCriterion:
    def __init__(self, selection: Selection) -> None:
        plan = self.plan = selection.plan
        levels = {
            name: f"× {reference_point_name(name)}"
            for name in levels_of(plan.case, next(iter(plan.oms.values())))
        }
        levels |= {"start": _("× its {year} value", year=plan.timeline.start), "none": _("in its own units")}
        variables = {name: variable.title for name, variable in plan.variables.items()}
        self.variable = Choice(selection, "variable", _("Variable"), variables)
        self.side = Choice(selection, "side", _("Is"), {"below": _("below"), "above": _("above")})
        self.threshold = Number(selection, "threshold", NumberBox(_("Threshold"), 0), 0.5)
        natural = [name for name in plan.variables[self.variable.value].reference_points if name in levels]
        self.level = Choice(
            selection, "level", _("Reference level"), levels, natural[0] if natural else "none"
        )
        self.first = Text(selection, "first-year", _("From year"), plan.timeline.start)
        self.last = Text(selection, "last-year", _("To year"), plan.timeline.end)
        risks = {name: _(text) for name, text in _RISKS.items()}
        self.risk = Choice(selection, "risk", _("Kind of risk"), risks, "prob2")
        chance = NumberBox(_("Chance allowed (%)"), 0, 1, percent=True)
        self.probability = Number(selection, "probability", chance, _older_chance(selection))

    def controls(self) -> html.Div:
        parts = [
            self.variable.control(),
            self.side.control("narrow"),
            self.threshold.control(),
            self.level.control("medium"),
            self.first.control(),
            self.last.control(),
            self.risk.control("medium"),
            self.probability.control(),
        ]
        return controls.checked(fields(*parts, start_button("add-criterion", _("Add criterion"))))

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
                "threshold": self.threshold.value,
                "level": None if self.level.value == "none" else self.level.value,
                "probability": self.probability.value,
                "risk": self.risk.value,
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
    note = _(
        "Primary criteria decide the verdict. Secondary ones are reported, and advisory ones only shown."
    )
    return [
        widgets.help_text(note),
        _editor_table(_("Criteria"), [_("Statistic"), _("Limit"), _("Role"), _("Source")], rows),
        html.H3(_("Add your own")),
        widgets.help_text(
            _(
                "It limits the chance that the variable crosses the threshold: in an average year, "
                "at any time, or in the worst year."
            )
        ),
        _NewCriterion(selection).controls(),
    ]
