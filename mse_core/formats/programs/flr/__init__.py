"""Reads an FLStock of FLR (Fisheries Library in R), with its indices, reference points and recruitment curve.

Each table is the median over the iterations, if there are several.
"""

from typing import get_args

import numpy as np
import pandas as pd

from ....arrays import Mask
from ....diagnostics import Diagnostic
from ....estimation.assessment_metadata import AssessmentMetadata, ReportedSeries, SeriesName
from ....estimation.stock_data import StockData
from ...r.values import RValue
from ..builder import StockDataBuilder
from ..r_search import RObject
from ..results import CurveForm, FlrResults, ReportedCurve
from .linked_objects import parameters, read_points, read_surveys
from .parts import combine_parts, spawning_biomass
from .slots import AXES, OPTIONAL_SLOTS, REQUIRED_SLOTS, read_parts, read_units, stated_weight_unit

_FEMALES = ("f", "female", "females")
_MALES = ("m", "male", "males")
_OUTDATED_CATCH = (
    "That slot disagrees with the file's own catch.n and catch.wt too, so it is probably out of date."
)


def recognises(value: RValue) -> bool:
    """Return whether the value is an FLStock, or of a class that extends it."""
    return "FLStock" in value.classes or (bool(value.classes) and all(map(value.slot, REQUIRED_SLOTS)))


def estimates(stock: RValue) -> list[RValue]:
    return [stock.slot(name) for name in (*REQUIRED_SLOTS, *OPTIONAL_SLOTS, "range")]


def has_inputs_only(value: RValue) -> bool:
    """Return whether the value is an FLStock that lacks N or F."""
    return recognises(value) and not all(
        (value.slot(name).numbers() > 0).any() for name in ("stock.n", "harvest")
    )


def _modelled_parts(builder: StockDataBuilder, stock: RValue) -> Mask:
    """Return which parts are modelled: the females if there are two sexes, and otherwise all of them."""
    _, _, units, _, areas, _ = stock.slot("stock.n").array().shape
    names = [name.lower() for name in stock.slot("stock.n").labels(2)]
    is_female = [name in _FEMALES for name in names]
    are_sexes = units == len(names) == 2 and any(is_female) and any(name in _MALES for name in names)
    if are_sexes:
        builder.note(
            "two-sexes",
            "It has two sexes. Numbers, recruits and F are those of the females. Biomass and catch include the males.",
        )
    elif units > 1:
        builder.warn(
            "units-pooled",
            "Its {count} units are pooled. If they are sexes, name them F and M, "
            "because pooling sexes can overstate the unfished SSB.",
            count=units,
        )
    if areas > 1:
        builder.note(
            "areas-pooled",
            "Its {count} areas are pooled. This assumes that fish and fishing stay distributed as in recent years.",
            count=areas,
        )
    return np.repeat(is_female if are_sexes else [True] * units, areas)


def _totals(
    builder: StockDataBuilder, stock: RValue, has_discards: bool
) -> dict[SeriesName, "pd.Series[float]"]:
    """Return the catch and landings slots. The landings are left out if they only repeat the catch."""
    totals: dict[SeriesName, pd.Series[float]] = {}
    names: tuple[SeriesName, ...] = ("catch", "landings")
    for name in names:
        values = stock.slot(name).array()
        if values.ndim == AXES and values.shape[1] == len(builder.years) and (has_discards or not totals):
            series = builder.series(np.median(values.sum(axis=(0, 2, 3, 4)), axis=-1))
            if series.max() > 0:
                totals[name] = series
    return totals


def _known_gaps(stock: RValue) -> dict[SeriesName, str]:
    """Explain a catch slot that disagrees with the catch at age. FLR does not update it automatically."""
    total, numbers, weights = (stock.slot(name).array() for name in ("catch", "catch.n", "catch.wt"))
    if total.ndim == numbers.ndim == weights.ndim == AXES and numbers.shape[1:-1] == total.shape[1:-1]:
        ratios = (numbers[..., 0] * weights[..., 0]).sum(axis=0) / total[..., 0].sum(axis=0)
        known = ratios[np.isfinite(ratios)]
        if len(known) and 0.05 < abs(np.log(np.median(known))) < np.log(30):
            return {"catch": _OUTDATED_CATCH}
    return {}


def _curve_form(flsr: RValue) -> CurveForm | None:
    """Return the form that gives the FLSR's fitted recruits from its SSB. Its formula is R code, and is never run."""
    values = flsr.slot("params").array()
    names = flsr.slot("params").labels(0)
    ssb = flsr.slot("ssb").array()
    fitted = flsr.slot("fitted").array()
    if (
        values.ndim != 2
        or names not in (["a"], ["a", "b"])
        or ssb.ndim != AXES
        or ssb.shape[:-1] != fitted.shape[:-1]
    ):
        return None
    ssb = ssb[..., 0].ravel()
    fitted = fitted[..., 0].ravel()
    known = (ssb > 0) & (fitted > 0)
    forms: tuple[CurveForm, ...] = get_args(CurveForm)
    for form in forms[:1] if names == ["a"] else forms[1:]:
        recruits = ReportedCurve(form, values[0, 0], values[-1, 0]).recruits(ssb[known])
        if known.any() and np.allclose(recruits, fitted[known], rtol=1e-3, atol=0):
            return form
    return None


def _curve(builder: StockDataBuilder, flsr: RValue, has_two_sexes: bool) -> ReportedCurve | None:
    """Return the curve in an FLSR, which may be NULL, with the median of each parameter."""
    if not (flsr.slot("params").numbers() > 0).any():
        return None
    form = _curve_form(flsr)
    if form is None or has_two_sexes:
        builder.warn(
            "curve-not-used",
            "Its own recruitment curve is not used, and one is fitted. Only a fitted geomean, segreg, bevholt or "
            "ricker for one sex can be used.",
        )
        return None
    medians = parameters(flsr.slot("params"))
    return ReportedCurve(form, medians.get("a", np.nan), medians.get("b", 0.0))


def read(builder: StockDataBuilder, found: RObject) -> StockData:
    """Read a stock with its linked objects, and with the recruitment curve of the FLom that holds it, if any."""
    stock = found.value
    parts = read_parts(builder, stock)
    unless_given: list[tuple[str, Diagnostic]] = []
    numbers_unit, weight_unit = read_units(builder, stock, unless_given)
    modelled = _modelled_parts(builder, stock)
    has_two_sexes = not modelled.all()
    combined = combine_parts(parts, modelled)
    tables = {name: builder.table(name, np.median(values, axis=-1).T) for name, values in combined.items()}
    if not (tables["landed"] < 1 - 1e-6).any(axis=None):
        del tables["landed"]
    # An FLStock stores no SSB, so this is what FLR would calculate from the slots.
    spawners = spawning_biomass(parts)
    ssb = builder.series(np.median(spawners.sum(axis=(0, 2)), axis=-1))
    if (spawners[:, :, ~modelled] > 0).any():
        builder.note("males-in-ssb", "SSB counts the mature males too, as the FLStock does.")
    limits = stock.slot("range").named_numbers()
    metadata = AssessmentMetadata(
        program="FLStock",
        sex="females" if has_two_sexes else "",
        series={"ssb": ReportedSeries("the FLStock's slots", ssb)},
        known_gaps=_known_gaps(stock),
        # FLR's readers leave NA there by default, so NA does not mean that there is no plus group.
        plus_group=True if limits.get("plusgroup") == builder.ages[-1] else None,
        fbar_ages=builder.fbar_ages(limits.get("minfbar", np.nan), limits.get("maxfbar", np.nan)),
    )
    reported = FlrResults(
        curve=_curve(builder, found.owner.slot("sr"), has_two_sexes),
        unless_given=unless_given,
        years=builder.years,
        numbers=combined["numbers"],
        two_sexes=(parts, modelled) if has_two_sexes else None,
        catch_weight_unit=stated_weight_unit(stock.slot("catch.wt")),
        totals=_totals(builder, stock, "landed" in tables),
        points=read_points(builder, found),
    )
    return builder.build(
        tables,
        metadata,
        surveys=read_surveys(builder, found.linked),
        numbers_unit=numbers_unit,
        weight_unit=weight_unit,
        reported=reported,
    )
