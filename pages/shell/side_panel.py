"""The controls beside every page, or in a drawer: the rules, the OMs and the what-ifs."""

from typing import Any

from dash import Input, Output, State, callback, html, no_update
from dash.exceptions import PreventUpdate

from mse_core import limits
from mse_core.formats.links import Link
from mse_core.model.changes import SurveyWhatIf, WhatIf
from mse_core.search.tuning import tune_to_bmsy
from mse_core.study.candidates import tuning_parameter
from mse_core.study.scenarios import NOISE_NAMES, noise_sources
from mse_core.study.what_ifs import RULE_WHAT_IFS, box_for, om_what_ifs
from mse_core.text.verdicts import om_name
from mse_core.typed_numbers import NumberBox
from mse_core.wording import N_, _

from ..widgets import folded
from ..widgets.controls import (
    attributes,
    checkbox,
    checked,
    chip,
    chips,
    number_box,
    patch_button,
    text_box,
    tick,
)
from ..widgets.markup import Drawn, Tree, tree
from .context import context
from .rules_panel import add_rule, rule_editor, rule_list
from .selection import Selection
from .tasks import link_edit, slow_link_edit, start_button

CONTEXT = "context"
_TUNING_RUNS = 10


def _om_section(link: Link) -> html.Details:
    plan = link.plan
    chosen = list(plan.oms)
    everything = plan.available_oms
    summary = (
        om_name(plan, chosen[0])
        if len(chosen) == 1
        else _("{chosen} of {count} chosen", chosen=len(chosen), count=len(everything))
    )
    reference = [name for name in everything if plan.role(name) == "reference"]
    shortcuts = [
        patch_button(
            _("All"), {"om": ",".join(everything)}, "link-button", aria_label=_("Choose all operating models")
        ),
        patch_button(_("Reference set only"), {"om": ",".join(reference)}, "link-button"),
    ]
    ticks = [tick(om_name(plan, name), "om", name, chosen) for name in everything]
    for om in plan.oms.values():
        if om.not_validated:
            label = _("Count {om} in verdicts", om=om.name)
            patch = {f"role.{om.id}": None if plan.counts(om.id) else om.role}
            ticks.append(checkbox(label, patch, plan.counts(om.id), title=om.not_validated))
    heading = [
        html.Span(_("Operating models (OMs)"), className="control-label"),
        html.Span(summary, className="picker"),
    ]
    return html.Details(
        [html.Summary(heading), html.Div([html.Div(shortcuts, className="row"), *ticks], className="ticks")],
        id="om-section",
    )


def _settings_section(link: Link) -> html.Details:
    plan = link.plan
    case = plan.case
    off = plan.study.noise_off
    sizes = {
        "replicates": (NumberBox(_("Futures"), 1, limits.BROWSER_REPLICATES, whole=True), plan.replicates),
        "years": (NumberBox(_("Years"), 1, limits.MAX_YEARS, whole=True), len(plan.timeline.years)),
    }
    boxes = [
        html.Label([html.Span(box.label, className="control-label"), number_box(box, key, value)])
        for key, (box, value) in sizes.items()
    ]
    seed = text_box(_("Seed"), "seed", link.keys.get("seed", plan.study.seed))
    switches = [
        tick(_(NOISE_NAMES[noise]), "off", noise, off, may_be_empty=True) for noise in noise_sources(case)
    ]
    runs = [
        chip(name, {"off": ",".join(run) or None}, set(run) == set(off))
        for name, run in case.noise_runs.items()
    ]
    return folded(
        _("Simulation settings (some noise is off)") if off else _("Simulation settings"),
        checked(html.Div([*boxes, seed], className="row sizes")),
        html.Div([html.Span(_("Switch off"), className="control-label"), *switches], className="ticks"),
        html.Div(runs, className="chips"),
        class_name="fold settings",
    )


def _what_if_row(link: Link, what_if: WhatIf | SurveyWhatIf) -> html.Div:
    case = link.plan.case
    key = f"if.{what_if.key}"
    value: Any = link.plan.study.what_if_values.get(what_if.key)
    if isinstance(what_if, SurveyWhatIf):
        surveys = {name: survey.name for name, survey in case.monitoring.surveys.items()}
        return chips(_(what_if.label), key, surveys, value or (), may_be_empty=True)
    box = box_for(case, what_if)
    usual = what_if.range_in(case).usual
    switch = checkbox(box.label, {key: f"{usual:.10g}" if value is None else None}, value is not None)
    unit = case.units.mass if what_if.unit == "mass" else ""
    entry = number_box(box, key, value, unit, box.show(usual))
    return checked(html.Div([switch, entry], className="row"), class_name="question")


def _what_if_years(link: Link) -> html.Div:
    timeline = link.plan.timeline
    study = link.plan.study
    boxes = []
    for key, year, label, hint in (
        ("if.first_year", study.what_if_first_year, _("From"), str(timeline.first_advice_year)),
        ("if.last_year", study.what_if_last_year, _("until"), _("the end")),
    ):
        box = NumberBox(label, timeline.first_year, timeline.end, whole=True)
        boxes += [html.Span(label), number_box(box, key, year, placeholder=hint)]
    return checked(html.Div(boxes, className="row"), class_name="question")


def _can_tune(link: Link) -> bool:
    """Return whether the CMP can be tuned to BMSY. It cannot if BMSY varies with temperature."""
    has_temperature = any(om.environment for om in link.plan.oms.values())
    return bool(tuning_parameter(link.plan.case, link.sliders.preset)) and not has_temperature


def _tuned_copy(selection: Selection) -> dict[str, str | None]:
    """Return the patch that adds a tuned copy of the CMP in the sliders, for comparison with the original."""
    case = selection.case
    link = selection.link
    study = selection.plan.study.replace(cmps=[link.sliders])
    settings = link.sliders.settings | tune_to_bmsy(case, study, selection.progress)
    # With no name, it is labelled by its settings, so the label stays right if they are changed again.
    return link.with_rule_added(link.sliders.replace(settings=settings, name=""))


def _what_if_section(link: Link) -> list[Any]:
    case = link.plan.case
    tuning = start_button("tune-to-bmsy", _("Tune the chosen rule to BMSY"), "button")
    return [
        html.H2(_("The world")),
        *(_what_if_row(link, what_if) for what_if in om_what_ifs(case)),
        _what_if_years(link),
        html.H2(_("Every rule")),
        *(_what_if_row(link, what_if) for what_if in RULE_WHAT_IFS),
        tuning if _can_tune(link) else html.Div(),
    ]


def side_panel() -> html.Aside:
    """Return the frame of the panel. Only its parts are redrawn, so that open sections stay open."""
    tabs = [
        html.Button(label, className="panel-tab", **attributes(data_panel=name))
        for name, label in (("rules", N_("Rules")), ("what-if", N_("What if…")))
    ]
    close = html.Button(
        "✕", className="icon-button", **attributes(data_panel="closed", aria_label=N_("Close the controls"))
    )
    rules = html.Div(
        [
            Drawn("rule-list", tag="ul", **attributes(aria_label=N_("Rules that are compared"))),
            link_edit("add-rule", add_rule),
            Drawn("rule-editor", className="stack"),
        ],
        id="rule-section",
        className="stack",
    )
    tuning = slow_link_edit("tune-to-bmsy", _tuned_copy, lambda selection: _TUNING_RUNS * selection.run_size)
    return html.Aside(
        [
            Drawn("panel-tabs", [*tabs, close], className="panel-tabs"),
            html.Div([rules, Drawn("study-settings", className="stack")], className="stack for-rules"),
            html.Div([Drawn("what-ifs", className="stack"), tuning], className="stack for-what-if"),
        ],
        id="side-panel",
        **attributes(aria_label=N_("Rules, operating models and what-ifs")),
    )


@callback(
    *(Output(part, "content") for part in (CONTEXT, "rule-editor", "study-settings", "what-ifs")),
    Output("upgrade", "data"),
    Input("structure", "data"),
    State("query", "data"),
    State("own-stocks", "data"),
)
def draw_controls(_count: int, query: str | None, own_stocks: object) -> tuple[Any, ...]:
    if query is None:
        raise PreventUpdate
    selection = Selection(query)
    strip = context(selection, own_stocks)
    link = selection.link
    if selection.case_is_broken:
        return tree(strip), [], [], [], no_update
    # The controls write today's keys, so an older link is rewritten before any of them is used.
    upgrade = {"from": query, "keys": link.keys} if selection.is_old else no_update
    parts = (strip, rule_editor(link), [_om_section(link), _settings_section(link)], _what_if_section(link))
    return *map(tree, parts), upgrade


@callback(Output("rule-list", "content"), Input("query", "data"))
def draw_rule_list(query: str | None) -> Tree:
    if query is None:
        raise PreventUpdate
    selection = Selection(query)
    return [] if selection.case_is_broken else tree(rule_list(selection.link))
