"""Declaring and checking a rule's parameters."""

from dataclasses import dataclass

from mse_core import (
    parameter,
)
from mse_core.procedures.parameters import parameters_of
from mse_core.procedures.reference_rules import ConstantCatch
from tests.support.diagnostics import refused


def declared():
    @dataclass(frozen=True)
    class Rule:
        harvest_rate: float = parameter(0, 0, 3)
        years: int = parameter(9, 1, 9, symbol="n", label="Window", help="How many", span=(2, 5))
        cap: int | float | None = parameter(None, -10, 5000, span=(4000, 4999), when_off="none")
        other: float = 1

        order = ("years",)

    return parameters_of(Rule)


def test_a_parameter_is_as_it_was_declared():
    years, rate, cap = declared().values()
    assert (years.name, years.symbol, years.label, years.help, years.span) == (
        "years",
        "n",
        "Window",
        "How many",
        (2, 5),
    )
    assert (rate.symbol, rate.label, rate.span) == ("harvest_rate", "Harvest rate", (0, 3))
    assert list(parameters_of(ConstantCatch)) == ["catch"]
    assert parameter(2, 0, 3).default == 2
    assert (years.step, rate.step, cap.step) == (1, 0.01, 1)
    for bad in ((1, 1, 1), (2, 0, 1), (-1, 0, 1), (None, 0, 1)):
        with refused("invalid-parameter"):
            parameter(*bad)


def test_a_parameter_takes_typed_text_and_refuses_what_is_out_of_range():
    years, rate, cap = declared().values()
    assert [repr(years.check(value)) for value in ("1", 9.0)] == ["1", "9"]
    assert [cap.check(value) for value in ("−2.5", " Off ", None)] == [-2.5, None, None]
    for declaration, value, highest in (
        (years, 2.5, 9),
        (years, 10, 9),
        (rate, "off", 3),
        (cap, -11, "5,000"),
    ):
        with refused("invalid-setting", declaration.name, value, highest):
            declaration.check(value)
