"""FLQuant: an array by age, year, unit, season, area and iteration, with a unit of measure."""

import re

import numpy as np

from ....arrays import Array
from ....estimation.stock_data import NumbersUnit, WeightUnit
from ...r.values import RValue

AXES = 6
_NUMBERS: dict[NumbersUnit, str] = {
    "ones": r"1|ones|individuals",
    "thousands": r"thousands?|1,?000s?|'?000s?|10\^3|1e\+?0?3",
    "millions": r"millions?|1000000|10\^6|1e\+?0?6",
    "billions": r"billions?|1000000000|10\^9|1e\+?0?9",
}
_WEIGHTS: dict[WeightUnit, str] = {"g": "g|gr|grams?", "kg": "kgs?|kilos?|kilograms?", "t": "t|tonnes?|tons?"}


def labels_as_numbers(quant: RValue, axis: int) -> Array:
    """Return the labels of an axis, with NaN for any that is not a whole number. An age may end with +."""
    found = (re.fullmatch(r"(-?[0-9]{1,4})\+?", label) for label in quant.labels(axis))
    return np.array([int(match[1]) if match else np.nan for match in found], float)


def stated_unit(quant: RValue) -> str:
    """Return the unit in lower case, or "" if it is FLR's "NA" or a product such as "NA * NA"."""
    unit = quant.slot("units").text().strip().lower()
    return "" if re.fullmatch(r"(?:n[ac]|[ */+-])*", unit) else unit


def numbers_unit(quant: RValue) -> NumbersUnit | None:
    return next((unit for unit, words in _NUMBERS.items() if re.fullmatch(words, stated_unit(quant))), None)


def weight_unit(quant: RValue) -> WeightUnit | None:
    return next((unit for unit, words in _WEIGHTS.items() if re.fullmatch(words, stated_unit(quant))), None)
