"""Adds up the catch of several fleets, and separates landings from discards."""

from dataclasses import replace

import pandas as pd

from ..diagnostics import Diagnostic, note, unused, warning
from ..estimation.stock_data import CATCH_PARTS, AgeTable, StockData, labelled_tables, name_cells
from ..wording import first_few
from .alignment import ROUNDING, Alignment, fill_from_nearest, fill_weights

_SHARE_TOLERANCE = 0.02  # for a share that is calculated from rounded tables


def with_fleets_added(data: StockData, recent: range, diagnostics: list[Diagnostic]) -> StockData:
    """Return the data with the F, catch weight and landed share of all fleets together, and each fleet's share."""
    first, *others = data.fleets.values()
    fishing = sum((fleet.fishing_mortality for fleet in others), first.fishing_mortality)
    weight = first.catch_weight
    landed = first.landed
    shares = {}
    if others:
        caught = {}
        total = landings = fishing * 0
        for name, (fleet_f, fleet_weight, _) in data.fleets.items():
            table = AgeTable(f"The catch weight of {name}", fleet_weight)
            caught[name] = (fleet_f * fill_weights(table, fleet_f > 0, recent, diagnostics)).where(
                fleet_f != 0, 0
            )
            total = total + caught[name]
        for name, fleet in data.fleets.items():
            share = 1 if fleet.landed is None else (fleet.landed + 0 * total).ffill().bfill().fillna(1)
            landings = landings + caught[name] * share
        weight = total / fishing
        landed = landings / total
        shares = {name: (catch / total).fillna(0) for name, catch in caught.items()}
    frames = {"fishing_mortality": fishing, "catch_weight": weight}
    if landed is not None and (landed < 1 - ROUNDING).any(axis=None):
        frames["landed"] = landed
    return replace(data, tables={**data.tables, **labelled_tables(frames)}, fleets={}, fleet_shares=shares)


def _landed_fraction(data: StockData, alignment: Alignment, used: list[str]) -> pd.DataFrame | None:
    """Return the share of the numbers caught that is landed, and add the types of its tables to `used`."""
    tables = data.tables
    numbers = {
        kind: alignment.summed(tables[kind])
        for kind in ("landings_numbers", "discards_numbers", "catch_numbers")
        if kind in tables and not tables[kind].holds_proportions
    }
    kinds = list(numbers)[:2]
    if "landed_fraction" in tables:
        kinds = ["landed_fraction"]
        fraction = alignment.averaged(tables["landed_fraction"], data.catch_at_age)
    elif len(kinds) < 2:
        return None
    elif "catch_numbers" not in kinds:
        fraction = numbers["landings_numbers"] / (numbers["landings_numbers"] + numbers["discards_numbers"])
    else:
        part = numbers[kinds[0]] / numbers["catch_numbers"].where(numbers["catch_numbers"] > 0)
        fraction = part if "landings_numbers" in kinds else 1 - part
    names = [tables[kind].name for kind in kinds]
    diagnostics = alignment.diagnostics
    is_impossible = (fraction > 1 + _SHARE_TOLERANCE) | (fraction < -_SHARE_TOLERANCE)
    if is_impossible.sum().sum() > fraction.count().sum() / 10 or not fraction.count().sum():
        template = (
            "By {tables}, the share that is landed is not from 0 to 1, so landings are not separated from "
            "discards. Are those tables of the same catch, and in the same units?"
        )
        diagnostics.append(warning("landed-share-not-used", template, tables=names))
        return None
    if is_impossible.any(axis=None):
        template = "By {tables}, the landed share is not from 0 to 1 for {cells}. The nearest year is used."
        diagnostics.append(
            warning("landed-share-replaced", template, tables=names, cells=name_cells(is_impossible))
        )
    fraction = fraction.mask(is_impossible).clip(0, 1)
    fished = fraction.loc[: alignment.period.last_fished]
    if years := first_few(fished.index[fished.isna().all(axis=1)]):
        template = "The share that is landed is unknown in {years}, so that of the nearest year is used."
        diagnostics.append(note("landed-share-filled", template, years=years))
    used += kinds
    return fill_from_nearest(fraction)


def split_catch(data: StockData, alignment: Alignment, catch_weight: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Return "catch_weight" in kg and, if there are discards, "landed": the share of the catch in weight.

    The `catch_weight` that is given is kept if it is from a table of its own. Otherwise it is the stock weight.
    """
    tables = data.tables
    if "landed" in tables:
        landed = alignment.averaged(tables["landed"]).ffill().bfill().fillna(1).clip(upper=1)
        return {"catch_weight": catch_weight, "landed": landed}
    diagnostics = alignment.diagnostics
    used: list[str] = []
    has_catch_weight = "catch_weight" in tables

    def weight_of(part: str) -> pd.DataFrame | None:
        if f"{part}_weight" not in tables:
            return None
        used.append(f"{part}_weight")
        values = alignment.averaged(tables[f"{part}_weight"], tables.get(f"{part}_numbers"))
        return values.where(values > 0).ffill().bfill().fillna(catch_weight)

    fraction = _landed_fraction(data, alignment, used)
    has_discards = fraction is not None and bool((fraction < 1).any(axis=None))
    landings = weight_of("landings") if has_discards or not has_catch_weight else None
    discards = weight_of("discards") if has_discards else None
    frames = {"catch_weight": catch_weight if has_catch_weight or landings is None else landings}
    basis = "the stock weights" if landings is None else f"those of {tables['landings_weight'].name}"
    if fraction is not None and has_discards:
        if landings is not None and discards is not None:
            mean = fraction * landings + (1 - fraction) * discards
            landed = fraction * landings / mean
            frames["catch_weight"] = catch_weight if has_catch_weight else mean
            basis = "the mean weights of the landings and the discards"
        elif landings is not None and has_catch_weight:
            landed = (fraction * landings / catch_weight).where(fraction < 1, 1)
        elif discards is not None and has_catch_weight:
            landed = (1 - (1 - fraction) * discards / catch_weight).where(fraction > 0, 0)
        else:
            landed = fraction
            template = "Discarded fish are taken to weigh the same as landed fish of their age."
            diagnostics.append(note("discard-weights-assumed", template))
        names = [tables[kind].name for kind in used]
        diagnostics.append(
            note("discards", "Landings are separated from discards by {tables}.", tables=names)
        )
        # Rounded weights can put a share a little outside its range.
        frames["landed"] = landed.fillna(fraction).clip(0, 1)
    if not has_catch_weight:
        template = "There are no catch weights, so {basis} are used."
        diagnostics.append(note("catch-weights-assumed", template, basis=basis))
    if "catch_numbers" not in tables and "landings_numbers" in tables:
        used += ["landings_numbers", "discards_numbers"]
    names = [tables[kind].name for kind in CATCH_PARTS if kind in tables and kind not in used]
    diagnostics += [unused("unused-file", "{name}", name=name) for name in names]
    return frames
