"""Turns the tables that were read into an Assessment's: aligned, checked, and in thousands and kg."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ...errors import InputError
from ...estimation.assessment_metadata import ReportedSeries, SeriesName
from ...estimation.stock_data import IN_KILOGRAMS
from ..grid import listed
from ..input_options import IN_THOUSANDS, TableOptions
from .age_tables import AgeTable
from .alignment import Alignment, first_age_of, places
from .discards import catch_at_age
from .periods import span
from .plausibility import are_harvest_rates, typical_ratio
from .plus_groups import is_true_age
from .remarks import Remarks
from .roles import ROLE_NAMES
from .units import contrary_units, unit_of

Frames = dict[str, pd.DataFrame]
_NUMBERS = ("numbers", "catch_numbers", "landings_numbers", "discards_numbers")
_WEIGHTS = ("weight", "catch_weight", "landings_weight", "discards_weight")
_HEAVY_KILOGRAMS = 100


def in_thousands_and_kg(
    tables: Mapping[str, AgeTable],
    series: Mapping[SeriesName, ReportedSeries],
    options: TableOptions,
    remarks: Remarks,
) -> dict[str, AgeTable]:
    """A table that states no unit of its own has that of the numbers at age, or of the stock weights."""
    warnings = remarks.warnings
    numbers_unit, _ = unit_of(options.numbers_unit, tables["numbers"], IN_THOUSANDS, "thousands", warnings)
    likely = "kg"
    is_unstated = options.weight_unit is None and tables["weight"].unit in ("", "na")
    if is_unstated and numbers_unit == "thousands" and (proof := _proof_of_grams(tables, series)):
        likely = "g"
        warnings.append(
            f"{tables['weight'].name} is read as grams, since in kg the stock would be a thousand times that "
            f"in {proof}. If that is wrong, give --weight-unit kg."
        )
    weight_unit, _ = unit_of(options.weight_unit, tables["weight"], IN_KILOGRAMS, likely, warnings)
    warnings += contrary_units(
        {role: t for role, t in tables.items() if t.unit in ("", "na")}, numbers_unit, weight_unit
    )
    remarks.notes.append(
        f"Numbers are read as {numbers_unit} and weights as {weight_unit}; biomass and catch are in tonnes."
    )
    factors = {}
    for role in tables.keys() & _NUMBERS:
        factors[role] = unit_of(options.numbers_unit, tables[role], IN_THOUSANDS, numbers_unit, [])[1]
    for role in tables.keys() & _WEIGHTS:
        factors[role] = unit_of(options.weight_unit, tables[role], IN_KILOGRAMS, weight_unit, [])[1]
    return {
        role: table
        if role not in factors or _is_composition(role, table)
        else replace(table, values=table.values * factors[role])
        for role, table in tables.items()
    }


def _is_composition(role: str, table: AgeTable) -> bool:
    return role in _NUMBERS[1:] and table.holds_proportions


def _proof_of_grams(tables: Mapping[str, AgeTable], series: Mapping[SeriesName, ReportedSeries]) -> str:
    """The table whose SSB or catch is in tonnes only if the weights, which are heavy for kg, are in grams."""
    weight = tables["weight"].values.mean()
    if not weight.max() > _HEAVY_KILOGRAMS:
        return ""
    biomass = tables["numbers"].values * weight
    rough = {"catch": (biomass * (1 - np.exp(-tables["fishing_mortality"].values))).sum(axis=1)}
    rough["landings"] = rough["catch"]
    if "maturity" in tables:
        rough["ssb"] = (biomass * tables["maturity"].values.mean()).sum(axis=1)
    for name, reported in series.items():
        if name in rough and 300 < typical_ratio(rough[name], reported.values) < 3000:
            return reported.source
    return ""


def aligned_tables(
    tables: Mapping[str, AgeTable], alignment: Alignment, options: TableOptions, remarks: Remarks
) -> Frames:
    """By the names of an Assessment's arguments. A table with a fault is left out, and its fault recorded."""
    frames: Frames = {}

    def align(role: str, read: Callable[[AgeTable], pd.DataFrame]) -> None:
        with remarks.checking():
            if (typed := getattr(options, role, None)) not in (None, ()):
                frames[role] = _typed_in(role, np.atleast_1d(typed), tables["numbers"], alignment)
            elif role in tables:
                frames[role] = read(tables[role])

    align("numbers", alignment.numbers)
    align("fishing_mortality", alignment.fishing)
    align("natural_mortality", alignment.natural_mortality)
    align("maturity", lambda table: _as_shares(table.name, alignment.maturity(table), remarks))
    align("f_before_spawning", alignment.spawning_share)
    align("m_before_spawning", alignment.spawning_share)

    numbers, fishing, natural = (
        frames.get(role) for role in ("numbers", "fishing_mortality", "natural_mortality")
    )
    caught, unit = catch_at_age(tables), tables["fishing_mortality"].unit
    holds_rates = unit == "hr"
    if numbers is not None and fishing is not None and natural is not None:
        if not tables["numbers"].plus_group and is_true_age(numbers, fishing + natural):
            caught = None  # so that no older fish are mixed into the last age's weight
        if unit != "f" and "natural_mortality" in tables:
            holds_rates = holds_rates or are_harvest_rates(numbers, fishing, natural)
    if holds_rates:
        evidence = "as its unit says" if unit == "hr" else "to judge by how the cohorts decline"
        remarks.faults.append(
            f"{tables['fishing_mortality'].name} holds harvest rates, {evidence}, and F is needed. In FLR, "
            "harvest(stock.n(x), catch.n(x), m(x)) gives F."
        )

    align("weight", partial(alignment.weights, catch_numbers=caught))
    align("catch_weight", partial(alignment.weights, catch_numbers=caught, fallback=frames.get("weight")))
    if "weight" in frames:
        _warn_of_weightless(tables["weight"], frames, remarks)
    return frames


def _typed_in(role: str, values: np.ndarray, numbers: AgeTable, alignment: Alignment) -> pd.DataFrame:
    """One value, or one for each age of the table of numbers, or for each age that is kept."""
    ages = alignment.ages
    if len(values) == len(numbers.values.columns):
        values = values[-len(ages) :]
    if len(values) != len(ages) and (len(values) > 1 or role == "maturity"):
        raise InputError(
            f"{ROLE_NAMES[role]}: give {len(ages)} values, for ages {span(ages)}, not {len(values)}."
        )
    return pd.DataFrame(
        np.broadcast_to(values, (len(alignment.years), len(ages))), alignment.years, ages, float
    )


def _as_shares(name: str, maturity: pd.DataFrame, remarks: Remarks) -> pd.DataFrame:
    highest = float(maturity.max().max())
    # One 70 among shares is a slip, and no reason to divide the rest by 100.
    if 50 <= highest <= 100 and 2 * (maturity > 1).sum().sum() >= (maturity > 0).sum().sum():
        remarks.warnings.append(f"{name} runs to {highest:g}, so it is read as percentages.")
        return maturity / 100
    if highest > 1 + 1e-6:
        raise InputError(
            f"{name} has a maturity of {highest:g}, for {places(maturity == highest)}. It must be a share from 0 to 1."
        )
    return maturity.clip(upper=1)


def _warn_of_weightless(table: AgeTable, frames: Frames, remarks: Remarks) -> None:
    """Ages that are younger than the table of stock weights matter only if they are fished or mature."""
    counted = [frames[role] for role in ("fishing_mortality", "maturity") if role in frames]
    ages = [
        age
        for age in map(int, frames["weight"].columns)
        if age < first_age_of(table) and any(frame[age].any() for frame in counted)
    ]
    if ages:
        remarks.warnings.append(
            f"{table.name} has no weight at age {listed(ages)}, where some fish are caught or mature. They add "
            f"nothing to biomass. Add their weights, or give --first-age {ages[-1] + 1}."
        )
