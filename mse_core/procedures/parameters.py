"""A procedure declares each parameter once. Sliders, checks, links and tuning all read that."""

import dataclasses
import math
import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal

from ..errors import InputError, shorten
from ..numerals import localised, numeral
from ..typed_numbers import NumberBox
from ..wording import _

OFF = "off"
Unit = Literal["", "share", "mass"]


@dataclass(frozen=True)
class Parameter:
    name: str
    low: float
    high: float
    symbol: str
    label: str
    help: str
    span: tuple[float, float]
    whole: bool
    when_off: str
    unit: Unit = ""

    @property
    def box(self) -> NumberBox:
        """How it is shown and typed on a page."""
        return NumberBox(
            f"{_(self.label)} ({self.symbol})", self.low, self.high, self.whole, self.unit == "share"
        )

    def shown(self, value: float | None, mass: str = "") -> str:
        if value is None:
            return _(self.when_off)
        if self.unit == "share":
            return localised(f"{100 * value:.4g}%")
        return f"{numeral(value, ',.10g')} {mass}".strip() if self.unit == "mass" else numeral(value, ",.6g")

    @property
    def step(self) -> float:
        """A round number that gives the slider between 100 and 1,000 positions."""
        return 1 if self.whole else 10.0 ** math.floor(math.log10((self.span[1] - self.span[0]) / 100))

    @property
    def requirement(self) -> str:
        low, high = (numeral(end, ",.10g") for end in (self.low, self.high))
        values = {"name": f"{self.name} ({self.symbol})", "low": low, "high": high}
        words = (
            _("{name} must be a whole number from {low} to {high}", **values)
            if self.whole
            else _("{name} must be a number from {low} to {high}", **values)
        )
        return _("{requirement}, or {other}", requirement=words, other=repr(OFF)) if self.when_off else words

    def overlaps(self, span: tuple[float, float]) -> bool:
        """Return whether some of this range is between the parameter's bounds."""
        return max(span[0], self.low) < min(span[1], self.high)

    def check(self, value: object) -> float | None:
        """The value as the procedure takes it. Accepts text, as typed in a flag, box or link."""
        if self.when_off and (value is None or str(value).strip().lower() == OFF):
            return None
        try:
            number = float(str(value).replace("−", "-"))
        except ValueError:
            number = math.nan
        if not self.low <= number <= self.high or (self.whole and not number.is_integer()):
            raise InputError(
                _("{requirement}, not {given}.", requirement=self.requirement, given=shorten(value))
            )
        return int(number) if self.whole else number


def parameter(
    default: float | None,
    low: float,
    high: float,
    *,
    symbol: str = "",
    label: str = "",
    help: str = "",
    span: tuple[float, float] | None = None,
    when_off: str = "",
    unit: Unit = "",
) -> Any:
    """Declares a field of a procedure's dataclass as a control parameter between `low` and `high`.

    `span` is the useful part of that range, which the slider shows. A field annotated `int` takes whole
    numbers. `when_off` makes the parameter optional, and says what None means. Pages show a `unit` of "share"
    as a percentage, and one of "mass" with the case's unit.
    `default` is its value until one is set. `symbol`, `label` and `help` are shown beside its slider.
    """
    if not low < high:
        raise InputError(f"A parameter's lower bound must be below its upper bound, not {low} and {high}.")
    if not (when_off if default is None else low <= default <= high):
        raise InputError(
            f"A parameter's default must be from {low} to {high}, or None with when_off, not {default}."
        )
    declared = {"low": low, "high": high, "symbol": symbol, "label": label, "help": help}
    declared |= {"span": span or (low, high), "when_off": when_off, "unit": unit}
    return dataclasses.field(default=default, metadata={"parameter": declared})


def choice(*options: str) -> Any:
    """Declares a field that is one of some words, the first by default. A case file sets it under `choices`."""
    return dataclasses.field(default=options[0], metadata={"choices": options})


def choices_of(procedure: Any) -> dict[str, tuple[str, ...]]:
    return {
        field.name: field.metadata["choices"]
        for field in dataclasses.fields(procedure)
        if "choices" in field.metadata
    }


def _takes_whole_numbers(field: "dataclasses.Field[Any]") -> bool:
    """Reads the annotation as text, which covers `int | None`, `Optional[int]` and quoted ones alike."""
    words = re.findall(r"[A-Za-z]+", str(field.type))
    return "int" in words and "float" not in words


def parameters_of(procedure: Any) -> dict[str, Parameter]:
    """The declared parameters of a procedure or its class, in the order they should be shown."""
    return dict(_declared_by(procedure if isinstance(procedure, type) else type(procedure)))


@lru_cache(maxsize=256)
def _declared_by(procedure: type) -> dict[str, Parameter]:
    found = {}
    for field in dataclasses.fields(procedure) if dataclasses.is_dataclass(procedure) else ():
        if declared := field.metadata.get("parameter"):
            plain_name = field.name.replace("_", " ").capitalize()
            names = {"symbol": declared["symbol"] or field.name, "label": declared["label"] or plain_name}
            found[field.name] = Parameter(field.name, whole=_takes_whole_numbers(field), **declared | names)
    return in_order(found, procedure)


def in_order(parameters: dict[str, Parameter], rule: type) -> dict[str, Parameter]:
    """Return the parameters with those first that the rule names in its `order`."""
    return {name: parameters[name] for name in getattr(rule, "order", ()) if name in parameters} | parameters
