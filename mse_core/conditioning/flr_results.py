"""Makes use of an FLStock's further results: its totals, reference points, iterations and males."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..arrays import Array, Mask
from ..checks.source_check import last_age_accumulates
from ..diagnostics import Diagnostic, Option, note, warning
from ..dynamics.fishing import survivorship
from ..estimation.assessment import Assessment
from ..estimation.assessment_metadata import AssessmentMetadata, ProjectionBiology, ReportedSeries
from ..estimation.stock_data import IN_KILOGRAMS, StockData
from ..formats.input_options import ImportOptions
from ..formats.programs.flr.linked_objects import LEVELS, SHOWN_POINTS
from ..formats.programs.flr.parts import combine_parts
from ..formats.programs.results import FlrResults, StockParts
from .future_stock import RECENT_YEARS
from .units import UnitFactors

_MIN_ITERATIONS = 10


def adjust_flr_tables(data: StockData, results: FlrResults, options: ImportOptions) -> StockData:
    """Put the catch weights in the unit of the stock weights, and remove N and F after the chosen last year."""
    frames = {name: table.values for name, table in data.tables.items()}
    if unit := results.catch_weight_unit:
        factor = IN_KILOGRAMS[unit] / IN_KILOGRAMS[options.weight_unit or data.weight_unit or "kg"]
        ratio = np.nan_to_num(frames["catch_weight"]).max() / np.nan_to_num(frames["weight"]).max()
        # The label is used only if the values agree with it.
        if abs(np.log(factor * ratio)) < abs(np.log(ratio)):
            frames["catch_weight"] = factor * frames["catch_weight"]
            if results.two_sexes:
                parts, females = results.two_sexes
                parts = parts._replace(catch_weight=factor * parts.catch_weight)
                results = replace(results, two_sexes=(parts, females))
            said = note("catch-weight-unit", "The catch weights are read as {unit}.", unit=unit)
            data = replace(data, diagnostics=(*data.diagnostics, said))
    # The later years may be a forecast, and must not affect the error in starting numbers or the curve.
    if (last := options.last_year) and last >= results.years[0] + 2:
        frames["numbers"] = frames["numbers"].loc[: last + 1].reindex(results.years)
        frames["fishing_mortality"] = frames["fishing_mortality"].loc[:last].reindex(results.years)
    return replace(data.with_values(frames), reported=results)


def _to_tonnes(units: UnitFactors, amount: float, typical: float) -> float:
    """Return the factor for an amount that is either in tonnes, or in the file's numbers times weight.

    FLR's labels of these are often wrong, so the factor that comes closest to `typical` tonnes is chosen.
    """
    return min((units.to_tonnes, 1.0), key=lambda factor: abs(np.log(np.float64(factor * amount) / typical)))


def _with_totals_and_points(
    assessment: Assessment, results: FlrResults, units: UnitFactors, diagnostics: list[Diagnostic]
) -> AssessmentMetadata:
    series = dict(assessment.stated.series)
    for name, totals in results.totals.items():
        factor = _to_tonnes(units, totals.max(), assessment.catch.max())
        series[name] = ReportedSeries(f"the {name} slot", factor * totals)
    points = {}
    for key, (_, value) in results.points.items():
        typical = assessment.catch.mean() if key == "msy" else assessment.ssb.mean()
        points[key] = value if key.startswith("f") else value * _to_tonnes(units, value, typical)
    if levels := [f"{results.points[key][0]} {value:,.6g}" for key, value in points.items() if key in LEVELS]:
        template = "Taken from the file, with biomass in tonnes: {levels}."
        diagnostics.append(note("stated-reference-points", template, levels="; ".join(levels)))
    return replace(
        assessment.stated,
        series=series,
        levels={LEVELS[key]: value for key, value in points.items() if key in LEVELS},
        reference_points={SHOWN_POINTS[key]: value for key, value in points.items() if key in SHOWN_POINTS},
    )


def _mean_of_known(values: Array) -> Array:
    """Return the mean over years and iterations, or 0 where every value is missing."""
    count = np.isfinite(values).sum(axis=(1, 3), keepdims=True)
    return np.asarray(np.nansum(values, axis=(1, 3), keepdims=True) / np.maximum(count, 1))


def _female_biology(
    parts: StockParts, females: Mask, recent: Mask, to_kilograms: float
) -> ProjectionBiology | None:
    """Return the females' `recent` means. Their weights include the males that are alive at equilibrium."""
    means = StockParts._make(_mean_of_known(values[:, recent]) for values in parts)
    numbers = means.numbers[0] * survivorship(means.fishing_mortality + means.natural_mortality)
    combined = combine_parts(means._replace(numbers=numbers), females)
    tables = {name: values[:, 0, 0] for name, values in combined.items()}
    fishing = tables["fishing_mortality"]
    weight = to_kilograms * tables["weight"]
    catch_weight = np.where(fishing > 0, to_kilograms * tables["catch_weight"], weight)
    rows = (tables["natural_mortality"], to_kilograms * tables["fecundity"], weight, catch_weight, fishing)
    basis = "the females' recent means, with the males that recent F would leave counted in their weights"
    return ProjectionBiology(*rows, basis) if np.isfinite(rows).all() else None


def _covariance(numbers: Array, location: str, diagnostics: list[Diagnostic]) -> Array | None:
    """Return the covariance of log numbers. `numbers` is by age and iteration."""
    is_known = np.asarray((numbers > 0).all(axis=1))
    logs = np.log(np.where(is_known[:, None], numbers, 1))
    if numbers.shape[1] < _MIN_ITERATIONS or not np.ptp(logs, axis=1).any():
        template = (
            "Its {count} iterations are too few or too similar to give the error in starting numbers, "
            "so that error is assumed."
        )
        diagnostics.append(warning("too-few-iterations", template, location, count=numbers.shape[1]))
        return None
    covariance = np.cov(logs)
    if not is_known.all():
        ages = np.flatnonzero(~is_known)
        covariance[ages, ages] = np.diag(covariance).max()
        template = (
            "An age whose last numbers are missing or 0 in an iteration takes the largest error of the rest."
        )
        diagnostics.append(note("largest-error-used", template))
    return covariance


def _warnings(assessment: Assessment, options: ImportOptions) -> Iterator[Diagnostic]:
    catch = assessment.stated.series.get("catch")
    last = assessment.fishing_mortality.index[-1]
    if catch and (end := catch.values.index[-1]) < last - 1:
        template = "Its catches end in {end}, but N and F run to {last}. If those years are a forecast: {option} {end}"
        yield warning("possible-forecast", template, end=end, last=last, option=Option("last_year"))
    is_assumed = not assessment.stated.plus_group and options.plus_group is None
    if is_assumed and last_age_accumulates(assessment) is not False:
        template = (
            "Its range does not call age {age} a plus group, but it is taken as one, since the numbers "
            "allow that. If fish leave the stock after it: {option} none"
        )
        yield warning("plus-group-assumed", template, age=assessment.ages[-1], option=Option("plus_group"))


def with_flr_results(
    data: StockData,
    assessment: Assessment,
    units: UnitFactors,
    options: ImportOptions,
    diagnostics: list[Diagnostic],
) -> tuple[Assessment, Array | None]:
    """Return the assessment with these results, and the covariance of the last year's log numbers, if any."""
    results: FlrResults = data.reported
    metadata = _with_totals_and_points(assessment, results, units, diagnostics)
    if results.two_sexes:
        years = assessment.fishing_mortality.index[-(options.recent_years or RECENT_YEARS) :]
        biology = _female_biology(*results.two_sexes, np.isin(results.years, years), units.to_kilograms)
        metadata = replace(metadata, outlook=biology)
    covariance = None
    if (count := results.numbers.shape[-1]) > 1:
        template = (
            "Each table is the median of {count} iterations. Their differences in biology and selectivity are "
            "not simulated."
        )
        diagnostics.append(note("iterations", template, count=count))
        last_numbers = results.numbers[:, results.years.index(assessment.years[-1])]
        covariance = _covariance(last_numbers, data.location, diagnostics)
        gap = (
            f"That is the median over {count} iterations, and ours is from the medians at age, "
            "which do not add up to it."
        )
        source = f"the covariance of the last year's log numbers over the FLStock's {count} iterations"
        metadata = replace(
            metadata, known_gaps={**metadata.known_gaps, "ssb": gap}, uncertainty_source=source
        )
    assessment = assessment.replace(stated=metadata)
    diagnostics += [item.at(data.location) for item in _warnings(assessment, options)]
    return assessment, covariance
