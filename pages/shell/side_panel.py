"""The panel beside every page: the case, the OMs, and the CMP in the sliders."""

from typing import Any

from dash import Input, Output, State, callback, html
from dash.exceptions import PreventUpdate

from mse_core.figures.style import pen
from mse_core.formats.links import SLIDERS, Link, slider_keys
from mse_core.formats.uploaded_stocks import is_stock_id
from mse_core.limits import MAX_PINNED_CMPS
from mse_core.study.candidates import describe, presets_of
from mse_core.study.variations import NOISE_NAMES, noise_sources

from ..server.catalogue import listed_ids, readable_cases
from ..widgets import folded, messages, swatch
from ..widgets.controls import attributes, patch_button, select, text_box, tick
from ..widgets.sliders import sliders
from .selection import Selection

PANEL = "side-panel"
_SLIDERS_IN_VIEW = 6
_CLEAR_SLIDERS = {"set.*": None, "name": None, "edit": None}


def _case_titles() -> dict[str, str]:
    cases = readable_cases()
    return {name: cases[name].title if name in cases else f"{name} (cannot be read)" for name in listed_ids()}


def _broken_case_section(selection: Selection) -> html.Div:
    name = selection.case_id
    titles = _case_titles() | {name: f"{name} (cannot be read)"}
    return html.Div(
        [select("Case", "case", titles, name), messages([str(selection.case_error)])],
        id="case-section",
        className="stack",
    )


def _case_section(link: Link) -> html.Div:
    case = link.plan.case
    titles = _case_titles() | {case.id: case.title}
    return html.Div(
        [select("Case", "case", titles, case.id), html.P(case.notice, className="notice")],
        id="case-section",
        **attributes(data_own_stock=case.id if is_stock_id(case.id) else None, data_title=case.title),
    )


def _om_section(link: Link) -> html.Details:
    plan = link.plan
    chosen, everything = list(plan.oms), plan.available_oms
    summary = plan.oms[chosen[0]].name if len(chosen) == 1 else f"{len(chosen)} of {len(everything)} chosen"
    shortcuts = [
        patch_button(
            "All", {"om": ",".join(everything)}, "link-button", aria_label="Choose all operating models"
        ),
        patch_button(
            "Default", {"om": None}, "link-button", aria_label="Choose the default operating models"
        ),
    ]
    ticks = [tick(om.name, "om", om.id, chosen) for om in everything.values()]
    return html.Details(
        [
            html.Summary(
                [
                    html.Span("Operating models (OMs)", className="control-label"),
                    html.Span(summary, className="picker"),
                ]
            ),
            html.Div([html.Div(shortcuts, className="row"), *ticks], className="ticks"),
        ],
        id="om-section",
    )


def _pin_row(link: Link, slot: int) -> html.Li:
    cmp = link.pins[slot]
    description = describe(link.plan.case, cmp)
    name = cmp.name or description
    load = _CLEAR_SLIDERS | slider_keys(cmp) | {"edit": str(slot), "name": cmp.name or None}
    forget = {f"pin.{slot}": None, f"name.{slot}": None} | ({"edit": None} if link.editing == slot else {})
    return html.Li(
        [
            swatch(pen(slot)),
            html.Span(name, className="pin-name", title=description),
            patch_button("✎", load, "icon-button", aria_label=f"Edit {name}", title="Edit or rename"),
            patch_button("✕", forget, "icon-button", aria_label=f"Remove {name}", title="Remove"),
        ],
        className="editing" if link.editing == slot else "",
    )


def _pinning(link: Link) -> html.Div:
    is_full = len(link.pins) >= MAX_PINNED_CMPS and not link.editing
    pin = html.Button(
        "Save" if link.editing else "Pin",
        id="pin",
        className="button main",
        disabled=is_full,
        title="Keep these settings, to compare with others",
        **attributes(data_pin=link.sliders.preset, data_slots=MAX_PINNED_CMPS),
    )
    name = text_box(
        "Name for this CMP", "name", link.sliders.name, True, placeholder="Name (optional)", size="xs"
    )
    discard = [patch_button("Discard", _CLEAR_SLIDERS)] if link.editing else []
    limit = f"{MAX_PINNED_CMPS} CMPs are pinned, which is the limit. Remove one to pin another."
    return html.Div(
        [
            html.Div([swatch(pen(link.editing or SLIDERS)), name, pin, *discard], className="row"),
            html.P(limit if is_full else "", className="help"),
            html.Ul(
                [_pin_row(link, slot) for slot in link.pins],
                className="pins",
                **attributes(aria_label="Pinned CMPs"),
            ),
        ],
        id="pin-section",
    )


def _slider_section(link: Link) -> html.Div:
    controls = sliders(link, "panel")
    rest = controls[_SLIDERS_IN_VIEW:]
    more = [folded(f"{len(rest)} more", *rest, class_name="fold")] if len(rest) > 1 else rest
    nothing = [html.P("This procedure has nothing to set.", className="help")]
    return html.Div([*controls[:_SLIDERS_IN_VIEW], *more] or nothing, id="slider-section")


def _settings_section(link: Link) -> html.Details:
    plan = link.plan
    case, off = plan.case, plan.study.noise_off
    values = {"replicates": plan.replicates, "years": len(plan.timeline.years), "seed": plan.study.seed}
    boxes = [
        text_box(key.capitalize(), key, link.keys.get(key, value), size="xs") for key, value in values.items()
    ]
    switches = [
        tick(NOISE_NAMES[noise], "off", noise, off, may_be_empty=True) for noise in noise_sources(case)
    ]
    runs = [
        patch_button(
            name, {"off": ",".join(run) or None}, "chip", aria_pressed=str(set(run) == set(off)).lower()
        )
        for name, run in case.noise_runs.items()
    ]
    return folded(
        "Simulation settings (some noise is off)" if off else "Simulation settings",
        html.Div(boxes, className="row"),
        html.Div([html.Span("Switch off", className="control-label"), *switches], className="ticks"),
        html.Div(runs, className="chips"),
        class_name="fold settings",
    )


@callback(Output(PANEL, "children"), Input("structure", "data"), State("query", "data"))
def draw_panel(_: int, query: str | None) -> list[Any]:
    if query is None:
        raise PreventUpdate
    selection = Selection(query)
    if selection.case_is_broken:
        return [_broken_case_section(selection)]
    link = selection.link
    presets = {name: preset.name for name, preset in presets_of(link.plan.case).items()}
    procedure = html.Div(
        select("Management procedure (CMP)", "cmp", presets, link.sliders.preset), id="cmp-section"
    )
    return [
        _case_section(link),
        _om_section(link),
        procedure,
        _pinning(link),
        _slider_section(link),
        _settings_section(link),
    ]
