"""Controls that are bound to a key of the URL. assets/controls.js does the binding, in the browser."""

import json
from collections.abc import Collection, Mapping
from typing import Any

from dash import ClientsideFunction, Input, Output, callback, clientside_callback, html
from dash.exceptions import PreventUpdate

from mse_core.errors import InputError
from mse_core.languages import ENGLISH, current_language, language_of, using_language
from mse_core.typed_numbers import NumberBox

from .markup import PlainInput

Patch = Mapping[str, str | None]
"""Keys to set in the URL. None removes one, and the key "form.*" removes all that begin with "form."."""


def attributes(**values: Any) -> dict[str, Any]:
    """Return HTML attributes, with data_x and aria_x written as data-x and aria-x."""
    return {name.replace("_", "-"): value for name, value in values.items() if value is not None}


def patch_button(label: Any, patch: Patch, class_name: str = "button", **extra: Any) -> html.Button:
    return html.Button(label, className=class_name, **attributes(data_patch=json.dumps(patch), **extra))


def chip(label: str, patch: Patch, is_pressed: bool, **extra: Any) -> html.Button:
    """Return one of a row of buttons, of which one is pressed."""
    return patch_button(label, patch, "chip", aria_pressed=str(is_pressed).lower(), **extra)


def checkbox(label: str, patch: Patch, is_checked: bool, **extra: Any) -> html.Button:
    return patch_button(label, patch, "tick", role="checkbox", aria_checked=str(is_checked).lower(), **extra)


def group(label: str, children: Any, class_name: str) -> html.Div:
    """Return a group of elements, with a label that only screen readers give."""
    return html.Div(children, className=class_name, role="group", **attributes(aria_label=label))


def labelled(label: str, children: Any, class_name: str) -> html.Div:
    heading = html.Span(label, className="control-label")
    return html.Div([heading, group(label, children, class_name)], className="control")


def segmented(label: str, key: str, options: Mapping[str, str], chosen: str) -> html.Div:
    buttons = [chip(text, {key: value}, value == chosen) for value, text in options.items()]
    return labelled(label, buttons, "chips")


def tick(
    label: Any,
    key: str,
    value: str,
    chosen: Collection[str],
    class_name: str = "tick",
    may_be_empty: bool = False,
) -> html.Button:
    """Return a checkbox that adds `value` to the list under `key`, or removes it."""
    toggle = {"key": key, "value": value, "shown": list(chosen), "mayBeEmpty": may_be_empty}
    state = attributes(data_toggle=json.dumps(toggle), aria_checked=str(value in chosen).lower())
    return html.Button(label, className=class_name, role="checkbox", **state)


def chips(
    label: str, key: str, options: Mapping[str, str], chosen: Collection[str], may_be_empty: bool = False
) -> html.Div:
    ticks = [tick(text, key, value, chosen, "chip", may_be_empty) for value, text in options.items()]
    return labelled(label, ticks, "chips")


def _field(label: str, entry: PlainInput, class_name: str, about: str = "") -> html.Label:
    help_text = html.Span(about, className="help") if about else None
    return html.Label(
        [html.Span(label, className="control-label"), help_text, entry], className=f"field {class_name}"
    )


def select(
    label: str,
    key: str,
    options: Mapping[str, str],
    chosen: str | None,
    class_name: str = "inline",
    placeholder: str = "",
) -> html.Label:
    entries = [html.Option(text, value=value) for value, text in options.items()]
    if chosen not in options:
        entries.insert(0, html.Option(placeholder, value="", disabled=True))
    shown = chosen if chosen in options else ""
    entry = PlainInput(shown, "select", entries, **attributes(data_key=key, aria_label=label))
    return _field(label, entry, class_name)


def text_box(label: str, key: str, value: object, class_name: str = "", placeholder: str = "") -> html.Label:
    naming = attributes(data_key=key, aria_label=label)
    return _field(label, PlainInput(value, placeholder=placeholder, autoComplete="off", **naming), class_name)


def text_area(label: str, key: str, text: str, about: str) -> html.Label:
    rows = min(max(text.count("\n") + 2, 6), 14)
    naming = attributes(data_key=key, aria_label=label)
    return _field(
        label, PlainInput(text, "textarea", rows=rows, spellCheck=False, **naming), "data-entry", about
    )


def number_box(
    box: NumberBox,
    key: str,
    value: float | None,
    unit: str = "",
    placeholder: str = "",
    empty: str | None = None,
    required: bool = False,
) -> html.Span:
    """Return a box for a number. The server reads what is typed, and the link gets the plain number.

    An empty box sets `key` to `empty`, or is an error if a number is `required`.
    """
    bounds = [box.label, str(box.low), str(box.high), box.whole, box.percent, current_language.get()]
    rules = json.dumps({"key": key, "empty": empty, "required": required, "box": bounds})
    entry = PlainInput(
        "" if value is None else box.show(value),
        placeholder=placeholder,
        autoComplete="off",
        **attributes(data_number=rules, aria_label=box.label),
    )
    return html.Span(
        [entry, html.Span("%" if box.percent else unit, className="unit")], className="number-box"
    )


def checked(*children: Any, class_name: str = "") -> html.Div:
    """Return a group of number boxes, with a place for their error message."""
    return html.Div(
        [*children, html.P(className="field-error", role="alert")], className=f"checked {class_name}"
    )


@callback(Output("number-read", "data"), Input("number-typed", "data"), prevent_initial_call=True)
def read_number(typed: Any) -> dict[str, Any]:
    """Read a typed number. The browser sends the bounds, so the link's reader checks the value again."""
    try:
        label, low, high, whole, percent, language = typed["box"]
        with using_language(language_of(str(language)) or ENGLISH):  # the box's page may be in English
            box = NumberBox(str(label), float(low), float(high), whole, percent)
            value = box.read(str(typed["text"])[:100])
    except InputError as error:
        return {"typed": typed, "refusal": str(error)}
    except (KeyError, TypeError, ValueError):
        raise PreventUpdate from None
    return {"typed": typed, "value": value}


clientside_callback(
    ClientsideFunction("mse", "numberRead"), Input("number-read", "data"), prevent_initial_call=True
)
