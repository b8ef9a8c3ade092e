"""A slider, box and reset button for each parameter that a procedure declares."""

import json
from typing import Any

import dash_mantine_components as dmc
from dash import html

from mse_core.formats.links import Link
from mse_core.procedures.parameters import Parameter
from mse_core.study.candidates import build_procedure, parameters_in

from .controls import attributes, bind


def _text(value: float | None) -> str:
    return "" if value is None else f"{value:.10g}"


def _slider(
    scope: str, parameter: Parameter, value: float | None, standard: float | None, in_full: bool
) -> html.Div:
    low, high = parameter.span
    shown = [number for number in (value, standard) if number is not None]
    low, high = min([low, *shown]), max([high, *shown])
    name = f"{parameter.symbol}, {parameter.label}"
    standard_text = parameter.when_off if standard is None else _text(standard)
    identity = {"scope": scope, "name": parameter.name}
    marks: list[dict[str, Any]] = [] if standard is None else [{"value": standard}]
    if in_full:
        marks = [{"value": at, "label": f"{at:,.6g}"} for at in (low, high) if at != standard] + marks
    rules = {
        "name": parameter.name,
        "low": parameter.low,
        "high": parameter.high,
        "whole": parameter.whole,
        "optional": bool(parameter.when_off),
        "standard": standard,
        "resting": low,
        "requirement": parameter.requirement,
    }
    box = dmc.TextInput(
        id={"type": "box"} | identity,
        value=_text(value),
        placeholder=parameter.when_off,
        debounce=True,
        size="xs",
        **attributes(aria_label=f"{name}: value"),
    )
    reset_label = f"Reset {parameter.symbol} to {standard_text}"
    reset = html.Button(
        "↺", className="icon-button", title=reset_label, **attributes(aria_label=reset_label, data_reset="")
    )
    slider = dmc.Slider(
        id={"type": "slider"} | identity,
        value=low if value is None else value,
        min=low,
        max=high,
        step=parameter.step,
        marks=marks,
        label=None,
        thumbLabel=name,
        updatemode="drag",
        size="sm",
        thumbSize=18,
    )
    title = html.Span(
        [html.B(parameter.symbol, className="symbol"), " ", parameter.label], className="slider-name"
    )
    return html.Div(
        [
            html.Div([title, box, reset], className="slider-head"),
            slider,
            html.P(
                f"{parameter.help}. Preset: {standard_text}" if in_full else parameter.help, className="help"
            ),
            html.P(className="field-error", role="alert"),
        ],
        className="slider",
        **attributes(data_parameter=parameter.name, data_scope=scope, data_rules=json.dumps(rules)),
    )


def sliders(link: Link, scope: str, in_full: bool = False) -> list[html.Div]:
    """`scope` tells apart the sets of sliders that are on screen together."""
    case, cmp = link.plan.case, link.sliders
    current, standard = (build_procedure(case, cmp.preset, settings) for settings in (cmp.settings, {}))
    return [
        _slider(scope, parameter, getattr(current, name), getattr(standard, name), in_full)
        for name, parameter in parameters_in(case, cmp.preset).items()
    ]


bind("slider", "sliderMoved", "scope", "name")
bind("box", "boxChanged", "scope", "name")
