"""Controls that are bound to a key of the URL. assets/controls.js does the binding, in the browser."""

import json
from collections.abc import Collection, Mapping
from typing import Any

import dash_mantine_components as dmc
from dash import MATCH, ClientsideFunction, Input, Output, State, clientside_callback, html

Patch = Mapping[str, str | None]
"""Keys to set in the URL. None removes one, and a key ending in "*" removes all that begin so."""


def attributes(**values: Any) -> dict[str, Any]:
    """Turns data_x and aria_x into the hyphenated attributes that Python cannot spell."""
    return {name.replace("_", "-"): value for name, value in values.items() if value is not None}


def patch_button(label: Any, patch: Patch, class_name: str = "button", **extra: Any) -> html.Button:
    return html.Button(label, className=class_name, **attributes(data_patch=json.dumps(patch), **extra))


def labelled(label: str, children: Any, class_name: str, role: str = "group") -> html.Div:
    heading = html.Span(label, className="control-label")
    group = html.Div(children, className=class_name, role=role, **attributes(aria_label=label))
    return html.Div([heading, group], className="control")


def segmented(label: str, key: str, options: Mapping[str, str], chosen: str) -> html.Div:
    buttons = [
        patch_button(text, {key: value}, "chip", aria_pressed=str(value == chosen).lower())
        for value, text in options.items()
    ]
    return labelled(label, buttons, "chips")


def tick(
    label: Any,
    key: str,
    value: str,
    chosen: Collection[str],
    class_name: str = "tick",
    may_be_empty: bool = False,
) -> html.Button:
    """Adds `value` to the list under `key`, or takes it out."""
    toggle = {"key": key, "value": value, "shown": list(chosen), "mayBeEmpty": may_be_empty}
    state = attributes(data_toggle=json.dumps(toggle), aria_checked=str(value in chosen).lower())
    return html.Button(label, className=class_name, role="checkbox", **state)


def chips(label: str, key: str, options: Mapping[str, str], chosen: Collection[str]) -> html.Div:
    return labelled(
        label, [tick(text, key, value, chosen, "chip") for value, text in options.items()], "chips"
    )


def dropdown(
    component_id: Any, label: str, options: Mapping[str, str], chosen: str | None, **extra: Any
) -> dmc.Select:
    data = [{"value": value, "label": text} for value, text in options.items()]
    look = {"allowDeselect": False, "maxDropdownHeight": 380, "comboboxProps": {"keepMounted": False}}
    return dmc.Select(id=component_id, label=label, data=data, value=chosen, **look | extra)


def select(label: str, key: str, options: Mapping[str, str], chosen: str, **extra: Any) -> dmc.Select:
    return dropdown({"type": "bound", "key": key}, label, options, chosen, **extra)


def text_box(label: str, key: str, value: object, hide_label: bool = False, **extra: Any) -> dmc.TextInput:
    naming = attributes(aria_label=label) if hide_label else {"label": label}
    return dmc.TextInput(id={"type": "bound", "key": key}, value=str(value), debounce=True, **naming, **extra)


def bind(kind: str, handler: str, *matched: str) -> None:
    """Calls a handler in assets/controls.js whenever the user changes a control of this kind."""
    pattern = {"type": kind} | dict.fromkeys(matched, MATCH)
    clientside_callback(
        ClientsideFunction("mse", handler),
        Output(pattern, "className"),
        Input(pattern, "value"),
        State(pattern, "id"),
        prevent_initial_call=True,
    )


bind("bound", "boundChanged", "key")
