"""Form fields whose values live in the URL, under "form."."""

import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from math import inf
from typing import Any

from dash import html

from mse_core.errors import InputError
from mse_core.typed_numbers import NumberBox

from ..shell.selection import Selection
from . import controls


class Field:
    """A value in a form, and the control that edits it."""

    def __init__(self, selection: Selection, name: str, label: str) -> None:
        self.key = f"form.{name}"
        self.label = label
        self.typed = selection.link.keys.get(self.key)


class Choice(Field):
    """One of several options. If the link's option is no longer offered, the default is used."""

    def __init__(
        self, selection: Selection, name: str, label: str, options: Mapping[str, str], default: str = ""
    ) -> None:
        super().__init__(selection, name, label)
        self.options = options
        preferred = (self.typed, default, *options)
        self.value = next((key for key in preferred if key is not None and key in options), "")

    def control(self, width: str = "wide") -> Any:
        return controls.select(self.label, self.key, self.options, self.value, width)

    def switch(self) -> html.Div:
        return controls.segmented(self.label, self.key, self.options, self.value)


class Choices(Field):
    def __init__(
        self,
        selection: Selection,
        name: str,
        label: str,
        options: Mapping[str, str],
        default: Collection[str],
    ) -> None:
        super().__init__(selection, name, label)
        self.options = options
        ticked = [key for key in options if key in (self.typed or "").split(",")]
        self.value = ticked or [key for key in options if key in default]

    def control(self, may_be_empty: bool = False) -> html.Div:
        return controls.chips(self.label, self.key, self.options, self.value, may_be_empty)

    def ticks(self) -> html.Div:
        ticks = [controls.tick(text, self.key, value, self.value) for value, text in self.options.items()]
        return controls.group(self.label, ticks, "ticks")


class Text(Field):
    def __init__(self, selection: Selection, name: str, label: str, default: object = "") -> None:
        super().__init__(selection, name, label)
        self.text = (self.typed or str(default)).strip()
        if not self.typed and isinstance(default, float):
            # With a fourth decimal, 1.125 cannot be read as 1,125.
            self.text = re.sub(r"^(-?[1-9]\d{0,2}\.\d{3})$", r"\g<1>0", f"{default:.10g}")

    def control(self, width: str = "narrow", placeholder: str = "") -> Any:
        return controls.text_box(self.label, self.key, self.text, width, placeholder)

    def number(self, low: float = -inf, high: float = inf, percent: bool = False) -> float:
        """Return the text as a number. With `percent`, 5 is read as 0.05, and the bounds apply to 0.05."""
        return NumberBox(self.label, low, high, percent=percent).read(self.text)

    def whole(self, low: int, high: int) -> int:
        return int(NumberBox(self.label, low, high, whole=True).read(self.text))


class Number(Field):
    """A number, which the link stores in plain form so that it means the same in every language."""

    def __init__(self, selection: Selection, name: str, box: NumberBox, default: float) -> None:
        super().__init__(selection, name, box.label)
        self.box = box
        self.default = default

    @property
    def value(self) -> float:
        if not self.typed:
            return self.default
        with suppress(InputError):
            return self.box.read_stored(self.typed)
        return self.box.read(self.typed)  # older links hold it as it was typed

    def control(self) -> Any:
        shown = None
        with suppress(InputError):  # the form's button reports the error
            shown = self.value
        entry = controls.number_box(self.box, self.key, shown, required=True)
        return html.Label([html.Span(self.label, className="control-label"), entry], className="field narrow")


def fields(*children: Any) -> html.Div:
    return html.Div(list(children), className="fields")


def unused_id(prefix: str, taken: Sequence[str] | Mapping[str, Any]) -> str:
    return next(name for number in range(1, len(taken) + 2) if (name := f"{prefix}{number}") not in taken)
