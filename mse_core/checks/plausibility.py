"""Checks prepared data for wrong units and for tables that do not belong together."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from ..diagnostics import Diagnostic, Option, error, note, warning
from ..dynamics.fishing import baranov_catch
from ..estimation.assessment import Assessment
from ..estimation.assessment_metadata import ReportedSeries
from ..estimation.stock_data import ESTIMATES, TABLE_TYPES, AgeTable, name_cells
from ..model.fit_inputs import FitInputs
from ..numerals import number, times
from ..wording import first_few
from .outliers import FAR_RATIO, HIGH_F, check_biology, check_catch_at_age, check_cohorts, check_level_shift

# The usual range of the weight of the heaviest age, and the most that any fish weighs, in kg.
LIGHT_KILOGRAMS = 0.002
HEAVY_KILOGRAMS = 100
HEAVIEST_KILOGRAMS = 2000
_SMALL_SSB = 10_000  # tonnes
_CATCH_TOLERANCE = 0.1  # of the log ratio of two totals
_LEAST_M = 0.001
_BIOLOGY = ("weight", "natural_mortality", "maturity", "catch_weight")


def typical_ratio(top: "pd.Series[float]", bottom: "pd.Series[float]") -> float:
    """Return the median ratio of two series, or 1 if they share no year."""
    ratios = (top / bottom).replace([0, np.inf], np.nan).dropna()
    return float(ratios.median()) if len(ratios) else 1.0


def are_harvest_rates(tables: Mapping[str, pd.DataFrame]) -> bool:
    """Return whether the cohorts decline as they would if the table of F held the share that is caught."""
    numbers, fishing, natural = (tables[kind] for kind in (*ESTIMATES, "natural_mortality"))
    total = -(numbers.shift(-1).shift(-1, axis=1) / numbers).where(lambda left: left > 0).apply(np.log)
    # The last two ages are left out, since both feed the plus group.
    total = total.iloc[:, :-2].where(lambda z: z > natural.iloc[:, :-2] + 0.1)
    implied = total - natural
    if (fishing > 1).any(axis=None) or implied.count().sum() < 10:
        return False

    def misfit(expected: pd.DataFrame) -> float:
        errors = (fishing / expected - 1).abs().to_numpy()
        return float(np.median(errors[np.isfinite(errors)])) if np.isfinite(errors).any() else 0.0

    taken = 1 - implied.rsub(0).map(np.exp)
    rates: list[pd.DataFrame] = [baranov_catch(1, implied, total), taken, taken * np.exp(-natural / 2)]
    return misfit(implied) > 0.04 and min(map(misfit, rates)) < min(0.02, misfit(implied) / 5)


def check_weights(
    weight: pd.DataFrame, catch_weight: pd.DataFrame, is_unit_stated: bool
) -> Iterator[Diagnostic]:
    """Warn of weights that do not look like kg. Heavier fish are accepted if their unit was stated."""
    heaviest = float(weight.mean().max())
    if not LIGHT_KILOGRAMS < heaviest < (HEAVIEST_KILOGRAMS if is_unit_stated else HEAVY_KILOGRAMS):
        template = "The heaviest age weighs {weight} kg. If that is in {unit}, give the unit ({option})."
        values = {"weight": number(heaviest), "unit": "grams" if heaviest > 1 else "tonnes"}
        yield warning("unlikely-weights", template, option=Option("weight_unit"), **values)
    ratio = typical_ratio(catch_weight.mean(), weight.mean())
    if not 1 / FAR_RATIO < ratio < FAR_RATIO:
        template = "The catch weights are {times} the stock weights. They must be in the same units."
        yield warning("weights-disagree", template, times=times(ratio))


def check_stock_size(assessment: Assessment) -> Iterator[Diagnostic]:
    """Warn if SSB is so small that numbers with no stated unit may be in millions."""
    if not assessment.stated.ssb_unit and (most := assessment.ssb.max()) < _SMALL_SSB:
        template = "SSB is at most {ssb:,.0f} t. If the numbers are not in thousands, give {option} millions."
        yield warning("small-stock", template, ssb=float(most), option=Option("numbers_unit"))


def _check_biology_tables(
    tables: Mapping[str, pd.DataFrame], names: Mapping[str, str]
) -> Iterator[Diagnostic]:
    for kind in _BIOLOGY:
        if kind in names:
            name = TABLE_TYPES[kind] if names[kind] == "typed in" else names[kind]
            yield from check_biology(f"{name}, in kg," if "weight" in kind else name, kind, tables[kind])


def check_assessment_tables(
    assessment: Assessment, catch: AgeTable | None, sources: Mapping[str, str]
) -> Iterator[Diagnostic]:
    """Check an assessment that a person has put together from tables. `catch` is at age, in thousands."""
    if catch and catch.holds_proportions:
        template = "{table} holds proportions at age, so the units are not checked against it."
        yield note("catch-in-proportions", template, table=catch.name)
    elif catch:
        ratio = typical_ratio(assessment.catch_numbers.sum(axis=1), catch.values.sum(axis=1))
        if not 1 / FAR_RATIO < ratio < FAR_RATIO:
            template = "N and F give {times} the numbers caught in {table}. Check the units of both."
            yield warning("catch-disagrees", template, times=times(ratio), table=catch.name)
    if (typical_f := assessment.fbar.median()) > HIGH_F:
        template = "F is typically {f}, which no stock survives. Is that the right table?"
        yield warning("impossible-f", template, f=number(typical_f))
    for level, option in (("ssb_lim", Option("blim")), ("ssb_trigger", Option("btrigger"))):
        value = assessment.stated.levels.get(level)  # type: ignore[call-overload]
        if value and not (highest := assessment.ssb.max()) / FAR_RATIO**1.5 < value < highest * FAR_RATIO:
            template = (
                "The table of reference points has a biomass of {value} t, but the highest SSB is {ssb} t. "
                "Give it in tonnes ({option})."
            )
            values = {"value": number(value), "ssb": number(highest)}
            yield warning("unlikely-reference-point", template, option=option, **values)
    yield from check_cohorts(assessment, sources["numbers"], sources["fishing_mortality"])
    yield from _check_biology_tables({kind: getattr(assessment, kind) for kind in _BIOLOGY}, sources)


def check_gaps_in_catch(inputs: FitInputs, name: str) -> Iterator[Diagnostic]:
    """Warn of the catches that the state-space model takes as unknown: the gaps and the zeros."""
    catch = pd.DataFrame(inputs.catch, inputs.years, inputs.ages)
    is_blank = catch.isna().all(axis=1)
    is_empty = (catch.fillna(0) == 0).all(axis=1)
    if years := first_few(catch.index[is_empty & ~is_blank]):
        template = (
            "{table} is 0 at every age in {years}. The model takes 0 as unknown, and carries F through those "
            "years. If the fishery was closed, give each age a tiny catch."
        )
        yield warning("catch-is-zero", template, table=name, years=years)
    if years := first_few(catch.index[:-1][(is_blank & np.isnan(inputs.catch_in_weight))[:-1]]):
        template = "{table} has no catch for {years}, so F there follows the other years and the surveys."
        yield warning("catch-years-missing", template, table=name, years=years)
    if (is_unknown := ~(catch[~is_empty] > 0) & (catch > 0).any()).any(axis=None):
        template = "{table} is 0 or missing for {cells}. Such cells are left out of the fit."
        yield warning("catch-cells-missing", template, table=name, cells=name_cells(is_unknown))
    if ages := first_few(age for age in inputs.ages if age and not (catch[age] > 0).any()):
        template = "{table} has no catch at age {ages} in any year."
        yield warning("catch-ages-missing", template, table=name, ages=ages)


def check_fit_inputs(
    inputs: FitInputs, total: ReportedSeries | None, sources: Mapping[str, str]
) -> Iterator[Diagnostic]:
    """Return errors for what no model could use, and warnings for what a model would fit but may be wrong."""
    tables = {
        kind: pd.DataFrame(getattr(inputs, kind), inputs.years, inputs.ages) for kind in ("catch", *_BIOLOGY)
    }
    name = sources["catch_numbers"]
    if (is_low := tables["natural_mortality"] < _LEAST_M).any(axis=None):
        template = "M ({table}) must be at least {least}, and is not for {cells}."
        source = sources["natural_mortality"]
        yield error("m-too-low", template, table=source, least=_LEAST_M, cells=name_cells(is_low))
    if years := first_few(np.array(inputs.years)[~(inputs.weight * inputs.maturity).any(axis=1)]):
        template = "No age has both weight and maturity in {years}, so there are no spawners."
        yield error("no-spawners", template, years=years)
    caught = (tables["catch"] * tables["catch_weight"]).sum(axis=1)
    ratio = typical_ratio(caught, total.values) if total else 1
    if total and abs(np.log(ratio)) >= _CATCH_TOLERANCE:
        template = (
            "{table} times the catch weights is typically {ratio:.3g} times the catch in {total}. Are they in "
            "thousands, kg and tonnes, and do both include discards?"
        )
        yield warning("catch-disagrees", template, table=name, ratio=ratio, total=total.source)
    tonnes = pd.Series(inputs.catch_in_weight, inputs.years).dropna()
    yield from check_catch_at_age(name, tables["catch"], tonnes)
    yield from _check_biology_tables(tables, sources)
    yield from check_level_shift(name, dict(zip(inputs.years, inputs.catch_in_weight, strict=True)))
    for survey in inputs.surveys:
        index = np.nansum(survey.values * (inputs.weight if survey.counts == "numbers" else 1), axis=1)
        yield from check_level_shift(f"Survey {survey.name}", dict(zip(inputs.years, index, strict=True)))
