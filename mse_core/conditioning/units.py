"""Converts a stock's tables to thousands of fish and kg."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..checks.plausibility import HEAVY_KILOGRAMS, typical_ratio
from ..diagnostics import Diagnostic, Option, note, warning
from ..errors import shorten
from ..estimation.stock_data import IN_KILOGRAMS, IN_THOUSANDS, AgeTable, StockData
from ..formats.input_options import TableOptions

_CATCH_NUMBERS = ("catch_numbers", "landings_numbers", "discards_numbers")
_WEIGHTS_AT_AGE = ("weight", "catch_weight", "landings_weight", "discards_weight")
_UNSTATED = ("", "na")
_FLSTOCK_UNITS = {
    "1": "ones",
    **dict.fromkeys(("1000", "1e3", "1e03", "10^3"), "thousands"),
    **dict.fromkeys(("1000000", "1e6", "1e06", "10^6"), "millions"),
    "tonnes": "t",
    "grams": "g",
    "thousand": "thousands",
    "million": "millions",
    **dict.fromkeys(("1e9", "1e09", "10^9"), "billions"),
}
_GROUP = r"[ ,.'’\u00a0\u202f]?000"


def _power(exponent: int) -> str:
    """Return a pattern for 10^3, 10³, 1e3, and the VPA suite's 10**-3."""
    return rf"(10 ?(\^|\*\*|e)|1e)[+-]?0?{exponent}|10-?{'⁰¹²³⁴⁵⁶⁷⁸⁹'[exponent]}"


def _figures(lead: str, groups: int) -> str:
    """Return a pattern for a whole number such as 10 000s, but not for part of a longer one."""
    return rf"(?<!\d)(?<!\d[ ,.'’]){lead}(?:{_GROUP}){{{groups}}}(?!{_GROUP})(?:'?s)?"


def _letter(letter: str) -> str:
    """Return a pattern for g or t as a unit, but not as in ICES division 7.g, or "e.g."."""
    before = r"[(\[] ?|\b(?:in|en|em|i|units?|weights?|wt|age)[:=,]? +|(?<!\d[a-z]), |_"
    return rf"(?:{before}){letter}(?![\w.-])|(?:{before}){letter}\.?$"


def _words(pattern: str) -> str:
    return rf"(?<![^\W_x])(?:{pattern})(?![^\W_])"


_NUMBERS = {
    "hundreds": _words(rf"hundreds|(?<![\d,.])(?:100'?s|['’]00s?)|{_power(2)}"),
    "thousands": _words(
        rf"thousands?|milliers?|miles|millares|milhares|tusen(?:er)?|"
        rf"(?<![\d,. ])(?<!\d['’])['’ ]?000'?s?(?!{_GROUP})|{_figures('1', 1)}|{_power(3)}"
    ),
    "tens of thousands": _words(rf"tens? of thousands|ten thousands?|{_figures('10', 1)}|{_power(4)}"),
    "hundreds of thousands": _words(
        rf"hundreds? of thousands|hundred thousands?|{_figures('100', 1)}|{_power(5)}"
    ),
    "millions": _words(
        rf"millions?|millones|milh[oõ]es|millioner|mill|mio|{_figures('1', 2)}|{_figures('000', 1)}|{_power(6)}"
    ),
    "billions": _words(
        rf"billions?|milliards?|milliarder|{_figures('1', 3)}|{_figures('000', 2)}|{_power(9)}"
    ),
}
_ONES = _words("ones|individuals|individus|individuos|indivíduos|individer|absolute numbers")
_WEIGHTS = {
    "mg": _words("mg|milligrams?"),
    "g": _words("gr|gm|grams?|grammes?|gramos?|gramas?") + "|" + _letter("g"),
    "kg": _words("kgs?|kilos?|[kq]u?ilogram(?:s|mes?|os?|as?)?"),
    "t": _words("tonnes?|tons?|toneladas?|tonn") + "|" + _letter("t"),
    "pounds": _words("lbs?|pounds"),
}


class UnitFactors(NamedTuple):
    """The factors that convert a file's numbers and weights."""

    to_thousands: float = 1.0
    to_kilograms: float = 1.0

    @property
    def to_tonnes(self) -> float:
        return self.to_thousands * self.to_kilograms


def convert_units(
    data: StockData, options: TableOptions, diagnostics: list[Diagnostic]
) -> tuple[StockData, UnitFactors]:
    """Return the data in thousands, kg and tonnes.

    A table's unit is the user's, or else its own, or else that of the numbers at age or of the stock weights.
    """
    tables = dict(data.tables)
    numbers = tables.get("numbers") or data.catch_at_age
    assert numbers is not None
    stated_numbers = (
        options.numbers_unit or data.numbers_unit or _own_unit(numbers, IN_THOUSANDS, diagnostics)
    )
    stated_weight = (
        options.weight_unit or data.weight_unit or _own_unit(tables["weight"], IN_KILOGRAMS, diagnostics)
    )
    numbers_unit = stated_numbers or "thousands"
    may_be_grams = not stated_weight and numbers_unit == "thousands" and not data.metadata.program
    if may_be_grams and (evidence := _evidence_of_grams(data, numbers)):
        stated_weight = "g"
        template = (
            "{table} is read as grams, since in kg the stock would be a thousand times that in {evidence}. "
            "If that is wrong, give {option} kg."
        )
        values = {"table": tables["weight"].name, "evidence": evidence}
        diagnostics.append(warning("weights-in-grams", template, option=Option("weight_unit"), **values))
    weight_unit = stated_weight or "kg"

    template = "Numbers are read as {numbers} and weights as {weights}; biomass and catch are in tonnes."
    stated = {"numbers_unit": stated_numbers, "weight_unit": stated_weight}
    if unstated := [Option(name) for name, unit in stated.items() if not unit]:
        template += " A unit that the files do not state is assumed. To change it, give {options}."
    diagnostics.append(note("units", template, numbers=numbers_unit, weights=weight_unit, options=unstated))
    diagnostics += _check_label(numbers, _NUMBERS, numbers_unit, Option("numbers_unit"))
    for kind in ("weight", "catch_weight"):
        if kind in tables:
            diagnostics += _check_label(tables[kind], _WEIGHTS, weight_unit, Option("weight_unit"))

    metadata = data.metadata
    for kind, table in tables.items():
        if kind == "numbers" or (kind in _CATCH_NUMBERS and not table.holds_proportions):
            factor = IN_THOUSANDS[options.numbers_unit or _own_unit(table, IN_THOUSANDS, []) or numbers_unit]
        elif kind in _WEIGHTS_AT_AGE or (kind == "fecundity" and not metadata.ssb_unit):
            factor = IN_KILOGRAMS[options.weight_unit or _own_unit(table, IN_KILOGRAMS, []) or weight_unit]
        else:
            continue
        tables[kind] = replace(table, values=factor * table.values)
    units = UnitFactors(IN_THOUSANDS[numbers_unit], IN_KILOGRAMS[weight_unit])
    if metadata.program:
        factors = {"fbar": 1, "ssb": units.to_thousands if metadata.ssb_unit else units.to_tonnes}
        series = {
            name: reported._replace(values=factors.get(name, units.to_tonnes) * reported.values)
            for name, reported in metadata.series.items()
        }
        metadata = replace(metadata, series=series)
    return replace(data, tables=tables, metadata=metadata), units


def _own_unit(table: AgeTable, known: Mapping[Any, float], diagnostics: list[Diagnostic]) -> Any:
    """Return the unit that a table states, if it is one of those `known`."""
    unit = _FLSTOCK_UNITS.get(table.unit.replace("+", ""), table.unit)
    if unit not in (*known, *_UNSTATED):
        template = "{table} states its unit as {unit}, which is not understood, so the default is assumed."
        diagnostics.append(warning("unknown-unit", template, table=table.name, unit=shorten(table.unit)))
    return unit if unit in known else None


def _evidence_of_grams(data: StockData, numbers: AgeTable) -> str:
    """Return the source of a reported series that is in tonnes only if the stock weights are in grams."""
    tables = data.tables
    weight = tables["weight"].values.mean()
    if tables["weight"].unit not in _UNSTATED or not weight.max() > HEAVY_KILOGRAMS:
        return ""
    biomass = numbers.values * weight
    caught = biomass * (1 - np.exp(-tables["fishing_mortality"].values)) if "numbers" in tables else biomass
    rough = dict.fromkeys(("catch", "landings"), caught.sum(axis=1))
    if "maturity" in tables:
        rough["ssb"] = (biomass * tables["maturity"].values.mean()).sum(axis=1)
    for name, reported in data.metadata.series.items():
        if name in rough and 300 < typical_ratio(rough[name], reported.values) < 3000:
            return reported.source
    return ""


def _units_named_in(text: str, patterns: Mapping[str, str]) -> list[str]:
    named = [unit for unit, pattern in patterns.items() if re.search(pattern, text.lower())]
    if any(unit.endswith(" of thousands") for unit in named):
        named = [unit for unit in named if unit not in ("hundreds", "thousands")]
    # "Thousands of individuals" are thousands.
    return ["ones"] if not named and patterns is _NUMBERS and re.search(_ONES, text.lower()) else named


def _check_label(table: AgeTable, patterns: Mapping[str, str], used: str, option: Option) -> list[Diagnostic]:
    """Warn if a table's name, title, headings or footnotes name another unit than the one that is used."""
    own_name = re.sub(r"\.\w+$", "", re.split("/|, sheet ", table.name)[-1]).replace(" ", "_")
    for where, text in (("title or headings say", table.caption), ("name says", own_name)):
        if table.unit in _UNSTATED and (named := _units_named_in(text, patterns)) and used not in named:
            template = "its {where} {unit}, but it is read as {used}. Give the unit ({option})."
            values = {"where": where, "unit": named[0], "used": used}
            return [warning("other-unit", template, table.name, option=option, **values)]
    return []
