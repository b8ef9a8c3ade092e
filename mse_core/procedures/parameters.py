"""The parameters of a rule. Each is declared once, for sliders, checks, links and tuning."""

import dataclasses
import math
import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal

from ..errors import InputError, shorten
from ..numerals import numeral, percentage
from ..typed_numbers import NumberBox
from ..wording import _

OFF = "off"
Unit = Literal["", "share", "mass"]


@dataclass(frozen=True)
class Parameter:
    """A declared parameter of a rule or a constraint. `parameter` describes the fields."""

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
        """The input box for it on a page."""
        return NumberBox(
            f"{_(self.label)} ({self.symbol})", self.low, self.high, self.whole, self.unit == "share"
        )

    def shown(self, value: float | None, mass: str = "") -> str:
        """Format a value. `mass` is the case's unit of mass."""
        if value is None:
            return _(self.when_off)
        if self.unit == "share":
            return percentage(value)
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
        """Return the value as a number, or None if it is off. Text from a flag, box or link is accepted."""
        if self.when_off and (value is None or str(value).strip().lower() == OFF):
            return None
        try:
            number = float(str(value).replace("−", "-"))
        except ValueError:
            number = math.nan
        if not self.low <= number <= self.high or (self.whole and not number.is_integer()):
            raise InputError(
                _("{requirement}, not {given}.", requirement=self.requirement, given=shorten(value)),
                code="invalid-setting",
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
    """Declare a field of a rule's dataclass as a control parameter.

    The parameter gets a slider, and a name for ``--set``, links, tuning and sweeps. A field that is
    annotated ``int`` takes whole numbers.

    Parameters
    ----------
    default : float or None
        The value that is used unless another is set. None needs `when_off`.
    low, high : float
        The lowest and the highest value that is allowed.
    symbol, label, help : str, optional
        The text beside the slider. The first two default to the field's name.
    span : (float, float), optional
        The range that the slider shows. The default is from `low` to `high`.
    when_off : str, optional
        Allows the value None, and says what it means, such as "no limit".
    unit : {"", "share", "mass"}
        A share is a fraction, which pages show as a percentage. A mass is in the case's unit.

    Returns
    -------
    dataclasses.Field
    """
    if not low < high:
        raise InputError(
            f"A parameter's lower bound must be below its upper bound, not {low} and {high}.",
            code="invalid-parameter",
        )
    if not (when_off if default is None else low <= default <= high):
        raise InputError(
            f"A parameter's default must be from {low} to {high}, or None with when_off, not {default}.",
            code="invalid-parameter",
        )
    declared = {"low": low, "high": high, "symbol": symbol, "label": label, "help": help}
    declared |= {"span": span or (low, high), "when_off": when_off, "unit": unit}
    return dataclasses.field(default=default, metadata={"parameter": declared})


def share_parameter(
    default: float | None, symbol: str, label: str, help: str, slider_end: float = 1, when_off: str = ""
) -> Any:
    """Declare a parameter that is a fraction, from 0 to 1."""
    span = (0, slider_end)
    return parameter(
        default, 0, 1, symbol=symbol, label=label, help=help, span=span, when_off=when_off, unit="share"
    )


def mass_parameter(default: float | None, symbol: str, label: str, help: str, when_off: str = "") -> Any:
    """Declare a parameter that is an amount of fish, in the case's unit."""
    return parameter(default, 0, 1e9, symbol=symbol, label=label, help=help, when_off=when_off, unit="mass")


def years_parameter(default: int, symbol: str, label: str, help: str, most: int, slider_end: int = 5) -> Any:
    """Declare a parameter that is a number of years, from 1 to `most`."""
    return parameter(default, 1, most, symbol=symbol, label=label, help=help, span=(1, slider_end))


def choice(*options: str) -> Any:
    """Declare a field that holds one of these words, the first by default. A case sets it under `choices`."""
    return dataclasses.field(default=options[0], metadata={"choices": options})


def choices_of(rule: Any) -> dict[str, tuple[str, ...]]:
    """Return the words that each choice of a rule allows."""
    return {
        field.name: field.metadata["choices"]
        for field in dataclasses.fields(rule)
        if "choices" in field.metadata
    }


def _takes_whole_numbers(field: "dataclasses.Field[Any]") -> bool:
    """Read the annotation as text, which covers `int | None`, `Optional[int]` and quoted annotations."""
    words = re.findall(r"[A-Za-z]+", str(field.type))
    return "int" in words and "float" not in words


def parameters_of(rule: Any) -> dict[str, Parameter]:
    """Return the declared parameters of a rule or its class, in the order in which they are shown."""
    return dict(_declared_by(rule if isinstance(rule, type) else type(rule)))


@lru_cache(maxsize=256)
def _declared_by(rule: type) -> dict[str, Parameter]:
    found = {}
    for field in dataclasses.fields(rule) if dataclasses.is_dataclass(rule) else ():
        if declared := field.metadata.get("parameter"):
            plain_name = field.name.replace("_", " ").capitalize()
            names = {"symbol": declared["symbol"] or field.name, "label": declared["label"] or plain_name}
            found[field.name] = Parameter(field.name, whole=_takes_whole_numbers(field), **declared | names)
    return in_order(found, rule)


def in_order(parameters: dict[str, Parameter], rule: type) -> dict[str, Parameter]:
    """Return the parameters with those first that the rule names in its `order`."""
    return {name: parameters[name] for name in getattr(rule, "order", ()) if name in parameters} | parameters
