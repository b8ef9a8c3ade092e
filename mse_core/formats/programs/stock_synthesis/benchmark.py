"""Reads the biology and selectivity from which a run calculated its reference points."""

import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ....arrays import Array
from ....errors import InputError
from .annual import fates
from .estimates import DerivedQuantities
from .layout import RunLayout
from .seasons import listed_mortality, listed_weight, selex_rows
from .sections import ReportFile
from .spawning import Settlement, fecundity_rows


class BenchmarkRows(NamedTuple):
    """Arrays by sex and age, from the age of recruitment. Selectivity and catch weight have the fleet first."""

    natural_mortality: Array | None
    weight: Array | None
    fecundity: Array  # of the females
    selectivity: Array  # of the fish that die
    catch_weight: Array
    catch_shares: Array | None  # of each fleet at MSY


def _catch_shares(report: ReportFile, layout: RunLayout, ssb_msy: float) -> Array | None:
    """Return each fleet's share of the dead catch, in the row of the yield profile that is nearest to MSY."""
    table = report.table("SPR/YPR_Profile", "fmult")
    if table is None or "ssb" not in table.columns:
        return None
    nearest = np.argmin(np.nan_to_num(np.abs(table.numbers("ssb") - ssb_msy), nan=np.inf))
    by_fleet = {
        int(found[1] or found[2]): table.numbers(column)[nearest]
        for column in table.columns
        if (found := re.search(r"^catch:_([0-9]{1,4})$|\(([0-9]{1,4})\)dead$", column))
    }
    catch = np.array([by_fleet.get(fleet, 0.0) for fleet in layout.fishing])
    return catch / catch.sum() if (catch >= 0).all() and catch.any() else None


def read_benchmark(
    report: ReportFile, layout: RunLayout, settlement: Settlement, derived: DerivedQuantities
) -> BenchmarkRows | None:
    """Return the rows, or None if they are unreadable or the run has several seasons, areas or settlements."""
    is_divided = len(layout.seasons) > 1 or len(layout.areas) > 1 or layout.sex_of_morph not in ([1], [1, 2])
    if is_divided or not {"msy", "ssb_msy", "ssb_unfished"} <= set(derived.points):
        return None
    year = [layout.benchmark_year]
    ages = slice(settlement.youngest, None)
    section = "Natural_Mortality_Bmark" if report.has("Natural_Mortality_Bmark") else "Natural_Mortality"
    # These rows are optional: without them, the projection uses recent means, and its note says so.
    with suppress(InputError):
        dying, relative_weight, _ = fates(report, layout, layout.fishing)
        selectivity, catch_weight = (
            np.nan_to_num(selex_rows(report, layout, factor, layout.fishing, year) * share)[:, 0, 0, :, ages]
            for factor, share in (("Asel2", dying), ("bodywt", relative_weight))
        )
        natural = listed_mortality(report, layout, section, year)[0, 0, :, ages]
        weight = listed_weight(report, layout, year)
        fecundity = fecundity_rows(report, layout, year)[0, 0, ages]
        if settlement.lag == 0:
            fecundity[0] = 0
        return BenchmarkRows(
            natural_mortality=natural if (natural > 0).all() else None,
            weight=None if weight is None else weight[0, 0, :, ages],
            fecundity=fecundity,
            selectivity=selectivity,
            catch_weight=catch_weight,
            catch_shares=_catch_shares(report, layout, derived.points["ssb_msy"]),
        )
    return None
