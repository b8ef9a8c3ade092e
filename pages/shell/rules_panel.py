"""The list of rules that are compared, and the sliders of the one that is being edited."""

from dataclasses import replace
from typing import Any

import dash
from dash import html

from mse_core.figures.rules import constraints_in_force
from mse_core.figures.style import pen
from mse_core.formats.links import Link
from mse_core.limits import MAX_CMPS
from mse_core.model.case import Preset
from mse_core.model.study import Cmp
from mse_core.procedures.procedure import Procedure, Rule
from mse_core.procedures.shapes import POINT_NAMES, Shape
from mse_core.study.candidates import (
    build_procedure,
    candidates_of,
    constraint_parameters,
    own_parameters,
    preset_of,
    presets_of,
)
from mse_core.text.rule_words.shapes import indicator_reference, reads_a_level
from mse_core.wording import _

from ..widgets import fold, swatch
from ..widgets.controls import patch_button, text_box
from ..widgets.markup import Markup
from ..widgets.sliders import sliders
from .selection import Selection
from .tasks import start_button

_SLIDERS_IN_VIEW = 6


def _row(link: Link, slot: int, name: str) -> html.Li:
    choose = patch_button(
        [swatch(pen(slot)), html.Span(name, className="rule-name")],
        {"edit": str(slot)},
        "rule-choice",
        aria_pressed=str(slot == link.editing).lower(),
        title=name,
    )
    others = ",".join(str(other) for other in link.rules if other != slot)
    forget = {"rules": others, **dict.fromkeys((f"rule.{slot}", f"name.{slot}", f"set.{slot}.*"))}
    forget |= {"edit": None} if slot == link.editing else {}
    remove = patch_button(
        "✕", forget, "icon-button", aria_label=_("Remove {rule}", rule=name), title=_("Remove")
    )
    return html.Li([choose, remove] if others else [choose])


def rule_list(link: Link) -> list[html.Li]:
    """Return the list of rules. It is redrawn at every change of the link, because a name follows its sliders."""
    return [
        _row(link, candidate.colour, candidate.name)
        for candidate in candidates_of(link.plan.case, list(link.rules.values()))
    ]


def add_rule(selection: Selection) -> dict[str, str | None]:
    """Return the change to the link that adds the named preset, or else a copy of the selected rule."""
    link = selection.link
    preset = selection.link.keys.get("form.preset")
    return link.with_rule_added(Cmp.parse({"preset": preset}) if preset else link.sliders.replace(name=""))


def _picker(link: Link) -> Any:
    """Return the list of rules to add: the case's own, and then the library's by group."""
    if len(link.rules) >= MAX_CMPS:
        full = _("{count} rules are shown, which is the limit. Remove one first.", count=MAX_CMPS)
        return html.P(full, className="help")
    groups: dict[str, dict[str, Preset]] = {_("This case's own"): {}}
    for name, preset in presets_of(link.plan.case).items():
        groups.setdefault(preset.group or _("This case's own"), {})[name] = preset
    return Markup("shell/rule_picker.html.jinja", groups=groups)


def _own_sliders(link: Link, rule: Rule) -> list[Any]:
    """Return the sliders of the rule's parameters. A shape's points are edited on the Procedures page instead."""
    cmp = link.sliders
    is_shape = isinstance(rule, Shape)
    own = own_parameters(link.plan.case, cmp)
    controls = sliders(
        link, [parameter for name, parameter in own.items() if not (is_shape and name in POINT_NAMES)]
    )
    in_view = _SLIDERS_IN_VIEW if len(controls) > _SLIDERS_IN_VIEW + 1 else len(controls)
    nothing = [html.P(_("This rule has nothing to set."), className="help")]
    to_shape = patch_button(
        _("Drag or type its shape"),
        {},
        "link-button",
        data_path=dash.get_relative_path("/procedures"),
        data_reveal=".shape-editor",
    )
    return [
        to_shape if is_shape else html.Div(),
        html.Div(controls[:in_view] or nothing, id="slider-section"),
        fold(_("More settings"), *controls[in_view:]) if controls[in_view:] else html.Div(),
    ]


def _constraint_sliders(link: Link, procedure: Procedure) -> list[Any]:
    """Return the sliders of the constraints. Those that are off, and also off in the preset, are folded away."""
    case = link.plan.case
    preset = link.sliders.preset
    rule = procedure.rule
    constraints = constraint_parameters(case, preset)
    versions = (procedure, build_procedure(case, preset, {}))
    in_force = {parameter.name for version in versions for parameter, _value in constraints_in_force(version)}
    if waiver := constraints.get("waived_below"):
        if level := indicator_reference(case, rule):
            words = _("Below this multiple of {level}, a change is neither limited nor averaged", level=level)
            constraints["waived_below"] = replace(waiver, help=words)
        if not reads_a_level(rule) and waiver.name not in in_force:
            del constraints["waived_below"]
    shown = sliders(link, [parameter for name, parameter in constraints.items() if name in in_force])
    others = sliders(link, [parameter for name, parameter in constraints.items() if name not in in_force])
    return [
        html.Div([html.H2(_("Constraints")), *shown] if shown else [], id="constraint-section"),
        fold(_("Limits, averaging, interval, floor and cap"), *others),
    ]


def rule_editor(link: Link) -> list[Any]:
    """Return the picker, and the name and sliders of the rule that is being edited."""
    case = link.plan.case
    cmp = link.sliders
    procedure = build_procedure(case, cmp)
    usual_name = preset_of(case, cmp.preset).name
    name = text_box(_("Name of this rule"), f"name.{link.editing}", cmp.name, "unlabelled", usual_name)
    copy = start_button("add-rule", _("Copy"), "button")
    copy.title = _("Keep this rule as it is, and edit a copy")  # type: ignore[attr-defined]
    return [
        fold(_("Add a rule"), _picker(link)),
        html.Div([swatch(pen(link.editing)), name, copy], className="row", id="rule-head"),
        *_own_sliders(link, procedure.rule),
        *_constraint_sliders(link, procedure),
    ]
