"""Reads the slots of an FLStock and their units. A slot is an FLQuant: by age, year, unit, season, area, iteration."""

import re
from typing import Any

import numpy as np

from ....arrays import Array
from ....diagnostics import Diagnostic, Option, note, warning
from ....dynamics.fishing import baranov_catch
from ....errors import raise_errors, shorten
from ....estimation.stock_data import NumbersUnit, WeightUnit
from ...r.values import RValue
from ..builder import StockDataBuilder
from ..results import StockParts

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


def stated_numbers_unit(quant: RValue) -> NumbersUnit | None:
    return next((unit for unit, words in _NUMBERS.items() if re.fullmatch(words, stated_unit(quant))), None)


def stated_weight_unit(quant: RValue) -> WeightUnit | None:
    return next((unit for unit, words in _WEIGHTS.items() if re.fullmatch(words, stated_unit(quant))), None)


REQUIRED_SLOTS = ("stock.n", "harvest", "m", "stock.wt", "mat")
OPTIONAL_SLOTS = (
    "harvest.spwn",
    "m.spwn",
    "catch.n",
    "catch.wt",
    "landings.n",
    "landings.wt",
    "discards.n",
    "discards.wt",
)
# The weight of a stock's heaviest age must be within these.
_MIN_GRAMS = 2
_MAX_TONNES = 2

Slots = dict[str, Array]


def _slots(builder: StockDataBuilder, stock: RValue) -> Slots:
    """Return each slot by age, year, part and iteration. A part is one unit in one area."""
    arrays = {name: stock.slot(name).array() for name in (*REQUIRED_SLOTS, *OPTIONAL_SLOTS)}
    numbers = arrays["stock.n"]
    if numbers.ndim != AXES:
        raise builder.error("missing-table", "stock.n is not an FLQuant.")
    if "len" in stock.slot("stock.n").slot("dimnames").slot("names").text().lower():
        raise builder.error("by-length", "It is by length, and ages are needed.")
    ages, years, units, seasons, areas, _ = numbers.shape
    iterations = max(values.shape[-1] for values in arrays.values() if values.ndim == AXES)
    errors = []
    for name, values in arrays.items():
        if name in OPTIONAL_SLOTS and not np.isfinite(values).any():
            arrays[name] = np.full((1,) * AXES, np.nan)
        elif values.shape[:-1] != numbers.shape[:-1] or values.shape[-1] not in (1, iterations):
            errors.append(
                builder.error("missing-table", f"{name} is missing, or has other dimensions than stock.n.")
            )
    if seasons > 1:
        message = f"It has {seasons} seasons. In R, make it annual with simplify(stock), and save that."
        errors.append(builder.error("several-seasons", message))
    if areas > 1 and np.allclose(numbers, numbers[:, :, :, :, :1], equal_nan=True):
        message = f"Its {areas} areas have the same N, so they may be fleets. In R, add their F and catches together."
        errors.append(builder.error("areas-as-fleets", message))
    raise_errors(refusal.diagnostic for refusal in errors)
    labels = [labels_as_numbers(stock.slot("stock.n"), axis) for axis in (1, 0)]
    if list(map(len, labels)) != [years, ages]:
        raise builder.error("missing-labels", "stock.n does not name its years and ages.")
    builder.set_axes(*labels)
    shape = (*numbers.shape[:-1], iterations)
    return {
        name: np.broadcast_to(values, shape).reshape(ages, years, units * areas, iterations)
        for name, values in arrays.items()
    }


def _fits_harvest_rates(slots: Slots) -> bool:
    """Return whether the catch at age follows from `harvest` as a harvest rate, and not as F."""
    numbers, harvest, natural, caught = (
        slots[name][..., 0] for name in ("stock.n", "harvest", "m", "catch.n")
    )
    known = (caught > 0) & (numbers * harvest * natural > 0)
    if not known.any():
        return False
    shares = (baranov_catch(1, harvest, harvest + natural), harvest, harvest * np.exp(-natural / 2))
    as_f, *as_rates = (np.median(np.abs(np.log(numbers * share / caught))[known]) for share in shares)
    return bool(min(as_rates) < 0.005 and as_f > 0.02)


def _require_f(builder: StockDataBuilder, stock: RValue, slots: Slots) -> None:
    unit = stated_unit(stock.slot("harvest"))
    if unit == "hr" or (not unit and _fits_harvest_rates(slots)):
        raise builder.error(
            "harvest-rates",
            "Its harvest holds harvest rates, and F is needed. In R, calculate F with "
            "harvest(x) <- harvest(stock.n(x), catch.n(x), m(x)), and save it again.",
        )
    if not unit:
        builder.note("harvest-read-as-f", "harvest has no unit, and is read as F.")
    elif unit != "f":
        builder.warn(
            "harvest-read-as-f", "harvest has the unit {unit}, and is read as F.", unit=shorten(unit)
        )


def read_units(
    builder: StockDataBuilder, stock: RValue, unless_given: list[tuple[str, Diagnostic]]
) -> tuple[NumbersUnit | None, WeightUnit | None]:
    """Return the units that the stock states. What applies only if the user gives none goes in `unless_given`."""
    numbers = stated_numbers_unit(stock.slot("stock.n"))
    weight = stated_weight_unit(stock.slot("stock.wt"))

    def warn(option: str, code: str, template: str, **values: Any) -> None:
        unless_given.append(
            (option, warning(code, template, builder.location, option=Option(option), **values))
        )

    for slot, unit, option in (("stock.n", numbers, "numbers_unit"), ("stock.wt", weight, "weight_unit")):
        if not unit and (text := stated_unit(stock.slot(slot))):
            template = "{slot} has the unit {unit}, which is not understood. Give it with {option}."
            warn(option, "unknown-unit", template, slot=slot, unit=shorten(text))
    if not numbers and (numbers := stated_numbers_unit(stock.slot("catch.n"))):
        unless_given.append(
            ("numbers_unit", note("unit-of-catch", "stock.n is taken to be in the unit of catch.n."))
        )
    heaviest = np.nan_to_num(stock.slot("stock.wt").array()[..., 0]).max()
    if (weight == "g" and heaviest < _MIN_GRAMS) or (weight == "t" and heaviest > _MAX_TONNES):
        template = (
            "stock.wt is labelled {unit}, but the heaviest fish would then weigh {heaviest:.3g} {unit}. "
            "It is read as kg. If the label is right: {option} {unit}"
        )
        warn("weight_unit", "impossible-unit", template, unit=weight, heaviest=heaviest)
        weight = "kg"
    return numbers, weight


def _without_failed_iterations(builder: StockDataBuilder, slots: Slots) -> Slots:
    known = np.isfinite(slots["stock.n"] + slots["harvest"]).sum(axis=(0, 1, 2))
    failed = known < known.max()
    if not failed.any():
        return slots
    builder.warn(
        "failed-iterations",
        "{failed} of its {count} iterations have gaps in N or F, and are left out.",
        failed=int(failed.sum()),
        count=len(failed),
    )
    return {name: values[..., ~failed] for name, values in slots.items()}


def _fishing_mortality(builder: StockDataBuilder, slots: Slots) -> Array:
    """Return F. An F of 0 in the last year is a missing value, unless the catch shows that it was a closure."""
    fishing = slots["harvest"]
    with_fish = np.flatnonzero((slots["stock.n"] > 0).any(axis=(0, 2, 3)))
    if not len(with_fish):
        return fishing
    last = with_fish[-1]
    if (fishing[:, last] == 0).all() and np.isnan(slots["catch.n"][:, last]).all():
        builder.note(
            "not-yet-fished",
            "{year} has an F of 0 and no catch data, so it is taken as not yet fished.",
            year=builder.years[last],
        )
        fishing = fishing.copy()
        fishing[:, last] = np.nan
    return fishing


def read_parts(builder: StockDataBuilder, stock: RValue) -> StockParts:
    """Read the slots, and set the builder's years and ages."""
    slots = _slots(builder, stock)
    _require_f(builder, stock, slots)
    slots = _without_failed_iterations(builder, slots)
    landings, discards = (
        np.where(slots[f"{part}.n"] == 0, 0, slots[f"{part}.n"] * slots[f"{part}.wt"])
        for part in ("landings", "discards")
    )
    catch = np.nan_to_num(landings) + np.nan_to_num(discards)
    caught = np.nan_to_num(slots["landings.n"]) + np.nan_to_num(slots["discards.n"])
    return StockParts(
        numbers=slots["stock.n"],
        fishing_mortality=_fishing_mortality(builder, slots),
        natural_mortality=slots["m"],
        weight=slots["stock.wt"],
        catch_weight=np.where(np.isnan(slots["catch.wt"]), catch / caught, slots["catch.wt"]),
        maturity=slots["mat"],
        f_before_spawning=slots["harvest.spwn"],
        m_before_spawning=slots["m.spwn"],
        landed=np.where(np.isnan(landings), np.nan, landings / catch),
    )
