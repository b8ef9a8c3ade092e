"""A slider, box and reset button for each parameter of the rule that is being edited."""

import json
from collections.abc import Iterable

from dash import html

from mse_core.formats.links import Link
from mse_core.numerals import numeral
from mse_core.procedures.parameters import OFF, Parameter
from mse_core.study.candidates import build_procedure, default_procedure, unit_of
from mse_core.wording import _

from .controls import attributes, checked, number_box
from .markup import PlainInput

_LETTERS_OF_A_UNIT = 4


def _slider(
    key: str, parameter: Parameter, value: float | None, standard: float | None, unit: str
) -> html.Div:
    shown = [number for number in (value, standard) if number is not None]
    low = min([parameter.span[0], *shown])
    high = max([parameter.span[1], *shown])
    # A constraint that is off rests at its weakest end, so that the first step has a small effect.
    resting = (
        low if parameter.name.startswith("min") or parameter.name in ("smoothing", "waived_below") else high
    )
    rules = {"key": key, "standard": standard, "resting": resting, "percent": parameter.box.percent}
    usual = (
        f"{numeral(standard, ',.10g')} {unit}" if unit and standard is not None else parameter.shown(standard)
    )
    reset_label = _("Reset {symbol} to {value}", symbol=parameter.symbol, value=usual)
    # A long unit, such as that of spawning output, would leave the box no room for its number.
    is_unit_short = len(unit) <= _LETTERS_OF_A_UNIT
    about = _(parameter.help) if parameter.help else ""
    if not is_unit_short:
        about = _("{help} (in {unit})", help=about, unit=unit).strip()
    head = [
        html.Span(
            [html.B(parameter.symbol, className="symbol"), " ", _(parameter.label)], className="slider-name"
        ),
        number_box(
            parameter.box,
            key,
            value,
            unit if is_unit_short else "",
            _(parameter.when_off) if parameter.when_off else "",
            OFF if parameter.when_off and standard is not None else None,
        ),
        html.Button(
            "↺",
            className="icon-button",
            title=reset_label,
            **attributes(aria_label=reset_label, data_reset=""),
        ),
    ]
    slider = PlainInput(
        resting if value is None else value,
        type="range",
        min=low,
        max=high,
        step=parameter.step,
        **attributes(aria_label=f"{parameter.symbol}, {_(parameter.label)}"),
    )
    parts = checked(html.Div(head, className="slider-head"), slider, html.P(about, className="help"))
    # A box is as wide as the numbers that it may hold.
    width = {"--digits": len(f"{high:,.0f}") if high >= 10_000 else 0}
    return html.Div(
        parts,
        className="slider",
        style=width,
        **attributes(data_parameter=parameter.name, data_rules=json.dumps(rules)),
    )


def sliders(link: Link, parameters: Iterable[Parameter]) -> list[html.Div]:
    case = link.plan.case
    cmp = link.sliders
    current = build_procedure(case, cmp)
    standard = default_procedure(case, cmp)
    return [
        _slider(
            f"set.{link.editing}.{parameter.name}",
            parameter,
            current.settings[parameter.name],
            standard.settings[parameter.name],
            unit_of(case, current.rule, parameter),
        )
        for parameter in parameters
    ]
