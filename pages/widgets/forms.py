"""Form fields whose values live in the URL, under "form."."""

from collections.abc import Collection, Mapping, Sequence
from math import isfinite
from typing import Any

from dash import html

from mse_core.errors import InputError, shorten

from ..shell.selection import Selection
from . import controls


class Field:
    """Reads one value for the work, and draws its control for the form."""

    def __init__(self, selection: Selection, name: str, label: str) -> None:
        self.key, self.label = f"form.{name}", label
        self.typed = selection.link.keys.get(self.key)


class Choice(Field):
    """Falls back to the default when its option has gone, as when another procedure is chosen."""

    def __init__(
        self, selection: Selection, name: str, label: str, options: Mapping[str, str], default: str = ""
    ) -> None:
        super().__init__(selection, name, label)
        self.options = options
        self.value = next((each for each in (self.typed, default) if each in options), None) or next(
            iter(options), ""
        )

    def control(self, width: str = "wide") -> Any:
        return controls.select(self.label, self.key, self.options, self.value, className=width)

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
        self.value = [each for each in options if each in (self.typed or "").split(",")] or [
            e for e in options if e in default
        ]

    def control(self) -> html.Div:
        return controls.chips(self.label, self.key, self.options, self.value)

    def ticks(self) -> html.Div:
        ticks = [controls.tick(text, self.key, value, self.value) for value, text in self.options.items()]
        return html.Div(ticks, className="ticks", role="group", **controls.attributes(aria_label=self.label))


class Text(Field):
    def __init__(self, selection: Selection, name: str, label: str, default: object = "") -> None:
        super().__init__(selection, name, label)
        self.text = (
            self.typed or (f"{default:.10g}" if isinstance(default, float) else str(default))
        ).strip()

    def control(self, width: str = "narrow", **extra: Any) -> Any:
        return controls.text_box(self.label, self.key, self.text, className=width, **extra)

    def number(self, low: float = -float("inf"), high: float = float("inf")) -> float:
        try:
            value = float(self.text.replace("−", "-"))
        except ValueError:
            value = float("nan")
        if not (isfinite(value) and low <= value <= high):
            bounds = (
                f" from {low:,g} to {high:,g}" if isfinite(high) else f", {low:,g} or more" * isfinite(low)
            )
            hint = " Use a point for decimals, and no commas." * ("," in self.text)
            raise InputError(f"{self.label} must be a number{bounds}, not {shorten(self.text)}.{hint}")
        return value

    def whole(self, low: int, high: int) -> int:
        if not (self.text.isdecimal() and len(self.text) < 10 and low <= int(self.text) <= high):
            raise InputError(
                f"{self.label} must be a whole number from {low} to {high}, not {shorten(self.text)}."
            )
        return int(self.text)


def fields(*children: Any) -> html.Div:
    return html.Div(list(children), className="fields")


def unused_id(prefix: str, taken: Sequence[str] | Mapping[str, Any]) -> str:
    return next(name for number in range(1, len(taken) + 2) if (name := f"{prefix}{number}") not in taken)
